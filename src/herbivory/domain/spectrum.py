"""The wavelength of a spatial pattern. A field is indexed [time, cell]."""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid

UNIFORM = 1e-6  # spatial standard deviation, relative to the values, below which there is no pattern


def power_spectrum(field: Array, grid: Grid) -> tuple[Array, Array]:
    """Wavenumbers, and their power averaged over time, in the modes that the ends admit."""
    if grid.is_plane:
        return _plane_spectrum(field, grid)
    field = _periodic(field, grid.axes[0])
    power = (np.abs(np.fft.rfft(field - field.mean(axis=1, keepdims=True))) ** 2).mean(axis=0)
    return 2 * np.pi * np.fft.rfftfreq(field.shape[1], grid.spacing)[1:], power[1:]


def _plane_spectrum(field: Array, grid: Grid) -> tuple[Array, Array]:
    """Summed over rings of wavenumbers, since spots and mazes spread their power over all directions."""
    across, along = grid.axes
    power: Array = np.zeros(1)
    for frame in grid.unflattened(field):
        frame = _periodic(_periodic(frame, along).T, across).T
        power = power + np.abs(np.fft.rfft2(frame - frame.mean())) ** 2
    rows, columns = frame.shape
    power[:, 1 : (columns + 1) // 2] *= 2  # for the mirror images that rfft2 leaves out

    sides = np.fft.fftfreq(rows, across.spacing), np.fft.rfftfreq(columns, along.spacing)
    wavenumbers = 2 * np.pi * np.hypot.outer(*sides).ravel()
    rings = np.round(wavenumbers / min(across.fundamental, along.fundamental)).astype(int)
    total, moment = (np.bincount(rings, weights) for weights in (power.ravel(), power.ravel() * wavenumbers))
    present = moment > 0
    scale = 2 * present.sum() ** 2 / (len(field) * frame.size**2)  # as on a line with this many wavenumbers
    return moment[present] / total[present], scale * total[present]


def _periodic(field: Array, axis: Axis) -> Array:
    """Mirrored in the ends of its last axis: as it is in a sealed one, and upside down in a fixed one."""
    left = 1.5 * field[:, :1] - 0.5 * field[:, 1:2]
    right = 1.5 * field[:, -1:] - 0.5 * field[:, -2:-1]
    match axis.ends:
        case "fixed", "fixed":
            field = field - left - (right - left) * axis.centres / axis.length
            return np.hstack([field, -field[:, ::-1]])
        case "zero-flux", "zero-flux":
            return np.hstack([field, field[:, ::-1]])
        case "periodic", _:
            return field
    from_fixed_end = field - left if axis.ends[0] == "fixed" else field[:, ::-1] - right
    half = np.hstack([from_fixed_end, from_fixed_end[:, ::-1]])
    return np.hstack([half, -half])


def dominant_wavelength(field: Array, grid: Grid, *, floor: float = UNIFORM) -> float:
    """The wavelength at the peak of the spectrum. NaN if the field is uniform, or a line between fixed ends."""
    size = np.abs(field).max()
    if not 0 < size < np.inf:
        return np.nan
    wavenumbers, power = power_spectrum(field / size, grid)
    if not len(power) or np.sqrt(2 * power.sum()) / (2 * len(power)) <= floor:
        return np.nan
    return float(2 * np.pi / wavenumbers[power.argmax()])
