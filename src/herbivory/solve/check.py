"""Find out before a run whether it can be trusted to start."""

from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.equilibrium import choose_equilibrium, newton
from herbivory.analysis.stability.wellposed import ill_posed
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.derivatives import jacobians
from herbivory.problem.points import Points
from herbivory.solve.fixed.grouping import memory_problem
from herbivory.solve.fixed.step_size import dividing_step, fastest_rates, pilot_step, stable_step
from herbivory.solve.methods import needs_varying_steps
from herbivory.solve.outcome import densities

_LINEARISED_CELLS = 200


@dataclass(frozen=True)
class Refusal:
    key: tuple[str | int, ...]  # to blame
    reason: str

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.key))}: {self.reason}"


def linearised_start(points: Points) -> Array:
    """The result of `jacobians` at the initial state: per point if well mixed, and otherwise in some cells."""
    grid, state = points.problem.grid, points.initial().T
    if grid is None:
        return jacobians(points.problem.model, state, points.values)
    spread = np.linspace(0, grid.cells - 1, min(grid.cells, _LINEARISED_CELLS)).astype(int)
    cells = np.unique([*spread, *state.argmin(axis=0), *state.argmax(axis=0)])
    model = points.problem.model
    return jacobians(model, state[cells], model.for_short_waves(points.values), 0.0, **grid.places_of(cells))


def cannot_start(points: Points) -> Array:
    """Which points `start_problem` has something to say about."""
    model, state = points.problem.model, points.initial()
    bad = (~np.isfinite(state) | (densities(model) & (state < 0))).any(axis=0)
    no_equilibrium = np.isnan(points.values.get(f"{model.variables[0]}_eq", 0.0))
    return np.asarray((bad.any(keepdims=True) if points.problem.grid else bad) | no_equilibrium)


def start_problem(point: Points) -> Refusal | None:
    """If this one point has no valid initial state."""
    problem = point.problem
    if not cannot_start(point)[0]:
        return None
    if problem.equilibrium_users:
        try:
            choose_equilibrium(problem.model, point.one(0), problem.near)
        except InputError as error:
            return Refusal(problem.equilibrium_users[0].key[:3], f"needs the equilibrium, but {error}")
    for variable, state in zip(problem.model.variables, point.initial(), strict=True):
        if variable in problem.model.memories and not np.isfinite(state).all():
            reason = (
                "an average or a gamma_delay has no start. Its history and tables must reach back far enough."
            )
            return Refusal(("history",), reason)
        if not np.isfinite(state).all():
            return Refusal(("initial", variable), "is infinite or undefined. Check its formula.")
        if variable in problem.model.file.nonnegative and state.min() < 0:
            reason = f"is negative ({state.min():.3g}). Start this density at zero or above."
            return Refusal(("initial", variable), reason)
    return None


def grid_problem(point: Points, coefficients: Array) -> Refusal | None:
    """If the run does not fit into the memory, or the step that was asked for is unstable on the grid."""
    solver, rates = point.problem.solver, fastest_rates(point, coefficients)
    longest = point.column(solver.step) if solver.step else pilot_step(point, rates)
    if shortage := memory_problem(point, rates, longest):
        return Refusal(("space", "cells"), shortage)
    if solver.step is None or solver.method == "stiff" or needs_varying_steps(point.problem):
        return None
    limit = stable_step(rates, solver.method)
    if dividing_step(point, point.column(solver.step))[0] <= limit:
        return None
    return Refusal(
        ("solver", "step"),
        f"{solver.step:g} is too large for this grid: steps above {limit:.3g} are unstable. Lower it, use fewer "
        "cells, or remove `solver` to have it chosen.",
    )


def ill_posed_equilibrium(point: Points, spacing: float) -> bool:
    """A run may start well-posed and then be drawn to a state that is not."""
    model = point.problem.model
    start, values = point.initial().mean(axis=1)[None], model.for_short_waves(point.values)
    movement = jacobians(model, np.vstack([start, np.pi * start + 1, start / np.pi]), values)[:, :, 1:]
    if (movement == movement[0]).all():  # it is the same at every state
        return False
    state = newton(model, start, point.values)
    return bool((state > 0).all()) and ill_posed(jacobians(model, state, values), spacing)
