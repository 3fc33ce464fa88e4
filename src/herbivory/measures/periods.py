"""Read from a formula the periods with which it varies in time.

The formula is evaluated from its leaves upwards, for many points at once. Each part gets a `Term`: its value
as far as that is known, its mean slope in time, and the periods of what repeats in it. A period arises where
a function that repeats, such as sin or mod, is applied to a term with a slope:

    period in time = period of the function / |slope|

A period is dropped again where it cannot matter: if it is multiplied by zero, or stands in the branch of an
`if` that is not taken. So a parameter of zero switches a season off. Whatever is not known counts as not
zero, and so a period is rather kept than dropped. `forcing.py` applies this to the formulas of a problem.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.model.formula import CHOICE, LOOKUP, Call, Node, Past, Table, evaluate
from herbivory.model.functions import find_function

# A sum is zero if it is below this fraction of its first term. It may use the value of a variable at rest,
# which is known only to that fraction (see FLAT in `regimes.py`).
_CANCELLED = 1e-6
# Terms that are known exactly, as slopes are, cancel only to this fraction.
_ROUNDING = 1e-12
# The functions of one argument that repeat, with their periods. `floor` repeats about its trend.
_PERIOD_OF_FUNCTION = {"sin": 2 * np.pi, "cos": 2 * np.pi, "tan": np.pi, "floor": 1.0}


@dataclass(frozen=True)
class Term:
    """What is known about a formula. Each number may be an array over points.

    Attributes:
        value: Its value, or NaN if that is not known or keeps changing.
        slope: Its mean change per unit of time, or NaN if that is not known.
        periods: The period of each part that repeats. It is zero at the points where that part has no effect.
    """

    value: Any = np.nan
    slope: Any = 0.0
    periods: tuple[Any, ...] = ()

    def periods_where(self, matters: Any) -> tuple[Any, ...]:
        """Return the periods, set to zero at the points where this term does not matter."""
        return tuple(np.where(matters, period, 0.0) for period in self.periods)


def read_term(formula: Node, known: Mapping[str, Term]) -> Term:
    """Return what can be told about a formula whose definitions have been replaced by their own formulas.

    Args:
        formula: The formula.
        known: The terms of some names, such as t and the parameters. Any other name has an unknown value
            and no slope.
    """
    if isinstance(formula, str):
        return known.get(formula, Term())
    if isinstance(formula, Past):
        present = read_term(formula.variable, known)
        delay = read_term(formula.delay, known)
        # A delay that varies has no effect on a variable that is known to rest.
        return Term(present.value, present.slope, delay.periods_where(np.isnan(present.value)))
    if isinstance(formula, Table):
        return Term()
    if not isinstance(formula, Call):
        return Term(formula)
    with np.errstate(all="ignore"):
        return _read_call(formula, [read_term(argument, known) for argument in formula.args])


def _read_call(call: Call, terms: list[Term]) -> Term:
    match call.name, call.args:
        case "+", _:
            return _add(terms[0], terms[1])
        case "-", _:
            return _add(terms[0], _negate(terms[1]))
        case "negative", _:
            return _negate(terms[0])
        case "*", _:
            return _multiply(terms[0], terms[1])
        case "/", _:
            reciprocal = _apply("/", [Term(1.0), terms[1]])
            return _multiply(terms[0], reciprocal)
        case "mod", _:
            return _repeat(terms, terms[0], length=terms[1].value)
        case "floor", _:
            stairs = _repeat(terms, terms[0], _PERIOD_OF_FUNCTION["floor"])
            return Term(stairs.value, terms[0].slope, stairs.periods)
        case name, _ if name in _PERIOD_OF_FUNCTION:
            return _repeat(terms, terms[0], _PERIOD_OF_FUNCTION[name])
        case name, (Table() as table, _) if name == LOOKUP and table.repeat:
            return _repeat(terms, terms[1], table.repeat)
        case name, _ if name == CHOICE:
            return _choose(terms[0], terms[1], terms[2])
    return _apply(call.name, terms)


def _negate(term: Term) -> Term:
    return Term(-term.value, -term.slope, term.periods)


def _add(first: Term, second: Term) -> Term:
    # A term with a slope is a time, and two times differ however close they are.
    is_constant = (first.slope == 0) & (second.slope == 0)
    value = _sum_or_zero(first.value, second.value, np.where(is_constant, _CANCELLED, 0.0))
    slope = _sum_or_zero(first.slope, second.slope, _ROUNDING)
    return Term(value, slope, first.periods + second.periods)


def _sum_or_zero(first: Any, second: Any, cancelled: Any) -> Any:
    total = first + second
    return np.where(np.abs(total) < cancelled * np.abs(first), 0.0, total)


def _multiply(first: Term, second: Term) -> Term:
    return Term(
        value=_product(first.value, second.value),
        slope=_product(first.slope, second.value) + _product(first.value, second.slope),
        periods=first.periods_where(second.value != 0) + second.periods_where(first.value != 0),
    )


def _product(first: Any, second: Any) -> Any:
    """Return the product, which is zero if one factor is, even if the other is not known."""
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _repeat(arguments: list[Term], phase: Term, length: Any) -> Term:
    """Return the term of a function that repeats whenever its argument `phase` has advanced by `length`."""
    period = np.abs(np.divide(length, phase.slope))
    own_period = np.where(np.isfinite(period), period, 0.0)
    return Term(periods=(*_all_periods(arguments), own_period))


def _choose(condition: Term, if_true: Term, if_false: Term) -> Term:
    is_known = ~np.isnan(condition.value)
    is_true = is_known & (condition.value != 0)
    is_false = condition.value == 0

    def chosen(first: Any, second: Any) -> Any:
        return np.select([is_true, is_false, first == second], [first, second, first], np.nan)

    periods = condition.periods_where(if_true.value != if_false.value)
    periods += if_true.periods_where(np.logical_not(is_false))
    periods += if_false.periods_where(np.logical_not(is_true))
    return Term(chosen(if_true.value, if_false.value), chosen(if_true.slope, if_false.slope), periods)


def _apply(name: str, arguments: list[Term]) -> Term:
    """Return the term of any other call. Its slope is known only if none of its arguments has one."""
    value = np.nan
    if find_function(name) is not None:
        values = {str(place): argument.value for place, argument in enumerate(arguments)}
        value = evaluate(Call(name, tuple(values)), values)
    slopes = sum(np.abs(argument.slope) for argument in arguments)
    return Term(value, np.where(slopes == 0, 0.0, np.nan), _all_periods(arguments))


def _all_periods(terms: list[Term]) -> tuple[Any, ...]:
    return tuple(period for term in terms for period in term.periods)
