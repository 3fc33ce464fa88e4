"""Start a tracker, and take its landmarks when the run is over."""

import numpy as np

from herbivory.arrays import Array, reserve
from herbivory.files.codecache import compiled
from herbivory.landmarks.table import COLUMNS, SIGNALS, moment_weights, probe_cells
from herbivory.landmarks.tracker import NODE_ROOM, Tracker

_INTERVALS = 16
_FIELD_INTERVALS = 64  # enough to see a faint pattern grow while the field cycles
_LANDMARK_ROOM = 32_768  # per series: about ten thousand plain cycles
_STAGGER = 2  # spare rows, so that the series do not all start at the same place in the processor's cache


def new_tracker(begin: float, end: float, series: int, cells: int) -> Tracker:
    """For this many well-mixed series, or variables in space."""
    tracking = compiled("herbivory.landmarks.tracking")
    series *= SIGNALS if cells > 1 else 1
    node_count, direction, row_count, checkpoints = np.zeros((4, series), np.int64)
    return Tracker(
        begin=begin,
        end=end,
        intervals=_FIELD_INTERVALS if cells > 1 else _INTERVALS,
        add_node=tracking.add_node.address,
        add_even_nodes=tracking.add_even_nodes.address,
        add_field=tracking.add_field.address,
        moment_weights=moment_weights(cells),
        probes=probe_cells(cells),
        nodes=reserve((series, NODE_ROOM + _STAGGER, COLUMNS)),
        node_count=node_count,
        direction=direction,
        candidate=np.zeros((series, COLUMNS)),
        trough=np.zeros(series),
        rows=reserve((series, _LANDMARK_ROOM + _STAGGER, COLUMNS)),
        row_count=row_count,
        checkpoints=checkpoints,
    )


def collect(tracker: Tracker) -> tuple[Array, Array]:
    """The landmarks of all series, one after another, and how many each has. The tracker is then as new."""
    tracking = compiled("herbivory.landmarks.tracking")
    tracking.finish(tracker)
    counts = tracker.row_count.copy()
    rows = np.empty((counts.sum(), COLUMNS))
    tracking.hand_over(tracker, rows)
    return rows, counts
