"""The wavelength of a spatial pattern."""

import numpy as np

from herbivory.arrays import Array

UNIFORM = 1e-6  # spatial standard deviation, relative to the values, below which there is no pattern


def power_spectrum(field: Array, spacing: float, boundary: str) -> tuple[Array, Array]:
    """Wavenumbers, and their power averaged over time, in the modes that the ends admit.

    `field` is indexed [time, cell].
    """
    if boundary == "fixed":  # sines, about the line between the two ends
        left, right = 1.5 * field[:, :1] - 0.5 * field[:, 1:2], 1.5 * field[:, -1:] - 0.5 * field[:, -2:-1]
        field = field - left - (right - left) * (np.arange(field.shape[1]) + 0.5) / field.shape[1]
        field = np.hstack([field, -field[:, ::-1]])
    elif boundary == "zero-flux":  # cosines
        field = np.hstack([field, field[:, ::-1]])
    power = (np.abs(np.fft.rfft(field - field.mean(axis=1, keepdims=True))) ** 2).mean(axis=0)
    return 2 * np.pi * np.fft.rfftfreq(field.shape[1], spacing)[1:], power[1:]


def dominant_wavelength(field: Array, spacing: float, boundary: str, *, floor: float = UNIFORM) -> float:
    """The wavelength at the peak of the spectrum. NaN if the field is uniform, or a line between fixed ends."""
    wavenumbers, power = power_spectrum(field, spacing, boundary)
    if not len(power) or np.sqrt(2 * power.sum()) / (2 * len(power)) <= floor * np.abs(field).max():
        return np.nan
    return float(2 * np.pi / wavenumbers[power.argmax()])
