"""The features of a problem that some methods cannot serve.

Each feature is a record that can tell whether a problem has it. `methods.py` lists, for every method, the
features that it supports. A new feature is refused by every method until it is added to such a list.
"""

from collections.abc import Callable
from dataclasses import dataclass

from herbivory.model.expansion import is_constant
from herbivory.model.functions import Effect
from herbivory.model.structure import clocks, season_angles
from herbivory.model.switches import Switch, switches_of
from herbivory.problem.problem import Key, Problem
from herbivory.solve.memory import can_be_implicit


@dataclass(frozen=True)
class Feature:
    """Something that a problem may have, and that decides which method can solve it.

    Attributes:
        description: A noun phrase, as it stands in messages and in the manual.
        is_in: Tells whether a problem has this feature.
        key: Returns the part of the input to blame, if the feature has to be refused.
        advice: A way out that a refusal suggests, besides removing the feature or the method.
    """

    description: str
    is_in: Callable[[Problem], bool]
    key: Callable[[Problem], Key] = lambda problem: ("model",)
    advice: str = ""


def _switches(problem: Problem) -> list[Switch]:
    return switches_of(tuple(problem.timed_formulas), problem.model.variables, clocks(problem.model))


def _has_switches(problem: Problem) -> bool:
    """Tell whether a rate jumps or has a kink somewhere. A switch that is a mere TURN does neither."""
    return any(switch.effect != Effect.TURN for switch in _switches(problem))


def _has_pulses_or_trends(problem: Problem) -> bool:
    """Tell whether a smooth rate may change so briefly that equal steps could miss it.

    A *pulse* is a narrow peak or flank such as exp(-(N - 50)^2), which the model marks by a switch with the
    effect TURN. A *trend* is any use of t other than in a plain sine or cosine, and so includes a pulse in
    time. Such a sine is harmless, since its period is known and bounds the step.
    """
    has_pulse_of_the_state = any(
        switch.effect == Effect.TURN and not switch.timed for switch in _switches(problem)
    )
    return has_pulse_of_the_state or season_angles(problem.timed_formulas, problem.model.variables) is None


def _has_state_delay_in_space(problem: Problem) -> bool:
    """Tell whether the cells of a grid would each need a delay of their own."""
    if problem.grid is None:
        return False
    same_in_all_cells = [*problem.model.file.parameters, "t"]
    return not all(is_constant(delay, same_in_all_cells) for delay in problem.model.varying_delays)


def _has_single_jumps(problem: Problem) -> bool:
    return bool(problem.jumps) and problem.has_plain_jumps


def _has_repeating_jumps(problem: Problem) -> bool:
    """Tell whether compiled code can apply every jump of a well-mixed problem on a regular schedule."""
    all_repeat = len(problem.repeated_jumps) == len(problem.jumps)
    return bool(problem.jumps) and all_repeat and problem.grid is None


def _has_other_jumps(problem: Problem) -> bool:
    return bool(problem.jumps) and not _has_single_jumps(problem) and not _has_repeating_jumps(problem)


CONDITIONAL_JUMP = Feature(
    "a jump on a condition",
    is_in=lambda problem: bool(problem.conditions),
    key=lambda problem: ("jumps", min(problem.conditions), "when"),
    advice="use `every`, with if(...) in the formula",
)
NOISE = Feature("noise", is_in=lambda problem: bool(problem.model.noise))
VARYING_DELAY = Feature("a delay that varies", is_in=lambda problem: bool(problem.model.varying_delays))
STATE_DELAY_IN_SPACE = Feature(
    "a delay in space that depends on x or the state",
    is_in=_has_state_delay_in_space,
    key=lambda problem: ("space",),
    advice="let the delay depend on t, but not on x or the state",
)
OUTPUTS = Feature("outputs", is_in=lambda problem: bool(problem.model.outputs))
# A problem with jumps has exactly one of the next three features.
SINGLE_JUMPS = Feature(
    "jumps that each happen once, at a given time and by a given amount", _has_single_jumps
)
REPEATING_JUMPS = Feature("well-mixed jumps that all repeat", _has_repeating_jumps)
OTHER_JUMPS = Feature(
    "other jumps that repeat, use the state or have a formula for their time", _has_other_jumps
)
SWITCHES = Feature("switches", _has_switches)
PULSES_AND_TRENDS = Feature("pulses and trends", _has_pulses_or_trends)
GIVEN_STEP = Feature("a given step", is_in=lambda problem: problem.solver.step is not None)
LARGE_RECTANGLE = Feature(
    "a rectangle of very many cells and variables",
    is_in=lambda problem: not can_be_implicit(problem),
    advice="lower space.cells",
)

# Where several features are to blame for a refusal, it names the one that comes first here.
FEATURES = (
    CONDITIONAL_JUMP,
    NOISE,
    VARYING_DELAY,
    STATE_DELAY_IN_SPACE,
    OUTPUTS,
    SINGLE_JUMPS,
    REPEATING_JUMPS,
    OTHER_JUMPS,
    SWITCHES,
    PULSES_AND_TRENDS,
    GIVEN_STEP,
    LARGE_RECTANGLE,
)


def features_of(problem: Problem) -> list[Feature]:
    """Return the features that a problem has, in the order of `FEATURES`."""
    return [feature for feature in FEATURES if feature.is_in(problem)]
