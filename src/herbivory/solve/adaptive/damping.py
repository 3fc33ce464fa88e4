"""Long implicit steps damp a perturbation that is smaller than their error, even if it should grow."""

import contextlib

import numpy as np

from herbivory.analysis.stability.dispersion import linearise
from herbivory.arrays import Array
from herbivory.errors import HerbivoryError
from herbivory.model.derivatives import rates
from herbivory.problem.points import Points

_AT_REST = 1e-5  # of a variable: how far its present rate would take it
_ABSENT = 1e-12  # of its largest size. A species that is absent stays so, however fast it could grow
_VISIBLE_GROWTH = 10  # in e-foldings over the run


def rests_on_unstable_equilibrium(point: Points, state: Array, size: Array) -> bool:
    problem, values, end = point.problem, point.one(0), point.problem.time.end
    if problem.grid or problem.model.uses("t") or (np.abs(state) <= _ABSENT * size).any():
        return False
    with contextlib.suppress(HerbivoryError):
        linear = linearise(problem.model, state, values)
        time_scale = 1 / np.maximum(np.abs(linear.matrices[0].diagonal()), 1 / end)
        if (
            np.abs(rates(problem.model, state[None], values)[0]) * time_scale <= _AT_REST * np.abs(state)
        ).all():
            return bool(linear.roots()[0].real * end > _VISIBLE_GROWTH)
    return False
