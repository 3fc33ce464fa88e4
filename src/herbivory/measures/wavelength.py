"""The wavelength of a sampled field, whose places may be uneven and whose ends may be anything."""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.domain.spectrum import UNIFORM, dominant_wavelength
from herbivory.measures.harmonics import strongest_sine

_PROFILES = 24  # of the last quarter of the samples
_FITTED_PROFILES = 5
_FEWEST_PLACES = 5
_WHOLE_WAVES = 0.1  # of a wave: a fit this close to filling the domain may be a pattern on a ring
_JOINED = 2.0  # times the largest bend inside: how much the field may bend across joined ends


def sampled_wavelength(x: Array, field: Array, grid: Grid | None) -> float:
    """`field` is indexed [sample, place]. `grid` is the one that it was solved on, if it still fills it."""
    late = field[len(field) * 3 // 4 :]
    late = late[np.unique(np.linspace(0, len(late) - 1, _PROFILES).astype(int))]
    if grid and np.isfinite(late).all():
        return dominant_wavelength(late, grid)
    if grid and grid.is_plane:
        return np.nan

    profiles = [row for row in late if np.isfinite(row).sum() >= _FEWEST_PLACES]
    profiles = [row for row in profiles if np.nanstd(row) > UNIFORM * np.nanmax(np.abs(row))]
    if not profiles:
        return np.nan
    strongest = sorted(profiles, key=np.nanstd)[-_FITTED_PROFILES:]
    wavelength = float(np.sort([_fitted(x, row) for row in strongest])[len(strongest) // 2])

    # The harmonics of a pattern pull a fitted sine aside. On a ring, a whole number of waves is known to fit.
    length = np.ptp(x) * len(x) / (len(x) - 1)
    waves = length / wavelength
    if round(waves) and abs(waves - round(waves)) < _WHOLE_WAVES and all(_joins(x, row) for row in profiles):
        return float(length / round(waves))
    return wavelength


def _fitted(x: Array, profile: Array) -> float:
    x, profile = x[np.isfinite(profile)], profile[np.isfinite(profile)]
    scaled = (profile - profile.mean()) / profile.std()
    return 2 * np.pi / strongest_sine(x, scaled, np.pi / np.ptp(x) / 2, np.pi / np.median(np.diff(x)))[0]


def _joins(x: Array, profile: Array) -> bool:
    if not np.allclose(np.diff(x), np.ptp(x) / (len(x) - 1)):
        return False
    across = np.abs(np.diff(np.concatenate([profile[-4:], profile[:4]]), 4)).max()
    return bool(across <= _JOINED * np.abs(np.diff(profile, 4)).max())
