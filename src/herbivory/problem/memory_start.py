"""The initial value of a memory, which is an `average` or a `gamma_delay` in a model's formulas.

A memory of a formula f is a weighted mean of its past, so at t = 0 it is the integral of w(s) f(s) over the
history, s < 0. For an average over a window, w is constant within the window. A gamma delay is a chain of
*stages* with a common rate r. For its k-th stage, w is the gamma density of shape k, which is
r (-r s)^(k-1) exp(r s) / (k-1)!. The integral is taken by adaptive Gauss-Kronrod quadrature. From t = 0 on,
the solver carries each window and each stage as a variable of its own.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import POSITIONS, Call, Node, Past, at_rest, evaluate, names, substituted, walk
from herbivory.model.memories import Stage, Window
from herbivory.model.model import Model, Values

_RELATIVE_TOLERANCE = 1e-11
# The quadrature starts from this many pieces, so that it notices a brief event in the history.
_FIRST_PIECES = 64
# Beyond an age of (45 + 3 k)/r, the gamma density of shape k and rate r has fallen below rounding.
_TAIL_AGE, _TAIL_AGE_PER_SHAPE = 45, 3

# A function that gives the value of a variable at a time before the start.
History = Callable[[str, Any], Array]


def integrate_history(memory: Window | Stage, history: History, values: Values) -> Array:
    """Return the initial value of a memory in every cell of one point.

    Args:
        memory: The window of an average, or one stage of a gamma delay.
        history: Gives the state of that point before t = 0.
        values: The parameters of that point, and in space the positions of the cells.
    """
    # Importing scipy's integrators is slow, and few runs need them.
    from scipy.integrate import quad_vec

    if isinstance(memory, Window):
        earliest = -float(evaluate(memory.oldest, values))
        latest = -float(evaluate(memory.newest, values))

        def integrand(time: float) -> Any:
            return evaluate_in_past(memory.formula, history, values, time) / (latest - earliest)

    else:
        rate, shape = float(evaluate(memory.rate, values)), memory.shape
        earliest = -(_TAIL_AGE + _TAIL_AGE_PER_SHAPE * shape) / rate
        latest = 0.0

        def integrand(time: float) -> Any:
            scaled_age = -rate * time
            log_density = (shape - 1) * math.log(scaled_age) - scaled_age - math.lgamma(shape)
            return evaluate_in_past(memory.formula, history, values, time) * rate * math.exp(log_density)

    cuts = np.linspace(earliest, latest, _FIRST_PIECES + 1)[1:-1]
    integral, _ = quad_vec(integrand, earliest, latest, epsrel=_RELATIVE_TOLERANCE, norm="max", points=cuts)
    return np.asarray(integral)


def evaluate_in_past(formula: Node, history: History, values: Values, time: Any) -> Any:
    """Evaluate a formula at a time before the start, taking its variables from the history."""
    if isinstance(formula, Past):
        return history(formula.variable, time - evaluate(formula.delay, values))
    if isinstance(formula, Call):
        # The arguments are evaluated first, and the function is then applied to placeholders for them.
        arguments = {}
        for place, argument in enumerate(formula.args):
            arguments[str(place)] = evaluate_in_past(argument, history, values, time)
        return evaluate(Call(formula.name, tuple(arguments)), arguments)

    if isinstance(formula, str) and formula != "t" and formula not in values:
        return history(formula, time)
    return evaluate(formula, {**values, "t": time})


def memories_at_end(model: Model, side: str, values: Values) -> dict[str, Any]:
    """Return the value of each memory at a fixed end, where the variables never change.

    Args:
        model: The model.
        side: The name of the end. The value of a variable N there is called "<side> N", in both mappings.
        values: The parameters, and the variables at that end.

    Returns:
        The values. That of a memory whose formula uses the time or the position is NaN.
    """
    at_end = {variable: f"{side} {variable}" for variable in model.variables}
    known = {**dict.fromkeys(("t", *POSITIONS), np.nan), **values}
    return {
        at_end[name]: evaluate(substituted(at_rest(memory.formula), at_end), known)
        for name, memory in model.memories.items()
        if isinstance(memory, Window | Stage)
    }


def changes_before_the_start(formula: Node, variables_with_history: set[str]) -> bool:
    """Tell whether a formula varies for t < 0. If it does not, its memory starts at its constant value."""
    delayed_variables = {part.variable for part in walk(formula) if isinstance(part, Past)}
    used = names(formula) | delayed_variables
    return "t" in used or not used.isdisjoint(variables_with_history)
