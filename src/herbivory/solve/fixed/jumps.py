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
        problem = points.problem
        each = [jump_times(problem, number, points.one(row)) for number in range(len(problem.jumps))]
        times = np.concatenate([np.zeros(0), *each])
        numbers = np.repeat(np.arange(len(each)), [len(own) for own in each])
        order = np.argsort(times, kind="stable")
        return cls(times[order], numbers[order])


def timings(points: Points) -> list[Array]:
    """Columns that are equal for points whose jumps happen together."""
    return [
        points.column(evaluate(formula, points.values))
        for jump in points.problem.jumps
        for formula in jump.timings
    ]


def shortest_period(points: Points) -> Array:
    """Per point; inf if no jump repeats."""
    formulas = (jump.every for jump in points.problem.jumps if jump.every is not None)
    periods = [points.column(evaluate(formula, points.values)) for formula in formulas]
    return np.asarray(np.min([points.column(np.inf), *periods], axis=0))


def fit_a_mesh(points: Points) -> Array:
    """Which points have so few jumps that each of them, and each of its echoes, can have a node."""
    problem = points.problem
    most = len(problem.jumps) * (problem.time.end / shortest_period(points) + 1)
    return np.asarray(tracks_all_echoes(len(problem.model.delays), most))
