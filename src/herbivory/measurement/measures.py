"""The measures of recorded runs, as plain arrays."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.files.codecache import compiled
from herbivory.measurement.pattern import UNIFORM, dominant_wavelength

REGIMES = ("steady", "periodic", "transient", "irregular", "failed")
STEADY, PERIODIC, TRANSIENT, IRREGULAR, FAILED = range(len(REGIMES))
MEASURES = ("period", "amplitude", "min", "max", "mean", "phase_lag", "wavelength")
_SPECTRA = 400  # times at which the spatial spectrum is taken


@dataclass(frozen=True)
class Grid:
    spacing: float
    boundary: str


def measure_recorded(recorded: Array, length: int, spacing: float, grid: Grid | None) -> tuple[Array, Array]:
    """The regime of each point, and its measures indexed [point, variable, measure].

    `recorded` is indexed [point, variable, sample, cell], and its first `length` samples count.
    """
    cycles = compiled("herbivory.measurement.cycles")
    fields = recorded[:, :, :length]
    probes = np.ascontiguousarray(recorded[..., 0]) if grid is None else np.array([_probe(f) for f in fields])
    found = np.empty((*probes.shape[:2], 3))
    cycles.find_cycles(probes, length, np.empty(length // 2 + 2, np.int64), found)
    own, period, end = np.moveaxis(found, 2, 0)
    regime = own.max(axis=1).astype(int)
    if grid is not None:
        regime = np.array([_with_pattern(each, field) for each, field in zip(regime, fields, strict=True)])

    # A cycle is measured over its last whole period, a steady state at the end, and the rest throughout.
    cycling = (regime == PERIODIC)[:, None] & (own == PERIODIC)
    settled = (regime <= PERIODIC)[:, None]
    windows = np.empty_like(found)
    windows[..., 0] = np.where(cycling, end - period, np.where(settled, length - 1, 0))
    windows[..., 1], windows[..., 2] = np.where(cycling, end, length - 1), cycling

    def summarise(series: Array) -> Array:
        out = np.empty((*series.shape[:2], 4))
        cycles.summarise(np.ascontiguousarray(series), length, windows, out)
        return np.moveaxis(out, 2, 0)

    low, high, mean, peak = summarise(probes)
    wavelength = np.full(low.shape, np.nan)
    with np.errstate(all="ignore"):
        if grid is not None:
            lowest, highest = np.empty((2, *fields.shape[:3]))
            for index in np.ndindex(low.shape):
                part = fields[index][int(windows[index][0]) : int(windows[index][1]) + 2]
                lowest[index] = fields[index][:, part.min(axis=0).argmin()]
                highest[index] = fields[index][:, part.max(axis=0).argmax()]
                late = part if cycling[index] else part[len(part) // 2 :]
                wavelength[index] = dominant_wavelength(
                    late[:: len(late) // _SPECTRA + 1], grid.spacing, grid.boundary
                )
            low, high, mean = summarise(lowest)[0], summarise(highest)[1], summarise(fields.mean(axis=3))[2]
        period = np.where(cycling, period, np.nan)
        lag = np.where(cycling[:, :1], (peak - peak[:, :1]) / period % 1, np.nan)
        measures = np.stack([period * spacing, (high - low) / 2, low, high, mean, lag, wavelength], axis=2)
    measures[regime == FAILED] = np.nan
    return regime, measures


def _probe(field: Array) -> Array:
    """All variables in the cell where they change most. The spatial mean of a wave may not change at all."""
    late = field[:, field.shape[1] // 2 :]
    with np.errstate(all="ignore"):
        change = np.ptp(late, axis=1) / (np.abs(late).max(axis=(1, 2))[:, None] + 1e-300)
    return field[:, :, change.sum(axis=0).argmax()]


def _with_pattern(regime: int, field: Array) -> int:
    """A run has not settled while a faint pattern is still growing on it."""
    if not np.isfinite(field).all():
        return FAILED
    quarter = field.shape[1] // 4
    if regime > PERIODIC or not quarter:
        return regime
    earlier, last = (part.std(axis=2).max(axis=1) for part in np.split(field[:, -2 * quarter :], 2, axis=1))
    growing = (last > 1.5 * earlier) & (last > 1e-3 * UNIFORM * np.abs(field[:, -1]).max(axis=1))
    return TRANSIENT if growing.any() else regime
