"""The panels that show all equilibria: nullclines and branches."""

import re
from typing import Any

import contourpy
import numpy as np
import pandas as pd
import xarray as xr

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.io.document import Source
from herbivory.measures.derived import model_of
from herbivory.measures.notes import setup_of
from herbivory.model.derivatives import rates
from herbivory.model.formula import evaluate
from herbivory.model.model import Model, Values
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import parse
from herbivory.model.typeset import symbol
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.from_runs import summary_of
from herbivory.papers.figures.requests import default_show
from herbivory.papers.figures.schema import AxisEntry, Layer
from herbivory.papers.quantities.continued import branch_names, branches
from herbivory.papers.quantities.schema import axis_values
from herbivory.papers.quantities.simulated import measured
from herbivory.plotting import panels
from herbivory.plotting.branches import draw_branches as plot_branches
from herbivory.plotting.branches import extremes
from herbivory.plotting.labels import math, name_in, typeset
from herbivory.plotting.style import RED
from herbivory.problem.schema import Space
from herbivory.sweeps.axes import is_logarithmic

_MESH = 400  # points along each side of the phase plane
_BEYOND_EQUILIBRIA = 2  # times the largest, where the plane ends by default
_MARGIN = 0.02  # of the plane, so that a nullcline along an axis is found and seen


def draw_nullclines(canvas: Canvas, layer: Layer) -> None:
    """Of the uniform state, at which a delayed variable equals the present one."""
    model = canvas.material.model.with_parameters(layer.parameters, Source()).for_analysis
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
        axes.plot(
            *state[order],
            "ko",
            markerfacecolor=face,
            label=f"{'stable' if is_stable else 'unstable'} equilibrium",
        )
    axes.set(
        xlim=across[[0, -1]],
        ylim=up[[0, -1]],
        xlabel=name_in(model, shown[0]),
        ylabel=name_in(model, shown[1]),
    )


def draw_branches(canvas: Canvas, layer: Layer) -> None:
    """Against a parameter, with the measures of a run if there is one. In space, only the equilibria are followed."""
    axes, grid, summary = canvas.axes, None, None
    model, near = canvas.material.model.with_parameters(layer.parameters, Source()), layer.near
    over = {name: axis_values(axis) for name, axis in layer.over.items()}
    if layer.run:
        summary = summary_of(canvas, layer)
        setup, axis = setup_of(summary), summary[summary["regime"].dims[0]]
        fixed = {str(name): float(value) for name, value in summary.coords.items() if not value.ndim}
        model, near = model_of(summary).with_parameters(fixed, Source()), near or setup["near"]
        grid = Space.model_validate(setup["space"]).grid if "space" in setup and model.moves else None
        model = model.on_axes(len(grid.axes) if grid else 1)
        over = over or {str(axis.name): axis.values}
        canvas.note_settings(summary["regime"])
    ((parameter, places),) = over.items()
    table = branches(model, parameter, [float(places.min()), float(places.max())], near)
    if grid:
        table = _in_space(table, model, parameter, grid)

    formulas = layer.show or default_show(layer, model)
    for formula in formulas:
        colour, of = canvas.next_style(layer)["color"], f" of {typeset(formula)}" * (len(formulas) > 1)
        heights, measures, name = _shown(canvas, table, model, parameter, formula)
        plot_branches(axes, table, heights, colour, of)
        if summary is not None:
            _add_simulated(canvas, summary, measures, f"simulated{of}", colour if of else RED)
        canvas.name_height(layer, name, typeset(formula))
    axes.set(xlabel=name_in(model, parameter), xscale="log" if is_logarithmic(places) else "linear")


def _add_simulated(canvas: Canvas, summary: xr.Dataset, measures: list[str], name: str, colour: str) -> None:
    for measure in measures:
        points = summary[["regime"]].assign(shown_=measured(summary, measure, canvas.material.values))
        panels.measured(canvas.axes, points, "shown_", name, color=colour, linestyle="")


def _shown(
    canvas: Canvas, table: pd.DataFrame, model: Model, parameter: str, formula: str
) -> tuple[list[Any], list[str], str]:
    """The heights of the branches, the same as formulas of a run's measures, and their name."""
    if spelt_out(formula) in map(spelt_out, model.variables):
        name = declared(formula, model.variables)
        return extremes(table, name), [f"{name}_max", f"{name}_min"], name_in(model, name)
    names = branch_names(model)
    known = {**canvas.material.values, **model.values({parameter: table["value"].to_numpy()})}
    known |= {name: table[name].to_numpy() for name in names}
    heights = [
        np.asarray(evaluate(parse(formula, known), {name: np.asarray(each) for name, each in known.items()}))
    ]
    measures = (
        [] if "multiplier" in formula else [re.sub(r"\bperiod\b", f"{model.variables[0]}_period", formula)]
    )
    meaning, _, variable = names.get(formula, "").partition(" of ")
    is_of_variable = variable in model.variables
    return (
        heights,
        measures,
        f"{meaning} of {math(variable)}" if is_of_variable else names.get(formula) or typeset(formula),
    )


def _in_space(table: pd.DataFrame, model: Model, parameter: str, grid: Grid) -> pd.DataFrame:
    """The equilibria, with their stability against every mode of the domain."""
    table = table[table["kind"] == "equilibrium"].reset_index(drop=True)
    states = table[[f"{name}_max" for name in model.variables]].to_numpy()
    growth = [
        _growth(model, state, model.values({parameter: value}), grid)
        for state, value in zip(states, table["value"], strict=True)
    ]
    return table.assign(stable=np.array(growth) < 0, bifurcation="")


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
        return dispersion.fastest_mode(grid)[1]
    return float(dispersion.growth(np.zeros(1))[0])
