"""Run the points of a set-up, and keep their trajectories or only their measures.

`box` holds the values of each axis: all of them, or those of one chunk.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.experiment.points import Points
from herbivory.experiment.setup import Setup
from herbivory.solve.integrate import integrate
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.sampling import Sampling, sample_counts
from herbivory.version import FORMAT_VERSION, __version__

log = logging.getLogger("herbivory")
Progress = Callable[[int], Any]

_COARSE = 1e-3
_SOLVER = {
    "solver_method": "method of integration",
    "solver_step": "step",
    "solver_error": "estimated relative error of the steps",
    "solver_sampling_error": "what the samples miss, relative to the range",
}


class Run:
    """The outcomes of a box of points. Iterate over it once; it notes how each point was solved."""

    def __init__(self, points: Points, box: Mapping[str, Array], progress: Progress | None) -> None:
        self.points, self.progress = points, progress
        self.axes = axis_variables(points.setup, box)
        self.shape = [len(axis) for axis in box.values()]
        self.reasons: dict[int, str] = {}
        self.notes = [np.full(points.count, "", object), *np.full((3, points.count), np.nan)]

    def __iter__(self) -> Iterator[Solved]:
        for outcome in integrate(self.points):
            if isinstance(outcome, Failed):
                if not self.axes:
                    place = self.points.setup.source.name
                    raise RunError(f"{place}{': ' * bool(place)}the run failed: {outcome.reason}")
                self.reasons[outcome.row] = outcome.reason
            else:
                noted = outcome.method, outcome.step, outcome.error, outcome.sampling_error
                for column, value in zip(self.notes, noted, strict=True):
                    column[outcome.rows] = value
                yield outcome
            if self.progress:
                self.progress(1 if isinstance(outcome, Failed) else len(outcome.rows))
        if (errors := self.notes[2][self.notes[2] > _COARSE]).size:
            log.warning(
                f"The step is coarse: the relative error is about {errors.max():.1g}. Lower solver.step."
            )

    def annotate(self, dataset: xr.Dataset) -> xr.Dataset:
        """Add the set-up and the solver's notes. Those of a single run are attributes, not variables."""
        dataset = dataset.assign_attrs(attributes(self.points.setup))
        notes = dict(zip(_SOLVER, self.notes, strict=True))
        if not self.axes:
            return dataset.assign_attrs({name: column[0] for name, column in notes.items()})
        dims = list(self.axes)
        return dataset.assign(
            {
                name: (dims, column.reshape(self.shape), {"long_name": _SOLVER[name]})
                for name, column in notes.items()
            }
        )


def trajectories(points: Points, box: Mapping[str, Array], progress: Progress | None = None) -> xr.Dataset:
    """Each variable over the axes, time and x. A failed point is NaN; a single run that fails raises."""
    setup, run = points.setup, Run(points, box, progress)
    model, space = setup.model, setup.file.space
    solved = iter(run)
    first = next(solved, None)
    sampling = (
        first.sampling
        if first
        else Sampling(setup.file.time, int(sample_counts(setup, np.array([np.nan]))[0]))
    )
    if points.count == 1 and first:
        kept = first.recorded[:, :, : sampling.count].swapaxes(0, 1)
    else:
        kept = np.full((len(model.variables), points.count, sampling.count, setup.cells), np.nan)
    while first:
        if points.count > 1:
            kept[:, first.rows] = first.recorded[:, :, : sampling.count].swapaxes(0, 1)
        first = next(solved, None)

    coords = run.axes | {"time": xr.Variable("time", sampling.times, model.attributes("t"))}
    if space:
        coords["x"] = xr.Variable("x", space.centres, model.attributes("x"))
    shape = [len(coordinate) for coordinate in coords.values()]
    data = {
        name: (list(coords), values.reshape(shape), model.attributes(name))
        for name, values in zip(model.variables, kept, strict=True)
    }
    if box:
        reasons = np.array([run.reasons.get(row, "") for row in range(points.count)], object)
        data["reason"] = list(box), reasons.reshape(run.shape), {"long_name": "why the point failed"}
    return run.annotate(xr.Dataset(data, coords))


def require_all(run: xr.Dataset, name: str) -> xr.Dataset:
    """The run, if none of its points failed."""
    for reason in filter(None, run["reason"].values.ravel() if "reason" in run else ()):
        raise RunError(f"{name}: a point failed: {reason}")
    return run


def axis_variables(setup: Setup, box: Mapping[str, Array]) -> dict[str, xr.Variable]:
    return {name: xr.Variable(name, values, setup.model.attributes(name)) for name, values in box.items()}


def attributes(setup: Setup) -> dict[str, Any]:
    """What every result says about its origin."""
    return {
        "format_version": FORMAT_VERSION,
        "herbivory_version": __version__,
        "model": setup.model.name,
        "seed": setup.file.seed,
        "setup": setup.to_json(),
    }
