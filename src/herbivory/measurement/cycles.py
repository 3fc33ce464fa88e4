"""Classify and measure evenly sampled series. Time is counted in samples.

A period is the shift under which the whole waveform repeats, so several peaks per cycle do not confuse it.
docs/methods.md states the rules in words. Load this module with `codecache.compiled`.
"""

import numba
import numpy as np

from herbivory.arrays import Array, Floats3, Ints1
from herbivory.jit import INNER, entry

STEADY, PERIODIC, TRANSIENT, IRREGULAR, FAILED = range(5)  # a point takes the last that any variable has

FLAT = 1e-6  # relative range of the last quarter of a steady series
EXTINCT = 1e-9  # of a series' own earlier size
SETTLED = 3e-5  # rms difference between cycles over their range: a change in amplitude of 1e-4
MOST_CROSSINGS = 32  # of the middle level, in one cycle

inner = numba.njit(fastmath=False, **INNER)
# Only where no measure inherits the rounding: with fastmath, fresh and cached code can round differently.
reduction = numba.njit(fastmath={"reassoc", "nnan", "nsz"}, **INNER)


@inner
def stencil(length: int, position: float) -> tuple[int, tuple[float, float, float, float, float, float]]:
    """The first of the six samples around a position, and their Lagrange weights."""
    first = min(max(int(position) - 2, 0), length - 6)
    a = position - first
    b, c, d, e, f = a - 1.0, a - 2.0, a - 3.0, a - 4.0, a - 5.0
    ab, cd, ef = a * b, c * d, e * f
    return first, (
        b * cd * ef * (-1 / 120), a * cd * ef * (1 / 24), ab * d * ef * (-1 / 12),
        ab * c * ef * (1 / 12), ab * cd * f * (-1 / 24), ab * cd * e * (1 / 120),
    )  # fmt: skip


@inner
def blend(y: Array, i: int, w: tuple[float, float, float, float, float, float]) -> float:
    return (
        w[0] * y[i] + w[1] * y[i + 1] + w[2] * y[i + 2] + w[3] * y[i + 3] + w[4] * y[i + 4] + w[5] * y[i + 5]
    )


@inner
def at(y: Array, position: float) -> float:
    first, weights = stencil(len(y), position)
    return blend(y, first, weights)


@reduction
def bounds(y: Array) -> tuple[float, float]:
    low = high = y[0]
    for i in range(len(y)):
        low, high = min(low, y[i]), max(high, y[i])
    return low, high


@reduction
def filtered_rms(y: Array, w: tuple[float, float, float, float, float, float], z: Array) -> float:
    """The rms of z minus the filter w run along y."""
    total = 0.0
    for i in range(len(z)):
        blended = w[0] * y[i] + w[1] * y[i + 1] + w[2] * y[i + 2] + w[3] * y[i + 3] + w[4] * y[i + 4]
        total += (z[i] - blended - w[5] * y[i + 5]) ** 2
    return np.sqrt(total / len(z))


@inner
def mismatch(y: Array, start: float, end: float, shift: float) -> float:
    """The rms difference between the series from start to end, and the series `shift` earlier."""
    low = max(int(start) + 1, int(shift) + 3)
    high = max(int(end), low + 1)
    if high > len(y):
        return np.inf
    first, weights = stencil(len(y), low - shift)
    return filtered_rms(y[first:], weights, y[low:high])


@inner
def roughness(y: Array, start: float, end: float) -> float:
    """What noise or coarse samples add to a mismatch, judged by the sixth differences."""
    low = min(max(int(start) - 3, 0), len(y) - 7)
    return 0.06 * filtered_rms(
        y[low:], (-1.0, 6.0, -15.0, 20.0, -15.0, 6.0), y[low + 6 : max(int(end) + 3, low + 7)]
    )


@inner
def find_crossings(y: Array, level: float, band: float, found: Array) -> int:
    """The samples just before each rise through `level`, latest first. A rise must span the whole band."""
    count, i = 0, len(y) - 1
    while count < len(found):
        while i > 0 and y[np.uint64(i)] < level + band:
            i -= 1
        while i > 0 and y[np.uint64(i)] >= level:
            i -= 1
        found[count] = i
        while i > 0 and y[np.uint64(i)] > level - band:
            i -= 1
        if y[i] > level - band:
            break
        count += 1
    return count


@inner
def crossing(y: Array, before: int, level: float) -> float:
    """Where the series passes `level` after the sample `before`, by false position."""
    low, high, below, above = float(before), before + 1.0, y[before] - level, y[before + 1] - level
    position = low
    for _ in range(8):
        position = low - below * (high - low) / (above - below)
        value = at(y, position) - level
        if abs(value) <= 1e-10 * (y[before + 1] - y[before]):
            break
        if value < 0.0:
            low, below = position, value
        else:
            high, above = position, value
    return position


@inner
def drifting(y: Array, found: Array, count: int) -> bool:
    """Whether the peaks or the troughs of successive cycles move one way throughout."""
    for stride in range(1, min(4, (count - 1) // 6 + 1) + 1):
        cycles = (count - 1) // stride
        lows = highs = 0.0
        low, high = bounds(y[found[stride] : found[0]])
        for n in range(1, cycles):
            earlier_low, earlier_high = bounds(y[found[(n + 1) * stride] : found[n * stride]])
            lows, highs = lows + np.sign(low - earlier_low), highs + np.sign(high - earlier_high)
            low, high = earlier_low, earlier_high
        if max(abs(lows), abs(highs)) == cycles - 1:
            return True
    return False


@inner
def classify(y: Array, found: Array) -> tuple[int, float, float]:
    """The regime and, if it is periodic, the period and the end of the last whole cycle."""
    size = len(y)
    half, quarter = size // 2, size - max(size // 4, 2)
    low, high = bounds(y[quarter:])
    earlier_low, earlier_high = bounds(y[min(half, quarter - 1) : quarter + 1])
    last, earlier, scale = high - low, earlier_high - earlier_low, max(abs(low), abs(high))
    if last <= 1.5 * earlier + 1e-8 * scale:  # not a small perturbation that grows
        if last <= FLAT * scale:
            return STEADY, 0.0, 0.0
        if last < 0.5 * earlier:
            lowest, highest = bounds(y)
            if scale <= EXTINCT * max(abs(lowest), abs(highest)):
                return STEADY, 0.0, 0.0
    if size < 16:
        return TRANSIENT, 0.0, 0.0

    low, high = min(low, earlier_low), max(high, earlier_high)
    level, span = 0.5 * (low + high), high - low
    count = find_crossings(y, level, 0.05 * span, found)
    if count < 3:
        return TRANSIENT, 0.0, 0.0
    end = crossing(y, found[0], level)
    closest, approaching = np.inf, False
    for per_cycle in range(1, min((count - 1) // 2, MOST_CROSSINGS) + 1):
        start = crossing(y, found[per_cycle], level)
        period = end - start
        if size - end > 1.3 * period + 2.0 or period < 3.0:  # it has stopped cycling
            continue
        # Compare the last cycle with its neighbour, and with those a quarter and half of the series earlier.
        back = max(min(int(0.25 * size / period), ((count - 1) // per_cycle - 1) // 2), 1)
        noise = min(roughness(y, start, end) / span, 0.05)
        next_to = mismatch(y, start, end, period) / span
        far = end - crossing(y, found[back * per_cycle], level)
        drift = mismatch(y, start, end, far) / span
        settled = max(next_to, drift) <= SETTLED + noise
        if not settled and drift < 0.03 and (2 * back + 1) * per_cycle < count:
            farther = end - crossing(y, found[2 * back * per_cycle], level)
            before = mismatch(y, start - far, end - far, farther - far) / span
            approaching |= drift < 0.5 * before
            # Differences that shrink geometrically leave drift^2/(before - drift) still to come.
            settled = next_to < 10 * SETTLED and drift * drift < SETTLED * (before - drift)
        if settled:
            if closest < 5.0 * (max(next_to, drift) + SETTLED):  # an alternation that is dying out
                return TRANSIENT, 0.0, 0.0
            return PERIODIC, far / back if drift <= noise else period, end
        closest = min(closest, next_to)

    recent = 0
    while recent < count and found[recent] >= half:
        recent += 1
    changing = not 0.6 * earlier < last < earlier / 0.6
    if recent < 4 or approaching or changing or closest < 1e-3 or drifting(y, found, recent):
        return TRANSIENT, 0.0, 0.0
    return IRREGULAR, 0.0, 0.0


@inner
def extreme(y: Array, start: float, end: float, sign: float) -> tuple[float, float]:
    """The position and value of the largest sign*y, between the samples where the series is smooth."""
    best = int(start)
    for i in range(best, min(int(end) + 2, len(y))):
        if sign * y[i] > sign * y[best]:
            best = i
    position = float(best)
    if best < 3 or best + 3 >= len(y):
        return position, y[best]
    second = y[best - 1] - 2.0 * y[best] + y[best + 1]
    sixth = y[best + 3] - blend(y, best - 3, (-1.0, 6.0, -15.0, 20.0, -15.0, 6.0))
    if abs(sixth) >= -2.0 * sign * second:
        return position, y[best]
    for width in (1.0, 0.1, 0.01):
        left, middle, right = at(y, position - width), at(y, position), at(y, position + width)
        if sign * (left - 2.0 * middle + right) < 0.0:
            position += min(max(0.5 * width * (left - right) / (left - 2.0 * middle + right), -0.5), 0.5)
    return position, at(y, position)


@entry
def find_cycles(series: Floats3, length: int, found: Ints1, out: Floats3) -> None:
    """Fill out[point, variable] with what `classify` says of the first `length` samples."""
    for point in range(series.shape[0]):
        for variable in range(series.shape[1]):
            y, row = series[point, variable, :length], out[point, variable]
            finite = True
            for i in range(len(y)):
                finite &= abs(y[i]) < np.inf
            row[0], row[1], row[2] = classify(y, found) if finite else (FAILED, 0.0, 0.0)


@entry
def summarise(series: Floats3, length: int, windows: Floats3, out: Floats3) -> None:
    """Fill out[point, variable] with the minimum, maximum, mean and time of the maximum.

    A window is a start, an end, and whether it is one whole cycle.
    """
    for point in range(series.shape[0]):
        for variable in range(series.shape[1]):
            y, row, window = series[point, variable, :length], out[point, variable], windows[point, variable]
            start, end, total = window[0], window[1], 0.0
            row[0] = extreme(y, start, end, -1.0)[1]
            row[3], row[1] = extreme(y, start, end, 1.0)
            if window[2]:
                parts = int(end - start) + 1
                for n in range(parts):
                    total += at(y, start + (end - start) * n / parts)
                row[2] = total / parts
            else:
                for i in range(int(start), int(end)):
                    total += 0.5 * (y[i] + y[i + 1])
                row[2] = total / (end - start) if end > start else y[int(end)]
