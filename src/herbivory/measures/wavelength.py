"""Find the wavelength of a sampled field, whose positions may be uneven and whose ends may be anything.

If the field fills a known grid, the wavelength is the peak of its power spectrum in the modes that the ends
admit (`domain/spectrum.py`). Otherwise a sine is fitted to each of a few profiles (`harmonics.py`), and the
median of their wavelengths is taken. A profile is the field at one time.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.domain.spectrum import UNIFORM, dominant_wavelength
from herbivory.measures.harmonics import strongest_sine

_PROFILES = 24  # At most this many profiles are looked at,
_FITTED_PROFILES = 5  # and a sine is fitted to this many, which vary the most.
_FEWEST_POSITIONS = 5  # A profile needs this many known values.
# A fitted sine that misses a whole number of waves by less than this may be a pattern on a ring, which is a
# line with periodic ends.
_WHOLE_WAVES = 0.1
# The ends are joined if the differences of this order across them are at most so many times those inside.
_DIFFERENCE_ORDER = 4
_JOINED = 2.0


def sampled_wavelength(x: Array, field: Array, grid: Grid | None) -> float:
    """Return the wavelength of a field's pattern, or NaN if it has none.

    Args:
        x: The positions along x, in increasing order.
        field: The samples to judge by [sample, cell], with NaN where a value is missing.
        grid: The grid that the field fills, if it is known.
    """
    chosen = np.unique(np.linspace(0, len(field) - 1, _PROFILES).astype(int))
    field = field[chosen]
    if grid and np.isfinite(field).all():
        return dominant_wavelength(field, grid)
    if grid and grid.is_plane:
        return np.nan

    profiles = [profile for profile in field if _has_pattern(profile)]
    if not profiles:
        return np.nan
    strongest = sorted(profiles, key=np.nanstd)[-_FITTED_PROFILES:]
    wavelengths = np.sort([_fit_wavelength(x, profile) for profile in strongest])
    wavelength = float(wavelengths[len(wavelengths) // 2])

    # The harmonics of a pattern pull a fitted sine aside. On a ring, a whole number of waves is known to fit.
    length = np.ptp(x) * len(x) / (len(x) - 1)
    waves = length / wavelength
    whole_waves = round(waves)
    fills_domain = whole_waves > 0 and abs(waves - whole_waves) < _WHOLE_WAVES
    if fills_domain and all(_has_joined_ends(x, profile) for profile in profiles):
        return float(length / whole_waves)
    return wavelength


def _has_pattern(profile: Array) -> bool:
    if np.isfinite(profile).sum() < _FEWEST_POSITIONS:
        return False
    return bool(np.nanstd(profile) > UNIFORM * np.nanmax(np.abs(profile)))


def _fit_wavelength(x: Array, profile: Array) -> float:
    """Return the wavelength of the sine that fits best.

    It is sought between twice the median spacing of the positions and four times their extent.
    """
    is_known = np.isfinite(profile)
    x, profile = x[is_known], profile[is_known]
    scaled = (profile - profile.mean()) / profile.std()
    lowest = np.pi / np.ptp(x) / 2
    highest = np.pi / np.median(np.diff(x))
    wavenumber, _ = strongest_sine(x, scaled, lowest=lowest, highest=highest)
    return 2 * np.pi / wavenumber


def _has_joined_ends(x: Array, profile: Array) -> bool:
    """Return whether an evenly spaced profile goes on smoothly from its last value to its first."""
    if not np.allclose(np.diff(x), np.ptp(x) / (len(x) - 1)):
        return False
    around_ends = np.concatenate([profile[-_DIFFERENCE_ORDER:], profile[:_DIFFERENCE_ORDER]])
    across = np.abs(np.diff(around_ends, _DIFFERENCE_ORDER)).max()
    inside = np.abs(np.diff(profile, _DIFFERENCE_ORDER)).max()
    return bool(across <= _JOINED * inside)
