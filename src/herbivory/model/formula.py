"""Formulas as trees: their nodes, the ways to walk and to rewrite them, and their values.

`parser.py` makes a tree from text, and no text is ever run as Python. A node is one of five things:

    float   a number
    str     a name: a variable, a parameter, t, x or y
    Call    an operator or a function, applied to other nodes
    Past    a variable at an earlier time
    Table   values over time

So r*N(t - tau) becomes Call("*", ("r", Past("N", "tau"))). `Past` and `Table` appear only once `expansion.py`
has written the formula out. Until then, N(t - tau) is a `Call` with the name "N".

Nodes are frozen and compare by their content, so they can serve as keys.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from herbivory.io.digest import digest
from herbivory.model.functions import find_function

# The space derivatives, each with its order.
MOVEMENT = {"grad": 1, "div": 1, "laplace": 2}
# The names of the coordinates, unless a model declares one of them for a thing of its own.
POSITIONS = ("x", "y")
# A power with a whole exponent up to this size is compiled as a product, which is faster.
LARGEST_PRODUCT = 12

# The names of the calls that are not in the registry of functions, with their arguments. Each name contains
# a space, so that no name of a user's can equal it. HELD_CHOICE, POSITION and ON_ROW appear only where
# `switches.py` has rewritten a formula for a solver that *holds* its switches, which is to keep their values
# fixed during a step.
CHOICE = "if then"  # (condition, value if true, value if false)
HELD_CHOICE = "if held"  # (the condition as a solver holds it during a step, then the arguments of CHOICE)
LOOKUP = "look up"  # (table, time): the table's value
POSITION = "position in"  # (table, time): the place among its rows, from `Table.position`
ON_ROW = "on row"  # (table, the row that a solver holds during a step, time): the table's value
AVERAGE = "mean over"  # (formula, earlier time, later time)
GAMMA = "gamma weighted"  # (formula, mean delay, shape)
CONVOLUTION = "convolve "  # (formula); the name of the dispersal kernel is appended to this name

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONNECTIVES = ("and", "or", "not")


@dataclass(frozen=True)
class Call:
    """An operator or a function applied to its arguments.

    Attributes:
        name: The operator, such as "+" or "negative", the function, or one of the special names above.
        args: The arguments, from left to right.
        written: What the user wrote, if the parser has put something else in its place, as it does with a
            condition and with a function that is defined by a formula. Rewriting a tree drops this.
    """

    name: str
    args: tuple["Node", ...]
    written: "Call | None" = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Past:
    """A variable at the time t - delay."""

    variable: str
    delay: "Node"


@dataclass(frozen=True, repr=False)
class Table:
    """Values over time. In a tree, it is the first argument of the calls that read it.

    Attributes:
        name: What the model calls it.
        times: The time of each row, in rising order. If the table repeats, they span exactly one period.
        values: The value of each row.
        steps: Whether each value holds until the next row. Otherwise straight lines join the values.
        repeat: The period after which it starts again, or 0 if it does not.
    """

    name: str
    times: tuple[float, ...] = field(hash=False)
    values: tuple[float, ...] = field(hash=False)
    steps: bool
    repeat: float

    @cached_property
    def key(self) -> str:
        """The name of the table in generated code. It changes whenever the content does."""
        return f"TABLE_{digest([self.times, self.values, self.steps, self.repeat])}"

    def __repr__(self) -> str:
        return self.key

    @property
    def jumps(self) -> bool:
        """Whether the value jumps anywhere: at each row, or from the end of one period to the next."""
        return self.steps or bool(self.repeat and self.values[0] != self.values[-1])

    def position(self, time: Any) -> Any:
        """Return the row's number, counted through all periods, plus the fraction of the way to the next."""
        periods = 0
        if self.repeat:
            periods = np.floor((time - self.times[0]) / self.repeat)
        within_period = np.interp(time - periods * self.repeat, self.times, range(len(self.times)))
        return periods * (len(self.times) - 1) + within_period

    def at(self, time: Any) -> Any:
        """Return the value at a time or an array of times. It is NaN outside the rows."""
        if self.repeat:
            time = self.times[0] + np.mod(time - self.times[0], self.repeat)
        value = np.interp(time, self.times, self.values, left=np.nan, right=np.nan)
        if self.steps:
            # The interpolated value serves only to carry over its NaN outside the rows.
            row = np.searchsorted(self.times, time, "right") - 1
            value = _undefined_with(np.take(self.values, row), value)
        return _undefined_with(value, time)


Node: TypeAlias = float | str | Call | Past | Table


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """Compute a formula that has no delays, space derivatives or convolutions.

    Args:
        node: The formula.
        values: A number or an array for each name in it. Arrays are broadcast against each other.

    Returns:
        A number or an array. It may hold inf or NaN, of which numpy does not warn.
    """
    if isinstance(node, str):
        return values[node]
    if not isinstance(node, Call):
        return node
    operation = _numpy_operation(node.name)
    args = [evaluate(arg, values) for arg in node.args]
    with np.errstate(all="ignore"):
        return operation(*args)


def _numpy_operation(name: str) -> Callable[..., Any]:
    function = find_function(name)
    if function is not None and function.evaluate is not None:
        return function.evaluate
    return _SPECIAL_OPERATIONS[name]


def _undefined_with(value: Any, other: Any) -> Any:
    """Return the value, but NaN wherever the other number is not finite."""
    return value + 0 * other


def _choose(condition: Any, first: Any, second: Any) -> Any:
    return _undefined_with(np.where(condition, first, second), condition)


# Outside a solver nothing is held, so the held condition and the held row are ignored.
_SPECIAL_OPERATIONS: dict[str, Callable[..., Any]] = {
    CHOICE: _choose,
    HELD_CHOICE: lambda _held, condition, first, second: _choose(condition, first, second),
    LOOKUP: Table.at,
    POSITION: Table.position,
    ON_ROW: lambda table, _row, time: table.at(time),
}


def walk(node: Node) -> Iterator[Node]:
    """Yield the node and all nodes below it, from left to right, without looking inside a `Past`."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        yield part
        if isinstance(part, Call):
            waiting.extend(reversed(part.args))


def walk_with_delays(node: Node) -> Iterator[Node]:
    """Yield what `walk` does, and before each `Past` the nodes of its delay."""
    for part in walk(node):
        if isinstance(part, Past):
            yield from walk_with_delays(part.delay)
        yield part


def names(node: Node) -> set[str]:
    """Return the names in a formula, except for those that stand only in a `Past`."""
    return {part for part in walk(node) if isinstance(part, str)}


def depth(node: Node) -> int:
    """Return the number of levels of a tree. This does not recurse, so it is safe for a tree of any depth."""
    count = 0
    level = [node]
    while level:
        count += 1
        level = [arg for part in level if isinstance(part, Call) for arg in part.args]
    return count


def substituted(node: Node, formulas: Mapping[str, Node]) -> Node:
    """Return the formula with other formulas in the place of some names, also inside its delays."""
    if isinstance(node, Call):
        return Call(node.name, tuple(substituted(arg, formulas) for arg in node.args))
    if isinstance(node, Past):
        return Past(node.variable, substituted(node.delay, formulas))
    if isinstance(node, str):
        return formulas.get(node, node)
    return node


def at_rest(node: Node) -> Node:
    """Return the formula for a constant state, at which each delayed variable equals the present one."""
    if isinstance(node, Call):
        return Call(node.name, tuple(map(at_rest, node.args)))
    if isinstance(node, Past):
        return node.variable
    return node


def add_up(terms: Iterable[Node]) -> Node:
    """Return the sum of some formulas, added from left to right. The sum of none is 0."""
    remaining = iter(terms)
    total = next(remaining, 0.0)
    for term in remaining:
        total = Call("+", (total, term))
    return total


def is_condition(node: Node) -> bool:
    """Return whether a formula was written as a comparison, or with and, or or not."""
    if not isinstance(node, Call) or node.written is None:
        return False
    return node.written.name in COMPARISONS + CONNECTIVES


def compared_for_equality(node: Node) -> Node | None:
    """Return a - b if the node is what the parser makes of a != b, which is also a part of a == b."""
    match node:
        case Call("^", (Call("sign", (difference,)), 2.0)):
            return difference
    return None


def movement_order(node: Node) -> int:
    """Return the highest order of a space derivative in a formula, or 0 if it has none."""
    if not isinstance(node, Call):
        return 0
    return MOVEMENT.get(node.name, 0) + max(map(movement_order, node.args))


def kernel_of(node: Node) -> str:
    """Return the name of the dispersal kernel if the node is a convolution, and otherwise an empty string."""
    if isinstance(node, Call) and node.name.startswith(CONVOLUTION):
        return node.name.removeprefix(CONVOLUTION)
    return ""


def is_spatial_operator(node: Node) -> bool:
    """Return whether the node itself is a space derivative or a convolution."""
    return isinstance(node, Call) and (node.name in MOVEMENT or node.name.startswith(CONVOLUTION))


def convolves(node: Node) -> bool:
    """Return whether a formula holds a convolution anywhere."""
    return any(map(kernel_of, walk(node)))


def moves(node: Node) -> bool:
    """Return whether a formula uses values at other places, through a space derivative or a convolution."""
    return any(map(is_spatial_operator, walk(node)))


def is_small_whole(exponent: Any) -> Any:
    """Return whether a power with this exponent is compiled as a product. It may be an array of exponents."""
    return (np.abs(exponent) <= LARGEST_PRODUCT) & (exponent == np.round(exponent))
