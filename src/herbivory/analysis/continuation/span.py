"""The range of a parameter that was asked for, and how far beyond it a branch may be followed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

_REACH = 10  # times the range's size, on each side
_TOWARDS_ZERO = 1e-3  # at zero itself, a model is often degenerate
_BISECTIONS = 50
_LOCAL = 6  # a positive parameter's scale is at most this times its value
_FASTER_OUTSIDE = 4.0
# Irregular, since special things happen at round values.
_SHARES = np.array([0.4873, 0.0013, 0.9989, 0.2371, 0.7529])
_WIDE = 30  # the ratio of the ends from which on values are spread by their logarithm


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    lowest: float
    highest: float

    @classmethod
    def widened(cls, low: float, high: float, is_defined: Callable[[float], bool]) -> "Span":
        """Outside the range, the parameter keeps its sign, and the model stays defined."""
        reach = _REACH * max(high - low, abs(low), abs(high))
        lowest = _TOWARDS_ZERO * low if low >= 0 else low - reach
        highest = _TOWARDS_ZERO * high if high <= 0 else high + reach
        return cls(low, high, _farthest(low, lowest, is_defined), _farthest(high, highest, is_defined))

    def distance(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0.0)

    def scale(self, value: float) -> float:
        """A change by this much counts as large."""
        width = self.high - self.low
        if distance := self.distance(value):
            return _FASTER_OUTSIDE * max(self.scale(np.clip(value, self.low, self.high)), distance)
        return min(width, _LOCAL * value) if self.low > 0 else width

    def samples(self) -> Array:
        if self.low > 0 and self.high > _WIDE * self.low:
            return np.asarray(self.low * (self.high / self.low) ** _SHARES)
        return self.low + (self.high - self.low) * _SHARES


def _farthest(inner: float, outer: float, is_defined: Callable[[float], bool]) -> float:
    if is_defined(outer):
        return outer
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if is_defined(middle) else (inner, middle)
    return inner
