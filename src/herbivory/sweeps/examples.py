"""An example trajectory of each regime in a sweep, for the sweep's figure.

A sweep usually keeps only its summary. So one point of each regime is simulated again, and the part of its
run that shows the regime best is kept.
"""

from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.io.document import Source
from herbivory.model.names import our_name
from herbivory.problem.setup import Setup, resolve
from herbivory.sweeps.trajectories import trajectories

REGIMES = ("steady", "periodic", "irregular", "transient")

# A periodic example shows this many cycles, and an irregular one at most this many oscillations.
_CYCLES = 5
_MOST_OSCILLATIONS = 25
# A steady run has settled once it stays within this fraction of its largest distance from its last value.
_SETTLED_FRACTION = 0.01
# It is shown for this many times as long as it takes to settle.
_SHOWN_OF_SETTLING_TIME = 1.5

# A single series has this many samples. A field, or a band of replicates, has fewer.
_SAMPLES = 20_000
_FRAMES = 500
_MOST_REPLICATES = 100
# This bounds the samples times the cells times the variables.
_MOST_VALUES = 2_000_000


def examples(setup: Setup, summary: xr.Dataset) -> dict[str, xr.Dataset]:
    """Simulate the middle one of the points of each regime that occurs in a sweep's summary.

    Returns:
        The trajectories by regime. The parameters of each are its scalar coordinates.
    """
    regimes = summary["regime"]
    found = {}
    for regime in REGIMES:
        places = np.argwhere(regimes.values == regime)
        if len(places):
            middle = places[len(places) // 2]
            point = summary.isel(dict(zip(regimes.dims, middle, strict=True)))
            found[regime] = _example(setup, point, regime)
    return found


def _example(setup: Setup, point: xr.Dataset, regime: str) -> xr.Dataset:
    """Simulate one point, and cut its run down to the part that shows its regime.

    If that leaves a steady run with too few samples to draw, the short part is simulated again by itself.
    """
    run = _simulate(setup, point, regime, setup.problem.time.end)
    if not setup.problem.is_random:
        if regime == "steady":
            run = _until_settled(run)
        elif regime == "irregular" and "x" not in run.dims:
            run = _last_oscillations(run)

    settled_within_few_samples = regime == "steady" and run.sizes["time"] < _FRAMES
    if settled_within_few_samples:
        run = _simulate(setup, point, regime, end=float(run["time"][-1]))
    return run


def _simulate(setup: Setup, point: xr.Dataset, regime: str, end: float) -> xr.Dataset:
    """Run one point of the summary again up to this time, and keep its trajectories."""
    problem = setup.problem
    start = _start_of_output(setup, point, regime, end)
    samples_that_fit = max(_MOST_VALUES // (problem.cells * len(setup.model.results)), 2)
    wanted_samples = _FRAMES if problem.grid or setup.replicate else _SAMPLES
    samples = min(wanted_samples, samples_that_fit)

    vary = {axis: [float(point[axis])] for axis in setup.axes}
    if setup.replicate and not problem.grid:
        vary[setup.replicate] = setup.axes[setup.replicate][:_MOST_REPLICATES].tolist()
    changed_keys: dict[str, Any] = {
        "vary": vary,
        "lyapunov": None,
        "time": {"end": end, "discard": start, "sample": (end - start) / samples},
        "keep": "trajectories",
    }
    run = trajectories(resolve(setup.plain() | changed_keys, Source()))
    return run[list(setup.model.results)].squeeze()


def _start_of_output(setup: Setup, point: xr.Dataset, regime: str, end: float) -> float:
    """Show a steady run from its start, a periodic one for its last cycles, and any other as it was measured."""
    discard = setup.problem.time.discard
    if regime == "steady":
        return 0.0
    if regime != "periodic":
        return discard
    users_names = {*setup.axes, *setup.model.results}
    periods = [float(point[our_name(f"{name}_period", users_names)]) for name in setup.model.results]
    longest_period = max(filter(np.isfinite, periods), default=end)
    return max(discard, end - _CYCLES * longest_period)


def _until_settled(run: xr.Dataset) -> xr.Dataset:
    """Cut off the long flat end of a steady run."""
    series = _all_series(run)
    distance = np.abs(series - series[:, -1:])
    is_unsettled = distance > _SETTLED_FRACTION * distance.max(axis=1, keepdims=True)
    unsettled_samples = np.flatnonzero(is_unsettled.any(axis=0))
    if not unsettled_samples.size:
        return run
    # Two more samples make sure that even a run that settles at once has a line to draw.
    return run.isel(time=slice(int(_SHOWN_OF_SETTLING_TIME * unsettled_samples[-1]) + 2))


def _last_oscillations(run: xr.Dataset) -> xr.Dataset:
    """Keep no more oscillations of an irregular run than the eye can tell apart, by its busiest variable."""
    series = _all_series(run)
    is_above_mean = series > series.mean(axis=1, keepdims=True)
    rises_of_each = [np.flatnonzero(above[1:] & ~above[:-1]) for above in is_above_mean]
    rises = max(rises_of_each, key=len)
    if len(rises) <= _MOST_OSCILLATIONS:
        return run
    return run.isel(time=slice(rises[-_MOST_OSCILLATIONS], None))


def _all_series(run: xr.Dataset) -> Array:
    """Return the time series of every variable in every cell, indexed [series, time]."""
    stacked = run.to_dataarray("variable_").transpose(..., "time")
    return stacked.values.reshape(-1, run.sizes["time"])
