"""Fixed steps to a tolerance: repeat each point's run with a finer step until two passes agree.

Every decision about a point uses that point alone, so its result does not depend on its neighbours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.landmarks.table import SIGNALS
from herbivory.solve import agreement
from herbivory.solve.fixed.grouping import affordable, passes
from herbivory.solve.fixed.passes import Pass
from herbivory.solve.fixed.step_size import Rates, pilot_step, shared_step
from herbivory.solve.outcome import Solved
from herbivory.solve.sampling import Sampling

_ORDER = 4
_MOST_PASSES = 6
_MOST_BREAKDOWNS = 2
_AIM = 0.6  # of the tolerance, when the next step is chosen
_LEAST_SHRINK = 0.8  # two passes must differ by this, to tell anything about their errors
_SHRINK_AFTER_BREAKDOWN = 0.25
_SHRINK_AFTER_DISAGREEMENT = 0.6
_MOST_SHRINK = 1 / 32
_LARGEST_GAIN = 1000  # a coarse pass says no more than this about a finer one

# Past these, adaptive steps are the better choice.
_MOST_STEPS = 50_000_000
_MOST_UNEVEN_STEPS = 200_000
_UNEVEN = 64  # the pilot's step over the one that is needed


@dataclass(frozen=True)
class Unsuited:
    """Steps of one length do not suit these points."""

    rows: Array


def solve_to_tolerance(points: Points, rates: Rates) -> Iterator[Solved | Unsuited]:
    search = _Search(points, shared_step(points, pilot_step(points, rates)))
    rows = np.arange(points.count)
    for attempt in range(_MOST_PASSES):
        unsuited = search.unsuited(rows)
        yield Unsuited(rows[unsuited])
        rows = rows[~unsuited]
        for some, sampling, result in passes(
            points, rows, "rk4", search.step, search.size, sampled=attempt > 0
        ):
            yield from search.judge(some, sampling, result)
        rows = rows[~search.accepted[rows]]
        if not len(rows):
            return
        search.step = shared_step(points, search.wanted)
    yield Unsuited(rows)


class _Search:
    """What the passes so far have shown. Arrays are indexed by point first."""

    def __init__(self, points: Points, pilot: Array) -> None:
        count, variables = points.count, len(points.setup.model.variables)
        self.points = points
        self.pilot = pilot
        self.step = pilot
        self.wanted = pilot.copy()
        self.accepted = np.zeros(count, bool)
        self.breakdowns = np.zeros(count, int)
        self.underflow = np.zeros(count, bool)
        self.size = np.zeros((count, variables))

        # Of the last pass, if it ran to the end.
        signals = SIGNALS if points.setup.grid else 1
        self.last_outline = np.full((count, variables, signals, agreement.OUTLINE), np.nan)
        self.last_step = np.full(count, np.nan)
        self.last_difference = np.full(count, np.inf)

    def unsuited(self, rows: Array) -> Array:
        steps = self.points.setup.file.time.end / self.step
        uneven = (self.step < self.pilot / _UNEVEN) & (steps > _MOST_UNEVEN_STEPS)
        too_many = uneven | (steps > _MOST_STEPS) | ~affordable(self.points, self.step, "rk4")
        return np.asarray((too_many | self.underflow | (self.breakdowns >= _MOST_BREAKDOWNS))[rows])

    def judge(self, rows: Array, sampling: Sampling, result: Pass) -> Iterator[Solved]:
        """Yield the points of a pass that are good enough, and choose the next step for the others."""
        file, step = self.points.setup.file, self.step[rows]
        outline = agreement.outline(result.landmarks)
        difference = agreement.disagreement(outline, self.last_outline[rows], result.size, file.time.end)
        gain = np.minimum((self.last_step[rows] / step) ** _ORDER - 1, _LARGEST_GAIN)  # Richardson's

        sound = ~result.broke & ~result.underflow.any(axis=1)
        steps_good = sound & (result.error <= file.solver.tolerance)
        agrees = difference / gain <= agreement.ALLOWED * file.solver.tolerance
        good = steps_good & (agrees | agreement.diverges(difference, self.last_difference[rows]))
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
                run_error=np.where(agrees, difference / gain, difference)[good],
            )

        with np.errstate(all="ignore"):
            shrink = np.clip(
                (_AIM * file.solver.tolerance / result.error) ** (1 / _ORDER), _MOST_SHRINK, _LEAST_SHRINK
            )
        compared = steps_good & np.isfinite(difference)
        shrink = np.where(compared, _SHRINK_AFTER_DISAGREEMENT, shrink)
        self.wanted[rows] = step * np.where(result.broke | np.isnan(shrink), _SHRINK_AFTER_BREAKDOWN, shrink)
        self.accepted[rows] = good
        self.breakdowns[rows] += result.broke
        self.underflow[rows] = ~result.broke & ~sound
        self.size[rows] = np.where(result.broke[:, None], 0, result.size)
        self.last_outline[rows] = np.where(sound[:, None, None, None], outline, np.nan)
        self.last_step[rows] = step
        self.last_difference[rows] = np.where(compared, difference, np.inf)
