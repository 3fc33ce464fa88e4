"""Solve the points of a sweep, and keep only their summary.

Each batch of points is measured as soon as it is solved, so no trajectory stays in memory. This module only
feeds the batches to `measures/summary.py`, as `measures/datasets.py` does with stored trajectories.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.measures.forcing import Forcing, totals_among_results
from herbivory.measures.from_landmarks import classify_landmarks, late_range
from herbivory.measures.registry import features_of
from herbivory.measures.sample_statistics import Samples
from herbivory.measures.solver_notes import largest_accepted_error
from herbivory.measures.summary import SummaryBuilder, redundant_notes, regime_of_points, run_error_warnings
from herbivory.model.formula import evaluate
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.problem.setup import Setup
from herbivory.solve.outcome import Solved
from herbivory.solve.tracked_runs import tracked_runs
from herbivory.sweeps.run import Run, all_points

# If a measure needs samples that the solver would not record, the output is divided into so many intervals.
_INTERVALS = 8192
# A field has fewer, so that a variable has no more than about this many values, but never under so many.
_MOST_FIELD_VALUES, _FEWEST_INTERVALS = 2_000_000, 10


def summary(setup: Setup, points: Points | None = None) -> xr.Dataset:
    """Solve and measure each point of a sweep.

    Args:
        setup: The sweep.
        points: Its points in the order of its axes, if they have been worked out already.

    Returns:
        The regime, the measures, the warnings and the solver's notes, over the sweep's axes.

    Raises:
        RunError: The sweep has no axes, and its one run fails.
    """
    points = points or all_points(setup)
    model = setup.model
    levels = {name: points.column(evaluate(formula, points.values)) for name, formula in setup.levels.items()}
    builder = SummaryBuilder(points.count, features_of(setup), levels)
    if builder.needs_samples:
        points = _with_samples(points)
    problem = points.problem
    run = Run(setup, points)
    # This marks the results that may grow for ever while the system cycles or rests, such as a total harvest.
    is_total = totals_among_results(model, problem.jumps)
    forcing = Forcing.of(points)

    def add_batch(solved: Solved) -> None:
        tracked = tracked_runs(problem, solved)
        speed = _speeds(run, solved)
        samples = _samples(problem, solved)
        if solved.extremes is None:  # Only a model with noise has extremes, in place of landmarks.
            scales = forcing.time_scales(solved.rows, lambda: late_range(tracked))
            behaviour = classify_landmarks(tracked, scales)
            builder.add_classified(solved.rows, behaviour, is_total=is_total, speed=speed, samples=samples)
        else:
            builder.add_noisy(
                solved.rows,
                solved.extremes,
                wavelength=tracked.wavelength,
                speed=speed,
                samples=samples,
                forcing=forcing,
            )

    run.solve(add_batch)
    builder.reasons |= run.reasons
    plain_setup = setup.plain()
    builder.add_solver_warnings(run.notes, plain_setup)

    variables = builder.data_variables(
        run.axes,
        {name: model.attributes(name) for name in model.results},
        time_units=model.attributes("t").get("units"),
        space_units=model.attributes("x").get("units"),
    )
    return run.dataset(variables, run.axes, without=redundant_notes([*run.notes, *run.speeds], plain_setup))


def warnings_of_disagreement(points: Points, solved: Solved) -> dict[int, str]:
    """Return, by their rows, the warnings about points whose runs with different steps disagree.

    This serves callers that want no summary. Whether a disagreement is a fault depends on the regime, so the
    batch is classified, but only if it has such a point. `solved` must be without the model's memories.
    """
    problem = points.problem
    setup = {"solver": {"tolerance": problem.solver.tolerance}}
    if not (solved.run_error > largest_accepted_error(setup)).any():
        return {}
    tracked = tracked_runs(problem, solved)
    scales = Forcing.of(points).time_scales(solved.rows, lambda: late_range(tracked))
    behaviour = classify_landmarks(tracked, scales)
    regime, _ = regime_of_points(behaviour, is_total=totals_among_results(problem.model, problem.jumps))
    warnings = run_error_warnings(solved.run_error, regime, setup)
    return {int(solved.rows[point]): text for point, text in warnings.items()}


def _with_samples(points: Points) -> Points:
    """Return the same points, with a problem for which the solver records samples.

    It does so by itself if the trajectories are kept or the problem is random. Samples never change the steps
    of any other problem.
    """
    problem = points.problem
    if problem.keeps_trajectories or problem.is_random:
        return points
    intervals = np.clip(_MOST_FIELD_VALUES // problem.cells, _FEWEST_INTERVALS, _INTERVALS)
    time = replace(problem.time, sample=float(problem.time.span / intervals), at=None)
    return replace(points, problem=replace(problem, time=time, keeps_trajectories=True))


def _samples(problem: Problem, solved: Solved) -> Samples:
    """Return the samples of a batch, without a copy. There are none unless something needs them."""
    # Where only the summary is kept, the samples are evenly spaced whatever `time.at` says.
    if problem.keeps_trajectories and problem.time.at is not None:
        output = (problem.time.discard, problem.time.end)
        return Samples(solved.sampling.times, solved.samples, output, of_solver=solved.landmarks.statistics)
    return Samples(solved.sampling.times, solved.samples, of_solver=solved.landmarks.statistics)


def _speeds(run: Run, solved: Solved) -> Array:
    """Return the speeds that the run has noted for a batch [point, variable]. They are NaN if well mixed."""
    speeds = np.full(solved.size.shape, np.nan)
    for variable, of_all_points in enumerate(run.speeds.values()):
        speeds[:, variable] = of_all_points[solved.rows]
    return speeds
