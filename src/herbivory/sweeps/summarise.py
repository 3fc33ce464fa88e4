"""Measure each point as soon as it is solved, and keep nothing else."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.measurement.from_landmarks import read_landmarks
from herbivory.measurement.notes import warned_notes
from herbivory.measurement.summary import Tally
from herbivory.model.structure import running_totals
from herbivory.solve.findings import findings
from herbivory.sweeps.run import Run


def summary(points: Points, box: Mapping[str, Array]) -> xr.Dataset:
    setup, model, space = points.setup, points.setup.model, points.setup.file.space
    run, tally = Run(points, box), Tally.empty(points.count, len(model.variables))
    is_total = np.isin(model.variables, running_totals(model))
    for solved in run:
        tally.add(solved.rows, read_landmarks(findings(setup, solved)), is_total)
    tally.reasons |= run.reasons
    described = setup.plain()
    tally.add_solver_doubts(run.notes, described)

    units = {"time": model.attributes("t").get("units")}
    if space:
        units["x"] = model.attributes("x").get("units")
    variables = {name: model.attributes(name) for name in model.variables}
    return run.dataset(tally.columns(run.axes, variables, units), run.axes, without=warned_notes(described))
