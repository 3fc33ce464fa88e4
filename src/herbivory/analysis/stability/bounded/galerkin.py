"""Turn a `Line` whose variables do not share their modes into a system of ordinary or delay equations.

Each variable is exp(a x) times a polynomial, where a is the gauge. Its equation is multiplied by exp(-a x)
times each such polynomial p, and integrated over the axis. The movement is the derivative of a flux term
F = A_1 u + A_2 u_x, and is integrated by parts:

    integral of p F_x dx = [p F] at the ends - integral of p_x F dx.

At a zero-flux end F is zero, and at a zero-gradient end it is A_1 u. At a fixed end, the polynomials of a
variable that diffuses are zero. This is the Legendre-Galerkin method, whose error falls faster than any power
of the degree if the modes are smooth: Boyd (2001), Chebyshev and Fourier Spectral Methods.

The gauge does not change the roots, only how well they are conditioned. It is chosen to make the largest
growth rate of the waves exp((a + i k) x) least. On a long domain that is the shape of the leading mode: see
Sandstede and Scheel (2000), Absolute and convective instabilities of waves on unbounded and large bounded
domains.
"""

import bisect
import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space

from herbivory.analysis.stability.bounded.ends import DomainError
from herbivory.analysis.stability.bounded.kernel_matrix import kernel_matrix, legendre_basis
from herbivory.analysis.stability.bounded.line import ROUNDING, Line
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array

# The gauge times the length is a multiple of this. What is left of the drift then costs less than a digit.
_GAUGE_STEP = 2.0
# With a kernel it is at most this, so that its exponential does not overflow.
_LARGEST_KERNEL_GAUGE = 500.0
# In a mirror, the gauge magnifies both sides of a kernel. It may do so by at most this factor.
_LARGEST_MAGNIFICATION = 1e4
# The gauge is judged by the waves with these numbers of half waves along the axis.
_HALF_WAVES = np.append(0, np.geomspace(1, 300, 20))
# The zeros of a mode are counted at so many places for each degree, where it is above this fraction of its
# largest value.
_PLACES_PER_DEGREE = 4
_VISIBLE = 1e-4


@dataclass(frozen=True)
class Discretised:
    """A `Line` as a linear system.

    Attributes:
        linear: The system for the coefficients of all variables' polynomials.
        basis: The matrix that turns those into Legendre coefficients, for one variable after the other.
        degree: The degree of the polynomials.
    """

    linear: Linearisation
    basis: Array
    degree: int

    def count_zeros(self, mode: Array) -> int:
        """Return how often the largest variable of a mode changes its sign between the ends."""
        places = np.linspace(0, 1, _PLACES_PER_DEGREE * self.degree)
        fields = (self.basis @ mode).reshape(-1, self.degree + 1) @ legendre_basis(places, self.degree).T
        variable, place = np.unravel_index(np.abs(fields).argmax(), fields.shape)
        field = (fields[variable] / fields[variable, place]).real
        signs = np.sign(field[np.abs(field) > _VISIBLE])
        return int(np.count_nonzero(np.diff(signs)))


def require_diffusion(line: Line) -> None:
    """Raise a DomainError if a variable moves by a space derivative, but does not diffuse."""
    has_derivative = line.coefficients[:, :, 1:].any(axis=(0, 1, 2, 4))
    if (has_derivative & (_own_diffusion(line) <= 0)).any():
        raise DomainError(
            "a variable drifts but does not diffuse, so it has no modes between ends. Add a term such as "
            "D*laplace(u) with a positive D, make `boundary` periodic, or simulate the model."
        )


def find_steepest_layer(line: Line) -> float:
    """Return the largest drift of a variable over its diffusion: 1/(the width of its layer at an end)."""
    diffusion = _own_diffusion(line)
    drift = np.abs(np.diagonal(line.coefficients[0, :, 1], axis1=1, axis2=2)).sum(axis=0)
    return float((drift[diffusion > 0] / diffusion[diffusion > 0]).max(initial=0))


def _own_diffusion(line: Line) -> Array:
    return np.diagonal(line.coefficients[0, line.delays == 0, 2].sum(axis=0)).real


def choose_gauge(line: Line) -> float:
    """Return the gauge under which the fastest wave grows least."""
    length = line.axis.length
    step = _GAUGE_STEP / length
    factors = (1j * np.pi / length * _HALF_WAVES[:, None]) ** np.arange(line.coefficients.shape[2])
    has_mirror = line.axis.ends != ("fixed", "fixed")
    # A convolution counts with the absolute values of its weights, which bound its effect on any wave.
    convolutions = []
    for kernel, terms in zip(line.kernels, line.coefficients[1:], strict=True):
        if terms.any():
            places, masses = kernel.panels().quadrature()
            is_inside = np.abs(places) < length
            convolutions.append(
                (places[is_inside], np.abs(masses[is_inside]), np.abs(terms[:, 0]).sum(axis=0))
            )

    @functools.cache
    def growth_under(steps: int) -> float:
        gauge = steps * step
        matrices = np.tensordot(factors, line.local_terms(gauge).sum(axis=0), axes=1)
        for places, masses, terms in convolutions:
            if has_mirror and masses @ np.exp(np.abs(gauge * places)) > _LARGEST_MAGNIFICATION * masses.sum():
                return np.inf
            matrices = matrices + masses @ np.exp(gauge * places) * terms
        return float(np.linalg.eigvals(matrices).real.max())

    sign = 1 if growth_under(1) < growth_under(-1) else -1

    def is_lowest(steps: int) -> bool:
        here = growth_under(sign * steps)
        return not growth_under(sign * (steps + 1)) < here - ROUNDING * abs(here)

    largest = _LARGEST_KERNEL_GAUGE if convolutions else find_steepest_layer(line) * length
    return sign * step * bisect.bisect_left(range(int(largest / _GAUGE_STEP)), True, key=is_lowest)


def discretise(line: Line, degree: int, gauge: float) -> Discretised:
    """Return the linear system for polynomials of this degree."""
    length = line.axis.length
    identity = np.eye(degree + 1)
    at_ends = legendre_basis(np.array([0.0, 1.0]), degree)
    # The derivative of a Legendre polynomial is a sum of those lower ones that have the other parity.
    derivative = np.triu(np.outer(at_ends[1], at_ends[1]) - np.outer(at_ends[0], at_ends[0])) / length

    # These are the terms [p u] of the ends that are not fixed, and of the zero-flux ends alone.
    through_ends = np.zeros_like(identity)
    through_sealed_ends = np.zeros_like(identity)
    for kind, outward, at_end in zip(line.axis.ends, (-1, 1), at_ends, strict=True):
        term = outward * np.outer(at_end, at_end) / length
        if kind != "fixed":
            through_ends += term
        if kind == "zero-flux":
            through_sealed_ends += term

    by_parts = gauge * identity - derivative.T
    by_order = [identity, by_parts + through_ends, by_parts @ (derivative + gauge * identity)]
    size = line.coefficients.shape[-1] * (degree + 1)
    matrices = np.zeros((len(line.delays), size, size), line.coefficients.dtype)
    for source, (terms, sealed) in enumerate(zip(line.coefficients, line.sealed, strict=True)):
        if not terms.any():
            continue
        convolution = identity
        if source:
            convolution = kernel_matrix(line.kernels[source - 1], line.axis, degree, gauge)
        for order, matrix in enumerate(by_order):
            matrices += np.kron(terms[:, order], matrix @ convolution)
        matrices -= np.kron(sealed, through_sealed_ends @ convolution)

    is_fixed = np.array(line.axis.ends) == "fixed"
    zero_at_fixed_ends = null_space(at_ends[is_fixed]) if is_fixed.any() else identity
    diffuses = np.asarray(line.coefficients[0, :, 2].any(axis=(0, 1)))
    basis = block_diag(*(zero_at_fixed_ends if each else identity for each in diffuses))
    totals = _keep_totals(line)
    # Each polynomial has the neutral roots of a mode. One of them also has those of the other totals.
    neutral_roots = degree * line.neutral_roots + max(line.neutral_roots, len(totals))
    linear = Linearisation(basis.T @ matrices @ basis, line.delays, totals, neutral_roots)
    return Discretised(linear, basis, degree)


def _keep_totals(line: Line) -> Array:
    """Return the conserved totals that still have a root at zero between the ends.

    They have one if nothing gets out, or if a uniform perturbation stays uniform. Neither is assured with a
    fixed end, or with a drift between a zero-flux and a zero-gradient end, and then none are returned.
    """
    ends = set(line.axis.ends)
    if "fixed" in ends or (len(ends) > 1 and line.sealed.any()):
        return line.totals[:0]
    return line.totals
