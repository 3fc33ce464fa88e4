"""The jumps of points that take fixed steps together."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import evaluate
from herbivory.problem.jumps import jump_times
from herbivory.problem.points import Points
from herbivory.solve.fixed.mesh import tracks_all_echoes


@dataclass(frozen=True)
class Jumps:
    """In the order in which they happen."""

    times: Array
    numbers: Array  # their places in the set-up

    @classmethod
    def at(cls, points: Points, row: int) -> "Jumps":
        setup = points.setup
        each = [jump_times(setup, number, points.one(row)) for number in range(len(setup.file.jumps))]
        times = np.concatenate([np.zeros(0), *each])
        numbers = np.repeat(np.arange(len(each)), [len(own) for own in each])
        order = np.argsort(times, kind="stable")
        return cls(times[order], numbers[order])


def timings(points: Points) -> list[Array]:
    """Columns that are equal for points whose jumps happen together."""
    return [points.column(evaluate(formula, points.values)) for formula in points.setup.timings.values()]


def shortest_period(points: Points) -> Array:
    """Per point; inf if no jump repeats."""
    formulas = (formula for (_, key), formula in points.setup.timings.items() if key == "every")
    periods = [points.column(evaluate(formula, points.values)) for formula in formulas]
    return np.asarray(np.min([points.column(np.inf), *periods], axis=0))


def fit_a_mesh(points: Points) -> Array:
    """Which points have so few jumps that each of them, and each of its echoes, can have a node."""
    setup = points.setup
    most = len(setup.file.jumps) * (setup.file.time.end / shortest_period(points) + 1)
    return np.asarray(tracks_all_echoes(len(setup.model.delays), most))
