"""What a solver hands its nodes to. `tracking` holds the compiled code that turns them into landmarks."""

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct

SLOPE = 3  # the column of a node where a landmark has its kind

NODE_ROOM = 16_384  # per series
WORD_BITS = 64


class Tracker(Struct):
    """Follows some series from `begin` to `end`. Arrays are indexed by series first.

    A node is a time with the value and the slope there. Between two nodes a series is the cubic that fits
    both. Two nodes at one time are the two sides of a jump or a kink.
    """

    begin: float
    end: float
    intervals: int  # between checkpoints, the first and the last of which are those two times
    add_node: int  # the addresses of those functions in `tracking`
    add_block: int
    add_field: int
    moment_weights: Floats1  # per cell
    probes: Ints1

    nodes: Floats3  # [series, node, column]: those of the present rise, or else at least the last
    node_count: Ints1

    direction: Ints1  # 1 while it rises, -1 while it falls, 0 before it has moved
    candidate: Floats2  # the furthest point in that direction: an extreme, once the series turns back
    trough: Floats1  # the minimum from which it rises; NaN if that lay before `begin`

    rows: Floats3  # [series, landmark, column]
    row_count: Ints1
    checkpoints: Ints1  # how many have been passed
    due: Floats1  # the time of the next

    # An index to the block of nodes that is being read.
    totals: Floats2  # [node, lane]: the sum of the values before that node
    rising: Ints2  # [word, lane]: a bit for each node, which is set if its slope is positive


def add_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    """Follow a series to its next node."""


def add_block(
    tracker: Tracker, nodes: Floats4, ranges: Ints2, units: Floats1, start: float, spacing: float
) -> None:
    """Follow the variables of well-mixed points along some nodes, which are at most a quarter of NODE_ROOM.

    `nodes` is indexed [node, value or slope, variable, point]. Each point has its own unit of time, and its own
    range of nodes: the first, and the one after the last. Node n lies at start + n*spacing units.
    """


def add_field(
    tracker: Tracker, variable: int, time: float, values: Floats1, slopes: Floats1, unit: float
) -> None:
    """Add a node to each signal of a variable in space. The slopes are changes per `unit` of time."""
