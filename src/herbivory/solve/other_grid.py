"""Repeat a run in space on other cells, so that `grid_error.py` can compare the two.

The repetition has about half the cells along each axis and a looser tolerance, and keeps no samples. So it
takes between a tenth and a half of the time. Two things must not differ between the runs merely by chance:

- A start with `noise` or with a step in x is taken from the run's own cells, and averaged onto the others.
- A model with noise takes the same steps, so that it meets the same random numbers.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.domain.remap import average_onto
from herbivory.domain.terms import mentions
from herbivory.model.formula import Call, Node, names, walk
from herbivory.model.functions import has_jumps
from herbivory.model.model import Values
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.problem.random_numbers import Occurrence
from herbivory.solve.adaptive.refinement import solve_adaptively
from herbivory.solve.outcome import Solved
from herbivory.solve.prepare import prepare

# The widest stencil reaches two cells to each side.
FEWEST_CELLS = 4
# The steps need be no more accurate than this, which is far below the differences that matter.
_TOLERANCE = 2e-5
# To locate a step in the start, the domain is divided into about so many places. The number of parts into
# which that cuts each side of a cell is kept between the two limits below.
_FINE_PLACES = 250_000
_FEWEST_PARTS, _MOST_PARTS = 4, 64
# Runs with noise are compared in evenly spaced samples, which are thinned to no fewer than this.
_FEWEST_SAMPLES = 250
# A sweep repeats its problem on a few grids at most, and a paper has some tens of problems.
_REMEMBERED_PROBLEMS = 64


def halved(cells: int) -> int:
    """Return about half of a number of cells, which is even if and only if that number is.

    A peak in the middle of the domain then lies on a face of both grids, or on a centre of both.
    """
    half = math.ceil(cells / 2)
    return half - (cells - half) % 2


def discontinuities(formula: Node) -> list[Node]:
    """Return the calls of discontinuous functions in a formula, which include its conditions."""
    return [part for part in walk(formula) if isinstance(part, Call) and has_jumps(part.name)]


def is_rough(formula: Node, grid: Grid) -> bool:
    """Tell whether the formula of a start or a jump has noise, or a step in space."""
    return "noise" in names(formula) or any(mentions(each, grid.names) for each in discontinuities(formula))


def starts_with_true_steps(point: Points) -> tuple[dict[str, Array], float]:
    """Average the starts that have a step over each cell, where the run itself takes them at its centre.

    Returns:
        Those fields by their variables, and the largest fraction of a cell by which the run misplaces a step.
    """
    problem, grid = point.problem, point.problem.grid
    assert grid
    parts = int(np.clip((_FINE_PLACES / grid.cells) ** (1 / len(grid.axes)), _FEWEST_PARTS, _MOST_PARTS))
    fields = {}
    misplacement = 0.0
    for variable, formula in problem.initial.items():
        if "noise" in names(formula) or not is_rough(formula, grid):
            continue
        in_parts = grid.refined(parts).evaluate(formula, {**point.values_at(0), "t": 0.0})
        by_cell = in_parts.reshape([size for cells in grid.shape for size in (cells, parts)])
        if np.ptp(in_parts) > 0:
            fields[variable] = by_cell.mean(axis=tuple(range(1, by_cell.ndim, 2))).ravel()
            error = np.abs(fields[variable] - point.field(variable, formula)).max()
            misplacement = max(misplacement, error / np.ptp(in_parts))
    return fields, misplacement


def compared_samples(solved: Solved) -> slice:
    """Return the samples by which a run with noise is compared, since it has no landmarks."""
    if solved.sampling.problem.time.at is not None:
        return slice(None)
    intervals = solved.sampling.count - 1
    strides = range(1, max(intervals // _FEWEST_SAMPLES, 1) + 1)
    return slice(None, None, max(stride for stride in strides if intervals % stride == 0))


def repeat_on(
    point: Points, solved: Solved, shape: tuple[int, ...], starts: dict[str, Array] | None = None
) -> Solved | None:
    """Solve a point again on another grid, and return None if it fails there.

    Args:
        point: The one point that was solved.
        solved: Its solution.
        shape: The number of cells along each axis of the other grid.
        starts: Fields on the point's own grid that replace the start of some variables.
    """
    problem = _problem_on(point.problem, shape)
    if problem.model.noise:
        problem = _with_same_noise(problem, solved)
    repeated = _Repeated(problem, 1, point.values, original=point, starts=starts or {})
    if not np.isfinite(repeated.initial()).all():
        return None
    # If equal steps did not suit the run, trying them again would cost more than the run itself did.
    solve = solve_adaptively if np.isnan(solved.step[0]) else prepare(problem).method.solve
    (outcome,) = solve(repeated)
    return outcome if isinstance(outcome, Solved) else None


@functools.lru_cache(maxsize=_REMEMBERED_PROBLEMS)
def _problem_on(problem: Problem, shape: tuple[int, ...]) -> Problem:
    assert problem.grid
    axes = [replace(axis, cells=cells) for axis, cells in zip(problem.grid.axes, shape, strict=True)]
    grid = Grid(tuple(axes))
    solver = replace(problem.solver, tolerance=max(problem.solver.tolerance, _TOLERANCE))
    time = replace(problem.time, at=None, sample=None)
    return replace(problem, grid=grid, solver=solver, time=time, keeps_trajectories=False)


def _with_same_noise(problem: Problem, solved: Solved) -> Problem:
    """Give a problem the steps of a solution with noise, and the samples by which that is compared."""
    original = solved.sampling.problem
    solver = replace(original.solver, step=float(solved.step[0]))
    if original.time.at is not None:  # Steps end at these times, so they must stay.
        return replace(original, grid=problem.grid, solver=solver)
    intervals = len(solved.sampling.times[compared_samples(solved)]) - 1
    time = replace(original.time, sample=original.time.span / intervals)
    return replace(problem, solver=solver, time=time, keeps_trajectories=True)


@dataclass(frozen=True)
class _Repeated(Points):
    """A point on another grid, whose rough starts, histories and jumps are averages of the original's.

    Attributes:
        original: The point on its own grid.
        starts: Fields on that grid that replace the start of some variables.
    """

    original: Points
    starts: dict[str, Array]

    def field(
        self,
        variable: str,
        formula: Node,
        t: Any = 0.0,
        state: Values | None = None,
        occurrence: Occurrence | None = None,
    ) -> Array:
        own_grid, grid = self.original.problem.grid, self.problem.grid
        assert own_grid and grid
        if not is_rough(formula, grid):
            return super().field(variable, formula, t, state, occurrence)
        if variable in self.starts and formula is self.problem.initial[variable]:
            return average_onto(self.starts[variable], own_grid, grid)
        if state:
            state = {name: average_onto(field, grid, own_grid) for name, field in state.items()}
        return average_onto(self.original.field(variable, formula, t, state, occurrence), own_grid, grid)
