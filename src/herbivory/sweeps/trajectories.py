"""Solve the points of a sweep, and keep their trajectories.

The result holds the samples of each variable. It also holds what the solver found between the samples, so
that `measures/datasets.py` can later measure it as exactly as `summarise.py` would have: the landmarks, or
for a model with noise the extremes, and with noise or replicates the statistics of all steps.

The workflow repeats a simulation when any module that this one imports changes. So of `measures/` it uses
only the names of the solver's notes and, through `run.py`, the measure of speed.
"""

from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.landmarks.interpolation import interpolate
from herbivory.landmarks.stored import Entry, Key, checksums, to_attributes
from herbivory.landmarks.table import CHECKPOINT, FIRST_PROBE, KIND, TIME, UNDERFLOW, VALUE, probe_cells
from herbivory.measures.solver_notes import EXTREMES, SAMPLING_ERROR, STATISTICS, checksum_of_samples
from herbivory.problem.points import Points, combinations
from herbivory.problem.setup import Setup
from herbivory.solve.outcome import Solved
from herbivory.solve.sampling import sampling_without_step
from herbivory.solve.tracked_runs import tracked_runs
from herbivory.sweeps.run import Run, all_points

# The sampling error is the distance of some landmarks from local cubics through the samples.
_CUBIC = 4  # A cubic passes through this many samples.
_COMPARED_LANDMARKS = 15  # Evenly spaced samples are compared with this many of the last landmarks.
_COMPARED_PROBE = 1  # In space, the comparison is made in this one of the three probes.
_SMALLEST_RANGE = 1e-5  # The error is relative to the range, plus this fraction of the variable's size.
# With noise, the samples miss something only as far as that exceeds so many standard errors of chance.
_SIGNIFICANT_ERRORS = 3


def trajectories(setup: Setup, points: Points | None = None) -> xr.Dataset:
    """Solve each point of a sweep, and return its samples.

    Args:
        setup: The sweep.
        points: Its points in the order of its axes, if they have been worked out already.

    Returns:
        Each variable over the axes, `time` and, in space, `x` and `y`. A failed point is NaN, and has a
        `reason`.

    Raises:
        RunError: The sweep has no axes, and its one run fails.
    """
    points = points or all_points(setup)
    run = Run(setup, points)
    recorder = _Recorder(setup, run, points.count)
    run.solve(recorder.add_batch)
    return recorder.dataset()


class _Recorder:
    """The samples, landmarks and extremes of all points, filled in as the batches are solved.

    A point's row is its place among all points. Several threads may add batches at once.
    """

    def __init__(self, setup: Setup, run: Run, point_count: int) -> None:
        self._setup = setup
        self._run = run
        self._point_count = point_count
        variables = len(setup.model.results)
        self._keys = _point_keys(setup, point_count)
        self._entries: list[dict[Key, Entry]] = [{} for _ in range(variables)]
        self._extremes = np.full((point_count, variables, len(EXTREMES)), np.nan)
        words = []
        if setup.model.noise:
            words = list(STATISTICS)
        elif setup.problem.is_random:
            words = ["variance", "checksum"]
        self._statistics = {word: np.full((point_count, variables), np.nan) for word in words}

        # The points of a sweep share these times. A single point may have others that suit its step, and
        # its samples are taken over without a copy.
        self._times = sampling_without_step(setup.problem).times
        self._samples = None
        if point_count > 1:
            self._samples = self._missing_samples()

    def _missing_samples(self) -> Array:
        shape = (self._point_count, len(self._entries), len(self._times), self._setup.problem.cells)
        return np.full(shape, np.nan)

    def add_batch(self, solved: Solved) -> None:
        self._times = solved.sampling.times
        if self._samples is None:
            self._samples = solved.samples
        else:
            self._samples[solved.rows] = solved.samples
        if solved.extremes is None:
            self._add_landmarks(solved)
        else:
            self._extremes[solved.rows] = solved.extremes
            if self._setup.problem.is_forced and self._setup.problem.time.at is None:
                self._run.notes[SAMPLING_ERROR][solved.rows] = _aliasing_error(solved)
        if self._statistics:
            found = solved.landmarks.statistics | {"checksum": checksum_of_samples(solved.samples)}
            for word, values in self._statistics.items():
                values[solved.rows] = found[word]

    def _add_landmarks(self, solved: Solved) -> None:
        problem = self._setup.problem
        tracked = tracked_runs(problem, solved)
        for point, row in enumerate(solved.rows):
            error = _sampling_error(solved, point, has_chosen_times=problem.time.at is not None)
            self._run.notes[SAMPLING_ERROR][row] = error
            for variable, entries in enumerate(self._entries):
                entries[self._keys[row]] = Entry(
                    signals=solved.landmarks.of(point, variable),
                    accuracy=tracked.accuracy[point],
                    size=tracked.size[point, variable],
                    wavelength=tracked.wavelength[point, variable],
                    checksums=checksums(solved.samples[point, variable]),
                )

    def dataset(self) -> xr.Dataset:
        """Return all that has been recorded, with the set-up and the solver's notes."""
        model, run = self._setup.model, self._run
        axes = list(self._setup.axes)
        samples = self._samples
        if samples is None:  # The only point has failed.
            samples = self._missing_samples()

        coords = self._coordinates()
        shape = [len(coordinate) for coordinate in coords.values()]
        data: dict[str, Any] = {}
        for variable, name in enumerate(model.results):
            attributes = model.attributes(name) | to_attributes(axes, self._entries[variable])
            data[name] = list(coords), samples[:, variable].reshape(shape), attributes
        if model.noise:
            data |= self._extremes_as_notes()
        data |= self._statistics_as_notes()
        if axes:
            reasons = np.array([run.reasons.get(row, "") for row in range(self._point_count)], object)
            data["reason"] = axes, reasons.reshape(run.shape), {"long_name": "why the point failed"}
        return run.dataset(data, coords)

    def _coordinates(self) -> dict[str, xr.Variable]:
        model, grid = self._setup.model, self._setup.problem.grid
        coords = self._run.axes | {"time": xr.Variable("time", self._times, model.attributes("t"))}
        if grid:
            for name, centres in grid.centres.items():
                coords[name] = xr.Variable(name, centres, model.attributes(name))
        return coords

    def _extremes_as_notes(self) -> dict[str, Any]:
        notes = {}
        for variable, name in enumerate(self._setup.model.results):
            for kind, word in enumerate(EXTREMES):
                values = self._extremes[:, variable, kind].reshape(self._run.shape)
                attributes = {"long_name": f"{word} value of {name} in the output, also between the samples"}
                notes[f"solver_{word}_{name}"] = list(self._setup.axes), values, attributes
        return notes

    def _statistics_as_notes(self) -> dict[str, Any]:
        notes = {}
        for variable, name in enumerate(self._setup.model.results):
            for word, of_all in self._statistics.items():
                values = of_all[:, variable].reshape(self._run.shape)
                attributes = {"long_name": STATISTICS[word].format(name)}
                notes[f"solver_{word}_{name}"] = list(self._setup.axes), values, attributes
        return notes


def _point_keys(setup: Setup, point_count: int) -> list[Key]:
    """Return each point's values on the axes, by which its landmarks are stored. Without axes it has none."""
    no_columns = np.zeros((point_count, 0))
    table = np.column_stack([no_columns, *combinations(setup.axes).values()])
    return [tuple(values) for values in table.tolist()]


def _aliasing_error(solved: Solved) -> Array:
    """Return for each noisy point how far its samples miss a mean or a standard deviation, beyond chance.

    They do so if they meet a jump or a season at only some of its phases. The result is a fraction of the
    range, for the worst variable.
    """
    assert solved.extremes is not None
    statistics = solved.landmarks.statistics
    deviation = np.sqrt(statistics["variance"])
    error_of_mean = np.abs(solved.samples.mean(axis=(2, 3)) - statistics["mean"])
    error_of_deviation = np.abs(np.sqrt(solved.samples.var(axis=2).mean(axis=-1)) - deviation)
    by_chance = _SIGNIFICANT_ERRORS * deviation / np.sqrt(solved.sampling.count)
    error = np.maximum(np.maximum(error_of_mean, error_of_deviation) - by_chance, 0)
    value_range = solved.extremes[..., 1] - solved.extremes[..., 0]
    return np.asarray((error / (value_range + _SMALLEST_RANGE * solved.size + UNDERFLOW)).max(axis=1))


def _sampling_error(solved: Solved, point: int, *, has_chosen_times: bool) -> float:
    """Return what the samples of one point miss, as a fraction of the range, for its worst variable."""
    cells = solved.samples.shape[-1]
    signal = FIRST_PROBE + _COMPARED_PROBE if cells > 1 else 0
    cell = probe_cells(cells)[_COMPARED_PROBE]
    times = solved.sampling.times
    worst = 0.0
    for variable, field in enumerate(solved.samples[point]):
        rows = solved.landmarks.of(point, variable)[signal]
        if has_chosen_times:
            distance, value_range = _largest_distance(rows, times, field[:, cell])
        else:
            distance, value_range = _typical_late_distance(rows, times, field[:, cell])
        scale = value_range + _SMALLEST_RANGE * solved.size[point, variable] + UNDERFLOW
        worst = max(worst, distance / scale)
    return worst


def _typical_late_distance(rows: Array, times: Array, values: Array) -> tuple[float, float]:
    """Return the median distance of the last extrema and crossings from a curve through even samples.

    The second result is the range of the last landmarks.
    """
    late_range = np.ptp(rows[-2 * _COMPARED_LANDMARKS :, VALUE])
    last = rows[rows[:, KIND] != CHECKPOINT][-_COMPARED_LANDMARKS:]
    if not len(last):
        return 0.0, late_range
    curve = interpolate(times, values, last[:, TIME], _CUBIC)
    distances = np.sort(np.abs(curve - last[:, VALUE]))
    return distances[len(distances) // 2], late_range


def _largest_distance(rows: Array, times: Array, values: Array) -> tuple[float, float]:
    """Return the largest distance of a landmark from a curve through the samples of `time.at`.

    Those may be dense in one place and sparse in another, so all landmarks between them count. If there is
    none, as with a single sample, the landmarks outside are compared with the nearest sample. The second
    result is the range of the landmarks.
    """
    compared = rows[(rows[:, TIME] > times[0]) & (rows[:, TIME] < times[-1])]
    if not len(compared):
        compared = rows
    curve = interpolate(times, values, np.clip(compared[:, TIME], times[0], times[-1]), _CUBIC)
    low, high = rows[:, VALUE].min(), rows[:, VALUE].max()
    # A cubic through very uneven samples can swing far beyond the series.
    distances = np.abs(np.clip(curve, low, high) - compared[:, VALUE])
    return distances.max(), high - low
