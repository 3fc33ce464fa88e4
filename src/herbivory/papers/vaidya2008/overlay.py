"""Fit the model's cycle to field counts, on a logarithmic scale."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from herbivory.arrays import Array

SQUARE_METRES = 10_000  # in a hectare


@dataclass(frozen=True)
class Fit:
    rms: float  # of the residuals in log10
    delay: float
    divisor: float  # the model divided by this fits the counts
    peak_year: float  # the first peak from the first count on


def cycle(series: xr.DataArray, period: float, since_peak: Array) -> Array:
    """The settled cycle per square metre, at these times after one of its peaks."""
    time, end = series["time"].values, float(series["time"][-1])
    peak = float(series.sel(time=slice(end - 2.1 * period, end - 1.05 * period)).idxmax())
    return np.exp(np.interp(peak + since_peak % period, time, np.log(series.values))) / SQUARE_METRES


def fit(series: xr.DataArray, period: float, years: Array, densities: Array) -> Fit:
    """Try each phase. The best scale is the mean of the differences in log10."""
    peaks = years.min() + period * np.arange(2000) / 2000
    gaps = np.log10(cycle(series, period, years - peaks[:, None]) / densities)
    best = int(gaps.std(axis=1).argmin())
    return Fit(
        float(gaps[best].std()), float(series["tau"]), float(10 ** gaps[best].mean()), float(peaks[best])
    )
