"""The power spectrum of a spatial pattern, and the wavelength at its peak.

The Fourier transform presumes a periodic field. So a field is first continued beyond its ends in the way that
its modes are (see `grid.py`): reflected in a mirror, and reflected upside down in a fixed end. Each mode of
the domain then falls on a single wavenumber of the transform.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid

# A field has no pattern if its spatial standard deviation is below this fraction of its largest magnitude.
UNIFORM = 1e-6


def dominant_wavelength(field: Array, grid: Grid, *, floor: float = UNIFORM) -> float:
    """Return the wavelength at the peak of the power spectrum.

    Args:
        field: One variable at several times, indexed [time, cell].
        grid: The cells.
        floor: The relative standard deviation up to which the field counts as uniform.

    Returns:
        The wavelength, or NaN if the field is uniform, not finite, or a straight line between fixed ends.
    """
    size = np.abs(field).max()
    if not 0 < size < np.inf:
        return np.nan
    wavenumbers, power = power_spectrum(field / size, grid)
    if not len(power):
        return np.nan
    # This is Parseval's identity, for a transform of twice as many cells as there are wavenumbers.
    standard_deviation = np.sqrt(2 * power.sum()) / (2 * len(power))
    if standard_deviation <= floor:
        return np.nan
    return float(2 * np.pi / wavenumbers[power.argmax()])


def power_spectrum(field: Array, grid: Grid) -> tuple[Array, Array]:
    """Return the wavenumbers above zero, and the power of each, averaged over time.

    The power is not normalised. On a line it is the squared magnitude of the transform of one whole period.

    Args:
        field: One variable at several times, indexed [time, cell].
        grid: The cells.
    """
    if grid.is_plane:
        return _radial_power_spectrum(field, grid)
    periodic = _continue_periodically(field, grid.axes[0])
    amplitudes = np.fft.rfft(periodic - periodic.mean(axis=1, keepdims=True))
    power = (np.abs(amplitudes) ** 2).mean(axis=0)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(periodic.shape[1], grid.spacing)[1:]
    return wavenumbers, power[1:]


def _radial_power_spectrum(field: Array, grid: Grid) -> tuple[Array, Array]:
    """Sum the power in bins of the wavenumber, since spots and mazes spread theirs over all directions."""
    x_axis, y_axis = grid.axes
    power: Array = np.zeros(1)
    for frame in grid.unflattened(field):
        periodic_in_y = _continue_periodically(frame, y_axis)
        periodic = _continue_periodically(periodic_in_y.T, x_axis).T
        power = power + np.abs(np.fft.rfft2(periodic - periodic.mean())) ** 2
    rows, columns = periodic.shape
    # These columns also stand for their mirror images, which `rfft2` leaves out.
    power[:, 1 : (columns + 1) // 2] *= 2

    x_frequencies = np.fft.fftfreq(rows, x_axis.spacing)
    y_frequencies = np.fft.rfftfreq(columns, y_axis.spacing)
    wavenumbers = 2 * np.pi * np.hypot.outer(x_frequencies, y_frequencies).ravel()
    bins = np.round(wavenumbers / grid.fundamental).astype(int)
    bin_power = np.bincount(bins, power.ravel())
    bin_moment = np.bincount(bins, power.ravel() * wavenumbers)

    # A bin's wavenumber is the mean of its members', weighted by their power.
    is_present = bin_moment > 0
    mean_wavenumbers = bin_moment[is_present] / bin_power[is_present]
    # The power is scaled to that of a line with as many wavenumbers and the same variance.
    scale = 2 * is_present.sum() ** 2 / (len(field) * periodic.size**2)
    return mean_wavenumbers, scale * bin_power[is_present]


def _continue_periodically(lines: Array, axis: Axis) -> Array:
    """Return one whole period of each row, where the rows run along this axis."""
    if axis.is_ring:
        return lines
    if "fixed" not in axis.ends:
        return np.hstack([lines, lines[:, ::-1]])

    # Before it is turned upside down, a row must be zero at its fixed ends. Its values there are
    # extrapolated along the straight line through the two nearest centres, over half a cell.
    left = 1.5 * lines[:, :1] - 0.5 * lines[:, 1:2]
    right = 1.5 * lines[:, -1:] - 0.5 * lines[:, -2:-1]
    if axis.ends == ("fixed", "fixed"):
        deviation = lines - left - (right - left) * axis.centres / axis.length
        return np.hstack([deviation, -deviation[:, ::-1]])

    if axis.ends[0] == "fixed":
        from_fixed_end = lines - left
    else:
        from_fixed_end = lines[:, ::-1] - right
    half_period = np.hstack([from_fixed_end, from_fixed_end[:, ::-1]])
    return np.hstack([half_period, -half_period])
