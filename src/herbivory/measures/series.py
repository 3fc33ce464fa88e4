"""The regime and the measures of each series, from its landmarks. Load this module with `cache.compiled`."""

import numpy as np

from herbivory.arrays import Array, Floats1, Floats2, Ints2
from herbivory.compiling.jit import entry, inner
from herbivory.landmarks.reading import extent, part_extent, row_at
from herbivory.landmarks.table import INTEGRAL, KIND, MAXIMUM, TIME, VALUE
from herbivory.measures.cycles import best_period, rises_per_cycle
from herbivory.measures.regimes import FAILED, IRREGULAR, PERIODIC, STEADY, TRANSIENT
from herbivory.measures.rises import SUM, WHEN, list_rises, tallest_rise
from herbivory.measures.trends import FLAT, is_irregular, is_steady

SETTLED = 3e-5  # of the range: the difference between cycles that is left in a periodic series
LARGE_RISE = 0.3  # of the tallest: those that must repeat
NOTABLE_RISE = 0.03  # of the tallest: those that show that it still oscillates
SOLVER_NOISE = 1e-3  # of the accuracy: what is left of it relative to the magnitude, however small the range


@inner
def time_of_peak(rows: Array, since: float) -> float:
    time, highest = np.nan, -np.inf
    for n in range(row_at(rows, since)[0], len(rows)):
        if rows[n, KIND] == MAXIMUM and rows[n, VALUE] > highest:
            time, highest = rows[n, TIME], rows[n, VALUE]
    return time


@inner
def classify(
    rows: Array, scale: float, size: float, accuracy: float, rises: Array
) -> tuple[int, float, float, float]:
    """The regime; the mean over a cycle, or else the last value; and the period and the time of a peak, or NaN."""
    last, middle = rows[-1, VALUE], 0.5 * (rows[0, TIME] + rows[-1, TIME])
    low, high = part_extent(rows, 0.5, 1.0)
    height, magnitude = high - low, max(abs(low), abs(high))
    if not np.isfinite(height + rows[-1, INTEGRAL]):
        return FAILED, np.nan, np.nan, np.nan
    allowed = (SETTLED + accuracy) * max(scale, height) + SOLVER_NOISE * accuracy * magnitude
    if height <= SETTLED * scale:  # a signal that barely notices what the field does
        return STEADY, last, np.nan, np.nan

    tallest, per_cycle = tallest_rise(rows, middle), 0
    if height > FLAT * magnitude:
        large = rises[: list_rises(rows, LARGE_RISE * tallest, rises)]
        per_cycle = rises_per_cycle(rows, large, height, allowed)
        if per_cycle > 0:
            start, end = large[per_cycle], large[0]
            mean = (end[SUM] - start[SUM]) / (end[WHEN] - start[WHEN])
            return PERIODIC, mean, best_period(large, per_cycle), time_of_peak(rows, start[WHEN])
    if is_steady(rows, size):
        return STEADY, last, np.nan, np.nan

    recent = list_rises(rows, NOTABLE_RISE * tallest, rises)
    while recent and rises[recent - 1, WHEN] < middle:
        recent -= 1
    wanders = per_cycle == 0 and is_irregular(rows, rises[:recent], max(scale, height))
    return IRREGULAR if wanders else TRANSIENT, last, np.nan, np.nan


@entry
def classify_all(
    rows: Floats2,
    spans: Ints2,
    scale: Floats1,
    size: Floats1,
    accuracy: Floats1,
    rises: Floats2,
    out: Floats2,
) -> None:
    """Fill out[series] with what `classify` says. `scale` is the range of the variable's liveliest signal, or 0."""
    for n in range(len(spans)):
        regime, mean, period, peak = classify(
            rows[spans[n, 0] : spans[n, 1]], scale[n], size[n], accuracy[n], rises
        )
        out[n, 0], out[n, 1], out[n, 2], out[n, 3] = regime, mean, period, peak


@entry
def extents(rows: Floats2, spans: Ints2, duration: Floats1, out: Floats2) -> None:
    """Fill out[series] with its lowest and highest value in the last `duration`."""
    for n in range(len(spans)):
        own = rows[spans[n, 0] : spans[n, 1]]
        out[n, 0], out[n, 1] = extent(own, own[-1, TIME] - duration[n], np.inf)
