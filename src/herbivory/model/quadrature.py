"""The integral and the Fourier transform of a dispersal kernel.

The kernel is any formula of a user's. Its scale is unknown, and it may have edges, a pole or a fat tail. So
the distances from 1e-30 to 1e30 are cut into intervals, the *panels*, which widen geometrically. On each
panel the kernel is sampled at the nodes of a Gauss-Legendre rule, and a panel is halved until the polynomial
through its samples fits the kernel. The integral is then the sum of the panels' Gauss rules.

The transform at the wavenumber k is the integral of w(z) exp(i k z) dz. On a panel that is many waves wide, a
Gauss rule cannot follow exp(i k z). There the polynomial is integrated against the wave exactly, which is
Filon's method (Davis and Rabinowitz 1984, "Methods of Numerical Integration"). For the Legendre polynomial
P_n,

    integral from -1 to 1 of P_n(s) exp(i a s) ds = 2 i^n j_n(a),

where j_n is the spherical Bessel function. So the transform is as accurate for short waves as for long ones.
In the plane it is the Hankel transform, the integral of w(r) J_0(k r) 2 pi r dr.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from herbivory.arrays import Array

# Before any halving, the panels reach from the distance 2^-100 to 2^100, with eight for each doubling.
_OCTAVES = 100
_PANELS_PER_OCTAVE = 8
# The halving stops at these limits. At a pole, or for a rough kernel, it would otherwise go on for ever.
_MOST_HALVINGS = 60
_MOST_PANELS = 100_000
# An integral that is larger than this diverges, and was only stopped by overflow.
_LARGEST_INTEGRAL = 1e100

# The Gauss rule on a panel that is mapped to the interval from -1 to 1.
_DEGREES = np.arange(10)
_NODES, _WEIGHTS = legendre.leggauss(len(_DEGREES))
# The first matrix, indexed [node, degree], turns samples into the coefficients of a Legendre series: that of
# P_n is (n + 1/2) times the integral of the kernel times P_n. The second, indexed [degree, end], turns those
# coefficients into the values of the series at -1 and 1.
_SAMPLES_TO_SERIES = legendre.legvander(_NODES, _DEGREES[-1]) * _WEIGHTS[:, None] * (_DEGREES + 0.5)
_SERIES_TO_ENDS = legendre.legvander(np.array([-1.0, 1.0]), _DEGREES[-1]).T

# The next five are fractions of the kernel's magnitude, which is the integral of its absolute value.
_PANEL_TOLERANCE = 1e-13  # the error at which a panel is halved
_TOTAL_TOLERANCE = 1e-7  # the error of all panels, as next to a pole, at which the integral is given up
_NEGLIGIBLE_TAIL = 1e-6  # what may lie beyond a place where the formula is undefined
_NEGLIGIBLE_PANEL = 1e-17  # a panel that the transform leaves out
_IMAGINARY_ROUNDING = 1e-11  # an imaginary part of the transform that is mere rounding

# The next two are phases of the wave, in radians.
_NEGLIGIBLE_PHASE = 1e-7  # Nearer to the origin than this, the wave counts as constant.
_LARGEST_GAUSS_PHASE = 2.0  # The Gauss rule follows a wave that turns by up to this over half a panel.


@dataclass(frozen=True)
class Panels:
    """A kernel as a polynomial on each of many intervals, which are in no particular order.

    Attributes:
        is_plane: On a line, the panels cover displacements of both signs. In the plane they cover the
            distance r, and the samples include the factor 2 pi r.
        centres: The middle of each panel.
        half_widths: Half the width of each panel.
        samples: The kernel at the Gauss nodes, indexed [panel, node]. It is zero where it is undefined.
        undefined: Whether the formula is undefined at any node or end of each panel.
        errors: An estimate of the error of each panel's integral.
    """

    is_plane: bool
    centres: Array
    half_widths: Array
    samples: Array
    undefined: Array
    errors: Array
    _transforms: dict[float, complex] = field(default_factory=dict, init=False)

    @cached_property
    def integrals(self) -> Array:
        """The integral of the kernel over each panel."""
        return np.asarray(self.half_widths * (self.samples @ _WEIGHTS))

    @cached_property
    def magnitudes(self) -> Array:
        """The integral of the kernel's absolute value over each panel."""
        return np.asarray(self.half_widths * (np.abs(self.samples) @ _WEIGHTS))

    @cached_property
    def magnitude(self) -> float:
        """The integral of the kernel's absolute value."""
        return float(self.magnitudes.sum())

    @cached_property
    def mass(self) -> float:
        """The kernel's integral. It is NaN if that diverges, or the kernel is undefined where it matters."""
        distances = np.abs(self.centres)
        # What lies in the innermost or the outermost octave hints at more beyond it, and so counts as error.
        is_extreme = np.abs(np.log2(distances)) > _OCTAVES - 1
        error = self.errors.sum() + self.magnitudes[is_extreme].sum()
        converges = self.magnitude < _LARGEST_INTEGRAL and error <= _TOTAL_TOLERANCE * self.magnitude
        if not converges:
            return np.nan

        # Nearly all of the magnitude lies between these radii. Elsewhere the formula may be undefined.
        inner_radius = self.radius(1 - _NEGLIGIBLE_TAIL)
        outer_radius = self.radius(_NEGLIGIBLE_TAIL)
        matters = (distances >= inner_radius) & (distances <= outer_radius)
        if self.undefined[matters].any() or self.undefined.all():
            return np.nan
        return float(self.integrals.sum())

    def radius(self, fraction: float) -> float:
        """Return the distance beyond which no more than this fraction of the magnitude lies."""
        outer_edges = np.abs(self.centres) + self.half_widths
        inwards = np.argsort(-outer_edges)
        is_needed = np.cumsum(self.magnitudes[inwards]) > fraction * self.magnitude
        return float(outer_edges[inwards][is_needed].max(initial=0))

    def between(self, near: float, far: float) -> float:
        """Return the integral between two distances, which must be among the `cuts` of `fit_panels`."""
        distances = np.abs(self.centres)
        return float(self.integrals[(near < distances) & (distances < far)].sum())

    def quadrature(self, negligible: float = _NEGLIGIBLE_PANEL) -> tuple[Array, Array]:
        """Return the places and the weights of a rule for the integral of the kernel times a smooth function.

        Panels with no more than the fraction `negligible` of the magnitude are left out.
        """
        kept = self.magnitudes > negligible * self.magnitude
        half_widths = self.half_widths[kept, None]
        places = self.centres[kept, None] + half_widths * _NODES
        return places.ravel(), (half_widths * self.samples[kept] * _WEIGHTS).ravel()

    def transform(self, wavenumber: float) -> complex:
        """Return the factor by which the convolution multiplies exp(i k x), which may be complex."""
        if wavenumber not in self._transforms:
            self._transforms[wavenumber] = self._compute_transform(wavenumber)
        return self._transforms[wavenumber]

    def _compute_transform(self, wavenumber: float) -> complex:
        # scipy is slow to import, so that waits until a transform is needed.
        from scipy.special import hankel1e

        if self.is_plane:
            wavenumber = abs(wavenumber)
        is_at_origin = np.abs(wavenumber * self.centres) < _NEGLIGIBLE_PHASE
        kept = (self.magnitudes > _NEGLIGIBLE_PANEL * self.magnitude) & ~is_at_origin
        centres, half_widths, samples = self.centres[kept], self.half_widths[kept], self.samples[kept]
        half_phases = wavenumber * half_widths[:, None]
        if self.is_plane:
            # J_0(k r) is the real part of exp(i k r) times the scaled Hankel function, which is smooth.
            phases = wavenumber * centres[:, None] + half_phases * _NODES
            samples = samples * np.nan_to_num(hankel1e(0, phases))

        # Each panel is integrated about its own centre, and then scaled to its width and shifted to its
        # place.
        about_centres = _integrate_against_wave(samples, half_phases)
        factors = half_widths * np.exp(1j * wavenumber * centres)
        transform = complex(factors @ about_centres + self.integrals[is_at_origin].sum())
        if self.is_plane or abs(transform.imag) < _IMAGINARY_ROUNDING * self.magnitude:
            return transform.real
        return transform


def _integrate_against_wave(samples: Array, half_phases: Array) -> Array:
    """Return for each panel the integral of p(s) exp(i a s) from -1 to 1.

    Args:
        samples: The values of the polynomial p at the Gauss nodes, indexed [panel, node].
        half_phases: The phase a by which the wave turns over half the panel, indexed [panel, 1].
    """
    from scipy.special import spherical_jn

    integrals = (samples * np.exp(1j * half_phases * _NODES)) @ _WEIGHTS
    is_wide = np.abs(half_phases[:, 0]) > _LARGEST_GAUSS_PHASE
    if is_wide.any():
        of_each_degree = 2 * 1j**_DEGREES * spherical_jn(_DEGREES, half_phases[is_wide])
        series = samples[is_wide] @ _SAMPLES_TO_SERIES
        integrals[is_wide] = (series * of_each_degree).sum(axis=1)
    return np.asarray(integrals)


def fit_panels(weight: Callable[[Array], Array], is_plane: bool, cuts: Sequence[float] = ()) -> Panels:
    """Fit a kernel by polynomials, halving each panel until its error is small enough.

    Args:
        weight: Returns the kernel's values at an array of displacements, or in the plane of distances.
        is_plane: Whether the kernel is used in the plane.
        cuts: Distances that no panel may cross.
    """
    centres, half_widths = _first_panels(is_plane, cuts)
    accepted: list[tuple[Array, ...]] = []  # from each round, the array fields of the panels that fit
    accepted_magnitude = 0.0
    with np.errstate(all="ignore"):
        for halvings in range(_MOST_HALVINGS + 1):
            panels = _sample(weight, is_plane, centres, half_widths)
            is_rough = panels.errors > _PANEL_TOLERANCE * (accepted_magnitude + panels.magnitude)
            if halvings == _MOST_HALVINGS or len(centres) > _MOST_PANELS:
                is_rough[:] = False

            fields = centres, half_widths, panels.samples, panels.undefined, panels.errors
            accepted.append(tuple(array[~is_rough] for array in fields))
            accepted_magnitude += panels.magnitudes[~is_rough].sum()
            if not is_rough.any():
                break
            centres, half_widths = _halve(centres[is_rough], half_widths[is_rough])

        joined_fields = [np.concatenate(rounds) for rounds in zip(*accepted, strict=True)]
        panels = Panels(is_plane, *joined_fields)
        _ = panels.mass  # It is computed and cached here, while overflow is silent.
    return panels


def _first_panels(is_plane: bool, cuts: Sequence[float]) -> tuple[Array, Array]:
    """Return the centres and the half widths of panels that widen geometrically."""
    steps = np.arange(-_OCTAVES * _PANELS_PER_OCTAVE, _OCTAVES * _PANELS_PER_OCTAVE + 1)
    edges = np.union1d(2.0 ** (steps / _PANELS_PER_OCTAVE), cuts)
    centres = (edges[1:] + edges[:-1]) / 2
    half_widths = np.diff(edges) / 2
    if is_plane:
        return centres, half_widths
    return np.append(centres, -centres), np.tile(half_widths, 2)


def _halve(centres: Array, half_widths: Array) -> tuple[Array, Array]:
    """Return the centres and the half widths of the two halves of each panel."""
    quarter_widths = half_widths / 2
    return np.append(centres - quarter_widths, centres + quarter_widths), np.tile(quarter_widths, 2)


def _sample(weight: Callable[[Array], Array], is_plane: bool, centres: Array, half_widths: Array) -> Panels:
    """Sample the kernel on some panels, and estimate how well the polynomial through the samples fits it."""
    # Both ends of each panel are sampled too, since an edge of the kernel may lie outside all its nodes.
    places = centres[:, None] + half_widths[:, None] * np.append(_NODES, [-1, 1])
    kernel_values = weight(places)
    if is_plane:
        kernel_values = kernel_values * (2 * np.pi * places)
    undefined = np.asarray(np.isnan(kernel_values).any(axis=1))
    samples, at_ends = np.split(np.nan_to_num(kernel_values, posinf=0, neginf=0), [len(_NODES)], axis=1)

    series = samples @ _SAMPLES_TO_SERIES
    last_two_terms = np.abs(series[:, -2:]).sum(axis=1)
    misfit_at_ends = np.abs(series @ _SERIES_TO_ENDS - at_ends).sum(axis=1)
    errors = half_widths * (last_two_terms + misfit_at_ends)
    return Panels(is_plane, centres, half_widths, samples, undefined, errors)
