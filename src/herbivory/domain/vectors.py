"""What grad, div and laplace mean in the plane: each is written out as derivatives along x and y.

A derivative along one axis is a call with that axis as its second argument.
"""

import functools

from herbivory.errors import InputError
from herbivory.model.formula import Call, Node

_AXES = 0.0, 1.0
_NO_DIRECTION = (
    "in the plane, grad gives a vector and div takes one, and this formula mixes a vector with a number. Write "
    "movement as in div(D*grad(u) - u*grad(v)), and the dot product as grad(u)*grad(v)."
)


def along_axes(formula: Node) -> Node:
    """Raises InputError if it is not a number at each place."""
    parts = _components(formula)
    if len(parts) > 1:
        raise InputError(_NO_DIRECTION)
    return parts[0]


def _components(node: Node) -> list[Node]:
    """One for a number, and two for a vector."""
    if not isinstance(node, Call):
        return [node]
    args = [_components(arg) for arg in node.args]
    match node.name, args:
        case "grad", [[number]]:
            return [Call("grad", (number, axis)) for axis in _AXES]
        case "laplace", [[number]]:
            return [_sum([Call("laplace", (number, axis)) for axis in _AXES])]
        case "div", [[_, _] as vector]:
            return [_sum([Call("div", pair) for pair in zip(vector, _AXES, strict=True)])]
        case "*", [[_, _] as first, [_, _] as second]:
            return [_sum([Call("*", pair) for pair in zip(first, second, strict=True)])]
        case "^", [[_, _] as vector, [2.0]]:
            return [_sum([Call("*", (part, part)) for part in vector])]
        case "abs", [[_, _] as vector]:
            return [Call("sqrt", (_sum([Call("*", (part, part)) for part in vector]),))]
        case "*" | "/", [[_, _] as vector, [number]]:
            return [Call(node.name, (part, number)) for part in vector]
        case "*", [[number], [_, _] as vector]:
            return [Call("*", (number, part)) for part in vector]
        case "+" | "-" | "negative", _ if all(len(arg) == 2 for arg in args):
            return [Call(node.name, parts) for parts in zip(*args, strict=True)]
        case name, _ if name != "div" and all(len(arg) == 1 for arg in args):
            return [Call(name, tuple(arg[0] for arg in args))]
    raise InputError(_NO_DIRECTION)


def _sum(terms: list[Node]) -> Node:
    return functools.reduce(lambda total, term: Call("+", (total, term)), terms)
