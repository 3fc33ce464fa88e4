"""The state of the search for landmarks, and the signatures of the functions by which a solver drives it.

The solvers and the search are compiled apart. So a `Tracker` carries the addresses of three functions of
`tracking.py`, and a solver calls those through `callbacks.py`. The empty functions here declare their
argument types for both sides. This module does not import numba, so plain Python can use it cheaply.
"""

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct

# A node has the columns of a landmark (see `table.py`), with the slope in place of the kind.
SLOPE = 3

# The rows of `Tracker.moments`. The first four hold the value and the slope at the last two nodes. The others
# hold the first value in the output, and the integrals of the deviation from it and of the square of that.
OLD_VALUE, OLD_SLOPE, NEW_VALUE, NEW_SLOPE, ORIGIN, DEVIATION, SQUARED_DEVIATION = range(7)
MOMENT_ROWS = 7

NODE_ROOM = 16_384  # The tracker has room for this many nodes of each series.
WORD_BITS = 64  # One integer of `Tracker.rising` holds the bits of this many nodes.


class Tracker(Struct):
    """The state of the search for the landmarks of some series.

    Between two nodes a series is the cubic that fits their values and slopes. Two nodes at one time are the
    two sides of a jump or a kink.

    Attributes:
        begin: The time at which the output starts. The first checkpoint lies there.
        end: The time at which it ends. The last checkpoint lies there.
        intervals: The number of equal intervals into which the checkpoints divide the output.
        add_node: The address of `tracking.add_node`.
        add_block: The address of `tracking.add_block`.
        add_field: The address of `tracking.add_field`.
        moment_weights: The weights of the signal MOMENT [cell].
        probes: The cells whose values are signals.
        nodes: The recent nodes [series, node, column]. During a rise they reach back to its start, since
            the crossing of its middle is only found once its peak is known. Those that cannot be next
            to that crossing may be skipped or dropped. Outside a rise they hold at least the last node.
        node_count: How many of those are in use [series].
        direction: 1 while a series rises, -1 while it falls, and 0 before it has moved [series].
        candidate: The furthest point so far in that direction [series, column]. It becomes an extremum
            once the series turns back.
        trough: The value of the minimum from which a series rises, or NaN if that lay before `begin`.
        rows: The landmarks that have been found [series, landmark, column].
        row_count: How many of those there are [series].
        checkpoints_passed: How many checkpoints have been recorded [series].
        next_checkpoint: The time of the next one [series].
        totals: For the block that is being read (see `blocks.py`), the sum of the values before each node
            [node, lane].
        rising: For that block, one bit per node, which is set if the slope is positive [word, lane].
        moments: What `variance.py` needs of each well-mixed series or field [series or variable, row, cell].
            It is empty if no variance is wanted.
        moment_times: The time of the last node of each of those, or inf before the first.
    """

    begin: float
    end: float
    intervals: int
    add_node: int
    add_block: int
    add_field: int
    moment_weights: Floats1
    probes: Ints1

    nodes: Floats3
    node_count: Ints1

    direction: Ints1
    candidate: Floats2
    trough: Floats1

    rows: Floats3
    row_count: Ints1
    checkpoints_passed: Ints1
    next_checkpoint: Floats1

    totals: Floats2
    rising: Ints2

    moments: Floats3
    moment_times: Floats1


def add_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    """Follow one series to its next node."""


def add_block(
    tracker: Tracker, nodes: Floats4, ranges: Ints2, units: Floats1, start: float, spacing: float
) -> None:
    """Follow all variables of several well-mixed points along a block of evenly spaced nodes.

    Args:
        tracker: It follows variable v of point p as the series p*variables + v.
        nodes: The block [node, value or slope, variable, point]. It spans at most NODE_ROOM/4
            steps. A slope is the change per unit of the point's time.
        ranges: The nodes that count for each point [point, 2]: the first, and the one after the last.
        units: Each point's own unit of time [point].
        start: The time of node 0, in those units.
        spacing: The time between two nodes, in those units.
    """


def add_field(
    tracker: Tracker, variable: int, time: float, values: Floats1, slopes: Floats1, unit: float
) -> None:
    """Add a node to each signal of a variable in space.

    `values` and `slopes` are indexed by cell. The slopes are changes per `unit` of time.
    """
