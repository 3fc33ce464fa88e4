"""The large rises of a series, latest first, and how alike two runs of them are."""

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.reading import previous_rise
from herbivory.landmarks.table import INTEGRAL, TIME, VALUE

# A rise is a row: when it is half way up, where it starts and ends, and the series' integral up to that time.
WHEN, TROUGH, PEAK, SUM = range(4)


@inner
def tallest_rise(rows: Array, since: float) -> float:
    tallest = 0.0
    trough, crossing, peak = previous_rise(rows, len(rows), 0.0)
    while crossing >= 0 and (rows[crossing, TIME] >= since or tallest == 0.0):
        tallest = rows[peak, VALUE] - rows[trough, VALUE]
        trough, crossing, peak = previous_rise(rows, crossing, tallest)
    return tallest


@inner
def list_rises(rows: Array, height: float, rises: Array) -> int:
    """Fill `rises` with those of at least this height. Returns how many there are."""
    count = 0
    trough, crossing, peak = previous_rise(rows, len(rows), height)
    while crossing >= 0:
        rises[count, WHEN] = rows[crossing, TIME]
        rises[count, TROUGH] = rows[trough, VALUE]
        rises[count, PEAK] = rows[peak, VALUE]
        rises[count, SUM] = rows[crossing, INTEGRAL]
        count += 1
        trough, crossing, peak = previous_rise(rows, crossing, height)
    return count


@inner
def mismatch(rises: Array, first: int, count: int, shift: int, height: float) -> float:
    """How far `count` rises, each with the stretch before it, differ from those `shift` earlier.

    It is in units of the series. A difference in timing counts as its share of the cycle times `height`.
    """
    worst = 0.0
    for n in range(first, first + count):
        own, other = rises[n], rises[n + shift]
        cycle = own[WHEN] - other[WHEN] if shift <= count else rises[first, WHEN] - rises[first + count, WHEN]
        duration, other_duration = own[WHEN] - rises[n + 1, WHEN], other[WHEN] - rises[n + shift + 1, WHEN]
        timing = height * abs(duration - other_duration) / cycle
        mean = (own[SUM] - rises[n + 1, SUM]) / duration
        other_mean = (other[SUM] - rises[n + shift + 1, SUM]) / other_duration
        extremes = max(abs(own[PEAK] - other[PEAK]), abs(own[TROUGH] - other[TROUGH]))
        worst = max(worst, max(extremes, max(timing, abs(mean - other_mean))))
    return worst
