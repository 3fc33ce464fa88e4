"""Make a tracker before a run, and take its landmarks afterwards.

This is the Python side of the search. In between, the solver drives the compiled code of `tracking.py`.
"""

from dataclasses import replace

import numpy as np

from herbivory.arrays import Array, aligned_zeros, reserve
from herbivory.compiling.cache import compiled
from herbivory.landmarks.table import COLUMNS, SIGNALS, Landmarks, moment_weights, probe_cells
from herbivory.landmarks.tracker import (
    DEVIATION,
    MOMENT_ROWS,
    NODE_ROOM,
    SQUARED_DEVIATION,
    WORD_BITS,
    Tracker,
)

# The checkpoints divide the output into this many intervals, because the measures compare eighths of it.
_INTERVALS = 8
# A field has more, which are enough to see a faint pattern grow while the field cycles.
_FIELD_INTERVALS = 64
# Each series has room for this many landmarks, or about ten thousand plain cycles.
_LANDMARK_ROOM = 32_768
# A collection reserves this many times the landmarks of one run for each later run, so that it seldom moves.
_ROOM_PER_LATER_RUN = 2
# These spare rows keep the series from all starting at the same place in the processor's cache.
_PADDING_ROWS = 2


def new_tracker(begin: float, end: float, series: int, cells: int, block: int = 0, lanes: int = 0) -> Tracker:
    """Return a tracker that has seen no node yet.

    Args:
        begin: The time at which the output starts.
        end: The time at which it ends.
        series: The number of well-mixed series, or in space the number of variables.
        cells: The number of cells, which is 1 if the run is well mixed.
        block: The largest number of steps in a block, if the solver is going to call `add_block`. A block
            has one node more than it has steps.
        lanes: The number of series that lie side by side in such a block.
    """
    tracking = compiled("herbivory.landmarks.tracking")
    if cells > 1:
        series *= SIGNALS
    node_count, direction, row_count, checkpoints_passed = np.zeros((4, series), np.int64)
    return Tracker(
        begin=begin,
        end=end,
        intervals=_checkpoint_intervals(cells),
        add_node=tracking.add_node.address,
        add_block=tracking.add_block.address,
        add_field=tracking.add_field.address,
        moment_weights=moment_weights(cells),
        probes=probe_cells(cells),
        nodes=reserve((series, NODE_ROOM + _PADDING_ROWS, COLUMNS)),
        node_count=node_count,
        direction=direction,
        candidate=np.zeros((series, COLUMNS)),
        trough=np.zeros(series),
        rows=reserve((series, _LANDMARK_ROOM + _PADDING_ROWS, COLUMNS)),
        row_count=row_count,
        checkpoints_passed=checkpoints_passed,
        next_checkpoint=np.full(series, float(begin)),
        # There is a total before each of the block + 1 nodes, and one after the last.
        totals=aligned_zeros((block + 2, lanes)),
        rising=np.zeros((block // WORD_BITS + 2, lanes), np.int64),
        moments=np.zeros((0, MOMENT_ROWS, cells)),
        moment_times=np.zeros(0),
    )


def follow_variances(tracker: Tracker) -> None:
    """Have a new tracker also find the variance in time of each series, or in space of each variable."""
    cells = len(tracker.moment_weights)
    count = len(tracker.nodes)
    if cells > 1:
        count //= SIGNALS
    tracker.moments = np.zeros((count, MOMENT_ROWS, cells))
    tracker.moment_times = np.full(count, np.inf)


def _take_variances(tracker: Tracker) -> Array:
    """Return the variances of a finished run, averaged over any cells, and reset the integrals."""
    span = tracker.end - tracker.begin
    with np.errstate(all="ignore"):  # A run may have broken down.
        mean_deviation = tracker.moments[:, DEVIATION] / span
        variances = tracker.moments[:, SQUARED_DEVIATION] / span - mean_deviation**2
        of_series = np.maximum(variances, 0).mean(axis=1)
    tracker.moments[:] = 0
    tracker.moment_times[:] = np.inf
    return np.asarray(of_series)


def begin_at(tracker: Tracker, begin: float, *, ends_only: bool) -> None:
    """Set the time from which a tracker records its next runs.

    With `ends_only`, those runs have no checkpoints but the first and the last.
    """
    tracker.begin = begin
    tracker.next_checkpoint[:] = begin
    if ends_only:
        tracker.intervals = 1
    else:
        tracker.intervals = _checkpoint_intervals(cells=len(tracker.moment_weights))


def _checkpoint_intervals(cells: int) -> int:
    return _FIELD_INTERVALS if cells > 1 else _INTERVALS


class Collection:
    """The landmarks of several runs that use one tracker in turn, gathered in one table.

    A run is all that the tracker follows between two resets, which may be a whole batch of points.
    """

    def __init__(self, runs: int = 1) -> None:
        """Start an empty collection. The expected number of runs only serves to reserve memory."""
        self._expected_runs = runs
        self._rows = np.empty((0, COLUMNS))
        self._filled = 0
        self._counts: list[Array] = []
        self._variances: list[Array] = []

    def take_from(self, tracker: Tracker, series: int) -> None:
        """Move the landmarks of a finished run here, and reset the tracker. The run had this many series."""
        tracking = compiled("herbivory.landmarks.tracking")
        # `briefly` calls a compiled function without releasing the global interpreter lock.
        tracking.add_last_checkpoints.briefly(tracker)
        counts = tracker.row_count[:series].copy()
        added = int(counts.sum())
        self._make_room_for(added)
        tracking.move_landmarks.briefly(tracker, self._rows[self._filled :])
        self._filled += added
        self._counts.append(counts)
        if len(tracker.moments):
            # In space there are fewer variances than series, and all of them count.
            self._variances.append(_take_variances(tracker)[:series])

    def _make_room_for(self, added: int) -> None:
        if self._filled + added <= len(self._rows):
            return
        later_runs = self._expected_runs - len(self._counts) - 1
        room = self._filled + added * (1 + _ROOM_PER_LATER_RUN * later_runs)
        larger = np.empty((room, COLUMNS))
        larger[: self._filled] = self._rows[: self._filled]
        self._rows = larger

    def landmarks(self, variables: int, signals: int) -> Landmarks:
        """Return all that has been taken, as points with this many variables and signals per variable."""
        counts = np.concatenate(self._counts).reshape(-1, variables, signals)
        landmarks = Landmarks.counted(self._rows[: self._filled], counts)
        if not self._variances:
            return landmarks
        variances = np.concatenate(self._variances).reshape(-1, variables)
        return replace(landmarks, statistics={"variance": variances})


def collect(tracker: Tracker, variables: int) -> Landmarks:
    """Return the landmarks of a tracker that has followed a single point, and reset the tracker."""
    series = len(tracker.nodes)
    collection = Collection()
    collection.take_from(tracker, series)
    return collection.landmarks(variables, signals=series // variables)
