"""Check the panels of a figure before anything is computed, and find what the figure reads.

This runs while the build is planned, so that a mistake is reported at once and with its line in the paper
file. The rules that a `PanelKind` states in its fields are applied here, and the rest is left to the kind's
own `check`. What goes with every kind is checked here too: marks, data points and labels.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from herbivory.errors import InputError
from herbivory.io.document import Key, Source
from herbivory.io.table import TableSource, read_table
from herbivory.model.parser import parse
from herbivory.papers.figures.panel_kind import Checker, with_article
from herbivory.papers.figures.schema import DataEntry, Drawing, Layer, Panel
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.quantities.selection import remaining_axes


@dataclass
class Needs:
    """What a figure reads.

    Attributes:
        results: The names of stored results: "analysis", "runs/<name>" or "summaries/<name>".
        tables: For each entry under `data`, panel by panel, its points as rows of [x, y].
        files: The files that those points were read from, in the same order.
    """

    results: set[str] = field(default_factory=set)
    tables: list[list[list[float]]] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


def check_drawing(drawing: Drawing, catalogue: Catalogue, folder: Path, source: Source) -> Needs:
    """Raise an `InputError` for the first mistake in a figure's panels, or return what the figure reads.

    Args:
        drawing: The keys of the figure.
        catalogue: The paper's model, runs and quantities. An equilibrium such as N_eq is added to the
            quantities when a panel first uses it.
        folder: The folder of the paper file, in which tables are sought.
        source: The place of the figure in the paper file.
    """
    needs = Needs()
    for number, panel in enumerate(drawing.panels):
        _check_panel(panel, catalogue, folder, source.under("panels", number), needs)
    return needs


def _check_panel(panel: Panel, catalogue: Catalogue, folder: Path, source: Source, needs: Needs) -> None:
    """Check one panel, and add what it reads to the needs."""
    quantities: set[str] = set()
    for index, layer in enumerate(panel.layers):
        layer_source = source
        if panel.curves:
            layer_source = source.under("curves", index)
        quantities |= _check_layer(layer, catalogue, layer_source)
        if layer.run:
            needs.results.add(layer.result)

    quantities |= _check_marks(panel, catalogue, source)
    catalogue.require_exact(quantities, source)
    if quantities:
        needs.results.add("analysis")

    for index, entry in enumerate(panel.data):
        with source.at("data", index):
            path = _find_file(entry.file, folder)
            needs.files.append(path)
            needs.tables.append(_read_points(path, entry))

    for key, text in _list_texts(panel):
        with source.at(*key):
            _check_mathematics(text)


def _check_layer(layer: Layer, catalogue: Catalogue, source: Source) -> set[str]:
    """Check one layer, and return the names of the quantities that it uses."""
    kind = layer.panel_kind
    _check_keys(layer, source)

    axes = []
    if layer.run:
        setup = catalogue.run_named(layer.run, source)
        of_summary = kind.reads == "summaries"
        axes = remaining_axes(setup, layer.at, source.under("at"), of_summary=of_summary, clip=True)
    elif kind.reads and not kind.run_is_optional:
        runs = ", ".join(catalogue.runs) or "none yet"
        raise source.error((), f"{with_article(kind.name)} needs a `run`. Choose from: {runs}.")
    return kind.check(Checker(catalogue, source, axes), layer)


def _check_keys(layer: Layer, source: Source) -> None:
    """Refuse a key that the layer's kind does not take, and the lack of one that it requires."""
    kind = layer.panel_kind
    unsuitable = layer.model_fields_set - kind.keys - {"kind"}
    if unsuitable:
        suitable = ", ".join(sorted(kind.keys))
        message = f"does not go with the kind {kind.name}, which takes {suitable}."
        raise source.error((min(unsuitable),), message)
    if kind.shows_one_formula and len(layer.show) > 1:
        raise source.error(
            ("show",), f"{with_article(kind.name)} shows one formula. Give each a panel of its own."
        )
    for key, what_to_give in kind.required.items():
        if getattr(layer, key) in (None, "", [], {}):
            raise source.error((), f"{with_article(kind.name)} needs `{key}`: {what_to_give}.")


def _check_marks(panel: Panel, catalogue: Catalogue, source: Source) -> set[str]:
    """Check the formulas that place a panel's marks, and return the quantities that they use."""
    used: set[str] = set()
    for index, mark in enumerate(panel.marks):
        with source.at("marks", index):
            formulas = [parse(formula, catalogue.known) for formula in (*mark.x, *mark.y)]
            used |= catalogue.register_uses(formulas)
    return used


def _find_file(name: str, folder: Path) -> Path:
    """Seek a table from the folder of the paper file, and then from the top folder of the study."""
    study = folder.parent.parent  # Paper files are in config/papers.
    for path in (folder / name, study / name):
        if path.is_file():
            return path
    raise InputError(f"there is no file {folder / name}. Give its path from the folder of the paper file.")


def _read_points(path: Path, entry: DataEntry) -> list[list[float]]:
    """Return the rows [x, y] of the two columns that an entry under `data` names."""
    table = read_table(TableSource(path, entry), [entry.x, entry.y])
    if not table.rows:
        raise table.error(f"has no number under '{entry.y}'. Add some, or name another column.")
    return table.rows


def _list_texts(panel: Panel) -> Iterator[tuple[Key, str]]:
    """Yield a pair (key, text) for each title and label that the user has written for a panel."""
    yield ("title",), panel.title or ""
    yield ("label",), panel.label
    for axis in ("x", "y", "z"):
        yield (axis,), getattr(panel, axis).label or ""
    for key in ("curves", "marks", "data"):
        for index, entry in enumerate(getattr(panel, key)):
            yield (key, index, "label"), entry.label


@functools.cache
def _check_mathematics(text: str) -> None:
    """Refuse a text if matplotlib cannot set the mathematics between its dollar signs."""
    unescaped_dollars = text.replace(r"\$", "").count("$")
    if unescaped_dollars < 2:
        return
    # matplotlib is slow to load, so a plan loads it only for a text that has mathematics.
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(text)
    except ValueError:
        raise InputError(
            f"the mathematics in '{text}' cannot be set. Check its braces and commands; "
            "write \\$ for a dollar."
        ) from None
