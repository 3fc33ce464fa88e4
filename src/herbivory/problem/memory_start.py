"""The start of an `average` or a `gamma_delay`: its weighted mean over the history."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import Call, Node, Past, evaluate, names, walk
from herbivory.model.memories import Stage, Window
from herbivory.model.model import Values

_TOLERANCE = 1e-11
_FIRST_PIECES = 64
_TAIL = 45  # and some more for a large shape: where the gamma density has fallen below rounding

History = Callable[[str, Any], Array]  # of a variable at a time


def remembered(memory: Window | Stage, history: History, values: Values) -> Array:
    """On all lanes. The parameters are those of one point."""
    from scipy.integrate import quad_vec

    def at(time: float) -> Any:
        return past_value(memory.formula, history, values, time)

    if isinstance(memory, Window):
        low, high = (-float(evaluate(lag, values)) for lag in (memory.oldest, memory.newest))

        def weighted(time: float) -> Any:
            return at(time) / (high - low)

    else:
        rate, shape = float(evaluate(memory.rate, values)), memory.shape
        low, high = -(_TAIL + 3 * shape) / rate, 0.0

        def weighted(time: float) -> Any:
            age = -rate * time
            return at(time) * rate * math.exp((shape - 1) * math.log(age) - age - math.lgamma(shape))

    cuts = np.linspace(low, high, _FIRST_PIECES + 1)[1:-1]
    return np.asarray(quad_vec(weighted, low, high, epsrel=_TOLERANCE, norm="max", points=cuts)[0])


def past_value(node: Node, history: History, values: Values, time: Any) -> Any:
    if isinstance(node, Past):
        return history(node.variable, time - evaluate(node.delay, values))
    if isinstance(node, Call):
        arguments = {
            str(place): past_value(arg, history, values, time) for place, arg in enumerate(node.args)
        }
        return evaluate(Call(node.name, tuple(arguments)), arguments)
    if isinstance(node, str) and node != "t" and node not in values:
        return history(node, time)
    return evaluate(node, {**values, "t": time})


def changes_before_the_start(formula: Node, with_history: set[str]) -> bool:
    delayed = {part.variable for part in walk(formula) if isinstance(part, Past)}
    return bool((names(formula) | delayed) & {"t", *with_history})
