"""Fixed steps to a tolerance: repeat each point's run with a finer step until it is good enough.

That is when the estimated error of its steps is within the tolerance, and, if it is well mixed, when it also agrees
with the pass before. Every decision about a point uses that point alone, so its neighbours never change its result.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.fixed.grouping import affordable, memory_problem, passes
from herbivory.solve.fixed.jumps import fit_a_mesh
from herbivory.solve.fixed.passes import Pass, tracker_for
from herbivory.solve.fixed.step_size import Rates, is_stiff_grid, pilot_step, shared_step, trial_step
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.sampling import Sampling

_ORDER = 4
_MOST_PASSES, _MOST_PASSES_IN_PLANE = 6, 12  # most of those are soon given up
_MOST_BREAKDOWNS = 2
_AIM = 0.6  # of the tolerance, when the next step is chosen
_AIM_IN_PLANE = 0.8  # where a pass that misses it is soon given up, and the history fills the memory
_LEAST_SHRINK = 0.8  # two passes must differ by this, to tell anything about their errors
_MOST_SHRINK = 1 / 32
_SHRINK_AFTER_BREAKDOWN = 0.25
_SHRINK_AFTER_DISAGREEMENT = 0.6
_LARGEST_GAIN = 1000  # a coarse pass says no more than this about a finer one
_SHALLOW = 20  # errors add up on the way down into a trough, so a deeper one asks for a finer tolerance

# Past these, adaptive steps are the better choice.
_MOST_STEPS = 50_000_000
_UNEVEN = 64  # the pilot's step over the one that is needed, ...
_MOST_UNEVEN_STEPS = 200_000  # ... in a run of more steps than this
_CELLS_PER_POINT = 10  # that a step takes as long for as for a well-mixed point


@dataclass(frozen=True)
class Unsuited:
    """Steps of one length do not suit these points."""

    rows: Array


def solve_to_tolerance(points: Points, rates: Rates) -> Iterator[Solved | Failed | Unsuited]:
    search, rows = _Search(points, rates), np.arange(points.count)
    tracker = tracker_for(points)
    for attempt in range(_MOST_PASSES_IN_PLANE if points.problem.is_plane else _MOST_PASSES):
        if (problem := memory_problem(points, rates, search.step)) and not search.prefers_varying_steps()[0]:
            yield Failed(0, problem)
            return
        unsuited = search.unsuited()[rows]
        yield Unsuited(rows[unsuited])
        rows = rows[~unsuited]

        # In space the grid often sets the step, so the pilot may well be good enough to keep.
        trial = attempt == 0 and points.problem.grid is None
        for some, sampling, result in passes(
            points, rows, "rk4", search.step, search.size, tracker, trial=trial
        ):
            yield from search.judge(some, sampling, result)
            del result  # whose frames would stay in memory beside those of the next pass
        rows = rows[~search.accepted[rows]]
        if not len(rows):
            return
        search.step = shared_step(points, search.wanted)
    yield Unsuited(rows)


class _Search:
    """What the passes so far have shown. Arrays are indexed by point first."""

    def __init__(self, points: Points, rates: Rates) -> None:
        count, variables = points.count, len(points.problem.model.variables)
        self.points = points
        self.rates = rates
        self.aim = _AIM_IN_PLANE if points.problem.is_plane else _AIM
        self.pilot = pilot_step(points, rates)
        self.step = shared_step(points, self.pilot) if points.problem.grid else trial_step(points, self.pilot)
        self.wanted = self.step.copy()
        self.accepted = np.zeros(count, bool)
        self.breakdowns = np.zeros(count, int)
        self.underflow = np.zeros(count, bool)
        self.size = np.zeros((count, variables))

        # Of the last pass, if it ran to the end.
        self.last_outline = np.full((count, variables, agreement.OUTLINE), np.nan)
        self.last_step = np.full(count, np.nan)
        self.last_difference = np.full(count, np.inf)

    def prefers_varying_steps(self) -> Array:
        problem = self.points.problem
        work = problem.time.end / self.step * max(problem.cells / _CELLS_PER_POINT, 1)
        uneven = (self.step < self.pilot / _UNEVEN) & (work > _MOST_UNEVEN_STEPS)
        slow = (uneven & (problem.solver.method == "auto")) | is_stiff_grid(
            self.points, self.rates, self.step
        )
        return np.asarray(slow | self.underflow | (self.breakdowns >= _MOST_BREAKDOWNS))

    def unsuited(self) -> Array:
        too_many = self.points.problem.time.end / self.step > _MOST_STEPS
        possible = ~too_many & affordable(self.points, self.step, "rk4") & fit_a_mesh(self.points)
        return np.asarray(self.prefers_varying_steps() | ~possible)

    def judge(self, rows: Array, sampling: Sampling, result: Pass) -> Iterator[Solved]:
        """Yield the points of a pass that are good enough, and choose the next step for the others."""
        step, sound = self.step[rows], ~result.broke & ~result.underflow.any(axis=1)
        with np.errstate(all="ignore"):
            excess = result.error * np.fmax(result.depth / _SHALLOW, 1) / self.points.problem.solver.tolerance
            shrink = np.clip((self.aim / excess) ** (1 / _ORDER), _MOST_SHRINK, _LEAST_SHRINK)
        good = steps_good = sound & (excess <= 1)
        run_error = np.full(len(rows), np.nan)
        if self.points.problem.grid is None:  # in space, the error of the grid is by far the larger
            run_error, confirmed = self._compare(rows, result, sound, steps_good)
            good = steps_good & confirmed
            shrink = np.where(steps_good & np.isfinite(run_error), _SHRINK_AFTER_DISAGREEMENT, shrink)

        self.wanted[rows] = step * np.where(result.broke | np.isnan(shrink), _SHRINK_AFTER_BREAKDOWN, shrink)
        self.accepted[rows] = good
        self.breakdowns[rows] += result.broke
        self.underflow[rows] = ~result.broke & ~sound
        self.size[rows] = np.where(result.broke[:, None], 0, result.size)
        if good.any():
            yield Solved(
                rows=rows[good],
                sampling=sampling,
                recorded=result.recorded if good.all() else result.recorded[good],
                landmarks=result.landmarks.take(good),
                size=result.size[good],
                method="rk4",
                step=step[good],
                step_error=result.error[good],
                run_error=run_error[good],
            )

    def _compare(self, rows: Array, result: Pass, sound: Array, steps_good: Array) -> tuple[Array, Array]:
        """The error of the whole run, by Richardson's estimate from the last pass, and whether to leave it at that."""
        problem, step = self.points.problem, self.step[rows]
        outline = agreement.outline(result.landmarks, problem.time)
        difference = np.full(len(rows), np.inf)
        if steps_good.any():
            difference = agreement.disagreement(outline, self.last_outline[rows], result.size, problem.time)
        error = difference / np.minimum((self.last_step[rows] / step) ** _ORDER - 1, _LARGEST_GAIN)
        agrees = error <= agreement.ALLOWED * problem.solver.tolerance
        diverges = agreement.diverges(difference, self.last_difference[rows])

        self.last_outline[rows] = np.where(sound[:, None, None], outline, np.nan)
        self.last_step[rows] = step
        self.last_difference[rows] = np.where(steps_good, difference, np.inf)
        return np.where(agrees, error, difference), agrees | diverges
