"""The way into the solvers. Every run, sweep and prepared run comes through here.

`prepare` does the work that does not depend on the parameters' values: it finds the features of a problem
and chooses the method. What it returns is a function of those values, which may be called any number of
times. The machine code of the model is loaded by the first call, and kept for all later ones.

A call divides the points among the threads, sets aside those that cannot start, and gives the rest to the
method in groups. None of this changes a result, since a method decides about each point by that point alone.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.dispersion import ILL_POSED, ill_posed
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.progress import meter
from herbivory.solve.check import cannot_start, grid_refusal, start_refusal
from herbivory.solve.methods import Method, choose_method
from herbivory.solve.outcome import Failed, Outcome, Refusal, renumbered
from herbivory.solve.rounding_check import with_rounding_warnings
from herbivory.threads import allowed_cores, side_by_side, using_cores

# A thread that is given fewer well-mixed points than this spends too much of its time in Python.
_SMALLEST_PART = 1000
# A paper has some tens of problems at most, and each is prepared when it is checked and when it is run.
_REMEMBERED_PROBLEMS = 64


@dataclass(frozen=True)
class PreparedProblem:
    """A problem with the method that solves it. Call it with the parameters' values."""

    problem: Problem
    method: Method

    def __call__(self, points: Points, receive: Callable[[Outcome], None]) -> None:
        """Solve the problem at these points, on as many threads as `using_cores` allows.

        Args:
            points: The values of the parameters, from `make_points`.
            receive: Is given each outcome as soon as it exists, so that the caller can measure a solution
                and let go of it. The outcomes come in no fixed order. Several threads may call this at
                once, each with rows of its own.
        """
        meter().begin_points(points.count)
        threads = min(allowed_cores(), points.count)
        # Cores that are left over work on the cells of one point.
        cores_per_thread = allowed_cores() // threads

        def solve_part(rows: Array) -> None:
            with using_cores(cores_per_thread):
                for outcome in self.solve_rows(points, rows):
                    receive(outcome)
                    meter().finish_points(outcome.count)

        side_by_side(solve_part, self.divide_among_threads(points.count, threads), threads)

    def divide_among_threads(self, count: int, threads: int) -> list[Array]:
        """Split the rows of so many points into parts, each of which goes to the next free thread."""
        rows = np.arange(count)
        if threads == 1 or self.method.shares_pilot_runs:
            return np.array_split(rows, threads)
        if self.problem.grid:
            return np.array_split(rows, count)
        if count < 2 * threads * _SMALLEST_PART:
            # Neighbouring points cost about the same, so dealing them out in turn gives equal parts.
            return [rows[first::threads] for first in range(threads)]

        # Neighbours stay together, since they often get the same step and can then be stepped side by side.
        # The parts get ever smaller, so that the threads finish together even if one of them is slow.
        parts = []
        while len(rows):
            size = np.clip(len(rows) // (2 * threads), _SMALLEST_PART, self.method.group_size)
            parts.append(rows[:size])
            rows = rows[size:]
        return parts

    def solve_rows(self, points: Points, rows: Array) -> Iterator[Outcome]:
        """Yield an outcome for each of these rows of the points, on the present thread."""
        group_size = 1 if self.problem.grid else self.method.group_size
        for first in range(0, len(rows), group_size):
            group = rows[first : first + group_size]
            is_blocked = cannot_start(points.take(group))
            for row in group[is_blocked]:
                yield Failed(row, str(start_refusal(points.at(row))))

            startable = group[~is_blocked]
            if len(startable):
                yield from renumbered(self._solve_group(points.take(startable)), startable)

    def _solve_group(self, points: Points) -> Iterator[Outcome]:
        """Solve some well-mixed points, or one point in space if its grid allows it."""
        grid = self.problem.grid
        if grid:
            if ill_posed(points.linearised_start, grid.spacing):
                yield Failed(0, ILL_POSED)
                return
            refusal = grid_refusal(points, self.method.keeps_given_step)
            if refusal:
                yield Failed(0, str(refusal))
                return
        for outcome in self.method.solve(points):
            yield with_rounding_warnings(outcome, points)
            del outcome  # Its samples would otherwise stay in memory beside those of the next.


class UnsupportedProblem(InputError):
    """No method can solve a problem. The refusal names the key to change."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(str(refusal))
        self.refusal = refusal


@functools.lru_cache(maxsize=_REMEMBERED_PROBLEMS)
def prepare(problem: Problem) -> PreparedProblem:
    """Do all that solving a problem needs before the parameters' values are known.

    Raises:
        UnsupportedProblem: No method supports the features of the problem together.
    """
    method = choose_method(problem)
    if isinstance(method, Refusal):
        raise UnsupportedProblem(method)
    return PreparedProblem(problem, method)
