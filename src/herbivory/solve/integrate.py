"""Solve parameter points, each by the method that it needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.solve.check import cannot_start, grid_problem, start_problem
from herbivory.solve.explicit import TooStiff, solve_to_tolerance, solve_with_step
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.steps import fastest_rates, linearised_start
from herbivory.solve.stiff import solve_stiff
from herbivory.stability.wellposed import ILL_POSED, ill_posed

_GROUP = 4096  # well-mixed points that are sorted into batches together


def integrate(points: Points) -> Iterator[Solved | Failed]:
    """An outcome for every point, in no fixed order."""
    size = 1 if points.setup.file.space else _GROUP
    for first in range(0, points.count, size):
        rows = np.arange(first, min(first + size, points.count))
        blocked = cannot_start(points.take(rows))
        for row in rows[blocked]:
            yield Failed(row, _worded(start_problem(points.take(np.array([row])))))
        rows = rows[~blocked]
        for outcome in _solve(points.take(rows)) if len(rows) else ():
            if isinstance(outcome, Solved):
                yield replace(outcome, rows=rows[outcome.rows])
            else:
                yield Failed(rows[outcome.row], outcome.reason)


def _solve(points: Points) -> Iterator[Solved | Failed]:
    solver, space = points.setup.file.solver, points.setup.file.space
    coefficients = linearised_start(points)
    if space and ill_posed(coefficients, space.spacing):
        yield Failed(0, ILL_POSED)
    elif space and (problem := grid_problem(points, coefficients)):
        yield Failed(0, _worded(problem))
    elif solver.method == "stiff":
        yield from (_stiff(points, row) for row in range(points.count))
    elif solver.step is not None:
        yield from solve_with_step(points, "euler" if solver.method == "euler" else "rk4", solver.step)
    else:
        patient = solver.method == "rk4"
        for outcome in solve_to_tolerance(points, fastest_rates(points, coefficients), patient=patient):
            if isinstance(outcome, TooStiff) and not patient:
                yield _stiff(points, outcome.row)
            elif isinstance(outcome, TooStiff):
                yield Failed(outcome.row, f"{outcome.reason} If the model is stiff, use `method: auto`.")
            else:
                yield outcome


def _stiff(points: Points, row: int) -> Solved | Failed:
    try:
        return replace(solve_stiff(points.take(np.array([row]))), rows=np.array([row]))
    except RunError as error:
        return Failed(row, str(error))


def _worded(problem: tuple[tuple[str | int, ...], str] | None) -> str:
    assert problem is not None
    return f"{'.'.join(map(str, problem[0]))}: {problem[1]}"
