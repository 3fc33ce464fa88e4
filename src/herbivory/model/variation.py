"""The variational equations: how a small perturbation of a solution changes."""

import functools
import math
from collections.abc import Callable, Mapping

from herbivory.model.formula import CHOICE, MOVEMENT, Call, Node, Past, kernel_of


def variation(node: Node, perturbations: Mapping[str, str]) -> Node:
    """The first-order change of a formula, where each of some variables changes by the one named for it."""
    if isinstance(node, Past):
        return Past(perturbations[node.variable], node.delay) if node.variable in perturbations else 0.0
    if not isinstance(node, Call):
        return perturbations.get(node, 0.0) if isinstance(node, str) else 0.0

    changes = [variation(arg, perturbations) for arg in node.args]
    if not any(change != 0.0 for change in changes):
        return 0.0
    if node.name == CHOICE:
        return Call(CHOICE, (node.args[0], *changes[1:]))
    if node.name in MOVEMENT or kernel_of(node):
        return Call(node.name, (changes[0],))
    slopes = _SLOPES[node.name](*node.args)
    terms = [
        _times(slope, change)
        for slope, change in zip(slopes, changes, strict=True)
        if 0.0 not in (slope, change)
    ]
    return functools.reduce(_call("+"), terms) if terms else 0.0


def _call(name: str) -> Callable[..., Node]:
    return lambda *args: Call(name, args)


_times, _over, _plus, _minus, _power = map(_call, "*/+-^")
_step, _sqrt, _log, _cos, _cosh = map(_call, ("heaviside", "sqrt", "log", "cos", "cosh"))


def _of_power(base: Node, exponent: Node) -> tuple[Node, Node]:
    lowered = exponent - 1 if isinstance(exponent, float) else _minus(exponent, 1.0)
    return _times(exponent, _power(base, lowered)), _times(_log(base), _power(base, exponent))


def _of_greater(first: Node, second: Node) -> tuple[Node, Node]:
    leads = _step(_minus(first, second))
    return leads, _minus(1.0, leads)


# By function, its derivative by each argument.
_SLOPES: dict[str, Callable[..., tuple[Node, ...]]] = {
    "+": lambda a, b: (1.0, 1.0),
    "-": lambda a, b: (1.0, -1.0),
    "*": lambda a, b: (b, a),
    "/": lambda a, b: (_over(1.0, b), _over(_over(_times(-1.0, a), b), b)),
    "^": _of_power,
    "negative": lambda a: (-1.0,),
    "exp": lambda a: (Call("exp", (a,)),),
    "log": lambda a: (_over(1.0, a),),
    "ln": lambda a: (_over(1.0, a),),
    "log2": lambda a: (_over(1 / math.log(2), a),),
    "log10": lambda a: (_over(1 / math.log(10), a),),
    "sqrt": lambda a: (_over(0.5, _sqrt(a)),),
    "sin": lambda a: (_cos(a),),
    "cos": lambda a: (_times(-1.0, Call("sin", (a,))),),
    "tan": lambda a: (_power(_cos(a), -2.0),),
    "asin": lambda a: (_over(1.0, _sqrt(_minus(1.0, _times(a, a)))),),
    "acos": lambda a: (_over(-1.0, _sqrt(_minus(1.0, _times(a, a)))),),
    "atan": lambda a: (_over(1.0, _plus(1.0, _times(a, a))),),
    "sinh": lambda a: (_cosh(a),),
    "cosh": lambda a: (Call("sinh", (a,)),),
    "tanh": lambda a: (_minus(1.0, _power(Call("tanh", (a,)), 2.0)),),
    "abs": lambda a: (Call("sign", (a,)),),
    "sign": lambda a: (0.0,),
    "floor": lambda a: (0.0,),
    "heaviside": lambda a: (0.0,),
    "max": _of_greater,
    "min": lambda a, b: _of_greater(b, a),
    "mod": lambda a, b: (1.0, _times(-1.0, Call("floor", (_over(a, b),)))),
}
