"""Find the landmarks in a block of evenly spaced nodes, without examining each node.

The fixed-step solver advances many well-mixed series side by side, each in one lane of the processor's vector
(SIMD) instructions, and hands over a block of their steps at once. Nearly all those nodes merely carry a rise
or a fall further, and examining each with `extrema.py` would cost more than the steps did. So:

1. `index_block` notes for all lanes at once where the slope is positive, and sums up the values.
2. `follow_lane` gives a node to `extrema.py`, and then skips to the last node before the slope changes its
   sign or a checkpoint is due. Of a rise it keeps the few nodes among which the middle may be crossed.

The integral over skipped nodes follows from the sums. With the spacing h, values y and slopes s, the
integrals of the Hermite cubics from node m to node n add up to the trapezoidal rule with the first correction
of the Euler-Maclaurin formula:

    h (y[m]/2 + y[m + 1] + ... + y[n - 1] + y[n]/2) + h^2 (s[m] - s[n])/12
"""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inlined_vectorised, inner, trailing_zeros, unsigned
from herbivory.landmarks.extrema import follow_to_node
from herbivory.landmarks.table import INTEGRAL, RESOLUTION, TIME, VALUE
from herbivory.landmarks.tracker import SLOPE, WORD_BITS, Tracker

VALUES, SLOPES = range(2)  # These index the second axis of a block.


class Lane(NamedTuple):
    """One series of a block. Its node n lies at the time (start + n*spacing)*unit.

    Attributes:
        nodes: The whole block [node, value or slope, lane]. A slope is the change per `unit` of time.
        totals: The tracker's `totals`.
        rising: The tracker's `rising`.
        number: The index of this lane.
        after: The node after the last that counts for this lane.
        start: The time of node 0, in units.
        spacing: The time between two nodes, in units.
        unit: The lane's unit of time.
        per_unit: The reciprocal of that unit.
    """

    nodes: Array
    totals: Array
    rising: Array
    number: int
    after: int
    start: float
    spacing: float
    unit: float
    per_unit: float


@inlined
def value_of(lane: Lane, node: int) -> float:
    return lane.nodes[unsigned(node), VALUES, unsigned(lane.number)]


@inlined
def slope_of(lane: Lane, node: int) -> float:
    return lane.nodes[unsigned(node), SLOPES, unsigned(lane.number)]


@inlined
def time_of(lane: Lane, node: int) -> float:
    return (lane.start + node * lane.spacing) * lane.unit


# The index of a block, and what can be looked up in it.


@inlined_vectorised
def index_node(node: Array, earlier_totals: Array, totals: Array, rising: Array, bit: int) -> None:
    """Add one node's values to the totals of all lanes, and set its bit in the lanes where it rises."""
    for lane in range(len(totals)):
        totals[lane] = earlier_totals[lane] + node[VALUES, lane]
        rising[lane] |= bit if node[SLOPES, lane] > 0.0 else 0


@inner
def index_block(tracker: Tracker, nodes: Array) -> None:
    """Fill the tracker's `totals` and `rising` from a block [node, value or slope, lane]."""
    totals, rising = tracker.totals, tracker.rising
    for word in range(len(nodes) // WORD_BITS + 1):
        for lane in range(rising.shape[1]):
            rising[word, lane] = 0
    for node in range(len(nodes)):
        bit = 1 << (node % WORD_BITS)
        index_node(nodes[node], totals[node], totals[node + 1], rising[node // WORD_BITS], bit)


@inlined
def last_before_turn(lane: Lane, first: int, is_rising: bool, limit: int) -> int:
    """Return the last node, up to `limit`, that is reached from `first` before the slope changes sign."""
    node = first + 1
    while node <= limit:
        word = lane.rising[unsigned(node) // unsigned(WORD_BITS), unsigned(lane.number)]
        opposed = ~word if is_rising else word  # A bit is set for each node that goes the other way.
        opposed_from_node = opposed >> (node % WORD_BITS)
        if opposed_from_node:
            return min(node + trailing_zeros(opposed_from_node) - 1, limit)
        node += WORD_BITS - node % WORD_BITS
    return limit


@inlined
def last_below(lane: Lane, first: int, last: int, level: float) -> int:
    """Find by bisection the last of some rising nodes that is below a level, or `first` if none is."""
    count = last - first + 1
    while count > 1:
        half = count >> 1
        middle_value = value_of(lane, first + half)
        first += half if middle_value < level else 0
        count -= half
    return first


@inlined
def integral_between(lane: Lane, first: int, last: int) -> float:
    """Return the integral of the series between two nodes, by the formula at the top of this file."""
    number = unsigned(lane.number)
    inner_nodes = lane.totals[unsigned(last), number] - lane.totals[unsigned(first + 1), number]
    trapezoids = inner_nodes + 0.5 * (value_of(lane, first) + value_of(lane, last))
    correction = lane.spacing * (1 / 12) * (slope_of(lane, first) - slope_of(lane, last))
    return lane.spacing * lane.unit * (trapezoids + correction)


# Skipping along a lane.


@inlined
def append_unexamined(tracker: Tracker, series: int, lane: Lane, previous: int, node: int) -> None:
    """Append a node to those of the tracker. The series must be monotone since the last one, `previous`."""
    nodes = tracker.nodes[series]
    count = tracker.node_count[series]
    added = nodes[unsigned(count)]
    added[TIME] = time_of(lane, node)
    added[VALUE] = value_of(lane, node)
    added[SLOPE] = slope_of(lane, node) * lane.per_unit
    added[INTEGRAL] = nodes[unsigned(count - 1), INTEGRAL] + integral_between(lane, previous, node)
    tracker.node_count[series] = count + 1


@inlined
def highest_possible_peak(lane: Lane, top: int, trough: float) -> float:
    """Return an upper bound on the peak of a rise whose slope is positive up to the node `top`.

    It is infinite unless the next two nodes show that the rise has ended, by more than rounding.
    """
    if top + 2 >= lane.after or slope_of(lane, top + 1) > 0.0:
        return np.inf
    next_value = value_of(lane, top + 1)
    size = abs(value_of(lane, top)) + abs(trough)
    if not value_of(lane, top + 2) < next_value - 2.0 * RESOLUTION * size:
        return np.inf
    # The slope changes its sign between the two nodes. The cubic exceeds the higher of them by less than the
    # spacing times the sum of the magnitudes of their slopes.
    overshoot = lane.spacing * (slope_of(lane, top) - slope_of(lane, top + 1))
    return max(value_of(lane, top), next_value) + overshoot


@inlined
def keep_middle_of_rise(tracker: Tracker, series: int, lane: Lane, first: int, top: int) -> int:
    """Append each node among which a rise may cross half way to its peak, and return the last of them."""
    trough = tracker.trough[series]
    lowest_middle = 0.5 * (trough + value_of(lane, top))
    highest_middle = 0.5 * (trough + highest_possible_peak(lane, top, trough))
    node = last_below(lane, first, top, lowest_middle)
    if node > first:
        append_unexamined(tracker, series, lane, first, node)
    while node < top and value_of(lane, node) < highest_middle:
        append_unexamined(tracker, series, lane, node, node + 1)
        node += 1
    return node


@inlined
def skip_monotone_nodes(tracker: Tracker, series: int, lane: Lane, first: int) -> int:
    """Go on from a node for as long as the series keeps its direction, short of the next checkpoint.

    Return the node that is reached, which is `first` if none can be skipped.
    """
    candidate = tracker.candidate[series]
    direction = float(tracker.direction[series])
    # Skipping is safe only from a node that is the furthest so far, and that still moves the same way.
    if value_of(lane, first) != candidate[VALUE] or not direction * slope_of(lane, first) > 0.0:
        return first
    last = last_before_turn(lane, first, direction > 0.0, lane.after - 1)
    if time_of(lane, last + 1) > tracker.next_checkpoint[series]:
        checkpoint_in_nodes = (tracker.next_checkpoint[series] * lane.per_unit - lane.start) / lane.spacing
        last = int(min(checkpoint_in_nodes - 0.5, last))  # Half a node is a margin against rounding.
        last = max(last, first)
    if not direction * (value_of(lane, last) - candidate[VALUE]) > 0.0:
        return first

    appended = first
    if direction > 0.0:
        appended = keep_middle_of_rise(tracker, series, lane, first, last)
    if appended < last:
        append_unexamined(tracker, series, lane, appended, last)
    reached = tracker.nodes[series, unsigned(tracker.node_count[series] - 1)]
    candidate[TIME], candidate[VALUE], candidate[INTEGRAL] = reached[TIME], reached[VALUE], reached[INTEGRAL]
    return last


@inlined
def follow_lane(tracker: Tracker, series: int, lane: Lane, first: int) -> None:
    """Follow a series through its lane of an indexed block, from the node `first` on."""
    node = first
    while node < lane.after:
        slope = slope_of(lane, node) * lane.per_unit
        follow_to_node(tracker, series, time_of(lane, node), value_of(lane, node), slope)
        node = skip_monotone_nodes(tracker, series, lane, node) + 1
