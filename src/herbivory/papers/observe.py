"""Steps that several papers' claims take with simulated results."""

import numpy as np
import xarray as xr

from herbivory.grid.grid import Grid


def ring_of(x: xr.DataArray) -> Grid:
    """The periodic grid with these centres."""
    return Grid(float(x[0] + x[-1]), x.size, "periodic")


def least_rise(values: xr.DataArray) -> float:
    """The smallest change from one value to the next: positive if they rise throughout."""
    return float(np.diff(values).min()) if values.size > 1 else np.nan


def cycling(summary: xr.Dataset) -> xr.Dataset:
    """The points of a one-axis summary that have settled on a cycle."""
    return summary.isel({summary["regime"].dims[0]: summary["regime"].values == "periodic"})


def place_of_peak(values: xr.DataArray) -> float:
    """Where a smooth curve over one axis is highest, by the parabola through its three highest neighbours."""
    values = values.dropna(values.dims[0])
    if not values.size:
        return np.nan
    axis, best = values[values.dims[0]].values, int(values.values.argmax())
    if best in (0, values.size - 1):
        return float(axis[best])
    square, slope, _ = np.polyfit(axis[best - 1 : best + 2], values[best - 1 : best + 2], 2)
    return float(-slope / (2 * square))


def time_above(series: xr.DataArray, level: float) -> float:
    """How long a series is above a level in all, with straight lines between its samples."""
    low, high = np.sort([series.values[:-1], series.values[1:]], axis=0)
    with np.errstate(all="ignore"):
        share = np.where(high > low, np.clip((high - level) / (high - low), 0, 1), low > level)
    return float(share @ np.diff(series["time"]))
