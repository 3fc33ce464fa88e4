"""Solve points by adaptive steps, and repeat each run in whatever way is needed to trust it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herbivory.errors import RunError
from herbivory.landmarks.collect import new_tracker
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.adaptive.assemble import Settings
from herbivory.solve.adaptive.damping import rests_on_unstable_equilibrium
from herbivory.solve.adaptive.run import BeyondLogarithmsError, Result, Run
from herbivory.solve.adaptive.state import LOST
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.sampling import Sampling, even_sampling, sampling_without_step

_TOLERANCE_RATIO = 30  # between two runs that are compared
_GAIN = 10  # by which the finer of them is surely the better
_MOST_REFINEMENTS = 3
_FINEST_TOLERANCE = 1e-12
_MORE_IMMIGRANTS = 1e8  # times as many, to see whether they are what brought a variable back
_DAMPED = (
    "The run rests at an unstable equilibrium, perhaps because the stiff method has damped a tiny perturbation. "
    "Start further from it in `initial`, or lower solver.tolerance."
)


def solve_adaptively(points: Points) -> Iterator[Solved | Failed]:
    problem = points.problem
    trial = _Trial(points, sampling_without_step(problem))
    for row in range(points.count):
        try:
            yield trial.solve(row)
        except RunError as error:
            yield Failed(row, str(error))


class _Trial:
    def __init__(self, points: Points, sampling: Sampling) -> None:
        problem = points.problem
        self.points = self.point = points
        self.sampling = sampling
        series = len(problem.model.variables) + len(problem.model.outputs)
        self.tracker = new_tracker(problem.time.discard, problem.time.end, series, problem.cells)

    def solve(self, row: int) -> Solved:
        self.point = self.points.take(np.array([row]))
        result, settings = self._first_run()
        run_error, doubts = np.nan, {}
        if self.point.problem.grid is None:  # in space, the error of the grid is by far the larger
            result, run_error = self._refined(result, settings)
        elif result.control.grew_from_tail >= 0:
            settings = replace(settings, tail_depth=0.0)
            result = self._run(settings)
        self._refuse_false_recovery(result, settings)
        if result.control.grew_from_tail >= 0:
            doubts[0] = (
                f"{self.point.problem.model.variables[result.control.grew_from_tail]} starts at zero in places, and "
                "later grows there from values too tiny to trust. Make its `initial` value positive everywhere."
            )

        if result.method == "stiff" and rests_on_unstable_equilibrium(
            self.point, result.state, result.control.size
        ):
            doubts[0] = _DAMPED

        unknown = np.array([np.nan])
        return Solved(
            rows=np.array([row]),
            sampling=self.sampling,
            recorded=result.recorded[None],
            landmarks=result.landmarks,
            size=result.size[None],
            method=result.method,
            step=unknown,
            step_error=unknown,
            run_error=np.array([run_error]),
            doubts=doubts,
        )

    def _run(self, settings: Settings, *, sampled: bool = True) -> Result:
        sampling = self.sampling if sampled else even_sampling(self.point.problem, 0)
        try:
            return Run(self.point, settings, sampling, self.tracker).finish()
        except BeyondLogarithmsError:
            return self._run(replace(settings, logarithms=False), sampled=sampled)

    def _first_run(self) -> tuple[Result, Settings]:
        """A ratio of two densities is undefined once both have underflowed. Without logarithms, neither can."""
        settings = Settings(self.point.problem.solver.tolerance)
        run = Run(self.point, settings, self.sampling, self.tracker)
        try:
            return run.finish(), settings
        except BeyondLogarithmsError:
            pass
        except RunError:
            if not (run.coordinates.logarithmic & (run.coordinates.values(run.solver.state) < LOST)).any():
                raise
        settings = replace(settings, logarithms=False)
        return self._run(settings), settings

    def _refined(self, result: Result, settings: Settings) -> tuple[Result, float]:
        """The first run that agrees with a coarser one, and its estimated error. Chaos never agrees."""
        tolerance = settings.tolerance
        try:
            coarse = self._run(replace(settings, tolerance=tolerance * _TOLERANCE_RATIO), sampled=False)
            difference = self._difference(result, coarse)
        except RunError:
            difference = np.inf

        for _ in range(_MOST_REFINEMENTS):
            settings = replace(settings, tolerance=settings.tolerance / _TOLERANCE_RATIO)
            if difference / _GAIN <= agreement.ALLOWED * tolerance or settings.tolerance < _FINEST_TOLERANCE:
                break
            coarse, result = result, self._run(settings)
            last, difference = difference, self._difference(result, coarse)
            if agreement.diverges(difference, last):
                return result, difference
        return result, difference / _GAIN

    def _difference(self, fine: Result, coarse: Result) -> float:
        time = self.point.problem.time
        outlines = agreement.outline(fine.landmarks, time), agreement.outline(coarse.landmarks, time)
        return float(agreement.disagreement(*outlines, fine.size[None], time)[0])

    def _refuse_false_recovery(self, result: Result, settings: Settings) -> None:
        """A lost variable may come back from a real source. If it does so sooner with more immigrants, it has none."""
        control = result.control
        if control.regrown < 0:
            return
        other = self._run(
            replace(settings, immigrants=settings.immigrants * _MORE_IMMIGRANTS), sampled=False
        ).control
        if abs(other.regrowth_times - control.regrowth_times) > other.regrowth_slack + control.regrowth_slack:
            raise RunError(
                f"{self.point.problem.model.variables[control.regrown]} falls below {LOST:g} and may grow back after "
                f"t = {control.regrown_at:.6g}, so underflow would decide the result. End the run earlier, or give "
                "this variable a small immigration term."
            )
