"""What is in transit through a delay: the integrals that belong to a conserved total.

A term T of a rate may read the state only at times that lie at least sigma back. Then T(t) = m(t - sigma),
where m is the same term advanced to the present, and

    T(t) = m(t) - d/dt (the integral of m from t - sigma to t).

So if the advanced terms of a rate cancel, its variable plus those integrals is constant. The survival S
through a stage, with S' = S (N(t - 1) - N), is the usual example. The terms of its per-capita rate cancel
when they are advanced, so log S plus the integral of N over the last unit of time is conserved. See Gurney,
Nisbet and Lawton (1983), The systematic formulation of tractable single-species population models
incorporating age structure.

This file splits rates into terms, advances them, and integrates them over the history. `conservation.py`
finds the sums in which they cancel.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.model.formula import MOVEMENT, POSITIONS, Call, Node, Past, evaluate, names, walk
from herbivory.model.kernels import on_uniform_state
from herbivory.model.load import start_names
from herbivory.model.model import Model, Values
from herbivory.model.parser import parse
from herbivory.model.switches import switch_points

# A product of sums is multiplied out only if that gives no more terms than this.
_MOST_TERMS = 500
# A history is integrated by Gauss-Legendre rules on so many equal pieces, which are cut again at its jumps.
_PIECES = 200
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)

# The value of a variable, by its name, at a time or an array of times.
History = Callable[[str, Any], Any]

_parse_once = functools.lru_cache(maxsize=1024)(parse)


def well_mixed(formula: Node) -> Node:
    """Return the formula on a uniform state, where space derivatives are zero."""

    def without_movement(node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        if node.name in MOVEMENT:
            return 0.0
        return Call(node.name, tuple(map(without_movement, node.args)))

    return without_movement(on_uniform_state(formula))


def at_origin(values: Values) -> dict[str, Any]:
    """Return the parameters together with the time and the place at which analyses take the coefficients."""
    return {**dict.fromkeys(("t", *POSITIONS), 0.0), **values}


def find_inputs(formula: Node, variables: Collection[str]) -> list[Past]:
    """Return the distinct values of the state that a formula reads. A present one has the delay 0.0."""
    inputs = []
    for part in walk(formula):
        if isinstance(part, Past):
            inputs.append(part)
        elif isinstance(part, str) and part in variables:
            inputs.append(Past(part, 0.0))
    return list(dict.fromkeys(inputs))


def evaluate_with(formula: Node, inputs: Mapping[Past, Any], values: Values) -> Any:
    """Evaluate a formula, given a number or an array for each of its inputs from `find_inputs`."""

    def fill(node: Node) -> Any:
        if isinstance(node, Call):
            return Call(node.name, tuple(map(fill, node.args)))
        if isinstance(node, str):
            return inputs.get(Past(node, 0.0), node)
        if isinstance(node, Past):
            return inputs[node]
        return node

    return evaluate(fill(formula), at_origin(values))


@dataclass(frozen=True)
class Term:
    """A term of a rate, with the values of the state that it reads."""

    formula: Node
    inputs: tuple[Past, ...]

    def shortest_delay(self, values: Values) -> float:
        """Return sigma, the time by which the term can be advanced."""
        return min((float(evaluate(each.delay, values)) for each in self.inputs), default=0.0)

    def at(self, time: Any, history: History, values: Values) -> Any:
        """Evaluate the term at a time, or at an array of times."""
        inputs = {each: history(each.variable, time - evaluate(each.delay, values)) for each in self.inputs}
        return evaluate_with(self.formula, inputs, values)


@functools.lru_cache(maxsize=1024)
def split_into_terms(rate: Node, variables: tuple[str, ...]) -> tuple[Term, ...]:
    """Return terms that add up to a well-mixed rate. Sums that mix several delays are multiplied out."""

    def split(node: Node) -> list[Node]:
        if len({each.delay for each in find_inputs(node, variables)}) <= 1:
            return [node]
        match node:
            case Call("+", (left, right)):
                return split(left) + split(right)
            case Call("-", (left, right)):
                return split(left) + split(Call("negative", (right,)))
            case Call("negative", (inner,)):
                return [Call("negative", (term,)) for term in split(inner)]
            case Call("/", (numerator, denominator)):
                return [Call("/", (term, denominator)) for term in split(numerator)]
            case Call("*", (left, right)):
                pairs = list(itertools.product(split(left), split(right)))
                if len(pairs) <= _MOST_TERMS:
                    return [Call("*", pair) for pair in pairs]
        return [node]

    return tuple(Term(term, tuple(find_inputs(term, variables))) for term in split(rate))


@dataclass(frozen=True)
class Start:
    """The formulas of a model's state at t = 0 and before, without their noise.

    Attributes:
        initial: The formula of each variable at t = 0, if it needs nothing but the parameters.
        history: Likewise its formula for t < 0, which may also use t.
        values: The values of the other names in those formulas.
    """

    initial: dict[str, Node]
    history: dict[str, Node]
    values: Values

    @classmethod
    def of(cls, model: Model, values: Values) -> "Start":
        known = {**values, "noise": 0.0}  # In a formula of the start, this name stands for a random number.
        allowed = (*start_names(model), "t")

        def parse_usable(texts: Mapping[str, Any]) -> dict[str, Node]:
            formulas = {variable: _parse_once(text, allowed) for variable, text in texts.items()}
            return {variable: tree for variable, tree in formulas.items() if names(tree) <= {*known, "t"}}

        return cls(parse_usable(model.file.initial), parse_usable(model.file.initial | model.history), known)

    def at_zero(self, variable: str) -> float:
        """Return the initial value of a variable, or NaN if it is not known."""
        return float(evaluate(self.initial.get(variable, np.nan), self.values))

    def before(self, variable: str, time: Any) -> Any:
        """Return the value of a variable at times before the start, or NaN if it is not known."""
        return evaluate(self.history.get(variable, np.nan), {**self.values, "t": time})

    def integrate(self, term: Term) -> float:
        """Return what is in transit at t = 0, which is the integral of the term from then until sigma.

        Until sigma, the term reads only times before the start, so the history is all that is needed.
        """
        sigma = term.shortest_delay(self.values)
        changing = [each for each in term.inputs if "t" in names(self.history.get(each.variable, np.nan))]
        if not changing:
            return sigma * float(term.at(0.0, self.before, self.values))

        edges = np.unique([*np.linspace(0, sigma, _PIECES + 1), *self._find_jumps(changing, sigma)])
        half_widths = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + half_widths * (1 + _NODES)
        return float((term.at(times, self.before, self.values) * half_widths * _WEIGHTS).sum())

    def _find_jumps(self, inputs: Iterable[Past], sigma: float) -> list[float]:
        """Return the times from 0 to sigma at which one of the inputs reads a switch of its history."""
        times: list[float] = []
        for each in inputs:
            delay = float(evaluate(each.delay, self.values))
            switches = switch_points(self.history[each.variable], "t", self.values, -delay, sigma - delay)
            times += list(switches + delay)
        return times
