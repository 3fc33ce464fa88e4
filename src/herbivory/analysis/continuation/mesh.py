"""Periodic piecewise polynomials on 0..1, given by their values at the Radau points of each interval.

Radau collocation damps what is stiff, where Gauss collocation would leave it as a spurious multiplier near 1.
Row k of a profile is its value at point k. The last point is at 1, and so also stands for 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from herbivory.arrays import Array

DEGREE = 6

# On -1..1: the left end, and then the Radau points, the last of which is the right end.
_NODES = np.append(-1, legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real)
_NODES[-1] = 1
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))
_TO_SLOPE_POWERS = 2 * polynomial.polyder(_TO_POWERS)  # by the share of the interval
DIFFERENTIATION = polynomial.polyvander(_NODES[1:], DEGREE - 1) @ _TO_SLOPE_POWERS
_QUADRATURE = np.linalg.solve(legendre.legvander(_NODES[1:], DEGREE - 1).T, np.eye(DEGREE)[0])
_FINE = polynomial.polyvander(np.linspace(-1, 1, 4 * DEGREE), DEGREE)

_EVEN_SHARE = 0.2  # of the intervals, which are spread evenly


@dataclass(frozen=True)
class Stencil:
    """How values at some times follow from the points. Arrays are indexed [time, node of its interval]."""

    rows: Array  # not wrapped: those of earlier periods are negative
    weights: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    cuts: Array  # from 0 to 1

    @classmethod
    def even(cls, intervals: int) -> "Mesh":
        return cls(np.linspace(0, 1, intervals + 1))

    @property
    def intervals(self) -> int:
        return len(self.cuts) - 1

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.cuts)

    @cached_property
    def points(self) -> Array:
        return np.ravel(self.cuts[1:, None] - self.widths[:, None] * (1 - _NODES[1:]) / 2)

    @cached_property
    def quadrature(self) -> Array:
        return np.outer(self.widths, _QUADRATURE).ravel()

    @cached_property
    def rows(self) -> Array:
        """Of the nodes of each interval."""
        return DEGREE * np.arange(self.intervals)[:, None] + np.arange(-1, DEGREE)

    def stencil(self, times: Array) -> Stencil:
        laps = np.ceil(times) - 1
        interval = np.clip(np.searchsorted(self.cuts, times - laps) - 1, 0, self.intervals - 1)
        widths = self.widths[interval]
        powers = np.vander(2 * (times - laps - self.cuts[interval]) / widths - 1, DEGREE + 1, increasing=True)
        rows = self.rows[interval] + len(self.points) * laps.astype(int)[:, None]
        return Stencil(rows, powers @ _TO_POWERS, powers[:, :-1] @ _TO_SLOPE_POWERS / widths[:, None])

    def at(self, profile: Array, times: Array) -> Array:
        stencil = self.stencil(times)
        return np.einsum("tn,tnv->tv", stencil.weights, profile[stencil.rows % len(profile)])

    def rises(self, profile: Array) -> Array:
        """The slope at each point, times the width of its interval."""
        return np.reshape(DIFFERENTIATION @ profile[self.rows], profile.shape)

    def extremes(self, profile: Array) -> Array:
        """The minima, and the maxima."""
        powers = _TO_POWERS @ profile[self.rows]
        samples = _FINE @ powers
        found = np.empty((2, profile.shape[1]))
        for (side, variable), _ in np.ndenumerate(found):
            sign = 2 * side - 1
            best = np.argsort((sign * samples[..., variable]).max(axis=1))[-2:]  # it may lie next to a cut
            found[side, variable] = sign * max(_highest(sign * powers[n, :, variable]) for n in best)
        return found

    def adapted(self, profile: Array, intervals: int, least_density: Array) -> "Mesh":
        """One on which the error is spread evenly, as told by the jumps of the highest derivative (de Boor 1973)."""
        highest = (_TO_POWERS[-1] @ profile[self.rows]) / self.widths[:, None] ** DEGREE
        gaps = self.widths + np.roll(self.widths, 1)
        at_cuts = (np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1) / gaps) ** (1 / (DEGREE + 1))
        density = at_cuts + np.roll(at_cuts, -1) + np.finfo(float).tiny
        density = density / (density @ self.widths) + _EVEN_SHARE
        shares = np.append(0, np.cumsum(np.maximum(density, least_density / intervals) * self.widths))
        return Mesh(np.interp(np.linspace(0, shares[-1], intervals + 1), shares, self.cuts))

    def halved(self) -> "Mesh":
        """With every second cut."""
        return Mesh(self.cuts[::2])

    def twice(self) -> "Mesh":
        return Mesh(np.append(self.cuts, 1 + self.cuts[1:]) / 2)

    def rolled(self, intervals: int) -> "Mesh":
        cuts = np.append(0, np.cumsum(np.roll(self.widths, -intervals)))
        return Mesh(cuts / cuts[-1])


def _highest(powers: Array) -> float:
    """Of a polynomial on -1..1."""
    slope = polynomial.polytrim(polynomial.polyder(powers), 1e-14 * np.abs(powers).max())
    places = np.append(np.clip(polynomial.polyroots(slope).real, -1, 1), [-1, 1])
    return float(polynomial.polyval(places, powers).max())
