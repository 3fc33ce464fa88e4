"""Find where an exponent crosses the imaginary axis, along a branch of equilibria or of cycles.

At each position the exponents are sorted by falling real part, and the rank of one is its index in that
order. Exponents may overtake each other, but the real part at a given rank is a continuous function of the
position. So no exponent has to be identified from one position to the next. If m exponents are unstable at
one sampled position and n > m at the next, then the real parts of the ranks m to n - 1 each have a zero in
between, which Brent's method finds: Brent (1973), Algorithms for Minimization without Derivatives.

An exponent may also cross and come back between two samples. So wherever a real part comes near zero and
turns away again (a near miss), its closest approach is first found and added to the samples.

The callers tell which bifurcation a crossing is: `stability/onsets.py`, `continuation/equilibria.py` and
`continuation/cycles.py`.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from herbivory.arrays import Array

# Only the rightmost exponents are ever computed. This real part stands for any that is beyond them.
_FAR_LEFT = -1e6
# The precision of a closest approach, as a fraction of the interval that is searched.
_APPROACH_PRECISION = 5e-3
_THOROUGH_APPROACH_PRECISION = 1e-6
# A thorough search watches this many ranks beyond those that are unstable anywhere.
_STABLE_RANKS_WATCHED = 2

# A function from a position on a branch to the exponents there, by falling real part.
Exponents = Callable[[float], Array]


@dataclass(frozen=True)
class Crossing:
    """A zero of the real part at one rank.

    Attributes:
        position: Where on the branch it is.
        exponent: The exponent of that rank there. If the list of exponents has merely gained or lost a
            member, the real part has jumped, and this exponent is not on the axis.
        change: The real part at the next sample less that at the previous one. It is positive if the
            exponent becomes unstable as the position rises.
        interval: The distance between those two samples.
    """

    position: float
    exponent: complex
    change: float
    interval: float


def find_crossings(
    exponents_at: Exponents,
    samples: Sequence[float],
    *,
    precision: float,
    neutral: float = 0.0,
    thorough: bool = False,
) -> Iterator[Crossing]:
    """Yield the crossings between the first and the last sample. An exact conjugate pair counts as one.

    Args:
        exponents_at: The exponents at any position. It is asked repeatedly, so it should cache them.
        samples: Ascending positions, close enough to show the rise and fall of the real parts.
        precision: How exactly a crossing is located, as a fraction of the distance between two samples.
        neutral: A real part that stays this near zero moves only by rounding, and is ignored.
        thorough: Whether to seek near misses precisely, also next to the two ends, at every rank that is
            unstable at some sample and at the next few. Otherwise only the exponent that is nearest to the
            axis is watched, which suits a branch whose points are costly.
    """
    approaches = _find_closest_approaches(exponents_at, samples, neutral, thorough)
    for low, high in itertools.pairwise(sorted({*samples, *approaches})):
        rank, end_rank = sorted([count_unstable(exponents_at(low)), count_unstable(exponents_at(high))])
        while rank < end_rank:
            before = _real_part(low, exponents_at, rank)
            after = _real_part(high, exponents_at, rank)
            if max(abs(before), abs(after)) <= neutral:
                rank += 1
                continue

            position = brentq(_real_part, low, high, args=(exponents_at, rank), xtol=precision * (high - low))
            exponents = exponents_at(position)
            critical = complex(exponents[min(rank, len(exponents) - 1)])
            yield Crossing(float(position), critical, change=after - before, interval=high - low)

            has_conjugate = critical.imag != 0 and (exponents == critical.conjugate()).any()
            rank += 2 if has_conjugate else 1


def count_unstable(exponents: Array) -> int:
    return int((exponents.real > 0).sum())


def _real_part(position: float, exponents_at: Exponents, rank: int) -> float:
    exponents = exponents_at(position)
    if rank >= len(exponents):
        return _FAR_LEFT
    return max(float(exponents[rank].real), _FAR_LEFT)


def _find_closest_approaches(
    exponents_at: Exponents, samples: Sequence[float], neutral: float, thorough: bool
) -> Iterator[float]:
    """Yield, for each near miss, the position at which the real part goes furthest towards the other side.

    A sample is a near miss if the real part is closer to zero there than at its neighbours, and closer than
    the amount by which it varies among them.
    """
    precision = _THOROUGH_APPROACH_PRECISION if thorough else _APPROACH_PRECISION

    def distance_from_axis(position: float, rank: int, side: float) -> float:
        """Return the real part, with the sign that makes it positive on the given side of the axis."""
        return side * _real_part(position, exponents_at, rank)

    for index, rank in _choose_watched_ranks(exponents_at, samples, thorough):
        real_part = _real_part(samples[index], exponents_at, rank)
        side = 1.0 if real_part > 0 else -1.0
        around = samples[max(index - 1, 0) : index + 2]
        distances = [distance_from_axis(position, rank, side) for position in around]
        closest = min(distances)
        # The first test fails if a neighbour is closer to the axis, or is on its other side.
        if closest == abs(real_part) and neutral < closest < max(distances) - closest:
            approach = minimize_scalar(
                distance_from_axis,
                bounds=(around[0], around[-1]),
                args=(rank, side),
                options={"xatol": precision * (around[-1] - around[0])},
            )
            yield float(approach.x)


def _choose_watched_ranks(
    exponents_at: Exponents, samples: Sequence[float], thorough: bool
) -> Iterator[tuple[int, int]]:
    """Yield each pair of a sample's index and a rank that is to be tested for a near miss."""
    if thorough:
        most_unstable = max(count_unstable(exponents_at(position)) for position in samples)
        yield from itertools.product(range(len(samples)), range(most_unstable + _STABLE_RANKS_WATCHED))
        return
    for index in range(1, len(samples) - 1):
        nearest_to_axis = np.abs(exponents_at(samples[index]).real).argmin()
        yield index, int(nearest_to_axis)
