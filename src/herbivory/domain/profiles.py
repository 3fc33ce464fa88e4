"""Profiles: coefficients that jump from place to place, such as a diffusion rate that differs by habitat.

Taken at single positions, such a coefficient would misplace its edge by up to half a cell, which is an error
of first order. So it is averaged over the width of one cell around each position. Diffusion rates act in
series, like resistances, so across an edge they take the harmonic mean 1/mean(1/D).

`ProfileFinder` replaces each profile in a formula by a name, before the formula goes to `stencil.py`. At the
start of a run, `tabulate` computes the averages that the compiled right-hand side reads under that name.

Source: Patankar (1980), Numerical Heat Transfer and Fluid Flow, for the harmonic mean.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid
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
from herbivory.model.functions import has_jumps
from herbivory.model.switches import switch_points

# A stencil on a ring may read so many half cells beyond each end, so the tables go on that far.
MARGIN = 4

# The nodes of the two-point Gauss rule on the interval from -1 to 1.
_GAUSS_POINTS = np.array([-1, 1]) / np.sqrt(3)
# An edge within this fraction of a half cell from its border counts as lying on the border.
_SAME_PLACE = 1e-9
# In the plane a profile is sampled at about so many places, with a limit along the side of each half cell.
_SAMPLES_IN_PLANE = 4_000_000
_MOST_SAMPLES_PER_HALF_CELL = 32


@dataclass(frozen=True)
class Profile:
    """A coefficient that jumps in space.

    Attributes:
        formula: A formula of the position and the parameters.
        harmonic: Whether it is a diffusion rate, which takes the harmonic mean.
    """

    formula: Node
    harmonic: bool


def profile_name(index: int) -> str:
    """Return the name by which a formula refers to a profile. No name that a user declares has a space."""
    return f"profile {index}"


class _Factor(NamedTuple):
    """A factor of a product, with "*" if it multiplies and "/" if it divides."""

    formula: Node
    operator: str


@dataclass
class ProfileFinder:
    """Replaces the profiles in formulas by names, and collects them.

    Attributes:
        variables: The names whose values change during a run, other than t.
        positions: The names of the coordinates.
        profiles: The profiles found so far. Each is named by its index here.
    """

    variables: Collection[str]
    positions: Collection[str]
    profiles: list[Profile] = field(default_factory=list)

    def replace(self, node: Node, enclosing: str | None = None) -> Node:
        """Return the formula with a name in place of each profile.

        Args:
            node: The formula.
            enclosing: The function or operator in whose argument the formula is a term, if there is one. It
                tells a diffusion rate from other coefficients.
        """
        if self.is_profile(node):
            return self._register(Profile(node, harmonic=False))
        if not isinstance(node, Call):
            return node
        if node.name == CHOICE and self.is_profile(node.args[0]):
            # A cell may lie partly on each side, so both branches count, each by its part of the cell.
            condition, if_true, if_false = node.args
            true_part = Call("*", (condition, if_true))
            false_part = Call("*", (Call("-", (1.0, condition)), if_false))
            return self.replace(Call("+", (true_part, false_part)), enclosing)
        if node.name in ("*", "/"):
            factors = list(_split_product(node))
            if any(self.is_profile(factor.formula) for factor in factors):
                return self._replace_coefficient(factors, enclosing)
        if node.name not in ("+", "-", "negative"):
            enclosing = node.name
        return Call(node.name, tuple(self.replace(argument, enclosing) for argument in node.args))

    def _replace_coefficient(self, factors: list[_Factor], enclosing: str | None) -> Node:
        """Make one profile of all the static factors of a product that depend on the position."""
        coefficient = []
        others = []
        for factor in factors:
            if self.is_static(factor.formula) and self.depends_on_position(factor.formula):
                coefficient.append(factor)
            else:
                others.append(factor)

        # A diffusion rate stands as in laplace(D*u), or as in div(D*grad(u)).
        multiplies_derivative = enclosing in MOVEMENT and movement_order(_multiply(others)) > 0
        is_diffusion_rate = enclosing == "laplace" or multiplies_derivative
        name = self._register(Profile(_multiply(coefficient), harmonic=is_diffusion_rate))
        replaced = [_Factor(self.replace(factor.formula), factor.operator) for factor in others]
        return _multiply([_Factor(name, "*"), *replaced])

    def _register(self, profile: Profile) -> str:
        """Return the name of a profile, which is added to the list unless it is already there."""
        if profile not in self.profiles:
            self.profiles.append(profile)
        return profile_name(self.profiles.index(profile))

    def is_profile(self, node: Node) -> bool:
        """Tell whether a formula is static, and holds a function that jumps as the position changes."""
        for part in walk(node):
            can_jump = isinstance(part, Call) and has_jumps(part.name)
            if can_jump and self.depends_on_position(part):
                return self.is_static(node)
        return False

    def is_static(self, node: Node) -> bool:
        """Tell whether a formula uses neither the time nor a variable, and no derivative or convolution."""
        if not names(node).isdisjoint({"t", *self.variables}):
            return False
        if any(isinstance(part, Past) for part in walk(node)):
            return False
        return not moves(node)

    def depends_on_position(self, node: Node) -> bool:
        return not names(node).isdisjoint(self.positions)


def _split_product(node: Node, operator: str = "*") -> Iterator[_Factor]:
    """Yield the factors of a formula that itself multiplies or divides, as `operator` says."""
    if isinstance(node, Call) and node.name in ("*", "/"):
        yield from _split_product(node.args[0], operator)
        # The second argument multiplies in x*(a*b) and in x/(a/b), and divides in x*(a/b) and in x/(a*b).
        yield from _split_product(node.args[1], "*" if node.name == operator else "/")
    else:
        yield _Factor(node, operator)


def _multiply(factors: list[_Factor]) -> Node:
    product: Node = 1.0
    for factor in factors:
        product = Call(factor.operator, (product, factor.formula))
    return product


def tabulate(profile: Profile, grid: Grid, values: Mapping[str, Any]) -> Array:
    """Return a profile's average around every face and every centre.

    Args:
        profile: The profile.
        grid: The cells.
        values: A number for each parameter.

    Returns:
        An array with an index for each axis, which counts half cells. It runs from `MARGIN` half cells before
        the axis to as many after it, so even indices are faces and odd ones are centres.
    """
    if grid.is_plane:
        return _tabulate_in_plane(profile, grid, values)
    return _tabulate_on_line(profile, grid.axes[0], values)


def _tabulate_on_line(profile: Profile, axis: Axis, values: Mapping[str, Any]) -> Array:
    """Locate the edges exactly, and integrate over each half cell in pieces that no edge crosses."""
    half_cell = axis.spacing / 2
    borders = half_cell * np.arange(2 * axis.cells + 1)
    edges = switch_points(profile.formula, "x", values, 0.0, axis.length)
    in_half_cells = edges / half_cell
    inner_edges = edges[np.abs(in_half_cells - np.round(in_half_cells)) > _SAME_PLACE]

    cuts = np.union1d(borders, inner_edges)
    widths = np.diff(cuts)
    midpoints = cuts[:-1] + widths / 2
    places = midpoints[:, None] + widths[:, None] / 2 * _GAUSS_POINTS
    samples = evaluate(profile.formula, {**values, "x": places})
    first_pieces = np.searchsorted(cuts, borders[:-1])

    def average(integrand: Array) -> Array:
        integrals = widths * integrand.mean(axis=1)
        half_cell_means = np.add.reduceat(integrals, first_pieces) / half_cell
        return _average_neighbouring_halves(half_cell_means, axis)

    if not _takes_harmonic_mean(profile, samples):
        return average(samples)
    with np.errstate(divide="ignore"):  # A rate of zero is a barrier, and gives a mean of zero.
        return 1 / average(1 / samples)


def _tabulate_in_plane(profile: Profile, grid: Grid, values: Mapping[str, Any]) -> Array:
    """Average evenly spaced samples, which place an edge to within a small part of a cell."""
    affordable = np.sqrt(_SAMPLES_IN_PLANE / grid.cells) / 2
    per_half_cell = int(np.clip(affordable, 1, _MOST_SAMPLES_PER_HALF_CELL))
    x, y = grid.refined(2 * per_half_cell).centres.values()
    samples = evaluate(profile.formula, {**values, "x": x[:, None], "y": y}) + np.zeros((len(x), len(y)))

    def mean(array: Array, axis: int) -> Array:
        """Replace the samples along one axis by their means around each face and centre."""
        lines = np.moveaxis(array, axis, -1)
        half_cell_means = lines.reshape(len(lines), -1, per_half_cell).mean(axis=-1)
        return np.moveaxis(_average_neighbouring_halves(half_cell_means, grid.axes[axis]), -1, axis)

    def harmonic_mean(array: Array, axis: int) -> Array:
        return 1 / mean(1 / array, axis)

    if not _takes_harmonic_mean(profile, samples):
        return mean(mean(samples, axis=0), axis=1)
    with np.errstate(divide="ignore"):
        in_series_along_x = harmonic_mean(samples, axis=0)
        in_series_along_y = harmonic_mean(samples, axis=1)
        table = harmonic_mean(in_series_along_x, axis=1)
        # Rates act in series across a face, but side by side along it, where they take the plain mean.
        # The even rows are the faces across x, and the even columns those across y, including the corners.
        table[::2] = mean(in_series_along_x, axis=1)[::2]
        table[:, ::2] = mean(in_series_along_y, axis=0)[:, ::2]
    return table


def _takes_harmonic_mean(profile: Profile, samples: Array) -> bool:
    """Tell whether this is a diffusion rate of one sign. The harmonic mean of mixed signs has no meaning."""
    return profile.harmonic and bool((samples >= 0).all() or (samples <= 0).all())


def _average_neighbouring_halves(half_cell_means: Array, axis: Axis) -> Array:
    """Turn the means over half cells, along the last index, into means around each face and centre."""
    padding = [(0, 0)] * (half_cell_means.ndim - 1) + [(MARGIN + 1, MARGIN + 1)]
    padded = np.pad(half_cell_means, padding, "wrap" if axis.is_ring else "symmetric")
    return (padded[..., :-1] + padded[..., 1:]) / 2
