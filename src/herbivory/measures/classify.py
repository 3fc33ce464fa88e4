"""Find the regime of each series from its landmarks. Load this module with `cache.compiled`.

`classify_series` asks in turn:

1. Does the series repeat itself (`cycles.py`, `forced_cycles.py`)? Then it is periodic.
2. Has it come to rest, or died out (`is_steady`)? Then it is steady.
3. Does it keep oscillating, with no trend and no approach to a cycle (`is_irregular`)? Then it is irregular.
4. Otherwise it is transient.

A rest or a cycle counts only if it has lasted through a whole period of the forcing (`forcing.py`), and if no
event has interrupted it in the second half of the output (`interruptions.py`).

These are rules of thumb, and the constants below are their thresholds. The line between transient and
irregular in particular is a judgement: a slow approach to a long cycle can pass for either. The arguments
`rows`, `rises` and `height` are as in `cycles.py`. `from_landmarks.py` calls the two entry points at the end.

Terms, beside those of `cycles.py`:
    signal: One of the series by which a variable in space is followed, such as its mean over the cells.
    magnitude: The largest absolute value in the part of the output that is being judged.
    size: The largest absolute value in the whole run, also before the output starts.
    accuracy: How far the solver's errors may scatter the landmarks, as a fraction of the range.
    forcing: The longest period of the forcing, or zero if there is none.
    least_rest: How long a series must rest to be steady, if that is more than a quarter of the output.
    shift: A number of rises. Under a shift, each rise is compared with the one that many rises earlier.
"""

import numpy as np

from herbivory.arrays import Array, Floats1, Floats2, Ints2
from herbivory.compiling.jit import entry, inner
from herbivory.landmarks.queries import extremes_between, extremes_of_part, locate_time
from herbivory.landmarks.table import INTEGRAL, KIND, MAXIMUM, TIME, VALUE
from herbivory.measures.cycles import (
    NEARLY_A_SHORTER_CYCLE,
    NO_CYCLE,
    PEAK,
    RISE_INTEGRAL,
    RISE_TIME,
    TROUGH,
    count_rises_per_cycle,
    estimate_period,
    list_rises,
    mismatch,
    tallest_rise,
)
from herbivory.measures.forced_cycles import find_forced_cycle, outlasts_forcing
from herbivory.measures.interruptions import cycle_was_interrupted, rest_was_interrupted
from herbivory.measures.regimes import (
    EXTINCT,
    FAILED,
    FLAT,
    IRREGULAR,
    PERIODIC,
    SAME_DURATION,
    STEADY,
    TRANSIENT,
)

# Periodic series.
SETTLED = 3e-5  # Their cycles may still differ by this fraction of the range.
LARGE_RISE = 0.3  # Rises of this fraction of the tallest must repeat.
# However small the range, the solver's errors scatter the landmarks by this fraction of the accuracy, times
# the series' magnitude.
SOLVER_NOISE = 1e-3

# Steady series. FLAT and EXTINCT are in `regimes.py`.
GROWTH = 1.5  # A range that widens by this factor from one quarter to the next is a growing perturbation.
NOISE = 1e-8  # A range below this fraction of the magnitude says nothing about growth.
VANISHED = (
    1e-12  # Below this fraction of its size, a variable has died out whatever it does, short of growing.
)

# Irregular series.
NOTABLE_RISE = 0.03  # Rises of this fraction of the tallest show that a series still oscillates.
FEWEST_RISES = 6  # The second half needs this many rises to show that they have no trend.
FEWEST_PERIODS = 2  # The output needs this many periods of the forcing to show that it does not repeat.
LONGEST_PAUSE = 2.0  # After this many times its longest pause without a rise, it has stopped oscillating.
TREND_EIGHTHS = 6  # An envelope has a trend if it moves one way over this many eighths of the output,
LEAST_TREND = 0.02  # and by this fraction of the range.

# Series that approach or leave a cycle, and so are transient.
MOST_RISES_PER_CYCLE = 32  # Longer cycles are not looked for.
# A cycle of more rises than this must be neared ever more closely, since motion on a torus creeps too.
SHORT_CYCLE = 4
LONGEST_SHIFT = 1000  # Shifts of up to this many rises are tried, to recognise motion on a torus.
NEAR = 0.05  # Cycles that differ by less than this fraction of the range may be near a periodic orbit.
VERY_NEAR = 1e-3  # Those that differ by less than this fraction are taken to be.
GROUPS = 4  # The recent rises are divided into this many groups, whose mismatches are compared.
# The mismatch must change by one of these factors between the first and the last group: by the smaller if it
# changes one way throughout, and otherwise by the larger.
GRADUAL_CHANGE, SUDDEN_CHANGE = 1.3, 4.0


@inner
def ends_lower(rows: Array, duration: float) -> bool:
    """Return whether a series is surely nearer to zero at its end than it was `duration` earlier."""
    row, earlier = locate_time(rows, rows[-1, TIME] - duration)
    if earlier != rows[row, VALUE]:  # The time lies between two landmarks, whose sizes may differ vastly.
        earlier = min(abs(rows[row, VALUE]), abs(rows[row + 1, VALUE]))
    return abs(rows[-1, VALUE]) < abs(earlier)


@inner
def is_steady(rows: Array, size: float, least_rest: float) -> bool:
    """Return whether a series has come to rest or died out.

    The last quarter of the output is compared with the one before, and so is the last eighth. Each of these
    is widened to `least_rest` if it is shorter.
    """
    least_part = least_rest / (rows[-1, TIME] - rows[0, TIME])
    quarter = max(0.25, least_part)
    eighth = max(0.125, least_part)
    low, high = extremes_of_part(rows, 1.0 - quarter, 1.0)
    earlier_low, earlier_high = extremes_of_part(rows, 1.0 - 2.0 * quarter, 1.0 - quarter)
    last_range = high - low
    earlier_range = earlier_high - earlier_low
    magnitude = max(abs(low), abs(high))
    # If `least_rest` is over half the output, no part of that length precedes the last to compare it with.
    # A vanished series has then died out if it ends nearer to zero than it was `least_rest` earlier.
    if quarter > 0.5 and magnitude <= VANISHED * size and ends_lower(rows, least_rest):
        return True
    if last_range > GROWTH * earlier_range + NOISE * magnitude:
        return False
    if last_range <= FLAT * magnitude:
        return True

    # A positive series is recovering, however tiny it is, if it has risen in the last eighth of the output
    # and ends at its highest value of the last quarter.
    last_value = rows[-1, VALUE]
    late_low, late_high = extremes_of_part(rows, 1.0 - eighth, 1.0)
    if low > 0.0 and last_value == late_high and late_high > late_low * (1.0 + FLAT):
        _, high_before = extremes_of_part(rows, 1.0 - 2.0 * eighth, 1.0 - eighth)
        if last_value > high_before:
            return False
    is_still_falling = last_range < 0.5 * earlier_range
    return magnitude <= VANISHED * size or (magnitude <= EXTINCT * size and is_still_falling)


@inner
def envelope_has_trend(rows: Array, height: float) -> bool:
    """Return whether the lows, the highs or the ranges of the last eighths move one way throughout."""
    first_low, first_high = extremes_of_part(rows, 1.0 - TREND_EIGHTHS / 8, 1.0 - (TREND_EIGHTHS - 1) / 8)
    low, high = first_low, first_high
    # Each of these counts the moves up, less the moves down.
    lows = highs = ranges = 0.0
    for eighths_left in range(TREND_EIGHTHS - 1, 0, -1):
        next_low, next_high = extremes_of_part(rows, 1.0 - eighths_left / 8, 1.0 - (eighths_left - 1) / 8)
        lows += np.sign(next_low - low)
        highs += np.sign(next_high - high)
        ranges += np.sign((next_high - next_low) - (high - low))
        low, high = next_low, next_high
    moves_one_way = max(abs(lows), abs(highs), abs(ranges)) == TREND_EIGHTHS - 1
    distance = abs(low - first_low) + abs(high - first_high)
    return moves_one_way and distance > LEAST_TREND * height


@inner
def rises_have_trend(rises: Array, shift: int) -> bool:
    """Return whether the peaks, troughs or durations of every `shift`-th rise move one way throughout."""
    # Each of these counts the moves up, less the moves down.
    peaks = troughs = durations = 0.0
    moves = (len(rises) - 2) // shift
    for later in range(0, moves * shift, shift):
        earlier = later + shift
        peaks += np.sign(rises[later, PEAK] - rises[earlier, PEAK])
        troughs += np.sign(rises[later, TROUGH] - rises[earlier, TROUGH])
        later_duration = rises[later, RISE_TIME] - rises[later + 1, RISE_TIME]
        earlier_duration = rises[earlier, RISE_TIME] - rises[earlier + 1, RISE_TIME]
        durations += np.sign(later_duration - earlier_duration)
    return max(abs(peaks), abs(troughs), abs(durations)) == moves


@inner
def nears_or_leaves_a_cycle(rises: Array, shift: int, height: float) -> bool:
    """Return whether the series is on its way to or from a cycle of `shift` rises.

    The mismatch under that shift is taken in each of a few groups of rises, from the latest to the earliest.
    """
    per_group = (len(rises) - 1 - shift) // GROUPS
    latest = mismatch(rises, 0, per_group, shift, height)
    earliest = worst = latest
    moves = 0.0
    for group in range(1, GROUPS):
        of_group = mismatch(rises, group * per_group, per_group, shift, height)
        moves += np.sign(of_group - earliest)
        earliest = of_group
        worst = max(worst, of_group)

    # It stays close to a short cycle all the time.
    if shift <= SHORT_CYCLE:
        if worst < VERY_NEAR * height:
            return True
        if worst < NEAR * height and rises_have_trend(rises, shift):
            return True
    # The mismatch grows or shrinks from each group to the next, and is small at one end.
    least, most = min(latest, earliest), max(latest, earliest)
    if abs(moves) == GROUPS - 1 and least < NEAR * height and most > GRADUAL_CHANGE * least:
        return True
    # It has only lately come close to the cycle.
    return latest < NEAR * height / SUDDEN_CHANGE and earliest > SUDDEN_CHANGE * latest


@inner
def is_best_shift(rises: Array, shift: int, height: float) -> bool:
    """Return whether no longer shift, other than a multiple of this one, matches the last rises better.

    Under two frequencies with no common period, ever longer shifts fit ever better. Near a cycle they do not.
    """
    count = min(len(rises) // GROUPS, MOST_RISES_PER_CYCLE)
    own = mismatch(rises, 0, count, shift, height)
    for longer in range(shift + 1, min(len(rises) - count, LONGEST_SHIFT)):
        if longer % shift != 0 and mismatch(rises, 0, count, longer, height) < own:
            return False
    return True


@inner
def is_irregular(rows: Array, rises: Array, height: float) -> bool:
    """Return whether the rises of the second half go on to the end, with no trend and no cycle in sight."""
    if len(rises) < FEWEST_RISES:
        return False
    longest_pause = 0.0
    for index in range(len(rises) - 1):
        longest_pause = max(longest_pause, rises[index, RISE_TIME] - rises[index + 1, RISE_TIME])
    has_stopped = rows[-1, TIME] - rises[0, RISE_TIME] > LONGEST_PAUSE * longest_pause
    if has_stopped or envelope_has_trend(rows, height) or rises_have_trend(rises, 1):
        return False

    # Each group of rises must hold a whole cycle.
    longest_cycle = min((len(rises) - 1) // (GROUPS + 1), MOST_RISES_PER_CYCLE)
    for shift in range(1, longest_cycle + 1):
        if nears_or_leaves_a_cycle(rises, shift, height) and is_best_shift(rises, shift, height):
            return False
    return True


@inner
def time_of_highest_peak(rows: Array, since: float) -> float:
    """Return the time of the highest maximum from a time on, or NaN if there is none."""
    time, highest = np.nan, -np.inf
    first, _value = locate_time(rows, since)
    for row in range(first, len(rows)):
        if rows[row, KIND] == MAXIMUM and rows[row, VALUE] > highest:
            time, highest = rows[row, TIME], rows[row, VALUE]
    return time


@inner
def find_cycle(
    rows: Array, rises: Array, per_cycle: int, height: float, allowed: float, forcing: float
) -> tuple[float, float, float]:
    """Return the mean, the period and the time of the last peak of a series' cycle, or NaN if it has none.

    `per_cycle` is the answer of `count_rises_per_cycle` for these rises.
    """
    if per_cycle > 0:
        period = estimate_period(rises, per_cycle)
        if outlasts_forcing(rows, period, forcing, allowed):
            half_time = 0.5 * (rows[0, TIME] + rows[-1, TIME])
            if cycle_was_interrupted(rises, per_cycle, half_time, height, allowed):
                return np.nan, np.nan, np.nan
            start, end = rises[per_cycle], rises[0]
            mean = (end[RISE_INTEGRAL] - start[RISE_INTEGRAL]) / (end[RISE_TIME] - start[RISE_TIME])
            return mean, period, time_of_highest_peak(rows, start[RISE_TIME])
    if forcing > 0.0 and per_cycle != NEARLY_A_SHORTER_CYCLE:
        period, mean = find_forced_cycle(rows, forcing, allowed)
        if period > 0.0:
            # The peak of the very last cycle is no landmark unless the series has fallen from it.
            return mean, period, time_of_highest_peak(rows, rows[-1, TIME] - 2.0 * period)
    return np.nan, np.nan, np.nan


@inner
def classify_series(
    rows: Array, scale: float, size: float, accuracy: float, forcing: float, least_rest: float, buffer: Array
) -> tuple[int, float, float, float]:
    """Return the regime, the mean, the period and the time of the last cycle's peak.

    Without a cycle, the last value stands in for the mean, and the other two are NaN. `classify_all`
    explains the arguments.
    """
    last_value = rows[-1, VALUE]
    half_time = 0.5 * (rows[0, TIME] + rows[-1, TIME])
    span = rows[-1, TIME] - rows[0, TIME]
    low, high = extremes_of_part(rows, min(0.5, 1.0 - least_rest / span), 1.0)
    height = high - low
    magnitude = max(abs(low), abs(high))
    if not np.isfinite(height + rows[-1, INTEGRAL]):
        return FAILED, np.nan, np.nan, np.nan
    # Without forcing this is infinite, since compiled code divides by zero as numpy does.
    periods_kept = (1.0 + SAME_DURATION) * span / forcing
    if periods_kept < 1.0:
        return TRANSIENT, last_value, np.nan, np.nan
    # A signal whose range is negligible beside that of the field's other signals counts as steady.
    if height <= SETTLED * scale:
        return STEADY, last_value, np.nan, np.nan

    tallest = tallest_rise(rows, half_time)
    per_cycle = NO_CYCLE
    if height > FLAT * magnitude:
        allowed = (SETTLED + accuracy) * max(scale, height) + SOLVER_NOISE * accuracy * magnitude
        large_rises = buffer[: list_rises(rows, LARGE_RISE * tallest, buffer)]
        per_cycle = count_rises_per_cycle(rows, large_rises, height, allowed)
        mean, period, peak_time = find_cycle(rows, large_rises, per_cycle, height, allowed, forcing)
        if period > 0.0:
            return PERIODIC, mean, period, peak_time
    if is_steady(rows, size, least_rest) and not rest_was_interrupted(rows, half_time, size):
        return STEADY, last_value, np.nan, np.nan

    # Only the rises of the second half are kept. They come first, since the list is latest first.
    recent = list_rises(rows, NOTABLE_RISE * tallest, buffer)
    while recent > 0 and buffer[recent - 1, RISE_TIME] < half_time:
        recent -= 1
    may_be_irregular = per_cycle != NEARLY_A_SHORTER_CYCLE and periods_kept >= FEWEST_PERIODS
    if may_be_irregular and is_irregular(rows, buffer[:recent], max(scale, height)):
        return IRREGULAR, last_value, np.nan, np.nan
    return TRANSIENT, last_value, np.nan, np.nan


@entry
def classify_all(
    rows: Floats2,
    spans: Ints2,
    scale: Floats1,
    size: Floats1,
    accuracy: Floats1,
    forcing: Floats1,
    least_rest: Floats1,
    buffer: Floats2,
    out: Floats2,
) -> None:
    """Classify each of many series.

    Args:
        rows: The landmarks of all series [landmark, column].
        spans: The first row of each series, and the one after its last [series, 2].
        scale: For a signal of a field, the largest range among the field's signals; otherwise 0 [series].
        size: The variable's largest magnitude during the run [series].
        accuracy: How far the landmarks may scatter, as a fraction of the range [series].
        forcing: The longest period of the forcing, or zero [series].
        least_rest: How long a series must rest at least to be steady [series].
        buffer: Room for the rises of any one series [rise, column].
        out: It receives the four results of `classify_series` [series, result].
    """
    for series in range(len(spans)):
        landmarks = rows[spans[series, 0] : spans[series, 1]]
        results = classify_series(
            landmarks,
            scale[series],
            size[series],
            accuracy[series],
            forcing[series],
            least_rest[series],
            buffer,
        )
        out[series, 0], out[series, 1], out[series, 2], out[series, 3] = results


@entry
def find_late_extremes(rows: Floats2, spans: Ints2, duration: Floats1, out: Floats2) -> None:
    """Fill out[series] with the lowest and the highest value in the last duration[series] of the output."""
    for series in range(len(spans)):
        landmarks = rows[spans[series, 0] : spans[series, 1]]
        start = landmarks[-1, TIME] - duration[series]
        out[series, 0], out[series, 1] = extremes_between(landmarks, start, np.inf)
