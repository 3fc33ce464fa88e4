"""The panels that show all equilibria: nullclines and branches."""

from typing import Any

import contourpy
import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.axes import is_logarithmic
from herbivory.experiment.schema import Space
from herbivory.figures.canvas import Canvas
from herbivory.figures.from_runs import summary_of
from herbivory.figures.requests import default_show
from herbivory.figures.schema import AxisEntry, Layer
from herbivory.files.document import Source
from herbivory.grid.grid import Grid
from herbivory.measurement.derived import model_of
from herbivory.measurement.notes import setup_of
from herbivory.model.derivatives import rates
from herbivory.model.model import Model, Values
from herbivory.model.names import declared
from herbivory.model.typeset import symbol
from herbivory.plot import panels
from herbivory.plot.labels import math, name_in
from herbivory.quantities.schema import axis_values
from herbivory.stability.dispersion import FINEST_MODE, dispersion_at
from herbivory.stability.equilibrium import find_equilibria, newton

_MESH = 400  # points along each side of the phase plane
_BEYOND_EQUILIBRIA = 2  # times the largest, where the plane ends by default
_MARGIN = 0.02  # of the plane, so that a nullcline along an axis is found and seen
_BRANCH_POINTS = 101
_SAME_STATE = 1e-5  # relative
_STABILITY = {True: ("stable", "-"), False: ("unstable", "--")}


def draw_nullclines(canvas: Canvas, layer: Layer) -> None:
    """Of the uniform state, at which a delayed variable equals the present one."""
    model = canvas.material.model.with_parameters(layer.parameters, Source())
    values, axes = model.values(), canvas.axes
    shown = [declared(name, model.variables) for name in layer.show or model.variables]
    order = [model.variables.index(name) for name in shown]
    equilibria = find_equilibria(model, values).states
    entries = canvas.panel.x, canvas.panel.y
    across, up = (_side(entry, equilibria[:, column]) for entry, column in zip(entries, order, strict=True))

    def rate_at(points: Array, column: int) -> Array:
        return rates(model, points[..., np.argsort(order)], values)[..., column]

    for name, column in zip(shown, order, strict=True):
        plane = rate_at(np.stack(np.meshgrid(across, up), axis=-1), column)
        style, typical = canvas.next_style(layer), np.nanmedian(np.abs(plane))
        lines = contourpy.contour_generator(across, up, np.ma.masked_invalid(plane)).lines(0)
        for line in map(np.asarray, lines):
            is_zero = np.abs(rate_at(line, column)) < typical  # the sign also changes at a pole
            axes.plot(*np.where(is_zero[:, None], line, np.nan).T, label=f"$d{symbol(name)}/dt = 0$", **style)

    for state in equilibria:
        is_stable = _growth(model, state, values, None) < 0
        face = "black" if is_stable else "white"
        axes.plot(*state[order], "ko", markerfacecolor=face, label=f"{_STABILITY[is_stable][0]} equilibrium")
    axes.set(
        xlim=across[[0, -1]],
        ylim=up[[0, -1]],
        xlabel=name_in(model, shown[0]),
        ylabel=name_in(model, shown[1]),
    )


def draw_branches(canvas: Canvas, layer: Layer) -> None:
    """The equilibria against a parameter, and the extremes of a run if there is one."""
    axes, grid, fixed = canvas.axes, None, {}
    model = canvas.material.model.with_parameters(layer.parameters, Source())
    over = {name: np.sort(axis_values(axis)) for name, axis in layer.over.items()}
    if layer.run:
        summary = summary_of(canvas, layer)
        model, space = model_of(summary), setup_of(summary).get("space")
        grid = Space.model_validate(space).grid if space and model.movement_order else None
        fixed = {str(name): float(value) for name, value in summary.coords.items() if not value.ndim}
        axis = summary[summary["regime"].dims[0]]
        spread = np.geomspace if is_logarithmic(axis.values) else np.linspace
        over = over or {str(axis.name): spread(float(axis[0]), float(axis[-1]), _BRANCH_POINTS)}
        canvas.note_settings(summary["regime"])
    ((parameter, places),) = over.items()
    branches = _branches(model, [model.values(fixed | {parameter: place}) for place in places], grid)

    shown = [declared(name, model.variables) for name in layer.show or default_show(layer, model)]
    for name in shown:
        colour = canvas.next_style(layer)["color"]
        of = f" of {math(name)}" * (len(shown) > 1)
        for branch in branches:
            levels, growth = branch[:, model.variables.index(name)], branch[:, -1]
            _draw_branch(axes, places, levels, growth, colour if of else "black", of)
        for measure, entry in (("max", f"simulated extremes{of}"), ("min", None)) if layer.run else ():
            column = next(str(each) for each in summary if str(each).rstrip("_") == f"{name}_{measure}")
            panels.measured(axes, summary, column, entry, color=colour, linestyle="")
        canvas.name_height(layer, name_in(model, name), math(name))
    axes.set(xlabel=name_in(model, parameter), xscale="log" if is_logarithmic(places) else "linear")


def _side(entry: AxisEntry, levels: Array) -> Array:
    low, high = entry.range or (None, None)
    if high is None:
        high = _BEYOND_EQUILIBRIA * levels.max(initial=0) or 1
    if entry.scale == "log":
        return np.geomspace(low or high / 1000, high, _MESH)
    if low is None:
        low = _BEYOND_EQUILIBRIA * levels.min(initial=0)
    return np.linspace(low - _MARGIN * (high - low), high, _MESH)


def _growth(model: Model, state: Array, values: Values, grid: Grid | None) -> float:
    dispersion = dispersion_at(model, state, values)
    if grid:
        return dispersion.fastest_mode(grid.fundamental, grid.first_mode, FINEST_MODE)[1]
    return float(dispersion.growth(np.zeros(1))[0])


def _branches(model: Model, points: list[Values], grid: Grid | None) -> list[Array]:
    """Each is indexed [point, variable], with the growth rate as its last column, and NaN where it does not exist.

    Two equilibria at neighbouring points are joined if Newton's method leads from each to the other.
    """

    def leads(start: Array, end: Array, values: Values) -> bool:
        found = newton(model, start[None], values, per_capita=False)[0]
        return bool(np.allclose(found, end, _SAME_STATE, _SAME_STATE * np.abs(start).max()))

    branches: list[Array] = []
    for index, values in enumerate(points):
        open_ends = [branch for branch in branches if np.isfinite(branch[index - 1, 0])]
        for state in find_equilibria(model, values).states:
            for branch in open_ends:
                last = branch[index - 1, :-1]
                is_free = np.isnan(branch[index, 0])
                if is_free and leads(last, state, values) and leads(state, last, points[index - 1]):
                    break
            else:
                branch = np.full((len(points), len(state) + 1), np.nan)
                branches.append(branch)
            branch[index] = *state, _growth(model, state, values, grid)
    return branches


def _draw_branch(axes: Any, places: Array, levels: Array, growth: Array, colour: str, of: str) -> None:
    """Solid where it is stable. The two parts meet where the interpolated growth rate is zero."""
    changes = np.flatnonzero(growth[:-1] * growth[1:] < 0)
    shares = growth[changes] / (growth[changes] - growth[changes + 1])
    places, levels = (
        np.insert(each, changes + 1, each[changes] + shares * np.diff(each)[changes])
        for each in (places, levels)
    )
    growth = np.insert(growth, changes + 1, 0)
    for is_stable, (word, dashes) in _STABILITY.items():
        part = growth <= 0 if is_stable else growth >= 0
        if part.any():
            shown = np.where(part, levels, np.nan)
            axes.plot(places, shown, color=colour, linestyle=dashes, label=f"{word} equilibrium{of}")
