"""The loop of adaptive steps, which is the same for every model. Load this module with `cache.compiled`.

Each step is planned up to the next break point, attempted, searched for switches, and then accepted or rejected.
"""

import numpy as np

from herbivory.compiling.jit import entry, inner
from herbivory.solve.adaptive import bdf, methods
from herbivory.solve.adaptive.control import in_range, review
from herbivory.solve.adaptive.echoes import first_echo
from herbivory.solve.adaptive.events import JUMPS, JUMPS_AND_KINKS, SPARE, TIMED, first_change, has_changed
from herbivory.solve.adaptive.formulas import sample_outputs
from herbivory.solve.adaptive.history import (
    SAME_TIME,
    look_back,
    next_echo,
    now,
    smoothness_of_echoes,
    store_piece,
)
from herbivory.solve.adaptive.jumping import jump
from herbivory.solve.adaptive.lags import hold_stretches, look_back_varying, note_lags
from herbivory.solve.adaptive.output import LOG_UNDERFLOW, take_samples, track, track_step
from herbivory.solve.adaptive.state import (
    ARRIVED,
    AT_THE_STOP,
    BROKEN,
    CHATTERING,
    EPSILON,
    KINK,
    KINK_COST,
    MOST_KINK_CREDIT,
    NEEDS_PAST,
    RATE_JUMP,
    RUNNING,
    SMOOTH,
    STALLED,
    STATE_JUMP,
    Solver,
)
from herbivory.solve.adaptive.switching import cross, note_arrival, pull_triggers, update_levels
from herbivory.solve.adaptive.system import derivative, values_of
from herbivory.solve.adaptive.vectors import UNDEFINED, copy, evaluate

REVIEW_INTERVAL = 8  # steps
SHORTEST_STEP = 1e-300
LEAST_OVERLAP = 3.0  # delays: a shorter step that contains its own past is not worth its sweeps
LARGEST_LOG_STEP = 50.0  # the change of a logarithm in one step
BREAKDOWN_PRECISION = 1e-7  # of its time

# Of the step: so far beyond the estimate, the kink is surely passed and does no harm yet.
PAST_THE_KINK = 1e-4

CHATTER_INTERVAL = 20_000  # crossings
MOST_CROSSINGS = 1e7  # that may lie ahead, at the pace of the last of those intervals


@inner
def leave_break_point(solver: Solver) -> None:
    """Set the switches for what follows, and restart the method if the rates have jumped."""
    history, switches, t = solver.history, solver.switches, now(solver)
    solver.step, history.overlapping = 0.0, False
    look_back(solver, t)
    follow_lags(solver)
    if len(switches.function) and solver.status == RUNNING:
        solver.smoothness = min(solver.smoothness, cross(solver))
    if switches.any_timed and t >= switches.next_timed:
        switches.next_timed = first_change(solver, t, solver.end, TIMED)
    history.smoothness[history.count] = min(history.smoothness[history.count], solver.smoothness)
    follow_lags(solver)  # the switches may have changed them, and this break point may bound them
    if solver.status == NEEDS_PAST:
        solver.is_cut = True
        return

    if solver.smoothness <= RATE_JUMP or solver.is_cut:
        solver.choice.implicit &= not solver.choice.automatic
        start_method(solver)
    if t >= solver.output.tracker.begin:
        track(solver, t, solver.state, solver.slope, 1.0)
    output = solver.output
    while len(output.largest) and output.sampled_outputs < output.sampled:  # those that Python took at a jump
        sample_outputs(solver, t, solver.state, output.sampled_outputs)
    pull_triggers(solver)
    solver.smoothness, solver.is_cut = SMOOTH, False


@inner
def follow_lags(solver: Solver) -> None:
    if solver.history.any_varying:
        solver.smoothness = min(
            solver.smoothness, hold_stretches(solver, values_of(solver.system, solver.state))
        )


@inner
def start_method(solver: Solver) -> None:
    review(solver)
    derivative(solver, now(solver), solver.state, solver.slope)
    if solver.choice.implicit:
        solver.choice.was_implicit = True
        bdf.restart(solver)


@inner
def longest_for_logarithms(solver: Solver) -> float:
    """Far below the smallest number, a logarithm may also cover half its way back up."""
    system, longest = solver.system, np.inf
    for i in range(len(solver.state) if system.any_per_capita else 0):
        if system.logarithmic[i]:
            change = LARGEST_LOG_STEP + 0.5 * max(LOG_UNDERFLOW - solver.state[i], 0.0)
            longest = min(longest, change / abs(solver.slope[i]))
    return longest


@inner
def plan_step(solver: Solver, stop: float) -> None:
    """Choose the step, and the break point that it heads for."""
    history, t, begin = solver.history, now(solver), solver.output.tracker.begin
    echo, longest = next_echo(solver)
    timed = solver.switches.next_timed if solver.switches.any_timed else np.inf
    solver.target = min(stop, echo, timed, solver.kink, begin if t < begin else np.inf)

    step = min(solver.wanted, solver.longest_step, longest, longest_for_logarithms(solver))
    if solver.choice.implicit:
        step = min(step, bdf.longest_step(solver))
    shortest_delay = history.shortest_delay
    if min(step, history.longest_overlap) < LEAST_OVERLAP * shortest_delay:
        step = min(step, shortest_delay)
    else:
        step = min(step, history.longest_overlap)

    left = solver.target - solver.origin - solver.elapsed
    stretch = 0.0 if solver.rejections else SAME_TIME * solver.target  # a rejected step must really shrink
    solver.arrives = left <= step + stretch
    solver.step = left if solver.arrives else min(step, 0.5 * left)
    history.overlapping = solver.step > shortest_delay + SAME_TIME * (t + shortest_delay)


@inner
def reach_before_switching(solver: Solver) -> float:
    """The share of the step after which a switch of the state jumps, or inf. NaN to repeat it up to a kink."""
    switches = solver.switches
    if switches.kink_credit < KINK_COST or solver.kink < np.inf:
        return first_change(solver, 0.0, 1.0, JUMPS)
    reach = first_change(solver, 0.0, 1.0, JUMPS_AND_KINKS)
    if reach == np.inf or has_changed(solver, reach, JUMPS, SPARE):
        return reach

    switches.kink_credit -= KINK_COST
    if not PAST_THE_KINK < reach < 1.0 - 2.0 * PAST_THE_KINK:
        return first_change(solver, 0.0, 1.0, JUMPS)
    # The step passed the kink, and so is not as good as its estimate says. The one that ends there is.
    solver.kink = now(solver) + (reach + PAST_THE_KINK) * solver.step
    return np.nan


@inner
def arrive(solver: Solver, time: float, stop: float) -> None:
    """Restart the clock at a break point."""
    solver.origin, solver.elapsed = time, 0.0
    solver.history.starts[solver.history.count] = time
    solver.smoothness = min(solver.smoothness, smoothness_of_echoes(solver))
    if time >= solver.kink:
        solver.smoothness, solver.kink = min(solver.smoothness, KINK), np.inf
    if len(solver.switches.function):
        note_arrival(solver)
    if time >= stop:
        if not jump(solver):
            solver.status = ARRIVED
            return
        solver.jumps.next += 1
        solver.smoothness = STATE_JUMP
    leave_break_point(solver)


@inner
def check_chatter(solver: Solver) -> None:
    switches, t = solver.switches, now(solver)
    switches.crossings += 1
    if switches.crossings % CHATTER_INTERVAL == 0:
        if CHATTER_INTERVAL * (solver.end - t) > MOST_CROSSINGS * (t - switches.checked_at):
            solver.status = CHATTERING
        switches.checked_at = t


@inner
def advance(solver: Solver, reach: float, stop: float) -> None:
    """Keep the step, or its share `reach` if a switch or an echo lies there, and move on to its end."""
    history, switched = solver.history, reach <= 1.0
    reach = min(reach, 1.0)
    arrives = solver.arrives and reach == 1.0
    finish = solver.target if arrives else now(solver) + reach * solver.step
    take_samples(solver, min(finish, stop * (1.0 - AT_THE_STOP)))
    if now(solver) >= solver.output.tracker.begin:
        track_step(solver, reach)

    if switched:
        evaluate(solver.piece, reach, solver.state)
    else:
        copy(solver.new_state, solver.state)
        copy(solver.new_slope, solver.slope)
    if len(history.delays):
        store_piece(solver)
        look_back(solver, finish)
        history.count += 1
    history.starts[history.count], history.smoothness[history.count] = finish, SMOOTH
    solver.elapsed += reach * solver.step
    solver.steps += 1
    solver.switches.kink_credit = min(solver.switches.kink_credit + 1, MOST_KINK_CREDIT)

    if history.any_varying:
        history.overlapping = False
        look_back_varying(solver, finish, values_of(solver.system, solver.state))
        note_lags(solver)

    if switched:
        solver.is_cut, solver.kink = True, np.inf
        check_chatter(solver)
    if switched or arrives:
        arrive(solver, finish, stop)
    elif methods.change_method(solver):
        start_method(solver)
    elif solver.switches.any_of_state:
        update_levels(solver, KINK)
    if solver.steps % REVIEW_INTERVAL == 0:
        review(solver)


@inner
def take_step(solver: Solver, stop: float) -> None:
    with_piece = len(solver.history.delays) > 0 or solver.switches.any_of_state
    history, error = solver.history, UNDEFINED
    for _ in range(2):
        history.overreached = False
        error = methods.attempt(solver, with_piece or now(solver) >= solver.output.tracker.begin)
        if not history.overreached:
            break
        history.overlapping = True
    if not error <= 1.0:
        methods.reject(solver, error)
        return

    reach = reach_before_switching(solver) if solver.switches.any_of_state else np.inf
    if np.isnan(reach):
        return
    smoothness = RATE_JUMP if reach <= 1.0 else SMOOTH
    if history.any_varying:
        echo = first_echo(solver, min(reach, 1.0))
        if solver.status != RUNNING:
            return
        if echo < reach:
            reach, smoothness = echo, SMOOTH  # the break point that has been reached tells how smooth it is
    if reach <= 1.0:
        evaluate(solver.piece, reach, solver.new_state)
    if in_range(solver):
        methods.accept(solver, error)
        solver.smoothness = smoothness
        advance(solver, reach, stop)
    elif solver.step > BREAKDOWN_PRECISION * solver.elapsed + EPSILON**2 * solver.end:
        methods.reject(solver, UNDEFINED)
    else:
        solver.status = BROKEN


@entry
def integrate(solver: Solver, most_steps: int) -> None:
    """Step to the next jump that Python must apply, until `most_steps` are taken or the history is full."""
    if solver.smoothness < SMOOTH or solver.is_cut:
        leave_break_point(solver)
    history = solver.history
    while solver.status == RUNNING and solver.steps < most_steps and history.count + 2 < len(history.starts):
        stop = solver.jumps.times[solver.jumps.next]
        plan_step(solver, stop)
        if solver.arrives and solver.step <= SAME_TIME * solver.target + EPSILON**2 * solver.end:
            arrive(solver, solver.target, stop)  # two break points that differ by rounding
        elif not solver.step >= 2.0 * EPSILON * solver.elapsed + SHORTEST_STEP:  # or it is NaN
            solver.status = STALLED
        else:
            take_step(solver, stop)
