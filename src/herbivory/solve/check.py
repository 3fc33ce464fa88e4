"""Find out before a run whether it can be trusted to start."""

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.experiment.points import Points, combinations, make_points
from herbivory.experiment.setup import Setup
from herbivory.model.derivatives import jacobians
from herbivory.solve.outcome import densities
from herbivory.solve.steps import fastest_rates, fit_step, linearised_start, stable_step
from herbivory.stability.equilibrium import choose_equilibrium, newton
from herbivory.stability.wellposed import ILL_POSED, ill_posed


def check_setup(setup: Setup) -> None:
    """Refuse a set-up whose movement is ill-posed at a corner of its grid, or that can start nowhere."""
    ends = {name: np.unique([axis.min(), axis.max()]) for name, axis in setup.axes.items()}
    corners = make_points(setup, combinations(ends))
    problems = []
    for row in range(corners.count):
        corner = corners.take(np.array([row]))
        where = ", ".join(f"{name} = {corner.values[name][0]:g}" for name in ends)
        if (problem := start_problem(corner)) is None and setup.file.space:
            coefficients = linearised_start(corner)
            if ill_posed(coefficients, setup.file.space.spacing) or _ill_posed_equilibrium(corner):
                raise setup.source.error(
                    ("vary" if ends else "model",), f"at {where}, " * bool(ends) + ILL_POSED
                )
            problem = grid_problem(corner, coefficients)
        problems.append(problem)
    if all(problems) and problems[0] is not None:
        raise setup.source.error(*problems[0])


def cannot_start(points: Points) -> Array:
    """Which points `start_problem` has something to say about."""
    state = points.initial()
    bad = (~np.isfinite(state) | (densities(points) & (state < 0))).any(axis=0)
    missing = np.isnan(points.values.get(f"{points.setup.model.variables[0]}_eq", 0.0))
    return np.asarray((bad.any(keepdims=True) if points.setup.file.space else bad) | missing)


def start_problem(point: Points) -> tuple[tuple[str | int, ...], str] | None:
    """The key to blame and the reason, if this one point has no valid initial state."""
    setup = point.setup
    if not cannot_start(point)[0]:
        return None
    if setup.equilibrium_users:
        try:
            choose_equilibrium(setup.model, point.one(0), setup.file.near)
        except InputError as error:
            return setup.equilibrium_users[0][:3], f"needs the equilibrium, but {error}"
    for variable, state in zip(setup.model.variables, point.initial(), strict=True):
        if not np.isfinite(state).all():
            return ("initial", variable), "is infinite or undefined. Check its formula."
        if variable in setup.model.file.nonnegative and state.min() < 0:
            return (
                "initial",
                variable,
            ), f"is negative ({state.min():.3g}). Start this density at zero or above."
    return None


def grid_problem(point: Points, coefficients: Array) -> tuple[tuple[str | int, ...], str] | None:
    """The key to blame and the reason, if the step that was asked for is unstable on the grid."""
    solver = point.setup.file.solver
    if solver.step is None or solver.method == "stiff":
        return None
    limit = stable_step(fastest_rates(point, coefficients), solver.method)
    if fit_step(point, point.column(solver.step), shared=False)[0] <= limit:
        return None
    return ("solver", "step"), (
        f"{solver.step:g} is too large for this grid: steps above {limit:.3g} are unstable. Lower it, use fewer "
        "cells, or remove `solver` to have it chosen."
    )


def _ill_posed_equilibrium(point: Points) -> bool:
    """A run may start well-posed and then be drawn to a state that is not."""
    assert point.setup.file.space
    model = point.setup.model
    state = newton(model, point.initial().mean(axis=1)[None], point.values)
    return bool((state > 0).all()) and ill_posed(
        jacobians(model, state, point.values), point.setup.file.space.spacing
    )
