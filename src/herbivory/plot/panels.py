"""The parts from which all figures are made."""

import string
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from herbivory.plot.labels import label, plain, setting
from herbivory.plot.style import COLOURS, COLUMN, DASHES, GREY, MARKERS, PAGE

_MOST_SWINGS = 120  # of a series across a panel; more are drawn as their envelope
_MOST_CELLS = 10_000  # across a panel; more are averaged in blocks
_ROUNDING, _UNIFORM_RANGE = 1e-9, 0.05  # of a field's size
_FOOTNOTE_CHARACTERS = 17  # per inch
_FOOTNOTE_LINE = 0.14  # inches


def sheet(
    rows: int = 1, columns: int = 1, *, height: float = 2.4, wide: bool = False, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure of one column or of the whole page, and its lettered panels. `height` is per row."""
    figure = Figure(figsize=(PAGE if wide or columns > 1 else COLUMN, height * rows))
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for panel, letter in zip(panels, string.ascii_lowercase if len(panels) > 1 else "", strict=False):
        panel.annotate(
            f"({letter})", (0, 1), (-20, 5), xycoords="axes fraction", textcoords="offset points",
            ha="right", weight="bold",
        )  # fmt: skip
    return figure, panels


def legend(panel: Axes, columns: int = 3, **options: Any) -> None:
    """Above the panel, where it covers no data."""
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **options)


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def curve(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """Values over their one axis, with both axes labelled."""
    axis = values[values.dims[0]]
    panel.plot(axis, values, label=name, **style)
    panel.set(xlabel=label(axis), ylabel=label(values))


def family(panel: Axes, values: xr.DataArray, over: str, **legend_options: Any) -> None:
    """One curve for each value of a parameter."""
    for value in values[over].values:
        curve(panel, values.sel({over: value}), setting(over, value))
    legend(panel, **legend_options)


def series(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """A time series. Where its swings are too many to tell apart, the band that they fill."""
    swings = int(np.count_nonzero(np.diff(values.values > values.values.mean()))) // 2
    if swings <= _MOST_SWINGS:
        curve(panel, values, name, **style)
        return
    blocks = values.coarsen(time=int(np.ceil(values.size / min(swings / 2, 400))), boundary="pad")
    low, high = blocks.reduce(np.nanmin), blocks.reduce(np.nanmax)
    panel.fill_between(low["time"], low, high, color=style.get("color"), alpha=0.7, linewidth=0, label=name)
    panel.set(xlabel=label(values["time"]), ylabel=label(values))


def field(panel: Axes, values: xr.DataArray, *, bar: bool = True, **options: Any) -> None:
    """A space-time image, with time running upwards."""
    values = values.transpose("time", "x")
    x, time = values["x"].values, values["time"].values
    half = (x[1] - x[0]) / 2
    extent = x[0] - half, x[-1] + half, time[0], time[-1]
    size = float(np.abs(values).max())
    if not options.keys() & {"vmin", "vmax", "norm"} and np.ptp(values.values) < _ROUNDING * size:
        middle = float(values.mean())  # or rounding would look like a pattern
        options |= {"vmin": middle - _UNIFORM_RANGE * size, "vmax": middle + _UNIFORM_RANGE * size}
    if len(x) > _MOST_CELLS:  # matplotlib would do the same, in half a minute for a million
        if "norm" not in options:
            options = {"vmin": float(values.min()), "vmax": float(values.max())} | options
        values = values.coarsen(x=len(x) // _MOST_CELLS + 1, boundary="pad").reduce(
            np.nanmean, keep_attrs=True
        )
    image = panel.imshow(values.values, origin="lower", aspect="auto", extent=extent, **options)
    panel.set(xlabel=label(values["x"]), ylabel=label(values["time"]))
    if bar:
        colour_bar(panel, image, label(values))


def colour_bar(panels: Any, image: Any, text: str) -> Any:
    bar = image.axes.figure.colorbar(image, ax=panels, label=text, pad=0.02, aspect=25)
    bar.outline.set_linewidth(0.6)
    return bar


def measured(panel: Axes, summary: xr.Dataset, measure: str, name: str | None = None, index: int = 0) -> None:
    """A measure against the one axis of a summary. Points that had not settled are hollow."""
    axis = str(summary["regime"].dims[0])
    summary = summary.sortby(axis)
    values, unsettled = summary[measure], summary["regime"].values == "transient"
    marker = MARKERS[index % len(MARKERS)]
    style = line_style(index) | {"markersize": 2.8 if values.size <= 45 else 1.5}
    curve(panel, values.where(~unsettled), name, marker=marker if values.size <= 200 else "", **style)
    if values[unsettled].notnull().any():
        hollow: dict[str, Any] = style | {
            "linestyle": "",
            "markerfacecolor": "white",
            "markersize": 2.8,
            "gid": "unsettled",
        }
        panel.plot(values[axis][unsettled], values[unsettled], marker=marker, **hollow)
    panel.set_xmargin(0.02)


def shared_legend(figure: Figure, extra: Iterable[Any] = (), columns: int = 4) -> None:
    """One legend above all panels. It explains hollow points if there are any."""
    entries: dict[Any, Any] = {}
    for panel in figure.axes:
        entries |= dict(zip(*reversed(panel.get_legend_handles_labels()), strict=True))
    entries |= {handle.get_label(): handle for handle in extra}
    if any(line.get_gid() == "unsettled" for panel in figure.axes for line in panel.lines):
        entries["not yet settled"] = Line2D(
            [], [], color=GREY, marker="o", linestyle="", markerfacecolor="white"
        )
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def heat_map(panel: Axes, values: xr.DataArray, **options: Any) -> Any:
    """Values over two axes; the first runs across."""
    across, up = (values[dim] for dim in values.dims)
    panel.set(xlabel=label(across), ylabel=label(up), facecolor="#eeeeee")
    edges = _edges(across.values, panel.get_xscale()), _edges(up.values, panel.get_yscale())
    return panel.pcolormesh(*edges, values.values.T, rasterized=True, **options)


def _edges(centres: Any, scale: str) -> Any:
    if scale == "log":
        return np.exp(_edges(np.log(centres), "linear"))
    gaps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) or 1.0])
    return np.array(
        [centres[0] - gaps[0] / 2, *(centres[:-1] + gaps[: len(centres) - 1] / 2), centres[-1] + gaps[-1] / 2]
    )


def footnote(figure: Figure, remarks: list[str]) -> None:
    """Print remarks below the figure, which grows to hold them. They also join its label, which the report shows."""
    if not remarks:
        return
    figure.set_label(" ".join([str(figure.get_label()), *remarks]).strip())
    width, height = figure.get_size_inches()
    text = plain(figure.get_label(), int(_FOOTNOTE_CHARACTERS * width), most_lines=20)
    figure.set_size_inches(width, height + _FOOTNOTE_LINE * (text.count("\n") + 1))
    figure.supxlabel(text, fontsize=8)
