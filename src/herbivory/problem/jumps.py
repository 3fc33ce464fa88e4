"""When the jumps of a set-up are due, and what they do to the state."""

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.formula import evaluate
from herbivory.model.model import Values
from herbivory.problem.problem import Problem

_ROUNDING = 1e-12  # of the end


def jump_times(problem: Problem, index: int, values: Values) -> Array:
    """Of one jump at one parameter point, up to the end. One with `when` has none."""
    end = problem.time.end

    def value(key: str, default: float) -> float:
        formula = getattr(problem.jumps[index], key)
        return default if formula is None else float(evaluate(formula, values))

    if problem.jumps[index].when is not None:
        return np.zeros(0)
    first, every, until = value("at", 0), value("every", np.inf), value("until", end)
    if not (first >= 0 and every > 0 and not np.isnan(until)):
        raise InputError("needs a time `at` of zero or more, and `every` must be above zero.")
    count = (
        np.floor((min(until, end) + _ROUNDING * end - first) / every) + 1 if first <= min(until, end) else 0
    )
    if count > limits.JUMP_TIMES:
        raise InputError(f"would happen over {limits.JUMP_TIMES:,} times. Raise `every`.")
    times = first + np.arange(count) * (every if count > 1 else 0)
    return np.where(times > (1 - _ROUNDING) * end, end, times)


def schedule(problem: Problem, values: Values) -> dict[float, list[int]]:
    """The jumps that are due at each time, in order. The start and the end are always among the times."""
    due: dict[float, list[int]] = {0.0: [], problem.time.end: []}
    for index in range(len(problem.jumps)):
        for time in jump_times(problem, index, values).tolist():
            due.setdefault(time, []).append(index)
    return dict(sorted(due.items()))
