"""Check a figure's panels before anything is computed, and find what they read."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from herbivory.errors import InputError
from herbivory.io.document import Key, Source
from herbivory.io.spreadsheet import read_table
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import parse
from herbivory.model.smoothness import require_smooth
from herbivory.papers.figures.requests import as_quantity, default_show
from herbivory.papers.figures.schema import KINDS, DataEntry, Drawing, Layer, Panel
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.quantities.selection import axis_named, remaining_axes

_FROM_TRAJECTORIES = ("series", "field", "orbit")
_FROM_SUMMARIES = ("measure", "map", "branches")
_ALONE = ("field", "map")  # they fill their panel


@dataclass
class Needs:
    """What a figure reads."""

    results: set[str] = field(default_factory=set)
    tables: list[list[list[float]]] = field(default_factory=list)  # the rows of each `data`, in order
    files: list[Path] = field(default_factory=list)


def check_drawing(drawing: Drawing, catalogue: Catalogue, folder: Path, source: Source) -> Needs:
    """`folder` is that of the paper file."""
    needs = Needs()
    for number, panel in enumerate(drawing.panels):
        place = source.under("panels", number)
        used: set[str] = set()
        for index, layer in enumerate(panel.layers):
            used |= _check_layer(
                layer, catalogue, needs, place.under("curves", index) if panel.curves else place
            )
        used |= _check_marks(panel, catalogue, place)
        catalogue.require_exact(used, place)
        if used:
            needs.results.add("analysis")

        for index, entry in enumerate(panel.data):
            with place.at("data", index):
                needs.files.append(_find(entry.file, folder))
                needs.tables.append(_rows(needs.files[-1], entry))
        for key, text in _texts(panel):
            with place.at(*key):
                _check_mathematics(text)
    return needs


def _check_layer(layer: Layer, catalogue: Catalogue, needs: Needs, source: Source) -> set[str]:
    """Return the quantities that it uses."""
    kind = layer.kind or ""
    for key in sorted(layer.model_fields_set - KINDS[kind] - {"kind"}):
        raise source.error(
            (key,), f"does not go with the kind {kind}, which takes {', '.join(sorted(KINDS[kind]))}."
        )
    if kind in _ALONE and len(layer.show) > 1:
        raise source.error(("show",), f"a {kind} shows one formula. Give each a panel of its own.")
    if kind in ("curve", "threshold") and not layer.show:
        raise source.error((), f"a {kind} needs `show`: {'a formula' if kind == 'curve' else 'a parameter'}.")

    used: set[str] = set()
    if layer.run:
        used = _check_run(layer, catalogue, source)
        needs.results.add(f"{'runs' if kind in _FROM_TRAJECTORIES else 'summaries'}/{layer.run}")
    elif kind in (*_FROM_TRAJECTORIES, "measure", "map"):
        raise source.error(
            (), f"a {kind} needs a `run`. Choose from: {', '.join(catalogue.runs) or 'none yet'}."
        )

    if kind == "curve":
        return _check_curve(layer, catalogue, source)
    if kind in ("dispersion", "threshold"):
        return _check_modes(layer, catalogue, source)
    if kind in ("nullclines", "branches"):
        return used | _check_equilibria(layer, catalogue, source)
    return used


def _check_run(layer: Layer, catalogue: Catalogue, source: Source) -> set[str]:
    setup = catalogue.run_named(layer.run or "", source)
    axes = remaining_axes(
        setup, layer.at, source.under("at"), of_summary=layer.kind in _FROM_SUMMARIES, clip=True
    )
    varied = [axis for axis in axes if axis in setup.parameter_axes]
    problems = {
        "field": ""
        if axes == ["time", "x"] or axes == ["x", "y"] == list(setup.problem.positions)
        else "needs a run in space, one value of each varied parameter, and in the plane one time",
        "series": "" if set(axes) - set(setup.axes) else "needs several times or places",
        "orbit": "" if "time" in axes else "needs several times",
        "measure": "" if varied else "needs a run that varies a parameter",
        "map": "" if len(varied) == 2 else "needs exactly two varied parameters",
        "branches": "" if len(varied) == 1 else "needs exactly one varied parameter",
    }
    if problem := problems[layer.kind or ""]:
        left = f"over {', '.join(axes)}" if axes else "a single point"
        raise source.error((), f"a {layer.kind} {problem}, but this is {left}. Change `at`, or the run.")

    used: set[str] = set()
    with source.at("show"):
        formulas = layer.show or default_show(layer, setup.model)
        if layer.kind == "orbit" and len(formulas) not in (2, 3):
            raise InputError("an orbit needs two or three formulas, such as [N, N(t - tau)].")
        for formula in formulas if layer.kind != "branches" else ():
            is_measure = layer.kind in ("measure", "map")
            used |= catalogue.in_measure(formula, setup) if is_measure else catalogue.in_state(formula, setup)
    catalogue.require_exact_numbers(used, source)
    return used


def _check_curve(layer: Layer, catalogue: Catalogue, source: Source) -> set[str]:
    used: set[str] = set()
    for formula in layer.show:
        found, axes = catalogue.examine(as_quantity(layer, formula, catalogue.model), source)
        axes += catalogue.axes_of(found)
        used |= found
        if catalogue.with_sources(found) & set(catalogue.analysed):
            continue  # only Python knows its axes
        if not axes:
            raise source.error(("show",), f"'{formula}' is one number. Add an axis with `over`.")
        for name in layer.at:
            with source.at("at", name):
                axis_named(name, axes)
    return used


def _check_modes(layer: Layer, catalogue: Catalogue, source: Source) -> set[str]:
    if layer.kind == "dispersion" and not catalogue.model.moves:
        raise source.error(
            ("kind",), "the model has no movement, so all wavenumbers grow alike. Choose another kind."
        )
    if layer.kind == "threshold" and not layer.over:
        raise source.error((), "a threshold needs `over`, as in over: {k: {from: 0, to: 3, points: 61}}.")
    used: set[str] = set()
    for shown in layer.show or ["real"]:
        with source.at("show"):
            if layer.kind == "threshold":
                declared(shown, catalogue.model.file.parameters, "parameter")
        used |= catalogue.examine(as_quantity(layer, shown, catalogue.model), source)[0]
    catalogue.require_exact_numbers(used, source)
    return used


def _check_equilibria(layer: Layer, catalogue: Catalogue, source: Source) -> set[str]:
    model = catalogue.model
    model.with_parameters(layer.parameters, source.under("parameters"))
    if layer.kind == "nullclines":
        with source.at("show"):
            for name in layer.show:
                declared(name, model.variables, "variable")
        if len(model.variables) != 2 or len(set(layer.show)) == 1:
            raise source.error((), "nullclines need a model of two variables, and `show` names both or none.")
        return set()
    if layer.run and layer.parameters:
        raise source.error(("parameters",), "with a `run`, its parameters apply. Remove these.")
    if len(layer.over) > 1 or not (layer.over or layer.run):
        raise source.error((), "branches need a `run` that varies one parameter, or one parameter in `over`.")
    if layer.run and layer.over and not layer.over.keys() <= catalogue.runs[layer.run].axes.keys():
        raise source.error(("over",), "must be the parameter that the run varies.")
    with source.at("kind"):
        require_smooth(model, "continuation")
    with source.at("show"):
        used = [
            catalogue.in_branch(text)
            for text in layer.show
            if spelt_out(text) not in map(spelt_out, model.variables)
        ]
    keys = {"equilibrium": model.variables[0], "over": layer.over, "near": layer.near}
    return catalogue.examine(Quantity.model_validate(keys), source)[0].union(*used)


def _check_marks(panel: Panel, catalogue: Catalogue, source: Source) -> set[str]:
    used: set[str] = set()
    for index, mark in enumerate(panel.marks):
        with source.at("marks", index):
            used |= catalogue.refer([parse(formula, catalogue.known) for formula in (*mark.x, *mark.y)])
    return used


def _find(name: str, folder: Path) -> Path:
    """Beside the paper file, or else in the study."""
    study = folder.parent.parent
    for path in (folder / name, study / name):
        if path.is_file():
            return path
    raise InputError(f"there is no file {folder / name}. Give its path from the folder of the paper file.")


def _rows(path: Path, entry: DataEntry) -> list[list[float]]:
    table = read_table(path, entry.x)
    rows = list(table.numbers(table.column(entry.x), [table.column(entry.y)], entry.decimal).values())
    if not rows:
        raise table.error(f"has no number under '{entry.y}'. Add some, or name another column.")
    return rows


def _texts(panel: Panel) -> Iterator[tuple[Key, str]]:
    yield ("title",), panel.title or ""
    yield ("label",), panel.label
    for name in "xyz":
        yield (name,), getattr(panel, name).label or ""
    for key in ("curves", "marks", "data"):
        for index, entry in enumerate(getattr(panel, key)):
            yield (key, index, "label"), entry.label


@functools.cache
def _check_mathematics(text: str) -> None:
    if text.replace(r"\$", "").count("$") < 2:
        return
    from matplotlib.mathtext import MathTextParser  # slow to import

    try:
        MathTextParser("path").parse(text)
    except ValueError:
        raise InputError(
            f"the mathematics in '{text}' cannot be set. Check its braces and commands; write \\$ for a dollar."
        ) from None
