"""Decide whether a series repeats after a given time. This is compiled code for `classify.py`.

`cycles.py` needs three whole rises to find a period. Where the period of the forcing is known, two periods
of the output are enough, and a shorter cycle can be checked over a whole period of the forcing.

A *shift* is here a length of time, and not a number of rises as in `classify.py`.
Each landmark is compared with the series one shift earlier and one shift later. There its value must lie
between those of the enclosing landmarks. If one of those has the same value, the two are *partners*, and give
the mean of the series over one shift. With the times t and t', the integrals I and I' and the value v, it is

    (I' - I - v (t' - t - shift)) / shift.

The last term makes up for an error in the time of a landmark, which is large on a plateau. All pairs of
partners must give the same mean, which they do only if the shift is a period.

The arguments `rows` and `allowed` are as in `cycles.py`. `forcing` is the longest period of the forcing.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.queries import locate_time
from herbivory.landmarks.table import INTEGRAL, TIME, VALUE
from herbivory.measures.cycles import LOOK_BACK, NEIGHBOUR_FACTOR
from herbivory.measures.regimes import SAME_DURATION

# Two landmarks are at the same phase if they differ by less than this fraction of the shift.
SAME_PHASE = 3e-5
# A cycle may take the period of the forcing divided by up to this, as it does under a squared sine,
MOST_CYCLES_PER_PERIOD = 4
# or up to this many periods, as it does under a weekly and a yearly forcing.
MOST_PERIODS_PER_CYCLE = 32


@inner
def compare_landmark(rows: Array, row: int, shift: float, allowed: float) -> tuple[bool, float, float]:
    """Compare one landmark with the series a shift later, or earlier if the shift is negative.

    Return whether the series can have its value there; the mean over the shift, or NaN if the landmark has no
    partner; and how far the partner lies from its expected time.
    """
    value = rows[row, VALUE]
    expected_time = rows[row, TIME] + shift
    slack = SAME_PHASE * abs(shift)
    before, _ = locate_time(rows, expected_time - slack)
    after, _ = locate_time(rows, expected_time + slack)
    after = min(after + 1, len(rows) - 1)

    low, high = np.inf, -np.inf
    mean, distance = np.nan, np.inf
    for other in range(before, after + 1):
        low = min(low, rows[other, VALUE])
        high = max(high, rows[other, VALUE])
        offset = rows[other, TIME] - expected_time
        # If some landmarks lie at the expected time, only those can be partners. They may be a jump, across
        # which the series does not keep the value of `before` or `after`.
        is_beyond_another = after - before > 1 and not before < other < after
        # In a part of a run, the integrals at the two ends are only estimates, and the samples have none.
        has_integral = 0 < other < len(rows) - 1 and not np.isnan(rows[other, INTEGRAL])
        is_partner = has_integral and not is_beyond_another and abs(rows[other, VALUE] - value) <= allowed
        if is_partner and abs(offset) < distance:
            mean = (rows[other, INTEGRAL] - rows[row, INTEGRAL] - value * offset) / shift
            distance = abs(offset)
    return low - allowed <= value <= high + allowed, mean, distance


@inner
def mean_if_repeating(rows: Array, shift: float, duration: float, allowed: float) -> float:
    """Return the mean over a shift if the last `duration` of the series repeats after it, or else NaN."""
    slack = SAME_PHASE * shift
    end = rows[-1, TIME]
    start = max(end - duration, rows[0, TIME])
    lowest_mean, highest_mean = np.inf, -np.inf
    best_mean, least_distance = np.nan, np.inf
    for row in range(len(rows) - 1, -1, -1):
        if rows[row, TIME] < start:
            break
        for signed_shift in (-shift, shift):
            # At an end of the output only one side of a jump may be known, so nothing is compared there.
            if not start + slack < rows[row, TIME] + signed_shift < end - slack:
                continue
            is_possible, mean, distance = compare_landmark(rows, row, signed_shift, allowed)
            if not is_possible:
                return np.nan
            if np.isnan(mean) or row == 0 or row == len(rows) - 1:
                continue
            lowest_mean = min(lowest_mean, mean)
            highest_mean = max(highest_mean, mean)
            if highest_mean - lowest_mean > allowed:
                return np.nan
            if distance < least_distance:
                best_mean, least_distance = mean, distance
    return best_mean


@inner
def outlasts_forcing(rows: Array, period: float, forcing: float, allowed: float) -> bool:
    """Return whether a cycle with this period has gone on unchanged through a whole period of the forcing."""
    if period >= (1.0 - SAME_PHASE) * forcing:
        return True
    return not np.isnan(mean_if_repeating(rows, period, forcing + period, NEIGHBOUR_FACTOR * allowed))


@inner
def find_forced_cycle(rows: Array, forcing: float, allowed: float) -> tuple[float, float]:
    """Return the period and the mean of a cycle that is locked to the forcing. Both are NaN if there is none.

    The shortest period counts under which the second half of the output roughly repeats. As in `cycles.py`,
    the last cycle must then equal the one that lies a quarter of the output earlier.
    """
    span = (1.0 + SAME_DURATION) * (rows[-1, TIME] - rows[0, TIME])
    # The periods are tried in rising order. The numbers ..., -1, 0, 1, 2, ... stand for ..., 1/3, 1/2, 1, 2,
    # ... times the period of the forcing.
    for number in range(2 - MOST_CYCLES_PER_PERIOD, MOST_PERIODS_PER_CYCLE + 1):
        if number < 1:
            period = forcing / (2 - number)
        else:
            period = forcing * number
        if 2.0 * period > span:
            break
        duration = max(0.5 * span, period + max(period, forcing))
        if np.isnan(mean_if_repeating(rows, period, duration, NEIGHBOUR_FACTOR * allowed)):
            continue
        look_back = period * max(int(LOOK_BACK * span / period), 1)
        mean = mean_if_repeating(rows, look_back, look_back + period, allowed)
        if np.isnan(mean):
            break
        return period, mean
    return np.nan, np.nan
