"""Find the extremes, crossings and checkpoints of a series, from one node to the next."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner, unsigned
from herbivory.landmarks.hermite import cubic_after, derivative_at, point_at, rise_through, turning_point
from herbivory.landmarks.rows import copy_row, note
from herbivory.landmarks.table import CHECKPOINT, CROSSING, INTEGRAL, RESOLUTION, TIME, VALUE
from herbivory.landmarks.tracker import NODE_ROOM, SLOPE, Tracker

SAME_TIME = 1e-9  # relative: a jump this close to a checkpoint comes before it
THINNING = 4  # one in so many nodes of a very long rise is kept


@inlined
def last_below_half_way(tracker: Tracker, series: int, last: int) -> tuple[int, float]:
    """The node before the present rise passes half way to its candidate, and that level."""
    nodes, n = tracker.nodes[series], 0
    level = 0.5 * (tracker.trough[series] + tracker.candidate[series, VALUE])
    while n < last and not nodes[unsigned(n + 1), VALUE] >= level:
        n += 1
    return n, level


@inner
def turn(tracker: Tracker, series: int, n: int) -> None:
    """The series has turned back from its candidate before node n. Note that extreme, and the crossing below a peak."""
    nodes, candidate, direction = tracker.nodes[series], tracker.candidate[series], tracker.direction[series]
    if direction > 0:
        before, level = last_below_half_way(tracker, series, n)
        if before < n and nodes[before, VALUE] < level:
            cubic = cubic_after(nodes, before)
            note(tracker, series, point_at(cubic, rise_through(cubic, level)), CROSSING)
    if direction != 0:
        note(tracker, series, (candidate[TIME], candidate[VALUE], candidate[INTEGRAL]), direction)
    tracker.trough[series] = candidate[VALUE] if direction != 0 else np.nan


@inlined
def visit(tracker: Tracker, series: int, n: int, point: tuple[float, float, float]) -> bool:
    """Follow the series to a point between nodes n - 1 and n. Returns whether a new swing has begun."""
    candidate, direction = tracker.candidate[series], tracker.direction[series]
    change = point[1] - candidate[VALUE]
    turned = not direction * change > 0.0
    if turned:
        size = abs(candidate[VALUE])
        if (
            direction > 0 and tracker.trough[series] < -size
        ):  # so that rounding near zero does not split a rise
            size = -tracker.trough[series]
        if not abs(change) > RESOLUTION * size:
            return False
        turn(tracker, series, n)
        tracker.direction[series] = 1 if change > 0.0 else -1
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = point
    return turned


@inner
def cut_at(nodes: Array, n: int, time: float, replaced: int) -> None:
    """Move one end of the cubic after node n to a time inside it."""
    cubic = cubic_after(nodes, n)
    u = min(max((time - cubic.start) / cubic.width, 0.0), 1.0)
    nodes[replaced, TIME] = time
    nodes[replaced, VALUE] = point_at(cubic, u)[1]
    nodes[replaced, SLOPE] = derivative_at(cubic, u) / cubic.width


@inner
def pass_checkpoints(tracker: Tracker, series: int, n: int) -> None:
    """Note those that lie before node n."""
    nodes = tracker.nodes[series]
    cubic, time = cubic_after(nodes, n - 1), nodes[n, TIME]
    while tracker.checkpoints[series] < tracker.intervals and tracker.due[series] < time - SAME_TIME * abs(
        time
    ):
        due = tracker.due[series]
        _, value, integral = point_at(cubic, max((due - cubic.start) / cubic.width, 0.0))
        note(tracker, series, (due, value, integral), CHECKPOINT)
        tracker.checkpoints[series] += 1
        share = tracker.checkpoints[series] / tracker.intervals
        tracker.due[series] = tracker.begin + (tracker.end - tracker.begin) * share


@inner
def clip_to_output(tracker: Tracker, series: int, n: int) -> bool:
    """Cut the piece before node n at the ends of the output. Returns whether any of it lies between them."""
    nodes = tracker.nodes[series]
    slack = SAME_TIME * abs(nodes[n, TIME])
    if tracker.checkpoints[series] == 0:
        if n == 0 or nodes[n, TIME] <= tracker.begin + slack:
            copy_row(nodes, n, 0)
            tracker.node_count[series] = 1
            return False
        cut_at(nodes, n - 1, tracker.begin, n - 1)
        nodes[n - 1, INTEGRAL] = 0.0
        tracker.candidate[series, VALUE] = nodes[n - 1, VALUE]
    if nodes[n, TIME] > tracker.end + slack:
        if nodes[n - 1, TIME] >= tracker.end - slack:
            tracker.node_count[series] = n
            return False
        cut_at(nodes, n - 1, tracker.end, n)
    return True


@inlined
def examine_last_piece(tracker: Tracker, series: int) -> None:
    """All that can happen between the last two nodes."""
    nodes, n = tracker.nodes[series], tracker.node_count[series] - 1
    if nodes[n, TIME] > tracker.due[series] or tracker.checkpoints[series] == 0:
        if not clip_to_output(tracker, series, n):
            return
        pass_checkpoints(tracker, series, n)
    cubic, time = cubic_after(nodes, n - 1), nodes[n, TIME]
    nodes[n, INTEGRAL] = point_at(cubic, 1.0)[2]

    turned = False
    if cubic.a != 0.0 and (nodes[n - 1, SLOPE] > 0.0) != (nodes[n, SLOPE] > 0.0):
        turned = visit(tracker, series, n, point_at(cubic, turning_point(cubic)))
    turned |= visit(tracker, series, n, (time, nodes[n, VALUE], nodes[n, INTEGRAL]))
    if turned or tracker.direction[series] <= 0:
        copy_row(nodes, n - 1, 0)
        copy_row(nodes, n, 1)
        tracker.node_count[series] = 2


@inner
def make_room(tracker: Tracker, series: int) -> None:
    """Drop the nodes of a long swing, except those among which a rise may yet cross its middle.

    If they are still many, keep all of the first, where the crossing most likely lies, and some of the rest.
    """
    nodes, count = tracker.nodes[series], tracker.node_count[series]
    first = last_below_half_way(tracker, series, count - 1)[0] if tracker.direction[series] > 0 else count - 1
    kept = 0
    for n in range(first, count):
        if (
            n - first < NODE_ROOM // 8
            or count - first < NODE_ROOM // 4
            or n % THINNING == 0
            or n == count - 1
        ):
            copy_row(nodes, n, kept)
            kept += 1
    tracker.node_count[series] = kept


@inner
def follow(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    if tracker.node_count[series] > NODE_ROOM // 2:
        make_room(tracker, series)
    nodes, count = tracker.nodes[series], tracker.node_count[series]
    if count and time < nodes[count - 1, TIME]:
        time = nodes[count - 1, TIME]  # or rounding would put the two sides of a jump out of order
    node = nodes[count]
    node[TIME], node[VALUE], node[SLOPE] = time, value, slope
    tracker.node_count[series] += 1
    examine_last_piece(tracker, series)
