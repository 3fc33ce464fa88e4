"""From the description of a figure to the figure: its layout, marks, labels, colour bars and legends."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from herbivory.io.document import Source
from herbivory.model.parser import parse
from herbivory.papers.claims.values import value_of
from herbivory.papers.figures import from_equilibria, from_formulas, from_runs
from herbivory.papers.figures.canvas import Canvas, Material
from herbivory.papers.figures.requests import default_show
from herbivory.papers.figures.schema import AxisEntry, Drawing, Layer, Mark, Panel
from herbivory.plotting.legends import place_legends
from herbivory.plotting.panels import colour_bar, letter, sheet
from herbivory.plotting.style import GUIDE, MARKERS, RED

_DRAW: dict[str | None, Callable[[Canvas, Layer], None]] = {
    "series": from_runs.draw_series,
    "field": from_runs.draw_field,
    "orbit": from_runs.draw_orbit,
    "measure": from_runs.draw_measure,
    "map": from_runs.draw_map,
    "curve": from_formulas.draw_curve,
    "threshold": from_formulas.draw_curve,
    "dispersion": from_formulas.draw_dispersion,
    "nullclines": from_equilibria.draw_nullclines,
    "branches": from_equilibria.draw_branches,
}
_ROW, _ROW_OF_FIELDS, _ROW_IN_3D = 2.6, 2.8, 3.3  # inches
_BAND = "#eeeeee"
_MOST_JOINED_LABELS = 44  # characters


def compose(drawing: Drawing, material: Material, tables: list[Any], source: Source) -> Figure:
    """`tables` has the rows of each panel's `data`, in order."""
    figure, canvases = _lay_out(drawing, material)
    rows = iter(tables)
    for number, canvas in enumerate(canvases):
        with source.at("panels", number):
            _draw_panel(canvas, rows)

    groups = [canvases] if "z" in drawing.share else [[canvas] for canvas in canvases]
    for group in groups:
        _add_colour_bar([canvas for canvas in group if canvas.images])
    _label_shared_axes_once(drawing, canvases)
    place_legends(figure, [[axes for axes in (canvas.axes, canvas.right) if axes] for canvas in canvases])
    return figure


def _lay_out(drawing: Drawing, material: Material) -> tuple[Figure, list[Canvas]]:
    count = len(drawing.panels)
    columns = min(drawing.columns or (2 if count == 4 else 3), count)
    in_3d = [_is_in_3d(panel, material) for panel in drawing.panels]
    height = _ROW_OF_FIELDS if any(panel.kind == "field" for panel in drawing.panels) else _ROW
    figure, places = sheet(
        math.ceil(count / columns),
        columns,
        height=drawing.height or (_ROW_IN_3D if any(in_3d) else height),
        wide=drawing.wide,
        sharex="x" in drawing.share,
        sharey="y" in drawing.share,
    )
    for spare in places[count:]:
        spare.remove()
    for number in np.flatnonzero(in_3d).tolist():
        position = places[number].get_subplotspec()
        places[number].remove()
        places[number] = figure.add_subplot(position, projection="3d")
        if count > 1:
            letter(places[number], number)
    return figure, [
        Canvas(axes, panel, material) for axes, panel in zip(places, drawing.panels, strict=False)
    ]


def _is_in_3d(panel: Panel, material: Material) -> bool:
    first = panel.layers[0]
    return first.kind == "orbit" and len(first.show or default_show(first, material.model)) == 3


def _draw_panel(canvas: Canvas, tables: Iterator[Any]) -> None:
    axes, panel = canvas.axes, canvas.panel
    for layer in panel.layers:
        _DRAW[layer.kind](canvas, layer)
    for mark in panel.marks:
        _draw_mark(canvas, mark)
    for index, entry in enumerate(panel.data):
        marker = MARKERS[index % len(MARKERS)]
        axes.plot(
            *np.transpose(next(tables)), marker, color="black", markersize=3, label=entry.label, zorder=3
        )
        axes.set_xmargin(0.02)

    for side, labels in canvas.heights.items():
        (axes if side == "left" else canvas.right).set_ylabel(_height_label(labels))
    _apply(panel.x, axes, "x")
    _apply(panel.y, axes, "y")
    if canvas.right:
        _apply(panel.z, canvas.right, "y")
    elif axes.name == "3d":
        _apply(panel.z, axes, "z")

    shared = canvas.settings[0] if len(set(canvas.settings)) == 1 else ""
    axes.set_title(shared if panel.title is None else panel.title, y=0.95 if axes.name == "3d" else None)


def _height_label(labels: dict[str, str]) -> str:
    """The legend tells several curves apart, so their short names do."""
    if len(labels) == 1:
        return next(iter(labels))
    joined = ", ".join(dict.fromkeys(labels.values()))
    return joined if len(joined) <= _MOST_JOINED_LABELS else "value"


def _apply(entry: AxisEntry, axes: Any, name: str) -> None:
    for setting, value in (("scale", entry.scale), ("label", entry.label), ("lim", entry.range)):
        if value is not None:
            axes.set(**{name + setting: value})


def _draw_mark(canvas: Canvas, mark: Mark) -> None:
    axes, values = canvas.axes, canvas.material.values

    def numbers(formulas: list[str]) -> Any:
        found: list[xr.DataArray] = [value_of(parse(formula, values), values) for formula in formulas]
        return np.concatenate([np.zeros(0), *(each.values.ravel() for each in found)])

    across, up = numbers(mark.x), numbers(mark.y)
    if mark.x and mark.y:
        across, up = np.broadcast_arrays(across, up)
        axes.plot(across, up, "o", color=RED, label=mark.label)
        middle = np.mean(axes.get_xlim())
        for x, y in zip(across, up, strict=True) if mark.numbered else ():
            shift, side = (4, "left") if x < middle else (-4, "right")
            axes.annotate(f"{x:.6g}", (x, y), (shift, 4), textcoords="offset points", ha=side)
        return

    places = across if mark.x else up
    if len(mark.x or mark.y) == 2:
        (axes.axvspan if mark.x else axes.axhspan)(*places, color=_BAND, label=mark.label, zorder=0)
        return
    for place in places[np.isfinite(places)]:
        (axes.axvline if mark.x else axes.axhline)(place, label=mark.label, **GUIDE)


def _add_colour_bar(canvases: list[Canvas]) -> None:
    """One for all these panels."""
    if not canvases:
        return
    images = [image for canvas in canvases for image in canvas.images]
    entry = canvases[-1].panel.z
    ends = np.array([image.get_clim() for image in images], float)
    low, high = entry.range or (None, None)
    limits = ends.min() if low is None else low, ends.max() if high is None else high
    for image in images:
        if entry.scale == "log":
            image.set_norm(LogNorm(limits[0] if limits[0] > 0 else None, limits[1]))
        else:
            image.set_clim(*limits)
    text = canvases[-1].colour_label if entry.label is None else entry.label
    colour_bar([canvas.axes for canvas in canvases] if canvases[1:] else canvases[0].axes, images[-1], text)


def _label_shared_axes_once(drawing: Drawing, canvases: list[Canvas]) -> None:
    first = canvases[0].axes
    title, height = first.get_title(), first.get_ylabel()
    for canvas in canvases:
        axes, position = canvas.axes, canvas.axes.get_subplotspec()
        if "x" in drawing.share and not position.is_last_row():
            axes.set_xlabel("")
        if "x" in drawing.share and not position.is_first_row() and axes.get_title() == title:
            axes.set_title("")
        if "y" in drawing.share and not position.is_first_col() and axes.get_ylabel() == height:
            axes.set_ylabel("")
