"""Follow evenly spaced nodes. Nearly all merely carry a swing further, and are only summed for the integral."""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner, unsigned
from herbivory.landmarks.swings import checkpoint_time, follow
from herbivory.landmarks.table import INTEGRAL, RESOLUTION, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE, Tracker


class EvenNodes(NamedTuple):
    """As `tracker.add_even_nodes` is given them."""

    values: Array
    slopes: Array
    stride: int
    count: int
    start: float
    spacing: float
    unit: float


@inlined
def value_of(even: EvenNodes, n: int) -> float:
    return even.values[unsigned(n * even.stride)]


@inlined
def slope_of(even: EvenNodes, n: int) -> float:
    """Per unit."""
    return even.slopes[unsigned(n * even.stride)]


@inlined
def time_of(even: EvenNodes, n: int) -> float:
    return (even.start + n * even.spacing) * even.unit


@inlined
def leap(tracker: Tracker, series: int, even: EvenNodes, first: int, last: int) -> None:
    """Go from one node to a later one of the same swing. The cubics' integrals add up to Euler-Maclaurin's formula."""
    total = 0.5 * (value_of(even, first) + value_of(even, last))
    for n in range(first + 1, last):
        total += value_of(even, n)
    total += even.spacing * (1 / 12) * (slope_of(even, first) - slope_of(even, last))

    count = tracker.node_count[series]
    node = tracker.nodes[series, count]
    node[TIME] = time_of(even, last)
    node[VALUE] = value_of(even, last)
    node[SLOPE] = slope_of(even, last) / even.unit
    node[INTEGRAL] = tracker.nodes[series, count - 1, INTEGRAL] + even.spacing * even.unit * total
    tracker.node_count[series] = count + 1


@inlined
def highest_possible_peak(even: EvenNodes, top: int, trough: float) -> float:
    """Of a rise whose slope is positive up to node `top`; inf unless the next nodes show that it has ended."""
    if top + 2 >= even.count or slope_of(even, top + 1) > 0.0:
        return np.inf
    after, size = value_of(even, top + 1), abs(value_of(even, top)) + abs(trough)
    if not value_of(even, top + 2) < after - 2.0 * RESOLUTION * size:
        return np.inf
    return max(value_of(even, top), after) + even.spacing * (slope_of(even, top) - slope_of(even, top + 1))


@inlined
def keep_middle_of_rise(tracker: Tracker, series: int, even: EvenNodes, first: int, top: int) -> int:
    """Keep each node among which the rise may cross half way to its peak. Returns the last of them."""
    trough, n = tracker.trough[series], first
    lowest = 0.5 * (trough + value_of(even, top))
    highest = 0.5 * (trough + highest_possible_peak(even, top, trough))
    while n < top and value_of(even, n + 1) < lowest:
        n += 1
    if n > first:
        leap(tracker, series, even, first, n)
    while n < top and value_of(even, n) < highest:
        leap(tracker, series, even, n, n + 1)
        n += 1
    return n


@inlined
def skim(tracker: Tracker, series: int, even: EvenNodes, first: int) -> int:
    """Go on from a node as far as the swing does, short of the next checkpoint. Returns the node that is reached."""
    candidate, direction = tracker.candidate[series], float(tracker.direction[series])
    if value_of(even, first) != candidate[VALUE] or not direction * slope_of(even, first) > 0.0:
        return first
    due = (checkpoint_time(tracker, tracker.checkpoints[series]) / even.unit - even.start) / even.spacing
    limit, last = int(min(due - 0.5, even.count - 1)), first
    while last < limit and direction * slope_of(even, last + 1) > 0.0:
        last += 1
    if not direction * (value_of(even, last) - candidate[VALUE]) > 0.0:
        return first

    kept = keep_middle_of_rise(tracker, series, even, first, last) if direction > 0.0 else first
    if kept < last:
        leap(tracker, series, even, kept, last)
    node = tracker.nodes[series, tracker.node_count[series] - 1]
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = node[TIME], node[VALUE], node[INTEGRAL]
    return last


@inner
def follow_even_nodes(tracker: Tracker, series: int, even: EvenNodes) -> None:
    n = 0
    while n < even.count:
        follow(tracker, series, time_of(even, n), value_of(even, n), slope_of(even, n) / even.unit)
        n = skim(tracker, series, even, n) + 1
