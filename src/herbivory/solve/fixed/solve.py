"""Solve points with fixed steps: either to a tolerance, or with the step that the user gave.

`solve_to_tolerance` repeats each point's run with ever shorter RK4 steps until it passes two tests:

1. The estimated error of its steps (see `error_estimate.py`) is within the tolerance. That error falls with
   the fourth power of the step h, so a pass that fails suggests the step h (tolerance/error)^(1/4).
2. If the run is well mixed, it also agrees with the pass before, whose step was H. By Richardson
   extrapolation, the error of the whole run is the difference of the two divided by (H/h)^4 - 1. This catches
   models that magnify the errors of their steps. In space the error of the grid is by far the larger, so this
   test is left out.

Every decision about a point uses that point alone, so its neighbours never change its result. Points for
which equal steps prove a poor choice are handed back as `Unsuited`, for the adaptive solver.

`solve_with_step` makes a single pass. It does not control the error, but warns if the error is large.

Source: Hairer, Nørsett and Wanner (1993), Solving Ordinary Differential Equations I.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import UNDERFLOW
from herbivory.problem.points import Points
from herbivory.solve import agreement
from herbivory.solve.fixed.grouping import run_passes
from herbivory.solve.fixed.mesh import breaking_points_fit
from herbivory.solve.fixed.passes import PassResult, make_tracker
from herbivory.solve.fixed.step_size import (
    Rates,
    choose_trial_step,
    describe_memory_shortage,
    dividing_step,
    is_affordable,
    is_stiff_grid,
    pilot_step,
    round_to_common_mesh,
)
from herbivory.solve.outcome import Failed, Solved, describe_breakdown
from herbivory.solve.running_sums import DEEPEST_FALL, describe_fall

_RK4_ORDER = 4

# A point is handed back after so many passes. The plane allows more, since most of them are soon given up.
_MOST_PASSES = 6
_MOST_PASSES_IN_PLANE = 12
# It is also handed back once so many of its passes have broken down.
_MOST_BREAKDOWNS = 2

# The next step aims at this fraction of the tolerance. The plane aims closer, since there a pass that misses
# is soon given up, and the history of a short step fills the memory.
_SAFETY_FACTOR = 0.6
_SAFETY_FACTOR_IN_PLANE = 0.8
# The next step is the last one times a factor between these. Two passes whose steps were any closer would
# tell nothing about their errors.
_SMALLEST_STEP_FACTOR = 1 / 32
_LARGEST_STEP_FACTOR = 0.8
# These factors apply where the estimated error of the steps gives no guidance.
_STEP_FACTOR_AFTER_BREAKDOWN = 0.25
_STEP_FACTOR_AFTER_DISAGREEMENT = 0.6

# However much coarser the earlier pass was, the later one is taken to be at most this many times as accurate.
_LARGEST_GAIN = 1000
# Errors add up on the way down into a trough. One that is deeper than this, as a natural logarithm, tightens
# the tolerance in proportion.
_SHALLOW_DEPTH = 20

# Adaptive steps are the better choice for a run of more steps than this.
_MOST_STEPS = 50_000_000
# They are also better if the step has to be this many times shorter than the pilot step, which shows that
# only a part of the run is fast, unless the run has no more than `_MOST_UNEVEN_STEPS`.
_UNEVEN_RATIO = 64
_MOST_UNEVEN_STEPS = 200_000
# A step of so many cells takes as long as a step of one well-mixed point.
_CELLS_PER_POINT = 10

# A step that the user gave earns a warning if its estimated relative error is above this.
_COARSE_ERROR = 1e-4
_PAST_THE_LIMITS = (
    "the steps that it needs, or their history, are past the limits. Use `method: auto`, fewer cells, "
    "a larger step or tolerance, or an earlier end."
)


@dataclass(frozen=True)
class Unsuited:
    """Points that steps of one length do not suit.

    Attributes:
        rows: Their places among the points that were asked for. There may be none.
    """

    rows: Array


def solve_to_tolerance(points: Points, rates: Rates) -> Iterator[Solved | Failed | Unsuited]:
    """Solve points by RK4, each with a step that meets the problem's tolerance.

    Args:
        points: Well-mixed points, or one point in space.
        rates: Their fastest rates at the start, from `fastest_rates`.

    Yields:
        Outcomes in no fixed order, which together cover each point once.
    """
    problem = points.problem
    search = _StepSearch(points, rates)
    tracker = make_tracker(points)
    pending = np.arange(points.count)
    most_passes = _MOST_PASSES_IN_PLANE if problem.is_plane else _MOST_PASSES

    for attempt in range(most_passes):
        shortage = describe_memory_shortage(points, rates, search.step)
        # Only a run in space can have a shortage, and it has the single point 0.
        if shortage and not search.prefers_adaptive_steps()[0]:
            yield Failed(0, shortage)
            return
        is_unsuited = search.is_unsuited()[pending]
        yield Unsuited(pending[is_unsuited])
        pending = pending[~is_unsuited]

        # The first well-mixed pass cannot be accepted, as it has nothing to agree with. In space the grid
        # often sets the step, so the first pass may well be good enough to keep.
        is_trial = attempt == 0 and problem.grid is None
        results = run_passes(
            points, pending, "rk4", step=search.step, size=search.size, tracker=tracker, is_trial=is_trial
        )
        for result in results:
            yield from search.judge(result)
            del result  # Its samples would otherwise stay in memory beside those of the next pass.

        pending = pending[~search.is_accepted[pending]]
        if not len(pending):
            return
        search.step = round_to_common_mesh(points, search.wanted_step)
    yield Unsuited(pending)


class _StepSearch:
    """What the passes so far have shown about each point. All arrays are indexed by point first.

    Attributes:
        pilot_step: The first guess, from the rates at the start.
        step: The step of the present pass.
        wanted_step: The step that the last pass suggests, before it is rounded to a common mesh.
        is_accepted: Whether a pass was good enough.
        breakdowns: How many passes have broken down.
        has_underflow: Whether a variable or an `average` came too close to zero to be followed in the last
            pass.
        size: The largest magnitude of each variable in the last pass, or 0 if that is not known.
        last_outline: The range, the mean and the times of the last rises of each variable in the last pass
            (see `landmarks/comparison.py`). They are NaN if it broke down or had an underflow.
        last_step: The step of the last pass.
        last_difference: How far the last pass differed from the one before, or inf if it was not compared.
    """

    def __init__(self, points: Points, rates: Rates) -> None:
        count = points.count
        variables = len(points.problem.model.variables)
        self.points = points
        self.rates = rates

        self.pilot_step = pilot_step(points, rates)
        if points.problem.grid:
            self.step = round_to_common_mesh(points, self.pilot_step)
        else:
            self.step = choose_trial_step(points, self.pilot_step)
        self.wanted_step = self.step.copy()

        self.is_accepted = np.zeros(count, bool)
        self.breakdowns = np.zeros(count, int)
        self.has_underflow = np.zeros(count, bool)
        self.size = np.zeros((count, variables))
        self.last_outline = np.full((count, variables, agreement.OUTLINE), np.nan)
        self.last_step = np.full(count, np.nan)
        self.last_difference = np.full(count, np.inf)

    def prefers_adaptive_steps(self) -> Array:
        """Tell for each point whether adaptive steps would be much faster, or fixed ones keep failing."""
        problem = self.points.problem
        work = problem.time.end / self.step * max(problem.cells / _CELLS_PER_POINT, 1)
        is_uneven = (self.step < self.pilot_step / _UNEVEN_RATIO) & (work > _MOST_UNEVEN_STEPS)
        may_change_method = problem.solver.method == "auto"
        is_slow = (is_uneven & may_change_method) | is_stiff_grid(self.points, self.rates, self.step)
        keeps_failing = self.has_underflow | (self.breakdowns >= _MOST_BREAKDOWNS)
        return np.asarray(is_slow | keeps_failing)

    def is_unsuited(self) -> Array:
        """Tell for each point whether a pass with the present step is a poor choice, or impossible."""
        points = self.points
        has_too_many_steps = points.problem.time.end / self.step > _MOST_STEPS
        is_possible = is_affordable(points, self.step, "rk4") & breaking_points_fit(points)
        return np.asarray(self.prefers_adaptive_steps() | has_too_many_steps | ~is_possible)

    def judge(self, result: PassResult) -> Iterator[Solved]:
        """Yield the points of a pass that are good enough, and choose the next step for the others."""
        problem = self.points.problem
        rows = result.rows
        is_sound = ~result.broke_down & ~result.underflow.any(axis=1) & (result.deepest_fall >= DEEPEST_FALL)

        safety = _SAFETY_FACTOR_IN_PLANE if problem.is_plane else _SAFETY_FACTOR
        with np.errstate(all="ignore"):
            trough_penalty = np.fmax(result.depth / _SHALLOW_DEPTH, 1)
            error_ratio = result.error * trough_penalty / problem.solver.tolerance
            step_factor = (safety / error_ratio) ** (1 / _RK4_ORDER)
            step_factor = np.clip(step_factor, _SMALLEST_STEP_FACTOR, _LARGEST_STEP_FACTOR)
        meets_tolerance = is_sound & (error_ratio <= 1)

        if problem.grid:
            run_error = np.full(len(rows), np.nan)
            is_good = meets_tolerance
        else:
            run_error, is_confirmed = self._compare_with_last_pass(result, is_sound, meets_tolerance)
            is_good = meets_tolerance & is_confirmed
            was_compared = meets_tolerance & np.isfinite(run_error)
            step_factor = np.where(was_compared, _STEP_FACTOR_AFTER_DISAGREEMENT, step_factor)
        has_no_estimate = result.broke_down | np.isnan(step_factor)
        step_factor = np.where(has_no_estimate, _STEP_FACTOR_AFTER_BREAKDOWN, step_factor)

        self.wanted_step[rows] = result.step * step_factor
        self.is_accepted[rows] = is_good
        self.breakdowns[rows[result.broke_down]] += 1
        self.has_underflow[rows] = ~result.broke_down & ~is_sound
        self.size[rows] = np.where(result.broke_down[:, None], 0, result.size)
        if is_good.any():
            yield _select_solved(result, is_good, "rk4", run_error, warnings={})

    def _compare_with_last_pass(
        self, result: PassResult, is_sound: Array, meets_tolerance: Array
    ) -> tuple[Array, Array]:
        """Compare a well-mixed pass with the one before, and remember it for the next comparison.

        Returns:
            The estimated error of each point's whole run, and whether to stop refining it. Refining stops
            when the passes agree, or when they drift apart however short the step is, as in chaos.
        """
        problem = self.points.problem
        rows = result.rows
        outline = agreement.outline(result.landmarks, problem.time)
        difference = np.full(len(rows), np.inf)
        if meets_tolerance.any():
            difference = agreement.disagreement(outline, self.last_outline[rows], result.size, problem.time)

        gain = (self.last_step[rows] / result.step) ** _RK4_ORDER - 1
        extrapolated_error = difference / np.minimum(gain, _LARGEST_GAIN)
        agrees = extrapolated_error <= agreement.ALLOWED * problem.solver.tolerance
        diverges = agreement.diverges(difference, self.last_difference[rows])

        self.last_outline[rows] = np.where(is_sound[:, None, None], outline, np.nan)
        self.last_step[rows] = result.step
        self.last_difference[rows] = np.where(meets_tolerance, difference, np.inf)
        # Extrapolation presumes convergence. Without that, the whole difference counts as the error.
        return np.where(agrees, extrapolated_error, difference), agrees | diverges


def solve_with_step(points: Points, method: str, wanted: float, warning: str) -> Iterator[Solved | Failed]:
    """Solve points in a single pass, with the step that the user gave.

    Args:
        points: Well-mixed points, or one point in space.
        method: "rk4" or "euler".
        wanted: The longest step. It is shortened to divide a delay.
        warning: An accuracy warning that applies to all these points, or an empty text.

    Yields:
        Outcomes in no fixed order, which together cover each point once.
    """
    variables = points.problem.model.variables
    step = dividing_step(points, points.column(wanted))
    is_possible = is_affordable(points, step, method)
    for row in np.flatnonzero(~is_possible).tolist():
        yield Failed(row, _PAST_THE_LIMITS)

    unknown_size = np.zeros((points.count, len(variables)))
    tracker = make_tracker(points)
    rows = np.flatnonzero(is_possible)
    for result in run_passes(points, rows, method, step=step, size=unknown_size, tracker=tracker):
        for place in np.flatnonzero(result.broke_down):
            time, variable, value = result.breakdown[place]
            advice = (
                f"The step ({result.step[place]:.3g}) may be too large: lower solver.step, or remove it. "
            )
            yield Failed(
                result.rows[place], describe_breakdown(variables[int(variable)], value, time, advice)
            )

        is_good = ~result.broke_down
        if not is_good.any():
            continue
        if warning:
            warnings = dict.fromkeys(range(is_good.sum()), warning)
        else:
            warnings = _warn_of_given_step(result, is_good, variables)
        unknown_run_error = np.full(len(is_good), np.nan)
        yield _select_solved(result, is_good, method, unknown_run_error, warnings)


def _warn_of_given_step(result: PassResult, is_good: Array, variables: tuple[str, ...]) -> dict[int, str]:
    """Return the accuracy warnings of the good points, each under its place among the good points."""
    error = result.error[is_good]
    underflow = result.underflow[is_good]
    is_coarse = error > _COARSE_ERROR
    has_fallen = result.deepest_fall[is_good] < DEEPEST_FALL
    warnings = {}
    for place in np.flatnonzero(is_coarse | has_fallen | underflow.any(axis=1)).tolist():
        if has_fallen[place]:
            warnings[place] = describe_fall("Remove solver.step and solver.method.")
        elif is_coarse[place]:
            warnings[place] = (
                f"The step is coarse: the relative error is about {error[place]:.1g}. "
                "Lower solver.step, or remove it."
            )
        else:
            warnings[place] = (
                f"{variables[underflow[place].argmax()]} falls below {UNDERFLOW:g}, from where fixed steps "
                "cannot tell whether it recovers. Remove solver.step."
            )
    return warnings


def _select_solved(
    result: PassResult, is_good: Array, method: str, run_error: Array, warnings: dict[int, str]
) -> Solved:
    """Return the good points of a pass. `is_good` and `run_error` cover all of its points."""
    recorded = result.recorded
    if not is_good.all():  # Selecting copies the samples, which may be large.
        recorded = recorded[is_good]
    return Solved(
        rows=result.rows[is_good],
        sampling=result.sampling,
        recorded=recorded,
        landmarks=result.landmarks.take(is_good),
        size=result.size[is_good],
        method=method,
        step=result.step[is_good],
        step_error=result.error[is_good],
        run_error=run_error[is_good],
        doubts=warnings,
    )
