"""`average` and `gamma_delay`: weighted means of the past. Each becomes variables that the user never sees.

A gamma density of whole-number shape is exactly a chain of that many stages. The mean over a window changes by
what enters it and what leaves.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from herbivory import limits
from herbivory.errors import InputError
from herbivory.model.formula import Call, Node, Past, evaluate, names, substituted

AVERAGE, GAMMA = "mean over", "gamma weighted"  # as calls; no declared name has a space

# For stability, a window is a Gauss rule. It is exact to 1e-8 for roots that turn 8 times within the window.
WINDOW_NODES = 26
_FOLLOWING = (
    1e4  # per window: the rate at which its variable then follows the rule, without acting on anything
)


@dataclass(frozen=True)
class Window:
    formula: Node
    oldest: Node  # delays
    newest: Node

    @property
    def width(self) -> Node:
        return Call("-", (self.oldest, self.newest))


@dataclass(frozen=True)
class Stage:
    """The formula's past, weighted by a gamma density of this shape and rate."""

    formula: Node
    shape: int
    rate: Node


@dataclass
class Memories:
    """Collects them while equations are written out."""

    variables: Collection[str]
    taken: Collection[str]
    values: Mapping[str, float]  # of the parameters
    found: dict[str, Window | Stage] = field(default_factory=dict)
    rates: dict[str, Node] = field(default_factory=dict)
    shapes: set[str] = field(default_factory=set)  # the parameters on which the number of stages depends

    def window(self, formula: Node, oldest: Node, newest: Node) -> str:
        memory = Window(formula, oldest, newest)
        entering, leaving = (delayed(formula, lag, self.variables) for lag in (newest, oldest))
        return self._name(memory, lambda _: Call("/", (Call("-", (entering, leaving)), memory.width)))

    def chain(self, formula: Node, mean: Node, shape: Node) -> Node:
        self.shapes |= names(shape)
        count = float(evaluate(shape, self.values))
        if count != round(count) or not 1 <= count <= limits.VARIABLES:
            raise InputError(
                f"the shape of gamma_delay is {count:g}. Give a whole number from 1 to {limits.VARIABLES}."
            )
        rate, last = Call("/", (count, mean)), formula
        for stage in range(1, int(count) + 1):
            last = self._name(Stage(formula, stage, rate), functools.partial(_following, last, rate))
        return last

    def _name(self, memory: Window | Stage, rate: Callable[[str], Node]) -> str:
        for name, known in self.found.items():
            if known == memory:
                return name
        name = f"memory_{len(self.found) + 1}"
        while name in self.taken:
            name += "_"
        self.found[name], self.rates[name] = memory, rate(name)
        return name


def _following(source: Node, rate: Node, own: str) -> Node:
    return Call("*", (rate, Call("-", (source, own))))


def delayed(node: Node, lag: Node, variables: Collection[str]) -> Node:
    """The formula at a constant lag before now."""
    if lag == 0.0:
        return node
    if isinstance(node, Call):
        return Call(node.name, tuple(delayed(arg, lag, variables) for arg in node.args))
    if isinstance(node, Past):
        return Past(node.variable, Call("+", (lag, node.delay)))
    if isinstance(node, str) and node in variables:
        return Past(node, lag)
    return Call("-", ("t", lag)) if node == "t" else node


def with_gauss_rules(
    equations: Mapping[str, Node], memories: Mapping[str, Window | Stage]
) -> dict[str, Node]:
    """A window's own equation would add a root at zero, and make every state an equilibrium."""
    places, weights = np.polynomial.legendre.leggauss(WINDOW_NODES)
    rules, own = {}, {}
    for name, memory in memories.items():
        if isinstance(memory, Window):
            lags = [
                Call("+", (memory.newest, Call("*", (float(1 + place) / 2, memory.width))))
                for place in places
            ]
            terms: list[Node] = [
                Call("*", (float(weight) / 2, delayed(memory.formula, lag, equations)))
                for weight, lag in zip(weights, lags, strict=True)
            ]
            rules[name] = functools.reduce(lambda total, term: Call("+", (total, term)), terms)
            own[name] = Call("*", (Call("/", (_FOLLOWING, memory.width)), Call("-", (memory.formula, name))))
    return {name: substituted(rate, rules) for name, rate in equations.items()} | own
