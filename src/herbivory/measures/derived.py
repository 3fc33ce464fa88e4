"""Evaluate formulas along a stored run, and recover the model and the parameters that made it.

Every result holds its whole set-up, with the model, in its attribute `setup`. So a paper can show a flux such
as m*I*H, or any definition of the model, without another simulation.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.measures.solver_notes import setup_of
from herbivory.model.formula import POSITIONS, Call, Node, Past, evaluate, moves
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.parser import parse

_DELAY_AT_LISTED_TIMES = (
    "has a delay, but the run keeps only the times of time.at, which may be too far apart to interpolate "
    "between. Name the formula under the model's `outputs`, or use time.sample."
)


def derived(run: xr.Dataset, formula: str, constants: Mapping[str, Any] | None = None) -> xr.DataArray:
    """Evaluate a formula along a run.

    Args:
        run: Trajectories, as `simulate` returns them.
        formula: A formula of the model's variables, parameters and definitions, t and x. A delayed term such
            as N(t - tau) is interpolated between the samples. It is NaN where t - tau lies before the
            first sample, and is refused if the run has `time.at`.
        constants: Further names that the formula may use.

    Returns:
        A DataArray over the run's dimensions.

    Example:
        >>> import herbivory as hb
        >>> run = hb.simulate("sun2014", time={"end": 10})
        >>> round(float(derived(run, "m*I*H")[0]), 6)
        1.4
    """
    constants = constants or {}
    model = model_of(run)
    tree = formula_of_state(model, formula, constants, stored_outputs=True)
    known = {**constants, **parameters_of(run), "t": run["time"]}
    known |= {str(name): run[name] for name in (*run.coords, *model.results) if name in run.variables}
    has_listed_times = "at" in setup_of(run).get("time", {})

    def value_of(node: Node) -> Any:
        if isinstance(node, Past):
            if has_listed_times:
                raise InputError(f"'{formula}' {_DELAY_AT_LISTED_TIMES}")
            return _delayed(run[node.variable], value_of(node.delay))
        if isinstance(node, Call):
            # An argument may hold a delayed term, so each is evaluated here and passed on under a name.
            arguments = {str(place): value_of(argument) for place, argument in enumerate(node.args)}
            return evaluate(Call(node.name, tuple(arguments)), arguments)
        return evaluate(node, known)

    template = run[model.variables[0]]
    values = xr.DataArray(value_of(tree)).broadcast_like(template).transpose(*template.dims)
    return xr.DataArray(values.values, template.coords, template.dims)


def formula_of_state(
    model: Model, formula: str, constants: Collection[str], *, stored_outputs: bool = False
) -> Node:
    """Parse a formula of a model's state, and write out the model's definitions in it.

    Args:
        model: The model whose names the formula uses.
        formula: The text of the formula.
        constants: Further names that it may use.
        stored_outputs: Whether the model's outputs stay as names, because a run holds their values.

    Raises:
        InputError: The formula has a mistake, a space derivative or a convolution.
    """
    delayable = [*model.written, *(model.file.tables or ())]
    known = [*delayable, *model.file.parameters, "t", *POSITIONS, *constants]
    tree = model.expanded(parse(formula, known, delayable=delayable), stored_outputs=stored_outputs)
    if moves(tree):
        raise InputError(
            f"'{formula}' has a space derivative or a convolution, which a run does not keep. "
            "Name it under `outputs`."
        )
    return tree


def model_of(result: xr.Dataset) -> Model:
    """Return the model that gave a run or a summary, with the parameters that were fixed for it."""
    return load_model(setup_of(result)["model"])


def parameters_of(result: xr.Dataset) -> dict[str, Any]:
    """Return each parameter of a run or a summary: a number, or a DataArray if it depends on the axes."""
    model = model_of(result)
    values = {name: result[name] for name in model.file.parameters if name in result.coords}
    for name, formula in model.formulas.items():
        values.setdefault(name, evaluate(formula, values))
    return values


def _delayed(values: xr.DataArray, delay: Any) -> xr.DataArray:
    """Return the values a delay earlier, by a cubic spline. They are NaN before the first sample."""
    from scipy.interpolate import CubicSpline

    time = values["time"].values

    def shift(series: Array, delays: Array) -> Array:
        if len(time) == 1:  # There is nothing to interpolate between.
            return np.where(delays == 0, series, np.nan)
        spline = CubicSpline(time, series, extrapolate=False)
        return np.asarray(spline(time - delays))

    delay_at_each_time = delay + xr.zeros_like(values["time"])
    return xr.apply_ufunc(
        shift,
        values,
        delay_at_each_time,
        input_core_dims=[["time"], ["time"]],
        output_core_dims=[["time"]],
        vectorize=True,
    )
