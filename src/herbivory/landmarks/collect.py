"""Start a tracker, and take its landmarks when the run is over."""

import numpy as np

from herbivory.arrays import Array, aligned_zeros, reserve
from herbivory.compiling.cache import compiled
from herbivory.landmarks.table import COLUMNS, SIGNALS, Landmarks, moment_weights, probe_cells
from herbivory.landmarks.tracker import NODE_ROOM, WORD_BITS, Tracker

_INTERVALS = 8  # the measures compare eighths of the output
_FIELD_INTERVALS = 64  # enough to see a faint pattern grow while the field cycles
_LANDMARK_ROOM = 32_768  # per series: about ten thousand plain cycles
_SPARE = 2  # times the landmarks of one run: the room for each later one, so that it seldom has to move
_STAGGER = 2  # spare rows, so that the series do not all start at the same place in the processor's cache


def new_tracker(begin: float, end: float, series: int, cells: int, block: int = 0, lanes: int = 0) -> Tracker:
    """For this many well-mixed series, or variables in space. It can be given blocks of steps in so many lanes."""
    tracking = compiled("herbivory.landmarks.tracking")
    series *= SIGNALS if cells > 1 else 1
    node_count, direction, row_count, checkpoints = np.zeros((4, series), np.int64)
    return Tracker(
        begin=begin,
        end=end,
        intervals=_intervals(cells),
        add_node=tracking.add_node.address,
        add_block=tracking.add_block.address,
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
        due=np.full(series, float(begin)),
        totals=aligned_zeros((block + 2, lanes)),
        rising=np.zeros((block // WORD_BITS + 2, lanes), np.int64),
    )


def begin_at(tracker: Tracker, begin: float, *, ends_only: bool) -> None:
    """For its next runs. With `ends_only`, they have no checkpoints but the first and the last."""
    tracker.begin = begin
    tracker.due[:] = begin
    tracker.intervals = 1 if ends_only else _intervals(cells=len(tracker.moment_weights))


def _intervals(cells: int) -> int:
    return _FIELD_INTERVALS if cells > 1 else _INTERVALS


class Collection:
    """The landmarks of so many runs of one tracker, one after another."""

    def __init__(self, runs: int = 1) -> None:
        self._runs = runs
        self._rows = np.empty((0, COLUMNS))
        self._filled = 0
        self._counts: list[Array] = []

    def take_from(self, tracker: Tracker, series: int) -> None:
        """It has followed so many series, and is then as new."""
        tracking = compiled("herbivory.landmarks.tracking")
        tracking.finish.briefly(tracker)
        counts = tracker.row_count[:series].copy()
        added = int(counts.sum())
        if self._filled + added > len(self._rows):
            still_to_come = self._runs - len(self._counts) - 1
            larger = np.empty((self._filled + added * (1 + _SPARE * still_to_come), COLUMNS))
            larger[: self._filled] = self._rows[: self._filled]
            self._rows = larger
        tracking.hand_over.briefly(tracker, self._rows[self._filled :])
        self._filled += added
        self._counts.append(counts)

    def landmarks(self, variables: int, signals: int) -> Landmarks:
        counts = np.concatenate(self._counts).reshape(-1, variables, signals)
        return Landmarks.counted(self._rows[: self._filled], counts)


def collect(tracker: Tracker, variables: int) -> Landmarks:
    """Those of one point."""
    collection = Collection()
    collection.take_from(tracker, len(tracker.nodes))
    return collection.landmarks(variables, len(tracker.nodes) // variables)
