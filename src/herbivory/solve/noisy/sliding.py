"""Warn where a run with noise may slide along a threshold, and its weight there is lost.

Where both sides of a switch push the state towards it, the two stages of Heun's step fall on different sides.
The rates so get the right weight, but the nodes may all lie on one side. Whatever reads the switch from the
nodes, as a delay does, then sees that side alone. A shorter step does not help, so the pilots cannot tell.

The test errs towards a warning: it asks whether the run comes near the threshold, not whether it slides.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import Call, at_rest, evaluate, names
from herbivory.model.model import Model
from herbivory.model.switches import Switch, level_name, switches_of
from herbivory.problem.points import Points

# The nodes may stop a step short of a threshold. So a variable's range is widened by this fraction of its
# size, which is a little more than it changes in a step that resolves the rates.
_MARGIN = 0.1
# The switches are evaluated at so many random states within those ranges.
_TRIAL_STATES = 512


def describe_lost_weight(point: Points, extremes: Array) -> str:
    """Return a warning if a replicate may have lost the weight of a switch, or else an empty text.

    Args:
        point: The point.
        extremes: The replicate's extremes, indexed [variable or output, kind].
    """
    for variable, (acting, reading) in _find_suspects(point.problem.model):
        states = _draw_states(point, extremes)
        if _may_change(acting, states) and _may_change(reading, states):
            return (
                f"{variable} may slide along a threshold that is also read with a delay or by an output. With "
                "noise, that reading can be far off at any step. Smooth the condition in the equations, as "
                f"with 1/(1 + exp((threshold - {variable})/width))."
            )
    return ""


# A switch, as the last of a list that also holds those whose levels its argument may use.
_NestedSwitch = list[Switch]


@lru_cache(maxsize=8)
def _find_suspects(model: Model) -> list[tuple[str, tuple[_NestedSwitch, _NestedSwitch]]]:
    """Return each variable with a switch of it that acts on it at once, and one that reads it from nodes."""
    # With noise, a window reads only what enters it (see `problem/window_totals.py`).
    entering = {name: window.entering(model.variables) for name, window in model.windows.items()}
    rates = (*(model.equations | entering).values(), *model.noise.values())
    readers = [each for each in _list_jumps(switches_of(rates, model.variables, ())) if each[-1].delays]
    readers += _list_jumps(switches_of(tuple(model.outputs.values()), model.variables, ()))

    suspects = []
    for variable in model.own_variables:
        for acting in _list_jumps(switches_of((model.equations[variable],), model.variables, ())):
            for reading in readers:
                if variable in names(acting[-1].argument) & names(at_rest(reading[-1].argument)):
                    suspects.append((variable, (acting, reading)))
    return suspects


def _list_jumps(switches: list[Switch]) -> list[_NestedSwitch]:
    """Return the switches at which a formula jumps with the state, each after those before it."""
    return [switches[: index + 1] for index, switch in enumerate(switches) if switch.jumps_with_state]


def _draw_states(point: Points, extremes: Array) -> dict[str, Any]:
    """Return the parameters, with random times and states between the start and the extremes."""
    random = np.random.RandomState(0)
    states = point.values_at(0) | {"t": random.uniform(0, point.problem.time.end, _TRIAL_STATES)}
    for name, start, reached in zip(point.problem.model.variables, point.initial(), extremes, strict=False):
        values = np.append(start, reached)
        margin = _MARGIN * np.abs(values).max()
        states[name] = random.uniform(values.min() - margin, values.max() + margin, _TRIAL_STATES)
    return states


def _may_change(switches: _NestedSwitch, states: dict[str, Any]) -> bool:
    """Tell whether a switch has several levels in these states, or needs more than them, such as a place."""
    known = dict(states)
    for index, switch in enumerate(switches):
        level = Call(switch.function, (at_rest(switch.argument),))
        if names(level) <= known.keys():
            known[level_name(index)] = evaluate(level, known)
    levels = known.get(level_name(len(switches) - 1))
    return levels is None or len(np.unique(levels[np.isfinite(levels)])) > 1
