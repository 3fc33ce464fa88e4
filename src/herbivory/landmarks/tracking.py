"""Find the landmarks of a series as its nodes arrive. Load this module with `codecache.compiled`."""

import numpy as np

from herbivory.arrays import Array, Floats1, Floats2
from herbivory.compiling.jit import callback, entry, fmax, fmin, inlined, inner, reduction, unsigned
from herbivory.landmarks import tracker as interface
from herbivory.landmarks.feeding import add_node, call_examine
from herbivory.landmarks.hermite import cubic_after, derivative_at, point_at, rise_through, turning_point
from herbivory.landmarks.table import (
    CHECKPOINT,
    COLUMNS,
    CROSSING,
    FIRST_PROBE,
    HIGHEST,
    INTEGRAL,
    KIND,
    LOWEST,
    MEAN,
    MOMENT,
    RESOLUTION,
    SIGNALS,
    THINNED,
    TIME,
    VALUE,
)
from herbivory.landmarks.tracker import NODE_ROOM, SLOPE, Tracker

SAME_TIME = 1e-12  # of the end: a jump this close to a checkpoint comes before it


@inner
def copy_row(table: Array, source: int, target: int) -> None:
    for column in range(COLUMNS):
        table[unsigned(target), column] = table[unsigned(source), column]


@inner
def thin_landmarks(rows: Array) -> int:
    """Of the older half, keep the checkpoints and the two extremes between each pair. Returns the new count."""
    kept, n = 0, 0
    while n < len(rows):
        low = high = n
        thinning = n < len(rows) // 2 and rows[n, KIND] != CHECKPOINT
        n += 1
        while thinning and n < len(rows) // 2 and rows[n, KIND] != CHECKPOINT:
            low = n if rows[n, VALUE] < rows[low, VALUE] else low
            high = n if rows[n, VALUE] > rows[high, VALUE] else high
            n += 1
        if thinning:
            rows[low, KIND] = rows[high, KIND] = THINNED
        if low != high:
            copy_row(rows, min(low, high), kept)
            kept += 1
        copy_row(rows, max(low, high), kept)
        kept += 1
    return kept


@inner
def note(tracker: Tracker, series: int, point: tuple[float, float, float], kind: int) -> None:
    """Insert a landmark in order of time. An extreme is only known after checkpoints that follow it."""
    rows, count = tracker.rows[series], tracker.row_count[series]
    if count == len(rows):
        count = thin_landmarks(rows)
    place = count
    while place > 0 and rows[place - 1, TIME] > point[0]:
        copy_row(rows, place - 1, place)
        place -= 1
    rows[place, TIME], rows[place, VALUE], rows[place, INTEGRAL] = point
    rows[place, KIND] = kind
    tracker.row_count[series] = count + 1


@inner
def last_below_half_way(tracker: Tracker, series: int, last: int) -> tuple[int, float]:
    """The node before the present rise passes half way to its candidate, and that level."""
    nodes, n = tracker.nodes[series], tracker.swing_start[series]
    level = 0.5 * (tracker.trough[series] + tracker.candidate[series, VALUE])
    while n < last and not nodes[unsigned(n + 1), VALUE] >= level:
        n += 1
    return n, level


@inner
def visit(tracker: Tracker, series: int, n: int, point: tuple[float, float, float]) -> None:
    """Follow the series to a point after node n - 1, and note an extreme if it has turned back from one."""
    candidate, direction = tracker.candidate[series], tracker.direction[series]
    change = point[1] - candidate[VALUE]
    if not direction * change > 0.0:
        if not abs(change) > RESOLUTION * abs(candidate[VALUE]):
            return
        if direction > 0:
            before, level = last_below_half_way(tracker, series, n)
            if before < n and tracker.nodes[series, before, VALUE] < level:
                cubic = cubic_after(tracker.nodes[series], before)
                note(tracker, series, point_at(cubic, rise_through(cubic, level)), CROSSING)
        if direction != 0:
            note(tracker, series, (candidate[TIME], candidate[VALUE], candidate[INTEGRAL]), direction)
        tracker.trough[series] = candidate[VALUE] if direction != 0 else np.nan
        tracker.direction[series] = 1 if change > 0.0 else -1
        tracker.swing_start[series] = n - 1
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = point


@inner
def cut_at(nodes: Array, n: int, time: float, replaced: int) -> None:
    """Move one end of the cubic after node n to a time inside it."""
    cubic = cubic_after(nodes, n)
    u = min(max((time - cubic.start) / cubic.width, 0.0), 1.0)
    nodes[replaced, TIME] = time
    nodes[replaced, VALUE] = point_at(cubic, u)[1]
    nodes[replaced, SLOPE] = derivative_at(cubic, u) / cubic.width


@inlined
def checkpoint_time(tracker: Tracker, number: int) -> float:
    return tracker.begin + (tracker.end - tracker.begin) * number / tracker.intervals


@inner
def examine_piece(tracker: Tracker, series: int, n: int) -> None:
    """All that can happen from node n - 1 to node n."""
    nodes, slack = tracker.nodes[series], SAME_TIME * tracker.end
    if tracker.checkpoints[series] == 0:
        if nodes[n, TIME] <= tracker.begin + slack:
            return
        cut_at(nodes, n - 1, tracker.begin, n - 1)
        nodes[n - 1, INTEGRAL] = 0.0
        tracker.candidate[series, VALUE] = nodes[n - 1, VALUE]
    if nodes[n, TIME] > tracker.end + slack:
        if nodes[n - 1, TIME] >= tracker.end - slack:
            copy_row(nodes, n - 1, n)
            return
        cut_at(nodes, n - 1, tracker.end, n)

    cubic = cubic_after(nodes, n - 1)
    nodes[n, INTEGRAL] = point_at(cubic, 1.0)[2]
    while tracker.checkpoints[series] < tracker.intervals:
        time = checkpoint_time(tracker, tracker.checkpoints[series])
        if not time < nodes[n, TIME] - slack:
            break
        _, value, integral = point_at(cubic, max((time - cubic.start) / cubic.width, 0.0))
        note(tracker, series, (time, value, integral), CHECKPOINT)
        tracker.checkpoints[series] += 1

    if cubic.a != 0.0 and (nodes[n - 1, SLOPE] > 0.0) != (nodes[n, SLOPE] > 0.0):
        visit(tracker, series, n, point_at(cubic, turning_point(cubic)))
    visit(tracker, series, n, (nodes[n, TIME], nodes[n, VALUE], nodes[n, INTEGRAL]))


@inner
def skip_monotone(tracker: Tracker, series: int, n: int) -> int:
    """Pass the nodes from n on that merely carry a swing further, as nearly all do. Returns the first that does not."""
    nodes, candidate = tracker.nodes[series], tracker.candidate[series]
    direction, count, first = float(tracker.direction[series]), tracker.node_count[series], n
    until = checkpoint_time(tracker, tracker.checkpoints[series])
    time, value, slope = nodes[n - 1, TIME], nodes[n - 1, VALUE], nodes[n - 1, SLOPE]
    integral = nodes[n - 1, INTEGRAL]
    if value != candidate[VALUE] or not direction * slope > 0.0:
        return n

    while n < count:
        node = nodes[unsigned(n)]
        if not (
            direction * node[SLOPE] > 0.0 and direction * (node[VALUE] - value) > 0.0 and node[TIME] < until
        ):
            break
        width = node[TIME] - time
        integral += width * (0.5 * (value + node[VALUE]) + width * (1 / 12) * (slope - node[SLOPE]))
        node[INTEGRAL] = integral
        time, value, slope = node[TIME], node[VALUE], node[SLOPE]
        n += 1
    if n > first:
        candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = time, value, integral
    return n


@inner
def forget_nodes(tracker: Tracker, series: int) -> None:
    """Keep the last two nodes, and those among which the present rise may yet cross its middle."""
    nodes, count = tracker.nodes[series], tracker.node_count[series]
    first = max(count - 2, 0)
    if tracker.direction[series] > 0:
        first = last_below_half_way(tracker, series, first)[0]
    first = min(first, max(count - 2, 0))
    tracker.swing_start[series] = first
    if 2 * first < count < NODE_ROOM // 2:  # not yet worth the copying
        return

    kept = 0
    for n in range(first, count):
        # A very long rise keeps all of its first nodes, where the crossing most likely lies, and some of the rest.
        if n - first < NODE_ROOM // 8 or n >= count - 2 or count - first < NODE_ROOM // 4 or n % 4 == 0:
            copy_row(nodes, n, kept)
            kept += 1
    tracker.swing_start[series] = 0
    tracker.node_count[series] = tracker.examined[series] = kept


@callback(interface.examine)
def examine(tracker: Tracker, series: int) -> None:
    n, count = max(tracker.examined[series], 1), tracker.node_count[series]
    while n < count:
        examine_piece(tracker, series, n)
        n = skip_monotone(tracker, series, n + 1)
    tracker.examined[series] = count
    forget_nodes(tracker, series)


@reduction
def weighted_sums(values: Array, slopes: Array, weights: Array) -> tuple[float, ...]:
    total = total_slope = moment = moment_slope = 0.0
    highest = lowest = values[0]
    for i in range(len(values)):
        total += values[i]
        total_slope += slopes[i]
        moment += weights[i] * values[i]
        moment_slope += weights[i] * slopes[i]
        highest = fmax(highest, values[i])
        lowest = fmin(lowest, values[i])
    return total, total_slope, moment, moment_slope, highest, lowest


@reduction
def slopes_where(values: Array, slopes: Array, highest: float, lowest: float) -> tuple[float, float]:
    at_highest, at_lowest = -1e308, 1e308
    for i in range(len(values)):
        slope = slopes[i]
        at_highest = fmax(at_highest, slope if values[i] == highest else -1e308)
        at_lowest = fmin(at_lowest, slope if values[i] == lowest else 1e308)
    return at_highest, at_lowest


@callback(interface.add_field)
def add_field(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    total, total_slope, moment, moment_slope, highest, lowest = weighted_sums(
        values, slopes, tracker.moment_weights
    )
    highest_slope, lowest_slope = slopes_where(values, slopes, highest, lowest)

    first, per_time, per_cell = variable * SIGNALS, 1.0 / unit, 1.0 / len(values)
    add_node(tracker, first + MEAN, time, total * per_cell, total_slope * per_cell * per_time)
    add_node(tracker, first + MOMENT, time, moment, moment_slope * per_time)
    add_node(tracker, first + HIGHEST, time, highest, highest_slope * per_time)
    add_node(tracker, first + LOWEST, time, lowest, lowest_slope * per_time)
    for number in range(len(tracker.probes)):
        cell = tracker.probes[number]
        add_node(tracker, first + FIRST_PROBE + number, time, values[cell], slopes[cell] * per_time)


@entry
def add_nodes(tracker: Tracker, series: int, times: Floats1, values: Floats1, slopes: Floats1) -> None:
    for n in range(len(times)):
        add_node(tracker, series, times[n], values[n], slopes[n])


@entry
def finish(tracker: Tracker) -> None:
    """Examine the last nodes, and end each series that has begun with a checkpoint."""
    for series in range(len(tracker.nodes)):
        call_examine(tracker.examine, (tracker, series))
        if tracker.checkpoints[series] > 0:
            last = tracker.nodes[series, tracker.node_count[series] - 1]
            note(tracker, series, (max(tracker.end, last[TIME]), last[VALUE], last[INTEGRAL]), CHECKPOINT)


@entry
def hand_over(tracker: Tracker, out: Floats2) -> None:
    filled = 0
    for series in range(len(tracker.nodes)):
        rows = tracker.rows[series]
        for n in range(tracker.row_count[series]):
            for column in range(COLUMNS):
                out[unsigned(filled + n), column] = rows[unsigned(n), column]
        filled += tracker.row_count[series]
        tracker.node_count[series] = tracker.examined[series] = tracker.swing_start[series] = 0
        tracker.row_count[series] = tracker.checkpoints[series] = tracker.direction[series] = 0
