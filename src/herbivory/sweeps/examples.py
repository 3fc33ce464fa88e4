"""One point of each regime of a sweep, simulated again so that its figure can show a trajectory."""

from typing import Any

import numpy as np
import xarray as xr

from herbivory.io.document import Source
from herbivory.model.names import our_name
from herbivory.problem.setup import Setup, resolve
from herbivory.sweeps.trajectories import trajectories

REGIMES = ("steady", "periodic", "irregular", "transient")

_CYCLES = 5  # of a periodic run
_SWINGS = 25  # at most, of an irregular one
_SETTLED = 0.01  # of the largest distance from the last value
_AFTER_SETTLING = 1.5  # times the time to settle
_SAMPLES, _FRAMES = 20_000, 500
_REPLICATES = 100
_MOST_VALUES = 2_000_000  # samples x cells x variables


def examples(setup: Setup, summary: xr.Dataset) -> dict[str, xr.Dataset]:
    """By regime, the middle one of the summary's points that have it. Its parameters are scalar coordinates."""
    found = {}
    for regime in REGIMES:
        places = np.argwhere(summary["regime"].values == regime)
        if len(places):
            point = summary.isel(dict(zip(summary["regime"].dims, places[len(places) // 2], strict=True)))
            run = _simulate(setup, point, regime, setup.problem.time.end)
            run = run if setup.problem.is_random else _telling_part(run, regime)
            if regime == "steady" and run.sizes["time"] < _FRAMES:  # it settled early
                run = _simulate(setup, point, regime, float(run["time"][-1]))
            found[regime] = run
    return found


def _simulate(setup: Setup, point: xr.Dataset, regime: str, end: float) -> xr.Dataset:
    """A steady run is kept from its start, a periodic one for its last cycles, and any other as it was measured."""
    start = setup.problem.time.discard
    if regime == "steady":
        start = 0.0
    elif regime == "periodic":
        theirs = {*setup.axes, *setup.model.results}
        periods = [float(point[our_name(f"{name}_period", theirs)]) for name in setup.model.results]
        start = max(start, end - _CYCLES * max(filter(np.isfinite, periods), default=end))

    room = max(_MOST_VALUES // (setup.problem.cells * len(setup.model.results)), 2)
    samples = min(_FRAMES if setup.problem.grid or setup.replicate else _SAMPLES, room)
    keys: dict[str, Any] = {
        "vary": {axis: [float(point[axis])] for axis in setup.axes},
        "lyapunov": None,
        "time": {"end": end, "discard": start, "sample": (end - start) / samples},
        "keep": "trajectories",
    }
    if setup.replicate and not setup.problem.grid:
        keys["vary"][setup.replicate] = setup.axes[setup.replicate][:_REPLICATES].tolist()
    single = resolve(setup.plain() | keys, Source())
    run = trajectories(single)
    return run[list(setup.model.results)].squeeze()


def _telling_part(run: xr.Dataset, regime: str) -> xr.Dataset:
    """Without a long flat end, or more swings than can be told apart. A field keeps its swings."""
    values = run.to_dataarray("variable_").transpose(..., "time").values.reshape(-1, run.sizes["time"])
    if regime == "steady":
        distance = np.abs(values - values[:, -1:])
        moving = np.flatnonzero((distance > _SETTLED * distance.max(axis=1, keepdims=True)).any(axis=0))
        return run.isel(time=slice(int(_AFTER_SETTLING * moving[-1]) + 2)) if moving.size else run
    if "x" in run.dims:
        return run
    is_high = values > values.mean(axis=1, keepdims=True)
    rises = max((np.flatnonzero(row[1:] & ~row[:-1]) for row in is_high), key=len)
    return (
        run.isel(time=slice(rises[-_SWINGS], None)) if regime == "irregular" and len(rises) > _SWINGS else run
    )
