"""Resting states on a switch, such as that of a population which is harvested only above a threshold.

A rate may jump where some formula g(u) changes its sign. If the rates on both sides push the state towards
the surface g = 0, it slides along that surface, and the switch acts with a weight w between 0 and 1: Filippov
(1988), Differential Equations with Discontinuous Righthand Sides. The state rests there if

    f(u, w) = 0   and   g(u) = 0.

These are the equilibria of a *sliding model*, which has w as a further variable, with g as its rate. This
file makes one such model for each set of surfaces, and `equilibrium.py` searches it like any other. All
comparisons that change on one surface share its weight, however they are written and delayed. The steps of
`floor` and `mod` are left out.

In the code, a *step* is a call of heaviside or sign, with which all comparisons are written. Its *level* is
its mean value while the state slides, such as w for heaviside(g).
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from herbivory.analysis.stability.transit import at_origin, find_inputs, well_mixed
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.derivatives import jacobians, rates
from herbivory.model.formula import CHOICE, Call, Node, Past, at_rest, evaluate, walk
from herbivory.model.model import Model, Values
from herbivory.model.names import our_name

# A surface is located between so many pairs of states, by so many bisections. Another switch belongs to it if
# it changes between the two states of every pair that the bisections leave.
_PAIRS = 4
_BISECTIONS = 32
# Each set of surfaces costs a search. The smallest sets come first, and five surfaces have this many sets.
_MOST_SETS = 31
# A state is on a switch if this relative change of one variable can flip it.
_ON_THE_SWITCH = 1e-9


@dataclass(frozen=True)
class _Surface:
    """The surface on which a formula of the present state is zero.

    Attributes:
        formula: That formula.
        steps: The step functions that change there. Each has True if it rises where the formula does.
    """

    formula: Node
    steps: dict[Call, bool]


def make_sliding_models(model: Model, values: Values, trial_states: Array) -> Iterator[Model]:
    """Yield the sliding model of each set of surfaces. Its weights follow the variables of the model.

    Args:
        model: The model, as `Model.for_analysis` gives it.
        values: A single number for each parameter.
        trial_states: States of all sizes, indexed [state, variable], among which the surfaces are sought.
    """
    surfaces = _find_surfaces(model, values, trial_states)
    sets = (itertools.combinations(surfaces, size) for size in range(1, len(surfaces) + 1))
    for chosen in itertools.islice(itertools.chain.from_iterable(sets), _MOST_SETS):
        levels: dict[Node, Node] = {}
        conditions = {}
        for number, surface in enumerate(chosen):
            weight = our_name(f"weight_{number}", [*model.variables, *model.value_names])
            conditions[weight] = surface.formula
            for step, is_rising in surface.steps.items():
                levels[step] = _write_level(step, is_rising, weight, model)
        equations = {name: _with_levels(well_mixed(rate), levels) for name, rate in model.equations.items()}
        yield replace(model, equations=equations | conditions)


def measure_attraction(sliding_model: Model, size: int, state: Array, values: Values) -> float:
    """Return a number that is positive if the switches push a state back onto their surfaces.

    It is negative if they push it away. It is zero if they act on the formulas of the surfaces only through
    another variable or after a delay.

    Args:
        sliding_model: A result of `make_sliding_models`.
        size: The number of variables without the weights.
        state: An equilibrium of it, with its weights.
        values: A single number for each parameter.
    """
    # The indices select the present, and the terms without a space derivative.
    present = np.nan_to_num(jacobians(sliding_model, state, values)[0, 0])
    speeds_by_weights = present[size:, :size] @ present[:size, size:]
    return -float(np.linalg.eigvals(speeds_by_weights).real.max())


def refuse_sliding_state(model: Model, state: Array, values: Values) -> None:
    """Raise an InputError if a state is at rest only because the two sides of a switch balance there."""
    steps = _find_steps(model)
    if not steps:
        return
    changes = _ON_THE_SWITCH * np.diag(np.where(state == 0, _ON_THE_SWITCH, state))
    nearby = np.vstack([state, state + changes, state - changes])
    sides = [np.sign(_evaluate_argument(step, model, nearby, values)) for step in steps]
    if not np.ptp(sides, axis=1).any():
        return
    # On a switch, the rates of an ordinary equilibrium are no larger than the same change would make them.
    rate_scale = np.abs(np.nan_to_num(jacobians(model, state, values)[:, 0])).sum(axis=0) @ np.abs(state)
    if (np.abs(rates(model, state, values)) > _ON_THE_SWITCH * rate_scale).any():
        where = ", ".join(f"{name}: {x:.6g}" for name, x in zip(model.own_variables, state, strict=False))
        raise InputError(
            f"at {where}, {model.name} rests on a switch. Its rates jump there, so it has no characteristic "
            "roots. Use a sweep, choose another equilibrium with `near`, or smooth the switch, as in "
            "(1 + tanh(z/0.01))/2 for heaviside(z)."
        )


def _find_steps(model: Model) -> list[Call]:
    """Return the calls of heaviside and sign that use the state. Comparisons are written with these."""
    if not any(map(_is_step, model.parts)):
        return []
    parts = (part for rate in model.equations.values() for part in walk(well_mixed(rate)))
    steps = [part for part in parts if isinstance(part, Call) and _is_step(part)]
    return [step for step in dict.fromkeys(steps) if find_inputs(step, model.variables)]


def _is_step(node: Node) -> bool:
    return isinstance(node, Call) and node.name in ("heaviside", "sign")


def _evaluate_argument(step: Call, model: Model, states: Array, values: Values) -> Array:
    known = at_origin(values) | dict(zip(model.variables, states.T, strict=True))
    return np.asarray(evaluate(at_rest(step.args[0]), known))


def _find_surfaces(model: Model, values: Values, trial_states: Array) -> list[_Surface]:
    """Group the step functions by the surface on which they change while the state is constant."""
    surfaces = []
    waiting = _find_steps(model)
    while waiting:
        first = waiting.pop(0)
        below, above = _bracket_surface(first, model, values, trial_states)
        if not len(below):
            continue
        steps = {first: True}
        for other in list(waiting):
            is_on_below = _evaluate_argument(other, model, below, values) >= 0
            is_on_above = _evaluate_argument(other, model, above, values) >= 0
            if (is_on_below != is_on_above).all():
                steps[other] = bool(is_on_above[0])
                waiting.remove(other)
        surfaces.append(_Surface(at_rest(first.args[0]), steps))
    return surfaces


def _bracket_surface(step: Call, model: Model, values: Values, trial_states: Array) -> tuple[Array, Array]:
    """Return pairs of close states, at which the argument of a step is negative and positive, if any."""
    arguments = _evaluate_argument(step, model, trial_states, values)
    nearest_first = np.argsort(np.abs(arguments))
    below = trial_states[nearest_first[arguments[nearest_first] < 0]]
    above = trial_states[nearest_first[arguments[nearest_first] > 0]]
    count = min(len(below), len(above), _PAIRS)
    below = below[:count]
    above = above[:count]
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        is_above = _evaluate_argument(step, model, middle, values)[:, None] >= 0
        above = np.where(is_above, middle, above)
        below = np.where(is_above, below, middle)
    return below, above


def _write_level(step: Call, is_rising: bool, weight: str, model: Model) -> Node:
    """Return the mean value of a step function, where `weight` is that of the surface's positive side."""
    delays = [each.delay for each in find_inputs(step, model.variables)]
    level: Node = weight if 0.0 in delays else Past(weight, delays[0])
    if not is_rising:
        level = Call("-", (1.0, level))
    if step.name == "sign":
        level = Call("-", (Call("*", (2.0, level)), 1.0))
    return level


def _with_levels(node: Node, levels: dict[Node, Node]) -> Node:
    """Put levels in the place of step functions. A choice then becomes a weighted mean of its branches."""
    if not isinstance(node, Call):
        return node
    if node in levels:
        return levels[node]
    args = tuple(_with_levels(arg, levels) for arg in node.args)
    if node.name == CHOICE and args[0] != node.args[0]:
        weight, if_true, if_false = args
        return Call("+", (if_false, Call("*", (weight, Call("-", (if_true, if_false))))))
    return Call(node.name, args)
