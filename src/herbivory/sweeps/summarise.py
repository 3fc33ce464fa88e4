"""Measure each point as soon as it is solved, and keep nothing else."""

from collections.abc import Mapping

import xarray as xr

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.measurement.measures import Grid
from herbivory.measurement.summary import Tally
from herbivory.sweeps.run import Progress, Run


def summary(points: Points, box: Mapping[str, Array], progress: Progress | None = None) -> xr.Dataset:
    model, space = points.setup.model, points.setup.file.space
    grid = Grid(space.spacing, space.boundary) if space else None
    run = Run(points, box, progress)
    tally = Tally.empty(points.count, len(model.variables))
    for solved in run:
        sampling = solved.sampling
        tally.add(solved.rows, solved.recorded, sampling.count, sampling.spacing, grid, solved.sampling_error)
    tally.reasons |= run.reasons
    units = {"time": model.attributes("t").get("units")} | (
        {"x": model.attributes("x").get("units")} if space else {}
    )
    return run.annotate(
        tally.dataset(run.axes, {name: model.attributes(name) for name in model.variables}, units)
    )
