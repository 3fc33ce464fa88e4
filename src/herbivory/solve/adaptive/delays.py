"""Read delayed values from the history, and find the breaking points that the delays propagate.

The history is the dense output of the earlier steps, so a delayed value y(t - delay) is one evaluation of a
polynomial. The functions that read it write into `solver.system.inputs.pasts`, where the compiled right-hand
side finds the values.

If the k-th derivative of the solution jumps at the time b, then the (k + 1)-th jumps where t - delay = b.
That is a breaking point again, one order smoother. Steps must end at these until they are too smooth to
matter. See Bellen and Zennaro (2003), Numerical Methods for Delay Differential Equations.

- For a constant delay the new breaking point is b + delay, and `find_next_breaking_point` knows it ahead.
- For a delay that depends on the time or the state, it is found after the step. Such a delay reads from one
  *smooth interval*, between two neighbouring breaking points, for a whole step. Beyond the ends of that
  interval its polynomials are extrapolated, so that the rates stay smooth. `locate_breaking_point` then finds
  where the delayed time has left the interval, and the step is cut there.

In this module `delay` is always the index of a delay, and `length` is its duration. `history_storage.py`
creates the history and manages its memory.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner, unsigned
from herbivory.solve.adaptive.state import (
    DEGREE,
    EPSILON,
    NEEDS_OLDER_HISTORY,
    NEGATIVE_DELAY,
    RUNNING,
    SMOOTH,
    History,
    Solver,
)
from herbivory.solve.adaptive.vectors import convert_to_values, current_time, evaluate_polynomial
from herbivory.solve.codegen import interface

# Two times that differ by less than this fraction count as the same.
SAME_TIME = 16 * EPSILON
# One step may read across at most this many pieces, or it could miss a brief event in the past.
MAX_PIECES_PER_STEP = 6

# A step is checked at this many positions for a delayed time that has left its interval.
INTERVAL_CHECKS = 3
# This many bisections then narrow the place down to the rounding of theta.
BISECTIONS = 60
# A delay may touch zero, so errors may take it below. This much is allowed, as a fraction of the longest
# delay so far or of the step.
NEGATIVE_DELAY_SLACK = 1e-6

call_delays = caller(interface.lags)


# Writing and searching the history


@inner
def store_dense_output(solver: Solver) -> None:
    """Copy the dense output of the step into the history, as the piece after the finished ones."""
    history = solver.history
    components = history.stored_components
    dense_output = solver.dense_output
    piece = history.pieces[history.piece_count]
    history.widths[history.piece_count] = solver.step
    cells = solver.system.cells
    for power in range(DEGREE + 1):
        # The cells of one variable lie side by side in both arrays, and are copied as one block.
        for first in range(0, len(components), cells):
            source = dense_output[power, components[first] :]
            target = piece[power, first:]
            for cell in range(cells):
                target[cell] = source[cell]


@inlined
def find_piece(history: History, delay: int, time: float, piece_count: int) -> int:
    """Return which of the first `piece_count` pieces holds at a time, or else the nearest of them.

    The search starts at the piece that the delay with this index last read, which is nearly always close.
    """
    starts = history.starts
    piece = min(history.cursors[delay], piece_count - 1)
    while piece > 0 and starts[unsigned(piece)] > time:
        piece -= 1
    while piece + 1 < piece_count and starts[unsigned(piece + 1)] <= time:
        piece += 1
    history.cursors[delay] = piece
    return piece


@inlined
def count_readable_pieces(history: History) -> int:
    """Return the number of pieces that a delay may read. An overlapping step may read its own."""
    if history.step_overlaps:
        return history.piece_count + 1
    return history.piece_count


@inlined
def undo_logarithms(solver: Solver, delayed: Array) -> None:
    """Convert stored components to plain values, in place."""
    system = solver.system
    if not system.any_per_capita:
        return
    for i in range(len(delayed)):
        component = solver.history.stored_components[i]
        if system.is_logarithm[component]:
            delayed[i] = system.log_units[component] * np.exp(delayed[i])


@inner
def read_delayed_weights(solver: Solver, delay: int, piece: int, theta: float) -> None:
    """Read the weights of the switches that replay their twins at one delay; see `replay.py`."""
    replay = solver.replay
    for index in range(len(replay.switches)):
        if replay.delays[index] == delay:
            replay.pieces_read[index] = piece
            weights = solver.sliding.weights[replay.switches[index]]
            evaluate_polynomial(solver.history.records[piece, index], theta, weights)


# Constant delays


@inner
def read_constant_delays(solver: Solver, t: float) -> None:
    """Read the delayed values of all constant delays, for a time t within the step."""
    history = solver.history
    step_start = current_time(solver)
    for delay in range(len(history.delays)):
        if history.is_varying[delay]:
            continue
        length = history.delays[delay]
        # The past may jump right at either end of the step, so the piece is chosen for a time just inside.
        margin = SAME_TIME * (step_start + length)
        inside_step = max(min(t, step_start + solver.step - margin), step_start + margin)
        piece = find_piece(history, delay, inside_step - length, count_readable_pieces(history))

        theta = (t - length - history.starts[piece]) / history.widths[piece]
        theta = min(max(theta, 0.0), 1.0)
        delayed = solver.system.inputs.pasts[delay]
        evaluate_polynomial(history.pieces[piece], theta, delayed)
        undo_logarithms(solver, delayed)
        if len(solver.replay.switches):
            read_delayed_weights(solver, delay, piece, theta)


@inner
def find_next_breaking_point(solver: Solver) -> tuple[float, float]:
    """Look through the pieces that the delays will read next.

    Returns:
        The next time to which a constant delay propagates a breaking point, and the longest step that reads
        across no more than MAX_PIECES_PER_STEP pieces. Either is inf if those pieces give no such limit.
    """
    history = solver.history
    t = current_time(solver)
    next_time = np.inf
    longest_step = np.inf
    for delay in range(len(history.delays)):
        length = history.delays[delay]
        just_after_now = t + SAME_TIME * (t + length)
        present_piece = find_piece(history, delay, just_after_now - length, history.piece_count + 1)
        farthest_piece = present_piece + MAX_PIECES_PER_STEP
        for piece in range(present_piece + 1, min(farthest_piece, history.piece_count) + 1):
            if starts_at_breaking_point(history, piece):
                if not history.is_varying[delay]:
                    next_time = min(next_time, history.starts[piece] + length)
                break
            if piece == farthest_piece:
                longest_step = min(longest_step, history.starts[piece] + length - t)
    return next_time, longest_step


@inlined
def starts_at_breaking_point(history: History, piece: int) -> bool:
    """Return whether a piece starts at a breaking point that is rough enough to be propagated."""
    return history.smoothness[piece] < history.smoothness_limit


@inner
def find_propagated_smoothness(solver: Solver) -> int:
    """Return the smoothness that the constant delays propagate to the present time, or SMOOTH."""
    history = solver.history
    t = current_time(solver)
    smoothness = SMOOTH
    for delay in range(len(history.delays)):
        length = history.delays[delay]
        margin = SAME_TIME * (t + length)
        piece = find_piece(history, delay, t + margin - length, history.piece_count)
        if history.is_varying[delay]:
            continue
        # Several pieces may start within the rounding of the delayed time.
        while piece >= 0 and history.starts[piece] >= t - margin - length:
            smoothness = min(smoothness, history.smoothness[piece] + 1)
            piece -= 1
    return smoothness


# Delays that depend on the time or the state


@inner
def read_varying_delays(solver: Solver, t: float, values: Array) -> None:
    """Evaluate the delays that vary, at the time t and these values, and read their delayed values."""
    history = solver.history
    for delay in range(len(history.delays)):
        if history.is_varying[delay]:
            read_in_smooth_interval(solver, delay, evaluate_delayed_time(solver, delay, t, values))


@inlined
def evaluate_delayed_time(solver: Solver, delay: int, t: float, values: Array) -> float:
    """Return the time at which one varying delay reads.

    The delays are evaluated anew for each, because one may depend on the delayed values of those before it.
    In a trial step a delay may be negative, and then counts as zero.
    """
    system = solver.system
    call_delays(system.delays_address, (system.inputs, t, values))
    return t - max(system.inputs.lags[delay], 0.0)


@inner
def read_in_smooth_interval(solver: Solver, delay: int, delayed_time: float) -> None:
    """Read the delayed values of one varying delay, from the nearest piece within its smooth interval."""
    history = solver.history
    delayed = solver.system.inputs.pasts[delay]
    step_start = current_time(solver)
    history.delayed_times[delay] = delayed_time
    last_inside = np.nextafter(history.interval_ends[delay], -np.inf)
    nearest_inside = max(min(delayed_time, last_inside), history.interval_starts[delay])

    if nearest_inside >= step_start and not history.step_overlaps:
        # No piece holds there yet. The present state is right for the very start of the step. For any later
        # time it only stands in, and the step will be repeated as an overlapping one.
        if delayed_time > step_start * (1.0 + SAME_TIME):
            history.found_overlap = True
        for i in range(len(delayed)):
            delayed[i] = solver.state[history.stored_components[i]]
        # The weights that were last read stand in likewise.
        for index in range(len(solver.replay.switches)):
            if solver.replay.delays[index] == delay:
                solver.replay.pieces_read[index] = history.piece_count
    else:
        piece = find_piece(history, delay, nearest_inside, count_readable_pieces(history))
        theta = (delayed_time - history.starts[piece]) / history.widths[piece]
        evaluate_polynomial(history.pieces[piece], theta, delayed)
        if len(solver.replay.switches):
            read_delayed_weights(solver, delay, piece, theta)
    undo_logarithms(solver, delayed)


@inner
def record_delay_lengths(solver: Solver) -> None:
    """Take the varying delays, as they were last evaluated, for the lengths with which steps are planned."""
    history = solver.history
    history.shortest_delay = np.inf
    for delay in range(len(history.delays)):
        if history.is_varying[delay]:
            history.delays[delay] = max(solver.system.inputs.lags[delay], 0.0)
        history.shortest_delay = min(history.shortest_delay, history.delays[delay])
        history.longest_delay = max(history.longest_delay, history.delays[delay])


@inner
def choose_smooth_intervals(solver: Solver, values: Array) -> int:
    """Give each varying delay the smooth interval in which it reads now, and read its delayed values.

    Returns:
        The smoothness that is propagated to the present time by the delays that have just passed a breaking
        point, or SMOOTH. If a delay needs older history, the status says so and the work is left unfinished.
    """
    history = solver.history
    t = current_time(solver)
    smoothness = SMOOTH
    for delay in range(len(history.delays)):
        if not history.is_varying[delay]:
            continue
        delayed_time = evaluate_delayed_time(solver, delay, t, values)
        if not check_history_reaches(solver, delayed_time):
            return smoothness
        smoothness = min(smoothness, move_smooth_interval(history, delay, delayed_time))
        read_in_smooth_interval(solver, delay, delayed_time)
    record_delay_lengths(solver)
    return smoothness


@inlined
def move_smooth_interval(history: History, delay: int, delayed_time: float) -> int:
    """Set a delay's interval to the one around a time. Return the smoothness that this propagates."""
    present_piece = find_piece(history, delay, delayed_time, history.piece_count + 1)
    first_piece = present_piece
    while first_piece >= 0 and not starts_at_breaking_point(history, first_piece):
        first_piece -= 1
    piece_after = present_piece + 1
    while piece_after <= history.piece_count and not starts_at_breaking_point(history, piece_after):
        piece_after += 1

    has_moved_forward = delayed_time >= history.interval_ends[delay]
    has_moved_back = delayed_time < history.interval_starts[delay]
    smoothness = SMOOTH
    history.interval_starts[delay] = -np.inf
    history.interval_ends[delay] = np.inf
    if first_piece >= 0:
        history.interval_starts[delay] = history.starts[first_piece]
        if has_moved_forward:
            smoothness = min(smoothness, history.smoothness[first_piece] + 1)
    if piece_after <= history.piece_count:
        history.interval_ends[delay] = history.starts[piece_after]
        if has_moved_back:
            smoothness = min(smoothness, history.smoothness[piece_after] + 1)
    return smoothness


@inner
def locate_breaking_point(solver: Solver, last_theta: float) -> float:
    """Return the first theta, up to `last_theta`, at which a varying delay has left its interval, or inf.

    The status is changed if a delay turns negative or needs older history on the way.
    """
    before = 0.0
    for check in range(1, INTERVAL_CHECKS + 1):
        after = last_theta * check / INTERVAL_CHECKS
        if has_left_smooth_interval(solver, after):
            for _ in range(BISECTIONS):
                middle = 0.5 * (before + after)
                if has_left_smooth_interval(solver, middle):
                    after = middle
                else:
                    before = middle
            return after
        check_varying_delays(solver, after)
        before = after
    return np.inf


@inner
def has_left_smooth_interval(solver: Solver, theta: float) -> bool:
    """Return whether any varying delay reads outside its smooth interval, at this position in the step."""
    history = solver.history
    state = solver.scratch_state
    t = current_time(solver) + theta * solver.step
    evaluate_polynomial(solver.dense_output, theta, state)
    read_constant_delays(solver, t)
    values = convert_to_values(solver.system, state)
    read_varying_delays(solver, t, values)

    for delay in range(len(history.delays)):
        if history.is_varying[delay]:
            delayed_time = history.delayed_times[delay]
            if delayed_time >= history.interval_ends[delay] or delayed_time < history.interval_starts[delay]:
                return True
    return False


@inner
def check_varying_delays(solver: Solver, theta: float) -> None:
    """Change the status if a delay, as last evaluated at this theta, is too long, negative or undefined."""
    history = solver.history
    for delay in range(len(history.delays)):
        if history.is_varying[delay] and check_history_reaches(solver, history.delayed_times[delay]):
            least_allowed = -NEGATIVE_DELAY_SLACK * max(history.longest_delay, solver.step)
            is_allowed = solver.system.inputs.lags[delay] >= least_allowed
            if not is_allowed and solver.status == RUNNING:
                history.failure_time = current_time(solver) + theta * solver.step
                solver.status = NEGATIVE_DELAY


@inner
def check_history_reaches(solver: Solver, delayed_time: float) -> bool:
    """Ask for older history if this time lies before it. Return whether no such request is open."""
    history = solver.history
    # Before t = 0 the second term allows for a time that is too early by rounding alone.
    if delayed_time < history.earliest_time + SAME_TIME * history.earliest_time:
        history.failure_time = delayed_time
        solver.status = NEEDS_OLDER_HISTORY
    return solver.status != NEEDS_OLDER_HISTORY
