"""Decide whether a series repeats itself, and find its period. This is compiled code for `classify.py`.

A rise is the stretch of a series from a minimum (its trough) to the next maximum (its peak).

The series is reduced to a list of its large rises, latest first. It is periodic if there is a number k such
that each rise equals the one k rises earlier in its trough, its peak, its duration and its mean. The period
is the time that k rises take, so several peaks per cycle do not confuse it. The smallest such k is taken.

Arguments that recur:
    rows: The landmarks of the series [landmark, column].
    rises: Its rises [rise, column], latest first.
    per_cycle: The number k of rises in a cycle. Cycle 0 is the last complete one.
    height: The range of the series in the second half of the output.
    allowed: The difference between cycles that counts as none, in the units of the series.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.queries import extremes_between, previous_rise
from herbivory.landmarks.table import INTEGRAL, TIME, VALUE

# The columns of a rise: the time at which it is half way up, its lowest and highest value, and the integral
# of the series up to that time.
RISE_TIME, TROUGH, PEAK, RISE_INTEGRAL = range(4)

# These are the answers of `count_rises_per_cycle` where the series has not settled on a cycle.
NO_CYCLE = 0
NEARLY_A_SHORTER_CYCLE = -1

# Cycles are compared that lie this fraction of the output apart, since a slow drift hides between neighbours.
LOOK_BACK = 0.25
# While cycles converge, neighbouring ones may still differ by this many times the allowed difference.
NEIGHBOUR_FACTOR = 6.0
# An alternation within this many times the allowed difference may be dying out, and is no doubled period yet.
ALTERNATION_FACTOR = 5.0
# Differences below this fraction of the range are taken to shrink geometrically.
CONVERGING = 0.03

# The scatter of the period is estimated from this many second differences of the last cycles' durations.
SCATTER_ESTIMATES = 3
# With fewer cycles than this, scatter cannot be told from convergence.
FEWEST_TO_AVERAGE = 8
# Durations that differ by no more than this many times their scatter count as equal.
SCATTER_FACTOR = 3.0


# Listing and comparing rises.


@inner
def tallest_rise(rows: Array, since: float) -> float:
    """Return the height of the tallest rise after a time, or else that of the last rise, or else 0."""
    tallest = 0.0
    trough, crossing, peak = previous_rise(rows, len(rows), 0.0)
    while crossing >= 0 and (rows[crossing, TIME] >= since or tallest == 0.0):
        tallest = rows[peak, VALUE] - rows[trough, VALUE]
        trough, crossing, peak = previous_rise(rows, crossing, tallest)
    return tallest


@inner
def list_rises(rows: Array, least_height: float, rises: Array) -> int:
    """Fill `rises` with those of at least this height, latest first, and return how many there are."""
    count = 0
    trough, crossing, peak = previous_rise(rows, len(rows), least_height)
    while crossing >= 0:
        rises[count, RISE_TIME] = rows[crossing, TIME]
        rises[count, TROUGH] = rows[trough, VALUE]
        rises[count, PEAK] = rows[peak, VALUE]
        rises[count, RISE_INTEGRAL] = rows[crossing, INTEGRAL]
        count += 1
        trough, crossing, peak = previous_rise(rows, crossing, least_height)
    return count


@inner
def mismatch(rises: Array, first: int, count: int, shift: int, height: float) -> float:
    """Return how far `count` rises, from `first` on, differ from those that came `shift` rises earlier.

    Two rises are compared in their troughs and peaks, and in the duration and the mean of the stretch since
    the rise before each. The result is the largest difference, in the units of the series. A difference in
    duration is converted to those units as its fraction of the cycle, times `height`.
    """
    worst = 0.0
    for index in range(first, first + count):
        own, before_own = rises[index], rises[index + 1]
        other, before_other = rises[index + shift], rises[index + shift + 1]
        if shift <= count:
            cycle = own[RISE_TIME] - other[RISE_TIME]
        else:  # The shift spans several cycles, and the `count` rises are taken to make up one cycle.
            cycle = rises[first, RISE_TIME] - rises[first + count, RISE_TIME]

        duration = own[RISE_TIME] - before_own[RISE_TIME]
        other_duration = other[RISE_TIME] - before_other[RISE_TIME]
        in_timing = height * abs(duration - other_duration) / cycle

        mean = (own[RISE_INTEGRAL] - before_own[RISE_INTEGRAL]) / duration
        other_mean = (other[RISE_INTEGRAL] - before_other[RISE_INTEGRAL]) / other_duration
        in_mean = abs(mean - other_mean)

        in_extremes = max(abs(own[PEAK] - other[PEAK]), abs(own[TROUGH] - other[TROUGH]))
        worst = max(worst, max(in_extremes, max(in_timing, in_mean)))
    return worst


# Finding the cycle.


@inner
def cycle_duration(rises: Array, cycle: int, per_cycle: int) -> float:
    return rises[cycle * per_cycle, RISE_TIME] - rises[(cycle + 1) * per_cycle, RISE_TIME]


@inner
def cycles_to_the_end(rows: Array, rises: Array, per_cycle: int, allowed: float) -> bool:
    """Return whether the very last period of the output still spans the range of the last complete cycle."""
    end = rows[-1, TIME]
    low, high = extremes_between(rows, rises[per_cycle, RISE_TIME], rises[0, RISE_TIME])
    last_low, last_high = extremes_between(rows, end - cycle_duration(rises, 0, per_cycle), end)
    return abs(last_low - low) <= allowed and abs(last_high - high) <= allowed


@inner
def has_settled(rows: Array, rises: Array, per_cycle: int, height: float, allowed: float) -> bool:
    """Return whether the series has settled on a cycle of this many rises.

    The last cycle is compared with its neighbour, and with those about a quarter and a half of the output
    earlier.
    """
    allowed_for_neighbours = NEIGHBOUR_FACTOR * allowed
    if abs(rises[0, PEAK] - rises[per_cycle, PEAK]) > allowed_for_neighbours:  # This test is the cheapest.
        return False
    from_neighbour = mismatch(rises, 0, per_cycle, per_cycle, height)
    if not from_neighbour <= allowed_for_neighbours:
        return False
    if not cycles_to_the_end(rows, rises, per_cycle, allowed_for_neighbours):
        return False

    period = cycle_duration(rises, 0, per_cycle)
    cycles = (len(rises) - 1) // per_cycle
    cycles_back = int(LOOK_BACK * (rows[-1, TIME] - rows[0, TIME]) / period)
    cycles_back = max(min(cycles_back, (cycles - 1) // 2), 1)
    shift = cycles_back * per_cycle
    average_period = (rises[0, RISE_TIME] - rises[shift, RISE_TIME]) / cycles_back
    drift_of_period = height * abs(average_period / period - 1.0)
    drift = max(mismatch(rises, 0, per_cycle, shift, height), drift_of_period)
    if max(from_neighbour, drift) <= allowed:
        return True
    if 2 * cycles_back >= cycles:  # There are too few cycles to look twice as far back.
        return False

    # If the drift shrinks geometrically, all that is still to come adds up to
    # drift^2/(earlier_drift - drift). The series has settled if that is less than the allowed difference.
    # The test is multiplied out, so that it fails for a drift that does not shrink.
    earlier_drift = mismatch(rises, shift, per_cycle, shift, height)
    return drift < CONVERGING * height and drift / allowed * drift < earlier_drift - drift


@inner
def count_rises_per_cycle(rows: Array, rises: Array, height: float, allowed: float) -> int:
    """Return the number of rises in the cycle on which the series has settled.

    The answer is NO_CYCLE if there is none. It is NEARLY_A_SHORTER_CYCLE if the parts of the cycle are so
    alike that the series is probably still on its way to a shorter one.
    """
    for per_cycle in range(1, (len(rises) - 1) // 2 + 1):
        if not has_settled(rows, rises, per_cycle, height, allowed):
            continue
        for shorter in range(1, per_cycle // 2 + 1):
            if per_cycle % shorter != 0:
                continue
            if mismatch(rises, 0, per_cycle, shorter, height) < ALTERNATION_FACTOR * allowed:
                return NEARLY_A_SHORTER_CYCLE
        return per_cycle
    return NO_CYCLE


@inner
def estimate_period(rises: Array, per_cycle: int) -> float:
    """Return the mean duration of as many of the last cycles as differ by no more than their own scatter.

    Averaging removes the scatter that the steps cause, but must not reach back into the approach to the
    cycle. At most the later half of the cycles is used.
    """
    cycles = (len(rises) - 1) // per_cycle
    scatter = 0.0
    if cycles >= FEWEST_TO_AVERAGE:
        for cycle in range(SCATTER_ESTIMATES):
            second_difference = (
                cycle_duration(rises, cycle, per_cycle)
                - 2.0 * cycle_duration(rises, cycle + 1, per_cycle)
                + cycle_duration(rises, cycle + 2, per_cycle)
            )
            scatter = max(scatter, abs(second_difference))

    last_duration = cycle_duration(rises, 0, per_cycle)
    count = 1
    while count < (cycles + 1) // 2:
        if not abs(cycle_duration(rises, count, per_cycle) - last_duration) <= SCATTER_FACTOR * scatter:
            break
        count += 1
    return (rises[0, RISE_TIME] - rises[count * per_cycle, RISE_TIME]) / count
