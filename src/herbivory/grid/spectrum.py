"""The wavelength of a spatial pattern. A field is indexed [time, cell]."""

import numpy as np

from herbivory.arrays import Array
from herbivory.grid.grid import Grid

UNIFORM = 1e-6  # spatial standard deviation, relative to the values, below which there is no pattern


def power_spectrum(field: Array, grid: Grid) -> tuple[Array, Array]:
    """Wavenumbers, and their power averaged over time, in the modes that the ends admit."""
    if grid.boundary == "fixed":  # sines, about the line between the two ends
        left = 1.5 * field[:, :1] - 0.5 * field[:, 1:2]
        right = 1.5 * field[:, -1:] - 0.5 * field[:, -2:-1]
        field = field - left - (right - left) * grid.centres / grid.length
        field = np.hstack([field, -field[:, ::-1]])
    elif grid.boundary == "zero-flux":  # cosines
        field = np.hstack([field, field[:, ::-1]])
    power = (np.abs(np.fft.rfft(field - field.mean(axis=1, keepdims=True))) ** 2).mean(axis=0)
    return 2 * np.pi * np.fft.rfftfreq(field.shape[1], grid.spacing)[1:], power[1:]


def dominant_wavelength(field: Array, grid: Grid, *, floor: float = UNIFORM) -> float:
    """The wavelength at the peak of the spectrum. NaN if the field is uniform, or a line between fixed ends."""
    size = np.abs(field).max()
    if not 0 < size < np.inf:
        return np.nan
    wavenumbers, power = power_spectrum(field / size, grid)
    if np.sqrt(2 * power.sum()) / (2 * len(power)) <= floor:
        return np.nan
    return float(2 * np.pi / wavenumbers[power.argmax()])
