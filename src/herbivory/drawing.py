"""Draw figures in our style, from a paper's script or from a Snakemake rule of your own.

`sheet` makes a figure with lettered panels. `curve`, `series`, `field` and `measured` draw an array into one
of them and label its axes, and `legend` and `shared_legend` add legends above the data. The panels are
matplotlib's, so all its methods work too. `label` and `setting` write the text for an axis or a title.

A function in a paper's script just returns its figure, and the workflow saves it. A rule of your own makes
and saves the figure inside `journal_style`:

    with journal_style():
        figure, (panel,) = sheet()
        series(panel, run["N"])
        save(figure, "results/density.png", data=["results/run.nc"])

This module is the public face of `herbivory.plotting`. docs/papers.md has more examples.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from herbivory.plotting.images import field
from herbivory.plotting.labels import label, setting
from herbivory.plotting.layout import legend, shared_legend, sheet
from herbivory.plotting.panels import curve, measured, series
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
    """Save a figure with the same bytes every time. Call this inside `journal_style`.

    Args:
        figure: A figure that `sheet` gives.
        *paths: The files to write, each ending in .png or .pdf.
        data: The files that the figure was drawn from, which `herbivory provenance` will name.
    """
    files = [Path(path) for path in paths]
    data_files = dict.fromkeys(Path(path) for path in data)
    record = origin(files[0], data_files, software={"herbivory": __version__})
    save_figure(figure, files, record)
