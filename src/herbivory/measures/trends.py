"""Whether a series that does not repeat has come to rest, is still on its way, or keeps wandering."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.reading import part_extent
from herbivory.landmarks.table import TIME, VALUE
from herbivory.measures.rises import PEAK, TROUGH, WHEN, mismatch

FLAT = 1e-6  # the relative range of the last quarter of a steady series
GROWTH = 1.5  # from one quarter to the next: a perturbation that grows
NOISE = 1e-8  # relative: a range that says nothing about growth
EXTINCT = 1e-9  # of a variable's largest size, if it is still falling
VANISHED = 1e-12  # of that size, whatever it does short of growing

FEWEST_RISES = 6  # in the second half, to tell that they have no trend
LONGEST_PAUSE = 2.0  # times the longest before it: it has stopped oscillating
EIGHTHS = 6  # of the output, over which an envelope must move one way to be a trend
LEAST_TREND = 0.02  # of the range
MOST_RISES_PER_CYCLE = 32  # of a cycle that is being approached
SHORT_CYCLE = 4  # rises. A longer one must be neared ever more closely, since motion on a torus creeps too
LONGEST_SHIFT = 1000  # in rises
NEAR = 0.05  # of the range: cycles that differ by less may be on their way to or from a periodic orbit
VERY_NEAR = 1e-3
BLOCKS = 4  # of the recent rises, whose mismatches are compared
STEADY_CHANGE, SUDDEN_CHANGE = 1.3, 4.0  # factors between the first and the last of those


@inner
def is_steady(rows: Array, size: float) -> bool:
    (low, high), (earlier_low, earlier_high) = part_extent(rows, 0.75, 1.0), part_extent(rows, 0.5, 0.75)
    last, earlier, magnitude = high - low, earlier_high - earlier_low, max(abs(low), abs(high))
    if last > GROWTH * earlier + NOISE * magnitude:
        return False
    if last <= FLAT * magnitude:
        return True

    late_low, late_high = part_extent(rows, 0.875, 1.0)
    recovers = low > 0.0 and rows[-1, VALUE] == late_high > late_low * (1.0 + FLAT)
    if recovers and rows[-1, VALUE] > part_extent(rows, 0.75, 0.875)[1]:
        return False
    return magnitude <= VANISHED * size or (magnitude <= EXTINCT * size and last < 0.5 * earlier)


@inner
def envelope_moves(rows: Array, height: float) -> bool:
    """Whether the highs, the lows or the ranges of the last eighths move one way throughout."""
    lows = highs = ranges = 0.0
    low, high = first_low, first_high = part_extent(rows, 1.0 - EIGHTHS / 8, 1.0 - (EIGHTHS - 1) / 8)
    for n in range(EIGHTHS - 1, 0, -1):
        next_low, next_high = part_extent(rows, 1.0 - n / 8, 1.0 - (n - 1) / 8)
        lows += np.sign(next_low - low)
        highs += np.sign(next_high - high)
        ranges += np.sign((next_high - next_low) - (high - low))
        low, high = next_low, next_high
    moved = abs(low - first_low) + abs(high - first_high)
    return max(abs(lows), abs(highs), abs(ranges)) == EIGHTHS - 1 and moved > LEAST_TREND * height


@inner
def drifts(rises: Array, shift: int) -> bool:
    """Whether the peaks, the troughs or the durations of cycles of `shift` rises move one way throughout."""
    peaks = troughs = durations = 0.0
    steps = (len(rises) - 2) // shift
    for n in range(0, steps * shift, shift):
        peaks += np.sign(rises[n, PEAK] - rises[n + shift, PEAK])
        troughs += np.sign(rises[n, TROUGH] - rises[n + shift, TROUGH])
        later = rises[n, WHEN] - rises[n + 1, WHEN]
        earlier = rises[n + shift, WHEN] - rises[n + shift + 1, WHEN]
        durations += np.sign(later - earlier)
    return max(abs(peaks), abs(troughs), abs(durations)) == steps


@inner
def nears_or_leaves_a_cycle(rises: Array, shift: int, height: float) -> bool:
    each = (len(rises) - 1 - shift) // BLOCKS
    latest = previous = worst = mismatch(rises, 0, each, shift, height)
    ordered = 0.0
    for block in range(1, BLOCKS):
        earlier = mismatch(rises, block * each, each, shift, height)
        ordered += np.sign(earlier - previous)
        previous, worst = earlier, max(worst, earlier)
    least, most = min(latest, previous), max(latest, previous)

    creeps = worst < VERY_NEAR * height or (worst < NEAR * height and drifts(rises, shift))
    if creeps and shift <= SHORT_CYCLE:
        return True
    if abs(ordered) == BLOCKS - 1 and least < NEAR * height and most > STEADY_CHANGE * least:
        return True
    return latest < NEAR * height / SUDDEN_CHANGE and previous > SUDDEN_CHANGE * latest


@inner
def is_best_shift(rises: Array, shift: int, height: float) -> bool:
    """Under two frequencies with no common period, ever longer shifts fit ever better. Near a cycle they do not."""
    count = min(len(rises) // BLOCKS, MOST_RISES_PER_CYCLE)
    own = mismatch(rises, 0, count, shift, height)
    for other in range(shift + 1, min(len(rises) - count, LONGEST_SHIFT)):
        if other % shift and mismatch(rises, 0, count, other, height) < own:
            return False
    return True


@inner
def is_irregular(rows: Array, rises: Array, height: float) -> bool:
    """`rises` are those of the second half. They must go on to the end, with no trend and no approach to a cycle."""
    if len(rises) < FEWEST_RISES:
        return False
    pause = 0.0
    for n in range(len(rises) - 1):
        pause = max(pause, rises[n, WHEN] - rises[n + 1, WHEN])
    has_stopped = rows[-1, TIME] - rises[0, WHEN] > LONGEST_PAUSE * pause
    if has_stopped or envelope_moves(rows, height) or drifts(rises, 1):
        return False
    # Each block must hold a whole cycle.
    for shift in range(1, min((len(rises) - 1) // (BLOCKS + 1), MOST_RISES_PER_CYCLE) + 1):
        if nears_or_leaves_a_cycle(rises, shift, height) and is_best_shift(rises, shift, height):
            return False
    return True
