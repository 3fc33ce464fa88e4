"""Take the samples from a block of fixed steps, and hand its nodes to the landmark tracker.

This is compiled into `stepping.py`. The samples may lie at any times, and never change the steps. One that
lies at the fraction f of a step of length h, with the values y0 and y1 and the rates k0 and k1 at its ends,
comes from the cubic Hermite interpolant

    y = y0 + f (d + (1 - f) (a - f (a + b))),    where d = y1 - y0, a = h k0 - d and b = h k1 - d.

For Euler's method it comes from the straight line y0 + f d.

The tracker gets every node within the output, except with Euler's method in space. There, tracking a field
costs more than a step, so the field is tracked only as often as its curvature in time demands.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, shaped, vectorised
from herbivory.landmarks.callbacks import call_add_block, call_add_field
from herbivory.landmarks.table import FIRST_PROBE, HIGHEST, SIGNALS, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE, Tracker
from herbivory.solve.fixed.batch import RATES, VALUES, Batch, Workspace

# A sample within so many steps of a node belongs to the next step, and so shows the state after any jump.
ON_A_NODE = 1e-6
# The tracker is given the nodes up to so many steps beyond each end of the output.
TRACKING_MARGIN = 2.0

# Euler's method in space is tracked at least every so many steps. The intervals are 1, 3, 7, 15, and so on.
# The stepper alternates between two nodes, and must first copy the state if its number of steps is even.
LONGEST_TRACKING_INTERVAL = 63
# The interval is about halved or doubled when the curvature leaves these bounds. For an oscillation that
# advances by an angle in one interval, the curvature is about angle^2/12.
TOO_CURVED = 0.03
NEARLY_STRAIGHT = 0.006
# A defect below this fraction of the value is too small to tell the curvature.
NEGLIGIBLE_DEFECT = 1e-9


@inner
def take_samples(workspace: Workspace, batch: Batch, points: int) -> None:
    """Interpolate the samples that fall into the present block, for the first `points` points."""
    nodes = workspace.nodes
    recorded = batch.recorded
    dt = workspace.dt
    for point in range(points):
        steps_per_time = 1.0 / (batch.step[point] * dt)
        while batch.samples_taken[point] < len(workspace.sample_times):
            sample = batch.samples_taken[point]
            # The position is counted in steps from the start of the block.
            position = workspace.sample_times[sample] * steps_per_time - workspace.start / dt
            if not position < workspace.count - ON_A_NODE:
                break
            node = int(position)
            fraction = position - node
            cubic_weight = 0.0 if workspace.is_euler else 1.0 - fraction
            row = workspace.sample_rows[sample]

            for variable in range(recorded.shape[1]):
                # A point's cells are the lanes from its own on. A well-mixed point has one cell.
                y0 = nodes[node, VALUES, variable, point:]
                k0 = nodes[node, RATES, variable, point:]
                y1 = nodes[node + 1, VALUES, variable, point:]
                k1 = nodes[node + 1, RATES, variable, point:]
                target = recorded[point, variable, row]
                for cell in range(len(target)):
                    d = y1[cell] - y0[cell]
                    a = fma(dt, k0[cell], -d)
                    b = fma(dt, k1[cell], -d)
                    bend = fma(-fraction, a + b, a)
                    target[cell] = fma(fraction, fma(cubic_weight, bend, d), y0[cell])
            batch.samples_taken[point] += 1


@inner
def find_nodes_to_track(workspace: Workspace, batch: Batch, point: int) -> tuple[int, int]:
    """Return the first node of the block that the tracker needs of a point, and the one after the last."""
    begin = workspace.tracker.begin / batch.step[point] - TRACKING_MARGIN
    end = batch.end[point] + TRACKING_MARGIN
    # Within a segment, the first node of a block was already tracked as the last of the block before.
    first_new = 0 if workspace.opens_segment else 1
    first = max(int((begin - workspace.start) / workspace.dt), first_new)
    last = min(int((end - workspace.start) / workspace.dt), workspace.count)
    return first, last + 1


@inner
def track_points(workspace: Workspace, batch: Batch, points: int) -> None:
    """Hand the block's nodes of the first `points` well-mixed points to the tracker."""
    tracker = workspace.tracker
    ranges = workspace.tracked_nodes[:points]
    has_nodes = False
    for point in range(points):
        first, after = find_nodes_to_track(workspace, batch, point)
        ranges[point, 0] = first
        ranges[point, 1] = after
        has_nodes |= first < after
    if has_nodes:
        nodes = workspace.nodes[: workspace.count + 1]
        call_add_block(tracker.add_block, (tracker, nodes, ranges, batch.step, workspace.start, workspace.dt))


@inner
def track_field(workspace: Workspace, batch: Batch) -> None:
    """Hand the block's RK4 nodes in space to the tracker. The threads take the variables in turn."""
    tracker = workspace.tracker
    nodes = workspace.nodes
    cell_range = workspace.cell_range
    step = batch.step[0]
    cells = batch.recorded.shape[3]
    first, after = find_nodes_to_track(workspace, batch, 0)
    for node in range(first, after):
        time = (workspace.start + node * workspace.dt) * step
        for variable in range(cell_range.rank, len(batch.state), cell_range.threads):
            values = nodes[node, VALUES, variable][:cells]
            rates = nodes[node, RATES, variable][:cells]
            call_add_field(tracker.add_field, (tracker, variable, time, values, rates, step))


@inner
def give_euler_nodes_rates(workspace: Workspace) -> None:
    """Give the well-mixed nodes of Euler's method the slopes of the curve through them, for the tracker.

    These are central differences, and one-sided ones at the two ends of the block.
    """
    rows = shaped(workspace.nodes, (len(workspace.nodes), 2, workspace.nodes[0, 0].size))
    for node in range(workspace.count + 1):
        before = max(node - 1, 0)
        after = min(node + 1, workspace.count)
        per_time = 1.0 / ((after - before) * workspace.dt)
        earlier = rows[before, VALUES]
        later = rows[after, VALUES]
        rates = rows[node, RATES]
        for place in range(len(rates)):
            rates[place] = (later[place] - earlier[place]) * per_time


@inner
def track_euler_field(workspace: Workspace, batch: Batch) -> None:
    """Hand the last step of Euler's method in space to the tracker, and decide when to do so next.

    The tracker gets the middle of the step, where the slope of the straight line is right to second order. It
    also gets an end of the step if that is an end of the segment, where the state may jump.
    """
    if workspace.opens_segment:
        track_within_euler_step(workspace, batch, 0.0)
    track_within_euler_step(workspace, batch, 0.5)
    if workspace.closes_segment:
        track_within_euler_step(workspace, batch, 1.0)
    schedule_next_tracking(workspace, batch)


@inner
def track_within_euler_step(workspace: Workspace, batch: Batch, fraction: float) -> None:
    """Hand the field at this fraction of the last step to the tracker."""
    tracker = workspace.tracker
    nodes = workspace.nodes
    step = batch.step[0]
    cells = batch.recorded.shape[3]
    # Euler's stepper stores no rates, so their room is free.
    values = nodes[0, RATES, 0][:cells]
    changes = nodes[1, RATES, 0][:cells]
    time = (workspace.start + fraction * workspace.dt) * step
    for variable in range(len(batch.state)):
        interpolate_line(nodes[0, VALUES, variable], nodes[1, VALUES, variable], fraction, values, changes)
        call_add_field(tracker.add_field, (tracker, variable, time, values, changes, workspace.dt * step))


@vectorised
def interpolate_line(before: Array, after: Array, fraction: float, values: Array, changes: Array) -> None:
    """Write the values at a fraction of the way from one field to another, and the changes over all of it."""
    for cell in range(len(values)):
        changes[cell] = after[cell] - before[cell]
        values[cell] = fma(fraction, changes[cell], before[cell])


@inner
def schedule_next_tracking(workspace: Workspace, batch: Batch) -> None:
    """Track Euler's steps so often that a cubic between two tracked nodes is far better than the method."""
    tracker = workspace.tracker
    curvature = 0.0
    for variable in range(len(batch.state)):
        # The signals from FIRST_PROBE up to HIGHEST are the variable's values in three chosen cells.
        for series in range(variable * SIGNALS + FIRST_PROBE, variable * SIGNALS + HIGHEST):
            curvature = np.maximum(curvature, measure_curvature(tracker, series))

    if curvature > TOO_CURVED:
        batch.tracking_interval = max(batch.tracking_interval // 2, 1)
    elif curvature < NEARLY_STRAIGHT:
        batch.tracking_interval = min(2 * batch.tracking_interval + 1, LONGEST_TRACKING_INTERVAL)

    now = workspace.start + workspace.dt
    first_needed = tracker.begin / batch.step[0] - TRACKING_MARGIN
    batch.next_tracking = min(max(now + batch.tracking_interval, first_needed), batch.end[0])


@inner
def measure_curvature(tracker: Tracker, series: int) -> float:
    """Return the relative defect of the trapezoidal rule between the last two tracked nodes of a series.

    It is NaN if the tracker does not hold both. The interval then stays as it is.
    """
    count = tracker.node_count[series]
    if count < 2:
        return np.nan
    first = tracker.nodes[series, count - 2]
    last = tracker.nodes[series, count - 1]
    width = last[TIME] - first[TIME]
    defect = abs(last[VALUE] - first[VALUE] - 0.5 * width * (first[SLOPE] + last[SLOPE]))
    if not defect > NEGLIGIBLE_DEFECT * abs(last[VALUE]):
        return 0.0
    steepest = max(abs(first[SLOPE]), abs(last[SLOPE]))
    movement = width * (steepest + abs(last[SLOPE] - first[SLOPE]))
    return defect / movement
