"""Measure a Dataset: a stored run, a part of one, or data from elsewhere."""

import itertools
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError
from herbivory.landmarks.stored import Entry, from_attributes
from herbivory.landmarks.table import Findings, Landmarks
from herbivory.measures.derived import model_of, parameters_of
from herbivory.measures.from_landmarks import read_landmarks
from herbivory.measures.from_samples import read_samples
from herbivory.measures.notes import (
    DOUBT,
    EXTREMES,
    GRID_DOUBT,
    LYAPUNOV,
    RUN_ERROR,
    SAMPLING_ERROR,
    SPEED,
    for_summary,
    setup_of,
)
from herbivory.measures.readings import Readings
from herbivory.measures.regimes import FAILED, PERIODIC
from herbivory.measures.slices import is_whole, matching_part
from herbivory.measures.speed import AT_THE_EDGE, speed
from herbivory.measures.summary import Tally
from herbivory.measures.wavelength import sampled_wavelength
from herbivory.model.formula import evaluate
from herbivory.model.load import load_model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.structure import growing_results

_OF_EXTREMES = tuple(f"solver_{word}_" for word in EXTREMES)
_FEWEST_SAMPLES = 3
_SAMPLES_FOR_SPEED = 1000
_UNDERSAMPLED = 0.05  # a sampling error, as the solver noted it, at which the samples miss the motion
_MISSING_END = 0.125  # of the time: a series that lacks more of its end has no regime
_EVEN_GROWTH = 0.25  # how far a running total's growth may differ between the last two quarters


def measure_dataset(run: xr.Dataset) -> xr.Dataset:
    data = _Data(run)
    readings, tally = Readings.failed(data.points, len(data.names)), Tally.empty(data.points, len(data.names))
    tally.reasons |= {row: str(reason) for row, reason in enumerate(data.note("reason", "")) if reason}
    rows = np.array([point for point in range(data.points) if point not in tally.reasons], int)
    is_noisy = bool(data.setup.get("model", {}).get("noise"))
    if is_noisy:
        wavelength = [[data.wavelength(field) for field in data.values[row]] for row in rows]
        tally.add_noisy(
            rows, data.values[rows], data.extremes()[rows], np.reshape(wavelength, (-1, len(data.names)))
        )
    else:
        for point in rows.tolist():
            _read_point(data, point, readings, tally)
        tally.add(np.arange(data.points), readings, data.totals(readings))
    is_random = is_noisy or "replicates" in data.setup
    if is_random and len(rows):
        tally.add_statistics(rows, data.time, data.values[rows])
    for point, variable in (
        itertools.product(rows.tolist(), range(len(data.names))) if "x" in data.units else ()
    ):
        tally.speed[point, variable], has_arrived = data.speed(point, variable)
        if has_arrived:
            tally.doubt(point, AT_THE_EDGE)
    tally.levels |= data.levels()

    notes = {
        name: data.note(name, blank) for name, blank in ((DOUBT, ""), (GRID_DOUBT, ""), (RUN_ERROR, 0.0))
    }
    tally.add_solver_doubts(notes, data.setup)

    axes = {dim: run[dim].variable for dim in data.dims}
    summary = xr.Dataset(
        tally.columns(axes, {name: run[name].attrs for name in data.names}, data.units, is_random=is_random),
        axes,
    )
    others = [
        name
        for name in map(str, run.data_vars)
        if name not in data.names and not name.startswith(_OF_EXTREMES)
    ]
    solver = {name: run[name] for name in others if name.startswith(("solver_", LYAPUNOV))}
    return for_summary(summary.assign(solver).assign_attrs(run.attrs), from_landmarks=data.from_landmarks)


def _read_point(data: "_Data", point: int, readings: Readings, tally: Tally) -> None:
    entries = [data.entry(point, variable) for variable in range(len(data.names))]
    stored = [variable for variable, entry in enumerate(entries) if entry]
    aliased = data.note(SAMPLING_ERROR, 0.0)[point] > _UNDERSAMPLED
    if stored:
        readings.put((slice(point, point + 1), stored), read_landmarks(_findings([e for e in entries if e])))
        if aliased and data.sliced and (readings.regime[point, stored] > PERIODIC).any():
            tally.doubt(point, data.coarse("the mean over this part of the run"))

    for variable in (variable for variable, entry in enumerate(entries) if entry is None):
        field, data.from_landmarks = data.values[point, variable], False
        if problem := _unusable(data.time, field):
            tally.reasons.setdefault(point, f"{data.names[variable]} {problem}")
            continue
        sampled = read_samples(data.time, field, simulated=aliased)
        readings.put((slice(point, point + 1), slice(variable, variable + 1)), sampled.readings)
        readings.wavelength[point, variable] = data.wavelength(field)
        if sampled.too_coarse or aliased:
            tally.doubt(point, data.coarse("the measures"))


def _unusable(time: Array, field: Array) -> str:
    known = time[~np.isnan(field).all(axis=1)]
    if np.isinf(field).any():
        return "is infinite in places."
    if len(known) < _FEWEST_SAMPLES:
        return "has fewer than three values."
    if time[-1] - known[-1] > _MISSING_END * np.ptp(time):
        return f"is undefined (NaN) after time {known[-1]:g}. If the record ends there, use dropna('time')."
    return ""


def _findings(entries: list[Entry]) -> Findings:
    signals = [rows for entry in entries for rows in entry.signals]
    counts = np.array(list(map(len, signals))).reshape(1, len(entries), -1)
    return Findings(
        landmarks=Landmarks.counted(np.concatenate(signals), counts),
        accuracy=np.array([entries[0].accuracy]),
        size=np.array([[entry.size for entry in entries]]),
        wavelength=np.array([[entry.wavelength for entry in entries]]),
    )


class _Data:
    """A Dataset's series as plain arrays. `values` is indexed [point, variable, sample, place]."""

    def __init__(self, run: xr.Dataset) -> None:
        _check_length(run)
        self.setup = setup_of(run)
        self.time, time_units = _plain_time(run["time"])
        self.names = [
            str(name) for name, each in run.items() if "time" in each.dims and each.dtype.kind in "fiub"
        ]
        if not (np.diff(self.time) > 0).all() or not self.names:
            raise InputError(
                "measure needs numbers along a `time` that increases. Use run.sortby('time'), or "
                "run.groupby('time').mean() if a time repeats."
            )

        self.units = {"time": time_units}
        series = run[self.names]
        is_place = "x" in series.dims and "x" not in self.setup.get("vary", {})
        if is_place and series.sizes["x"] > 1:
            series = series if (np.diff(series["x"]) > 0).all() else series.sortby("x")
            self.units["x"] = run["x"].attrs.get("units")
        self.run = run
        self.x = series["x"].values.astype(float) if is_place else np.zeros(1)
        self.solved_on = Grid.of(self.setup["space"]) if "space" in self.setup else None
        in_plane = self.solved_on and self.solved_on.is_plane and "y" in series.dims
        self.places = {name: series[name].values for name in ("x", "y")[: is_place * (1 + bool(in_plane))]}
        self.dims = [dim for dim in series.dims if dim not in ("time", *self.places)]
        self.shape = {dim: series.sizes[dim] for dim in self.dims}
        stacked = series.to_dataarray("_variable").transpose(*self.dims, "_variable", "time", *self.places)
        self.cells = math.prod(map(len, self.places.values()))
        self.values = np.asarray(stacked.values, float).reshape(
            -1, len(self.names), len(self.time), self.cells
        )
        self.points = len(self.values)
        self.stored = [from_attributes(run[name].attrs) for name in self.names]
        self.sliced = False
        self.from_landmarks = True
        self._notes: dict[str, Array] = {}

    def note(self, name: str, default: Any) -> Array:
        """For each point, a variable, a coordinate or an attribute."""
        if name not in self._notes:
            if name in self.run.variables and set(self.run[name].dims) <= set(self.dims):
                found = self.run[name].variable
            else:
                found = xr.Variable((), self.run.attrs.get(name, default))
            self._notes[name] = found.set_dims(self.shape).values.ravel()
        return self._notes[name]

    def entry(self, point: int, variable: int) -> Entry | None:
        """The landmarks that the solver found, if these are still its samples."""
        (axes, entries), field = self.stored[variable], self.values[point, variable]
        entry = entries.get(tuple(self.note(axis, np.nan)[point] for axis in axes))
        part = entry and matching_part(entry, self.time, field)
        if entry and part and not is_whole(entry, self.time):
            self.sliced = True
            return replace(part, wavelength=self.wavelength(field))
        return part

    def extremes(self) -> Array:
        """Of noisy series. The solver's own hold for the whole output."""
        low, high = self.values.min(axis=(2, 3)), self.values.max(axis=(2, 3))
        sampled, time = np.stack([low, high, low], axis=-1), self.setup["time"]
        is_whole_run = np.allclose(self.time[[0, -1]], [time["discard"], time["end"]]) and (
            self.cells == (self.solved_on.cells if self.solved_on else 1)
        )
        own = np.array(
            [[self.note(f"solver_{word}_{name}", np.nan) for word in EXTREMES] for name in self.names]
        )
        own = own.transpose(2, 0, 1)
        fits = is_whole_run & (own[..., 0] <= low) & (own[..., 1] >= high)
        return np.where(fits[..., None], own, sampled)

    def levels(self) -> dict[str, Array]:
        """Those of `below`, at each point."""
        if not self.setup.get("below"):
            return {}
        values, model = parameters_of(self.run), model_of(self.run)
        found = {
            declared(name, model.results): evaluate(parse(text, values), values)
            for name, text in self.setup["below"].items()
        }
        return {
            name: xr.DataArray(level).variable.set_dims(self.shape).values.ravel()
            for name, level in found.items()
        }

    def wavelength(self, field: Array) -> float:
        return sampled_wavelength(self.x, field, self._grid) if "x" in self.units else np.nan

    def speed(self, point: int, variable: int) -> tuple[float, bool]:
        """The solver's own holds for the whole output, as it was solved."""
        name, grid = SPEED + self.names[variable], self._grid
        if name in self.run.variables or name in self.run.attrs:
            entry = self.entry(point, variable)
            is_own = entry or (grid is self.solved_on and self.setup["model"].get("noise"))
            if is_own and np.allclose(
                self.time[[0, -1]], [self.setup["time"][key] for key in ("discard", "end")]
            ):
                return float(self.note(name, np.nan)[point]), False
        steps = np.diff(self.x)
        if grid is None and np.allclose(steps, steps[0]):
            grid = Grid.of({"length": steps[0] * self.cells, "cells": self.cells, "boundary": "zero-flux"})
        late = np.arange(len(self.time) * 3 // 4, len(self.time))[-_SAMPLES_FOR_SPEED:]
        return speed(self.time[late], self.values[point, variable, late], grid) if grid else (np.nan, False)

    @cached_property
    def _grid(self) -> Grid | None:
        """That of the run, if the data still fill it. A part of a rectangle is taken to have sealed sides."""
        shape = tuple(map(len, self.places.values()))
        grid = self.solved_on
        if grid and shape == grid.shape and np.allclose(self.x, grid.centres["x"]):
            return grid
        if len(shape) < 2:
            return None
        steps = [np.abs(np.diff(centres)) for centres in self.places.values()]
        if min(shape) < 2 or not all(np.allclose(each, each[0]) for each in steps):
            raise InputError(
                "measure needs evenly spaced x and y in the plane. Select a rectangle, or one value of y."
            )
        lengths = [each[0] * cells for each, cells in zip(steps, shape, strict=True)]
        return Grid.of({"length": lengths, "cells": shape, "boundary": "zero-flux"})

    def totals(self, readings: Readings) -> Array:
        """Which variables are running totals: by the model, or else those that climb evenly beside a cycle."""
        model = load_model(self.setup["model"]) if "model" in self.setup else None
        if model and set(self.names) <= set(model.results):
            return np.isin(self.names, np.array(model.results)[growing_results(model)])
        series = self.values[..., 0]
        steps = np.diff(series, axis=-1)
        monotone = ~(steps < 0).any(axis=-1) | ~(steps > 0).any(axis=-1)
        quarters = np.searchsorted(self.time, self.time[0] + np.ptp(self.time) * np.array([0.5, 0.75]))
        earlier, last = np.moveaxis(np.diff(series[..., [*quarters, -1]], axis=-1), -1, 0)
        even = np.abs(last - earlier) <= _EVEN_GROWTH * np.abs(last)
        beside_a_cycle = (readings.regime == PERIODIC).any(axis=1, keepdims=True)
        return np.asarray(monotone & even & beside_a_cycle & (readings.regime != FAILED) & (self.cells == 1))

    def coarse(self, what: str) -> str:
        return (
            f"Samples {np.median(np.diff(self.time)):.3g} apart are too coarse, or too noisy, to follow this series, "
            f"so {what} may be off. Lower time.sample, or record more often."
        )


def _check_length(run: xr.Dataset) -> None:
    """The landmarks of one of our runs need only its two ends."""
    if isinstance(run, xr.Dataset):
        is_ours = RUN_ERROR in run.variables or RUN_ERROR in run.attrs
        if run.sizes.get("time", 0) >= (2 if is_ours else _FEWEST_SAMPLES):
            return
    raise InputError("measure needs a Dataset with three or more samples along `time`, as simulate returns.")


def _plain_time(time: xr.DataArray) -> tuple[Array, str | None]:
    """As numbers, with their units. Dates and durations are counted in days."""
    if time.dtype.kind in "fiu":
        return time.values.astype(float), time.attrs.get("units")
    try:
        elapsed = np.asarray(time.values - time.values[0], "timedelta64[us]")
    except (TypeError, ValueError):
        raise InputError(
            "measure needs numbers or dates along `time`. Convert text with pandas.to_datetime."
        ) from None
    return elapsed / np.timedelta64(1, "D"), "days"
