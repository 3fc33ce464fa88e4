"""Periodic piecewise polynomials, which represent a cycle over one period.

Time is counted in periods, so it runs from 0 to 1. Edges divide that into intervals, on each of which a
variable is a polynomial of the degree `DEGREE`. It is stored by its values at the interval's Radau points,
the last of which is the right end. The left end is the last point of the interval before, which makes the
function continuous and periodic. The left end and the Radau points together are the nodes of the interval.

A profile is the array of those values, indexed [point, variable]. `collocation.py` demands that the
differential equation holds at the same points. Radau points are used because they damp stiff components,
where Gauss points would leave a spurious Floquet multiplier near 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from herbivory.arrays import Array

DEGREE = 6

# The nodes in a local coordinate from -1 to 1. The Radau points are the zeros of P_n - P_(n-1), where P_n is
# the Legendre polynomial of the degree n = DEGREE. The last is set to exactly 1.
_NODES = np.append(-1, legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real)
_NODES[-1] = 1
# These matrices take the values at the nodes to the coefficients of the polynomial, to those of its
# derivative by the fraction of the interval, and to that derivative at the Radau points.
_TO_COEFFICIENTS = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))
_TO_SLOPE_COEFFICIENTS = 2 * polynomial.polyder(_TO_COEFFICIENTS)
DIFFERENTIATION = polynomial.polyvander(_NODES[1:], DEGREE - 1) @ _TO_SLOPE_COEFFICIENTS
# The weights of the Radau points in the mean over an interval.
_QUADRATURE = np.linalg.solve(legendre.legvander(_NODES[1:], DEGREE - 1).T, np.eye(DEGREE)[0])
# This matrix takes the coefficients to evenly spaced samples, which show where the extremes are.
_TO_SAMPLES = polynomial.polyvander(np.linspace(-1, 1, 4 * DEGREE), DEGREE)

# The density of a mesh is its number of intervals per unit of time. An even density is added to the adapted
# one, with this relative weight, so that no stretch is left without intervals.
_EVEN_DENSITY = 0.2
# Leading coefficients below this fraction of the largest are rounding errors, and would spoil the roots.
_NEGLIGIBLE_COEFFICIENT = 1e-14


@dataclass(frozen=True)
class Stencil:
    """How the values at some times follow from a profile. Arrays are indexed [time, node of its interval].

    Attributes:
        rows: The rows of the profile that hold the nodes. They are not wrapped round, so those of earlier
            periods are negative.
        weights: The factor of each node in the value.
        slopes: The factor of each node in the derivative by time.
    """

    rows: Array
    weights: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """A division of one period into intervals.

    Attributes:
        edges: The ends of the intervals, ascending from 0 to 1.
    """

    edges: Array

    @classmethod
    def even(cls, intervals: int) -> "Mesh":
        return cls(np.linspace(0, 1, intervals + 1))

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def points(self) -> Array:
        """The times of all Radau points, which are those of the rows of a profile."""
        return np.ravel(self.edges[1:, None] - self.widths[:, None] * (1 - _NODES[1:]) / 2)

    @cached_property
    def quadrature(self) -> Array:
        """The weight of each point in the mean over the period."""
        return np.outer(self.widths, _QUADRATURE).ravel()

    @cached_property
    def node_rows(self) -> Array:
        """The rows of a profile that hold the nodes, indexed [interval, node]. The first is -1."""
        return DEGREE * np.arange(self.intervals)[:, None] + np.arange(-1, DEGREE)

    def make_stencil(self, times: Array) -> Stencil:
        """Return how to interpolate at these times, which may lie in any period."""
        whole_periods = np.ceil(times) - 1
        phases = times - whole_periods
        interval = np.clip(np.searchsorted(self.edges, phases) - 1, 0, self.intervals - 1)
        widths = self.widths[interval]
        local_coordinate = 2 * (phases - self.edges[interval]) / widths - 1
        powers = np.vander(local_coordinate, DEGREE + 1, increasing=True)
        return Stencil(
            rows=self.node_rows[interval] + len(self.points) * whole_periods.astype(int)[:, None],
            weights=powers @ _TO_COEFFICIENTS,
            slopes=powers[:, :-1] @ _TO_SLOPE_COEFFICIENTS / widths[:, None],
        )

    def interpolate(self, profile: Array, times: Array) -> Array:
        """Return the values of a profile at any times, indexed [time, variable]."""
        stencil = self.make_stencil(times)
        return np.einsum("tn,tnv->tv", stencil.weights, profile[stencil.rows % len(profile)])

    def scaled_slopes(self, profile: Array) -> Array:
        """Return the derivative by time at each point, multiplied by the width of the point's interval."""
        return np.reshape(DIFFERENTIATION @ profile[self.node_rows], profile.shape)

    def find_extremes(self, profile: Array) -> Array:
        """Return the minimum of each variable in the first row, and the maximum in the second."""
        coefficients = _TO_COEFFICIENTS @ profile[self.node_rows]
        samples = _TO_SAMPLES @ coefficients
        extremes = np.empty((2, profile.shape[1]))
        for row, sign in enumerate((-1, 1)):
            for variable in range(profile.shape[1]):
                # The two best intervals are searched, since the extreme may lie next to their common edge.
                best_intervals = np.argsort((sign * samples[..., variable]).max(axis=1))[-2:]
                maxima = [_find_maximum(sign * coefficients[each, :, variable]) for each in best_intervals]
                extremes[row, variable] = sign * max(maxima)
        return extremes

    def adapt(self, profile: Array, intervals: int, least_density: Array) -> "Mesh":
        """Return a mesh over which the error of interpolating a profile is spread evenly.

        The error on an interval of width h is about h^(DEGREE + 1) times the derivative of that order, which
        is estimated from the jumps of the highest derivative at the edges. See de Boor (1973), Good
        approximation by splines with variable knots II.

        Args:
            profile: The profile on this mesh, with its variables scaled to be comparable.
            intervals: The number of intervals of the new mesh.
            least_density: For each interval of this mesh, the least number of new intervals per period that
                is wanted there.
        """
        highest_derivative = (_TO_COEFFICIENTS[-1] @ profile[self.node_rows]) / self.widths[:, None] ** DEGREE
        jumps = np.abs(highest_derivative - np.roll(highest_derivative, 1, axis=0)).max(axis=1)
        next_derivative = jumps / (self.widths + np.roll(self.widths, 1))
        density_at_edges = next_derivative ** (1 / (DEGREE + 1))
        density = density_at_edges + np.roll(density_at_edges, -1) + np.finfo(float).tiny
        density = density / (density @ self.widths) + _EVEN_DENSITY
        density = np.maximum(density, least_density / intervals)

        # The new edges divide the integral of the density into equal parts.
        integral = np.append(0, np.cumsum(density * self.widths))
        return Mesh(np.interp(np.linspace(0, integral[-1], intervals + 1), integral, self.edges))

    def coarsen(self) -> "Mesh":
        """Return the mesh with every second edge. The number of intervals must be even."""
        return Mesh(self.edges[::2])

    def repeat_twice(self) -> "Mesh":
        """Return the mesh for a period that consists of two rounds of this one."""
        return Mesh(np.append(self.edges, 1 + self.edges[1:]) / 2)

    def start_at(self, interval: int) -> "Mesh":
        """Return the same intervals in cyclic order, beginning with this one."""
        edges = np.append(0, np.cumsum(np.roll(self.widths, -interval)))
        return Mesh(edges / edges[-1])


def _find_maximum(coefficients: Array) -> float:
    """Return the maximum of a polynomial between -1 and 1."""
    negligible = _NEGLIGIBLE_COEFFICIENT * np.abs(coefficients).max()
    derivative = polynomial.polytrim(polynomial.polyder(coefficients), negligible)
    candidates = np.append(np.clip(polynomial.polyroots(derivative).real, -1, 1), [-1, 1])
    return float(polynomial.polyval(candidates, coefficients).max())
