"""What compiled code reads off the landmarks of one series."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner, unsigned
from herbivory.landmarks.table import CROSSING, KIND, MAXIMUM, MINIMUM, TIME, VALUE

ON_A_LANDMARK = 1e-9  # of the time between two: a part that ends this close to one ends on it


@inner
def row_at(rows: Array, time: float) -> tuple[int, float]:
    """The last row that is not after a time, and the value there. A straight line stands in between two rows."""
    low, high = 0, len(rows) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if rows[middle, TIME] <= time:
            low = middle
        else:
            high = middle
    share = (time - rows[low, TIME]) / (rows[high, TIME] - rows[low, TIME])
    if share < ON_A_LANDMARK:
        return low, rows[low, VALUE]
    if not share < 1.0 - ON_A_LANDMARK:
        return high, rows[high, VALUE]
    return low, (1.0 - share) * rows[low, VALUE] + share * rows[high, VALUE]


@inner
def extent(rows: Array, start: float, end: float) -> tuple[float, float]:
    """The lowest and the highest value from start to end."""
    (first, at_start), (last, at_end) = row_at(rows, start), row_at(rows, end)
    low, high = min(at_start, at_end), max(at_start, at_end)
    for n in range(first + 1, last + 1):
        low, high = min(low, rows[unsigned(n), VALUE]), max(high, rows[unsigned(n), VALUE])
    return low, high


@inner
def part_extent(rows: Array, start: float, end: float) -> tuple[float, float]:
    """As `extent`, between two fractions of the whole time."""
    begin, span = rows[0, TIME], rows[-1, TIME] - rows[0, TIME]
    return extent(
        rows, begin + start * span if start > 0.0 else -np.inf, begin + end * span if end < 1.0 else np.inf
    )


@inner
def previous_rise(rows: Array, before: int, height: float) -> tuple[int, int, int]:
    """The rows of the last minimum, crossing and maximum before a row that span this height. All -1 if none do."""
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
