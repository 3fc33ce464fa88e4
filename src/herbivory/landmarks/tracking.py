"""The tracker's entry points. Load this module with `cache.compiled`."""

from herbivory.arrays import Array, Floats1, Floats2
from herbivory.compiling.jit import callback, entry, shaped, unsigned
from herbivory.landmarks import tracker as interface
from herbivory.landmarks.feeding import call_add_node
from herbivory.landmarks.fields import add_signals
from herbivory.landmarks.lanes import Lane, index_block
from herbivory.landmarks.rows import note
from herbivory.landmarks.skimming import follow_lane
from herbivory.landmarks.swings import follow
from herbivory.landmarks.table import CHECKPOINT, COLUMNS, INTEGRAL, TIME, VALUE
from herbivory.landmarks.tracker import Tracker


@callback(interface.add_node)
def add_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    follow(tracker, unsigned(series), time, value, slope)


@callback(interface.add_block)
def add_block(
    tracker: Tracker, nodes: Array, ranges: Array, units: Array, start: float, spacing: float
) -> None:
    count, _, variables, width = nodes.shape
    nodes = shaped(nodes, (count, 2, variables * width))
    index_block(tracker, nodes)
    for v in range(variables):
        for point in range(len(ranges)):
            first, after = ranges[point, 0], ranges[point, 1]
            unit, number = units[point], v * width + point
            lane = Lane(
                nodes, tracker.totals, tracker.rising, number, after, start, spacing, unit, 1.0 / unit
            )
            follow_lane(tracker, unsigned(point * variables + v), lane, first)


@callback(interface.add_field)
def add_field(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    add_signals(tracker, variable, time, values, slopes, unit)


@entry
def add_nodes(tracker: Tracker, series: int, times: Floats1, values: Floats1, slopes: Floats1) -> None:
    for n in range(len(times)):
        call_add_node(tracker.add_node, (tracker, series, times[n], values[n], slopes[n]))


@entry
def finish(tracker: Tracker) -> None:
    """End each series that has begun with a checkpoint."""
    for series in range(len(tracker.nodes)):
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
        tracker.node_count[series] = 0
        tracker.due[series] = tracker.begin
        tracker.row_count[series] = tracker.checkpoints[series] = tracker.direction[series] = 0
