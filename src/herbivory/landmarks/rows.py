"""Keep a series' landmarks in order of time, and within their room."""

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner, unsigned
from herbivory.landmarks.table import CHECKPOINT, COLUMNS, INTEGRAL, KIND, THINNED, TIME, VALUE
from herbivory.landmarks.tracker import Tracker


@inlined
def copy_row(table: Array, source: int, target: int) -> None:
    for column in range(COLUMNS):
        table[unsigned(target), column] = table[unsigned(source), column]


@inner
def thin_landmarks(rows: Array) -> int:
    """Of the older half, keep the checkpoints and the two extremes between each pair. Returns the new count."""
    kept, n = 0, 0
    while n < len(rows):
        low = high = n
        thinning = n < len(rows) // 2 and rows[n, KIND] != CHECKPOINT
        n += 1
        while thinning and n < len(rows) // 2 and rows[n, KIND] != CHECKPOINT:
            low = n if rows[n, VALUE] < rows[low, VALUE] else low
            high = n if rows[n, VALUE] > rows[high, VALUE] else high
            n += 1
        if thinning:
            rows[low, KIND] = rows[high, KIND] = THINNED
        if low != high:
            copy_row(rows, min(low, high), kept)
            kept += 1
        copy_row(rows, max(low, high), kept)
        kept += 1
    return kept


@inner
def note(tracker: Tracker, series: int, point: tuple[float, float, float], kind: int) -> None:
    """Insert a landmark in order of time. An extreme is only known after checkpoints that follow it."""
    rows, count = tracker.rows[series], tracker.row_count[series]
    if count == len(rows):
        count = thin_landmarks(rows)
    place = count
    while place > 0 and rows[place - 1, TIME] > point[0]:
        copy_row(rows, place - 1, place)
        place -= 1
    rows[place, TIME], rows[place, VALUE], rows[place, INTEGRAL] = point
    rows[place, KIND] = kind
    tracker.row_count[series] = count + 1
