"""Coefficients that jump along x, such as a diffusion rate that differs between two habitats.

Taken at single positions they would misplace the edge by up to half a cell, an error of first order. So each is
averaged over the width of one cell around a position. Diffusion rates act in series, and take the harmonic mean.
"""

import functools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.grid.grid import Grid
from herbivory.model.formula import CHOICE, MOVEMENT, Call, Node, Past, evaluate, movement_order, names, walk
from herbivory.model.switches import STEP_FUNCTIONS, switch_points

MARGIN = 4  # half cells beyond each end that a stencil on a ring may read
_GAUSS_POINTS = np.array([-1, 1]) / np.sqrt(3)
_SAME_PLACE = 1e-9  # of a cell: an edge this close to the end of an interval lies outside it


@dataclass(frozen=True)
class Profile:
    formula: Node
    harmonic: bool


def profile_name(index: int) -> str:
    """How a formula refers to a profile. No declared name has a space."""
    return f"profile {index}"


@dataclass
class ProfileFinder:
    """Collects the profiles of equations."""

    variables: Collection[str]
    profiles: list[Profile] = field(default_factory=list)

    def replace(self, node: Node, operator: str | None = None) -> Node:
        """The formula with a name in place of each profile. It is a term of the argument of `operator`, if any."""
        if self.is_profile(node):
            return self._name(Profile(node, harmonic=False))
        if not isinstance(node, Call):
            return node
        if node.name == CHOICE and self.is_profile(
            condition := node.args[0]
        ):  # a cell may be partly on each side
            parts = (
                Call("*", (condition, node.args[1])),
                Call("*", (Call("-", (1.0, condition)), node.args[2])),
            )
            return self.replace(Call("+", parts), operator)
        if node.name in ("*", "/") and any(self.is_profile(factor) for factor, _ in _factors(node)):
            return self._replace_coefficient(node, operator)
        if node.name not in ("+", "-", "negative"):
            operator = node.name
        return Call(node.name, tuple(self.replace(arg, operator) for arg in node.args))

    def _replace_coefficient(self, product: Call, operator: str | None) -> Node:
        coefficient = [pair for pair in _factors(product) if self.is_fixed(pair[0]) and "x" in names(pair[0])]
        rest = [pair for pair in _factors(product) if pair not in coefficient]
        diffuses = operator == "laplace" or (operator in MOVEMENT and movement_order(_product(rest)) > 0)
        name = self._name(Profile(_product(coefficient), harmonic=diffuses))
        return _product([(name, "*"), *((self.replace(factor), how) for factor, how in rest)])

    def _name(self, profile: Profile) -> str:
        if profile not in self.profiles:
            self.profiles.append(profile)
        return profile_name(self.profiles.index(profile))

    def is_fixed(self, node: Node) -> bool:
        changing = names(node) & {"t", *self.variables} or any(isinstance(part, Past) for part in walk(node))
        return not changing and not movement_order(node)

    def is_profile(self, node: Node) -> bool:
        jumps = (
            part for part in walk(node) if isinstance(part, Call) and part.name in (*STEP_FUNCTIONS, "mod")
        )
        return any("x" in names(jump) for jump in jumps) and self.is_fixed(node)


def _factors(node: Node, how: str = "*") -> Iterator[tuple[Node, str]]:
    """Each factor of a product, and whether it multiplies or divides."""
    if isinstance(node, Call) and node.name in ("*", "/"):
        yield from _factors(node.args[0], how)
        yield from _factors(node.args[1], "*" if node.name == how else "/")
    else:
        yield node, how


def _product(factors: list[tuple[Node, str]]) -> Node:
    start: Node = 1.0
    return functools.reduce(lambda product, pair: Call(pair[1], (product, pair[0])), factors, start)


def tabulate(profile: Profile, grid: Grid, values: Mapping[str, Any]) -> Array:
    """Its value at every face and centre, from MARGIN half cells before the left end to as many after the right."""
    half = grid.spacing / 2
    bounds = half * np.arange(2 * grid.cells + 1)
    edges = switch_points(profile.formula, "x", values, 0.0, grid.length)
    edges = edges[np.abs(edges / half - np.round(edges / half)) > _SAME_PLACE]

    # Integrate over each half cell, in pieces that no edge crosses.
    cuts = np.union1d(bounds, edges)
    widths = np.diff(cuts)
    places = (cuts[:-1] + widths / 2)[:, None] + widths[:, None] / 2 * _GAUSS_POINTS
    samples = evaluate(profile.formula, {**values, "x": places})
    harmonic = profile.harmonic and ((samples >= 0).all() or (samples <= 0).all())
    with np.errstate(divide="ignore"):
        pieces = widths * (1 / samples if harmonic else samples).mean(axis=1)
        halves = np.add.reduceat(pieces, np.searchsorted(cuts, bounds[:-1])) / half
        halves = np.pad(halves, MARGIN + 1, "wrap" if grid.is_ring else "symmetric")
        means = (halves[:-1] + halves[1:]) / 2
        return 1 / means if harmonic else means
