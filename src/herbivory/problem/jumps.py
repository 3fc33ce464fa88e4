"""The times at which the jumps of a problem are due.

These times are formulas of the parameters, so they are worked out for one point at a time. A jump with a
condition has no such times: the solver finds them as it goes. `Points.jump` applies a jump to a state.
"""

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.formula import Node, evaluate
from herbivory.model.model import Values
from herbivory.problem.problem import Problem

# Two times differ by rounding alone if they differ by less than this fraction of the later one.
_ROUNDING = 1e-12


def jump_times(problem: Problem, index: int, values: Values) -> Array:
    """Return the times up to the end of the run at which one jump is due.

    Args:
        problem: The problem that has the jump.
        index: The place of the jump in the problem's list.
        values: The values of the parameters at one point.

    Raises:
        InputError: The timing is negative or undefined at this point, or the jump is far too frequent.
    """
    jump, end = problem.jumps[index], problem.time.end
    if jump.when is not None:
        return np.zeros(0)

    first = _value_or(jump.at, values, default=0)
    interval = _value_or(jump.every, values, default=np.inf)
    until = _value_or(jump.until, values, default=end)
    if not (first >= 0 and interval > 0 and not np.isnan(until)):
        raise InputError("needs a time `at` of zero or more, and `every` must be above zero.")

    last = min(until, end) * (1 + _ROUNDING)
    if first > last:
        return np.zeros(0)
    count = np.floor((last - first) / interval) + 1
    if count > limits.JUMP_TIMES:
        raise InputError(f"would happen over {limits.JUMP_TIMES:,} times. Raise `every`.")

    if count == 1:
        # A jump that does not repeat has an infinite interval, and zero times that would be NaN.
        times = np.array([first], float)
    else:
        times = first + np.arange(count) * interval
    # A time that misses the end by rounding alone is moved onto it.
    return np.where(times > (1 - _ROUNDING) * end, end, times)


def schedule(problem: Problem, values: Values) -> dict[float, list[int]]:
    """Return the indices of the jumps that are due at each time, with the times in increasing order.

    Jumps whose times differ by rounding alone, as 30*0.1 and 3 do, share the earliest of those times. The
    jumps of one time are in the order of the problem's list. The start and the end of the run are always
    among the times, even if no jump is due then.
    """
    due: dict[float, list[int]] = {0.0: []}
    times, indices = occurrences(problem, values)
    for time, index in zip(times.tolist(), indices.tolist(), strict=True):
        due.setdefault(time, []).append(index)
    due.setdefault(problem.time.end, [])
    return due


def occurrences(problem: Problem, values: Values) -> tuple[Array, Array]:
    """Return the time and the jump's index for each occurrence of a jump, in the order of `schedule`."""
    times_by_jump = [jump_times(problem, index, values) for index in range(len(problem.jumps))]
    times = np.concatenate([np.zeros(0), *times_by_jump])
    indices = np.repeat(np.arange(len(times_by_jump)), [len(each) for each in times_by_jump])

    ordered = np.sort(times)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > _ROUNDING * ordered]
    times = distinct[np.searchsorted(distinct, times, "right") - 1]
    order = np.argsort(times, kind="stable")
    return times[order], indices[order]


def _value_or(formula: Node | None, values: Values, default: float) -> float:
    if formula is None:
        return default
    return float(evaluate(formula, values))
