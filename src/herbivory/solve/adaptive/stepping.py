"""The loop of adaptive steps, which is the same for every model and for both methods.

One round of the loop does this:

1. `plan_step` chooses the step. It is the one that the error control proposes, shortened so that it does not
   pass the next breaking point that is known ahead.
2. `take_step` has the method in use compute the new state and estimate its error. If the error is too large,
   the step is rejected and the method proposes a shorter one.
3. The dense output is searched for an event, which is a breaking point that could not be known ahead: a
   switch of the state changes, or a delay that varies reaches an earlier breaking point.
4. The method accepts the step and proposes the next. `keep_step` records it up to the event, if there is one.
5. At a breaking point, `arrive_at_breaking_point` applies any jump, and `leave_breaking_point` sets the
   switches and restarts the method.

So the right-hand side is smooth within every step, and the methods keep their order. This tracking of
breaking points is described by Bellen and Zennaro (2003), Numerical Methods for Delay Differential Equations.

Python does not import this module. It loads the machine code of `integrate` with `compiling.cache.compiled`.
"""

import numpy as np

from herbivory.compiling.jit import entry, inlined, inner
from herbivory.solve.adaptive import (
    bdf,
    crossing,
    delays,
    error_control,
    method_choice,
    output,
    switches,
    windows,
)
from herbivory.solve.adaptive.right_hand_side import call_rates, evaluate_derivative
from herbivory.solve.adaptive.sliding_checks import check_sliding
from herbivory.solve.adaptive.state import (
    CHATTERING,
    EPSILON,
    KINK,
    KINK_COST,
    LEFT_TO_PYTHON,
    MAX_KINK_CREDIT,
    NEAR_UNDERFLOW,
    NEEDS_OLDER_HISTORY,
    OUT_OF_RANGE,
    RATE_JUMP,
    REACHED_STOP,
    RUNNING,
    SMOOTH,
    STATE_JUMP,
    STEP_TOO_SMALL,
    STOP_MARGIN,
    Solver,
)
from herbivory.solve.adaptive.vectors import (
    HUGE_ERROR,
    convert_to_values,
    copy_into,
    current_time,
    evaluate_polynomial,
)

# The floors of the error control change slowly, so they are updated only once in this many steps.
FLOOR_UPDATE_INTERVAL = 8
# A step is too small once it is lost in the rounding of `Solver.elapsed`. Right after a breaking point that
# is zero, and only this bound is left.
MIN_STEP = 1e-300
# An overlapping step must be iterated, which is only worth it if it spans at least this many delays.
MIN_OVERLAP = 3.0
# The most by which a logarithm may change in one step.
MAX_LOG_CHANGE = 50.0
# A run that leaves its range is followed by ever shorter steps, until the time is known to this fraction.
BREAKDOWN_PRECISION = 1e-7

# A step to a kink ends this fraction of a step beyond its estimated place. There the kink has surely been
# passed, and does no harm yet.
KINK_OVERSHOOT = 1e-4
# What `locate_switch` returns in place of a theta, if the step must be repeated so that it ends at a kink.
REPEAT_STEP = -1.0

# After this many steps that were cut short by events, their pace is checked.
CHATTER_CHECK_INTERVAL = 20_000
# The run is given up if, at that pace, more than this many events still lie ahead.
MAX_EVENTS_AHEAD = 1e7


@entry
def integrate(solver: Solver, step_limit: int) -> None:
    """Take steps until Python is needed.

    That is when `solver.status` is no longer RUNNING, when the history is full, or when `solver.step_count`
    has reached `step_limit`.
    """
    if solver.smoothness < SMOOTH or solver.needs_restart:
        leave_breaking_point(solver)

    history = solver.history
    while solver.status == RUNNING and solver.step_count < step_limit:
        # A step writes its own piece and the start of the next. Python makes room before the arrays are full.
        if history.piece_count + 2 >= len(history.starts):
            return
        stop = solver.stops.times[solver.stops.next_stop]
        plan_step(solver, stop)

        # The second term keeps this above zero at t = 0.
        target_rounding = delays.SAME_TIME * solver.target + EPSILON**2 * solver.end
        if solver.reaches_target and solver.step <= target_rounding:
            # The target and the present time are two breaking points that differ only by rounding.
            arrive_at_breaking_point(solver, solver.target, stop)
        elif solver.step >= 2.0 * EPSILON * solver.elapsed + MIN_STEP:
            take_step(solver, stop)
        else:
            # A step that is NaN ends here too.
            solver.status = STEP_TOO_SMALL


@inner
def plan_step(solver: Solver, stop: float) -> None:
    """Choose the length of the step, and the target that it heads for."""
    history = solver.history
    t = current_time(solver)
    propagated_time, history_step_limit = delays.find_next_breaking_point(solver)
    timed_change = solver.switches.next_timed_change if solver.switches.any_timed else np.inf
    output_begin = solver.output.tracker.begin
    begin_ahead = output_begin if t < output_begin else np.inf
    solver.target = min(stop, propagated_time, timed_change, solver.kink_time, begin_ahead)

    step = min(solver.proposed_step, solver.max_step, history_step_limit, limit_step_for_logarithms(solver))
    if solver.choice.uses_bdf:
        step = min(step, bdf.limit_step_growth(solver))
    shortest_delay = history.shortest_delay
    # A step is either no longer than the shortest delay, or so much longer that iterating it pays off.
    if min(step, history.longest_overlapping_step) < MIN_OVERLAP * shortest_delay:
        step = min(step, shortest_delay)
    else:
        step = min(step, history.longest_overlapping_step)

    # The step may grow by a rounding error to reach the target, but a rejected step must really shrink.
    remaining = solver.target - solver.clock_origin - solver.elapsed
    leeway = 0.0 if solver.rejections else delays.SAME_TIME * solver.target
    solver.reaches_target = remaining <= step + leeway
    if solver.reaches_target:
        solver.step = remaining
    else:
        # Two equal steps to the target are better than a full one and a sliver.
        solver.step = min(step, 0.5 * remaining)
    history.step_overlaps = solver.step > shortest_delay + delays.SAME_TIME * (t + shortest_delay)


@inner
def limit_step_for_logarithms(solver: Solver) -> float:
    """Return the longest step in which no logarithm changes too much at its present slope.

    A logarithm whose value lies far below the smallest number may also cover half of its way back up.
    """
    system = solver.system
    longest = np.inf
    if not system.any_per_capita:
        return longest
    for i in range(len(solver.state)):
        if system.is_logarithm[i]:
            depth = max(output.LOG_UNDERFLOW - solver.state[i], 0.0)
            allowed_change = MAX_LOG_CHANGE + 0.5 * depth
            longest = min(longest, allowed_change / abs(solver.slope[i]))
    return longest


@inner
def take_step(solver: Solver, stop: float) -> None:
    """Attempt the planned step, and then reject it, or keep it up to its first event."""
    if solver.windows.any_window:
        windows.update_windows(solver)
    error = method_choice.attempt_step(solver)
    if not error <= 1.0:
        method_choice.reject_step(solver, error)
        return

    event_theta = np.inf
    if solver.switches.any_state_dependent:
        event_theta = locate_switch(solver)
        if event_theta == REPEAT_STEP:
            return
    smoothness = RATE_JUMP if event_theta <= 1.0 else SMOOTH

    if solver.history.any_varying:
        delay_theta = delays.locate_breaking_point(solver, min(event_theta, 1.0))
        if solver.status != RUNNING:
            return
        if delay_theta < event_theta:
            event_theta = delay_theta
            # The true smoothness follows later, from the earlier breaking point that the delay has reached.
            smoothness = SMOOTH

    if event_theta <= 1.0:
        evaluate_polynomial(solver.dense_output, event_theta, solver.new_state)
    if error_control.is_new_state_in_range(solver):
        method_choice.accept_step(solver, error)
        solver.smoothness = smoothness
        keep_step(solver, event_theta, stop)
    elif solver.step > BREAKDOWN_PRECISION * solver.elapsed + EPSILON**2 * solver.end:
        method_choice.reject_step(solver, HUGE_ERROR)
    else:
        solver.status = OUT_OF_RANGE


@inner
def locate_switch(solver: Solver) -> float:
    """Return the theta at which a switch of the state first makes the rates jump, or inf if none does.

    The level of a switch is held during the step, so the rates do not yet jump, and the dense output is
    accurate up to that place. A kink is in the formula itself, and a step that has passed one is less
    accurate than its estimate says. In that case the result is REPEAT_STEP, and `solver.kink_time` is set so
    that the next attempt ends at the kink.
    """
    is_heading_for_kink = solver.kink_time < np.inf
    if solver.switches.kink_credit < KINK_COST or is_heading_for_kink:
        return switches.locate_first_change(solver, 0.0, 1.0, switches.RATE_JUMPS)

    theta = switches.locate_first_change(solver, 0.0, 1.0, switches.RATE_JUMPS_AND_KINKS)
    if theta == np.inf or switches.has_changed(solver, theta, switches.RATE_JUMPS, switches.SPARE_ROW):
        return theta

    solver.switches.kink_credit -= KINK_COST
    if KINK_OVERSHOOT < theta < 1.0 - 2.0 * KINK_OVERSHOOT:
        solver.kink_time = current_time(solver) + (theta + KINK_OVERSHOOT) * solver.step
        return REPEAT_STEP
    # The kink is so near to an end of the step that it does no harm.
    return switches.locate_first_change(solver, 0.0, 1.0, switches.RATE_JUMPS)


@inner
def keep_step(solver: Solver, event_theta: float, stop: float) -> None:
    """Record the accepted step, move to its end, and prepare for the next.

    Args:
        solver: The solver, with the step's new state and dense output.
        event_theta: The theta of an event, at which the step is cut short, or inf if there is none.
        stop: The time of the next stop.
    """
    is_cut = event_theta <= 1.0
    kept_fraction = min(event_theta, 1.0)
    is_at_target = solver.reaches_target and kept_fraction == 1.0
    if is_at_target:
        end_time = solver.target
    else:
        end_time = current_time(solver) + kept_fraction * solver.step

    output.take_samples(solver, min(end_time, stop * (1.0 - STOP_MARGIN)))
    if current_time(solver) >= solver.output.tracker.begin:
        output.track_step(solver, kept_fraction)

    if is_cut:
        evaluate_polynomial(solver.dense_output, kept_fraction, solver.state)
    else:
        copy_into(solver.new_state, solver.state)
        copy_into(solver.new_slope, solver.slope)
    advance_time(solver, kept_fraction, end_time)
    solver.switches.kink_credit = min(solver.switches.kink_credit + 1, MAX_KINK_CREDIT)

    if is_cut:
        solver.needs_restart = True
        solver.kink_time = np.inf
        check_for_chatter(solver)
    elif solver.sliding.has_slid:
        check_sliding(solver)
    if is_cut or is_at_target:
        arrive_at_breaking_point(solver, end_time, stop)
    elif method_choice.consider_changing_method(solver):
        restart_method(solver)
    elif solver.switches.any_state_dependent:
        # The step may have passed kinks without stopping, and their levels must follow.
        crossing.update_levels(solver, KINK)
    if solver.step_count % FLOOR_UPDATE_INTERVAL == 0:
        error_control.update_floors(solver)


@inlined
def advance_time(solver: Solver, kept_fraction: float, end_time: float) -> None:
    """Add the step to the history, and move the clock and the delayed values to the end of its kept part."""
    history = solver.history
    if len(history.delays):
        delays.store_dense_output(solver)
        delays.read_constant_delays(solver, end_time)
        history.piece_count += 1
    history.starts[history.piece_count] = end_time
    history.smoothness[history.piece_count] = SMOOTH
    solver.elapsed += kept_fraction * solver.step
    solver.step_count += 1

    if history.any_varying:
        history.step_overlaps = False
        values = convert_to_values(solver.system, solver.state)
        delays.read_varying_delays(solver, end_time, values)
        delays.record_delay_lengths(solver)


@inner
def check_for_chatter(solver: Solver) -> None:
    """Count a step that was cut short, and stop the run if events come so fast that it would never end."""
    solver.switches.cut_steps += 1
    if solver.switches.cut_steps % CHATTER_CHECK_INTERVAL != 0:
        return
    t = current_time(solver)
    progress = t - solver.switches.chatter_checked_at
    if CHATTER_CHECK_INTERVAL * (solver.end - t) > MAX_EVENTS_AHEAD * progress:
        solver.status = CHATTERING
    solver.switches.chatter_checked_at = t


@inner
def arrive_at_breaking_point(solver: Solver, time: float, stop: float) -> None:
    """Restart the clock at a breaking point and go on beyond it, unless it is a stop that needs Python."""
    solver.clock_origin = time
    solver.elapsed = 0.0
    solver.history.starts[solver.history.piece_count] = time
    solver.smoothness = min(solver.smoothness, delays.find_propagated_smoothness(solver))
    if time >= solver.kink_time:
        solver.smoothness = min(solver.smoothness, KINK)
        solver.kink_time = np.inf
    if len(solver.switches.step_functions):
        crossing.remember_near_side(solver)

    if time >= stop:
        if not try_compiled_jump(solver):
            solver.status = REACHED_STOP
            return
        solver.stops.next_stop += 1
        solver.smoothness = STATE_JUMP
    leave_breaking_point(solver)


@inner
def try_compiled_jump(solver: Solver) -> bool:
    """Apply the jump at the stop that has been reached, and return whether that was possible.

    This spares a jump that repeats many times the return to Python. Anything unusual is left to Python, with
    the state untouched: a result that is zero, near underflow, or out of range.
    """
    stops = solver.stops
    system = solver.system
    control = solver.control
    jump = stops.compiled_jumps[stops.next_stop]
    if jump == LEFT_TO_PYTHON:
        return False

    new_state = solver.new_state
    before = convert_to_values(system, solver.state)
    # The function for the jumps has the same signature as that for the rates.
    call_rates(stops.jumps_address, (system.inputs, current_time(solver), before, stops.jump_results))
    after = stops.jump_results[jump * len(new_state) :]

    for i in range(len(new_state)):
        new_state[i] = solver.state[i]
        # Where the value of a logarithm has underflowed, equal values do not show that nothing has changed.
        has_underflowed = system.is_logarithm[i] != 0 and before[i] < NEAR_UNDERFLOW
        if after[i] == before[i] and not has_underflowed:
            continue
        if system.is_logarithm[i]:
            new_state[i] = np.log(after[i] / system.log_units[i])
        else:
            new_state[i] = after[i]
        is_in_range = control.lower_bounds[i] <= new_state[i] <= control.upper_bounds[i]
        if not (is_in_range and abs(after[i]) > NEAR_UNDERFLOW):
            return False
    copy_into(new_state, solver.state)
    return True


@inner
def leave_breaking_point(solver: Solver) -> None:
    """Set the delays and switches for the far side of a breaking point, and restart the method if need be."""
    history = solver.history
    t = current_time(solver)
    solver.step = 0.0
    history.step_overlaps = False
    delays.read_constant_delays(solver, t)
    update_varying_delays(solver)

    if len(solver.switches.step_functions) and solver.status == RUNNING:
        solver.smoothness = min(solver.smoothness, crossing.set_far_side(solver))
    if solver.switches.any_timed and t >= solver.switches.next_timed_change:
        next_change = switches.locate_first_change(solver, t, solver.end, switches.TIMED)
        solver.switches.next_timed_change = next_change
    history.smoothness[history.piece_count] = min(history.smoothness[history.piece_count], solver.smoothness)

    # The switches may have changed the delays, and this breaking point may end the intervals that they read.
    update_varying_delays(solver)
    if solver.status == NEEDS_OLDER_HISTORY:
        solver.needs_restart = True
        return

    if solver.smoothness <= RATE_JUMP or solver.needs_restart:
        if solver.choice.is_automatic:
            # BDF would have to climb from first order again, but the explicit method starts at full order.
            solver.choice.uses_bdf = False
        restart_method(solver)
    output.record_far_side(solver)
    crossing.check_triggers(solver)
    solver.smoothness = SMOOTH
    solver.needs_restart = False


@inner
def update_varying_delays(solver: Solver) -> None:
    """Choose the intervals that varying delays read, and take on the smoothness that they propagate."""
    if solver.history.any_varying:
        values = convert_to_values(solver.system, solver.state)
        solver.smoothness = min(solver.smoothness, delays.choose_smooth_intervals(solver, values))


@inner
def restart_method(solver: Solver) -> None:
    """Start the method in use afresh, from the present state alone."""
    error_control.update_floors(solver)
    evaluate_derivative(solver, current_time(solver), solver.state, solver.slope)
    if solver.choice.uses_bdf:
        solver.choice.has_used_bdf = True
        bdf.restart(solver)
