"""Where a characteristic root crosses the imaginary axis, as a parameter changes."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from herbivory.analysis.stability.branch import Branch
from herbivory.arrays import Array

_ABSENT = -1e6  # the real part that stands for a root beyond those that were found
_ON_THE_AXIS = 1e-6  # of the root's motion across the scan's interval
_REAL = 1e-7  # of the model's rates: a smaller frequency is rounding
_NEUTRAL = 1e-13  # of the model's rates: a root that moves less stays on the axis


@dataclass(frozen=True)
class Crossing:
    value: float
    frequency: float  # 0 for a real root
    destabilising: bool  # as the parameter rises


def crossings(branch: Branch, wavenumber: float) -> list[Crossing]:
    """The real part of the nth root from the right is continuous in the parameter. Find its zeros."""

    @functools.cache
    def roots(value: float) -> Array:
        return branch.linearise(value, wavenumber).roots()

    def growth(value: float, rank: int) -> float:
        return float(roots(value)[rank].real) if rank < len(roots(value)) else _ABSENT

    found: list[Crossing] = []
    for rank in range(2 + max(int((roots(value).real > 0).sum()) for value in branch.grid)):
        ranked = functools.partial(growth, rank=rank)
        for low, high in itertools.pairwise(_with_near_misses(branch.grid, ranked)):
            if (ranked(low) > 0) == (ranked(high) > 0):
                continue
            value = brentq(ranked, low, high, xtol=1e-13 * (high - low), rtol=1e-14)
            root = roots(value)[min(rank, len(roots(value)) - 1)]
            motion = abs(ranked(high) - ranked(low))
            rates = np.abs(branch.linearise(value, 0.0).matrices).max() + abs(root)
            is_real = abs(root.imag) <= _REAL * min(rates, motion)
            crossing = Crossing(value, 0.0 if is_real else abs(root.imag), ranked(high) > 0)
            # Leave out rounding around a neutral root, a root that merely comes into view, and a conjugate.
            on_axis = abs(root.real) <= _ON_THE_AXIS * (abs(root.imag) or min(motion, rates))
            is_new = not any(_same(crossing, other, high - low) for other in found)
            if motion > _NEUTRAL * rates and on_axis and is_new:
                found.append(crossing)
    return found


def _with_near_misses(grid: Array, growth: Callable[[float], float]) -> list[float]:
    """A root may cross and return between two points of the scan. Add the nearest approach where it might."""
    rates, extra = np.array([growth(value) for value in grid]), []
    for i, sign in enumerate(np.sign(rates)):
        around = slice(max(i - 1, 0), i + 2)
        distance = sign * rates[around]
        if 0 < abs(rates[i]) == distance.min() < np.ptp(distance):
            bounds = grid[around][[0, -1]]
            options = {"xatol": 1e-6 * np.ptp(bounds)}
            extra.append(
                minimize_scalar(lambda value, s=sign: s * growth(value), bounds=bounds, options=options).x
            )
    return sorted([*grid, *extra])


def _same(first: Crossing, second: Crossing, interval: float) -> bool:
    values = [(each.value, each.frequency) for each in (first, second)]
    return bool(np.allclose(values[0], values[1], rtol=1e-7, atol=1e-9 * interval))
