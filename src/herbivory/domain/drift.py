"""Keep a drift from leaking through zero-flux ends, however it is written.

The stencil blocks the flux F of a term div(F) at a sealed wall. But a drift is often written with grad, as in

    u' = D laplace(u) - v grad(u),

where the condition of no flux is D grad(u) - v u = 0. This module finds the flux of each such term, and adds
div(F) - grad(F) to the rate. That is zero in all cells but those at a sealed wall, where it puts back what
would have crossed. A term c*grad(g) in the equation of u is read as follows.

    The term                                         Its F                          Is that certain?
    g holds u, and c is the same everywhere          c g                            yes
    g is u, and c is a function of u                 the integral of c from 0 to u  if c is a polynomial
    g holds u, and c varies in some other way        c g                            no
    the same, with a denominator that holds x        none, as in grad(u)/x          no
    g is another variable, and c holds u             none: it is a local rate       yes
    g is another variable, and c does not hold u     none                           no, if g may carry u
    a product of gradients, such as grad(u)^2        none: it vanishes at a mirror  yes
    any other function of a gradient                 none                           no

Another variable g *may carry* u if grad(g) could stand for a flux of u; `_possible_carriers` decides that.

A factor that the drift shares with the diffusion, as in (laplace(u) - v grad(u))/A, is no part of c. The
uncertain terms are no divergences, so the equation alone does not say what flows. For instance, the term
grad(u)/x may be a current, or a part of the Laplacian on a disc. They earn a warning.

Source: Cantrell and Cosner (2003), Spatial Ecology via Reaction-Diffusion Equations, for the condition.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.domain.grid import Ends, Grid
from herbivory.domain.terms import Term, axis_of, degree, is_derivative, mentions, multiply, split_into_terms
from herbivory.domain.vectors import along_axes
from herbivory.model.formula import (
    POSITIONS,
    Call,
    Node,
    add_up,
    evaluate,
    movement_order,
    moves,
    names,
    substituted,
    walk,
)
from herbivory.model.model import Model

# A coefficient that is no polynomial is integrated by the Gauss rule with this many nodes.
_MOST_GAUSS_NODES = 8
# A coefficient vanishes on a wall if it is below this fraction of its largest value in the cells.
_ROUNDING = 1e-12
# The drifts of this many equations are cached, since each point of a sweep asks for them.
_REMEMBERED_EQUATIONS = 256

_TAKEN_AS_CURRENT = "It was taken as a current that carries {0}, and stopped there"
_LEFT_OPEN = "It was not stopped there"


@dataclass(frozen=True)
class Drift:
    """A term whose flux the stencil would not block by itself.

    Attributes:
        axis: The axis along which it acts: 0 for x, and 1 for y.
        weight: The factor by which the divergence of `flux` enters the rate.
        flux: The formula F that is to be blocked at a sealed wall. It is 0 if nothing is.
        doubt: If the flux is uncertain, a sentence on what was assumed, with {0} for the variable.
        factors: For an uncertain flux, the factors of the term. If one is zero on a wall, nothing crosses.
    """

    axis: int
    weight: Node = 1.0
    flux: Node = 0.0
    doubt: str = ""
    factors: Term = ()


def sealed_rates(model: Model, ends: tuple[Ends, ...]) -> list[Node]:
    """Return the rate of each variable, with the terms that stop its drifts at the zero-flux ends.

    Args:
        model: The model.
        ends: The conditions of each axis. There are none if the run is well mixed.
    """
    rates = []
    for variable, rate in model.equations.items():
        terms = [rate]
        for drift in _drifts_at_sealed_ends(model, variable, ends):
            if drift.flux != 0.0:
                arguments = (drift.flux, float(drift.axis)) if len(ends) > 1 else (drift.flux,)
                through_walls = Call("-", (Call("div", arguments), Call("grad", arguments)))
                terms.append(Call("*", (drift.weight, through_walls)))
        rates.append(add_up(terms))
    return rates


def drift_warning(model: Model, grid: Grid, values: Mapping[str, Any]) -> str:
    """Return a warning if it is uncertain what a zero-flux end means for some equation, or else "".

    Args:
        model: The model.
        grid: The domain.
        values: A number for each parameter.
    """
    for variable in model.equations:
        for drift in _drifts_at_sealed_ends(model, variable, grid.ends):
            is_idle = any(_vanishes_on_walls(factor, grid, drift.axis, values) for factor in drift.factors)
            if drift.doubt and not is_idle:
                return (
                    f"The equation of {variable} has a first derivative that is no divergence, so its flux "
                    f"at a zero-flux end is uncertain. {drift.doubt.format(variable)}. Write all that flows "
                    "inside div(...), or set space.boundary to zero-gradient."
                )
    return ""


def _drifts_at_sealed_ends(model: Model, variable: str, ends: tuple[Ends, ...]) -> list[Drift]:
    if not any("zero-flux" in pair for pair in ends):
        return []
    return [drift for drift in find_drifts(model, variable, len(ends)) if "zero-flux" in ends[drift.axis]]


def _vanishes_on_walls(factor: Node, grid: Grid, axis: int, values: Mapping[str, Any]) -> bool:
    """Tell whether a factor is a formula of parameters and positions that is 0 at an axis' sealed ends."""
    is_plain = all(isinstance(part, float | str | Call) for part in walk(factor)) and not moves(factor)
    if not is_plain or not names(factor) <= {*values, *grid.names}:
        return False
    positions = (0.0, grid.axes[axis].length)
    walls = [at for at, end in zip(positions, grid.ends[axis], strict=True) if end == "zero-flux"]
    places = grid.places | {grid.names[axis]: np.array(walls)[:, None]}
    on_walls = np.abs(evaluate(factor, {**values, **places})).max()
    return bool(on_walls <= _ROUNDING * np.abs(grid.evaluate(factor, values)).max())


def find_drifts(model: Model, variable: str, dimensions: int) -> tuple[Drift, ...]:
    """Return the drifts in a variable's equation, other than those that are written as div(...).

    Args:
        model: The model.
        variable: The variable. The hidden one of an `average` or a `gamma_delay` has no drift.
        dimensions: 1 on a line, and 2 in the plane.
    """
    if variable not in model.own_variables:
        return ()
    carriers = _possible_carriers(model, variable)
    return _read_equation(model.equations[variable], variable, model.variables, dimensions, carriers)


def _possible_carriers(model: Model, variable: str) -> tuple[str, ...]:
    """Return the other variables whose gradient, in this one's equation, may stand for a flux of it."""
    others = {name: rate for name, rate in model.equations.items() if name != variable}
    derivatives = {name: list(filter(is_derivative, walk(rate))) for name, rate in model.equations.items()}
    for name in others:
        for call in derivatives[name]:
            if call.name == "div" and movement_order(call) == 1 and mentions(call, [variable]):
                return ()  # The variable is itself a flux or a velocity, which a gradient may drive.
    if any(mentions(call, [variable]) for call in derivatives[variable]):
        return tuple(others)
    # A variable that does not move may merely sense the gradient of one that neither drifts nor follows it.
    return tuple(
        name
        for name, rate in others.items()
        if mentions(rate, [variable]) or any(call.name != "laplace" for call in derivatives[name])
    )


@functools.lru_cache(maxsize=_REMEMBERED_EQUATIONS)
def _read_equation(
    rate: Node, variable: str, variables: tuple[str, ...], dimensions: int, carriers: tuple[str, ...]
) -> tuple[Drift, ...]:
    terms = split_into_terms(along_axes(rate) if dimensions > 1 else rate)
    equation = _Equation(variable, variables, terms, carriers)
    return tuple(drift for term in terms for drift in equation.drifts_in(term))


@dataclass(frozen=True)
class _Equation:
    """The equation of one variable, in which to look for drifts.

    Attributes:
        variable: The variable whose rate it gives.
        variables: All variables of the model.
        terms: The terms of the rate.
        carriers: The other variables whose gradient may stand for a flux of this one.
    """

    variable: str
    variables: tuple[str, ...]
    terms: list[Term]
    carriers: tuple[str, ...]

    def drifts_in(self, term: Term) -> Iterator[Drift]:
        """Yield what has to be blocked for one term, by the table at the top of this file."""
        if any(self._is_zero(factor) for factor in term):
            return
        derivatives = [factor for factor in term if self._differentiates_state(factor)]
        if not derivatives:
            derivatives = [factor for factor in term if is_derivative(factor) and factor.name != "grad"]
        if not all(map(is_derivative, derivatives)):
            if max(map(movement_order, derivatives)) == 1:
                axes = {axis_of(part) for part in walk(multiply(derivatives)) if is_derivative(part)}
                yield from (Drift(axis, doubt=_LEFT_OPEN, factors=term) for axis in sorted(axes))
            return
        if len(derivatives) != 1:
            return

        (derivative,) = derivatives
        assert isinstance(derivative, Call)
        coefficient = tuple(factor for factor in term if factor != derivative)
        argument, axis = _first_derivative_of(derivative), axis_of(derivative)
        if self._differentiates_state(argument):
            # The gradient of a diffusive flux is its divergence.
            if derivative.name == "grad" and mentions(argument, [self.variable, *self.carriers]):
                yield Drift(axis, weight=multiply(coefficient), flux=argument)
        elif derivative.name == "grad":
            yield from self._read_gradient(coefficient, argument, axis)
        elif self._is_part_of_product_rule(coefficient, argument):
            # The stencil blocks the argument as if it were the flux, so that is undone.
            yield Drift(axis, weight=multiply([-1.0, *coefficient]), flux=argument)
            yield from self._read_gradient(coefficient, argument, axis)

    def _is_part_of_product_rule(self, coefficient: Term, argument: Node) -> bool:
        """Tell whether the argument of a div is only a part of the flux, as in u*div(v) or in u*div(u)."""
        if argument == self.variable:
            return mentions(multiply(coefficient), [self.variable])
        return self.variable in coefficient and not mentions(argument, [self.variable])

    def _read_gradient(self, coefficient: Term, argument: Node, axis: int) -> Iterator[Drift]:
        """Yield the drift of the term coefficient*grad(argument), if it has one."""
        if not mentions(argument, [self.variable]):
            if mentions(argument, self.carriers) and not mentions(multiply(coefficient), [self.variable]):
                yield Drift(axis, doubt=_LEFT_OPEN, factors=coefficient)
            return

        of_diffusion = self._varying_factors_of_diffusion(axis)
        differentiated = [factor.args[0] for factor in coefficient if is_derivative(factor)]
        if of_diffusion and any(self._varying_factors(each, axis) == of_diffusion for each in differentiated):
            return  # With D*laplace(u), the term grad(D)*grad(u) makes up div(D*grad(u)).

        weight = multiply([factor for factor in coefficient if factor in of_diffusion])
        speed = multiply([factor for factor in coefficient if factor not in of_diffusion])
        flux, is_divergence = self._flux(speed, argument, axis)
        doubt = ""
        if not is_divergence or not of_diffusion <= set(coefficient):
            doubt = _LEFT_OPEN if flux == 0.0 else _TAKEN_AS_CURRENT
        yield Drift(axis, weight, flux, doubt, coefficient)

    def _flux(self, speed: Node, argument: Node, axis: int) -> tuple[Node, bool]:
        """Return the F of the term speed*grad(argument), and whether the term is a divergence."""
        varying = self._varying_factors(speed, axis)
        if not varying or varying in self._speeds_with_product_rule(axis):
            return multiply([speed, argument]), True

        denominators = [each for each in varying if isinstance(each, Call) and each.name == "/"]
        if mentions(multiply(denominators), [POSITIONS[axis]]):
            return 0.0, False  # It may well be infinite on the wall.
        with_variable = [factor for factor in varying if mentions(factor, [self.variable])]
        if argument != self.variable and with_variable:
            return 0.0, False
        is_local = self.variable in names(speed) and not any(map(moves, with_variable))
        if not is_local:
            return multiply([speed, argument]), False

        order = degree(speed, self.variable)
        others = [POSITIONS[axis], *(name for name in self.variables if name != self.variable)]
        is_divergence = order < 2 * _MOST_GAUSS_NODES and not mentions(multiply(varying), others)
        return _integrate_from_zero(speed, self.variable, order), is_divergence

    def _speeds_with_product_rule(self, axis: int) -> list[set[Node]]:
        """Return the varying factors of each v in a term u*grad(v), which v*grad(u) completes to div(v*u)."""
        speeds = []
        for term in self.terms:
            for factor in term:
                if self.variable in term and is_derivative(factor) and not mentions(factor, [self.variable]):
                    speeds.append(self._varying_factors(_first_derivative_of(factor), axis))
        return speeds

    def _varying_factors_of_diffusion(self, axis: int) -> set[Node]:
        """Return the factors that vary along an axis, and multiply a higher derivative of the variable."""
        found = set()
        for term in self.terms:
            higher = [factor for factor in term if movement_order(factor) > 1]
            if mentions(multiply(higher), [self.variable]):
                found |= self._varying_factors(multiply([each for each in term if each not in higher]), axis)
        return found

    def _varying_factors(self, product: Node, axis: int) -> set[Node]:
        """Return the factors of a formula that may differ from place to place along an axis."""
        factors = {factor for term in split_into_terms(product) for factor in term if factor != 1.0}
        return {
            factor
            for factor in factors
            if mentions(factor, self.variables) or degree(factor, POSITIONS[axis]) > 0
        }

    def _differentiates_state(self, node: Node) -> bool:
        return any(is_derivative(part) and mentions(part, self.variables) for part in walk(node))

    def _is_zero(self, factor: Node) -> bool:
        """Tell whether this is the derivative of something that is constant along its axis."""
        if not is_derivative(factor) or mentions(factor, self.variables):
            return False
        return degree(factor, POSITIONS[axis_of(factor)]) < 0


def _first_derivative_of(derivative: Call) -> Node:
    """Return the formula whose first derivative this is. For laplace(u), that is grad(u)."""
    if derivative.name == "laplace":
        return Call("grad", derivative.args)
    return derivative.args[0]


def _integrate_from_zero(formula: Node, variable: str, order: float) -> Node:
    """Integrate a formula of this degree over a variable by the Gauss rule, from 0 to its value."""
    count = math.ceil(min((order + 1) / 2, _MOST_GAUSS_NODES))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    samples = []
    for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True):
        at_node = substituted(formula, {variable: Call("*", ((1 + node) / 2, variable))})
        samples.append(Call("*", (weight / 2, at_node)))
    return Call("*", (variable, add_up(samples)))
