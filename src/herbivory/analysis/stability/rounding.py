"""Tell true equilibria from those that rounding makes.

Floats can lose a small term beside a huge one, and Newton's method then comes to rest where the exact rates
are far from zero. So each state that it finds is checked in two steps:

1. A running error analysis (Higham 2002, Accuracy and Stability of Numerical Algorithms) bounds the rounding
   error e of the conditions f(u) = 0. To first order, the exact solution is then within |J^-1| (|f| + e) of
   the state, where J is the Jacobian. If that is negligible, the state is certain. This step is quick, and
   settles nearly all states.
2. From any other state, Newton's method is repeated with hundreds of digits. What it finds replaces the
   state, and if it finds nothing, the state is dropped.

The conditions are formulas of the present state and the parameters, which `newton.py` supplies.
"""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.differentiation import partial_derivatives, variation
from herbivory.model.formula import CHOICE, Call, Node, Table, evaluate, names
from herbivory.model.functions import Function, find_function
from herbivory.model.model import Values

_EPSILON = float(np.finfo(float).eps)
# A state is certain if rounding cannot have moved any variable by more than this fraction of itself.
_CERTAIN = 1e-8

# With so many digits, a term of size 1 survives beside the largest float.
_DIGITS = 400
# The Jacobian is shifted by this power of ten of its size, so that it is regular on a line of equilibria too.
_SHIFT_DECADES = -350
# The start is a solution in floats, so a few iterations are enough.
_MOST_ITERATIONS = 12
# The iteration has converged when no variable changes by more than this fraction of itself.
_CONVERGED = 1e-30
# A variable that tends to zero is set to zero when it has fallen to this fraction of its start.
_ZERO = 1e-60
# At a multiple solution the iteration is slow. It is enough that it stays within this fraction of its start.
_STAYED = 1e-6
# A number is read as a fraction with a denominator up to this, if it differs from that fraction by at most so
# many roundings. So 0.3/0.1 is exactly 3, as the user meant.
_LARGEST_DENOMINATOR = 10**6
_ROUNDINGS_TO_A_FRACTION = 2

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
}
# These are the functions that mpmath lacks, or names differently.
_OTHER_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "^": operator.pow,
    "abs": abs,
    "min": min,
    "max": max,
    "mod": operator.mod,
    "heaviside": lambda a: int(a >= 0),
}
# In the formula of a derivative this name has the value 1. No declared name has a space.
_UNIT = "unit change"


def are_certain(
    conditions: Sequence[Node], jacobians: Array, variables: Sequence[str], states: Array, values: Values
) -> Array:
    """Return, for each state, whether the bound on rounding shows that an exact solution is very near it.

    Args:
        conditions: The formulas that are zero at an equilibrium.
        jacobians: Their derivatives, indexed [state, condition, variable].
        variables: The names of the variables.
        states: The states, indexed [state, variable].
        values: For each other name, a number or an array over the states.
    """
    known = {**values, **dict(zip(variables, states.T, strict=True))}
    residual_bounds = np.zeros(states.shape)
    with np.errstate(all="ignore"):
        for index, condition in enumerate(conditions):
            value, error = _evaluate_with_error(condition, known)
            residual_bounds[:, index] = np.abs(value) + error
        sign, log_determinant = np.linalg.slogdet(jacobians)
        is_regular = (sign != 0) & np.isfinite(log_determinant)
        # One singular matrix would make the whole stack fail, so the identity stands in for it.
        inverses = np.linalg.inv(np.where(is_regular[:, None, None], jacobians, np.eye(len(variables))))
        distances = (np.abs(inverses) * residual_bounds[:, None, :]).sum(axis=2)
    # A variable that is zero is measured against the largest one.
    scales = np.where(states == 0, np.abs(states).max(axis=1, keepdims=True), np.abs(states))
    return np.asarray(is_regular & (distances <= _CERTAIN * scales).all(axis=1))


def _evaluate_with_error(node: Node, values: Values) -> tuple[Any, Any]:
    """Return the value of a formula, and a first-order bound on its rounding error."""
    if isinstance(node, Table):
        return node, 0.0
    if not isinstance(node, Call):
        value = evaluate(node, values)
        return value, _EPSILON * np.abs(value)

    args, errors = zip(*(_evaluate_with_error(arg, values) for arg in node.args), strict=True)
    value = evaluate(Call(node.name, args), values)
    if node.name == CHOICE:
        return value, np.where(args[0], errors[1], errors[2])
    error = _EPSILON * np.abs(value)
    function = find_function(node.name)
    if function is not None:
        arguments = dict(zip(function.arguments, args, strict=True))
        for derivative, error_of_argument in zip(_find_derivatives(function), errors, strict=True):
            # An undefined derivative, as that of 0^b by b, passes on no error.
            passed_on = np.abs(evaluate(derivative, arguments)) * error_of_argument
            error = error + np.where(np.isnan(passed_on), 0.0, passed_on)
    return value, error


@functools.cache
def _find_derivatives(function: Function) -> list[Node]:
    return partial_derivatives(function, function.arguments)


def solve_precisely(
    conditions: Sequence[Node], variables: Sequence[str], start: Array, values: Values
) -> Array:
    """Run Newton's method in high precision from one state.

    Args:
        conditions: The formulas that are zero at an equilibrium.
        variables: The names of the variables.
        start: The state that was found in floats.
        values: A single number for each other name.

    Returns:
        The solution, or a row of NaN if there is none nearby.
    """
    context = _get_context()
    known = {name: _read_number(float(value)) for name, value in values.items()} | {_UNIT: context.one}
    known |= {name: context.mpf(float(value)) for name, value in zip(variables, start, strict=True)}
    first_residuals = [_evaluate_precisely(condition, known) for condition in conditions]
    # A formula such as N^2/N is undefined at 0 as it is written, and has a value only as a limit.
    if not any(first_residuals) or any(map(context.isnan, first_residuals)):
        return start

    # A species that is absent stays so. Its derivatives need not exist.
    unknowns = [index for index, residual in enumerate(first_residuals) if start[index] != 0 or residual != 0]
    conditions_to_solve = [conditions[index] for index in unknowns]
    unknown_names = [variables[index] for index in unknowns]
    derivatives = [_differentiate(condition, tuple(unknown_names)) for condition in conditions_to_solve]

    has_converged = False
    for _ in range(_MOST_ITERATIONS):
        step = _compute_precise_step(conditions_to_solve, derivatives, known)
        if step is None:
            return np.full(len(start), np.nan)
        has_converged = True
        for index, name, change in zip(unknowns, unknown_names, step, strict=True):
            known[name] += change
            if abs(known[name]) < _ZERO * abs(start[index]):
                known[name] = context.zero
            has_converged &= abs(change) <= _CONVERGED * (abs(known[name]) or np.abs(start).max())
        if has_converged:
            break

    state = np.array([float(known[name]) for name in variables])
    if has_converged or has_stayed(start, state):
        return state
    return np.full(len(start), np.nan)


def has_stayed(start: Array, solution: Array) -> bool:
    """Return whether a result of `solve_precisely` is the equilibrium from which it started."""
    return bool(np.allclose(solution, start, rtol=_STAYED, atol=_EPSILON * np.abs(start).min()))


@functools.cache
def _get_context() -> Any:
    """Return mpmath's functions with a precision of our own, which leaves that of other users alone."""
    import mpmath  # Few analyses get here, so a run does not wait for this import.

    context = mpmath.mp.clone()
    context.dps = _DIGITS
    return context


@functools.lru_cache(maxsize=1024)
def _differentiate(condition: Node, variables: tuple[str, ...]) -> dict[int, Node]:
    """Return the derivative of a formula by each variable that it uses, under the index of that variable."""
    used = names(condition)
    return {
        index: variation(condition, {name: _UNIT}) for index, name in enumerate(variables) if name in used
    }


def _compute_precise_step(
    conditions: Sequence[Node], derivatives: Sequence[Mapping[int, Node]], known: Values
) -> list[Any] | None:
    """Return the Newton step, or None if it is undefined."""
    context = _get_context()
    residual = context.matrix([_evaluate_precisely(condition, known) for condition in conditions])
    if not any(residual):
        return list(residual)
    jacobian = context.zeros(len(conditions))
    for row, by_variable in enumerate(derivatives):
        for column, derivative in by_variable.items():
            jacobian[row, column] = _evaluate_precisely(derivative, known)
    if not all(map(context.isfinite, [*residual, *jacobian])):
        return None
    shift = context.mnorm(jacobian, 1) * context.mpf(10) ** _SHIFT_DECADES
    if not shift:
        return None
    try:
        return list(context.lu_solve(jacobian - shift * context.eye(len(conditions)), -residual))
    except ZeroDivisionError:  # This is how mpmath reports a singular matrix.
        return None


@functools.lru_cache(maxsize=1024)
def _read_number(number: float) -> Any:
    """Return the fraction or the decimal that a float stands for, in high precision."""
    context = _get_context()
    if np.isfinite(number):
        fraction = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(float(fraction) - number) <= _ROUNDINGS_TO_A_FRACTION * _EPSILON * abs(number):
            return context.mpf(fraction.numerator) / fraction.denominator
    return context.mpf(repr(number))


def _evaluate_precisely(node: Node, known: Values) -> Any:
    context = _get_context()
    if isinstance(node, str):
        return known[node]
    if isinstance(node, Table):
        return node
    if not isinstance(node, Call):
        return _read_number(evaluate(node, known))
    if node.name == CHOICE:
        condition, if_true, if_false = node.args
        return _evaluate_precisely(if_true if _evaluate_precisely(condition, known) else if_false, known)

    args = [_evaluate_precisely(arg, known) for arg in node.args]
    value = _apply_precisely(node.name, args)
    if value is None:
        floats = tuple(arg if isinstance(arg, Table) else np.float64(float(arg)) for arg in args)
        value = float(evaluate(Call(node.name, floats), {}))
    return context.mpf(value)


def _apply_precisely(name: str, args: list[Any]) -> Any:
    """Apply an operator or a function. Return None if floats must serve, as for a table or an infinity."""
    context = _get_context()
    function = find_function(name)
    if function is None:
        return None
    operation = _OPERATORS.get(name)
    # A function of a number beyond the floats, such as exp(exp(1e12)), would take mpmath for ever.
    if operation is None and all(np.isfinite(float(arg)) for arg in args):
        operation = _OTHER_FUNCTIONS.get(name) or getattr(context, function.name, None)
    if operation is None:
        return None
    try:
        value = operation(*args)
    except ZeroDivisionError:
        return None
    return None if isinstance(value, context.mpc) else value
