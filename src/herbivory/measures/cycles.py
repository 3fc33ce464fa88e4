"""Whether a series repeats itself, and with which period.

A period is the shift under which all large rises repeat, so several peaks per cycle do not confuse it.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.landmarks.reading import extent
from herbivory.landmarks.table import TIME
from herbivory.measures.rises import PEAK, WHEN, mismatch

LOOK_BACK = 0.25  # of the output: how far apart cycles are compared
# Times the allowed difference: what neighbouring cycles may still differ by while they converge.
NEARLY = 6.0
DYING_OUT = 5.0  # an alternation within this many allowed differences is not yet a doubled period
CONVERGING = 0.03  # of the range: differences below this shrink geometrically
SCATTERED_CYCLES = 3  # the last ones, whose periods show the scatter
FEWEST_TO_AVERAGE = 8  # cycles; fewer cannot tell scatter from convergence
SCATTER = 3.0  # periods within this many times their scatter are the same


@inner
def duration(rises: Array, cycle: int, per_cycle: int) -> float:
    return rises[cycle * per_cycle, WHEN] - rises[(cycle + 1) * per_cycle, WHEN]


@inner
def goes_on(rows: Array, rises: Array, per_cycle: int, allowed: float) -> bool:
    """Whether the very last period still spans the range of the last whole cycle."""
    end = rows[-1, TIME]
    low, high = extent(rows, rises[per_cycle, WHEN], rises[0, WHEN])
    last_low, last_high = extent(rows, end - duration(rises, 0, per_cycle), end)
    return abs(last_low - low) <= allowed and abs(last_high - high) <= allowed


@inner
def has_settled(rows: Array, rises: Array, per_cycle: int, height: float, allowed: float) -> bool:
    """Compare the last cycle with its neighbour, and with those a quarter and half of the output earlier."""
    if abs(rises[0, PEAK] - rises[per_cycle, PEAK]) > NEARLY * allowed:
        return False
    next_to = mismatch(rises, 0, per_cycle, per_cycle, height)
    if not (next_to <= NEARLY * allowed and goes_on(rows, rises, per_cycle, NEARLY * allowed)):
        return False

    period, cycles = duration(rises, 0, per_cycle), (len(rises) - 1) // per_cycle
    back = max(min(int(LOOK_BACK * (rows[-1, TIME] - rows[0, TIME]) / period), (cycles - 1) // 2), 1)
    shift = back * per_cycle
    average = (rises[0, WHEN] - rises[shift, WHEN]) / back
    drift = max(mismatch(rises, 0, per_cycle, shift, height), height * abs(average / period - 1.0))
    if max(next_to, drift) <= allowed:
        return True
    if 2 * back >= cycles:
        return False
    # Differences that shrink geometrically leave drift^2/(before - drift) still to come.
    before = mismatch(rises, shift, per_cycle, shift, height)
    return drift < CONVERGING * height and drift / allowed * drift < before - drift


@inner
def rises_per_cycle(rows: Array, rises: Array, height: float, allowed: float) -> int:
    """0 if it has not settled on a cycle, and -1 if it is about to. `allowed` is in units of the series."""
    for per_cycle in range(1, (len(rises) - 1) // 2 + 1):
        if not has_settled(rows, rises, per_cycle, height, allowed):
            continue
        for part in range(1, per_cycle // 2 + 1):
            if per_cycle % part == 0 and mismatch(rises, 0, per_cycle, part, height) < DYING_OUT * allowed:
                return -1
        return per_cycle
    return 0


@inner
def best_period(rises: Array, per_cycle: int) -> float:
    """The mean over as many of the last cycles as differ by no more than their own scatter."""
    cycles, last = (len(rises) - 1) // per_cycle, duration(rises, 0, per_cycle)
    scatter = 0.0
    for n in range(min(cycles - 2, SCATTERED_CYCLES)):
        bend = (
            duration(rises, n, per_cycle)
            - 2.0 * duration(rises, n + 1, per_cycle)
            + duration(rises, n + 2, per_cycle)
        )
        scatter = max(scatter, abs(bend))
    if cycles < FEWEST_TO_AVERAGE:
        scatter = 0.0
    count = 1
    while count < (cycles + 1) // 2 and abs(duration(rises, count, per_cycle) - last) <= SCATTER * scatter:
        count += 1
    return (rises[0, WHEN] - rises[count * per_cycle, WHEN]) / count
