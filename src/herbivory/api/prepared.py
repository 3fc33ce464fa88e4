"""Solving one problem many times from Python, as a fit or a sampler does.

`hb.simulate` reads its keys, checks them and builds a labelled Dataset at every call. `hb.prepare` does the
first two once and leaves out the third, so that a call costs little more than the solving itself.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from herbivory import limits
from herbivory.api.runs import checked_setup, showing_progress
from herbivory.arrays import Array
from herbivory.domain.drift import drift_warning
from herbivory.errors import AccuracyWarning, InputError
from herbivory.io.document import Source
from herbivory.measures.speed import find_speed
from herbivory.model.load import ModelLike
from herbivory.problem.points import Points, make_points
from herbivory.problem.problem import Problem
from herbivory.problem.setup import Setup, respell
from herbivory.solve.grid_error import check_grid
from herbivory.solve.outcome import Failed, Outcome, Solved
from herbivory.solve.prepare import prepare as prepare_problem
from herbivory.solve.sampling import sampling_without_step
from herbivory.sweeps.check import check_timing
from herbivory.sweeps.summarise import warnings_of_disagreement
from herbivory.threads import using_cores


def prepare(model: ModelLike, *, cores: int = 1, **keys: Any) -> "PreparedRun":
    """Set up a run once, and return a function that solves it for any values of the parameters.

    Args:
        model: A built-in id such as "sun2014", a name in config/models, a path, a dict with the keys of a
            model file, or a Model.
        cores: How many threads share the points of one call. It changes no result.
        **keys: Any keys of a sweep, as for `simulate`. `time` is required, and {"at": [0, 1, 2.5]} gives
            the output at exactly those times. `parameters` sets the values that a call leaves out.

    Returns:
        A `PreparedRun`. Call it with parameters as keywords, and it returns a numpy array for each variable.

    Raises:
        InputError: An argument has a mistake.

    Example:
        >>> import herbivory as hb
        >>> model = {"parameters": {"r": 1}, "equations": {"N": "r*N"}, "initial": {"N": 1}}
        >>> solve = hb.prepare(model, time={"at": [0, 1, 2]})
        >>> solve(r=0.5)["N"].round(3).tolist()
        [1.0, 1.649, 2.718]
        >>> solve(r=[0.1, 0.2, 0.3, 0.4])["N"].shape
        (4, 3)
    """
    with using_cores(cores):
        return PreparedRun(checked_setup(keys, model=model, keep="trajectories"), cores)


class PreparedRun:
    """A run that is ready to be solved for any values of its parameters. `prepare` makes one.

    Attributes:
        time: The times of the output, which are the same for every call.
        positions: In space, the centres of the cells under "x" and perhaps "y". It is empty if well mixed.
    """

    def __init__(self, setup: Setup, cores: int) -> None:
        self._setup = setup
        self._cores = cores
        self._problem = _with_shared_times(setup.problem)
        self._problems_by_names: dict[tuple[str, ...], Problem] = {}
        self.time: Array = sampling_without_step(self._problem).times
        self.positions: dict[str, Array] = {}
        if self._problem.grid:
            self.positions = dict(self._problem.grid.centres)

    def __call__(self, /, *unnamed: object, **parameters: ArrayLike) -> dict[str, Array]:
        """Solve the run with these parameters in place of their defaults.

        Args:
            *unnamed: Nothing may be given by position.
            **parameters: For each, a number or an array. Arrays broadcast against each other as in numpy,
                so two of the same length give that many points, and not all their combinations.

        Returns:
            An array for each variable and output. Its indices are those of the parameters' arrays, then any
            axes of `vary` and `replicates`, then the time, and in space x and perhaps y.

        Raises:
            InputError: A name is unknown, or a value is not allowed, such as a negative delay.

        Warns:
            AccuracyWarning: A point has failed and is NaN, or its result is doubtful.
        """
        if unnamed:
            raise InputError("give each parameter by its name, as in solve(r=1.2) or solve(**values).")
        columns, shape = self._columns(parameters)
        points = self._checked_points(columns)
        collector = _Collector(self._setup, points, len(self.time))
        with showing_progress(self._setup), using_cores(self._cores):
            prepare_problem(points.problem)(points, collector.receive)
        for text in collector.describe_warnings(columns):
            warnings.warn(text, AccuracyWarning, stacklevel=2)

        shape += [len(self.time), *map(len, self.positions.values())]
        results = self._setup.model.results
        return {name: collector.samples[:, index].reshape(shape) for index, name in enumerate(results)}

    def __repr__(self) -> str:
        model = self._setup.model
        return f"<prepared run of {model.name}({', '.join(model.file.parameters)}) at {len(self.time)} times>"

    def _columns(self, parameters: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], list[int]]:
        """Return a flat column over all points for each parameter that varies, and the shape of the points."""
        axes = self._setup.axes
        given = respell(parameters, self._setup.model.file.parameters, "parameter", Source())
        arrays = {name: _as_numbers(name, value) for name, value in given.items()}
        for name in arrays:
            if name in axes:
                raise InputError(f"{name}: is already in `vary`. Give it here or there, but not in both.")
        try:
            given_shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} has the shape {array.shape}" for name, array in arrays.items())
            raise InputError(f"the parameters do not fit together: {shapes}. Give them one length.") from None

        shape = [*given_shape, *map(len, axes.values())]
        self._check_size(math.prod(shape))
        # Each array gets a new last index for every axis, along which it is then repeated.
        spread = {name: array.reshape(array.shape + (1,) * len(axes)) for name, array in arrays.items()}
        spread |= zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True)
        return {name: np.broadcast_to(array, shape).ravel() for name, array in spread.items()}, shape

    def _check_size(self, count: int) -> None:
        if count == 0:
            raise InputError("a parameter's array is empty. Give at least one value.")
        kept_values = count * len(self.time) * self._problem.cells * len(self._setup.model.results)
        if kept_values > limits.KEPT_VALUES:
            raise InputError(
                f"{count:,} points would keep {kept_values:.3g} values; the limit is {limits.KEPT_VALUES:,}. "
                "Solve fewer at once, or prepare the run with fewer times in time.at."
            )

    def _checked_points(self, columns: dict[str, Array]) -> Points:
        model = self._setup.model
        values = model.values(columns)
        model.check_values(values, Source())
        model.check_kernels(values)

        points = make_points(self._problem_varying(tuple(columns)), columns)
        # The times of jumps and the reach of tables are checked only at the extremes of each parameter.
        if points.problem.jumps or model.lookups:
            check_timing(self._setup, [points.values_at(row) for row in _extreme_rows(columns)])
        return points

    def _problem_varying(self, names: tuple[str, ...]) -> Problem:
        """Return the problem in which these parameters vary. It is kept, with all that is derived from it."""
        if names not in self._problems_by_names:
            varied = tuple(name for name in names if name != self._problem.replicate)
            self._setup.model.refuse_to_vary_shapes(varied)
            self._problems_by_names[names] = replace(self._problem, varied=varied)
        return self._problems_by_names[names]


class _Collector:
    """Receives the outcomes of one call.

    Attributes:
        samples: The solutions, indexed [point, variable or output, time, cell]. A failed point stays NaN.
        failures: Why a point has failed, by its row.
        warnings: What is doubtful about a point, by its row.
    """

    def __init__(self, setup: Setup, points: Points, times: int) -> None:
        self.setup = setup
        self.points = points
        self.samples = np.full((points.count, len(setup.model.results), times, points.problem.cells), np.nan)
        self.failures: dict[int, str] = {}
        self.warnings: dict[int, str] = {}

    def receive(self, outcome: Outcome) -> None:
        if isinstance(outcome, Failed):
            self.failures[outcome.row] = outcome.reason
            return
        # This drops the helper variables that stand for an `average` or a `gamma_delay`.
        results = outcome.without_memories(self.setup.model)
        self.samples[outcome.rows] = results.samples
        for place, text in outcome.doubts.items():
            self._add_warning(outcome.rows[place], text)
        for row, text in warnings_of_disagreement(self.points, results).items():
            self._add_warning(row, text)
        grid = self.points.problem.grid
        if grid:
            row = outcome.rows[0]
            self._add_warning(row, drift_warning(self.setup.model, grid, self.points.values_at(row)))
        self._check_grid(outcome)

    def _check_grid(self, solved: Solved) -> None:
        space = self.setup.file.space
        if space and not space.prescribed:
            # In space, the points are solved one at a time, so an outcome holds only one.
            check = check_grid(self.points.take(solved.rows), solved, find_speed)
            self._add_warning(solved.rows[0], check.warning)

    def _add_warning(self, row: int, text: str) -> None:
        if text:
            self.warnings[row] = f"{self.warnings.get(row, '')} {text}".strip()

    def describe_warnings(self, columns: Mapping[str, Array]) -> list[str]:
        """Return a message on the failed points and one on the doubtful points, where there are any."""
        messages = []
        for texts, state in ((self.failures, "failed, and are NaN"), (self.warnings, "are doubtful")):
            if not texts:
                continue
            first = min(texts)
            where = ", ".join(f"{name} = {column[first]:g}" for name, column in columns.items())
            counted = f"{len(texts)} of {self.points.count} points {state}."
            messages.append(f"{counted} The first, at {where or 'the defaults'}: {texts[first]}")
        return messages


def _with_shared_times(problem: Problem) -> Problem:
    """Fix the spacing of the output. By default it would follow the step, which depends on the parameters."""
    time = problem.time
    if time.requested_samples:
        return problem
    intervals = sampling_without_step(problem).count - 1
    return replace(problem, time=replace(time, sample=time.span / intervals))


def _as_numbers(name: str, value: ArrayLike) -> Array:
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be a number or an array of numbers, not {value!r:.60}.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name}: is infinite or undefined. Give finite numbers.")
    return numbers


def _extreme_rows(columns: Mapping[str, Array]) -> list[int]:
    """Return the first row, and those in which some parameter has its least or its greatest value."""
    rows = {0}
    for column in columns.values():
        rows |= {int(column.argmin()), int(column.argmax())}
    return sorted(rows)
