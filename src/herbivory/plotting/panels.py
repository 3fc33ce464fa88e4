"""The parts from which all figures are made."""

import string
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from herbivory.plotting.labels import label, plain
from herbivory.plotting.legends import UNSETTLED
from herbivory.plotting.style import COLOURS, COLUMN, DASHES, MARKERS, PAGE
from herbivory.sweeps.axes import is_logarithmic

_MOST_SWINGS = 120  # of a series across a panel; more are drawn as their envelope
_MOST_CELLS = 10_000  # across a panel; more are averaged in blocks
_ROUNDING, _UNIFORM_RANGE = 1e-9, 0.05  # of a field's size
_CONTOURS = 6  # at most, on each side of the level
_FEW_VALUES = 10  # along a side of a map
_FOOTNOTE_CHARACTERS = 17  # per inch
_FOOTNOTE_LINE = 0.14  # inches


def sheet(
    rows: int = 1, columns: int = 1, *, height: float = 2.4, wide: bool = False, **options: Any
) -> tuple[Figure, list[Any]]:
    """Make a figure of a journal's width, with lettered panels.

    Args:
        rows: Of panels.
        columns: Of panels. Several take the width of the page.
        height: Of a row, in inches.
        wide: Whether a single column takes the width of the page.
        **options: For matplotlib's `subplots`, such as sharex=True.

    Returns:
        The figure, and a list of its panels.
    """
    figure = Figure(figsize=(PAGE if wide or columns > 1 else COLUMN, height * rows))
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for number, panel in enumerate(panels if len(panels) > 1 else ()):
        letter(panel, number)
    return figure, panels


def full_rows(*blocks: tuple[int, float]) -> tuple[Figure, list[list[Any]]]:
    """A figure of the page's width without an empty place. Each block is a number of panels and a row's height."""
    rows = [
        (block, columns, height)
        for block, (count, height) in enumerate(blocks)
        for columns in _row_lengths(count)
    ]
    heights = [height for *_, height in rows]
    figure = Figure(figsize=(PAGE, sum(heights)))
    grid = figure.add_gridspec(len(rows), height_ratios=heights)
    panels: list[list[Any]] = [[] for _ in blocks]
    for row, (block, columns, _) in enumerate(rows):
        places = grid[row].subgridspec(1, columns)
        panels[block] += [figure.add_subplot(places[column]) for column in range(columns)]
    for number, panel in enumerate(figure.axes if figure.axes[1:] else ()):
        letter(panel, number)
    return figure, panels


def _row_lengths(count: int) -> list[int]:
    """Threes, and then as many twos as are needed."""
    if count == 1:
        return [1]
    twos = -count % 3
    return [3] * ((count - 2 * twos) // 3) + [2] * twos


def letter(panel: Axes, number: int) -> None:
    text = f"({string.ascii_lowercase[number % len(string.ascii_lowercase)]})"
    panel.annotate(
        text,
        (0, 1),
        (-20, 5),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right",
        weight="bold",
    )


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def curve(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """Draw values over their one axis, and label both axes.

    Args:
        panel: One of those that `sheet` gives.
        values: Its attributes `long_name` and `units` make the label, and so do those of its axis.
        name: For the legend.
        **style: For matplotlib's `plot`.
    """
    axis = values[values.dims[0]]
    panel.plot(axis, values, label=name, **style)
    panel.set(xlabel=label(axis), ylabel=label(values))


def series(panel: Axes, values: xr.DataArray, name: str | None = None, **style: Any) -> None:
    """Draw a time series. Where its swings are too many to tell apart, draw the band that they fill.

    Args:
        panel: One of those that `sheet` gives.
        values: Over `time`.
        name: For the legend.
        **style: For matplotlib's `plot`.
    """
    swings = int(np.count_nonzero(np.diff(values.values > np.nanmean(values.values)))) // 2
    if swings <= _MOST_SWINGS:
        curve(panel, values, name, **style)
        return
    blocks = values.coarsen(time=int(np.ceil(values.size / min(swings / 2, 400))), boundary="pad")
    low, high = blocks.reduce(np.nanmin), blocks.reduce(np.nanmax)
    panel.fill_between(low["time"], low, high, color=style.get("color"), alpha=0.7, linewidth=0, label=name)
    panel.set(xlabel=label(values["time"]), ylabel=label(values))


def field(panel: Axes, values: xr.DataArray, *, bar: bool = True, **options: Any) -> Any:
    """Draw a space-time image, with time running upwards.

    Args:
        panel: One of those that `sheet` gives.
        values: Over `time` and `x`.
        bar: Whether to add a colour bar.
        **options: For matplotlib's `imshow`.

    Returns:
        The image.
    """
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
    return image


def colour_bar(panels: Any, image: Any, text: str) -> Any:
    bar = image.axes.figure.colorbar(image, ax=panels, label=text, pad=0.02, aspect=25)
    bar.outline.set_linewidth(0.6)
    return bar


def measured(
    panel: Axes, summary: xr.Dataset, measure: str, name: str | None = None, index: int = 0, **style: Any
) -> None:
    """Draw a measure against the one axis of a summary. Points that had not settled are hollow.

    Args:
        panel: One of those that `sheet` gives.
        summary: With one varied parameter.
        measure: The name of one of its variables.
        name: For the legend.
        index: Which colour, dashes and marker to take.
        **style: For matplotlib's `plot`.
    """
    axis = str(summary["regime"].dims[0])
    summary = summary.sortby(axis)
    values, unsettled = summary[measure], summary["regime"].values == "transient"
    marker = MARKERS[index % len(MARKERS)]
    style = line_style(index) | {"markersize": 2.8 if values.size <= 45 else 1.5} | style
    curve(panel, values.where(~unsettled), name, marker=marker if values.size <= 200 else "", **style)
    if values[unsettled].notnull().any():
        hollow: dict[str, Any] = style | {
            "linestyle": "",
            "markerfacecolor": "white",
            "markersize": 2.8,
            "gid": UNSETTLED,
        }
        panel.plot(values[axis][unsettled], values[unsettled], marker=marker, **hollow)
    panel.set_xmargin(0.02)


def contours(panel: Axes, values: xr.DataArray, level: float) -> Any:
    """A space-time picture that is shaded above a level, and dotted below it."""
    grid = values["x"].values, values["time"].values, values.transpose("time", "x").values
    reach = float(np.abs(values - level).max()) or 1.0
    steps = np.array(MaxNLocator(_CONTOURS, steps=[1, 2, 5, 10]).tick_values(0, reach))
    shaded = panel.contourf(
        *grid, level + steps, cmap="Blues", vmin=level - reach / 2, vmax=level + 1.3 * reach
    )
    lines: dict[str, Any] = {"colors": "black", "linewidths": 0.35}
    panel.contour(*grid, level + steps, linestyles="solid", **lines)
    panel.contour(*grid, level - steps[:0:-1], linestyles="dotted", **lines)
    for drawn in panel.collections:
        drawn.set_rasterized(True)
    panel.set(xlabel=label(values["x"]), ylabel=label(values["time"]))
    return shaded


def parameter_map(panel: Axes, values: xr.DataArray) -> Any:
    """A `heat_map` with scales that suit its axes. A few unevenly spaced values each get an equal cell."""
    for dim, axis, name in zip(values.dims, (panel.xaxis, panel.yaxis), "xy", strict=True):
        places = values[dim].values
        if len(places) <= _FEW_VALUES and not np.allclose(np.diff(places), places[1] - places[0]):
            axis.set_ticks(range(len(places)), [f"{place:.3g}" for place in places])
            values = values.assign_coords({dim: values[dim].copy(data=np.arange(len(places)))})
        elif is_logarithmic(places):
            panel.set(**{f"{name}scale": "log"})
    return heat_map(panel, values)


def say_if_empty(panel: Axes, values: xr.DataArray) -> None:
    if not np.isfinite(values).any():
        style: dict[str, Any] = {"ha": "center", "fontsize": 8, "backgroundcolor": "white"}
        panel.text(0.5, 0.5, "undefined at\nevery point", transform=panel.transAxes, **style)


def heat_map(panel: Axes, values: xr.DataArray, **options: Any) -> Any:
    """Values over two axes; the first runs across."""
    across, up = (values[dim] for dim in values.dims)
    panel.set(xlabel=label(across), ylabel=label(up), facecolor="#eeeeee")
    edges = cell_edges(across.values, panel.get_xscale()), cell_edges(up.values, panel.get_yscale())
    return panel.pcolormesh(*edges, values.values.T, rasterized=True, **options)


def cell_edges(centres: Any, scale: str) -> Any:
    """Halfway between the centres, on a linear or a log scale."""
    if scale == "log":
        return np.exp(cell_edges(np.log(centres), "linear"))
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
