"""The kinds of panel that show the summary of a run: `measure` and `map`.

Both show formulas of the measures, such as N_period/tau, over the parameters that the run varies: `measure`
as curves against one of them, and `map` as colours over two. The records of the two kinds are at the end.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from herbivory.model.model import Model
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.panel_kind import RUN_KEYS, STYLE_KEYS, Checker, PanelKind
from herbivory.papers.quantities.kinds.runs import evaluate_measures, split_measure_name
from herbivory.plotting import panels
from herbivory.plotting.images import draw_parameter_map
from herbivory.plotting.labels import add_units, typeset_formula, typeset_name
from herbivory.plotting.replicates import draw_band, typical_replicate
from herbivory.sweeps.axes import is_logarithmic

if TYPE_CHECKING:
    from herbivory.papers.figures.schema import Layer

# The values of a formula join a summary under this name, which no measure has.
_FORMULA_KEY = "shown_"


# What the two kinds have in common.


def _first_amplitude(model: Model) -> list[str]:
    return [f"{model.own_variables[0]}_amplitude"]


def _label_measure(summary: xr.Dataset, values: xr.DataArray, formula: str) -> str:
    """Return words such as "period of $N$" if the formula is just a measure, or else the formula itself."""
    measure_and_variable = split_measure_name(summary, values.name)
    if not measure_and_variable:
        return typeset_formula(formula)
    measure, variable = measure_and_variable
    return add_units(f"{measure} of {typeset_name(variable)}", values)


# The kind `measure`.


def _check_measure(checker: Checker, layer: Layer) -> set[str]:
    if not checker.varied_parameters(layer):
        raise checker.wrong_axes(layer, "a run that varies a parameter")
    return checker.check_run_formulas(layer)


def _draw_measure(canvas: Canvas, layer: Layer) -> None:
    """Draw each formula against the varied parameter that has the most values. Others give several curves."""
    axes = canvas.axes_for(layer)
    summary = canvas.summary(layer)
    regimes = typical_replicate(summary[["regime"]])["regime"]
    across = str(max(regimes.dims, key=lambda dim: summary.sizes[dim]))
    if is_logarithmic(summary[across].values):
        axes.set_xscale("log")

    for formula in canvas.formulas(layer):
        values = evaluate_measures(summary, formula, canvas.material.values)
        name = _label_measure(summary, values, formula)
        canvas.add_y_label(layer, name)
        typical = typical_replicate(values)
        for selection, entry in canvas.split_into_curves(layer, typical, across, name):
            index = canvas.curve_count  # The marker is chosen by the same number as the style.
            style = canvas.next_style(layer)
            draw_simulated_points(
                axes, typical.isel(selection), regimes.isel(selection), entry, index=index, **style
            )
            draw_band(axes, values.isel(selection), style["color"])
        panels.say_if_empty(axes, values)


def draw_simulated_points(
    axes: Any, values: xr.DataArray, regimes: xr.DataArray, name: str, **style: Any
) -> None:
    """Draw a formula of the measures against one parameter, with hollow points where it has not settled.

    Args:
        axes: The matplotlib axes to draw on.
        values: The formula's value at each point.
        regimes: The regime at each point.
        name: The entry in the legend.
        **style: Keywords for `herbivory.plotting.panels.measured`.
    """
    points = regimes.to_dataset(name="regime").assign({_FORMULA_KEY: values})
    panels.measured(axes, points, _FORMULA_KEY, name, **style)


# The kind `map`.


def _check_map(checker: Checker, layer: Layer) -> set[str]:
    if len(checker.varied_parameters(layer)) != 2:
        raise checker.wrong_axes(layer, "exactly two varied parameters")
    return checker.check_run_formulas(layer)


def _draw_map(canvas: Canvas, layer: Layer) -> None:
    """Draw one formula as colours over the two varied parameters."""
    summary = canvas.summary(layer)
    (formula,) = canvas.formulas(layer)
    values = typical_replicate(evaluate_measures(summary, formula, canvas.material.values))
    image = draw_parameter_map(canvas.axes, values)
    canvas.add_image(image, _label_measure(summary, values, formula))
    canvas.add_settings(values)
    panels.say_if_empty(canvas.axes, values)


KINDS = (
    PanelKind(
        name="measure",
        keys=RUN_KEYS | STYLE_KEYS | {"side"},
        reads="summaries",
        default_show=_first_amplitude,
        check=_check_measure,
        draw=_draw_measure,
    ),
    PanelKind(
        name="map",
        keys=RUN_KEYS,
        reads="summaries",
        default_show=_first_amplitude,
        shows_one_formula=True,
        check=_check_map,
        draw=_draw_map,
    ),
)
