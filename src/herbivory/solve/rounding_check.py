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
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model import derivatives
from herbivory.model.differences import with_accurate_differences
from herbivory.model.formula import MOVEMENT, Call, Node, at_rest, names, substituted, walk
from herbivory.model.kernels import on_uniform_state
from herbivory.model.memories import Stage, Window
from herbivory.model.model import Model
from herbivory.model.rounding import precise_value, value_and_rounding
from herbivory.model.structure import per_capita
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.outcome import Outcome, Solved

# Rounding decides a rate if its error is above this fraction of the sum above.
_ALLOWED = 1e-4
# A state is probed only if a variable is below this number times the run's duration times the model's scale.
# That scale is the largest magnitude of any variable, output or parameter. Both factors count as at least 1.
_TINY = 1e-9
# The index of the last probe, at the largest magnitudes.
_LARGEST = 2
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
def _probed_form(model: Model) -> Model:
    """Return the model at a uniform state, with each memory replaced by the formula that it remembers."""
    remembered = {
        name: memory.formula for name, memory in model.memories.items() if isinstance(memory, Window | Stage)
    }
    equations = {
        variable: _without_movement(on_uniform_state(substituted(model.equations[variable], remembered)))
        for variable in model.own_variables
    }
    return replace(model, equations=equations, outputs={}, noise={}, memories={})


@functools.lru_cache(maxsize=_REMEMBERED_MODELS)
def _suspect_rates(model: Model) -> dict[str, Node]:
    """Return the rates in which terms may cancel, as they are computed at a constant state.

    A rate that is proportional to its variable is safe, since its error shrinks with that variable, unless a
    division may magnify it.
    """
    changing = {*model.variables, "t"}
    suspects = {}
    for variable, rate in _probed_form(model).equations.items():
        calls = [part for part in walk(at_rest(rate)) if isinstance(part, Call)]
        has_sum = any(call.name in ("+", "-") for call in calls)
        has_division = any(call.name == "/" and names(call.args[1]) & changing for call in calls)
        if has_sum and (has_division or per_capita(rate, variable) is None):
            suspects[variable] = at_rest(with_accurate_differences(rate, lambda name: name in changing))
    return suspects


def _without_movement(node: Node) -> Node:
    if not isinstance(node, Call):
        return node
    if node.name in MOVEMENT:
        return 0.0
    return Call(node.name, tuple(map(_without_movement, node.args)))


@dataclass(frozen=True)
class _Probes:
    """The states at which the rates of some points are probed.

    Attributes:
        model: The model, from `_probed_form`.
        duration: The length of the run.
        states: Indexed [probe, point, variable].
        is_tiny: For each of those values, whether it is so small that terms may cancel.
        known: The value of every name in the rates, in a form that broadcasts to [probe, point].
    """

    model: Model
    duration: float
    states: Array
    is_tiny: Array
    known: dict[str, Any]

    def find_possible(self, index: int, rate: Node) -> list[list[int]]:
        """Return the probes and points at which a bound on the rounding of a variable's rate is not small."""
        is_possible = self.is_tiny.any(axis=-1)
        if is_possible.any():
            value, bound = value_and_rounding(rate, self.known)
            least_allowed = _ALLOWED * (np.abs(value) + np.abs(self.states[..., index]) / self.duration)
            is_possible = is_possible & (bound > least_allowed)
        return list(np.argwhere(is_possible).tolist())

    def is_decided_by_rounding(self, index: int, rate: Node, probe: int, place: int) -> bool:
        """Tell whether the true error of a variable's rate is too large at one probe, and matters there."""
        shape = self.states.shape[:2]
        known = {name: np.broadcast_to(value, shape)[probe, place] for name, value in self.known.items()}
        state = self.states[probe, place]
        arguments = (self.model, state, known, known["t"], known.get("x", 0.0), known.get("y", 0.0))

        # These are indexed [delay, equation, variable].
        jacobians = derivatives.jacobians(*arguments)[:, 0]
        if probe != _LARGEST and not _can_grow(jacobians, self.is_tiny[probe, place], self.duration):
            return False
        effect_of_state = np.nansum(np.abs(jacobians[:, index] * state))
        allowed = _ALLOWED * (abs(state[index]) / self.duration + effect_of_state)
        if not value_and_rounding(rate, known)[1] > allowed:
            return False
        precise = precise_value(rate, known)
        error = abs(derivatives.rates(*arguments)[index] - precise)
        return bool(error > allowed + _ALLOWED * abs(precise))


def _find_affected(solved: Solved, points: Points) -> dict[int, tuple[str, float]]:
    """Return the variable to blame and its value, by the place of each affected point in the outcome."""
    probes = _make_probes(solved, points)
    affected: dict[int, tuple[str, float]] = {}
    for variable, rate in _suspect_rates(points.problem.model).items():
        index = probes.model.variables.index(variable)
        for probe, place in probes.find_possible(index, rate):
            if place not in affected and probes.is_decided_by_rounding(index, rate, probe, place):
                affected[place] = variable, probes.states[probe, place, index]
    return affected


def _make_probes(solved: Solved, points: Points) -> _Probes:
    problem = points.problem
    model = _probed_form(problem.model)
    duration = problem.time.end
    states = _probe_states(solved, points)

    known = dict(points.take(solved.rows).values)
    scale = np.maximum(solved.size.max(axis=1), 1.0)
    for name in model.file.parameters:
        scale = np.maximum(scale, np.abs(known[name]))
    is_tiny = np.abs(states) < _TINY * max(duration, 1.0) * scale[:, None]

    if problem.grid:
        known |= problem.grid.places_of(problem.cells // 2)
    known["t"] = np.array([[0.0], [duration], [duration]])
    for index, variable in enumerate(model.variables):
        known[variable] = states[..., index]
    return _Probes(model, duration, states, is_tiny, known)


def _probe_states(solved: Solved, points: Points) -> Array:
    """Return the states at which the rates are probed, indexed [probe, point, variable]."""
    problem = points.problem
    variables = len(problem.model.own_variables)
    if problem.grid:
        initial = _by_magnitude(points.initial()[None, :variables])[0]
    else:
        initial = points.initial()[:variables].T[solved.rows]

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
