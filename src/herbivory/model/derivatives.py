"""A model's rates and their exact derivatives at a uniform, constant state.

Equilibria, characteristic roots and normal forms are all computed from these. The numbers come from numpy
code that `derivative_code.py` writes once for each model. This module fetches that code from the cache, calls
it, and arranges its results in arrays.

A state has the variables on its last axis. Its leading axes, if any, are points, and the arrays of parameter
values must broadcast against them. The delays are numbered from 1 in the order of `Model.delays`, and delay 0
is the present.

The *degree* of a derivative says how many times the rates are differentiated by the state. The word *order*
is kept for space derivatives.
"""

import itertools
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.io.codecache import load_generated, sources
from herbivory.model.model import Model, Values

# The degrees of the derivatives that are generated together. Only normal forms need the higher ones, which
# take longer to write.
_LOW_DEGREES, _HIGH_DEGREES = (0, 1), (2, 3)

# The modules that this process has loaded, by the model's structure and the degrees.
_LOADED: dict[tuple[str, tuple[int, ...]], ModuleType] = {}


def rates(model: Model, state: Array, values: Values, t: Any = 0.0, x: Any = 0.0, y: Any = 0.0) -> Array:
    """Return the time derivative of each variable, if the state is the same everywhere and at all past times.

    Args:
        model: The model.
        state: Indexed [..., variable].
        values: What `model.values` returns.
        t: The time at which coefficients that vary are taken.
        x: The position at which they are taken.
        y: The second coordinate of that position.

    Returns:
        An array of the same shape as the state.
    """
    result = np.zeros(state.shape)
    for (equation,), value in _nonzero_derivatives(model, 0, state, values, t, x, y).items():
        result[..., equation] = value
    return result


def jacobians(model: Model, state: Array, values: Values, t: Any = 0.0, x: Any = 0.0, y: Any = 0.0) -> Array:
    """Return the first derivatives of the rates. The arguments are those of `rates`.

    Returns:
        An array indexed [..., delay, order, equation, variable]. It holds the derivative of the equation's
        rate by the space derivative of that order of the variable at that delay.
    """
    size = state.shape[-1]
    result = np.zeros((*state.shape[:-1], 1 + len(model.delays), 1 + model.movement_order, size, size))
    derivatives = _nonzero_derivatives(model, 1, state, values, t, x, y)
    for (equation, (delay, order, variable)), value in derivatives.items():
        result[..., delay, order, equation, variable] = value
    return result


def multilinear(model: Model, state: Array, values: Values, *directions: Array) -> Array:
    """Apply the second or the third derivative of the rates to two or three uniform perturbations.

    These are the multilinear forms B(u, v) and C(u, v, w) of the Taylor series of the rates (Kuznetsov 2004,
    "Elements of Applied Bifurcation Theory").

    Args:
        model: The model.
        state: One state, indexed [variable].
        values: The parameter values of one point.
        *directions: The perturbations, each indexed [delay, variable]. They may be complex.

    Returns:
        A complex array indexed [equation].
    """
    result = np.zeros(len(state), complex)
    derivatives = _nonzero_derivatives(model, len(directions), state, values, t=0.0, x=0.0, y=0.0)
    for (equation, *inputs), value in derivatives.items():
        # A mixed derivative is listed once, but the sum has a term for each permutation of its inputs.
        for ordering in sorted(set(itertools.permutations(inputs))):
            factors = [
                direction[delay, variable]
                for direction, (delay, _, variable) in zip(directions, ordering, strict=True)
            ]
            result[equation] += value * np.prod(factors)
    return result


def parameters_in_rates(model: Model) -> list[str]:
    """Return the parameters on which `rates` depends. A delay or a coefficient of diffusion is not one."""
    return list(_generated_module(model, degree=0).IN_RATES)


def _nonzero_derivatives(
    model: Model, degree: int, state: Array, values: Values, t: Any, x: Any, y: Any
) -> dict[Any, Any]:
    """Call the generated code. `derivative_code.write_derivatives` describes what it returns."""
    model.check_kernels(values)
    function = getattr(_generated_module(model, degree), f"degree_{degree}")
    variables_first = state.transpose(-1, *range(state.ndim - 1))
    with np.errstate(all="ignore"):
        return dict(function(np.asarray(t), np.asarray(x), np.asarray(y), variables_first, values))


def _generated_module(model: Model, degree: int) -> ModuleType:
    """Return the module that has the derivatives of this degree, and write it first if it is not cached."""
    degrees = _LOW_DEGREES if degree in _LOW_DEGREES else _HIGH_DEGREES

    def write() -> str:
        # This imports sympy, which is slow, so it waits until code has to be written.
        from herbivory.model.derivative_code import write_derivatives

        return write_derivatives(model, degrees)

    key = (model.structure, degrees)
    if key not in _LOADED:
        _LOADED[key] = load_generated("derivatives", [key, sources(Path(__file__).parent)], write)
    return _LOADED[key]
