"""The conditions that give a cycle the right amount of each conserved total, and the right `average`.

If a model conserves a total, its cycles come in families, with one for each amount. One collocation equation
then follows from the others, and `collocation.py` replaces it by the condition that the total has its amount.
The total is constant, so it equals its own mean over the period. In that mean, an integral over a delay is
just the delay times the mean of its integrand, which needs no further quadrature.

An `average` is treated alike. It is the mean M of a formula f from t - oldest to t - newest, a window of the
width oldest - newest. Its running sum M' = (f(t - newest) - f(t - oldest)) / width fixes M only up to a
constant, and the condition is that M and f have the same mean. So a window costs two single delays, and is as
accurate as the mesh. T stands for the period.

`System.write_mean_conditions` gives each condition as a formula whose mean must be zero. Its derivatives are
finite differences. They only steer Newton's method, so the accuracy of the cycle does not suffer.
"""

from collections.abc import Callable

import numpy as np

from herbivory.analysis.continuation.mesh import Mesh
from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.transit import evaluate_with, find_inputs
from herbivory.arrays import Array
from herbivory.model.formula import Node, evaluate
from herbivory.model.model import Values

# The step of the differences: in the profile, in log T, and as a fraction of the parameter.
_DIFFERENCE_STEP = 1e-7


def linearise_mean_conditions(
    system: System, mesh: Mesh, to_values: Callable[[Array], Array], x: Array
) -> dict[int, tuple[float, Array]]:
    """Evaluate the conditions on a cycle.

    Args:
        system: The system, as `System.for_cycles` gives it.
        mesh: The mesh.
        to_values: Turns a profile into the values of the variables.
        x: The unknowns: the flattened profile, log T and the parameter.

    Returns:
        The residual of each condition and its derivatives by the unknowns, under the index of the variable
        whose equation it makes redundant.
    """
    if not system.mean_condition_count:
        return {}
    profile = x[:-2].reshape(-1, system.size)
    log_period, parameter = x[-2:]
    variables = system.model.variables

    def find_mean(formula: Node, values: Values, log_period: float, by_profile: Array | None = None) -> float:
        """Return the mean of a formula, and add its derivatives by the profile to `by_profile`, if given."""
        times = {}
        for each in find_inputs(formula, variables):
            times[each] = np.nan_to_num(mesh.points - evaluate(each.delay, values) / np.exp(log_period))
        profiles = {each: mesh.interpolate(profile, at) for each, at in times.items()}
        inputs = {each: to_values(at)[:, variables.index(each.variable)] for each, at in profiles.items()}
        samples = evaluate_with(formula, inputs, values)
        if by_profile is not None:
            for each in inputs:
                column = variables.index(each.variable)
                changed = inputs | {each: to_values(profiles[each] + _DIFFERENCE_STEP)[:, column]}
                slopes = (evaluate_with(formula, changed, values) - samples) / _DIFFERENCE_STEP
                stencil = mesh.make_stencil(times[each])
                shares = (mesh.quadrature * slopes)[:, None] * stencil.weights
                np.add.at(by_profile[:, column], stencil.rows % len(profile), shares)
        return float(np.sum(mesh.quadrature * samples))

    values = system.values(x[-1:])
    parameter_step = _DIFFERENCE_STEP * (parameter or 1)
    next_values = system.values(x[-1:] + parameter_step)
    next_formulas = system.write_mean_conditions(next_values)

    conditions = {}
    for pivot, formula in system.write_mean_conditions(values).items():
        by_profile = np.zeros(profile.shape)
        mean = find_mean(formula, values, log_period, by_profile)
        by_log_period = (find_mean(formula, values, log_period + _DIFFERENCE_STEP) - mean) / _DIFFERENCE_STEP
        by_parameter = (find_mean(next_formulas[pivot], next_values, log_period) - mean) / parameter_step
        conditions[pivot] = mean, np.append(by_profile, [by_log_period, by_parameter])
    return conditions
