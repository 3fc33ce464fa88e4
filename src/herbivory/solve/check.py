"""Checks that tell before a run whether a point can be solved at all.

They look at the initial state, and in space also at the machine's memory and at the stability of a given
step. Before anything runs, a sweep applies them to its corners, which are the points with every axis at one
of its ends. `prepare.py` then applies them to every point.
"""

import numpy as np

from herbivory.analysis.stability.dispersion import ill_posed
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.analysis.stability.newton import newton
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.derivatives import jacobians
from herbivory.problem.points import Points
from herbivory.solve.fixed.step_size import (
    describe_memory_shortage,
    dividing_step,
    fastest_rates,
    pilot_step,
    stable_step,
)
from herbivory.solve.outcome import Refusal

# A key is cut to this many parts, so that a refusal names `space.values.N`, and not which of the two ends has
# asked for the equilibrium.
_LONGEST_KEY = 3


def cannot_start(points: Points) -> Array:
    """Return for each point whether it lacks a valid initial state. `start_refusal` then gives the reason."""
    model, state = points.problem.model, points.initial()
    is_undefined = ~np.isfinite(state)
    is_negative_density = model.is_density[:, None] & (state < 0)
    is_invalid = (is_undefined | is_negative_density).any(axis=0)
    if points.problem.grid:
        is_invalid = is_invalid.any(keepdims=True)

    # The points hold an equilibrium only if some formula uses it, and NaN if it could not be found.
    lacks_equilibrium = np.isnan(points.values.get(f"{model.variables[0]}_eq", 0.0))
    return np.asarray(is_invalid | lacks_equilibrium)


def start_refusal(point: Points) -> Refusal | None:
    """Return what is wrong with the initial state of one point, or None if it is valid."""
    problem, model = point.problem, point.problem.model
    if not cannot_start(point)[0]:
        return None

    if problem.equilibrium_users:
        try:
            choose_equilibrium(model, point.values_at(0), problem.near)
        except InputError as error:
            key = problem.equilibrium_users[0].key[:_LONGEST_KEY]
            return Refusal(key, f"needs the equilibrium, but {error}")

    for variable, state in zip(model.variables, point.initial(), strict=True):
        is_defined = np.isfinite(state).all()
        if not is_defined and variable in model.memories:
            reason = (
                "an average or a gamma_delay has no start. Its history and tables must reach back far enough."
            )
            return Refusal(("history",), reason)
        if not is_defined:
            return Refusal(("initial", variable), "is infinite or undefined. Check its formula.")
        if variable in model.file.nonnegative and state.min() < 0:
            reason = f"is negative ({state.min():.3g}). Start this density at zero or above."
            return Refusal(("initial", variable), reason)
    return None


def grid_refusal(point: Points, keeps_given_step: bool) -> Refusal | None:
    """Refuse a run in space that does not fit into the memory, or whose given step is unstable on its grid.

    Args:
        point: One point of a problem in space.
        keeps_given_step: Whether the method takes `solver.step` as it is, and not as an upper limit.
    """
    solver = point.problem.solver
    rates = fastest_rates(point, point.linearised_start)
    if solver.step is None:
        longest_step = pilot_step(point, rates)
    else:
        longest_step = point.column(solver.step)

    shortage = describe_memory_shortage(point, rates, longest_step)
    if shortage:
        return Refusal(("space", "cells"), shortage)
    if solver.step is None or not keeps_given_step:
        return None

    limit = stable_step(rates, solver.method)
    if dividing_step(point, longest_step)[0] <= limit:
        return None
    return Refusal(
        ("solver", "step"),
        f"{solver.step:g} is too large for this grid: steps above {limit:.3g} are unstable. Lower it, use "
        "fewer cells, or remove `solver` to have it chosen.",
    )


def is_ill_posed_at_equilibrium(point: Points, spacing: float) -> bool:
    """Tell whether ever shorter waves grow ever faster at the equilibrium that lies near the start.

    Where the movement depends on the state, a run may start well-posed and then be drawn to such a state.

    Args:
        point: One point of a problem in space.
        spacing: The width of a cell.
    """
    model = point.problem.model
    values = model.for_short_waves(point.values)
    mean_start = point.initial().mean(axis=1)[None]

    # Movement that is the same at three unrelated states is taken not to depend on the state.
    trial_states = np.vstack([mean_start, np.pi * mean_start + 1, mean_start / np.pi])
    # The third index is the order of the space derivative, and the order 0 is no movement.
    movement = jacobians(model, trial_states, values)[:, :, 1:]
    if (movement == movement[0]).all():
        return False

    equilibrium = newton(model, mean_start, point.values)
    if not (equilibrium > 0).all():
        return False
    return ill_posed(jacobians(model, equilibrium, values), spacing)
