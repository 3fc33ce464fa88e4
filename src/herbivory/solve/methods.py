"""The table of methods, which says which method supports which feature.

A problem is solved by the first method in `METHODS` that belongs to its `solver.method` and supports all of
its features. If there is none, the same table tells which features are to blame. A test holds the table in
docs/methods.md against this one.

To add a method, write a function from `Points` to outcomes, and give it a row in the table.
"""

import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.refinement import solve_adaptively
from herbivory.solve.features import (
    CONDITIONAL_JUMP,
    GIVEN_STEP,
    LARGE_RECTANGLE,
    NOISE,
    OTHER_JUMPS,
    OUTPUTS,
    PULSES_AND_TRENDS,
    REPEATING_JUMPS,
    SINGLE_JUMPS,
    SWITCHES,
    VARYING_DELAY,
    Feature,
    features_of,
)
from herbivory.solve.fixed.solve import Unsuited, solve_to_tolerance, solve_with_step
from herbivory.solve.fixed.step_size import fastest_rates
from herbivory.solve.noisy.solve import solve_with_noise
from herbivory.solve.outcome import Outcome, Refusal, renumbered

AUTO = "auto"

# Well-mixed points are given to a method this many at a time, which bounds the memory that it needs.
_GROUP_SIZE = 4096
# A noisy model chooses its step by trial runs, called pilot runs. Every group pays for its own, so these
# groups are larger.
_NOISY_GROUP_SIZE = 65_536

_STEPS_OVER_SWITCHES = (
    "The formulas have switches, which fixed steps can step over. Remove solver.method, or check the result "
    "with a smaller solver.step."
)


@dataclass(frozen=True)
class Method:
    """One way of stepping through time.

    Attributes:
        setting: The value of `solver.method` under which it may be chosen.
        name: What the manual calls it.
        solve: Solves some points, and yields an outcome for each in any order. In space it gets one point.
        supports: The features that a problem may have.
        needs: A feature that a problem must have, or None.
        keeps_given_step: Whether every step is as long as `solver.step`, which must then be stable on the
            grid. For the other methods that key is only an upper limit.
        group_size: The largest number of well-mixed points that `solve` is given at once.
        shares_pilot_runs: Whether neighbouring points share work, so that they belong on one thread.
    """

    setting: str
    name: str
    solve: Callable[[Points], Iterator[Outcome]]
    supports: frozenset[Feature]
    needs: Feature | None = None
    keeps_given_step: bool = False
    group_size: int = _GROUP_SIZE
    shares_pilot_runs: bool = False


def _solve_at_given_step(points: Points) -> Iterator[Outcome]:
    """Take Euler or Runge-Kutta steps of the length that the user gave, and warn if they ignore switches."""
    solver = points.problem.solver
    assert solver.step is not None
    scheme = "euler" if solver.method == "euler" else "rk4"
    warning = ""
    if SWITCHES.is_in(points.problem):
        warning = _STEPS_OVER_SWITCHES
    return solve_with_step(points, scheme, solver.step, warning)


def _solve_at_equal_steps_if_possible(points: Points) -> Iterator[Outcome]:
    """Take equal Runge-Kutta steps to the tolerance, and varying steps for the points that they do not suit.

    Whether equal steps suit a point depends on its values, so the table cannot say it. They do not suit a
    point that would need far too many, or one with a front that runs into empty cells.
    """
    if points.problem.grid and _starts_with_empty_cells(points):
        yield from solve_adaptively(points)
        return
    for outcome in solve_to_tolerance(points, fastest_rates(points, points.linearised_start)):
        if not isinstance(outcome, Unsuited):
            yield outcome
        elif len(outcome.rows):
            yield from renumbered(solve_adaptively(points.take(outcome.rows)), outcome.rows)


def _starts_with_empty_cells(point: Points) -> bool:
    """Tell whether some variable starts at zero in a part of the domain only."""
    return any(np.any(field) and not np.all(field) for field in point.initial())


def _at_given_step(setting: str, name: str, supports: frozenset[Feature]) -> Method:
    return Method(setting, name, _solve_at_given_step, supports, needs=GIVEN_STEP, keeps_given_step=True)


def _with_noise(setting: str, name: str) -> Method:
    return Method(
        setting,
        name,
        solve_with_noise,
        supports=_WITH_ANY_STEPS | {NOISE, OUTPUTS, REPEATING_JUMPS, OTHER_JUMPS},
        needs=NOISE,
        keeps_given_step=True,
        group_size=_NOISY_GROUP_SIZE,
        shares_pilot_runs=True,
    )


_SMOOTH_AT_GIVEN_STEP = frozenset({GIVEN_STEP, SINGLE_JUMPS, PULSES_AND_TRENDS, LARGE_RECTANGLE})
# Equal steps serve switches only if the user insists on them by naming a method, and then with a warning.
_WITH_ANY_STEPS = _SMOOTH_AT_GIVEN_STEP | {SWITCHES}
_WITH_VARYING_STEPS = _WITH_ANY_STEPS | {
    VARYING_DELAY,
    OUTPUTS,
    CONDITIONAL_JUMP,
    REPEATING_JUMPS,
    OTHER_JUMPS,
}

METHODS = (
    _with_noise(AUTO, "heun"),
    _at_given_step(AUTO, "rk4", _SMOOTH_AT_GIVEN_STEP),
    Method(AUTO, "rk4", _solve_at_equal_steps_if_possible, frozenset({REPEATING_JUMPS, LARGE_RECTANGLE})),
    Method(AUTO, "dopri5 and stiff", solve_adaptively, _WITH_VARYING_STEPS),
    _at_given_step("rk4", "rk4", _WITH_ANY_STEPS),
    Method("rk4", "rk4", _solve_at_equal_steps_if_possible, frozenset({LARGE_RECTANGLE})),
    Method("rk4", "dopri5", solve_adaptively, _WITH_ANY_STEPS),
    _with_noise("euler", "euler"),
    _at_given_step("euler", "euler", _WITH_ANY_STEPS),
    Method("stiff", "stiff", solve_adaptively, _WITH_VARYING_STEPS - {LARGE_RECTANGLE}),
)


def choose_method(problem: Problem) -> Method | Refusal:
    """Return the first method that can solve a problem, or else the reason why none can."""
    features = features_of(problem)
    setting = problem.solver.method
    for method in _candidates(setting, features):
        if method.supports.issuperset(features):
            return method

    # Blame the features if no method at all serves them, and otherwise the method that the user named.
    conflict = _smallest_conflict(AUTO, features)
    if conflict:
        return _refuse_features(problem, conflict)
    return _refuse_setting(setting, _smallest_conflict(setting, features))


def _candidates(setting: str, features: Collection[Feature]) -> list[Method]:
    """Return the methods of a setting whose needs are met by a problem with these features."""
    of_setting = [method for method in METHODS if method.setting == setting]
    return [method for method in of_setting if method.needs is None or method.needs in features]


def _smallest_conflict(setting: str, features: list[Feature]) -> tuple[Feature, ...]:
    """Return the fewest of the features that no method of a setting supports together, or none if one does."""
    candidates = _candidates(setting, features)
    for size in range(1, len(features) + 1):
        for some in itertools.combinations(features, size):
            if not any(method.supports.issuperset(some) for method in candidates):
                return some
    return ()


def _refuse_features(problem: Problem, conflict: tuple[Feature, ...]) -> Refusal:
    first, *others = conflict
    if others:
        reason = f"{first.description} does not go with {_listed(others)}. Remove one of them"
    else:
        reason = f"no method can serve {first.description}. Remove it"
    return Refusal(first.key(problem), _with_advice(reason, first))


def _refuse_setting(setting: str, conflict: tuple[Feature, ...]) -> Refusal:
    reason = f"{setting} cannot serve {_listed(conflict)}. Remove it"
    return Refusal(("solver", "method"), _with_advice(reason, conflict[0]))


def _listed(features: Collection[Feature]) -> str:
    return " together with ".join(feature.description for feature in features)


def _with_advice(reason: str, feature: Feature) -> str:
    if feature.advice:
        return f"{reason}, or {feature.advice}."
    return f"{reason}."
