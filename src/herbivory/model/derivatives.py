"""A model's rates and their derivatives at a uniform, constant state.

A state has the variables on its last axis. Leading axes, shared with the parameter values, are points.
"""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.io.codecache import load_generated, sources
from herbivory.model.model import Model, Values

_LOADED: dict[tuple[str, tuple[int, ...]], Any] = {}


def rates(model: Model, state: Array, values: Values, t: Any = 0.0, x: Any = 0.0, y: Any = 0.0) -> Array:
    result = np.zeros(state.shape)
    for (equation,), value in _entries(model, 0, state, values, t, x, y).items():
        result[..., equation] = value
    return result


def jacobians(model: Model, state: Array, values: Values, t: Any = 0.0, x: Any = 0.0, y: Any = 0.0) -> Array:
    """Indexed [..., delay, order of the space derivative, equation, variable]; delay 0 is the present."""
    size = state.shape[-1]
    result = np.zeros((*state.shape[:-1], 1 + len(model.delays), 1 + model.movement_order, size, size))
    for (equation, (delay, order, variable)), value in _entries(model, 1, state, values, t, x, y).items():
        result[..., delay, order, equation, variable] = value
    return result


def multilinear(model: Model, state: Array, values: Values, *directions: Array) -> Array:
    """The second or third derivative of the rates along directions indexed [delay, variable]."""
    result = np.zeros(len(state), complex)
    for (equation, *slots), value in _entries(model, len(directions), state, values, 0.0, 0.0, 0.0).items():
        for ordering in sorted(set(itertools.permutations(slots))):
            factors = [
                d[delay, variable] for d, (delay, _, variable) in zip(directions, ordering, strict=True)
            ]
            result[equation] += value * np.prod(factors)
    return result


def parameters_in_rates(model: Model) -> list[str]:
    """Those on which `rates` depends. A delay is none of them, and nor is a coefficient of diffusion."""
    return list(_generated(model, degree=0).IN_RATES)


def _entries(
    model: Model, degree: int, state: Array, values: Values, t: Any, x: Any, y: Any
) -> dict[Any, Any]:
    model.check_kernels(values)
    function = getattr(_generated(model, degree), f"degree_{degree}")
    by_variable = state.transpose(-1, *range(state.ndim - 1))
    with np.errstate(all="ignore"):
        return dict(function(np.asarray(t), np.asarray(x), np.asarray(y), by_variable, values))


def _generated(model: Model, degree: int) -> Any:
    """The module that has the derivatives of this degree."""
    degrees = (0, 1) if degree < 2 else (2, 3)

    def write() -> str:
        from herbivory.model.differentiate import write_derivatives  # sympy, only if not cached

        return write_derivatives(model, degrees)

    if (key := (model.structure, degrees)) not in _LOADED:
        _LOADED[key] = load_generated("derivatives", [key, sources(Path(__file__).parent)], write)
    return _LOADED[key]
