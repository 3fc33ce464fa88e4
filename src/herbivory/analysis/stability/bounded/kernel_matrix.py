"""The matrix of a convolution between two ends, in a basis of Legendre polynomials.

As in a simulation, a perturbation is zero beyond a fixed end and is mirrored in any other. So the axis is
continued by *images* of the domain: image j lies from j L to (j + 1) L, and is mirrored if j is odd. An entry
of the matrix is the sum over the images of

    integral from -L to L of w(j L + s) C(s) ds,    where C(s) = integral of p_m(x) p_n(x + s) dx.

The inner integral runs over the x for which x and x + s are both in the domain, and p_n is mirrored with its
image. On each side of s = 0, C is a polynomial. It is therefore known from its values at some Gauss nodes,
and the kernel enters only through a weight for each node. That is product integration (Davis and Rabinowitz
1984, Methods of Numerical Integration), which is exact whatever edges or poles the kernel has.
"""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from herbivory.analysis.stability.bounded.line import Kernel
from herbivory.arrays import Array
from herbivory.domain.grid import Axis

# The kernel is followed through so many images to each side. What lies beyond is spread evenly.
_MOST_IMAGES = 32
# This fraction of the kernel is neglected. Under a gauge, even so thin a tail can count.
_NEGLECTED_TAIL = 1e-30


@functools.lru_cache(maxsize=16)
def kernel_matrix(kernel: Kernel, axis: Axis, degree: int, gauge: float) -> Array:
    """Return the matrix of g -> exp(-gauge x) convolve(w, exp(gauge x) g), in `legendre_basis`."""
    # From here on, all lengths are in units of that of the axis.
    gauge *= axis.length
    places, masses = _sample_kernel(kernel, axis, degree)
    first_image = -_MOST_IMAGES
    last_image = _MOST_IMAGES
    if "fixed" in axis.ends:
        first_image = 0 if axis.ends[0] == "fixed" else -1
        last_image = 0 if axis.ends[1] == "fixed" else 1

    shifts, starts, gauss_weights, at_start, at_end = _tabulate_overlaps(degree)
    matrix = np.zeros((degree + 1, degree + 1))
    for sign in (1, -1):
        # Each displacement leads into two images: into one by a shift s > 0, and into the next by s < 0.
        images = np.floor(places) + (sign < 0)
        distances = np.abs(places - images)
        # The pairs of points are (x, x + |s|), and `sign` says at which of the two the convolution is taken.
        here, there = (at_start, at_end) if sign > 0 else (at_end, at_start)
        for is_mirrored in (False, True):
            chosen = (images >= first_image) & (images <= last_image) & (images % 2 == is_mirrored)
            if not chosen.any():
                continue
            # The gauge multiplies each pair by exp(gauge (y - x)), where y is the point that is read. The
            # largest such factor of each shift goes into the kernel, since it is too steep to interpolate.
            if is_mirrored:
                exponents = abs(gauge) * (1 - distances[chosen])
                rest = np.exp(gauge * (1 - 2 * starts - shifts) - abs(gauge) * (1 - shifts))
            else:
                exponents = gauge * sign * distances[chosen]
                rest = 1.0
            node_weights = _weigh_nodes(distances[chosen], masses[chosen] * np.exp(exponents), len(shifts))
            weights = node_weights[:, None] * gauss_weights * rest
            part = (here * weights.reshape(-1, 1)).T @ there
            matrix += part * (-1.0) ** (is_mirrored * np.arange(degree + 1))
    return matrix


def legendre_basis(places: Array, degree: int) -> Array:
    """Return the orthonormal Legendre polynomials of the interval from 0 to 1, indexed [place, degree]."""
    return np.asarray(legendre.legvander(2 * places - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1))


def _sample_kernel(kernel: Kernel, axis: Axis, degree: int) -> tuple[Array, Array]:
    """Return the displacements and weights of a rule that integrates the kernel times any of the C."""
    most_images = 2 if "fixed" in axis.ends else _MOST_IMAGES
    images = min(math.ceil(kernel.panels().radius(_NEGLECTED_TAIL) / axis.length), most_images)
    # Between two of these cuts, a polynomial of twice the degree has about one wave.
    within_image = (1 - np.cos(np.pi * np.arange(1, degree + 1) / degree)) / 2
    cuts = axis.length * np.add.outer(np.arange(images), within_image).ravel()
    places, masses = kernel.panels(tuple(cuts.tolist())).quadrature(_NEGLECTED_TAIL)
    places = places / axis.length

    is_near = np.abs(places) < most_images
    if "fixed" in axis.ends or is_near.all():
        return places[is_near], masses[is_near]
    # Spread evenly over an image and its mirror image, the far tail reads the mean of the field.
    nodes, weights = _make_gauss_rule(2 * degree + 2)
    tail = masses[~is_near].sum() * weights / 2
    return np.concatenate([places[is_near], nodes, -nodes]), np.concatenate([masses[is_near], tail, tail])


def _weigh_nodes(places: Array, masses: Array, count: int) -> Array:
    """Return weights at so many Gauss nodes that sum a polynomial as these masses at these places do."""
    nodes, weights = _make_gauss_rule(count)
    moments = masses @ legendre_basis(places, count - 1)
    return np.asarray(weights * (legendre_basis(nodes, count - 1) @ moments))


@functools.lru_cache(maxsize=3)
def _tabulate_overlaps(degree: int) -> tuple[Array, Array, Array, Array, Array]:
    """Return a Gauss rule for the integral C at each node s > 0.

    Returns:
        The nodes s, indexed [node, 1]. The places x and their weights, indexed [node, place]. The basis at x
        and at x + s, indexed [node and place, degree].
    """
    shifts = _make_gauss_rule(2 * degree + 2)[0][:, None]
    nodes, weights = _make_gauss_rule(degree + 1)
    starts = (1 - shifts) * nodes
    at_start = legendre_basis(starts.ravel(), degree)
    at_end = legendre_basis((starts + shifts).ravel(), degree)
    return shifts, starts, (1 - shifts) * weights, at_start, at_end


@functools.cache
def _make_gauss_rule(count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of the Gauss-Legendre rule on the interval from 0 to 1."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
