"""Keep each `average` accurate, by moving the origin of its total along with the window.

`problem/window_totals.py` explains the totals and their origin. Each lane has its own origin, so that no
replicate depends on another. This is compiled into `stepping.py`.
"""

from herbivory.compiling.jit import inner
from herbivory.problem.window_totals import LARGEST_FALL_OF_RATE
from herbivory.solve.noisy.batch import DRIFT, ReplicateBatch


@inner
def update_windows(batch: ReplicateBatch, node: int) -> None:
    """Move each origin that would leave its window in the step from this node, or whose rate has fallen far."""
    totals = batch.totals
    time = batch.times[node]
    for total in range(len(totals.variables)):
        values = batch.state[totals.variables[total]]
        rates = batch.scratch[DRIFT, totals.variables[total]]
        origins = totals.origins[total]
        for lane in range(len(values)):
            would_leave = batch.times[node + 1] - origins[lane] > totals.widths[total]
            at_present_rate = (time - origins[lane]) * abs(rates[lane])
            if would_leave or abs(values[lane]) > LARGEST_FALL_OF_RATE * at_present_rate:
                shift_history(batch, total, lane, values[lane], time - totals.widths[total])
                values[lane] = 0.0
                origins[lane] = time


@inner
def shift_history(batch: ReplicateBatch, total: int, lane: int, shift: float, oldest_time: float) -> None:
    """Subtract a number from the history of a total in one lane, back to the entry before a time."""
    slots = len(batch.ring)
    row = batch.totals.rows[total]
    for entry in range(batch.stored - 1, max(batch.stored - slots, 0) - 1, -1):
        batch.ring[entry % slots, row, lane] -= shift
        if batch.ring_times[entry % slots] < oldest_time:
            break
