"""Solve parameter points, each by the method that it needs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herbivory.analysis.stability.wellposed import ILL_POSED, ill_posed
from herbivory.arrays import Array
from herbivory.model.seasons import season_angles
from herbivory.model.structure import clocks
from herbivory.model.switches import Effect, Switch, switches_of
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.confirm import solve_adaptively
from herbivory.solve.check import cannot_start, grid_problem, linearised_start, start_problem
from herbivory.solve.fixed.given_step import solve_with_step
from herbivory.solve.fixed.refine import Unsuited, solve_to_tolerance
from herbivory.solve.fixed.step_size import fastest_rates
from herbivory.solve.methods import needs_varying_steps
from herbivory.solve.noisy.solve import solve_with_noise
from herbivory.solve.outcome import Failed, Solved

_GROUP = 4096  # well-mixed points that are sorted into batches together
_LEAST_PART = 1000  # well-mixed points: with fewer, Python's share of the work grows
_GROUP_WITH_NOISE = 65_536  # each group pays for pilot runs
_STEPPED_OVER = (
    "The formulas have switches, which fixed steps can step over. Remove solver.method, or check the result "
    "with a smaller solver.step."
)


def parts_for(points: Points, threads: int) -> list[Array]:
    """The rows of each part. The parts get smaller, so that the threads finish together even if one is slow."""
    rows = np.arange(points.count)
    if threads == 1 or points.problem.model.noise:  # the replicates of a point share their pilot runs
        return np.array_split(rows, threads)
    if points.problem.grid:
        return np.array_split(rows, points.count)
    if points.count < 2 * threads * _LEAST_PART:
        return [rows[first::threads] for first in range(threads)]  # neighbours cost about the same

    parts = []
    while len(rows):
        size = np.clip(len(rows) // (2 * threads), _LEAST_PART, _GROUP)
        parts.append(rows[:size])  # neighbours share their meshes, and so fill the batches
        rows = rows[size:]
    return parts


def integrate(points: Points, wanted: Array) -> Iterator[Solved | Failed]:
    """An outcome for each of these rows, in no fixed order."""
    size = 1 if points.problem.grid else _GROUP_WITH_NOISE if points.problem.model.noise else _GROUP
    for first in range(0, len(wanted), size):
        rows = wanted[first : first + size]
        blocked = cannot_start(points.take(rows))
        for row in rows[blocked]:
            yield Failed(row, str(start_problem(points.take(np.array([row])))))
        if not blocked.all():
            yield from _placed(_solve(points.take(rows[~blocked])), rows[~blocked])


def _solve(points: Points) -> Iterator[Solved | Failed]:
    problem, solver = points.problem, points.problem.solver
    coefficients = linearised_start(points)
    is_rough = any(switch.effect != Effect.TURN for switch in _switches(problem))
    if problem.grid and ill_posed(coefficients, problem.grid.spacing):
        yield Failed(0, ILL_POSED)
    elif problem.grid and (refusal := grid_problem(points, coefficients)):
        yield Failed(0, str(refusal))
    elif problem.model.noise:
        yield from solve_with_noise(points)
    elif needs_varying_steps(problem) and not _repeats_in_lanes(problem):
        yield from solve_adaptively(points)
    elif solver.step and (solver.method in ("rk4", "euler") or (solver.method == "auto" and not is_rough)):
        method = "euler" if solver.method == "euler" else "rk4"
        yield from solve_with_step(points, method, solver.step, _STEPPED_OVER if is_rough else "")
    elif not _suits_fixed_steps(points):
        yield from solve_adaptively(points)
    else:
        for outcome in solve_to_tolerance(points, fastest_rates(points, coefficients)):
            if not isinstance(outcome, Unsuited):
                yield outcome
            elif len(outcome.rows):
                yield from _placed(solve_adaptively(points.take(outcome.rows)), outcome.rows)


def _switches(problem: Problem) -> list[Switch]:
    return switches_of(tuple(problem.timed_formulas), problem.model.variables, clocks(problem.model))


def _repeats_in_lanes(problem: Problem) -> bool:
    """Whether jumps that repeat are all that is special, so that well-mixed points can still advance together."""
    model = problem.model
    all_repeat = len(problem.repeated_jumps) == len(problem.jumps)
    return all_repeat and not (problem.grid or model.varying_delays or model.outputs or problem.solver.step)


def _suits_fixed_steps(points: Points) -> bool:
    """They need a smooth solution with nothing brief in it. A front that runs into empty cells is not smooth enough."""
    problem = points.problem
    if problem.solver.method == "stiff" or (problem.jumps and not _repeats_in_lanes(problem)):
        return False
    if any(switch.effect != Effect.TURN or not switch.timed for switch in _switches(problem)):
        return False
    if problem.grid and any(field.any() and not field.all() for field in points.initial()):
        return False
    return season_angles(problem.timed_formulas, problem.model.variables) is not None


def _placed(outcomes: Iterator[Solved | Failed], rows: Array) -> Iterator[Solved | Failed]:
    """The outcomes of some points, by their rows among all."""
    for outcome in outcomes:
        if isinstance(outcome, Solved):
            yield replace(outcome, rows=rows[outcome.rows])
        else:
            yield Failed(rows[outcome.row], outcome.reason)
