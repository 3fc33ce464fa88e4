"""Draw in our style, from a paper's Python or from a rule of your own. See docs/papers.md."""

import os
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from herbivory.plotting.labels import label, setting
from herbivory.plotting.legends import legend, shared_legend
from herbivory.plotting.panels import curve, field, measured, series, sheet
from herbivory.plotting.save import origin, save_figure
from herbivory.plotting.style import BLUE, GREEN, GREY, GUIDE, ORANGE, RED, journal_style
from herbivory.version import __version__

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "GUIDE",
    "ORANGE",
    "RED",
    "curve",
    "field",
    "journal_style",
    "label",
    "legend",
    "measured",
    "save",
    "series",
    "setting",
    "shared_legend",
    "sheet",
]


def save(figure: Figure, *paths: str | os.PathLike[str], data: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Save a figure with the same bytes every time, inside `journal_style`.

    Args:
        figure: As `sheet` gives it.
        *paths: Each ends in .png or .pdf.
        data: The files that it was drawn from, which `herbivory provenance` will name.
    """
    files = [Path(path) for path in paths]
    save_figure(figure, files, origin(files[0], dict.fromkeys(map(Path, data)), {"herbivory": __version__}))
