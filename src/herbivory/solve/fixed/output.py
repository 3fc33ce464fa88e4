"""What is kept of a block of fixed steps: its samples, and the nodes from which landmarks are found."""

from herbivory.compiling.jit import fma, inner, unsigned
from herbivory.landmarks.feeding import add_node, call_add_field, call_examine
from herbivory.landmarks.table import FIRST_PROBE, HIGHEST, SIGNALS, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE
from herbivory.solve.fixed.batch import RATES, VALUES, Batch, Plan

ON_A_NODE = 1e-6  # steps: a sample this close to a node belongs to the next step, after any jump
BRACKET = 2.0  # steps beyond each end of the output that the tracker is given

LONGEST_LOOK_INTERVAL = 32
# Bounds on the trapezoidal rule's relative defect between two looks. It is about (radians)^2/12.
TOO_CURVED, NEARLY_STRAIGHT = 0.02, 0.004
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
def track_rk4(plan: Plan, batch: Batch, points: int) -> None:
    tracker, nodes, variables = plan.tracker, plan.nodes, len(batch.state)
    for point in range(points):
        step, start, dt = batch.step[point], plan.start, plan.dt
        first, after = nodes_to_track(plan, batch, point)
        if plan.spatial:
            for n in range(first, after):
                for v in range(variables):
                    field = tracker, v, (start + n * dt) * step, nodes[n, VALUES, v], nodes[n, RATES, v], step
                    call_add_field(tracker.add_field, field)
        elif first < after:
            for v in range(variables):
                series = point * variables + v
                out, per_time = tracker.nodes[series, tracker.node_count[series] :], 1.0 / step
                for n in range(first, after):
                    source, node = nodes[unsigned(n)], out[unsigned(n - first)]
                    node[TIME] = (start + n * dt) * step
                    node[VALUE] = source[VALUES, unsigned(v), unsigned(point)]
                    node[SLOPE] = source[RATES, unsigned(v), unsigned(point)] * per_time
                tracker.node_count[series] += after - first
                call_examine(tracker.examine, (tracker, series))


@inner
def track_euler_step(plan: Plan, batch: Batch, point: int, n: int, theta: float) -> None:
    """A point on the straight line of step n. In its middle, the line's slope is right to second order."""
    tracker, variables = plan.tracker, len(batch.state)
    duration = plan.dt * batch.step[point]
    time = (plan.start + (n + theta) * plan.dt) * batch.step[point]
    for v in range(variables):
        before, after = plan.nodes[n, VALUES, v], plan.nodes[n + 1, VALUES, v]
        if plan.spatial:
            values, rises = (
                plan.nodes[0, RATES, v],
                plan.nodes[1, RATES, v],
            )  # Euler's kernel leaves these free
            for i in range(len(values)):
                rise = after[i] - before[i]
                values[i], rises[i] = fma(theta, rise, before[i]), rise
            call_add_field(tracker.add_field, (tracker, v, time, values, rises, duration))
        else:
            rise = after[point] - before[point]
            add_node(tracker, point * variables + v, time, fma(theta, rise, before[point]), rise / duration)


@inner
def track_euler(plan: Plan, batch: Batch, points: int) -> None:
    for point in range(points):
        first, after = nodes_to_track(plan, batch, point)
        for n in range(max(first - 1, 0), after - 1):
            if n == 0 and plan.opens_leg:
                track_euler_step(plan, batch, point, n, 0.0)
            track_euler_step(plan, batch, point, n, 0.5)
            if n == plan.count - 1 and plan.closes_leg:
                track_euler_step(plan, batch, point, n, 1.0)


@inner
def plan_next_look(plan: Plan, batch: Batch) -> None:
    """Look at Euler's steps in space so often that a cubic between two looks is far better than the method."""
    tracker, curvature = plan.tracker, 0.0
    for v in range(len(batch.state)):
        for series in range(v * SIGNALS + FIRST_PROBE, v * SIGNALS + HIGHEST):
            count = tracker.node_count[series]
            if count >= 2:
                first, last = tracker.nodes[series, count - 2], tracker.nodes[series, count - 1]
                width = last[TIME] - first[TIME]
                defect = last[VALUE] - first[VALUE] - 0.5 * width * (first[SLOPE] + last[SLOPE])
                travel = width * (max(abs(first[SLOPE]), abs(last[SLOPE])) + abs(last[SLOPE] - first[SLOPE]))
                if abs(defect) > STILL * abs(last[VALUE]):
                    curvature = max(curvature, abs(defect) / travel)

    if curvature > TOO_CURVED:
        batch.look_interval = max(batch.look_interval // 2, 1)
    elif curvature < NEARLY_STRAIGHT:
        batch.look_interval = min(2 * batch.look_interval, LONGEST_LOOK_INTERVAL)
    now = plan.start + plan.dt
    begin = tracker.begin / batch.step[0]
    if now < begin - BRACKET:
        batch.look_interval = 1
    batch.next_look = min(max(now + batch.look_interval, begin - BRACKET), batch.stop[0])
