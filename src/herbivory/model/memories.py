"""`average` and `gamma_delay`: weighted means of the past, which are also called distributed delays.

Each becomes hidden variables with ordinary equations, so the solvers need to know only of single delays.

The mean M of a formula f over the window from t - oldest to t - newest changes by what enters and what
leaves:

    dM/dt = (f(t - newest) - f(t - oldest)) / (oldest - newest)

This *running sum* loses its accuracy in a deep trough, so `problem/window_totals.py` has a second form.

A mean that is weighted by a gamma density of the whole-number shape n is exactly the last of a chain of n
stages. This is the linear chain trick (MacDonald 1978, "Time Lags in Biological Models"):

    dM_1/dt = rate (f - M_1),    dM_k/dt = rate (M_(k-1) - M_k),    with rate = n / mean delay

`expansion.py` collects the memories of a model here. The analyses of stability need another form of the
windows, which `with_gauss_rules` gives.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from herbivory import limits
from herbivory.errors import InputError
from herbivory.model.formula import Call, Node, Past, add_up, evaluate, names, substituted
from herbivory.model.names import our_name

# For stability, a window becomes a Gauss-Legendre rule with so many nodes. That is exact to 1e-8 for a
# characteristic root whose oscillation has 8 periods within the window.
WINDOW_NODES = 26
# The window's own variable then relaxes at this rate, in units of 1/width, without acting on anything. The
# root that it adds lies so far to the left that it is not the rightmost, which decides stability.
_RELAXATION_RATE = 1e4


@dataclass(frozen=True)
class Window:
    """The mean of a formula from the time t - oldest to the time t - newest."""

    formula: Node
    oldest: Node
    newest: Node

    @property
    def width(self) -> Node:
        return Call("-", (self.oldest, self.newest))

    def entering(self, variables: Collection[str]) -> Node:
        """Return the formula at the later end of the window. `variables` are the names that have a past."""
        return _delayed(self.formula, self.newest, variables)


@dataclass(frozen=True)
class Total:
    """All that has entered a window of this width. Some solvers put it in the place of the window's mean."""

    width: Node


@dataclass(frozen=True)
class Stage:
    """One stage of a chain: the formula's past, weighted by a gamma density of this shape and rate."""

    formula: Node
    shape: int
    rate: Node


Memory: TypeAlias = Window | Total | Stage


@dataclass
class Memories:
    """Collects the hidden variables while formulas are written out. Equal memories share a variable.

    Attributes:
        variables: The user's variables.
        taken: The names that a hidden variable must not have.
        values: The values of the parameters.
        found: What each hidden variable stands for.
        rates: The time derivative of each hidden variable.
        shapes: The parameters on which the number of stages depends.
    """

    variables: Collection[str]
    taken: Collection[str]
    values: Mapping[str, float]
    found: dict[str, Memory] = field(default_factory=dict)
    rates: dict[str, Node] = field(default_factory=dict)
    shapes: set[str] = field(default_factory=set)

    def add_window(self, formula: Node, oldest: Node, newest: Node) -> str:
        """Return the variable that holds the mean of a formula between two constant delays."""
        window = Window(formula, oldest, newest)
        name = self._variable_for(window)
        entering = window.entering(self.variables)
        leaving = _delayed(formula, oldest, self.variables)
        self.rates[name] = Call("/", (Call("-", (entering, leaving)), window.width))
        return name

    def add_chain(self, formula: Node, mean: Node, shape: Node) -> Node:
        """Return the variable for a formula's past, weighted by a gamma density of this mean and shape."""
        self.shapes |= names(shape)
        count = float(evaluate(shape, self.values))
        if count != round(count) or not 1 <= count <= limits.VARIABLES:
            raise InputError(
                f"the shape of gamma_delay is {count:g}. Give a whole number from 1 to {limits.VARIABLES}."
            )
        rate = Call("/", (count, mean))
        previous = formula
        for stage in range(1, int(count) + 1):
            name = self._variable_for(Stage(formula, stage, rate))
            self.rates[name] = _relaxation(name, target=previous, rate=rate)
            previous = name
        return previous

    def _variable_for(self, memory: Window | Stage) -> str:
        for name, known in self.found.items():
            if known == memory:
                return name
        name = our_name(f"memory_{len(self.found) + 1}", self.taken)
        self.found[name] = memory
        return name


def with_gauss_rules(equations: Mapping[str, Node], memories: Mapping[str, Memory]) -> dict[str, Node]:
    """Return the equations with a weighted sum of single delays in the place of each window's variable.

    A window's own equation is of no use for stability: it would add a root at zero, and make every value of
    its variable an equilibrium. The variable is kept, so that states have the same length, but it merely
    relaxes to the window's formula.
    """
    sums = {}
    relaxations = {}
    for name, memory in memories.items():
        if isinstance(memory, Window):
            sums[name] = _gauss_rule(memory, variables=equations)
            rate = Call("/", (_RELAXATION_RATE, memory.width))
            relaxations[name] = _relaxation(name, target=memory.formula, rate=rate)
    return {name: substituted(equation, sums) for name, equation in equations.items()} | relaxations


def _gauss_rule(window: Window, variables: Collection[str]) -> Node:
    terms = []
    nodes, weights = np.polynomial.legendre.leggauss(WINDOW_NODES)
    for node, weight in zip(nodes, weights, strict=True):
        # The rule is for the interval from -1 to 1, so its weights add up to 2.
        fraction = float(1 + node) / 2
        delay = Call("+", (window.newest, Call("*", (fraction, window.width))))
        terms.append(Call("*", (float(weight) / 2, _delayed(window.formula, delay, variables))))
    return add_up(terms)


def _relaxation(variable: str, target: Node, rate: Node) -> Node:
    """Return the formula rate*(target - variable)."""
    return Call("*", (rate, Call("-", (target, variable))))


def _delayed(node: Node, delay: Node, variables: Collection[str]) -> Node:
    """Return a formula that is already written out, taken at a constant delay before the present."""
    if delay == 0.0:
        return node
    if isinstance(node, Call):
        return Call(node.name, tuple(_delayed(arg, delay, variables) for arg in node.args))
    if isinstance(node, Past):
        return Past(node.variable, Call("+", (delay, node.delay)))
    if isinstance(node, str) and node in variables:
        return Past(node, delay)
    if node == "t":
        return Call("-", ("t", delay))
    return node
