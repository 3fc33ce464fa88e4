"""Curves in a panel: values over one axis, a time series, and a measure against a parameter.

Each function draws on a panel that `layout.py` has made, and labels its axes from the attributes of the array
that it is given. `images.py` does the same for values over two axes. The two notes that a figure can carry,
in an empty panel and at its foot, are written here too.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from herbivory.plotting.labels import label, wrap_plain_text
from herbivory.plotting.style import nth_line_style, nth_marker
from herbivory.sweeps.axes import is_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Hollow points carry this matplotlib id, by which a legend learns that it must explain them.
UNSETTLED_ID = "unsettled"

# A swing is one excursion of a series above its mean and back. A series with more swings than a panel can
# resolve is drawn as its envelope, the band between the least and the greatest value in each block of time.
_MOST_SWINGS = 120
_SWINGS_PER_BLOCK = 2  # A block of the envelope spans at least this many, and so holds a peak and a trough.
_MOST_BLOCKS = 400
_ENVELOPE_OPACITY = 0.7
# The straight lines between so few samples are not the solution, so each sample gets a marker.
_MOST_MARKED_SAMPLES = 30
_SAMPLE_MARKER_SIZE = 3

# Markers shrink where the points of a measure are many, and are left out where they would merge.
MARKER_SIZE = 2.8
_SMALL_MARKER_SIZE = 1.5
_MOST_FULL_SIZE_MARKERS = 45
MOST_MARKERS = 200
MARKER_MARGIN = 0.02  # This fraction of the axis is added at its ends, so that no marker is cut in half.

_NOTE_FONT_SIZE = 8
_FOOTNOTE_CHARACTERS_PER_INCH = 17
_FOOTNOTE_LINE_HEIGHT = 0.14  # In inches.
_MOST_FOOTNOTE_LINES = 20


def curve(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """Draw values over their one axis, and label both axes.

    Args:
        panel: One of the panels that `sheet` gives.
        values: An array with one dimension. Its attributes `long_name` and `units` make the label of the
            vertical axis, and those of its coordinate make that of the horizontal one.
        name: The curve's entry in the legend.
        **style: Keywords for matplotlib's `plot`.
    """
    axis = values[values.dims[0]]
    panel.plot(axis, values, label=name, **style)
    panel.set(xlabel=label(axis), ylabel=label(values))


def series(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """Draw a time series. Where its swings are too many to tell apart, draw the band that they fill.

    Args:
        panel: One of the panels that `sheet` gives.
        values: An array over `time`.
        name: The curve's entry in the legend.
        **style: Keywords for matplotlib's `plot`. A band takes only the colour.
    """
    if values.size <= _MOST_MARKED_SAMPLES:
        style = {"marker": "o", "markersize": _SAMPLE_MARKER_SIZE} | style
    swings = _count_swings(values.values)
    if swings <= _MOST_SWINGS:
        curve(panel, values, name, **style)
        return

    block_count = min(swings / _SWINGS_PER_BLOCK, _MOST_BLOCKS)
    blocks = values.coarsen(time=math.ceil(values.size / block_count), boundary="pad")
    lowest = blocks.reduce(np.nanmin)
    highest = blocks.reduce(np.nanmax)
    panel.fill_between(
        lowest["time"],
        lowest,
        highest,
        color=style.get("color"),
        alpha=_ENVELOPE_OPACITY,
        linewidth=0,
        label=name,
    )
    panel.set(xlabel=label(values["time"]), ylabel=label(values))


def _count_swings(values: np.ndarray) -> int:
    """Count how often a series goes above its mean and comes back."""
    is_above_mean = values > np.nanmean(values)
    crossings = int(np.count_nonzero(np.diff(is_above_mean)))
    return crossings // 2


def measured(
    panel: Axes, summary: xr.Dataset, measure: str, name: str | None = None, index: int = 0, **style: Any
) -> None:
    """Draw a measure against the one axis of a summary. Points that had not settled are hollow.

    Args:
        panel: One of the panels that `sheet` gives.
        summary: The summary of a run with one varied parameter.
        measure: The name of one of the summary's variables, such as "N_period".
        name: The curve's entry in the legend.
        index: The number of the curve, counted from 0, which chooses its colour, dashes and marker.
        **style: Keywords for matplotlib's `plot`.
    """
    parameter = str(summary["regime"].dims[0])
    summary = summary.sortby(parameter)
    values = summary[measure]
    is_unsettled = summary["regime"].values == "transient"

    marker = nth_marker(index)
    marker_size = MARKER_SIZE if values.size <= _MOST_FULL_SIZE_MARKERS else _SMALL_MARKER_SIZE
    style = nth_line_style(index) | {"markersize": marker_size} | style
    marker_on_curve = marker if values.size <= MOST_MARKERS else ""
    curve(panel, values.where(~is_unsettled), name, marker=marker_on_curve, **style)

    unsettled = values[is_unsettled]
    if unsettled.notnull().any():
        style.update(linestyle="", markerfacecolor="white", markersize=MARKER_SIZE, gid=UNSETTLED_ID)
        panel.plot(unsettled[parameter], unsettled, marker=marker, **style)
    panel.set_xmargin(MARKER_MARGIN)


def choose_scale(values: np.ndarray) -> str:
    """Return "log" for values that are spaced more evenly on a logarithmic axis, and otherwise "linear"."""
    if is_logarithmic(values):
        return "log"
    return "linear"


def find_stretches(is_inside: np.ndarray) -> np.ndarray:
    """Find the unbroken stretches of True in a row of booleans.

    Returns:
        An array [stretch, 2] with the first index of each stretch, and the index just after its last.
    """
    changes = np.diff(is_inside, prepend=False, append=False)
    return np.flatnonzero(changes).reshape(-1, 2)


def say_if_empty(panel: Axes, values: xr.DataArray) -> None:
    """Write a note into the middle of the panel if none of the values is finite."""
    if np.isfinite(values).any():
        return
    panel.text(
        0.5,
        0.5,
        "undefined at\nevery point",
        transform=panel.transAxes,
        ha="center",
        fontsize=_NOTE_FONT_SIZE,
        backgroundcolor="white",
    )


def footnote(figure: Figure, remarks: list[str]) -> None:
    """Print remarks below a figure, which grows to hold them.

    They are also appended to the figure's matplotlib label, which is saved with it and shown in the report.
    Whatever that label held before is printed too. Without new remarks, nothing is printed.
    """
    if not remarks:
        return
    all_remarks = " ".join([str(figure.get_label()), *remarks]).strip()
    figure.set_label(all_remarks)

    width, height = figure.get_size_inches()
    characters = int(_FOOTNOTE_CHARACTERS_PER_INCH * width)
    text = wrap_plain_text(all_remarks, characters, most_lines=_MOST_FOOTNOTE_LINES)
    line_count = text.count("\n") + 1
    figure.set_size_inches(width, height + _FOOTNOTE_LINE_HEIGHT * line_count)
    figure.supxlabel(text, fontsize=_NOTE_FONT_SIZE)
