"""Coefficients that jump from place to place, such as a diffusion rate that differs between two habitats.

Taken at single positions they would misplace the edge by up to half a cell, an error of first order. So each is
averaged over the width of one cell around a position. Diffusion rates act in series, and take the harmonic mean.
"""

import functools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid
from herbivory.model.formula import (
    CHOICE,
    MOVEMENT,
    Call,
    Node,
    Past,
    evaluate,
    movement_order,
    moves,
    names,
    walk,
)
from herbivory.model.switches import STEP_FUNCTIONS, switch_points

MARGIN = 4  # half cells beyond each end that a stencil on a ring may read
_GAUSS_POINTS = np.array([-1, 1]) / np.sqrt(3)
_SAMPLES_IN_PLANE, _SAMPLES_PER_HALF_CELL = 4_000_000, (1, 32)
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
    positions: Collection[str]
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
        coefficient = [
            pair for pair in _factors(product) if self.is_fixed(pair[0]) and self.is_placed(pair[0])
        ]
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
        return not changing and not moves(node)

    def is_placed(self, node: Node) -> bool:
        return not names(node).isdisjoint(self.positions)

    def is_profile(self, node: Node) -> bool:
        jumps = (
            part for part in walk(node) if isinstance(part, Call) and part.name in (*STEP_FUNCTIONS, "mod")
        )
        return any(map(self.is_placed, jumps)) and self.is_fixed(node)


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
    """Its value at every face and centre, from MARGIN half cells before each axis to as many after it."""
    return _in_plane(profile, grid, values) if grid.is_plane else _on_line(profile, grid.axes[0], values)


def _in_plane(profile: Profile, grid: Grid, values: Mapping[str, Any]) -> Array:
    """From samples, which place an edge to a small part of a cell. Along a face, rates act side by side."""
    parts = int(np.clip(np.sqrt(_SAMPLES_IN_PLANE / grid.cells) / 2, *_SAMPLES_PER_HALF_CELL))
    x, y = grid.refined(2 * parts).centres.values()
    samples = evaluate(profile.formula, {**values, "x": x[:, None], "y": y}) + np.zeros((len(x), len(y)))

    def mean(field: Array, n: int, *, harmonic: bool) -> Array:
        lines = np.moveaxis(1 / field if harmonic else field, n, -1)
        means = _around_positions(lines.reshape(len(lines), -1, parts).mean(axis=-1), grid.axes[n])
        return np.moveaxis(1 / means if harmonic else means, -1, n)

    if not _is_harmonic(profile, samples):
        return mean(mean(samples, 0, harmonic=False), 1, harmonic=False)
    with np.errstate(divide="ignore"):
        along_x, along_y = (mean(samples, n, harmonic=True) for n in (0, 1))
        table = mean(along_x, 1, harmonic=True)
        table[::2] = mean(along_x, 1, harmonic=False)[::2]
        table[:, ::2] = mean(along_y, 0, harmonic=False)[:, ::2]
    return table


def _on_line(profile: Profile, axis: Axis, values: Mapping[str, Any]) -> Array:
    half = axis.spacing / 2
    bounds = half * np.arange(2 * axis.cells + 1)
    edges = switch_points(profile.formula, "x", values, 0.0, axis.length)
    edges = edges[np.abs(edges / half - np.round(edges / half)) > _SAME_PLACE]

    # Integrate over each half cell, in pieces that no edge crosses.
    cuts = np.union1d(bounds, edges)
    widths = np.diff(cuts)
    places = (cuts[:-1] + widths / 2)[:, None] + widths[:, None] / 2 * _GAUSS_POINTS
    samples = evaluate(profile.formula, {**values, "x": places})
    harmonic = _is_harmonic(profile, samples)
    with np.errstate(divide="ignore"):
        pieces = widths * (1 / samples if harmonic else samples).mean(axis=1)
        halves = np.add.reduceat(pieces, np.searchsorted(cuts, bounds[:-1])) / half
        means = _around_positions(halves, axis)
        return 1 / means if harmonic else means


def _is_harmonic(profile: Profile, samples: Array) -> bool:
    return profile.harmonic and bool((samples >= 0).all() or (samples <= 0).all())


def _around_positions(halves: Array, axis: Axis) -> Array:
    """From the means over half cells, which are the last index, to those over two of them."""
    margins = [(0, 0)] * (halves.ndim - 1) + [(MARGIN + 1, MARGIN + 1)]
    halves = np.pad(halves, margins, "wrap" if axis.is_ring else "symmetric")
    return (halves[..., :-1] + halves[..., 1:]) / 2
