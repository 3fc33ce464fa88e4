"""The integral and the Fourier transform of a kernel whose scale is unknown, and which may have edges or a fat tail.

The kernel is cut into panels that widen geometrically, and each is halved until a polynomial fits it. The transform
of a polynomial is known exactly (Filon's method), so it is as accurate for short waves as for long ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from herbivory.arrays import Array

_OCTAVES, _PANELS_PER_OCTAVE = 100, 8  # on each side of the distance 1
_DEGREES = np.arange(10)
_NODES, _WEIGHTS = legendre.leggauss(len(_DEGREES))
_TO_LEGENDRE = legendre.legvander(_NODES, _DEGREES[-1]) * _WEIGHTS[:, None] * (_DEGREES + 0.5)
_AT_THE_ENDS = legendre.legvander(np.array([-1.0, 1.0]), _DEGREES[-1]).T
_MOST_HALVINGS, _MOST_PANELS = 60, 100_000
_LARGEST = 1e100  # of an integral. One that is larger was only stopped by overflow

# As shares of the integral of the kernel's magnitude.
_TOLERANCE = 1e-13  # the error of a panel
_UNRESOLVED = 1e-7  # the error of them all, as next to a pole
_NEGLIGIBLE = 1e-6  # what may lie beyond a place where the formula is undefined
_NOTHING = 1e-17  # a panel that the transform leaves out
_SYMMETRIC = 1e-11  # an imaginary part of the transform that is rounding

# In radians of a wave.
_LEVEL = 1e-7  # nearer to the centre than this, the wave is constant
_MOST_ANGLE = 2.0  # of half a panel, up to which Gauss's rule follows the wave


@dataclass(frozen=True)
class Panels:
    """On a line they cover both signs. In the plane they cover the distance, and include the factor 2 pi r."""

    is_plane: bool
    centres: Array
    halves: Array  # of their widths
    samples: Array  # [panel, node]; zero where the formula is undefined
    undefined: Array  # whether it is so at any node
    errors: Array
    _transforms: dict[float, complex] = field(default_factory=dict, init=False)

    @cached_property
    def integrals(self) -> Array:
        return np.asarray(self.halves * (self.samples @ _WEIGHTS))

    @cached_property
    def magnitudes(self) -> Array:
        return np.asarray(self.halves * (np.abs(self.samples) @ _WEIGHTS))

    @cached_property
    def magnitude(self) -> float:
        return float(self.magnitudes.sum())

    @cached_property
    def mass(self) -> float:
        """The kernel's integral. It is NaN if there is none."""
        distances = np.abs(self.centres)
        extreme = np.abs(np.log2(distances)) > _OCTAVES - 1
        unresolved = self.errors.sum() + self.magnitudes[extreme].sum()
        if not (self.magnitude < _LARGEST and unresolved <= _UNRESOLVED * self.magnitude):
            return np.nan
        within = (distances >= self.radius(1 - _NEGLIGIBLE)) & (distances <= self.radius(_NEGLIGIBLE))
        has_gap = self.undefined[within].any() or self.undefined.all()
        return np.nan if has_gap else float(self.integrals.sum())

    def radius(self, share: float) -> float:
        """The distance beyond which no more than this share of the magnitude lies."""
        edges = np.abs(self.centres) + self.halves
        inwards = np.argsort(-edges)
        needed = np.cumsum(self.magnitudes[inwards]) > share * self.magnitude
        return float(edges[inwards][needed].max(initial=0))

    def between(self, near: float, far: float) -> float:
        """The integral between two distances, which must be among the cuts."""
        distances = np.abs(self.centres)
        return float(self.integrals[(near < distances) & (distances < far)].sum())

    def transform(self, wavenumber: float) -> complex:
        """The factor by which the convolution multiplies exp(i k x)."""
        if wavenumber not in self._transforms:
            self._transforms[wavenumber] = self._transform(wavenumber)
        return self._transforms[wavenumber]

    def _transform(self, wavenumber: float) -> complex:
        from scipy.special import hankel1e, spherical_jn

        wavenumber = abs(wavenumber) if self.is_plane else wavenumber
        is_level = np.abs(wavenumber * self.centres) < _LEVEL
        kept = (self.magnitudes > _NOTHING * self.magnitude) & ~is_level
        centres, halves, samples = self.centres[kept], self.halves[kept], self.samples[kept]
        angles = wavenumber * halves[:, None]
        if self.is_plane:  # J0(k r) is the real part of exp(i k r) times this smooth function
            samples = samples * np.nan_to_num(hankel1e(0, wavenumber * centres[:, None] + angles * _NODES))

        of_panels = (samples * np.exp(1j * angles * _NODES)) @ _WEIGHTS
        if (wide := np.abs(angles[:, 0]) > _MOST_ANGLE).any():
            of_polynomials = 2 * 1j**_DEGREES * spherical_jn(_DEGREES, angles[wide])
            of_panels[wide] = ((samples[wide] @ _TO_LEGENDRE) * of_polynomials).sum(axis=1)
        found = complex(
            (halves * np.exp(1j * wavenumber * centres)) @ of_panels + self.integrals[is_level].sum()
        )
        is_real = self.is_plane or abs(found.imag) < _SYMMETRIC * self.magnitude
        return found.real if is_real else found


def fit_panels(weight: Callable[[Array], Array], is_plane: bool, cuts: Sequence[float] = ()) -> Panels:
    """No panel crosses one of the distances in `cuts`."""
    steps = np.arange(-_OCTAVES * _PANELS_PER_OCTAVE, _OCTAVES * _PANELS_PER_OCTAVE + 1)
    edges = np.union1d(2.0 ** (steps / _PANELS_PER_OCTAVE), cuts)
    centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    if not is_plane:
        centres, halves = np.append(centres, -centres), np.tile(halves, 2)

    fitted: list[tuple[Array, ...]] = []
    settled = 0.0
    with np.errstate(all="ignore"):
        for halvings in range(_MOST_HALVINGS + 1):
            panels = _sampled(weight, is_plane, centres, halves)
            is_last = halvings == _MOST_HALVINGS or len(centres) > _MOST_PANELS
            rough = (panels.errors > _TOLERANCE * (settled + panels.magnitude)) & (not is_last)
            parts = centres, halves, panels.samples, panels.undefined, panels.errors
            fitted.append(tuple(part[~rough] for part in parts))
            settled += panels.magnitudes[~rough].sum()
            if not rough.any():
                break
            centres, halves = centres[rough], halves[rough] / 2
            centres, halves = np.append(centres - halves, centres + halves), np.tile(halves, 2)
        panels = Panels(is_plane, *map(np.concatenate, zip(*fitted, strict=True)))
        _ = panels.mass  # while overflow is silent
    return panels


def _sampled(weight: Callable[[Array], Array], is_plane: bool, centres: Array, halves: Array) -> Panels:
    """The ends of a panel are looked at too, since an edge may lie outside all its nodes."""
    places = centres[:, None] + halves[:, None] * np.append(_NODES, [-1, 1])
    found = weight(places) * (2 * np.pi * places if is_plane else np.ones(places.shape))
    undefined = np.isnan(found).any(axis=1)
    samples, ends = np.split(np.nan_to_num(found, posinf=0, neginf=0), [len(_NODES)], axis=1)

    series = samples @ _TO_LEGENDRE
    misfit = np.abs(series[:, -2:]).sum(axis=1) + np.abs(series @ _AT_THE_ENDS - ends).sum(axis=1)
    return Panels(is_plane, centres, halves, samples, undefined, halves * misfit)
