"""Record how the solution slides along a switch, and replay that where the switch is read with a delay.

While N slides along 40, a harvest that acts above 40 has a weight between 0 and 1. The past of N does not
show that weight, so heaviside(N(t - 2) - 40) cannot be evaluated from it. Instead that switch has a *twin*
in the present (see `model/twins.py`), and each piece of the history holds a *record* of the twin: its level,
and while it slides the weight of its upper side, as a polynomial in theta. One delay later the switch takes
its level from that record, and `right_hand_side.py` mixes its two sides with that weight.

The polynomial interpolates the weight at the Chebyshev-Lobatto points of the step. A weight may change while
the state stands still, so the error of that polynomial limits the step as the error of the state does.

The history before t = 0 has no records. There the switch follows its own event function, like any other.
"""

import numpy as np

from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive.delays import read_constant_delays
from herbivory.solve.adaptive.error_control import TINY_FIRST_STEP, TINY_STEP
from herbivory.solve.adaptive.levels import levels_differ
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import (
    DEGREE,
    LEADER_ROW,
    LEVEL_CHANGE_ROW,
    LEVEL_ROW,
    NOT_SLIDING,
    Solver,
)
from herbivory.solve.adaptive.vectors import HUGE_ERROR, current_time, evaluate_polynomial

# These nodes include both ends of the step, so the recorded weight is continuous from piece to piece.
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
NODE_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True))
# The polynomial is tested at this theta, between the two middle nodes, where its error is largest. It is not
# 0.5, since the fit of a weight that is antisymmetric about the middle has no error exactly there.
PROBE = 0.47
# A weight is a ratio of differences of rates, whose rounding may give it an error of this size.
WEIGHT_ROUNDING = 1e-11
# A weight has jumped if it differs across a breaking point by this many times its allowed error.
WEIGHT_JUMP = 10.0


# Recording


@inner
def start_records(solver: Solver) -> None:
    """Write the records of the step that is about to be tried, with the last weights as a first guess."""
    replay = solver.replay
    sliding = solver.sliding
    replay.any_twin_slides = False
    for index in range(len(replay.twins)):
        twin = replay.twins[index]
        record = solver.history.records[solver.history.piece_count, index]
        for cell in range(solver.system.cells):
            leader = sliding.leaders[twin, cell]
            record[LEVEL_ROW, cell] = solver.system.inputs.levels[twin, cell]
            record[LEVEL_CHANGE_ROW, cell] = sliding.level_changes[twin, cell]
            record[LEADER_ROW, cell] = leader
            record[0, cell] = get_weight(solver, twin, cell)
            for power in range(1, DEGREE + 1):
                record[power, cell] = 0.0
            replay.any_twin_slides |= leader != NOT_SLIDING


@inlined
def get_weight(solver: Solver, switch: int, cell: int) -> float:
    """Return the weight of the upper side of a switch's surface as last evaluated, or 0 without sliding."""
    leader = solver.sliding.leaders[switch, cell]
    return 0.0 if leader == NOT_SLIDING else solver.sliding.weights[leader, cell]


@inner
def record_weights(solver: Solver) -> float:
    """Fit the twins' weights along the dense output of the step, and return the scaled error of the fit."""
    replay = solver.replay
    # The end of the step comes last, so that the delayed values are left as the method has left them.
    sample_weights(solver, PROBE, DEGREE + 1)
    for node in range(DEGREE + 1):
        sample_weights(solver, NODES[node], node)

    largest_error = 0.0
    for index in range(len(replay.twins)):
        for cell in range(solver.system.cells):
            error = fit_weight(solver, index, cell)
            largest_error = max(largest_error, error if error < HUGE_ERROR else HUGE_ERROR)
    # A weight may jump where no switch marks it, and then no step would be short enough.
    if solver.step <= TINY_STEP * current_time(solver) + TINY_FIRST_STEP * solver.end:
        return 0.0
    return largest_error


@inner
def sample_weights(solver: Solver, theta: float, place: int) -> None:
    """Evaluate the twins' weights at a position in the step, into one place of `Replay.weight_samples`."""
    replay = solver.replay
    t = current_time(solver) + theta * solver.step
    evaluate_polynomial(solver.dense_output, theta, solver.scratch_state)
    read_constant_delays(solver, t)
    # The weights are a by-product of the derivative.
    evaluate_derivative(solver, t, solver.scratch_state, solver.scratch_rates)
    for index in range(len(replay.twins)):
        for cell in range(solver.system.cells):
            replay.weight_samples[index, cell, place] = get_weight(solver, replay.twins[index], cell)


@inner
def fit_weight(solver: Solver, index: int, cell: int) -> float:
    """Write the polynomial through one twin's samples into its record, and return its scaled error."""
    samples = solver.replay.weight_samples[index, cell]
    record = solver.history.records[solver.history.piece_count, index]
    at_probe = 0.0
    for power in range(DEGREE, -1, -1):
        # Working with the differences from the first node reproduces a constant exactly.
        coefficient = samples[0] if power == 0 else 0.0
        for node in range(1, DEGREE + 1):
            coefficient += NODE_VALUES_TO_COEFFICIENTS[power, node] * (samples[node] - samples[0])
        record[power, cell] = coefficient
        at_probe = at_probe * PROBE + coefficient

    # A term such as a harvest may act on either side, so the smaller of w and 1 - w needs relative accuracy.
    size = 0.0
    for weight in samples:
        size = max(size, min(abs(weight), abs(1.0 - weight)))
    return abs(at_probe - samples[DEGREE + 1]) / (solver.explicit.tolerance * size + WEIGHT_ROUNDING)


# Replaying


@inner
def replay_levels(solver: Solver) -> bool:
    """Set the delayed switches from the records that they read after a breaking point.

    Returns:
        Whether the rates jump, because a level, the sliding or a weight has changed.
    """
    replay = solver.replay
    sliding = solver.sliding
    levels = solver.system.inputs.levels
    weight_jump = WEIGHT_JUMP * (solver.explicit.tolerance + WEIGHT_ROUNDING)
    any_changed = False
    replay.any_sliding = False
    for index in range(len(replay.switches)):
        switch = replay.switches[index]
        piece = replay.pieces_read[index]
        record = solver.history.records[piece, index]
        is_recorded = piece < solver.history.piece_count and not np.isnan(record[LEVEL_ROW, 0])
        solver.switches.is_replayed[switch] = is_recorded

        for cell in range(solver.system.cells):
            leader = NOT_SLIDING
            if is_recorded:
                any_changed |= levels_differ(record[LEVEL_ROW, cell], levels[switch, cell])
                levels[switch, cell] = record[LEVEL_ROW, cell]
                sliding.level_changes[switch, cell] = record[LEVEL_CHANGE_ROW, cell]
                leader = find_delayed_leader(solver, index, cell)
            any_changed |= leader != sliding.leaders[switch, cell]
            sliding.leaders[switch, cell] = leader
            if leader != NOT_SLIDING:
                replay.any_sliding = True
                weight_change = sliding.weights[switch, cell] - replay.weights_before[index, cell]
                any_changed |= abs(weight_change) > weight_jump
    return any_changed


@inner
def find_delayed_leader(solver: Solver, index: int, cell: int) -> int:
    """Return the first delayed switch that reads the same sliding as this one, or NOT_SLIDING."""
    replay = solver.replay
    records = solver.history.records[replay.pieces_read[index]]
    past_leader = records[index, LEADER_ROW, cell]
    if past_leader == NOT_SLIDING:
        return NOT_SLIDING
    for other in range(index):
        if replay.delays[other] == replay.delays[index] and records[other, LEADER_ROW, cell] == past_leader:
            return replay.switches[other]
    return replay.switches[index]
