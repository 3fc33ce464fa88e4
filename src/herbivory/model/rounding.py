"""Tell how much of a formula's value is due to rounding.

`value_and_rounding` gives an upper bound for many states at once. Each operation adds a relative error of one
rounding, and passes on the errors of its arguments by its partial derivatives. This is a running error
analysis (Higham 2002, "Accuracy and Stability of Numerical Algorithms"). The bound may be far too large, so
`precise_value` then settles a single case, by computing with hundreds of digits.

Both take a formula without delays, space derivatives or convolutions.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from herbivory.model.cancellation import without_cancellation
from herbivory.model.differentiation import partial_derivatives
from herbivory.model.formula import CHOICE, LOOKUP, Call, Node, evaluate
from herbivory.model.functions import Function, find_function

_EPSILON = np.finfo(float).eps
# So many digits hold the square of the smallest density beside a term of 1.
_DIGITS = 650


def value_and_rounding(node: Node, values: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the value of a formula, and a bound on its rounding error. The values may be arrays."""
    if not isinstance(node, Call) or node.name == LOOKUP:
        return evaluate(node, values), 0.0
    call = without_cancellation(node)
    results = [value_and_rounding(arg, values) for arg in call.args]
    arguments = {str(place): value for place, (value, _) in enumerate(results)}
    errors = [error for _, error in results]
    if call.name == CHOICE:
        condition, first, second = arguments.values()
        return np.where(condition > 0, first, second), np.where(condition > 0, errors[1], errors[2])

    function = find_function(call.name)
    assert function is not None
    assert function.evaluate is not None
    with np.errstate(all="ignore"):
        value = function.evaluate(*arguments.values())
        rounding = _EPSILON * np.abs(value)
        for derivative, arg, error in zip(_derivatives(function), call.args, errors, strict=True):
            if isinstance(arg, Call):
                # An exact argument adds nothing, even where the derivative by it is undefined.
                rounding = rounding + np.fmax(np.abs(evaluate(derivative, arguments)) * error, 0.0)
    return value, rounding


@functools.cache
def _derivatives(function: Function) -> list[Node]:
    """Return the partial derivatives of a function, whose arguments are named by their places."""
    return partial_derivatives(function, [str(place) for place in range(len(function.arguments))])


def precise_value(node: Node, values: Mapping[str, Any]) -> float:
    """Return the value of a formula as if there were no rounding, or NaN if it is undefined."""
    # This is slow to import, and few runs get here.
    import mpmath

    context = mpmath.MPContext()
    context.dps = _DIGITS
    operations = {
        "+": context.fadd,
        "-": context.fsub,
        "*": context.fmul,
        "/": context.fdiv,
        "^": context.power,
        "negative": context.fneg,
        "abs": context.fabs,
        "min": min,
        "max": max,
        "mod": context.fmod,
        "log2": lambda a: context.log(a, 2),
    }

    def compute(part: Node) -> Any:
        if not isinstance(part, Call) or part.name == LOOKUP:
            return context.mpf(float(evaluate(part, values)))
        if part.name == CHOICE:
            condition, first, second = part.args
            return compute(first if value_and_rounding(condition, values)[0] > 0 else second)
        function = find_function(part.name)
        assert function is not None
        arguments = [compute(arg) for arg in part.args]
        operation = operations.get(function.name) or getattr(context, function.name, None)
        if operation is None:
            return context.mpf(float(evaluate(Call(part.name, tuple(map(float, arguments))), {})))
        return operation(*arguments)

    try:
        return float(compute(node))
    except (ArithmeticError, TypeError, ValueError):
        # A value has turned complex, or has been divided by zero.
        return np.nan
