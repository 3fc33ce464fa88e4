"""Solve points by adaptive steps, and repeat each run in whatever way is needed to trust it.

This is the entry point of the package. The error control of a run sees only single steps, so each point goes
through these checks, any of which may cost another run:

1. If logarithms turn out not to suit the model, the run is repeated without them.
2. A well-mixed run is compared with a coarser one, and refined until the two agree. A run in space is not,
   since the error of its grid is by far the larger.
3. If a peak has grown out of the tail ahead of a front, the run is repeated with relative accuracy there too.
4. If a density has recovered from near underflow, a second run shows whether the solver's own immigrants
   brought it back. In that case the point fails.
5. If BDF has left the run resting on an unstable equilibrium, the point gets a warning.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herbivory.analysis.stability.dispersion import linearise
from herbivory.errors import HerbivoryError, RunError
from herbivory.landmarks.collect import follow_variances, new_tracker
from herbivory.landmarks.tracker import Tracker
from herbivory.model.derivatives import rates
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.adaptive.assembly import RunSettings
from herbivory.solve.adaptive.run import NoLogarithmError, Run, RunResult
from herbivory.solve.adaptive.state import NEAR_UNDERFLOW, NO_VARIABLE
from herbivory.solve.outcome import Failed, Solved
from herbivory.solve.running_sums import DEEPEST_FALL, describe_fall
from herbivory.solve.sampling import Sampling, even_sampling, sampling_without_step

# Two runs that are compared differ by this factor in their tolerance.
_TOLERANCE_RATIO = 30
# The finer of them is surely better by this factor, so its error is at most their difference divided by it.
_ERROR_RATIO = 10
# Refinement ends after this many further runs, or where rounding would take over.
_MAX_REFINEMENTS = 3
_MIN_TOLERANCE = 1e-12

# The run that tests a recovery from underflow has this many times the immigrants.
_IMMIGRANT_RATIO = 1e8

# A variable is at rest if its present rate would move it by less than this fraction within its time scale.
_AT_REST = 1e-5
# A species below this fraction of its largest size is absent, and stays so however fast it could grow.
_ABSENT = 1e-12
# An instability should have shown if it gives this many e-foldings over the run.
_VISIBLE_GROWTH = 10

# A switch may hover for this fraction of a run without a warning, as when it leaves its threshold slowly.
_HARMLESS_HOVERING = 0.01
# Surfaces may interact for this fraction, as they do where one is reached just as the other is left.
_HARMLESS_INTERACTION = 1e-6


def solve_adaptively(points: Points) -> Iterator[Solved | Failed]:
    """Solve the points one after another, and yield for each its solution or the reason why it failed."""
    problem = points.problem
    sampling = sampling_without_step(problem)
    series_count = len(problem.model.variables) + len(problem.model.outputs)
    # A tracker has large buffers, so one serves all runs.
    tracker = new_tracker(problem.time.discard, problem.time.end, series_count, problem.cells)
    if problem.is_random:
        follow_variances(tracker)
    for row in range(points.count):
        try:
            yield _PointSolver(points, row, sampling, tracker).solve()
        except RunError as error:
            yield Failed(row, str(error))


class _PointSolver:
    """The runs of one point, which is the given row of `points`."""

    def __init__(self, points: Points, row: int, sampling: Sampling, tracker: Tracker) -> None:
        self.point = points.take(np.array([row]))
        self.problem = points.problem
        self.row = row
        self.sampling = sampling
        self.tracker = tracker

    def solve(self) -> Solved:
        """Return the solution that has passed the checks, or raise RunError."""
        result, settings = self._run_first()
        run_error = np.nan
        if self.problem.grid is None:
            result, run_error = self._refine(result, settings)
        elif result.control.grown_from_tail != NO_VARIABLE:
            settings = replace(settings, tail_depth=0.0)
            result = self._run(settings, self.sampling)
        self._refuse_false_recovery(result, settings)

        warning = self._find_warning(result)
        # A step that varies has no one length, and no one error.
        unknown = np.array([np.nan])
        return Solved(
            rows=np.array([self.row]),
            sampling=self.sampling,
            recorded=result.recorded[None],
            landmarks=result.landmarks,
            size=result.largest_sizes[None],
            method=result.method,
            step=unknown,
            step_error=unknown,
            run_error=np.array([run_error]),
            doubts={0: warning} if warning else {},
        )

    def _run_first(self) -> tuple[RunResult, RunSettings]:
        """Run at the user's tolerance, with logarithms if they work. Return the result and its settings."""
        settings = RunSettings(self.problem.solver.tolerance)
        run = Run(self.point, settings, self.sampling, self.tracker)
        try:
            return run.finish(), settings
        except NoLogarithmError:
            pass
        except RunError:
            # The value of a logarithm can underflow, and a ratio of two such values is undefined. Plain
            # components are kept from underflowing, so a run without logarithms may still succeed.
            values = run.coordinates.to_values(run.solver.state)
            has_underflowed = run.coordinates.is_logarithm & (values < NEAR_UNDERFLOW)
            if not has_underflowed.any():
                raise
        settings = replace(settings, allows_logarithms=False)
        return self._run(settings, self.sampling), settings

    def _run(self, settings: RunSettings, sampling: Sampling) -> RunResult:
        """Run with these settings, but without logarithms if a jump calls for that."""
        try:
            return Run(self.point, settings, sampling, self.tracker).finish()
        except NoLogarithmError:
            return self._run(replace(settings, allows_logarithms=False), sampling)

    def _run_without_samples(self, settings: RunSettings) -> RunResult:
        return self._run(settings, even_sampling(self.problem, 0))

    def _refine(self, result: RunResult, settings: RunSettings) -> tuple[RunResult, float]:
        """Return the first run that agrees with a coarser one, and its estimated error.

        If finer steps fail to halve a large difference, as in a chaotic run, the last run is returned with
        the whole difference as its error. If the refinements run out, the last run is returned with the usual
        estimate, which may then be above the allowed error.
        """
        allowed_error = agreement.ALLOWED * settings.tolerance
        coarse_settings = replace(settings, tolerance=settings.tolerance * _TOLERANCE_RATIO)
        try:
            difference = self._compare(result, self._run_without_samples(coarse_settings))
        except RunError:
            difference = np.inf

        for _ in range(_MAX_REFINEMENTS):
            settings = replace(settings, tolerance=settings.tolerance / _TOLERANCE_RATIO)
            if difference / _ERROR_RATIO <= allowed_error or settings.tolerance < _MIN_TOLERANCE:
                break
            coarse = result
            last_difference = difference
            result = self._run(settings, self.sampling)
            difference = self._compare(result, coarse)
            if agreement.diverges(difference, last_difference):
                return result, difference
        return result, difference / _ERROR_RATIO

    def _compare(self, fine: RunResult, coarse: RunResult) -> float:
        """Return the largest relative difference between two runs, in the last quarter of their output."""
        time = self.problem.time
        fine_outline = agreement.outline(fine.landmarks, time)
        coarse_outline = agreement.outline(coarse.landmarks, time)
        differences = agreement.disagreement(fine_outline, coarse_outline, fine.largest_sizes[None], time)
        return float(differences[0])

    def _refuse_false_recovery(self, result: RunResult, settings: RunSettings) -> None:
        """Raise RunError if a variable has recovered from near underflow only through the immigrants.

        It may have a real source, such as diffusion. Then more immigrants do not make it recover any sooner.
        """
        control = result.control
        if control.recovered_variable == NO_VARIABLE:
            return
        test_settings = replace(settings, immigrants=settings.immigrants * _IMMIGRANT_RATIO)
        test_control = self._run_without_samples(test_settings).control
        shift = abs(test_control.recovery_time_sum - control.recovery_time_sum)
        if shift > test_control.recovery_time_uncertainty + control.recovery_time_uncertainty:
            variable = self.problem.model.variables[control.recovered_variable]
            raise RunError(
                f"{variable} falls below {NEAR_UNDERFLOW:g} and may grow back after "
                f"t = {control.recovered_at:.6g}, so underflow would decide the result. End the run earlier, "
                "or give this variable a small immigration term."
            )

    def _find_warning(self, result: RunResult) -> str:
        """Return the accuracy warning for the final run, which is empty if there is none."""
        if result.method == "stiff" and self._rests_on_unstable_equilibrium(result):
            return (
                "The run rests at an unstable equilibrium, perhaps because the stiff method has damped a "
                "tiny perturbation. Start further from it in `initial`, or lower solver.tolerance."
            )
        if result.control.grown_from_tail != NO_VARIABLE:
            variable = self.problem.model.variables[result.control.grown_from_tail]
            return (
                f"{variable} starts at zero in places, and later grows there from values too tiny to trust. "
                "Make its `initial` value positive everywhere."
            )
        if result.sliding.hovering_time > _HARMLESS_HOVERING * self.problem.time.end:
            return (
                "Rounding decides a condition, which stays at its threshold while another holds the solution "
                "there. In `equations` and `outputs`, write both with the same variables, all read at one "
                "time, or smooth them, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
            )
        if result.sliding.interacting_time > _HARMLESS_INTERACTION * self.problem.time.end:
            return (
                "Two conditions act together in one term while the solution is held at both thresholds, so "
                "it is not determined how often both are true. In `equations` and `outputs`, smooth them, as "
                "in (1 + tanh(z/0.01))/2 for heaviside(z)."
            )
        if result.deepest_fall < DEEPEST_FALL:
            return describe_fall(
                "Use gamma_delay in its place. Or, if a condition compares it with the state, smooth that "
                "condition, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
            )
        return ""

    def _rests_on_unstable_equilibrium(self, result: RunResult) -> bool:
        """Return whether a well-mixed run without forcing ends at an equilibrium that it should have left.

        Long implicit steps damp a perturbation that is smaller than their error, even if it should grow.
        """
        model = self.problem.model
        if self.problem.grid or model.uses("t"):
            return False
        state = result.final_values
        if (np.abs(state) <= _ABSENT * result.control.largest_sizes).any():
            return False

        parameters = self.point.values_at(0)
        end = self.problem.time.end
        try:
            linearised = linearise(model, state, parameters)
            # A variable's time scale is that of its own feedback, but no longer than the run.
            time_scales = 1 / np.maximum(np.abs(linearised.matrices[0].diagonal()), 1 / end)
            drifts = np.abs(rates(model, state[None], parameters)[0]) * time_scales
            if not (drifts <= _AT_REST * np.abs(state)).all():
                return False
            growth_rate = linearised.roots()[0].real
        except HerbivoryError:
            # The stability of this model cannot be analysed.
            return False
        return bool(growth_rate * end > _VISIBLE_GROWTH)
