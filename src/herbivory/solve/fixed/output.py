"""What is kept of a block of fixed steps: its samples, and the nodes from which landmarks are found."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, shaped, vectorised
from herbivory.landmarks.feeding import call_add_block, call_add_field
from herbivory.landmarks.table import FIRST_PROBE, HIGHEST, SIGNALS, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE, Tracker
from herbivory.solve.fixed.batch import RATES, VALUES, Batch, Plan

ON_A_NODE = 1e-6  # steps: a sample this close to a node belongs to the next step, after any jump
BRACKET = 2.0  # steps beyond each end of the output that the tracker is given

LONGEST_LOOK_INTERVAL = 63  # steps. The intervals are odd, which spares the kernel a copy
# Bounds on the trapezoidal rule's relative defect between two looks. It is about (radians)^2/12.
TOO_CURVED, NEARLY_STRAIGHT = 0.03, 0.006
STILL = 1e-9  # a relative change between two looks that is too small to judge


@inner
def take_samples(plan: Plan, batch: Batch, points: int) -> None:
    """Interpolate the samples that fall in this block: by a cubic, or for Euler's method by a straight line."""
    nodes, out, dt = plan.nodes, batch.recorded, plan.dt
    for point in range(points):
        per_time = 1.0 / (batch.step[point] * dt)
        while batch.sampled[point] < len(plan.sample_times):
            position = plan.sample_times[batch.sampled[point]] * per_time - plan.start / dt
            if not position < plan.count - ON_A_NODE:
                break
            row, n = plan.sample_rows[batch.sampled[point]], int(position)
            theta = position - n
            curved = 0.0 if plan.euler else 1.0 - theta
            for v in range(out.shape[1]):
                y0, k0 = nodes[n, VALUES, v, point:], nodes[n, RATES, v, point:]
                y1, k1 = nodes[n + 1, VALUES, v, point:], nodes[n + 1, RATES, v, point:]
                target = out[point, v, row]
                for i in range(len(target)):
                    rise = y1[i] - y0[i]
                    first, last = fma(dt, k0[i], -rise), fma(dt, k1[i], -rise)
                    target[i] = fma(theta, fma(curved, fma(-theta, first + last, first), rise), y0[i])
            batch.sampled[point] += 1


@inner
def nodes_to_track(plan: Plan, batch: Batch, point: int) -> tuple[int, int]:
    """The first node of this block that a point's tracker needs, and the one after the last."""
    begin = plan.tracker.begin / batch.step[point] - BRACKET
    first = max(int((begin - plan.start) / plan.dt), 0 if plan.opens_leg else 1)
    return first, min(int((batch.stop[point] + BRACKET - plan.start) / plan.dt), plan.count) + 1


@inner
def track_field(plan: Plan, batch: Batch) -> None:
    tracker, nodes, step = plan.tracker, plan.nodes, batch.step[0]
    first, after = nodes_to_track(plan, batch, 0)
    cells = batch.recorded.shape[3]
    for n in range(first, after):
        time = (plan.start + n * plan.dt) * step
        for v in range(plan.share.rank, len(batch.state), plan.share.threads):
            values, rates = nodes[n, VALUES, v][:cells], nodes[n, RATES, v][:cells]
            call_add_field(tracker.add_field, (tracker, v, time, values, rates, step))


@inner
def track_points(plan: Plan, batch: Batch, points: int) -> None:
    tracker, ranges, any_nodes = plan.tracker, plan.ranges[:points], False
    for point in range(points):
        first, after = nodes_to_track(plan, batch, point)
        ranges[point, 0], ranges[point, 1] = first, after
        any_nodes |= first < after
    if any_nodes:
        nodes = plan.nodes[: plan.count + 1]
        call_add_block(tracker.add_block, (tracker, nodes, ranges, batch.step, plan.start, plan.dt))


@inner
def difference_euler_nodes(plan: Plan) -> None:
    """Give the nodes of Euler's method the slopes of the curve through them."""
    rows = shaped(plan.nodes, (len(plan.nodes), 2, plan.nodes[0, 0].size))
    for n in range(plan.count + 1):
        before, after = max(n - 1, 0), min(n + 1, plan.count)
        per_time = 1.0 / ((after - before) * plan.dt)
        earlier, later, slopes = rows[before, VALUES], rows[after, VALUES], rows[n, RATES]
        for i in range(len(slopes)):
            slopes[i] = (later[i] - earlier[i]) * per_time


@vectorised
def point_on_line(before: Array, after: Array, theta: float, values: Array, rises: Array) -> None:
    for i in range(len(values)):
        rises[i] = after[i] - before[i]
        values[i] = fma(theta, rises[i], before[i])


@inner
def look_at_euler_field(plan: Plan, batch: Batch, theta: float) -> None:
    """At a point on the straight line of the last step. In its middle, the line's slope is right to second order."""
    tracker, nodes, step = plan.tracker, plan.nodes, batch.step[0]
    cells = batch.recorded.shape[3]
    values, rises = nodes[0, RATES, 0][:cells], nodes[1, RATES, 0][:cells]  # Euler's kernel leaves these free
    time = (plan.start + theta * plan.dt) * step
    for v in range(len(batch.state)):
        point_on_line(nodes[0, VALUES, v], nodes[1, VALUES, v], theta, values, rises)
        call_add_field(tracker.add_field, (tracker, v, time, values, rises, plan.dt * step))


@inner
def track_euler_field(plan: Plan, batch: Batch) -> None:
    if plan.opens_leg:
        look_at_euler_field(plan, batch, 0.0)
    look_at_euler_field(plan, batch, 0.5)
    if plan.closes_leg:
        look_at_euler_field(plan, batch, 1.0)
    plan_next_look(plan, batch)


@inner
def curvature_between_looks(tracker: Tracker, series: int) -> float:
    """NaN if the last two looks are not both at hand."""
    count = tracker.node_count[series]
    if count < 2:
        return np.nan
    first, last = tracker.nodes[series, count - 2], tracker.nodes[series, count - 1]
    width = last[TIME] - first[TIME]
    defect = abs(last[VALUE] - first[VALUE] - 0.5 * width * (first[SLOPE] + last[SLOPE]))
    travel = width * (max(abs(first[SLOPE]), abs(last[SLOPE])) + abs(last[SLOPE] - first[SLOPE]))
    return defect / travel if defect > STILL * abs(last[VALUE]) else 0.0


@inner
def plan_next_look(plan: Plan, batch: Batch) -> None:
    """Look at Euler's steps in space so often that a cubic between two looks is far better than the method."""
    tracker, curvature = plan.tracker, 0.0
    for v in range(len(batch.state)):
        for series in range(v * SIGNALS + FIRST_PROBE, v * SIGNALS + HIGHEST):
            curvature = np.maximum(curvature, curvature_between_looks(tracker, series))

    if curvature > TOO_CURVED:
        batch.look_interval = max(batch.look_interval // 2, 1)
    elif curvature < NEARLY_STRAIGHT:
        batch.look_interval = min(2 * batch.look_interval + 1, LONGEST_LOOK_INTERVAL)
    now = plan.start + plan.dt
    begin = tracker.begin / batch.step[0]
    batch.next_look = min(max(now + batch.look_interval, begin - BRACKET), batch.stop[0])
