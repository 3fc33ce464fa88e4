"""Where along a curve an exponent crosses the imaginary axis. This serves equilibria and cycles alike."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from herbivory.analysis.continuation.curve import Curve
from herbivory.analysis.continuation.newton import Point

_ABSENT = -1e6  # the real part that stands for an exponent beyond those that were found
_NEAR_MISS_PRECISION = 1e-2  # of a step


def crossings(
    curve: Curve, places: Sequence[float], neutral: float, precision: float
) -> Iterator[tuple[float, complex]]:
    """Each place, with the exponent that crosses. The real part of the nth from the right is continuous.

    An exponent that stays within `neutral` of the axis moves only by rounding.
    """
    places = sorted({*places, *_near_misses(curve, places, neutral)})
    for low, high in itertools.pairwise(places):
        ends = curve.point(low), curve.point(high)
        rank, last = sorted(end.unstable for end in ends)
        while rank < last:
            rank += 1
            if max(abs(_growth(end, rank - 1)) for end in ends) <= neutral:
                continue
            place = curve.zero(lambda point, n=rank - 1: _growth(point, n), low, high, precision)  # type: ignore[misc]
            exponents = curve.point(place).exponents
            critical = complex(exponents[min(rank, len(exponents)) - 1])
            yield place, critical
            rank += bool(critical.imag and (exponents == critical.conjugate()).any())


def _growth(point: Point, rank: int) -> float:
    return max(float(point.exponents[rank].real), _ABSENT) if rank < len(point.exponents) else _ABSENT


def _margin(point: Point, unstable: int) -> float:
    """Positive as long as just so many exponents are unstable."""
    return min(_growth(point, unstable - 1) if unstable else np.inf, -_growth(point, unstable))


def _near_misses(curve: Curve, places: Sequence[float], neutral: float) -> Iterator[float]:
    """An exponent may cross and return within one step. Give its nearest approach wherever it might."""
    for around in zip(places, places[1:], places[2:], strict=False):
        count = curve.point(around[1]).unstable
        margins = [_margin(curve.point(place), count) for place in around]
        if neutral < margins[1] == min(margins) < np.ptp(margins):
            yield float(
                minimize_scalar(
                    lambda place, count=count: _margin(curve.point(place), count),
                    bounds=(around[0], around[2]),
                    options={"xatol": _NEAR_MISS_PRECISION},
                ).x
            )
