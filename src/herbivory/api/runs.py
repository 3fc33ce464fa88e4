"""Simulations and their measures from Python. Keyword arguments mirror the keys of a sweep file."""

import logging
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr

from herbivory.errors import AccuracyWarning
from herbivory.experiment.points import combinations, make_points
from herbivory.experiment.setup import Setup, resolve
from herbivory.files.document import Source
from herbivory.measurement.datasets import measure_dataset
from herbivory.measurement.notes import RUN_ERROR, doubtful_error, note
from herbivory.model.load import ModelLike
from herbivory.solve.check import check_setup
from herbivory.sweeps.remarks import Remarks
from herbivory.sweeps.summarise import summary
from herbivory.sweeps.trajectories import trajectories

log = logging.getLogger("herbivory")


def simulate(model: ModelLike, **keys: Any) -> xr.Dataset:
    """Each variable over `time`, and in space over `x`. With `vary`, also over each varied parameter.

    The keys are those of a sweep file: parameters, initial, history, space, jumps, time, solver, near, seed.
    A single run that blows up, or whose density turns negative, raises RunError. A doubt about the result
    gives an AccuracyWarning.
    """
    setup = _setup(model, keys | {"keep": "trajectories"})
    run = trajectories(make_points(setup, combinations(setup.axes)), setup.axes)
    # Whether two runs that disagree are a fault depends on the regime.
    needs_regime = (note(run, RUN_ERROR, 0.0).values > doubtful_error(setup.plain())).any()
    _announce(measure_dataset(run) if needs_regime else run, setup.model.name)
    return run


def sweep(model: ModelLike, **keys: Any) -> xr.Dataset:
    """The summary over every combination of the values in `vary`. The other keys are those of `simulate`.

    A point that fails has the regime "failed" and a `reason`. A doubtful one has a `warning`, which is also
    given as an AccuracyWarning. With keep="trajectories", the result also holds each variable over time.
    """
    setup = _setup(model, keys)
    points = make_points(setup, combinations(setup.axes))
    if setup.file.keep == "trajectories":
        run = trajectories(points, setup.axes)
        result = measure_dataset(run).merge(run, compat="override")
    else:
        result = summary(points, setup.axes)
    _announce(result, setup.model.name)
    return result


def measure(run: xr.Dataset) -> xr.Dataset:
    """The summary of a Dataset over `time`, and perhaps `x`. Any other dimensions are kept.

    A run, or a slice of one, is measured by the extremes and crossings that the solver found. Other data are
    measured by their samples, and may have gaps, NaN, dates, uneven spacing and noise.
    """
    result = measure_dataset(run)
    _announce(result, None)
    return result


def _setup(model: ModelLike, keys: Mapping[str, Any]) -> Setup:
    setup = resolve({**keys, "model": model}, Source())
    check_setup(setup)
    return setup


def _announce(result: xr.Dataset, name: str | None) -> None:
    """Count the failed points of the run with this name, and warn of the doubts."""
    remarks = Remarks.of(result)
    for text in remarks.on_failures() if name else ():
        log.warning(f"{name}: {text}")
    for text in remarks.on_doubts():
        warnings.warn(text, AccuracyWarning, stacklevel=3)
