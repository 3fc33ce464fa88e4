"""The error and the health of a block of fixed steps."""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, fmax, fmin, inlined, inlined_vectorised, inner, shaped, unsigned
from herbivory.solve.fixed.batch import (
    CHANGES,
    DEFECTS,
    LARGEST,
    RATES,
    SMALLEST,
    VALUES,
    WHAT_VALUE,
    WHEN,
    WHICH_VARIABLE,
    WORST_DEFECT,
    Batch,
    Plan,
)
from herbivory.solve.outcome import HUGE

ROUNDING = 2e-15  # a relative defect that is put down to rounding


@inlined
def defect_of(pair: Array, v: int, i: int, dt: float) -> tuple[float, float, float, float]:
    """Over two steps, the change of the state must equal Simpson's rule on its rates.

    The defect is of fifth order, like the error of a Runge-Kutta step, and contains that error and the history's.
    Returns it, the change, the sum of the sizes at both ends, and the least value.
    """
    first, middle, last = pair[0, VALUES, v, i], pair[1, VALUES, v, i], pair[2, VALUES, v, i]
    simpson = fma(4.0, pair[1, RATES, v, i], pair[0, RATES, v, i] + pair[2, RATES, v, i])
    defect = fma(-dt / 3.0, simpson, last - first)
    return abs(defect), abs(last - first), abs(first) + abs(last), fmin(fmin(first, middle), last)


@inlined_vectorised
def add_defects(
    earlier: Array, later: Array, dt: float, time: float, first: int, after: int, stop: Array, floor: Array,
    defects: Array, changes: Array, worst: Array, largest: Array, smallest: Array,
) -> None:  # fmt: skip
    """Of two pairs of steps, which end at `time`. Taken one by one, they would cost nearly twice as much."""
    for v in range(len(floor)):
        for i in range(first, after):
            defect, change, size, least = defect_of(earlier, v, i, dt)
            next_defect, next_change, next_size, next_least = defect_of(later, v, i, dt)
            size = fmax(size, next_size)
            weight = 1.0 / (size + floor[v, i])
            defect = fma(defect + next_defect, weight, -2.0 * ROUNDING)

            running = time <= stop[i]
            defect = defect if running & (defect > 0.0) else 0.0
            defects[v, i] += defect
            worst[v, i] = fmax(worst[v, i], 0.5 * defect)
            changes[v, i] += (change + next_change) * weight if running else 0.0
            largest[v, i] = fmax(largest[v, i], 0.5 * size if running else 0.0)
            smallest[v, i] = fmin(smallest[v, i], fmin(least, next_least) if running else HUGE)


@inner
def add_lone_defect(plan: Plan, batch: Batch) -> None:
    """For a single step between two break points. The trapezoidal rule is of second order, so its defect is squared."""
    first, last, sums = plan.nodes[0], plan.nodes[1], batch.sums
    for v in range(len(batch.floor)):
        for i in range(plan.share.first, plan.share.after):
            change = last[VALUES, v, i] - first[VALUES, v, i]
            travel = 0.5 * plan.dt * (abs(first[RATES, v, i]) + abs(last[RATES, v, i])) + abs(change)
            missed = change - 0.5 * plan.dt * (first[RATES, v, i] + last[RATES, v, i])
            weight = 1.0 / (abs(first[VALUES, v, i]) + abs(last[VALUES, v, i]) + batch.floor[v, i])
            if travel > 0.0 and plan.start + plan.dt <= batch.stop[i]:
                sums[DEFECTS, v, i] += missed / travel * missed * weight
                sums[CHANGES, v, i] += abs(change) * weight


@inner
def estimate_errors(plan: Plan, batch: Batch) -> None:
    nodes, sums = plan.nodes, batch.sums
    first, after = unsigned(plan.share.first), unsigned(plan.share.after)
    if plan.count == 1 and plan.opens_leg and plan.closes_leg and plan.start >= plan.errors_from:
        add_lone_defect(plan, batch)
    for n in range(0, plan.count - 1, 4):
        later = n + 2 if n + 4 <= plan.count else n  # a last pair counts twice
        time = plan.start + (later + 2) * plan.dt
        if plan.start + (n + 2) * plan.dt > plan.errors_from:
            add_defects(
                nodes[n:], nodes[later:], plan.dt, time, first, after, batch.stop, batch.floor,
                sums[DEFECTS], sums[CHANGES], sums[WORST_DEFECT], sums[LARGEST], sums[SMALLEST],
            )  # fmt: skip


@inner
def sums_in_range(plan: Plan, batch: Batch) -> bool:
    """Whether the error estimate has seen all nodes, and none out of range. A NaN stays, and so shows in the last."""
    sums, low, last = batch.sums, batch.lowest, plan.nodes[plan.count, VALUES]
    first, after = unsigned(plan.share.first), unsigned(plan.share.after)
    sound = (
        plan.count % 2 == 0 and plan.start >= plan.errors_from and plan.start + plan.count < batch.stop[-1]
    )
    for v in range(len(low)):
        for i in range(first, after):
            is_small = (sums[LARGEST, v, i] <= HUGE / 2) & (abs(last[v, i]) <= HUGE)
            sound &= is_small & (sums[SMALLEST, v, i] >= low[v, i])
    return sound


@inner
def all_in_range(plan: Plan, lowest: Array) -> bool:
    low = shaped(lowest, (lowest.size,))
    rows = shaped(plan.nodes, (len(plan.nodes), 2 * lowest.size))
    sound = True
    for n in range(0, plan.count + 1, 2):
        a, b = rows[n], rows[min(n + 1, plan.count)]
        for j in range(len(low)):
            sound &= (a[j] >= low[j]) & (b[j] >= low[j]) & (a[j] <= HUGE) & (b[j] <= HUGE)
    return sound


@inner
def note_breakdowns(plan: Plan, batch: Batch) -> None:
    """Note for each point when a variable first became too low, infinite or NaN."""
    if all_in_range(plan, batch.lowest):
        return
    for i in range(batch.recorded.shape[3] if plan.spatial else plan.share.after):
        noted = batch.breakdown[min(i, len(batch.breakdown) - 1)]
        for v in range(len(batch.lowest)):
            lowest = batch.lowest[v, i] - plan.negative_slack * batch.sums[LARGEST, v, i]
            for n in range(plan.count + 1):
                time, value = plan.start + n * plan.dt, plan.nodes[n, VALUES, v, i]
                if not lowest <= value <= HUGE and time <= batch.stop[i] and time < noted[WHEN]:
                    noted[WHEN], noted[WHICH_VARIABLE], noted[WHAT_VALUE] = time, v, value
