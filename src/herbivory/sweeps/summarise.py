"""Measure each point as soon as it is solved, and keep nothing else."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.measures.from_landmarks import read_landmarks
from herbivory.measures.notes import warned_notes
from herbivory.measures.summary import Tally
from herbivory.model.formula import evaluate
from herbivory.model.structure import growing_results
from herbivory.problem.points import Points
from herbivory.solve.findings import findings
from herbivory.solve.outcome import Solved
from herbivory.sweeps.run import Run


def summary(points: Points, box: Mapping[str, Array]) -> xr.Dataset:
    setup, model, space = points.setup, points.setup.model, points.setup.file.space
    run, tally = Run(points, box), Tally.empty(points.count, len(model.results))
    is_total = np.array(growing_results(model))

    def measure(solved: Solved) -> None:
        found = findings(setup, solved)
        if solved.extremes is None:
            tally.add(solved.rows, read_landmarks(found), is_total)
        else:
            tally.add_noisy(solved.rows, solved.samples, solved.extremes, found.wavelength)
        if setup.is_random:
            tally.add_statistics(solved.rows, solved.sampling.times, solved.samples)

    run.solve(measure)
    for name, formula in setup.levels.items():
        tally.levels[name] = points.column(evaluate(formula, points.values))
    if space:
        tally.speed = np.column_stack(list(run.speeds.values()))
    tally.reasons |= run.reasons
    described = setup.plain()
    tally.add_solver_doubts(run.notes, described)

    units = {"time": model.attributes("t").get("units")}
    if space:
        units["x"] = model.attributes("x").get("units")
    variables = {name: model.attributes(name) for name in model.results}
    return run.dataset(
        tally.columns(run.axes, variables, units, is_random=setup.is_random),
        run.axes,
        without=[*warned_notes(described), *run.speeds],
    )
