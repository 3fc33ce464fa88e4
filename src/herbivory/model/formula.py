"""Formulas as trees, and their values. Nothing here evaluates text as Python."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np


@dataclass(frozen=True)
class Call:
    """An operator or a function applied to its arguments."""

    name: str
    args: tuple["Node", ...]


@dataclass(frozen=True)
class Past:
    """A variable at time t - delay."""

    variable: str
    delay: "Node"


Node: TypeAlias = float | str | Call | Past

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "heaviside": lambda value: np.heaviside(value, 1.0),
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
}
BINARY_FUNCTIONS = ("min", "max", "mod")
MOVEMENT = {"grad": 1, "div": 1, "laplace": 2}  # the order of each derivative


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """The value of a formula without delays or movement, for numbers or arrays. It may be inf or NaN."""
    if isinstance(node, Call):
        function = OPERATORS.get(node.name) or FUNCTIONS[node.name]
        args = [evaluate(arg, values) for arg in node.args]
        with np.errstate(all="ignore"):
            return function(*args)
    return values[node] if isinstance(node, str) else node


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, left to right, without looking inside a delay."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        if isinstance(node, Call):
            stack.extend(reversed(node.args))


def names(node: Node) -> set[str]:
    return {part for part in walk(node) if isinstance(part, str)}


def movement_order(node: Node) -> int:
    if not isinstance(node, Call):
        return 0
    return MOVEMENT.get(node.name, 0) + max(map(movement_order, node.args))


def depth(node: Node) -> int:
    level, count = [node], 0
    while level:
        level, count = [arg for part in level if isinstance(part, Call) for arg in part.args], count + 1
    return count
