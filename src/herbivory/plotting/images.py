"""Values over two axes, drawn as colours.

There are three sorts of picture: a field over space and time (`field`, `draw_contours`), a field in the plane
at one time (`draw_snapshot`), and a measure over two parameters (`draw_heat_map`, `draw_parameter_map`). Each
function labels the axes of its panel, and returns matplotlib's image, for which `add_colour_bar` makes a key.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from herbivory.plotting.labels import label
from herbivory.plotting.style import PALE_GREY
from herbivory.sweeps.axes import is_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# If the colours spanned just the range of a uniform field, its rounding errors would look like a pattern.
# All three numbers are relative to the size of the field's values.
_ROUNDING_ERROR = 1e-9  # A space-time field that varies by less counts as uniform.
_RANGE_AROUND_UNIFORM = 0.05  # The colours then reach this far to each side of its mean.
_LEAST_SNAPSHOT_RANGE = 1e-6  # The colours of a snapshot span at least this much.

# A space-time field with more cells along x is averaged over blocks of cells, because matplotlib is slow to
# shrink so wide an image.
_MOST_CELLS = 10_000

_MOST_CONTOURS = 6  # On each side of the level.
_CONTOUR_WIDTH = 0.35
# The colour map of shaded contours reaches beyond the values, so that no shade is white or hides the lines.
# Both numbers are multiples of the largest distance of a value from the level.
_SHADES_BELOW_LEVEL = 0.5
_SHADES_ABOVE_LEVEL = 1.3

_LONGEST_TO_SCALE = 4  # A rectangle whose sides differ by a larger factor is stretched to fill its panel.
_SNAPSHOT_SHAPES = (1 / 2, 2)  # The room for a snapshot has a height over width between these.
_SNAPSHOT_MARGINS = 0.75  # The title and the labels of a snapshot add this many inches to its height.

# If an axis of a map has at most this many values, unevenly spaced, they get cells of equal size.
_MOST_LISTED_VALUES = 10


def field(panel: Axes, values: xr.DataArray, *, bar: bool = True, **options: Any) -> Any:
    """Draw a space-time image, with time running upwards.

    Args:
        panel: One of the panels that `sheet` gives.
        values: An array over `time` and `x`.
        bar: Whether to add a colour bar.
        **options: Keywords for matplotlib's `imshow`.

    Returns:
        The image.
    """
    values = values.transpose("time", "x")
    x = values["x"].values
    time = values["time"].values
    half_cell = (x[1] - x[0]) / 2
    extent = (x[0] - half_cell, x[-1] + half_cell, time[0], time[-1])

    size = float(np.abs(values).max())
    is_range_given = bool(options.keys() & {"vmin", "vmax", "norm"})
    if not is_range_given and np.ptp(values.values) < _ROUNDING_ERROR * size:
        mean = float(values.mean())
        options["vmin"] = mean - _RANGE_AROUND_UNIFORM * size
        options["vmax"] = mean + _RANGE_AROUND_UNIFORM * size

    if len(x) > _MOST_CELLS:
        if "norm" not in options:
            # The colours keep the range of the cells themselves, which averaging would narrow.
            options.setdefault("vmin", float(values.min()))
            options.setdefault("vmax", float(values.max()))
        blocks = values.coarsen(x=len(x) // _MOST_CELLS + 1, boundary="pad")
        values = blocks.reduce(np.nanmean, keep_attrs=True)

    image = panel.imshow(values.values, origin="lower", aspect="auto", extent=extent, **options)
    panel.set(xlabel=label(values["x"]), ylabel=label(values["time"]))
    if bar:
        add_colour_bar(panel, image, label(values))
    return image


def draw_contours(panel: Axes, values: xr.DataArray, level: float) -> Any:
    """Draw an array over `time` and `x` as contours: shaded above a level, and dotted below it.

    Returns:
        The shaded contours, which serve as the image of a colour bar.
    """
    from matplotlib.ticker import MaxNLocator

    surface = (values["x"].values, values["time"].values, values.transpose("time", "x").values)
    largest_distance = float(np.abs(values - level).max()) or 1.0
    # The contours lie at round distances from the level, starting with 0.
    locator = MaxNLocator(_MOST_CONTOURS, steps=[1, 2, 5, 10])
    distances = np.array(locator.tick_values(0, largest_distance))
    levels_above = level + distances
    levels_below = level - np.flip(distances[1:])

    shaded = panel.contourf(
        *surface,
        levels_above,
        cmap="Blues",
        vmin=level - _SHADES_BELOW_LEVEL * largest_distance,
        vmax=level + _SHADES_ABOVE_LEVEL * largest_distance,
    )
    panel.contour(*surface, levels_above, linestyles="solid", colors="black", linewidths=_CONTOUR_WIDTH)
    panel.contour(*surface, levels_below, linestyles="dotted", colors="black", linewidths=_CONTOUR_WIDTH)
    for collection in panel.collections:
        collection.set_rasterized(True)  # As paths, the contours would make a PDF large.
    panel.set(xlabel=label(values["x"]), ylabel=label(values["time"]))
    return shaded


def draw_snapshot(panel: Axes, values: xr.DataArray, **options: Any) -> Any:
    """Draw an array over `x` and `y`, and return its image. The options go to matplotlib's `imshow`."""
    extent = (*_outer_edges(values["x"]), *_outer_edges(values["y"]))
    is_to_scale = 1 / _LONGEST_TO_SCALE <= _height_over_width(values) <= _LONGEST_TO_SCALE
    image = panel.imshow(
        values.transpose("y", "x").values,
        origin="lower",
        extent=extent,
        aspect="equal" if is_to_scale else "auto",
        **(snapshot_colour_range(values) | options),
    )
    panel.set(xlabel=label(values["x"]), ylabel=label(values["y"]))
    return image


def snapshot_colour_range(values: xr.DataArray) -> dict[str, Any]:
    """Return `vmin` and `vmax` for snapshots whose colours are to span all these values."""
    lowest = float(values.min())
    highest = float(values.max())
    return {"vmin": lowest, "vmax": max(highest, lowest + _LEAST_SNAPSHOT_RANGE * abs(lowest))}


def snapshot_row_height(run: xr.Dataset, panel_width: float) -> float:
    """Return the height of a row of snapshots of a run, each of the given width. Both are in inches."""
    shape = float(np.clip(_height_over_width(run), *_SNAPSHOT_SHAPES))
    return _SNAPSHOT_MARGINS + panel_width * shape


def _height_over_width(data: xr.Dataset | xr.DataArray) -> float:
    return float(np.ptp(_outer_edges(data["y"])) / np.ptp(_outer_edges(data["x"])))


def _outer_edges(centres: xr.DataArray) -> tuple[float, float]:
    """Return where the first of a row of cells begins and where the last one ends."""
    edges = cell_edges(centres.values, "linear")
    return edges[0], edges[-1]


def draw_parameter_map(panel: Axes, values: xr.DataArray) -> Any:
    """Draw a heat map over two parameters, after giving each axis a scale that suits its values.

    A few unevenly spaced values each get an equal cell with a tick of its own. Other values get a logarithmic
    axis if they are spaced more evenly on it.
    """
    for parameter, axis, letter in zip(values.dims, (panel.xaxis, panel.yaxis), "xy", strict=True):
        centres = values[parameter].values
        is_few = len(centres) <= _MOST_LISTED_VALUES
        if is_few and not np.allclose(np.diff(centres), centres[1] - centres[0]):
            positions = np.arange(len(centres))
            axis.set_ticks(positions, [f"{centre:.3g}" for centre in centres])
            values = values.assign_coords({parameter: values[parameter].copy(data=positions)})
        elif is_logarithmic(centres):
            panel.set(**{f"{letter}scale": "log"})
    return draw_heat_map(panel, values)


def draw_heat_map(panel: Axes, values: xr.DataArray, **options: Any) -> Any:
    """Draw a coloured cell for each value, on the scales that the panel has. A NaN leaves its cell grey.

    Args:
        panel: The panel to draw on.
        values: An array with two dimensions, of which the first runs across and the second upwards.
        **options: Keywords for matplotlib's `pcolormesh`.

    Returns:
        The mesh of cells, which serves as the image of a colour bar.
    """
    across, upwards = (values[dim] for dim in values.dims)
    panel.set(xlabel=label(across), ylabel=label(upwards), facecolor=PALE_GREY)
    x_edges = cell_edges(across.values, panel.get_xscale())
    y_edges = cell_edges(upwards.values, panel.get_yscale())
    return panel.pcolormesh(x_edges, y_edges, values.values.T, rasterized=True, **options)


def cell_edges(centres: np.ndarray, scale: str) -> np.ndarray:
    """Return the n + 1 edges of the cells around n centres, halfway between them on a linear or a log scale.

    The first and the last cell reach as far outwards as inwards. A single cell is as wide as its centre is
    far from zero, or has the width 1 if it lies there.
    """
    if scale == "log":
        return np.exp(cell_edges(np.log(centres), "linear"))
    if len(centres) == 1:
        width = abs(centres[0]) or 1.0
        return np.array([centres[0] - width / 2, centres[0] + width / 2])
    gaps = np.diff(centres)
    inner_edges = centres[:-1] + gaps / 2
    return np.array([centres[0] - gaps[0] / 2, *inner_edges, centres[-1] + gaps[-1] / 2])


def add_colour_bar(panels: Axes | list[Axes], image: Any, text: str) -> None:
    """Put the colour bar of an image, labelled with the text, to the right of one panel or of several."""
    bar = image.axes.figure.colorbar(image, ax=panels, label=text, pad=0.02, aspect=25)
    bar.outline.set_linewidth(0.6)
