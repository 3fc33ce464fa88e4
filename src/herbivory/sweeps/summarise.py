"""Measure each point as soon as it is solved, and keep nothing else."""

import numpy as np
import xarray as xr

from herbivory.measures.from_landmarks import read_landmarks
from herbivory.measures.notes import warned_notes
from herbivory.measures.summary import Tally
from herbivory.model.formula import evaluate
from herbivory.model.structure import growing_results
from herbivory.problem.points import Points
from herbivory.problem.setup import Setup
from herbivory.solve.findings import findings
from herbivory.solve.outcome import Solved
from herbivory.sweeps.run import Run, all_points


def summary(setup: Setup, points: Points | None = None) -> xr.Dataset:
    points = points or all_points(setup)
    model, space = setup.model, setup.file.space
    run, tally = Run(setup, points), Tally.empty(points.count, len(model.results))
    is_total = np.array(growing_results(model))

    def measure(solved: Solved) -> None:
        found = findings(setup.problem, solved)
        if solved.extremes is None:
            tally.add(solved.rows, read_landmarks(found), is_total)
        else:
            tally.add_noisy(solved.rows, solved.samples, solved.extremes, found.wavelength)
        if setup.problem.is_random:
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
        tally.columns(run.axes, variables, units, is_random=setup.problem.is_random),
        run.axes,
        without=[*warned_notes(described), *run.speeds],
    )
