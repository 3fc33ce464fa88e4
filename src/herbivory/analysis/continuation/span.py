"""The range of a free parameter that the user asked for, and how far beyond it a branch may be followed.

A cycle inside the range may be born at a Hopf point outside it, so `diagram.py` follows branches further than
it reports them. The range also gives the parameter its scale, by which steps are measured.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

# A branch is followed beyond each end by this many times the width of the range, or the largest absolute
# value in it if that is more.
_REACH = 10
# Towards zero it is followed only down to this fraction of the end, since models are often degenerate
# at zero.
_TOWARDS_ZERO = 1e-3
# So many bisections locate the limit beyond which a model is undefined, to about the precision of a float.
_BISECTIONS = 50
# The scale of a positive parameter is at most this times its value, so that steps shorten as it gets small.
_LARGEST_RELATIVE_SCALE = 6
# Outside the range nothing is reported, so the scale is larger by this factor.
_SCALE_OUTSIDE = 4.0
# Samples lie at these fractions of the range. They are irregular, since special things happen at round
# values.
_SAMPLE_FRACTIONS = np.array([0.4873, 0.0013, 0.9989, 0.2371, 0.7529])
# If the ends of a positive range differ by more than this factor, the samples are spaced by their logarithm.
_WIDE_RANGE = 30


@dataclass(frozen=True)
class Span:
    """The range of one parameter.

    Attributes:
        low: The lower end of the range that is reported.
        high: Its upper end.
        lowest: The least value to which a branch is followed.
        highest: The greatest such value.
    """

    low: float
    high: float
    lowest: float
    highest: float

    @classmethod
    def exact(cls, low: float, high: float) -> "Span":
        """Return a range beyond which nothing is followed."""
        return cls(low, high, lowest=low, highest=high)

    @classmethod
    def widened(cls, low: float, high: float, is_defined: Callable[[float], bool]) -> "Span":
        """Return a range with room on both sides.

        That room neither crosses zero, nor goes beyond the values at which `is_defined` is true.
        """
        reach = _REACH * max(high - low, abs(low), abs(high))
        lowest = _TOWARDS_ZERO * low if low >= 0 else low - reach
        highest = _TOWARDS_ZERO * high if high <= 0 else high + reach
        return cls(low, high, _find_limit(low, lowest, is_defined), _find_limit(high, highest, is_defined))

    def distance(self, value: float) -> float:
        """Return how far a value lies outside the reported range, or 0 if it is inside."""
        return max(self.low - value, value - self.high, 0.0)

    def is_outside(self, value: float) -> bool:
        return bool(self.distance(value) > 0)

    def scale(self, value: float) -> float:
        """Return the change of the parameter that counts as large near this value."""
        if self.is_outside(value):
            nearest_end = np.clip(value, self.low, self.high)
            return _SCALE_OUTSIDE * max(self.scale(nearest_end), self.distance(value))
        width = self.high - self.low
        if self.low > 0:
            return min(width, _LARGEST_RELATIVE_SCALE * value)
        return width

    def samples(self) -> Array:
        """Return five generic values: near the middle, near the two ends, and near the two quarters."""
        if self.low > 0 and self.high > _WIDE_RANGE * self.low:
            return np.asarray(self.low * (self.high / self.low) ** _SAMPLE_FRACTIONS)
        return self.low + (self.high - self.low) * _SAMPLE_FRACTIONS


def _find_limit(inner: float, outer: float, is_defined: Callable[[float], bool]) -> float:
    """Return the value nearest to `outer`, coming from `inner`, at which the model is still defined."""
    if is_defined(outer):
        return outer
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        if is_defined(middle):
            inner = middle
        else:
            outer = middle
    return inner
