"""What is read off each variable of some runs, and how that becomes a summary."""

from dataclasses import dataclass, fields

import numpy as np

from herbivory.arrays import Array
from herbivory.measures.regimes import FAILED, PERIODIC, STEADY, TRANSIENT

MEASURES = ("period", "amplitude", "min", "max", "mean", "phase_lag", "wavelength")
STATISTICS = ("variance", "spectral_period")  # with noise or replicates
_IN_PHASE = 1e-4  # of a period: a peak that leads by less is not a whole period late


@dataclass(frozen=True)
class Readings:
    """Arrays are indexed [point, variable]. A last axis holds the minimum, the maximum and the mean."""

    regime: Array
    period: Array  # NaN unless the variable is periodic
    peak: Array  # the time of its highest value in the last cycle
    settled: Array  # over the last cycle, or else at the end
    whole: Array  # over all the output
    wavelength: Array

    @classmethod
    def failed(cls, points: int, variables: int) -> "Readings":
        period, peak, wavelength = np.full((3, points, variables), np.nan)
        settled, whole = np.full((2, points, variables, 3), np.nan)
        return cls(np.full((points, variables), FAILED), period, peak, settled, whole, wavelength)

    def put(self, place: object, other: "Readings") -> None:
        for each in fields(self):
            getattr(self, each.name)[place] = getattr(other, each.name)


def summarise(readings: Readings, is_total: Array) -> tuple[Array, Array]:
    """The regime of each point, and its measures indexed [point, variable, measure].

    `is_total` tells which variables are running totals. Their growth does not make a run transient.
    """
    accumulates = is_total & (readings.regime == TRANSIENT) & ~np.all(is_total, axis=-1, keepdims=True)
    regime = np.where(accumulates, STEADY, readings.regime).max(axis=1)

    settled = (regime <= PERIODIC)[:, None] & ~accumulates
    low, high, mean = np.moveaxis(np.where(settled[..., None], readings.settled, readings.whole), -1, 0)
    period = np.where(settled, readings.period, np.nan)
    lag = (readings.peak - readings.peak[:, :1]) / period % 1
    lag = np.where(lag > 1 - _IN_PHASE, 0, lag)

    measures = np.stack([period, (high - low) / 2, low, high, mean, lag, readings.wavelength], axis=2)
    measures[regime == FAILED] = np.nan
    return regime, measures
