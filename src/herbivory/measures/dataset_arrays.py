"""Check a Dataset that is to be measured, and take it apart into plain arrays for `datasets.py`.

The Dataset may be one of our runs, any selection from one, or data from elsewhere. Each numeric variable over
`time` is measured. The dimension `x`, and for a run in the plane also `y`, holds the cells. Every other
dimension is an axis, and each combination of the axes' values is one point.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.landmarks.stored import Entry, from_attributes
from herbivory.measures.forcing import Forcing
from herbivory.measures.sample_statistics import Samples, in_last_quarter
from herbivory.measures.solver_notes import RUN_ERROR, STATISTICS, checksum_of_samples, setup_of
from herbivory.model.formula import evaluate
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.problem.problem import Jump

FEWEST_SAMPLES = 3  # Fewer cannot be measured by themselves.
_TOO_SHORT = "measure needs a Dataset with three or more samples along `time`, as simulate returns."


class DatasetArrays:
    """The series of a Dataset as plain arrays, with what it says about the run that they come from.

    Attributes:
        run: The Dataset.
        setup: The keys of the sweep that made it. They are empty for data from elsewhere.
        chosen_times: All times of the key `time.at`, or None if the run did not have that key. The Dataset
            may hold only some of them.
        time: The times of the samples, as numbers.
        time_units: Their units, if known.
        names: The names of the variables that are measured.
        grid_of_run: The grid on which the run was solved, or None.
        x: The positions along x in increasing order, or a single zero if the data are well mixed.
        in_space: Whether there is more than one position along x.
        space_units: The units of x, if known.
        cells: The number of cells.
        dims: The names of the axes.
        points: The number of points. The last axis changes fastest from one to the next.
        values: All values [point, variable, sample, cell].
    """

    def __init__(self, run: xr.Dataset) -> None:
        if not isinstance(run, xr.Dataset):
            raise InputError(_TOO_SHORT)
        self.run = run
        self.setup = setup_of(run)
        self.chosen_times = _chosen_times(self.setup)
        if run.sizes.get("time", 0) < self._fewest_samples():
            raise InputError(_TOO_SHORT)

        self.time, self.time_units = _numeric_time(run["time"])
        self.names = [
            str(name) for name, values in run.items() if "time" in values.dims and values.dtype.kind in "fiub"
        ]
        if not (np.diff(self.time) > 0).all() or not self.names:
            raise InputError(
                "measure needs numbers along a `time` that increases. Use run.sortby('time'), or "
                "run.groupby('time').mean() if a time repeats."
            )

        series = run[self.names]
        self.grid_of_run = None
        if "space" in self.setup:
            self.grid_of_run = Grid.of(self.setup["space"])
        space_dims = self._space_dims(series)
        self.in_space = bool(space_dims) and series.sizes["x"] > 1
        self.space_units = None
        if self.in_space:
            self.space_units = run["x"].attrs.get("units")
            if not (np.diff(series["x"]) > 0).all():
                series = series.sortby("x")
        self._centres = {dim: series[dim].values for dim in space_dims}
        self.x = self._centres.get("x", np.zeros(1)).astype(float)
        self.cells = math.prod(len(centres) for centres in self._centres.values())

        self.dims = [dim for dim in series.dims if dim not in ("time", *space_dims)]
        self._axis_sizes = {dim: series.sizes[dim] for dim in self.dims}
        stacked = series.to_dataarray("_variable").transpose(*self.dims, "_variable", "time", *space_dims)
        shape = (-1, len(self.names), len(self.time), self.cells)
        self.values = np.asarray(stacked.values, float).reshape(shape)
        self.points = len(self.values)

        self._stored = [from_attributes(run[name].attrs) for name in self.names]
        self._notes: dict[str, Array] = {}

    def _fewest_samples(self) -> int:
        """Return how many samples are needed.

        One of our runs carries what the solver found, so its samples need only mark its start and its end.
        """
        if not self.has_note(RUN_ERROR):  # Data from elsewhere lack this note of the solver.
            return FEWEST_SAMPLES
        if self.chosen_times is not None and len(self.chosen_times) == 1:
            return 1
        return 2

    def _space_dims(self, series: xr.Dataset) -> list[str]:
        """Return the dimensions that hold the cells. An `x` that the run varied is a parameter."""
        if "x" not in series.dims or "x" in self.setup.get("vary", {}):
            return []
        if self.grid_of_run and self.grid_of_run.is_plane and "y" in series.dims:
            return ["x", "y"]
        return ["x"]

    # What the run has stored about each point.

    @cached_property
    def model(self) -> Model | None:
        """The model of the run, or None for data from elsewhere."""
        if "model" not in self.setup:
            return None
        return load_model(self.setup["model"])

    @cached_property
    def jumps(self) -> tuple[Jump, ...]:
        """The jumps of the run, with their formulas parsed."""
        if self.model is None or not self.setup.get("jumps"):
            return ()
        # Other Datasets need not wait for these imports.
        from herbivory.problem.schema import SweepFile
        from herbivory.problem.setup import Setup

        return Setup(self.model, SweepFile.model_validate(self.setup), Source()).problem.jumps

    @cached_property
    def forcing(self) -> Forcing | None:
        """The forcing of the run over the time that the Dataset holds, or None for data from elsewhere."""
        if self.model is None:
            return None
        values: dict[str, Any] = {}
        for name, formula in self.model.formulas.items():
            values[name] = evaluate(formula, values)
            if name in self.run.coords:
                values[name] = self.note(name, np.nan)
        return Forcing(
            self.model, self.jumps, values, points=self.points, measured=self.names, output=self.stretch
        )

    @property
    def has_noise(self) -> bool:
        return bool(self.setup.get("model", {}).get("noise"))

    def has_note(self, name: str) -> bool:
        return name in self.run.variables or name in self.run.attrs

    def note(self, name: str, default: Any) -> Array:
        """Return the value at each point of a variable, a coordinate or an attribute, or else the default."""
        if name not in self._notes:
            if name in self.run.variables and set(self.run[name].dims) <= set(self.dims):
                found = self.run[name].variable
            else:
                found = xr.Variable((), self.run.attrs.get(name, default))
            self._notes[name] = self.per_point(found)
        return self._notes[name]

    def per_point(self, values: xr.Variable) -> Array:
        """Spread values over some of the axes to a flat array with one value for each point."""
        return np.asarray(values.set_dims(self._axis_sizes).values.ravel())

    def stored_entry(self, point: int, variable: int) -> Entry | None:
        """Return the landmarks that a variable carries for a point, without checking that they still hold."""
        axes, entries = self._stored[variable]
        key = tuple(self.note(axis, np.nan)[point] for axis in axes)
        return entries.get(key)

    # The samples in time.

    @cached_property
    def covers_output(self) -> bool:
        """Whether the Dataset holds the first and the last sample of its run."""
        if self.chosen_times is not None:
            return bool((self.time[[0, -1]] == self.chosen_times[[0, -1]]).all())
        if "time" not in self.setup:
            return False
        return bool(np.allclose(self.time[[0, -1]], self._output))

    @property
    def stretch(self) -> tuple[float, float]:
        """The start and the end of the time that is measured: the run's output, or a selected part of it."""
        if self.covers_output:
            return self._output
        return self.time[0], self.time[-1]

    @property
    def _output(self) -> tuple[float, float]:
        return self.setup["time"]["discard"], self.setup["time"]["end"]

    @cached_property
    def late_samples(self) -> Array:
        """The indices of the samples in the last quarter. With `time.at` there may be none."""
        if self.chosen_times is not None:
            return in_last_quarter(self.time, self.stretch)
        return np.arange(len(self.time) * 3 // 4, len(self.time))

    def samples(self, rows: Array) -> Samples:
        """Return a copy of the samples of some points."""
        stand_for = None if self.chosen_times is None else self.stretch
        values = self.values[rows]
        return Samples(self.time, values, stand_for, of_solver=self._statistics_of_solver(rows, values))

    def _statistics_of_solver(self, rows: Array, values: Array) -> dict[str, Array]:
        """Return the statistics that the run has noted [point, variable]. They are NaN for changed values."""
        if not any(self.has_note(f"solver_checksum_{name}") for name in self.names):
            return {}
        noted = {
            word: np.column_stack([self.note(f"solver_{word}_{name}", np.nan)[rows] for name in self.names])
            for word in STATISTICS
        }
        are_own = noted.pop("checksum") == checksum_of_samples(values)
        return {word: np.where(are_own, statistic, np.nan) for word, statistic in noted.items()}

    # The cells in space.

    @cached_property
    def grid(self) -> Grid | None:
        """The grid of the run, if the data still fill it.

        A part of a rectangle is taken to have zero-flux sides. A part of a line has no grid, since nothing
        is known about its ends. Nor have data from elsewhere.
        """
        shape = tuple(len(centres) for centres in self._centres.values())
        of_run = self.grid_of_run
        if of_run and shape == of_run.shape and np.allclose(self.x, of_run.centres["x"]):
            return of_run
        if len(shape) < 2:
            return None

        lengths = []
        for centres in self._centres.values():
            spacings = np.abs(np.diff(centres))
            if len(centres) < 2 or not np.allclose(spacings, spacings[0]):
                raise InputError(
                    "measure needs evenly spaced x and y in the plane. Select a rectangle, or one value of y."
                )
            lengths.append(spacings[0] * len(centres))
        return Grid.of({"length": lengths, "cells": shape, "boundary": "zero-flux"})

    @cached_property
    def even_line(self) -> Grid | None:
        """A line with zero-flux ends whose cells are the positions along x, or None if those are uneven."""
        spacings = np.diff(self.x)
        if not np.allclose(spacings, spacings[0]):
            return None
        return Grid.of({"length": spacings[0] * self.cells, "cells": self.cells, "boundary": "zero-flux"})


def _chosen_times(setup: dict[str, Any]) -> Array | None:
    """Return the times of the key `time.at`, which may be stored as a list or as a range."""
    if setup.get("time", {}).get("at") is None:
        return None
    from herbivory.problem.schema import Time  # Other Datasets need not wait for this import.

    return np.array(Time.model_validate(setup["time"]).resolved().at)


def _numeric_time(time: xr.DataArray) -> tuple[Array, str | None]:
    """Return the times as numbers, with their units. Dates and durations are counted in days."""
    if time.dtype.kind in "fiu":
        return time.values.astype(float), time.attrs.get("units")
    try:
        elapsed = np.asarray(time.values - time.values[0], "timedelta64[us]")
    except (TypeError, ValueError):
        raise InputError(
            "measure needs numbers or dates along `time`. Convert text with pandas.to_datetime."
        ) from None
    return elapsed / np.timedelta64(1, "D"), "days"
