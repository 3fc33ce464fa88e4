"""Run the points of a set-up, and note how each was solved.

`box` holds the values of each axis: all of them, or those of one chunk.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.measures.notes import LYAPUNOV, SPEED
from herbivory.measures.speed import AT_THE_EDGE, speed
from herbivory.model.names import our_name
from herbivory.problem.points import Points, combinations, make_points
from herbivory.problem.setup import Setup
from herbivory.progress import meter
from herbivory.solve.integrate import integrate, parts_for
from herbivory.solve.lyapunov import lyapunov_exponent
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.resolution import grid_doubt
from herbivory.threads import allowed_cores, side_by_side, using_cores
from herbivory.version import FORMAT_VERSION, __version__

# The solver's notes on each point: what they mean, and what a failed point has.
_NOTES = {
    "solver_method": ("method of integration", ""),
    "solver_step": ("step", np.nan),
    "solver_error": ("estimated relative error of the steps", np.nan),
    "solver_sampling_error": ("what the samples miss, relative to the range", np.nan),
    "solver_run_error": ("estimated relative error of the measures", np.nan),
    "solver_doubt": ("what is doubtful about the steps", ""),
    "solver_grid_doubt": ("what is doubtful about the grid", ""),
}


class Run:
    """The outcomes of a box of points. Solve it once."""

    def __init__(self, setup: Setup, points: Points) -> None:
        box = setup.axes
        self.setup = setup
        self.points = points
        self.axes = axis_variables(setup, box)
        self.shape = [len(axis) for axis in box.values()]
        self.reasons: dict[int, str] = {}
        self.exponents = np.full(points.count, np.nan)
        self.notes = {
            name: np.full(points.count, blank, object if blank == "" else float)
            for name, (_, blank) in _NOTES.items()
            if setup.problem.grid or name != "solver_grid_doubt"
        }
        names = setup.model.results if setup.problem.grid else ()
        self.speeds = {SPEED + name: np.full(points.count, np.nan) for name in names}

    def solve(self, keep: Callable[[Solved], None]) -> None:
        """Threads may call `keep` at the same time, each with rows of its own."""
        count = self.points.count
        meter().begin_points(count)
        threads = min(allowed_cores(), count)
        each = allowed_cores() // threads  # for the cells of one point

        def solve_part(part: Array) -> None:
            with using_cores(each):
                self._solve_part(part, keep)

        side_by_side(solve_part, parts_for(self.points, threads), threads)

    def _solve_part(self, rows: Array, keep: Callable[[Solved], None]) -> None:
        for outcome in integrate(self.points, rows):
            if isinstance(outcome, Solved):
                self._note(outcome)
                solved = outcome.of_results(self.setup.model)
                self._note_speeds(solved)
                keep(solved)
            elif self.axes:
                self.reasons[outcome.row] = outcome.reason
            else:
                place = self.setup.source.name
                raise RunError(f"{place}{': ' * bool(place)}the run failed: {outcome.reason}")
            meter().finish_points(1 if isinstance(outcome, Failed) else len(outcome.rows))

    def _note(self, solved: Solved) -> None:
        notes, rows = self.notes, solved.rows
        notes["solver_method"][rows] = solved.method
        notes["solver_step"][rows] = solved.step
        notes["solver_error"][rows] = solved.step_error
        notes["solver_sampling_error"][rows] = 0
        notes["solver_run_error"][rows] = solved.run_error
        for place, doubt in solved.doubts.items():
            notes["solver_doubt"][rows[place]] = doubt
        if self.setup.problem.grid:
            notes["solver_grid_doubt"][rows] = grid_doubt(
                self.points.take(rows), solved.snapshots[0, : len(self.setup.model.variables)]
            )
        for row in rows if self.setup.file.lyapunov else ():
            try:
                self.exponents[row] = lyapunov_exponent(self.points.take(np.array([row])))
            except RunError as error:
                notes["solver_doubt"][row] += (
                    f"It has no Lyapunov exponent, since with a perturbation {error}"
                )

    def _note_speeds(self, solved: Solved) -> None:
        if (grid := self.setup.problem.grid) is None:
            return
        for row, fields in zip(solved.rows, solved.snapshots, strict=True):
            found = [speed(solved.sampling.snapshot_times, field, grid) for field in fields]
            for column, (value, _) in zip(self.speeds.values(), found, strict=True):
                column[row] = value
            if any(has_arrived for _, has_arrived in found):
                self.notes["solver_doubt"][row] = f"{self.notes['solver_doubt'][row]} {AT_THE_EDGE}".strip()

    def dataset(
        self, variables: Mapping[str, Any], coords: Mapping[str, Any], without: Collection[str] = ()
    ) -> xr.Dataset:
        """With the set-up and the solver's notes. Those of a single run are attributes, not variables."""
        notes = {name: column for name, column in (self.notes | self.speeds).items() if name not in without}
        setup, described = self.setup, attributes(self.setup)
        if setup.file.lyapunov:
            name = our_name(LYAPUNOV, {*self.axes, *setup.model.results})
            meaning = {"long_name": "largest Lyapunov exponent"}
            variables = {**variables, name: (list(self.axes), self.exponents.reshape(self.shape), meaning)}
        if not self.axes:
            return xr.Dataset(
                variables, coords, described | {name: column[0] for name, column in notes.items()}
            )
        columns = {
            name: (
                list(self.axes),
                column.reshape(self.shape),
                {"long_name": _NOTES[name][0] if name in _NOTES else "speed"},
            )
            for name, column in notes.items()
        }
        return xr.Dataset({**variables, **columns}, coords, described)


def all_points(setup: Setup) -> Points:
    """Return every combination of the values on the axes. The last axis changes fastest."""
    return make_points(setup.problem, combinations(setup.axes))


def require_all(run: xr.Dataset, name: str) -> xr.Dataset:
    """The run, if none of its points failed."""
    for reason in filter(None, run["reason"].values.ravel() if "reason" in run else ()):
        raise RunError(f"{name}: a point failed: {reason}")
    return run


def axis_variables(setup: Setup, box: Mapping[str, Array]) -> dict[str, xr.Variable]:
    return {name: xr.Variable(name, values, setup.model.attributes(name)) for name, values in box.items()}


def attributes(setup: Setup) -> dict[str, Any]:
    """What every result says about its origin."""
    return {
        "format_version": FORMAT_VERSION,
        "herbivory_version": __version__,
        "model": setup.model.name,
        "seed": setup.file.seed,
        "setup": setup.to_json(),
    }
