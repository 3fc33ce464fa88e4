"""Formulas as trees, and their values. Nothing here evaluates text as Python."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from herbivory.io.digest import digest


@dataclass(frozen=True)
class Call:
    """An operator or a function applied to its arguments."""

    name: str
    args: tuple["Node", ...]
    written: "Call | None" = field(default=None, compare=False, repr=False)  # if it stands for a condition


@dataclass(frozen=True)
class Past:
    """A variable at time t - delay."""

    variable: str
    delay: "Node"


@dataclass(frozen=True, repr=False)
class Table:
    """Values over time. It is the first argument of the calls that read it."""

    name: str
    times: tuple[float, ...] = field(hash=False)
    values: tuple[float, ...] = field(hash=False)
    steps: bool  # each value holds until the next; otherwise they are joined by lines
    repeat: float  # the period, or 0

    @cached_property
    def key(self) -> str:
        return f"TABLE_{digest([self.times, self.values, self.steps, self.repeat])}"

    def __repr__(self) -> str:
        return self.key

    @property
    def jumps(self) -> bool:
        return self.steps or bool(self.repeat and self.values[0] != self.values[-1])

    def position(self, time: Any) -> Any:
        """The number of the row, counted through all repeats, plus the share of the way to the next."""
        laps = np.floor((time - self.times[0]) / self.repeat) if self.repeat else 0
        inside = np.interp(time - laps * self.repeat, self.times, range(len(self.times)))
        return laps * (len(self.times) - 1) + inside

    def at(self, time: Any) -> Any:
        """It is NaN outside the rows."""
        time = self.times[0] + np.mod(time - self.times[0], self.repeat) if self.repeat else time
        line = np.interp(time, self.times, self.values, np.nan, np.nan)
        value = (
            np.take(self.values, np.searchsorted(self.times, time, "right") - 1) + 0 * line
            if self.steps
            else line
        )
        return value + 0 * time


Node: TypeAlias = float | str | Call | Past | Table

# Calls whose names no user can write.
CHOICE = "if then"  # of a condition and two branches
HELD_CHOICE = "if held"  # the same, after the condition as the solver holds it during a step
LOOKUP, POSITION, ON_ROW = "look up", "position in", "on row"  # of a table, perhaps a row, and a time
CONVOLUTION = "convolve "  # followed by the name of a kernel


def _choice(condition: Any, first: Any, second: Any) -> Any:
    return np.where(condition, first, second) + 0 * condition  # undefined where the condition is


OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    CHOICE: _choice,
    HELD_CHOICE: lambda _, condition, first, second: _choice(condition, first, second),
    LOOKUP: Table.at,
    POSITION: Table.position,
    ON_ROW: lambda table, _, time: table.at(time),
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
LARGEST_PRODUCT = 12  # a whole exponent up to this size is written as a product, which is faster
POSITIONS = ("x", "y")  # unless a model declares the name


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


def walk_with_delays(node: Node) -> Iterator[Node]:
    """All parts, where those of a delay come before the delayed variable."""
    for part in walk(node):
        if isinstance(part, Past):
            yield from walk_with_delays(part.delay)
        yield part


def substituted(node: Node, formulas: Mapping[str, Node]) -> Node:
    if isinstance(node, Call):
        return Call(node.name, tuple(substituted(arg, formulas) for arg in node.args))
    if isinstance(node, Past):
        return Past(node.variable, substituted(node.delay, formulas))
    return formulas.get(node, node) if isinstance(node, str) else node


def at_rest(node: Node) -> Node:
    """At a constant state, a delayed variable is the present one."""
    if isinstance(node, Call):
        return Call(node.name, tuple(map(at_rest, node.args)))
    return node.variable if isinstance(node, Past) else node


def names(node: Node) -> set[str]:
    return {part for part in walk(node) if isinstance(part, str)}


def movement_order(node: Node) -> int:
    if not isinstance(node, Call):
        return 0
    return MOVEMENT.get(node.name, 0) + max(map(movement_order, node.args))


def kernel_of(node: Node) -> str:
    """The name of its kernel if it is a convolution, and otherwise empty."""
    name = node.name if isinstance(node, Call) else ""
    return name.removeprefix(CONVOLUTION) if name.startswith(CONVOLUTION) else ""


def convolves(node: Node) -> bool:
    return any(map(kernel_of, walk(node)))


def moves(node: Node) -> bool:
    """Whether it uses other places: by a space derivative or a convolution."""
    return movement_order(node) > 0 or convolves(node)


def is_small_whole(exponent: Any) -> Any:
    """Whether a power with this exponent is written as a product. It may be an array of exponents."""
    return (np.abs(exponent) <= LARGEST_PRODUCT) & (exponent == np.round(exponent))


def depth(node: Node) -> int:
    level, count = [node], 0
    while level:
        level, count = [arg for part in level if isinstance(part, Call) for arg in part.args], count + 1
    return count
