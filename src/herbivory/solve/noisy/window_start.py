"""Prepare the totals of a batch's averages for the first step. `windows.py` carries on from there."""

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import evaluate
from herbivory.model.model import Model
from herbivory.problem.points import Points
from herbivory.solve.noisy.batch import Totals


def create_totals(points: Points, delayed: list[str], ring: Array, past_times: Array, state: Array) -> Totals:
    """Return the record of the totals, and make each of them zero at t = 0.

    Args:
        points: The replicates.
        delayed: The variables that have a history.
        ring: That history. The entries of each total are overwritten by the integral of its rate.
        past_times: The times of the entries so far, of which the last is 0.
        state: The initial state, in which the totals are overwritten.
    """
    model = points.problem.model
    widths = [float(evaluate(total.width, points.values_at(0))) for total in model.totals.values()]
    for name, width in zip(model.totals, widths, strict=True):
        # The midpoint rule. A history need only be defined within the window.
        midpoints = np.maximum((past_times[:-1] + past_times[1:]) / 2, -width)
        increments = points.history(name, midpoints[:, None]) * np.diff(past_times)[:, None]
        entries = ring[: len(past_times), delayed.index(name)]
        entries[:-1] = -np.cumsum(increments[::-1], axis=0)[::-1]
        entries[-1] = 0
        state[model.variables.index(name)] = 0
    return Totals(
        variables=np.array([model.variables.index(name) for name in model.totals], np.int64),
        rows=np.array([delayed.index(name) for name in model.totals], np.int64),
        widths=np.array(widths, float),
        origins=np.zeros((len(widths), points.lanes)),
    )


def series_with_means(model: Model) -> list[int]:
    """Return the series that belong to the model as it was written, with each mean in its total's place."""
    first_mean = len(model.variables) + len(model.outputs) - len(model.totals)
    series = list(range(first_mean))
    for place, name in enumerate(model.totals):
        series[model.variables.index(name)] = first_mean + place
    return series
