"""Follow evenly spaced nodes. Nearly all merely carry a swing further, and are skipped."""

import numpy as np

from herbivory.compiling.jit import inlined, unsigned
from herbivory.landmarks.lanes import (
    Lane,
    end_of_swing,
    integral_between,
    last_below,
    slope_of,
    time_of,
    value_of,
)
from herbivory.landmarks.swings import follow
from herbivory.landmarks.table import INTEGRAL, RESOLUTION, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE, Tracker


@inlined
def leap(tracker: Tracker, series: int, lane: Lane, first: int, last: int) -> None:
    """Go from one node to a later one of the same swing."""
    nodes, count = tracker.nodes[series], tracker.node_count[series]
    node = nodes[unsigned(count)]
    node[TIME] = time_of(lane, last)
    node[VALUE] = value_of(lane, last)
    node[SLOPE] = slope_of(lane, last) * lane.per_unit
    node[INTEGRAL] = nodes[unsigned(count - 1), INTEGRAL] + integral_between(lane, first, last)
    tracker.node_count[series] = count + 1


@inlined
def highest_possible_peak(lane: Lane, top: int, trough: float) -> float:
    """Of a rise whose slope is positive up to node `top`; inf unless the next nodes show that it has ended."""
    if top + 2 >= lane.after or slope_of(lane, top + 1) > 0.0:
        return np.inf
    after = value_of(lane, top + 1)
    size = abs(value_of(lane, top)) + abs(trough)
    if not value_of(lane, top + 2) < after - 2.0 * RESOLUTION * size:
        return np.inf
    return max(value_of(lane, top), after) + lane.spacing * (slope_of(lane, top) - slope_of(lane, top + 1))


@inlined
def keep_middle_of_rise(tracker: Tracker, series: int, lane: Lane, first: int, top: int) -> int:
    """Keep each node among which the rise may cross half way to its peak. Returns the last of them."""
    trough = tracker.trough[series]
    lowest = 0.5 * (trough + value_of(lane, top))
    highest = 0.5 * (trough + highest_possible_peak(lane, top, trough))
    n = last_below(lane, first, top, lowest)
    if n > first:
        leap(tracker, series, lane, first, n)
    while n < top and value_of(lane, n) < highest:
        leap(tracker, series, lane, n, n + 1)
        n += 1
    return n


@inlined
def skim(tracker: Tracker, series: int, lane: Lane, first: int) -> int:
    """Go on from a node as far as the swing does, short of the next checkpoint. Returns the node that is reached."""
    candidate, direction = tracker.candidate[series], float(tracker.direction[series])
    if value_of(lane, first) != candidate[VALUE] or not direction * slope_of(lane, first) > 0.0:
        return first
    last = end_of_swing(lane, first, direction > 0.0, lane.after - 1)
    if time_of(lane, last + 1) > tracker.due[series]:
        due = (tracker.due[series] * lane.per_unit - lane.start) / lane.spacing
        last = max(int(min(due - 0.5, last)), first)
    if not direction * (value_of(lane, last) - candidate[VALUE]) > 0.0:
        return first

    kept = keep_middle_of_rise(tracker, series, lane, first, last) if direction > 0.0 else first
    if kept < last:
        leap(tracker, series, lane, kept, last)
    node = tracker.nodes[series, unsigned(tracker.node_count[series] - 1)]
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = node[TIME], node[VALUE], node[INTEGRAL]
    return last


@inlined
def follow_lane(tracker: Tracker, series: int, lane: Lane, first: int) -> None:
    n = first
    while n < lane.after:
        follow(tracker, series, time_of(lane, n), value_of(lane, n), slope_of(lane, n) * lane.per_unit)
        n = skim(tracker, series, lane, n) + 1
