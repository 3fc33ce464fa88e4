"""A block of evenly spaced nodes of many series side by side, and an index by which to skip through each of them."""

from typing import NamedTuple

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inlined_vectorised, inner, trailing_zeros, unsigned
from herbivory.landmarks.tracker import WORD_BITS, Tracker

VALUES, SLOPES = range(2)


class Lane(NamedTuple):
    """One series of the block. Node n lies at the time (start + n*spacing)*unit, and its slope is per unit."""

    nodes: Array  # [node, value or slope, lane]
    totals: Array  # as in the tracker
    rising: Array
    number: int
    after: int  # the node after its last
    start: float
    spacing: float
    unit: float
    per_unit: float


@inlined
def value_of(lane: Lane, n: int) -> float:
    return lane.nodes[unsigned(n), VALUES, unsigned(lane.number)]


@inlined
def slope_of(lane: Lane, n: int) -> float:
    return lane.nodes[unsigned(n), SLOPES, unsigned(lane.number)]


@inlined
def time_of(lane: Lane, n: int) -> float:
    return (lane.start + n * lane.spacing) * lane.unit


@inlined_vectorised
def index_node(node: Array, earlier_totals: Array, totals: Array, rising: Array, bit: int) -> None:
    for i in range(len(totals)):
        totals[i] = earlier_totals[i] + node[VALUES, i]
        rising[i] |= bit if node[SLOPES, i] > 0.0 else 0


@inner
def index_block(tracker: Tracker, nodes: Array) -> None:
    """Fill the tracker's `totals` and `rising`, for all lanes at once."""
    totals, rising = tracker.totals, tracker.rising
    for word in range(len(nodes) // WORD_BITS + 1):
        for i in range(rising.shape[1]):
            rising[word, i] = 0
    for n in range(len(nodes)):
        index_node(nodes[n], totals[n], totals[n + 1], rising[n // WORD_BITS], 1 << n % WORD_BITS)


@inlined
def end_of_swing(lane: Lane, first: int, rises: bool, limit: int) -> int:
    """The last node, up to `limit`, that is reached from `first` without a change in the sign of the slope."""
    n = first + 1
    while n <= limit:
        word = lane.rising[unsigned(n) // unsigned(WORD_BITS), unsigned(lane.number)]
        changes = (~word if rises else word) >> (n % WORD_BITS)
        if changes:
            return min(n + trailing_zeros(changes) - 1, limit)
        n += WORD_BITS - n % WORD_BITS
    return limit


@inlined
def last_below(lane: Lane, first: int, last: int, level: float) -> int:
    """By bisection among nodes that rise. It is `first` if none is below."""
    count = last - first + 1
    while count > 1:
        half = count >> 1
        first += half * (value_of(lane, first + half) < level)
        count -= half
    return first


@inlined
def integral_between(lane: Lane, first: int, last: int) -> float:
    """The integrals of the cubics between two nodes add up to Euler and Maclaurin's formula."""
    number = unsigned(lane.number)
    inner_nodes = lane.totals[unsigned(last), number] - lane.totals[unsigned(first + 1), number]
    trapezoids = inner_nodes + 0.5 * (value_of(lane, first) + value_of(lane, last))
    correction = lane.spacing * (1 / 12) * (slope_of(lane, first) - slope_of(lane, last))
    return lane.spacing * lane.unit * (trapezoids + correction)
