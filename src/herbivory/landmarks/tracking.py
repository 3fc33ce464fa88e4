"""The entry points of the compiled search for landmarks. Load this module with `cache.compiled`.

Solvers call `add_node`, `add_block` and `add_field` by their addresses; `tracker.py` explains the arguments.
Python calls the other three. A field is reduced here to its signals, which `table.py` defines, and all series
then go to `extrema.py`.
"""

from herbivory.arrays import Array, Floats1, Floats2
from herbivory.compiling.jit import callback, entry, fmax, fmin, inner, reduction, shaped, unsigned
from herbivory.landmarks import tracker as interface
from herbivory.landmarks import variance
from herbivory.landmarks.blocks import Lane, follow_lane, index_block
from herbivory.landmarks.callbacks import call_add_node
from herbivory.landmarks.extrema import follow_to_node, record_landmark
from herbivory.landmarks.table import (
    CHECKPOINT,
    COLUMNS,
    FIRST_PROBE,
    HIGHEST,
    INTEGRAL,
    LOWEST,
    MEAN,
    MOMENT,
    SIGNALS,
    TIME,
    VALUE,
)
from herbivory.landmarks.tracker import Tracker

BEYOND_ANY_SLOPE = 1e308  # A search for the largest or the smallest slope starts from this.


@reduction
def reduce_field(values: Array, slopes: Array, weights: Array) -> tuple[float, ...]:
    """Return a field's sum and weighted sum, each followed by its slope, and its highest and lowest value."""
    total = total_slope = moment = moment_slope = 0.0
    highest = lowest = values[0]
    for cell in range(len(values)):
        total += values[cell]
        total_slope += slopes[cell]
        moment += weights[cell] * values[cell]
        moment_slope += weights[cell] * slopes[cell]
        highest = fmax(highest, values[cell])
        lowest = fmin(lowest, values[cell])
    return total, total_slope, moment, moment_slope, highest, lowest


@reduction
def slopes_of_extremes(values: Array, slopes: Array, highest: float, lowest: float) -> tuple[float, float]:
    """Return the slopes of a field's highest and lowest value.

    Where several cells have that value, the one counts that is about to outdo the others. The loop is
    written without branches, so that it vectorises.
    """
    at_highest, at_lowest = -BEYOND_ANY_SLOPE, BEYOND_ANY_SLOPE
    for cell in range(len(values)):
        slope = slopes[cell]
        at_highest = fmax(at_highest, slope if values[cell] == highest else -BEYOND_ANY_SLOPE)
        at_lowest = fmin(at_lowest, slope if values[cell] == lowest else BEYOND_ANY_SLOPE)
    return at_highest, at_lowest


@inner
def follow_signals(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    """Add a node to each signal of one variable in space."""
    weights = tracker.moment_weights
    total, total_slope, moment, moment_slope, highest, lowest = reduce_field(values, slopes, weights)
    highest_slope, lowest_slope = slopes_of_extremes(values, slopes, highest, lowest)

    first = variable * SIGNALS
    per_time = 1.0 / unit
    per_cell = 1.0 / len(values)
    follow_to_node(tracker, unsigned(first + MEAN), time, total * per_cell, total_slope * per_cell * per_time)
    follow_to_node(tracker, unsigned(first + MOMENT), time, moment, moment_slope * per_time)
    follow_to_node(tracker, unsigned(first + HIGHEST), time, highest, highest_slope * per_time)
    follow_to_node(tracker, unsigned(first + LOWEST), time, lowest, lowest_slope * per_time)
    for probe in range(len(tracker.probes)):
        cell = tracker.probes[probe]
        series = unsigned(first + FIRST_PROBE + probe)
        follow_to_node(tracker, series, time, values[cell], slopes[cell] * per_time)


@callback(interface.add_node)
def add_node(tracker: Tracker, series: int, time: float, value: float, slope: float) -> None:
    follow_to_node(tracker, unsigned(series), time, value, slope)
    if len(tracker.moments):
        variance.add_value(tracker, series, time, value, slope)


@callback(interface.add_block)
def add_block(
    tracker: Tracker, nodes: Array, ranges: Array, units: Array, start: float, spacing: float
) -> None:
    node_count, _, variables, lanes_per_variable = nodes.shape
    nodes = shaped(nodes, (node_count, 2, variables * lanes_per_variable))
    index_block(tracker, nodes)
    for variable in range(variables):
        for point in range(len(ranges)):
            first, after = ranges[point, 0], ranges[point, 1]
            unit = units[point]
            number = variable * lanes_per_variable + point
            lane = Lane(
                nodes, tracker.totals, tracker.rising, number, after, start, spacing, unit, 1.0 / unit
            )
            follow_lane(tracker, unsigned(point * variables + variable), lane, first)
            if len(tracker.moments):
                variance.add_lane(tracker, point * variables + variable, lane, first)


@callback(interface.add_field)
def add_field(
    tracker: Tracker, variable: int, time: float, values: Array, slopes: Array, unit: float
) -> None:
    follow_signals(tracker, variable, time, values, slopes, unit)
    if len(tracker.moments):
        variance.add_values(tracker, variable, time, values, slopes, unit)


@entry
def add_nodes(tracker: Tracker, series: int, times: Floats1, values: Floats1, slopes: Floats1) -> None:
    """Follow one series along many nodes, whose times may be uneven."""
    for node in range(len(times)):
        call_add_node(tracker.add_node, (tracker, series, times[node], values[node], slopes[node]))


@entry
def add_last_checkpoints(tracker: Tracker) -> None:
    """End each series that has reached the output with a checkpoint."""
    for series in range(len(tracker.nodes)):
        if tracker.checkpoints_passed[series] > 0:
            last = tracker.nodes[series, tracker.node_count[series] - 1]
            time = max(tracker.end, last[TIME])
            record_landmark(tracker, series, (time, last[VALUE], last[INTEGRAL]), CHECKPOINT)


@entry
def move_landmarks(tracker: Tracker, out: Floats2) -> None:
    """Copy the landmarks of one series after another into `out`, and reset the tracker for its next run."""
    filled = 0
    for series in range(len(tracker.nodes)):
        rows = tracker.rows[series]
        for row in range(tracker.row_count[series]):
            for column in range(COLUMNS):
                out[unsigned(filled + row), column] = rows[unsigned(row), column]
        filled += tracker.row_count[series]
        tracker.node_count[series] = 0
        tracker.row_count[series] = 0
        tracker.direction[series] = 0
        tracker.checkpoints_passed[series] = 0
        tracker.next_checkpoint[series] = tracker.begin
