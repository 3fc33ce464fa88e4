"""Draw a figure from its description in a paper file, which `check.py` has passed.

`compose` lays out the panels, and has each layer drawn by its kind on the panel's `Canvas`. It then adds what
is the same for every kind: marks, data points, labels, titles, colour bars and legends.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from herbivory.arrays import Array
from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.model.parser import parse
from herbivory.papers.figures.canvas import Canvas, Material
from herbivory.papers.figures.schema import AxisEntry, Drawing, Mark, Panel
from herbivory.papers.quantities.values import Values, value_of
from herbivory.plotting.images import add_colour_bar
from herbivory.plotting.layout import add_letter, place_legends, sheet
from herbivory.plotting.panels import MARKER_MARGIN
from herbivory.plotting.style import GUIDE, PALE_GREY, RED, nth_marker

_DEFAULT_COLUMNS = 3
_ROW_HEIGHT_IN_3D = 3.3  # In inches.
_TITLE_HEIGHT_IN_3D = 0.95  # As a fraction of the panel, whose upper edge is empty in perspective.
_LONGEST_JOINED_LABEL = 44  # This many characters fit along a vertical axis.
_NUMBER_OFFSET = 4  # The number of a marked point stands this many points above it and to its side.


def compose(drawing: Drawing, material: Material, tables: list[Any], source: Source) -> Figure:
    """Draw a figure. Call this inside `journal_style`.

    Args:
        drawing: The keys of the figure.
        material: The model, the values and the results that it is drawn from.
        tables: For each entry under `data`, panel by panel, its points as rows of [x, y].
        source: The place of the figure in the paper file, for mistakes that show only while drawing.
    """
    figure, canvases = _lay_out(drawing, material)
    remaining_tables = iter(tables)
    for number, canvas in enumerate(canvases):
        with source.at("panels", number):
            _draw_panel(canvas, remaining_tables)

    with_images = [canvas for canvas in canvases if canvas.images]
    if with_images and "z" in drawing.share:
        _add_common_colour_bar(with_images)
    else:
        for canvas in with_images:
            _add_common_colour_bar([canvas])

    _label_shared_axes_once(drawing, canvases)
    place_legends(figure, [_list_axes(canvas) for canvas in canvases])
    return figure


def _lay_out(drawing: Drawing, material: Material) -> tuple[Figure, list[Canvas]]:
    """Return an empty figure, and a canvas for each of its panels."""
    count = len(drawing.panels)
    default_columns = 2 if count == 4 else _DEFAULT_COLUMNS  # Four panels make a square.
    columns = min(drawing.columns or default_columns, count)
    are_3d = [_is_3d(panel, material.model) for panel in drawing.panels]
    default_height = max(panel.panel_kind.row_height for panel in drawing.panels)
    if any(are_3d):
        default_height = _ROW_HEIGHT_IN_3D

    figure, all_axes = sheet(
        rows=math.ceil(count / columns),
        columns=columns,
        height=drawing.height or default_height,
        wide=drawing.wide,
        sharex="x" in drawing.share,
        sharey="y" in drawing.share,
    )
    for spare in all_axes[count:]:
        spare.remove()

    canvases = []
    for number, panel in enumerate(drawing.panels):
        axes = all_axes[number]
        if are_3d[number]:
            # matplotlib cannot turn flat axes into three-dimensional ones, so they are replaced.
            position = axes.get_subplotspec()
            axes.remove()
            axes = figure.add_subplot(position, projection="3d")
            if count > 1:
                add_letter(axes, number)
        canvases.append(Canvas(axes, panel, material))
    return figure, canvases


def _is_3d(panel: Panel, model: Model) -> bool:
    """Tell whether a panel has three axes, which its first layer decides."""
    first = panel.layers[0]
    return first.panel_kind.is_3d(first, model)


def _list_axes(canvas: Canvas) -> list[Any]:
    if canvas.right_axes is None:
        return [canvas.axes]
    return [canvas.axes, canvas.right_axes]


def _draw_panel(canvas: Canvas, remaining_tables: Iterator[Any]) -> None:
    """Draw all of one panel. It takes a table from the iterator for each of its entries under `data`."""
    for layer in canvas.layers:
        layer.panel_kind.draw(canvas, layer)
    for mark in canvas.panel.marks:
        _draw_mark(canvas.axes, mark, canvas.material.values)
    for index, entry in enumerate(canvas.panel.data):
        x, y = np.transpose(next(remaining_tables))
        canvas.axes.plot(x, y, nth_marker(index), color="black", markersize=3, label=entry.label, zorder=3)
        canvas.axes.set_xmargin(MARKER_MARGIN)
    _finish_axes(canvas)
    _add_title(canvas)


def _draw_mark(axes: Any, mark: Mark, values: Values) -> None:
    """Draw points if the mark has both `x` and `y`. One of them gives lines, or with two formulas a band."""
    x = _evaluate_positions(mark.x, values)
    y = _evaluate_positions(mark.y, values)
    if mark.x and mark.y:
        _draw_marked_points(axes, mark, x, y)
        return

    if mark.x:
        formulas, positions, draw_band, draw_line = mark.x, x, axes.axvspan, axes.axvline
    else:
        formulas, positions, draw_band, draw_line = mark.y, y, axes.axhspan, axes.axhline
    if len(formulas) == 2:
        draw_band(*positions, color=PALE_GREY, label=mark.label, zorder=0)
        return
    # A quantity that does not exist, such as an onset that was not found, is NaN or infinite.
    for position in positions[np.isfinite(positions)]:
        draw_line(position, label=mark.label, **GUIDE)


def _evaluate_positions(formulas: list[str], values: Values) -> Array:
    """Return the values of the formulas in one flat array. A formula may itself give an array."""
    positions: list[float] = []
    for formula in formulas:
        result = value_of(parse(formula, values), values)
        positions.extend(result.values.ravel())
    return np.array(positions, float)


def _draw_marked_points(axes: Any, mark: Mark, x: Array, y: Array) -> None:
    x, y = np.broadcast_arrays(x, y)
    axes.plot(x, y, "o", color=RED, label=mark.label)
    middle = np.mean(axes.get_xlim())
    if not mark.numbered:
        return
    for point_x, point_y in zip(x, y, strict=True):
        # The number stands on the side towards the middle, so that it stays inside the panel.
        if point_x < middle:
            shift, alignment = _NUMBER_OFFSET, "left"
        else:
            shift, alignment = -_NUMBER_OFFSET, "right"
        axes.annotate(
            f"{point_x:.6g}",
            xy=(point_x, point_y),
            xytext=(shift, _NUMBER_OFFSET),
            textcoords="offset points",
            ha=alignment,
        )


def _finish_axes(canvas: Canvas) -> None:
    """Label the vertical axes by what was drawn, and then apply the panel's own `x`, `y` and `z` on top."""
    for side, labels in canvas.y_labels.items():
        axes = canvas.axes if side == "left" else canvas.right_axes
        axes.set_ylabel(_join_y_labels(labels))

    panel = canvas.panel
    _apply_axis_entry(panel.x, canvas.axes, "x")
    _apply_axis_entry(panel.y, canvas.axes, "y")
    if canvas.right_axes is not None:
        _apply_axis_entry(panel.z, canvas.right_axes, "y")
    elif canvas.axes.name == "3d":
        _apply_axis_entry(panel.z, canvas.axes, "z")


def _join_y_labels(labels: dict[str, str]) -> str:
    """Return the one label in full, or the short forms of several, which the legend then explains."""
    if len(labels) == 1:
        return next(iter(labels))
    joined = ", ".join(dict.fromkeys(labels.values()))
    if len(joined) > _LONGEST_JOINED_LABEL:
        return "value"
    return joined


def _apply_axis_entry(entry: AxisEntry, axes: Any, letter: str) -> None:
    """Set the scale, the label and the range of the axis "x", "y" or "z", as far as the entry gives them."""
    for setting, value in (("scale", entry.scale), ("label", entry.label), ("lim", entry.range)):
        if value is not None:
            axes.set(**{letter + setting: value})


def _add_title(canvas: Canvas) -> None:
    """Write the panel's own title, or else the values that `at` picks if all its layers pick the same."""
    title = canvas.panel.title
    if title is None:
        is_common = len(set(canvas.settings)) == 1
        title = canvas.settings[0] if is_common else ""
    height = _TITLE_HEIGHT_IN_3D if canvas.axes.name == "3d" else None
    canvas.axes.set_title(title, y=height)


def _add_common_colour_bar(canvases: list[Canvas]) -> None:
    """Give the images of these panels the same colours and one colour bar, by the `z` of the last panel."""
    last = canvases[-1]
    entry = last.panel.z
    images = [image for canvas in canvases for image in canvas.images]
    own_limits = np.array([image.get_clim() for image in images], float)
    low, high = entry.range or (None, None)
    if low is None:
        low = own_limits.min()
    if high is None:
        high = own_limits.max()

    for image in images:
        if entry.scale == "log":
            # Without a lower limit, matplotlib takes the smallest positive value.
            positive_low = low if low > 0 else None
            image.set_norm(LogNorm(positive_low, high))
        else:
            image.set_clim(low, high)

    label = last.colour_bar_label if entry.label is None else entry.label
    if len(canvases) == 1:
        add_colour_bar(last.axes, images[-1], label)
    else:
        add_colour_bar([canvas.axes for canvas in canvases], images[-1], label)


def _label_shared_axes_once(drawing: Drawing, canvases: list[Canvas]) -> None:
    """Where panels share an axis, remove the labels and the titles that inner panels would repeat."""
    first_title = canvases[0].axes.get_title()
    first_y_label = canvases[0].axes.get_ylabel()
    for canvas in canvases:
        axes = canvas.axes
        position = axes.get_subplotspec()
        if "x" in drawing.share:
            if not position.is_last_row():
                axes.set_xlabel("")
            if not position.is_first_row() and axes.get_title() == first_title:
                axes.set_title("")
        if "y" in drawing.share and not position.is_first_col() and axes.get_ylabel() == first_y_label:
            axes.set_ylabel("")
