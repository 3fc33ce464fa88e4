"""Split a rate into the terms that hold a space derivative, and tell how their factors vary.

`drift.py` reads a drift from these terms, so that it finds the same one in -v*grad(u) and in
(laplace(u) - grad(u)*v)/2. A *term* here is a tuple of factors. In the plane, a formula must have gone
through `vectors.along_axes` first.
"""

import math
from collections.abc import Collection
from typing import TypeAlias, TypeGuard

from herbivory.model.formula import CHOICE, MOVEMENT, POSITIONS, Call, Node, Past, movement_order, walk

Term: TypeAlias = tuple[Node, ...]

# Powers of a derivative up to this one are written out as products.
_HIGHEST_POWER = 4


def split_into_terms(node: Node) -> list[Term]:
    """Return terms that add up to a formula. Only sums that hold a space derivative are multiplied out.

    A denominator d becomes the factor 1/d, and a choice between two branches becomes a factor of 0 or 1.
    """
    if not isinstance(node, Call):
        return [(node,)]
    match node.name, node.args:
        case "*", (first, second):
            return [left + right for left in split_into_terms(first) for right in split_into_terms(second)]
        case "/", (numerator, denominator):
            return _times(Call("/", (1.0, denominator)), numerator)
        case "negative", (argument,):
            return _times(-1.0, argument)
    if not movement_order(node):
        return [(node,)]

    match node.name, node.args:
        case "+", (first, second):
            return split_into_terms(first) + split_into_terms(second)
        case "-", (first, second):
            return split_into_terms(first) + _times(-1.0, second)
        case "^", (base, float(power)) if power in range(1, _HIGHEST_POWER + 1):
            return split_into_terms(multiply([base] * int(power)))
        case name, (condition, if_true, if_false) if name == CHOICE:
            when_true = _times(Call(CHOICE, (condition, 1.0, 0.0)), if_true)
            return when_true + _times(Call(CHOICE, (condition, 0.0, 1.0)), if_false)
    return [(node,)]


def _times(factor: Node, formula: Node) -> list[Term]:
    return [(factor, *term) for term in split_into_terms(formula)]


def multiply(factors: Collection[Node]) -> Node:
    """Return the product of some formulas. The product of none is 1."""
    product: Node = 1.0
    for factor in factors:
        product = Call("*", (product, factor))
    return product


def is_derivative(node: Node) -> TypeGuard[Call]:
    """Tell whether the node itself is a call of grad, div or laplace."""
    return isinstance(node, Call) and node.name in MOVEMENT


def axis_of(derivative: Call) -> int:
    """Return the axis of a derivative. In the plane, `along_axes` has added it as a second argument."""
    return 1 if derivative.args[1:] == (1.0,) else 0


def mentions(node: Node, names: Collection[str]) -> bool:
    """Tell whether a formula uses any of these names, also as a variable with a delay."""
    return any((part.variable if isinstance(part, Past) else part) in names for part in walk(node))


def degree(node: Node, name: str) -> float:
    """Return the degree of a formula as a polynomial in a variable or a position.

    It is inf if the formula is no polynomial. A derivative along a position lowers the degree in it, so it
    is negative for a formula that is always zero, such as that of x along y.
    """
    if node == name:
        return 1
    if isinstance(node, Past) and node.variable == name:
        return math.inf
    if not isinstance(node, Call):
        return 0
    degrees = [degree(argument, name) for argument in node.args]
    if is_derivative(node) and POSITIONS[axis_of(node)] == name:
        return degrees[0] - MOVEMENT[node.name]
    if max(degrees) <= 0:
        return 0
    match node.name, node.args:
        case "+" | "-" | "negative", _:
            return max(degrees)
        case "*", _:
            return sum(max(each, 0) for each in degrees)
        case "/", _ if degrees[1] <= 0:
            return degrees[0]
        case "^", (_, float(power)) if power > 0 and power.is_integer():
            return degrees[0] * power
    return math.inf
