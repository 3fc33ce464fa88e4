"""Make one number out of many.

The key `take` of a quantity names one of the `REDUCTIONS`, such as `max` or `integral`, and `reduced` applies
it along some axes of a run. `peak` and `time_above` serve the same end in a paper's script.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from herbivory.arrays import Array

# The absolute tolerance of the place of a peak. A smooth function is flat there, so in double precision its
# place cannot be found to more than about eight digits.
_PEAK_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Reduction:
    """One choice of the key `take`.

    Attributes:
        function: Takes the values and their places on the axis, as two flat arrays, and returns one number.
            There is at least one value, and none is NaN.
        words: What the report puts before the name of that which is reduced, as in "greatest density".
        needs_one_axis: Whether it depends on the order or the places of the values. These then ascend.
    """

    function: Callable[[Array, Array], float]
    words: str
    needs_one_axis: bool = False


def _find_least_rise(values: Array, places: Array) -> float:
    """Return the smallest change from one value to the next, which is positive if they rise throughout."""
    if values.size < 2:
        return np.nan
    return float(np.diff(values).min())


def _find_least_fall(values: Array, places: Array) -> float:
    return _find_least_rise(-values, places)


def _locate_maximum(values: Array, places: Array) -> float:
    """Return the vertex of the parabola through the highest value and its two neighbours.

    If the highest value is the first or the last, its own place is returned.
    """
    best = int(values.argmax())
    if best in (0, values.size - 1):
        return float(places[best])
    around = slice(best - 1, best + 2)
    quadratic, linear, _ = np.polyfit(places[around] - places[best], values[around], deg=2)
    return float(places[best] - linear / (2 * quadratic))


def _locate_minimum(values: Array, places: Array) -> float:
    return _locate_maximum(-values, places)


def _integrate(values: Array, places: Array) -> float:
    return float(np.trapezoid(values, places))


REDUCTIONS = {
    "min": Reduction(lambda values, _: values.min(), "least"),
    "max": Reduction(lambda values, _: values.max(), "greatest"),
    "mean": Reduction(lambda values, _: values.mean(), "mean"),
    "sd": Reduction(lambda values, _: values.std(), "standard deviation of the"),
    "range": Reduction(lambda values, _: np.ptp(values), "range of the"),
    "first": Reduction(lambda values, _: values[0], "first", needs_one_axis=True),
    "last": Reduction(lambda values, _: values[-1], "last", needs_one_axis=True),
    "integral": Reduction(_integrate, "integral of the", needs_one_axis=True),
    "least-rise": Reduction(_find_least_rise, "least rise in the", needs_one_axis=True),
    "least-fall": Reduction(_find_least_fall, "least fall in the", needs_one_axis=True),
    "place-of-max": Reduction(_locate_maximum, "place of the greatest", needs_one_axis=True),
    "place-of-min": Reduction(_locate_minimum, "place of the least", needs_one_axis=True),
}


def reduced(values: xr.DataArray, take: str, axes: list[str], counted: xr.DataArray) -> xr.DataArray:
    """Return an array with some of its axes reduced to one number.

    Args:
        values: The array, with ascending axes.
        take: The name of one of the `REDUCTIONS`.
        axes: The axes to remove.
        counted: Which elements count. The others are left out as if they were not there.

    Returns:
        An array over the other axes. It is NaN where no element counts, or where one that counts is NaN.
    """
    reduction = REDUCTIONS[take]
    # Only the reductions that need exactly one axis use the places, so those of the first axis serve for all.
    places = xr.zeros_like(values)
    if axes:
        places = values[axes[0]].broadcast_like(values)

    def reduce_slice(slice_values: Array, slice_places: Array, is_counted: Array) -> float:
        kept = np.asarray(slice_values)[is_counted]
        if kept.size == 0 or np.isnan(kept).any():
            return np.nan
        return reduction.function(kept, np.asarray(slice_places)[is_counted])

    return xr.apply_ufunc(
        reduce_slice,
        values,
        places,
        counted.broadcast_like(values),
        input_core_dims=[axes, axes, axes],
        vectorize=True,
        output_dtypes=[float],
    )


def peak(function: Callable[[float], float], grid: Array) -> tuple[float, float]:
    """Find where a function is largest.

    The function is evaluated on a grid, and the best point is then refined between its two neighbours by
    Brent's bounded method.

    Args:
        function: A function of one number.
        grid: Ascending values, close enough to see every hump.

    Returns:
        The place, and the function's value there.

    Example:
        >>> [round(each, 6) for each in peak(lambda k: k*(1 - k), np.linspace(0, 2, 8))]
        [0.5, 0.25]
    """
    values = np.array([function(place) for place in grid])
    best = int(np.argmax(values))
    around = slice(max(best - 1, 0), best + 2)
    if np.isfinite(values[around]).all() and len(grid) > 1:
        bounds = grid[around][[0, -1]]
        refined = minimize_scalar(
            lambda place: -function(place), bounds=bounds, options={"xatol": _PEAK_TOLERANCE}
        )
        # The bounded method never evaluates the bounds, so a peak at an end of the grid is better left alone.
        if -refined.fun > values[best]:
            return float(refined.x), float(-refined.fun)
    return float(grid[best]), float(values[best])


def time_above(series: xr.DataArray, level: float) -> float:
    """Find how long a series is above a level in all, with straight lines between its samples.

    Args:
        series: Values over `time`.
        level: The level, in the units of the values.

    Returns:
        The total time.

    Example:
        >>> time_above(xr.DataArray([0, 2, 0], {"time": [0, 1, 2]}), 1)
        1.0
    """
    # These are the lower and the higher end of the line over each interval between two samples.
    low, high = np.sort([series.values[:-1], series.values[1:]], axis=0)
    with np.errstate(all="ignore"):
        fraction_if_sloped = np.clip((high - level) / (high - low), 0, 1)
    fraction_if_flat = (low > level).astype(fraction_if_sloped.dtype)
    fraction_above = np.where(high > low, fraction_if_sloped, fraction_if_flat)
    return float(fraction_above @ np.diff(series["time"]))
