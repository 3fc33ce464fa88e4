"""Solve the points of a set-up, and record for each how it was solved.

`summarise.py` and `trajectories.py` differ only in what they keep of a solution. Both use a `Run`, which calls
the prepared problem, hands them each solution, and collects the *solver's notes* that every result carries:
the method, the step, the error estimates and the warnings of each point.

A solution in space also has *snapshots*: the fields at a few late times, which are recorded even if no sample
is kept. A model's *memories* are the helper variables that stand for an `average` or a `gamma_delay`. They
are solved for, but are left out of the result.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.domain.drift import drift_warning
from herbivory.domain.grid import Grid
from herbivory.errors import RunError
from herbivory.measures.solver_notes import LYAPUNOV, SPEED
from herbivory.measures.speed import find_speed
from herbivory.model.names import our_name
from herbivory.problem.points import Points, combinations, make_points
from herbivory.problem.setup import Setup
from herbivory.solve.grid_error import check_grid
from herbivory.solve.lyapunov import lyapunov_exponent
from herbivory.solve.outcome import Failed, Outcome, Solved
from herbivory.solve.prepare import prepare
from herbivory.version import FORMAT_VERSION, __version__


@dataclass(frozen=True)
class _Note:
    """One of the solver's notes.

    Attributes:
        long_name: What it means, as the stored result says it.
        is_text: Whether it holds texts. A failed point has an empty text, or else NaN.
        only_in_space: Whether well-mixed results lack it.
    """

    long_name: str
    is_text: bool = False
    only_in_space: bool = False

    def blank_column(self, count: int) -> Array:
        if self.is_text:
            return np.full(count, "", object)
        return np.full(count, np.nan)


_NOTES = {
    "solver_method": _Note("method of integration", is_text=True),
    "solver_step": _Note("step"),
    "solver_error": _Note("estimated relative error of the steps"),
    "solver_sampling_error": _Note("what the samples miss, relative to the range"),
    "solver_run_error": _Note("estimated relative error of the measures"),
    "solver_doubt": _Note("what is doubtful about the steps", is_text=True),
    "solver_grid_error": _Note("estimated relative error of the measures from the grid", only_in_space=True),
    "solver_grid_doubt": _Note("what is doubtful about the grid", is_text=True, only_in_space=True),
}


class Run:
    """The solving of all points of a set-up. Call `solve` once, and then `dataset`.

    Attributes:
        setup: What is run.
        points: Its points, one in each row.
        axes: The coordinates of the result, one for each axis. A single run has none.
        shape: The length of each axis.
        reasons: Why a point failed, by its row.
        notes: A column over the rows for each of the solver's notes.
        speeds: In space, a column for the speed of each variable, which only the snapshots can give.
        exponents: The largest Lyapunov exponent of each row, if it was asked for.
    """

    def __init__(self, setup: Setup, points: Points) -> None:
        self.setup = setup
        self.points = points
        self.axes = axis_variables(setup, setup.axes)
        self.shape = [len(values) for values in setup.axes.values()]
        self.reasons: dict[int, str] = {}
        self.exponents = np.full(points.count, np.nan)

        in_space = setup.problem.grid is not None
        self.notes: dict[str, Array] = {}
        for name, note in _NOTES.items():
            if in_space or not note.only_in_space:
                self.notes[name] = note.blank_column(points.count)
        self.speeds: dict[str, Array] = {}
        if in_space:
            self.speeds = {SPEED + name: np.full(points.count, np.nan) for name in setup.model.results}

    def solve(self, keep: Callable[[Solved], None]) -> None:
        """Solve all points.

        Args:
            keep: Is given each solution, and stores what it wants of it. Several threads may call it at
                once, each with rows of its own.

        Raises:
            RunError: A single run has failed. In a sweep the failure is recorded in `reasons` instead.
        """

        def receive(outcome: Outcome) -> None:
            if isinstance(outcome, Failed):
                self._record_failure(outcome)
            else:
                keep(self._record_solution(outcome))

        prepare(self.points.problem)(self.points, receive)

    def _record_failure(self, failed: Failed) -> None:
        if self.axes:
            self.reasons[failed.row] = failed.reason
            return
        message = f"the run failed: {failed.reason}"
        if self.setup.source.name:
            message = f"{self.setup.source.name}: {message}"
        raise RunError(message)

    def _record_solution(self, solved: Solved) -> Solved:
        """Fill in the notes of the solved points, and return the solution as the user is to see it."""
        notes, rows = self.notes, solved.rows
        notes["solver_method"][rows] = solved.method
        notes["solver_step"][rows] = solved.step
        notes["solver_error"][rows] = solved.step_error
        notes["solver_sampling_error"][rows] = 0  # `trajectories.py` replaces this where it has landmarks.
        notes["solver_run_error"][rows] = solved.run_error
        for place, warning in solved.doubts.items():
            notes["solver_doubt"][rows[place]] = warning
        if self.setup.file.lyapunov:
            for row in rows:
                self._record_exponent(row)

        results = solved.without_memories(self.setup.model)
        grid = self.setup.problem.grid
        if grid:
            # In space, a solution holds one point.
            self._record_grid_check(solved)
            self._add_warning(rows[0], drift_warning(self.setup.model, grid, self.points.values_at(rows[0])))
            self._record_speeds(results, grid)
        return results

    def _record_grid_check(self, solved: Solved) -> None:
        # Where both the cells and the step are prescribed, that very scheme is wanted. A comparison would
        # also cost most there, since it could not take longer steps.
        space = self.setup.file.space
        is_prescribed_scheme = space and space.prescribed and self.setup.problem.solver.step
        check = check_grid(
            self.points.take(solved.rows), solved, find_speed, compare=not is_prescribed_scheme
        )
        self.notes["solver_grid_error"][solved.rows] = check.error
        self.notes["solver_grid_doubt"][solved.rows] = check.warning

    def _record_exponent(self, row: int) -> None:
        try:
            self.exponents[row] = lyapunov_exponent(self.points.at(row))
        except RunError as error:
            self._add_warning(row, f"It has no Lyapunov exponent, since with a perturbation {error}")

    def _record_speeds(self, solved: Solved, grid: Grid) -> None:
        for row, fields in zip(solved.rows, solved.snapshots, strict=True):
            for column, field in zip(self.speeds.values(), fields, strict=True):
                column[row], warning = find_speed(solved.sampling.snapshot_times, field, grid)
                if warning not in self.notes["solver_doubt"][row]:
                    self._add_warning(row, warning)

    def _add_warning(self, row: int, text: str) -> None:
        warnings = self.notes["solver_doubt"]
        warnings[row] = f"{warnings[row]} {text}".strip()

    def dataset(
        self, variables: Mapping[str, Any], coords: Mapping[str, Any], without: Collection[str] = ()
    ) -> xr.Dataset:
        """Build the result from the caller's variables, the solver's notes and the set-up.

        The notes of a sweep are variables over its axes, and those of a single run are attributes.

        Args:
            variables: The data variables of the result, in any form that xarray takes.
            coords: Its coordinates.
            without: The notes to leave out, because the caller's variables already hold them.
        """
        variables, attrs = dict(variables), attributes(self.setup)
        if self.setup.file.lyapunov:
            name = our_name(LYAPUNOV, {*self.axes, *self.setup.model.results})
            variables[name] = self._over_axes(self.exponents, "largest Lyapunov exponent")

        for name, column in (self.notes | self.speeds).items():
            if name in without:
                continue
            if not self.axes:
                attrs[name] = column[0]
            elif name in _NOTES:
                variables[name] = self._over_axes(column, _NOTES[name].long_name)
            else:
                variables[name] = self._over_axes(column, "speed")
        return xr.Dataset(variables, coords, attrs)

    def _over_axes(self, column: Array, long_name: str) -> tuple[list[str], Array, dict[str, str]]:
        return list(self.axes), column.reshape(self.shape), {"long_name": long_name}


def all_points(setup: Setup) -> Points:
    """Return every combination of the values on the axes. The last axis changes fastest."""
    return make_points(setup.problem, combinations(setup.axes))


def require_all(run: xr.Dataset, name: str) -> xr.Dataset:
    """Return a result as it is, or raise a RunError under this name if any of its points has failed."""
    if "reason" in run:
        for reason in run["reason"].values.ravel():
            if reason:
                raise RunError(f"{name}: a point failed: {reason}")
    return run


def axis_variables(setup: Setup, axes: Mapping[str, Array]) -> dict[str, xr.Variable]:
    """Return a coordinate for each axis, with the label and the units that the model gives its parameter."""
    return {name: xr.Variable(name, values, setup.model.attributes(name)) for name, values in axes.items()}


def attributes(setup: Setup) -> dict[str, Any]:
    """Return the attributes by which every result records its origin."""
    return {
        "format_version": FORMAT_VERSION,
        "herbivory_version": __version__,
        "model": setup.model.name,
        "seed": setup.file.seed,
        "setup": setup.to_json(),
    }
