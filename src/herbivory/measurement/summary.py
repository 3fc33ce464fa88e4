"""Summaries as xarray Datasets."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.measurement.measures import FAILED, MEASURES, REGIMES, Grid, measure_recorded

_UNDERSAMPLED = 0.05
_LONG_NAMES = {
    "period": "period of {}",
    "amplitude": "amplitude of {} (half of max minus min)",
    "min": "minimum of {}",
    "max": "maximum of {}",
    "mean": "mean of {}",
    "phase_lag": "fraction of a period by which the peak of {} follows that of the first variable",
    "wavelength": "wavelength of {}",
}


@dataclass
class Tally:
    """The measures of many points, filled in as they arrive."""

    regime: Array
    measures: Array  # [point, variable, measure]
    reasons: dict[int, str] = field(default_factory=dict)

    @classmethod
    def empty(cls, points: int, variables: int) -> "Tally":
        return cls(np.full(points, FAILED), np.full((points, variables, len(MEASURES)), np.nan))

    def add(
        self, rows: Array, recorded: Array, length: int, spacing: float, grid: Grid | None, missed: Array
    ) -> None:
        """Measure runs. `missed` is their sampling error: samples that miss the motion give no numbers."""
        self.regime[rows], self.measures[rows] = measure_recorded(recorded, length, spacing, grid)
        for row in rows[self.regime[rows] == FAILED]:
            self.reasons.setdefault(row, "the series is infinite or undefined in places.")
        for row in rows[missed > _UNDERSAMPLED]:
            self.regime[row], self.measures[row] = FAILED, np.nan
            self.reasons[row] = (
                f"samples {spacing:.3g} apart are too coarse to follow this run. Lower time.sample."
            )

    def dataset(
        self,
        axes: Mapping[Any, xr.Variable],
        variables: Mapping[Any, Mapping[str, str]],
        units: Mapping[str, Any],
    ) -> xr.Dataset:
        """`variables` gives their attributes; `units` has the key time, and in space also x."""
        dims, shape = list(axes), [len(axis) for axis in axes.values()]
        reasons = np.full(len(self.regime), "", object)
        reasons[list(self.reasons)] = list(self.reasons.values())
        data = {
            "regime": (dims, np.array(REGIMES, object)[self.regime].reshape(shape), {"long_name": "regime"}),
            "reason": (dims, reasons.reshape(shape), {"long_name": "why the point failed"}),
        }
        for row, (variable, attributes) in enumerate(variables.items()):
            unit_of = {"period": units["time"], "wavelength": units.get("x"), "phase_lag": None}
            for column, name in enumerate(MEASURES if "x" in units else MEASURES[:-1]):
                described = {"long_name": _LONG_NAMES[name].format(attributes.get("long_name", variable))}
                if unit := unit_of.get(name, attributes.get("units")):
                    described["units"] = unit
                data[f"{variable}_{name}"] = dims, self.measures[:, row, column].reshape(shape), described
        return xr.Dataset(data, coords=axes)


def measure(run: xr.Dataset) -> xr.Dataset:
    """The summary of a Dataset over `time`, and perhaps `x`. Any other dimensions are kept."""
    if not isinstance(run, xr.Dataset) or run.sizes.get("time", 0) < 3:
        raise InputError(
            "measure needs a Dataset with three or more samples along `time`, as simulate returns."
        )
    series = run[[name for name in run.data_vars if "time" in run[name].dims]]
    time = run["time"].values.astype(float)
    if not (np.diff(time) > 0).all() or not series.data_vars:
        raise InputError("measure needs variables along a `time` that increases. Use run.sortby('time').")
    grid, units = None, {"time": run["time"].attrs.get("units")}
    if series.sizes.get("x", 0) > 1:
        space = json.loads(run.attrs.get("setup", "{}")).get("space", {})
        grid = Grid(float(run["x"][1] - run["x"][0]), space.get("boundary", "periodic"))
        units["x"] = run["x"].attrs.get("units")
    dims = [dim for dim in series.dims if dim not in ("time", "x")]
    stacked = series.to_dataarray("_variable").transpose(*dims, "_variable", "time", ...)
    recorded = np.ascontiguousarray(stacked.values, float).reshape(
        -1, len(series), len(time), series.sizes.get("x", 1)
    )
    spacing = (time[-1] - time[0]) / (len(time) - 1)
    if not np.allclose(np.diff(time), spacing, rtol=1e-6, atol=0):
        from scipy.interpolate import CubicSpline

        recorded = CubicSpline(time, recorded, axis=2)(np.linspace(time[0], time[-1], len(time)))

    def per_point(name: str, default: Any) -> Array:
        stored = run[name].transpose(*dims).values if name in run else run.attrs.get(name, default)
        return np.broadcast_to(np.ravel(stored), len(recorded))

    tally = Tally.empty(len(recorded), len(series))
    tally.reasons |= {row: str(reason) for row, reason in enumerate(per_point("reason", "")) if reason}
    tally.add(
        np.arange(len(recorded)), recorded, len(time), spacing, grid, per_point("solver_sampling_error", 0.0)
    )
    summary = tally.dataset(
        {dim: run[dim].variable for dim in dims}, {n: v.attrs for n, v in series.items()}, units
    )
    solver = {name: run[name] for name in map(str, run.data_vars) if name.startswith("solver_")}
    return summary.assign(solver).assign_attrs(run.attrs)
