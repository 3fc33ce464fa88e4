"""Simulations from Python. Keyword arguments mirror the keys of a sweep file, and take plain dicts."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from herbivory.experiment.points import combinations, make_points
from herbivory.experiment.setup import Setup, resolve
from herbivory.files.document import Source
from herbivory.measurement.summary import measure
from herbivory.model.load import ModelLike
from herbivory.solve.check import check_setup
from herbivory.sweeps.collect import announce_failures
from herbivory.sweeps.run import trajectories
from herbivory.sweeps.summarise import summary


def simulate(model: ModelLike, **keys: Any) -> xr.Dataset:
    """Each variable over `time`, and in space over `x`. With `vary`, also over each varied parameter.

    The keys are those of a sweep file: parameters, initial, history, space, jumps, time, solver, near, seed.
    A single run that blows up, or whose density turns negative, raises RunError.
    """
    setup = _setup(model, keys | {"keep": "trajectories"})
    run = trajectories(make_points(setup, combinations(setup.axes)), setup.axes)
    if setup.axes:
        announce_failures([run], setup.model.name)
    return run


def sweep(model: ModelLike, **keys: Any) -> xr.Dataset:
    """The summary over every combination of the values in `vary`. The other keys are those of `simulate`.

    A point that fails has the regime "failed" and a `reason`. With keep="trajectories", the result also
    holds each variable over time.
    """
    if keys.get("keep") == "trajectories":
        run = simulate(model, **keys)
        return measure(run).merge(run, compat="override")
    setup = _setup(model, keys)
    result = summary(make_points(setup, combinations(setup.axes)), setup.axes)
    announce_failures([result], setup.model.name)
    return result


def _setup(model: ModelLike, keys: Mapping[str, Any]) -> Setup:
    setup = resolve({**keys, "model": model}, Source())
    check_setup(setup)
    return setup
