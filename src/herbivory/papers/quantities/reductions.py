"""`take`: one number from many. Each function gets the values, and their ascending places on an axis."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from herbivory.arrays import Array

_PEAK_TOLERANCE = 1e-8  # of its place


def _least_rise(values: Array, places: Array) -> float:
    """The smallest change from one value to the next: positive if they rise throughout."""
    return float(np.diff(values).min()) if values.size > 1 else np.nan


def _place_of_max(values: Array, places: Array) -> float:
    """By the parabola through the highest value and its two neighbours."""
    best = int(values.argmax())
    if best in (0, values.size - 1):
        return float(places[best])
    around = slice(best - 1, best + 2)
    square, slope, _ = np.polyfit(places[around] - places[best], values[around], 2)
    return float(places[best] - slope / (2 * square))


Reduction = Callable[[Array, Array], float]
OVER_ANY_AXES: dict[str, Reduction] = {
    "min": lambda values, places: values.min(),
    "max": lambda values, places: values.max(),
    "mean": lambda values, places: values.mean(),
    "sd": lambda values, places: values.std(),
    "range": lambda values, places: np.ptp(values),
}
ALONG_ONE_AXIS: dict[str, Reduction] = {
    "first": lambda values, places: values[0],
    "last": lambda values, places: values[-1],
    "integral": lambda values, places: float(np.trapezoid(values, places)),
    "least-rise": _least_rise,
    "least-fall": lambda values, places: _least_rise(-values, places),
    "place-of-max": _place_of_max,
    "place-of-min": lambda values, places: _place_of_max(-values, places),
}
# They come before the name of what is reduced.
WORDS = {
    "min": "least",
    "max": "greatest",
    "mean": "mean",
    "sd": "standard deviation of the",
    "range": "range of the",
    "first": "first",
    "last": "last",
    "integral": "integral of the",
    "least-rise": "least rise in the",
    "least-fall": "least fall in the",
    "place-of-max": "place of the greatest",
    "place-of-min": "place of the least",
}


def reduced(values: xr.DataArray, take: str, axes: list[str], counted: xr.DataArray) -> xr.DataArray:
    """Over the points that are `counted`. It is NaN if there are none, or if one of them is NaN."""
    reduction = (OVER_ANY_AXES | ALONG_ONE_AXIS)[take]
    places = values[axes[0]].broadcast_like(values) if axes else xr.zeros_like(values)

    def one(numbers: Array, where: Array, is_counted: Array) -> float:
        kept = np.asarray(numbers)[is_counted]
        return (
            reduction(kept, np.asarray(where)[is_counted])
            if kept.size and not np.isnan(kept).any()
            else np.nan
        )

    arguments = values, places, counted.broadcast_like(values)
    return xr.apply_ufunc(one, *arguments, input_core_dims=[axes] * 3, vectorize=True, output_dtypes=[float])


def peak(function: Callable[[float], float], grid: Array) -> tuple[float, float]:
    """Find where a function is largest: the best point of a grid, polished.

    Args:
        function: Of one number.
        grid: Ascending values, close enough to see every hump.

    Returns:
        The place, and the function's value there.

    Example:
        >>> [round(each, 6) for each in peak(lambda k: k*(1 - k), np.linspace(0, 2, 8))]
        [0.5, 0.25]
    """
    values = np.array([function(point) for point in grid])
    best = int(np.argmax(values))
    around = slice(max(best - 1, 0), best + 2)
    if np.isfinite(values[around]).all() and len(grid) > 1:
        found = minimize_scalar(
            lambda point: -function(point), bounds=grid[around][[0, -1]], options={"xatol": _PEAK_TOLERANCE}
        )
        if -found.fun > values[best]:
            return float(found.x), float(-found.fun)
    return float(grid[best]), float(values[best])


def time_above(series: xr.DataArray, level: float) -> float:
    """Find how long a series is above a level in all, with straight lines between its samples.

    Args:
        series: Values over `time`.
        level: In their units.

    Returns:
        The total time.

    Example:
        >>> time_above(xr.DataArray([0, 2, 0], {"time": [0, 1, 2]}), 1)
        1.0
    """
    low, high = np.sort([series.values[:-1], series.values[1:]], axis=0)
    with np.errstate(all="ignore"):
        share = np.where(high > low, np.clip((high - level) / (high - low), 0, 1), low > level)
    return float(share @ np.diff(series["time"]))
