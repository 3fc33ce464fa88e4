"""The panels that show a run: series, field, orbit, measure and map."""

import contextlib
from typing import Any

import xarray as xr
from matplotlib.ticker import MaxNLocator

from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.errors import InputError
from herbivory.measures.derived import formula_of_state, model_of, parameters_of
from herbivory.measures.notes import setup_of
from herbivory.model.formula import POSITIONS, at_rest, evaluate
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.requests import default_show
from herbivory.papers.figures.schema import Layer
from herbivory.papers.quantities import simulated
from herbivory.papers.quantities.selection import select
from herbivory.plotting import panels
from herbivory.plotting.labels import label, math, typeset, with_units
from herbivory.plotting.replicates import band, typical
from herbivory.plotting.snapshots import snapshot
from herbivory.plotting.style import RED
from herbivory.sweeps.axes import is_logarithmic

_SERIES_WIDTH, _ORBIT_WIDTH = 0.9, 0.6  # points
_TICKS_IN_3D = 4
_ZOOM_IN_3D = 0.78  # leaves room for the labels


def draw_series(canvas: Canvas, layer: Layer) -> None:
    """Against time, as the mean over space. At one time, against space."""
    axes = canvas.axes_for(layer)
    for formula in _formulas(canvas, layer):
        values = _shown(canvas, layer, formula)
        name = _name(values, formula)
        is_mean = "time" in values.dims and bool(_positions(canvas, layer, values))
        values = _mean_over_space(canvas, layer, values)
        height = with_units(f"spatial mean of {typeset(formula)}", values) if is_mean else name
        canvas.name_height(layer, height, typeset(formula))

        across = "time" if "time" in values.dims else _positions(canvas, layer, values)[0]
        middle = typical(values)
        for place, entry in canvas.members(layer, middle, across, name):
            draw, style = panels.series if across == "time" else panels.curve, canvas.next_style(layer)
            draw(axes, middle.isel(place), entry, linewidth=_SERIES_WIDTH, **style)
            band(axes, values.isel(place), style["color"])


def draw_field(canvas: Canvas, layer: Layer) -> None:
    (formula,) = _formulas(canvas, layer)
    values = _shown(canvas, layer, formula)
    if "time" not in values.dims:
        image = snapshot(canvas.axes, values if layer.contours is None else values > layer.contours)
    elif layer.contours is None:
        image = panels.field(canvas.axes, values, bar=False)
    else:
        image = panels.contours(canvas.axes, values, layer.contours)
    canvas.images.append(image)
    canvas.colour_label = _name(values, formula)
    canvas.note_settings(values)


def draw_orbit(canvas: Canvas, layer: Layer) -> None:
    """With the equilibrium if there is one to choose, and with the start if the run is kept from there."""
    axes, formulas = canvas.axes, _formulas(canvas, layer)
    sides = [_mean_over_space(canvas, layer, _shown(canvas, layer, formula)) for formula in formulas]
    for place, entry in canvas.members(layer.model_copy(update={"show": formulas[:1]}), sides[0], "time", ""):
        path = [side.isel(place) for side in sides]
        style = canvas.next_style(layer) | ({} if layer.dashes else {"linestyle": "-"})
        axes.plot(*path, label=entry, linewidth=_ORBIT_WIDTH, **style)
        start = [side[:1] for side in path]
        if start[0]["time"] == 0 and all(side.notnull() for side in start):
            axes.plot(*start, "o", color=RED, label="start")
        with contextlib.suppress(InputError):
            axes.plot(
                *_equilibrium(canvas, layer, formulas, path[0]), "k+", markersize=6, label="equilibrium"
            )

    for letter, side, formula in zip("xyz", sides, formulas, strict=False):
        axes.set(**{f"{letter}label": _name(side, formula)})
    if len(sides) == 2:
        axes.set_xmargin(0.05)
        return
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(_TICKS_IN_3D))
        axis.set_pane_color("white")
    axes.tick_params(pad=0)
    axes.set_box_aspect(None, zoom=_ZOOM_IN_3D)


def draw_measure(canvas: Canvas, layer: Layer) -> None:
    """Against the varied parameter with the most values."""
    axes, summary = canvas.axes_for(layer), summary_of(canvas, layer)
    regimes = typical(summary[["regime"]])
    across = str(max(regimes.dims, key=summary.sizes.__getitem__))
    if is_logarithmic(summary[across].values):
        axes.set_xscale("log")
    for formula in _formulas(canvas, layer):
        values = simulated.measured(summary, formula, canvas.material.values)
        name = _measure_name(summary, values, formula)
        canvas.name_height(layer, name, name)
        middle = typical(values)
        for place, entry in canvas.members(layer, middle, across, name):
            index, style = canvas.curves, canvas.next_style(layer)
            panels.measured(axes, regimes.assign(shown_=middle).isel(place), "shown_", entry, index, **style)
            band(axes, values.isel(place), style["color"])
        panels.say_if_empty(axes, values)


def draw_map(canvas: Canvas, layer: Layer) -> None:
    summary, (formula,) = summary_of(canvas, layer), _formulas(canvas, layer)
    values = typical(simulated.measured(summary, formula, canvas.material.values))
    canvas.images.append(panels.parameter_map(canvas.axes, values))
    canvas.colour_label = _measure_name(summary, values, formula)
    canvas.note_settings(values)
    panels.say_if_empty(canvas.axes, values)


def summary_of(canvas: Canvas, layer: Layer) -> xr.Dataset:
    return select(canvas.material.results[f"summaries/{layer.run}"], layer.at)


def _formulas(canvas: Canvas, layer: Layer) -> list[str]:
    results = canvas.material.results
    stored = results[f"runs/{layer.run}" if f"runs/{layer.run}" in results else f"summaries/{layer.run}"]
    return layer.show or default_show(layer, model_of(stored))


def _shown(canvas: Canvas, layer: Layer, formula: str) -> xr.DataArray:
    material = canvas.material
    return simulated.shown(material.results[f"runs/{layer.run}"], formula, layer.at, material.values)


def _positions(canvas: Canvas, layer: Layer, values: xr.DataArray) -> list[str]:
    model = model_of(canvas.material.results[f"runs/{layer.run}"])
    return [name for name in POSITIONS if name in values.dims and not model.declares(name)]


def _mean_over_space(canvas: Canvas, layer: Layer, values: xr.DataArray) -> xr.DataArray:
    return (
        values.mean(_positions(canvas, layer, values), keep_attrs=True) if "time" in values.dims else values
    )


def _name(values: xr.DataArray, formula: str) -> str:
    return label(values) if values.name else typeset(formula)


def _measure_name(summary: xr.Dataset, values: xr.DataArray, formula: str) -> str:
    parts = simulated.measure_and_variable(summary, values.name)
    return with_units(f"{parts[0]} of {math(parts[1])}", values) if parts else typeset(formula)


def _equilibrium(canvas: Canvas, layer: Layer, formulas: list[str], point: xr.DataArray) -> list[list[Any]]:
    """The formulas at the equilibrium of this point of the run."""
    run = canvas.material.results[f"runs/{layer.run}"]
    run = run.sel({dim: point[dim] for dim in run.dims if dim in setup_of(run)["vary"]})
    model = model_of(run)
    parameters = model.values({name: float(value) for name, value in parameters_of(run).items()})
    state = choose_equilibrium(model, parameters, setup_of(run)["near"])
    known = {**dict.fromkeys(("t", *POSITIONS), float("nan")), **canvas.material.values, **parameters}
    known |= dict(zip(model.variables, state, strict=True))
    return [[float(evaluate(at_rest(formula_of_state(model, text, known)), known))] for text in formulas]
