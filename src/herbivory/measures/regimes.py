"""The five regimes, and the record of how each variable of some points behaves.

A regime is judged on the second half of the output, and over at least one period of any forcing:

    steady      The variable has come to rest, or has died out.
    periodic    It repeats itself.
    transient   It still drifts, grows or decays, or has too few cycles to tell.
    irregular   It keeps oscillating, with no trend and no repeat.
    failed      The run broke down, or the data cannot be used.

They are numbered in this order, and a point takes the highest number that any of its variables has.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array

REGIMES = ("steady", "periodic", "transient", "irregular", "failed")
STEADY, PERIODIC, TRANSIENT, IRREGULAR, FAILED = range(len(REGIMES))

# These index the last axis of `Behaviour.settled` and `Behaviour.whole`.
LOW, HIGH, AVERAGE = range(3)

FLAT = 1e-6  # A series at rest varies by at most this fraction of its magnitude.
EXTINCT = 1e-9  # Below this fraction of its largest size, a variable that still falls has died out.
SAME_DURATION = 1e-9  # Two durations that differ by less than this fraction differ by rounding alone.


@dataclass(frozen=True)
class TimeScales:
    """What a set-up says about how long each variable must be watched. `forcing.py` reads it.

    Attributes:
        period: The longest period of the forcing, or zero if there is none [point, variable].
        least_rest: How long a variable must rest to be steady [point, variable]. It is the longer of that
            period and the longest constant delay, of which at most the length of the output counts.
    """

    period: Array
    least_rest: Array

    @classmethod
    def unknown(cls, points: int, variables: int) -> "TimeScales":
        """Return the time scales of data that come without a set-up."""
        return cls(*np.zeros((2, points, variables)))

    def of_variables(self, variables: list[int]) -> "TimeScales":
        """Return the time scales of some of the variables."""
        return TimeScales(self.period[:, variables], self.least_rest[:, variables])


class LateRange(NamedTuple):
    """The range of each variable in the last quarter of the output, and over all cells [point, variable]."""

    low: Array
    high: Array
    size: Array  # This is the largest magnitude in the whole run.


@dataclass(frozen=True)
class Behaviour:
    """How each variable of some points behaves, judged on its own. All arrays start [point, variable].

    Whether `settled` or `whole` goes into the summary depends on the point's other variables too, so both
    are kept until `summary.py` decides.

    Attributes:
        regime: The variable's own regime.
        period: Its period, or NaN unless it is periodic.
        peak_time: The time of its highest value in the last cycle, or NaN.
        settled: Its minimum, maximum and mean over the last cycle, or without a cycle at the end. The last
            axis holds these three, at LOW, HIGH and AVERAGE.
        whole: Its minimum, maximum and mean over the whole output.
        wavelength: The wavelength of its pattern in space, or NaN.
    """

    regime: Array
    period: Array
    peak_time: Array
    settled: Array
    whole: Array
    wavelength: Array

    @classmethod
    def failed(cls, points: int, variables: int) -> "Behaviour":
        """Return a record to be filled in. Whatever is not filled in counts as failed."""
        period, peak_time, wavelength = np.full((3, points, variables), np.nan)
        settled, whole = np.full((2, points, variables, 3), np.nan)
        return cls(np.full((points, variables), FAILED), period, peak_time, settled, whole, wavelength)

    def put(self, index: object, other: "Behaviour") -> None:
        """Copy another record into the points and variables that this numpy index selects."""
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)
