"""Find the extrema, crossings and checkpoints of a series, from one node to the next.

`follow_to_node`, at the end of this file, takes each new node. It examines the cubic between that node and
the one before (`hermite.py`), which is called a piece:

1. A piece that reaches beyond the output is cut to it.
2. Each checkpoint inside the piece is recorded.
3. The series is followed to the piece's turning point, if it has one, and then to its end. While it keeps
   its direction, the point reached is the candidate for the next extremum. Once it has turned back by more
   than rounding could explain, the candidate is recorded as a minimum or a maximum.
4. With a maximum, the middle of the rise before it is known, and the time at which the series crossed that
   level is recorded too. Periods are measured between such crossings, because the time of a crossing is far
   less sensitive to errors than that of a flat peak.

Several conditions are written as `not a > b`, so that a NaN takes the branch that ends the work.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner, unsigned
from herbivory.landmarks.hermite import (
    cubic_after,
    derivative_at,
    evaluate_at,
    find_turning_point,
    find_upward_crossing,
)
from herbivory.landmarks.table import (
    CHECKPOINT,
    COLUMNS,
    CROSSING,
    INTEGRAL,
    KIND,
    RESOLUTION,
    THINNED,
    TIME,
    VALUE,
)
from herbivory.landmarks.tracker import NODE_ROOM, SLOPE, Tracker

# Times that differ by less than this fraction are the same. A jump so close to a checkpoint comes before it.
SAME_TIME = 1e-9

# Nodes are dropped once they fill half their room, which leaves enough of it for a whole block.
MOST_NODES = NODE_ROOM // 2
# If the nodes that may hold the crossing of a rise are at least this many, they are thinned.
LONG_RISE = NODE_ROOM // 4
# Thinning keeps this many at the start, where the crossing most likely lies, and one in THINNING of the rest.
UNTHINNED_NODES = NODE_ROOM // 8
THINNING = 4


# Keeping the landmarks in order of time, and within their room.


@inlined
def copy_row(table: Array, source: int, target: int) -> None:
    for column in range(COLUMNS):
        table[unsigned(target), column] = table[unsigned(source), column]


@inner
def thin_landmarks(rows: Array) -> int:
    """Make room in a full table of landmarks, and return how many are left.

    Of the older half, only the checkpoints are kept, and the lowest and the highest landmark between each
    two of them. That preserves the envelope of the series.
    """
    half = len(rows) // 2
    kept = 0
    row = 0
    while row < len(rows):
        lowest = highest = row
        is_thinned = row < half and rows[row, KIND] != CHECKPOINT
        row += 1
        if is_thinned:
            while row < half and rows[row, KIND] != CHECKPOINT:
                if rows[row, VALUE] < rows[lowest, VALUE]:
                    lowest = row
                if rows[row, VALUE] > rows[highest, VALUE]:
                    highest = row
                row += 1
            rows[lowest, KIND] = THINNED
            rows[highest, KIND] = THINNED
        if lowest != highest:
            copy_row(rows, min(lowest, highest), kept)
            kept += 1
        copy_row(rows, max(lowest, highest), kept)
        kept += 1
    return kept


@inner
def record_landmark(tracker: Tracker, series: int, landmark: tuple[float, float, float], kind: int) -> None:
    """Insert a landmark, given by its time, value and integral, in order of time.

    It need not be the latest, since an extremum may only be recognised after checkpoints that follow it.
    """
    rows = tracker.rows[series]
    count = tracker.row_count[series]
    if count == len(rows):
        count = thin_landmarks(rows)
    row = count
    while row > 0 and rows[row - 1, TIME] > landmark[TIME]:
        copy_row(rows, row - 1, row)
        row -= 1
    rows[row, TIME], rows[row, VALUE], rows[row, INTEGRAL] = landmark
    rows[row, KIND] = kind
    tracker.row_count[series] = count + 1


# Extrema and crossings.


@inlined
def find_middle_of_rise(tracker: Tracker, series: int, last: int) -> tuple[int, float]:
    """Return the last node before the present rise passes half way to its candidate, and that level.

    The search stops at the node `last`.
    """
    nodes = tracker.nodes[series]
    level = 0.5 * (tracker.trough[series] + tracker.candidate[series, VALUE])
    index = 0
    while index < last and not nodes[unsigned(index + 1), VALUE] >= level:
        index += 1
    return index, level


@inner
def record_turn(tracker: Tracker, series: int, last: int) -> None:
    """Record the candidate as an extremum, since the series has turned back before the node `last`.

    For a maximum, the crossing of the rise that led to it is recorded as well.
    """
    nodes = tracker.nodes[series]
    candidate = tracker.candidate[series]
    direction = tracker.direction[series]
    if direction > 0:
        before, level = find_middle_of_rise(tracker, series, last)
        if before < last and nodes[before, VALUE] < level:
            cubic = cubic_after(nodes, before)
            crossing = evaluate_at(cubic, find_upward_crossing(cubic, level))
            record_landmark(tracker, series, crossing, CROSSING)
    if direction == 0:  # The series moves for the first time, and its start is no extremum.
        tracker.trough[series] = np.nan
    else:
        # The kinds MINIMUM and MAXIMUM have the values of the directions that lead to them.
        extremum = (candidate[TIME], candidate[VALUE], candidate[INTEGRAL])
        record_landmark(tracker, series, extremum, direction)
        tracker.trough[series] = candidate[VALUE]


@inlined
def advance_to(tracker: Tracker, series: int, last: int, reached: tuple[float, float, float]) -> bool:
    """Follow a series to a time, value and integral in the piece before the node `last`.

    Return whether it has changed its direction.
    """
    candidate = tracker.candidate[series]
    direction = tracker.direction[series]
    change = reached[VALUE] - candidate[VALUE]
    has_turned = not direction * change > 0.0
    if has_turned:
        size = abs(candidate[VALUE])
        # A rise from far below zero is judged by its depth, so that rounding near zero does not split it.
        if direction > 0 and tracker.trough[series] < -size:
            size = -tracker.trough[series]
        if not abs(change) > RESOLUTION * size:
            return False
        record_turn(tracker, series, last)
        tracker.direction[series] = 1 if change > 0.0 else -1
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = reached
    return has_turned


# The ends of the output, and the checkpoints.


@inner
def cut_piece(nodes: Array, first: int, time: float, moved: int) -> None:
    """Shorten the piece after the node `first`, by moving one of its two nodes to a time inside it."""
    cubic = cubic_after(nodes, first)
    fraction = min(max((time - cubic.start) / cubic.width, 0.0), 1.0)
    nodes[moved, TIME] = time
    nodes[moved, VALUE] = evaluate_at(cubic, fraction)[VALUE]
    nodes[moved, SLOPE] = derivative_at(cubic, fraction) / cubic.width


@inner
def clip_to_output(tracker: Tracker, series: int, last: int) -> bool:
    """Cut the piece before the node `last` at the ends of the output. Return whether any of it is left."""
    nodes = tracker.nodes[series]
    slack = SAME_TIME * abs(nodes[last, TIME])
    if tracker.checkpoints_passed[series] == 0:
        if last == 0 or nodes[last, TIME] <= tracker.begin + slack:
            # The output has not begun, so only the newest node is needed.
            copy_row(nodes, last, 0)
            tracker.node_count[series] = 1
            return False
        cut_piece(nodes, last - 1, tracker.begin, last - 1)
        nodes[last - 1, INTEGRAL] = 0.0
        tracker.candidate[series, VALUE] = nodes[last - 1, VALUE]
    if nodes[last, TIME] > tracker.end + slack:
        if nodes[last - 1, TIME] >= tracker.end - slack:
            # The output is over, so the newest node is dropped.
            tracker.node_count[series] = last
            return False
        cut_piece(nodes, last - 1, tracker.end, last)
    return True


@inner
def record_checkpoints(tracker: Tracker, series: int, last: int) -> None:
    """Record the checkpoints that lie before the node `last`, except the one at the end of the output."""
    nodes = tracker.nodes[series]
    cubic = cubic_after(nodes, last - 1)
    limit = nodes[last, TIME] - SAME_TIME * abs(nodes[last, TIME])
    while tracker.checkpoints_passed[series] < tracker.intervals and tracker.next_checkpoint[series] < limit:
        time = tracker.next_checkpoint[series]
        fraction_of_piece = max((time - cubic.start) / cubic.width, 0.0)
        _, value, integral = evaluate_at(cubic, fraction_of_piece)
        record_landmark(tracker, series, (time, value, integral), CHECKPOINT)
        tracker.checkpoints_passed[series] += 1
        fraction_of_output = tracker.checkpoints_passed[series] / tracker.intervals
        tracker.next_checkpoint[series] = tracker.begin + (tracker.end - tracker.begin) * fraction_of_output


# From one node to the next.


@inlined
def examine_last_piece(tracker: Tracker, series: int) -> None:
    """Record all that happens between the last two nodes, and drop the nodes that are no longer needed."""
    nodes = tracker.nodes[series]
    last = tracker.node_count[series] - 1
    if nodes[last, TIME] > tracker.next_checkpoint[series] or tracker.checkpoints_passed[series] == 0:
        if not clip_to_output(tracker, series, last):
            return
        record_checkpoints(tracker, series, last)
    cubic = cubic_after(nodes, last - 1)
    time = nodes[last, TIME]
    nodes[last, INTEGRAL] = evaluate_at(cubic, 1.0)[INTEGRAL]

    has_turned = False
    # The coefficient a is zero in a piece without width, such as a jump, and in one that starts level.
    if cubic.a != 0.0 and (nodes[last - 1, SLOPE] > 0.0) != (nodes[last, SLOPE] > 0.0):
        turning_point = evaluate_at(cubic, find_turning_point(cubic))
        has_turned = advance_to(tracker, series, last, turning_point)
    if advance_to(tracker, series, last, (time, nodes[last, VALUE], nodes[last, INTEGRAL])):
        has_turned = True

    # Older nodes are needed only during a rise, to find its crossing.
    if has_turned or tracker.direction[series] <= 0:
        copy_row(nodes, last - 1, 0)
        copy_row(nodes, last, 1)
        tracker.node_count[series] = 2


@inner
def drop_old_nodes(tracker: Tracker, series: int) -> None:
    """Make room for nodes. Only those are kept among which a rise may yet cross its middle.

    The middle only moves up as the rise goes on, so the nodes below it can go. If many remain, they are
    thinned.
    """
    nodes = tracker.nodes[series]
    count = tracker.node_count[series]
    first = count - 1
    if tracker.direction[series] > 0:
        first, _level = find_middle_of_rise(tracker, series, count - 1)
    keeps_all = count - first < LONG_RISE
    kept = 0
    for index in range(first, count):
        if keeps_all or index - first < UNTHINNED_NODES or index % THINNING == 0 or index == count - 1:
            copy_row(nodes, index, kept)
            kept += 1
    tracker.node_count[series] = kept


@inner
def follow_to_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    """Append a node to a series, and record the landmarks that it reveals."""
    if tracker.node_count[series] > MOST_NODES:
        drop_old_nodes(tracker, series)
    nodes = tracker.nodes[series]
    count = tracker.node_count[series]
    if count and time < nodes[count - 1, TIME]:
        time = nodes[count - 1, TIME]  # Rounding must not put the two sides of a jump out of order.
    node = nodes[count]
    node[TIME], node[VALUE], node[SLOPE] = time, value, slope
    tracker.node_count[series] += 1
    examine_last_piece(tracker, series)
