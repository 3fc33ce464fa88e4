"""Warn of a run whose rate is decided by rounding, because terms cancel in a way that no rewriting mends.

An example is N' = a - b exp(-N) - 3 N with a = b, at N = 1e-20. Two runs with different steps make the same
error there, so they agree, and only a look at the formula itself can tell.

The rates are probed at three states of each point, with the past taken to equal the present: the initial
state, and the smallest and the largest magnitudes towards the end. Rounding decides a rate f of a variable y
if its error is not small beside

    |f| + |y|/duration + sum over the variables z of |z df/dz|.

The last term is what a tiny relative change of the state would do, so a rate that is merely zero at an
equilibrium passes. The error matters if the variable is still that small at the end, or if it can grow from
there, since the depth of a trough decides when the next outbreak comes.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model import derivatives
from herbivory.model.differences import with_accurate_differences
from herbivory.model.formula import MOVEMENT, Call, Node, at_rest, walk
from herbivory.model.kernels import on_uniform_state
from herbivory.model.model import Model
from herbivory.model.rounding import precise_value, value_and_rounding
from herbivory.model.structure import per_capita
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.outcome import Outcome, Solved

# Rounding decides a rate if its error is above this fraction of the sum above.
_ALLOWED = 1e-4
# Only a variable below this fraction of the model's scale, per unit of time of the run, can be affected.
_TINY = 1e-9
# The probes, in the order of the arrays.
_INITIAL, _SMALLEST, _LARGEST = range(3)
_REMEMBERED_MODELS = 64


def with_rounding_warnings(outcome: Outcome, points: Points) -> Outcome:
    """Return an outcome of these points, with a warning for each whose rate is decided by rounding."""
    if not isinstance(outcome, Solved) or not _suspect_rates(points.problem.model):
        return outcome
    doubts = dict(outcome.doubts)
    for place, (variable, value) in _find_affected(outcome, points).items():
        warning = (
            f"Rounding decides the rate of {variable} where it is {value:.2g}, since terms of "
            f"equations.{variable} nearly cancel. Write their difference in another form, such as "
            "a*(1 - exp(-N)) + (b - a) for b - a*exp(-N), or N^2/2 for exp(N) - 1 - N at a small N."
        )
        doubts[place] = f"{doubts.get(place, '')} {warning}".strip()
    return replace(outcome, doubts=doubts)


@functools.lru_cache(maxsize=_REMEMBERED_MODELS)
def _suspect_rates(model: Model) -> dict[str, Node]:
    """Return the rates in which terms may cancel, as they are computed at a constant, uniform state.

    A rate that is proportional to its variable is safe, since its error shrinks with that variable.
    """
    suspects = {}
    for variable in model.own_variables:
        rate = _without_movement(on_uniform_state(model.equations[variable]))
        has_sum = any(isinstance(part, Call) and part.name in ("+", "-") for part in walk(rate))
        if has_sum and per_capita(rate, variable) is None:
            suspects[variable] = at_rest(
                with_accurate_differences(rate, {*model.variables, "t"}.__contains__)
            )
    return suspects


def _without_movement(node: Node) -> Node:
    if not isinstance(node, Call):
        return node
    if node.name in MOVEMENT:
        return 0.0
    return Call(node.name, tuple(map(_without_movement, node.args)))


def _find_affected(solved: Solved, points: Points) -> dict[int, tuple[str, float]]:
    """Return the variable to blame and its value, by the place of each affected point in the outcome."""
    problem, model = points.problem, points.problem.model
    duration = problem.time.end
    states = _probe_states(solved, points)
    values = points.take(solved.rows).values
    scale = np.maximum(solved.size.max(axis=1), 1.0)
    for name in model.file.parameters:
        scale = np.maximum(scale, np.abs(values[name]))
    is_tiny = np.abs(states) < _TINY * max(duration, 1.0) * scale[:, None]
    suspects = {
        name: rate
        for name, rate in _suspect_rates(model).items()
        if is_tiny[..., model.variables.index(name)].any()
    }
    if not suspects:
        return {}

    times = np.array([[0.0], [duration], [duration]])
    positions = problem.grid.places_of(problem.cells // 2) if problem.grid else {}
    known = {
        **positions,
        **values,
        "t": times,
        **dict(zip(model.variables, np.moveaxis(states, -1, 0), strict=True)),
    }
    affected: dict[int, tuple[str, float]] = {}
    for variable, rate in suspects.items():
        index = model.variables.index(variable)
        value, bound = value_and_rounding(rate, known)
        is_possible = is_tiny[..., index] & (
            bound > _ALLOWED * (np.abs(value) + np.abs(states[..., index]) / duration)
        )
        if not is_possible.any():
            continue

        # Indexed [probe, point, delay, equation, variable].
        jacobians = derivatives.jacobians(model, states, values, times, **positions)[..., 0, :, :]
        effect_of_state = np.nansum(np.abs(jacobians[..., index, :] * states[:, :, None]), axis=(2, 3))
        allowed = _ALLOWED * (np.abs(states[..., index]) / duration + effect_of_state)
        computed = derivatives.rates(model, states, values, times, **positions)[..., index]
        for probe, place in np.argwhere(is_possible & (bound > allowed)).tolist():
            matters = probe == _LARGEST or _can_grow(jacobians[probe, place], is_tiny[probe, place], duration)
            if place in affected or not matters:
                continue
            precise = precise_value(rate, _at_probe(known, is_possible.shape, probe, place))
            if abs(computed[probe, place] - precise) > allowed[probe, place] + _ALLOWED * abs(precise):
                affected[place] = variable, states[probe, place, index]
    return affected


def _probe_states(solved: Solved, points: Points) -> Array:
    """Return the states at which the rates are probed, indexed [probe, point, variable]."""
    problem = points.problem
    variables = len(problem.model.variables)
    if problem.grid:
        initial = _by_magnitude(points.initial()[None])[0]
    else:
        initial = points.initial().T[solved.rows]

    if problem.grid:
        late = solved.snapshots[:, :variables, -1]
    elif problem.model.noise:
        late = solved.samples[:, :variables, -1]
    else:
        late = agreement.extremes(solved.landmarks, problem.time)[:, :variables]
    return np.array([initial, *_by_magnitude(late)])


def _by_magnitude(values: Array) -> tuple[Array, Array]:
    """Return the values of the smallest magnitude other than zero, and of the largest, along the last axis."""
    sizes = np.abs(values)
    smallest = np.where(sizes > 0, sizes, np.inf).argmin(axis=-1, keepdims=True)
    largest = sizes.argmax(axis=-1, keepdims=True)
    return np.take_along_axis(values, smallest, -1)[..., 0], np.take_along_axis(values, largest, -1)[..., 0]


def _can_grow(jacobians: Array, is_tiny: Array, duration: float) -> bool:
    """Tell whether the tiny variables grow on their own. The Jacobians are indexed by the delay first."""
    among_tiny = np.nan_to_num(jacobians.sum(axis=0)[np.ix_(is_tiny, is_tiny)], posinf=0, neginf=0)
    return bool(np.linalg.eigvals(among_tiny).real.max() * duration > 1)


def _at_probe(known: dict[str, Any], shape: tuple[int, ...], probe: int, place: int) -> dict[str, Any]:
    return {name: np.broadcast_to(value, shape)[probe, place] for name, value in known.items()}
