"""Find events that interrupt a rest or a cycle. This is compiled code for `classify.py`.

An outbreak, a pulse or a jump may be over long before the output ends, and leave a series that looks settled.
What tells it from the approach to a rest or a cycle is that the series had been there before. So the
landmarks are read backwards from the end: first comes a large deviation, and then the same calm again.

Only the second half of the output is searched for such an event. One that recurs at even intervals, and is
seen twice in the output, always falls into that half.

The arguments `rows`, `rises`, `per_cycle`, `height` and `allowed` are as in `cycles.py`.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.table import CHECKPOINT, KIND, MAXIMUM, MINIMUM, TIME, VALUE
from herbivory.measures.cycles import NEIGHBOUR_FACTOR, PEAK, RISE_TIME, mismatch
from herbivory.measures.regimes import EXTINCT, FLAT

# An event must be this many times as large as the differences that count as none.
EVENT_FACTOR = 50.0
# Before an event, a series was at rest if it deviated by less than this fraction of the event.
CALM = 1e-3
# An event lasts until the deviation has fallen to this fraction of its largest value.
END_OF_EVENT = 0.5
# Before an event, a cycle must have repeated itself this many times in a row.
CALM_CYCLES = 2


@inner
def rest_was_interrupted(rows: Array, since: float, size: float) -> bool:
    """Return whether a series that ends at rest had been at that same rest before an event after `since`.

    `size` is the largest magnitude of the series in the whole run.
    """
    rest = rows[-1, VALUE]
    least_event = EVENT_FACTOR * max(FLAT * abs(rest), EXTINCT * size)
    # This is the size of the event found so far. Only a deviation of over event/END_OF_EVENT replaces it.
    event = 0.0
    was_calm = False
    for row in range(len(rows) - 1, -1, -1):
        deviation = abs(rows[row, VALUE] - rest)
        is_early = rows[row, TIME] < since
        if END_OF_EVENT * deviation > event and deviation > least_event:
            if is_early:  # What came later was only the tail of this.
                return False
            event = deviation
        if is_early and event == 0.0:
            return False

        # A series may pass through its resting value. To be calm, it must turn there or stay there.
        kind = rows[row, KIND]
        is_calm = deviation < CALM * event
        if is_calm and (kind in (MINIMUM, MAXIMUM) or (was_calm and kind == CHECKPOINT)):
            return True
        was_calm = is_calm and kind == CHECKPOINT
    return False


@inner
def highest_peak(rises: Array, first: int, count: int) -> float:
    """Return the highest peak among `count` rises, starting at the index `first`."""
    highest = -np.inf
    for index in range(first, first + count):
        highest = max(highest, rises[index, PEAK])
    return highest


@inner
def cycle_was_interrupted(rises: Array, per_cycle: int, since: float, height: float, allowed: float) -> bool:
    """Return whether a series that ends on a cycle had been on that cycle before an event after `since`."""
    calm = NEIGHBOUR_FACTOR * allowed
    last_peak = highest_peak(rises, 0, per_cycle)
    has_event = False
    calm_cycles = 0
    for first in range(0, len(rises) - 2 * per_cycle, per_cycle):
        if not has_event and rises[first + per_cycle, RISE_TIME] < since:
            return False
        difference = mismatch(rises, first, per_cycle, per_cycle, height)
        has_event |= difference > EVENT_FACTOR * calm
        if (
            has_event
            and difference <= calm
            and abs(highest_peak(rises, first, per_cycle) - last_peak) <= calm
        ):
            calm_cycles += 1
        else:
            calm_cycles = 0
        if calm_cycles == CALM_CYCLES:
            return True
    return False
