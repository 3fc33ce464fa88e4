"""Estimate the error of a block of RK4 steps, and notice a breakdown. This is compiled into `stepping.py`.

Over two steps of length h, with the values y0, y1, y2 and the rates k0, k1, k2 at their nodes, the change of
the state must equal the integral of its rate. The *defect* is what Simpson's rule leaves of that identity:

    defect = |y2 - y0 - h (k0 + 4 k1 + k2)/3|.

It is of fifth order in h, like the error of an RK4 step, and contains both that error and the error of the
interpolated history. It needs no further evaluation of the equations. The defects and the changes |y2 - y0|
are divided by the size of the variable, and added up in `Batch.totals`. `passes.py` takes the ratio of the
two sums as the relative error of the pass. The size of a variable over a pair of steps is |y0| + |y2|, plus a
floor (see `start.py`). If a block has an odd number of steps, its last step belongs to no pair, and counts
only if it is the whole segment.

The loops over lanes combine conditions with `&` and choose values with conditional expressions, since a
branch would keep them from being vectorised.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, fmax, fmin, inlined, inlined_vectorised, inner, shaped, unsigned
from herbivory.solve.fixed.batch import (
    BREAKDOWN_TIME,
    BREAKDOWN_VALUE,
    BREAKDOWN_VARIABLE,
    CHANGES,
    DEFECTS,
    LARGEST,
    RATES,
    SMALLEST,
    VALUES,
    WORST_DEFECT,
    Batch,
    Workspace,
)
from herbivory.solve.outcome import HUGE

# So much of the relative defect of a pair of steps is put down to rounding, and does not count.
ROUNDING = 2e-15


@inner
def estimate_errors(workspace: Workspace, batch: Batch) -> None:
    """Add the defects of the present block to the totals of this thread's lanes."""
    nodes = workspace.nodes
    totals = batch.totals
    first_lane = unsigned(workspace.cell_range.first)
    after_lane = unsigned(workspace.cell_range.after)

    is_single_step = workspace.count == 1 and workspace.opens_segment and workspace.closes_segment
    if is_single_step and workspace.start >= workspace.errors_from:
        add_single_step_defects(workspace, batch)

    # Two pairs of steps are read at a time, from the nodes `earlier` and `later`. If a single pair is left at
    # the end, it serves as both, and so counts twice.
    for earlier in range(0, workspace.count - 1, 4):
        later = earlier + 2 if earlier + 4 <= workspace.count else earlier
        end_of_earlier = workspace.start + (earlier + 2) * workspace.dt
        end_of_later = workspace.start + (later + 2) * workspace.dt
        if end_of_earlier > workspace.errors_from:
            add_defects(
                nodes[earlier:],
                nodes[later:],
                workspace.dt,
                end_of_later,
                first_lane,
                after_lane,
                batch.end,
                batch.error_floor,
                totals[DEFECTS],
                totals[CHANGES],
                totals[WORST_DEFECT],
                totals[LARGEST],
                totals[SMALLEST],
            )


@inlined_vectorised
def add_defects(
    earlier: Array,
    later: Array,
    dt: float,
    time: float,
    first_lane: int,
    after_lane: int,
    end: Array,
    error_floor: Array,
    defects: Array,
    changes: Array,
    worst: Array,
    largest: Array,
    smallest: Array,
) -> None:
    """Add two pairs of steps to the totals. One pair at a time would cost nearly twice as much.

    `earlier` and `later` are the nodes from the start of each pair, and the later pair ends at `time`. Lanes
    whose run ends before then are left as they are. The arrays are separate arguments, since that tells the
    compiler that they do not overlap.
    """
    for variable in range(len(error_floor)):
        for lane in range(first_lane, after_lane):
            defect, change, size, least = measure_pair(earlier, variable, lane, dt)
            next_defect, next_change, next_size, next_least = measure_pair(later, variable, lane, dt)
            size = fmax(size, next_size)
            per_size = 1.0 / (size + error_floor[variable, lane])
            # From here on, `defect` is the sum over both pairs. Half of it is their mean, and half of `size`
            # is the mean magnitude at the two ends of the larger pair.
            defect = fma(defect + next_defect, per_size, -2.0 * ROUNDING)

            is_running = time <= end[lane]
            defect = defect if is_running & (defect > 0.0) else 0.0
            defects[variable, lane] += defect
            worst[variable, lane] = fmax(worst[variable, lane], 0.5 * defect)
            changes[variable, lane] += (change + next_change) * per_size if is_running else 0.0
            magnitude = 0.5 * size if is_running else 0.0
            largest[variable, lane] = fmax(largest[variable, lane], magnitude)
            least = fmin(least, next_least)
            smallest[variable, lane] = fmin(smallest[variable, lane], least if is_running else HUGE)


@inlined
def measure_pair(nodes: Array, variable: int, lane: int, dt: float) -> tuple[float, float, float, float]:
    """Return the defect, the change, |y0| + |y2| and the least value of the pair that these nodes start."""
    y0 = nodes[0, VALUES, variable, lane]
    y1 = nodes[1, VALUES, variable, lane]
    y2 = nodes[2, VALUES, variable, lane]
    k0 = nodes[0, RATES, variable, lane]
    k1 = nodes[1, RATES, variable, lane]
    k2 = nodes[2, RATES, variable, lane]
    change = y2 - y0
    defect = fma(-dt / 3.0, fma(4.0, k1, k0 + k2), change)
    return abs(defect), abs(change), abs(y0) + abs(y2), fmin(fmin(y0, y1), y2)


@inner
def add_single_step_defects(workspace: Workspace, batch: Batch) -> None:
    """Add the defects of a step that lies alone between two breaking points, and so belongs to no pair.

    The trapezoidal rule takes the place of Simpson's. It is only of second order, so its relative defect is
    squared to stand for one of fourth order.
    """
    before = workspace.nodes[0]
    after = workspace.nodes[1]
    totals = batch.totals
    for variable in range(len(batch.error_floor)):
        for lane in range(workspace.cell_range.first, workspace.cell_range.after):
            y0 = before[VALUES, variable, lane]
            y1 = after[VALUES, variable, lane]
            k0 = before[RATES, variable, lane]
            k1 = after[RATES, variable, lane]
            change = y1 - y0
            defect = change - 0.5 * workspace.dt * (k0 + k1)
            # Unlike the change, this measure of the movement does not vanish at an extremum.
            movement = 0.5 * workspace.dt * (abs(k0) + abs(k1)) + abs(change)
            per_size = 1.0 / (abs(y0) + abs(y1) + batch.error_floor[variable, lane])
            if movement > 0.0 and workspace.start + workspace.dt <= batch.end[lane]:
                totals[DEFECTS, variable, lane] += defect / movement * defect * per_size
                totals[CHANGES, variable, lane] += abs(change) * per_size


@inner
def totals_rule_out_breakdown(workspace: Workspace, batch: Batch) -> bool:
    """Tell whether the totals prove that this thread's lanes are sound, which saves a search of all nodes.

    They do if they cover every node of the block, and are within the bounds. They may miss a NaN, but a NaN
    stays, and so shows in the last node.
    """
    totals = batch.totals
    lower_bound = batch.lower_bound
    last_values = workspace.nodes[workspace.count, VALUES]
    first_lane = unsigned(workspace.cell_range.first)
    after_lane = unsigned(workspace.cell_range.after)

    has_whole_pairs = workspace.count % 2 == 0
    is_judged = workspace.start >= workspace.errors_from
    # No step is longer than 1, so the block ends by start + count. The last lane is the first to finish.
    all_lanes_run = workspace.start + workspace.count < batch.end[-1]
    is_sound = has_whole_pairs and is_judged and all_lanes_run
    for variable in range(len(lower_bound)):
        for lane in range(first_lane, after_lane):
            # LARGEST is a mean of two magnitudes, so neither of them exceeds twice as much.
            stayed_finite = totals[LARGEST, variable, lane] <= HUGE / 2
            ends_finite = abs(last_values[variable, lane]) <= HUGE
            stayed_above_bound = totals[SMALLEST, variable, lane] >= lower_bound[variable, lane]
            is_sound &= stayed_finite & ends_finite & stayed_above_bound
    return is_sound


@inner
def note_breakdowns(workspace: Workspace, batch: Batch) -> None:
    """Note for each point when a variable first became too low, infinite or NaN."""
    if all_nodes_in_bounds(workspace, batch.lower_bound):
        return
    lanes = batch.recorded.shape[3] if workspace.is_spatial else workspace.cell_range.after
    last_point = len(batch.breakdown) - 1
    for lane in range(lanes):
        # The lanes beyond the last point are copies of it, or in space its other cells.
        noted = batch.breakdown[min(lane, last_point)]
        for variable in range(len(batch.lower_bound)):
            slack = workspace.negative_slack * batch.totals[LARGEST, variable, lane]
            lowest = batch.lower_bound[variable, lane] - slack
            for node in range(workspace.count + 1):
                time = workspace.start + node * workspace.dt
                value = workspace.nodes[node, VALUES, variable, lane]
                is_in_bounds = lowest <= value <= HUGE
                if not is_in_bounds and time <= batch.end[lane] and time < noted[BREAKDOWN_TIME]:
                    noted[BREAKDOWN_TIME] = time
                    noted[BREAKDOWN_VARIABLE] = variable
                    noted[BREAKDOWN_VALUE] = value


@inner
def all_nodes_in_bounds(workspace: Workspace, lower_bound: Array) -> bool:
    """Tell whether all values of the block are in bounds. For speed, it reads two nodes at a time."""
    bounds = shaped(lower_bound, (lower_bound.size,))
    # Each row holds the values of a node for all variables and lanes, and then its rates.
    rows = shaped(workspace.nodes, (len(workspace.nodes), 2 * lower_bound.size))
    is_sound = True
    for node in range(0, workspace.count + 1, 2):
        first = rows[node]
        second = rows[min(node + 1, workspace.count)]
        for place in range(len(bounds)):
            are_high_enough = (first[place] >= bounds[place]) & (second[place] >= bounds[place])
            is_sound &= are_high_enough & (first[place] <= HUGE) & (second[place] <= HUGE)
    return is_sound
