"""Questions that compiled code asks of the landmarks of one series: its range in some stretch, and its rises.

In each function, `rows` holds those landmarks [landmark, column] in order of time. The series is monotone
between them, so its extremes over any stretch lie on a landmark or at one of the stretch's two ends.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner, unsigned
from herbivory.landmarks.table import CROSSING, KIND, MAXIMUM, MINIMUM, TIME, VALUE

# A time lies on a landmark if it misses it by less than this fraction of the time between two landmarks.
ON_A_LANDMARK = 1e-9


@inner
def locate_time(rows: Array, time: float) -> tuple[int, float]:
    """Return the last row that is not after a time, and the series' value at that time.

    Between two landmarks the value is that of a straight line. A time outside them gives the nearest one.
    """
    earlier, later = 0, len(rows) - 1
    while later - earlier > 1:
        middle = (earlier + later) // 2
        if rows[middle, TIME] <= time:
            earlier = middle
        else:
            later = middle
    fraction = (time - rows[earlier, TIME]) / (rows[later, TIME] - rows[earlier, TIME])
    if fraction < ON_A_LANDMARK:
        return earlier, rows[earlier, VALUE]
    if not fraction < 1.0 - ON_A_LANDMARK:
        return later, rows[later, VALUE]
    return earlier, (1.0 - fraction) * rows[earlier, VALUE] + fraction * rows[later, VALUE]


@inner
def extremes_between(rows: Array, start: float, end: float) -> tuple[float, float]:
    """Return the lowest and the highest value between two times."""
    first, at_start = locate_time(rows, start)
    last, at_end = locate_time(rows, end)
    low = min(at_start, at_end)
    high = max(at_start, at_end)
    for row in range(first + 1, last + 1):
        low = min(low, rows[unsigned(row), VALUE])
        high = max(high, rows[unsigned(row), VALUE])
    return low, high


@inner
def extremes_of_part(rows: Array, start: float, end: float) -> tuple[float, float]:
    """Return the lowest and the highest value between two fractions of the output, such as 0.75 and 1."""
    begin = rows[0, TIME]
    span = rows[-1, TIME] - rows[0, TIME]
    # An infinite time includes the first or the last landmark, whatever the rounding.
    start_time = begin + start * span if start > 0.0 else -np.inf
    end_time = begin + end * span if end < 1.0 else np.inf
    return extremes_between(rows, start_time, end_time)


@inner
def previous_rise(rows: Array, before: int, height: float) -> tuple[int, int, int]:
    """Find the last rise of at least this height whose crossing comes before the row `before`.

    Return the rows of its minimum, its crossing and its maximum. All three are -1 if there is no such rise.
    """
    for crossing in range(before - 1, -1, -1):
        if rows[unsigned(crossing), KIND] != CROSSING:
            continue
        trough = peak = crossing
        while trough >= 0 and rows[trough, KIND] != MINIMUM:
            trough -= 1
        while peak < len(rows) and rows[peak, KIND] != MAXIMUM:
            peak += 1
        if trough >= 0 and peak < len(rows) and rows[peak, VALUE] - rows[trough, VALUE] >= height:
            return trough, crossing, peak
    return -1, -1, -1
