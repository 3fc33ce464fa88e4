"""Quantities that follow from a stored run and the model inside it."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.measures.notes import setup_of
from herbivory.model.formula import POSITIONS, Call, Node, Past, evaluate, moves
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.parser import parse


def derived(run: xr.Dataset, formula: str, constants: Mapping[str, Any] | None = None) -> xr.DataArray:
    """Evaluate a formula along a run.

    Args:
        run: Trajectories, as `simulate` returns them.
        formula: Of the model's variables, parameters and definitions, t and x. A delayed term such as N(t - tau)
            is NaN until the run has been kept for as long as the delay.
        constants: Further names that the formula may use.

    Returns:
        A DataArray over the run's dimensions.

    Example:
        >>> import herbivory as hb
        >>> run = hb.simulate("sun2014", time={"end": 10})
        >>> round(float(derived(run, "m*I*H")[0]), 6)
        1.4
    """
    model = model_of(run)
    tree = formula_of_state(model, formula, constants or {}, stored_outputs=True)
    template = run[model.variables[0]]
    known = {**(constants or {}), **parameters_of(run), "t": run["time"]}
    known |= {str(name): run[name] for name in (*run.coords, *model.results) if name in run.variables}

    def value(node: Node) -> Any:
        if isinstance(node, Past):
            return _earlier(run[node.variable], value(node.delay))
        if isinstance(node, Call):
            arguments = {str(place): value(argument) for place, argument in enumerate(node.args)}
            return evaluate(Call(node.name, tuple(arguments)), arguments)
        return evaluate(node, known)

    found = xr.DataArray(value(tree)).broadcast_like(template).transpose(*template.dims)
    return xr.DataArray(found.values, template.coords, template.dims)


def formula_of_state(
    model: Model, formula: str, constants: Collection[str], *, stored_outputs: bool = False
) -> Node:
    """With the model's definitions written out."""
    delayable = [*model.written, *(model.file.tables or ())]
    known = [*delayable, *model.file.parameters, "t", *POSITIONS, *constants]
    tree = model.expanded(parse(formula, known, delayable=delayable), stored_outputs=stored_outputs)
    if moves(tree):
        raise InputError(
            f"'{formula}' has a space derivative or a convolution, which a run does not keep. Name it under `outputs`."
        )
    return tree


def model_of(result: xr.Dataset) -> Model:
    return load_model(setup_of(result)["model"])


def parameters_of(result: xr.Dataset) -> dict[str, Any]:
    """Each parameter at every point of a run or a summary."""
    model = model_of(result)
    values = {name: result[name] for name in model.file.parameters if name in result.coords}
    for name, formula in model.formulas.items():
        values.setdefault(name, evaluate(formula, values))
    return values


def _earlier(values: xr.DataArray, delay: Any) -> xr.DataArray:
    from scipy.interpolate import CubicSpline

    time = values["time"].values

    def shifted(series: Array, lag: Array) -> Array:
        return np.asarray(CubicSpline(time, series, extrapolate=False)(time - lag))

    return xr.apply_ufunc(
        shifted,
        values,
        delay + xr.zeros_like(values["time"]),
        input_core_dims=[["time"], ["time"]],
        output_core_dims=[["time"]],
        vectorize=True,
    )
