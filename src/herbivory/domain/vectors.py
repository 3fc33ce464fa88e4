"""Write grad, div and laplace in the plane as derivatives along x and y, which `stencil.py` then discretises.

In the plane, grad gives a vector and div takes one. A vector may be added to another, and multiplied or
divided by a number. The product of two vectors is their dot product, as is a vector's square, and `abs` is
its length. A *number* here is any scalar, which may differ from place to place.

In the result, a derivative along one axis is a call of grad, div or laplace with a second argument: 0.0 for
x, and 1.0 for y. This module is apart from `stencil.py` so that a formula can be checked without importing
sympy.
"""

from herbivory.errors import InputError
from herbivory.model.formula import Call, Node

_X = 0.0
_Y = 1.0
_MIXES_VECTOR_AND_NUMBER = (
    "in the plane, grad gives a vector and div takes one, and this formula mixes a vector with a number. "
    "Write movement as in div(D*grad(u) - u*grad(v)), and the dot product as grad(u)*grad(v)."
)


def along_axes(formula: Node) -> Node:
    """Return the formula with every derivative taken along one axis.

    Raises:
        InputError: If the formula does not give a number at each place.
    """
    components = _expand_components(formula)
    if len(components) > 1:
        raise InputError(_MIXES_VECTOR_AND_NUMBER)
    return components[0]


def _expand_components(node: Node) -> list[Node]:
    """Return one formula if the node is a number, and those of its x and y components if it is a vector."""
    if not isinstance(node, Call):
        return [node]
    name = node.name
    arguments = [_expand_components(argument) for argument in node.args]
    match name, arguments:
        case "div", [[number], [axis]]:  # `drift.py` has chosen the axis already.
            return [Call("div", (number, axis))]
        case "grad", [[number]]:
            return [Call("grad", (number, _X)), Call("grad", (number, _Y))]
        case "laplace", [[number]]:
            return [Call("+", (Call("laplace", (number, _X)), Call("laplace", (number, _Y))))]
        case "div", [[x, y]]:
            return [Call("+", (Call("div", (x, _X)), Call("div", (y, _Y))))]
        case "*", [[_, _] as first, [_, _] as second]:
            return [_dot_product(first, second)]
        case "^", [[_, _] as vector, [2.0]]:
            return [_dot_product(vector, vector)]
        case "abs", [[_, _] as vector]:
            return [Call("sqrt", (_dot_product(vector, vector),))]
        case "*" | "/", [[x, y], [number]]:
            return [Call(name, (x, number)), Call(name, (y, number))]
        case "*", [[number], [x, y]]:
            return [Call("*", (number, x)), Call("*", (number, y))]

    all_vectors = all(len(argument) == 2 for argument in arguments)
    all_numbers = all(len(argument) == 1 for argument in arguments)
    if all_vectors and name in ("+", "-", "negative"):
        return [Call(name, components) for components in zip(*arguments, strict=True)]
    if all_numbers and name != "div":
        return [Call(name, tuple(argument[0] for argument in arguments))]
    raise InputError(_MIXES_VECTOR_AND_NUMBER)


def _dot_product(first: list[Node], second: list[Node]) -> Node:
    return Call("+", (Call("*", (first[0], second[0])), Call("*", (first[1], second[1]))))
