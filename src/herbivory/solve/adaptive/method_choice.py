"""Hand a step to the method in use, and choose between the explicit method and BDF.

`stepping.py` attempts, accepts and rejects steps through this module, and so need not know the method. Both
methods offer the same four functions: `attempt_step`, `write_dense_output`, `accept_step` and `reject_step`.

A step that is longer than a delay *overlaps*: its delayed values lie within the step itself. That makes even
the explicit method implicit, and the step is found by fixed-point iteration on its dense output, as in Bellen
and Zennaro (2003), Numerical Methods for Delay Differential Equations.

An automatic run starts with the explicit method. It changes to BDF when stability, not accuracy, has limited
many steps, and changes back when the steps of BDF are too short to be worth their higher cost.
"""

from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive import bdf, dormand_prince, replay
from herbivory.solve.adaptive.delays import store_dense_output
from herbivory.solve.adaptive.newton_matrix import is_sparse
from herbivory.solve.adaptive.state import DEGREE, Solver
from herbivory.solve.adaptive.vectors import HUGE_ERROR, copy_into, current_time, weighted_norm

# An overlapping step that has not converged after this many iterations is rejected.
MAX_OVERLAP_ITERATIONS = 8
# It has converged once an iteration changes the new state by less than this fraction of the allowed error.
OVERLAP_TOLERANCE = 0.1
# A failure limits later overlapping steps to half its length. Each success raises the limit by this factor.
OVERLAP_RECOVERY = 1.02

# An explicit step counts as stiff if its length times the largest eigenvalue exceeds this. Accuracy alone
# would keep that product near 0.1.
STIFFNESS_THRESHOLD = 1.0
# BDF is tried after this many stiff steps. The number doubles with each trial that has not paid off.
STIFF_STEPS_BEFORE_BDF = 30
MAX_FAILED_TRIALS = 7
# At least this many explicit steps must lie ahead, or starting BDF costs more than it saves.
WORTHWHILE_STEPS = 300
# The cost of one step of BDF, in explicit steps: with a banded matrix, and with a sparse one in the plane.
BDF_COST = 2.0
SPARSE_BDF_COST = 40.0
# One step of BDF can cover about this relative change of the state.
CHANGE_PER_BDF_STEP = 0.02
# The explicit method takes over again after this many steps of BDF in a row that do not earn their cost.
SLOW_STEPS_BEFORE_EXPLICIT = 150


@inner
def attempt_step(solver: Solver) -> float:
    """Compute the new state, its slope and, if anything reads it, the dense output.

    Returns:
        The scaled error of the step, or HUGE_ERROR if an iteration has failed.
    """
    history = solver.history
    if len(solver.replay.twins):
        replay.start_records(solver)
    if not history.step_overlaps:
        history.found_overlap = False
        error = attempt_once(solver)
        # A delay that varies may turn out to reach into the step, which could not be known beforehand.
        if not history.found_overlap:
            return error
        history.step_overlaps = True
    return iterate_overlapping_step(solver)


@inner
def attempt_once(solver: Solver) -> float:
    """Run the method in use over the step, with the history as it stands, and return the scaled error."""
    has_delays = len(solver.history.delays) > 0
    is_in_output = current_time(solver) >= solver.output.tracker.begin
    needs_dense_output = has_delays or solver.switches.any_state_dependent or is_in_output
    if solver.choice.uses_bdf:
        error = bdf.attempt_step(solver)
        if needs_dense_output:
            bdf.write_dense_output(solver)
    else:
        error = dormand_prince.attempt_step(solver)
        if needs_dense_output:
            dormand_prince.write_dense_output(solver)
    if solver.replay.any_twin_slides:
        error = max(error, replay.record_weights(solver))
    return error


@inner
def iterate_overlapping_step(solver: Solver) -> float:
    """Repeat the step, each time with the last dense output as its own past, until the new state settles.

    Returns:
        The scaled error of the last attempt, or HUGE_ERROR if the iteration does not converge.
    """
    history = solver.history
    previous = solver.previous_iterate
    guess_straight_line(solver)

    last_change = HUGE_ERROR
    for iteration in range(MAX_OVERLAP_ITERATIONS):
        store_dense_output(solver)
        error = attempt_once(solver)

        for i in range(len(previous)):
            previous[i] -= solver.new_state[i]
        change = weighted_norm(previous, solver.control.weights)
        if change < OVERLAP_TOLERANCE and iteration > 0:
            history.longest_overlapping_step *= OVERLAP_RECOVERY
            return error
        if change >= last_change:
            break
        last_change = change
        copy_into(solver.new_state, previous)

    history.longest_overlapping_step = 0.5 * solver.step
    return HUGE_ERROR


@inlined
def guess_straight_line(solver: Solver) -> None:
    """Take the tangent at the present state as the first iterate of an overlapping step."""
    line = solver.dense_output
    end_of_line = solver.previous_iterate
    for i in range(len(end_of_line)):
        line[0, i] = solver.state[i]
        line[1, i] = solver.step * solver.slope[i]
        for power in range(2, DEGREE + 1):
            line[power, i] = 0.0
        end_of_line[i] = line[0, i] + line[1, i]


@inner
def accept_step(solver: Solver, error: float) -> None:
    """Let the method take in a step with this scaled error, and propose the next."""
    solver.last_step = solver.step
    if solver.choice.uses_bdf:
        bdf.accept_step(solver, error)
    else:
        dormand_prince.accept_step(solver, error)
    solver.rejections = 0


@inner
def reject_step(solver: Solver, error: float) -> None:
    """Let the method propose a shorter step in place of one with this scaled error."""
    solver.rejections += 1
    if solver.choice.uses_bdf:
        bdf.reject_step(solver, error)
    else:
        dormand_prince.reject_step(solver, error)


@inner
def consider_changing_method(solver: Solver) -> bool:
    """Change to the other method if the last steps speak for it, and return whether that happened."""
    choice = solver.choice
    bdf_cost = BDF_COST
    if is_sparse(solver.bdf):
        bdf_cost = SPARSE_BDF_COST
    if choice.uses_bdf:
        is_due = weigh_return_to_explicit(solver, bdf_cost)
    else:
        is_due = weigh_change_to_bdf(solver, bdf_cost)
    if not (is_due and choice.is_automatic):
        return False

    if choice.uses_bdf:
        choice.failed_trials = min(choice.failed_trials + 1, MAX_FAILED_TRIALS)
    choice.uses_bdf = not choice.uses_bdf
    choice.evidence = 0
    return True


@inlined
def weigh_change_to_bdf(solver: Solver, bdf_cost: float) -> bool:
    """Add the last explicit step to the evidence, and return whether BDF should be tried."""
    choice = solver.choice
    choice.explicit_step = solver.step
    if solver.explicit.stiffness > STIFFNESS_THRESHOLD:
        choice.evidence += 1
    else:
        choice.evidence = max(choice.evidence - 1, 0)

    time_to_target = solver.target - current_time(solver)
    is_worthwhile = time_to_target > WORTHWHILE_STEPS * bdf_cost / BDF_COST * solver.step
    if not is_worthwhile or choice.evidence < STIFF_STEPS_BEFORE_BDF * 2**choice.failed_trials:
        return False
    if not is_sparse(solver.bdf):
        return True

    # In the plane a failed trial is costly, so the state must also be slow enough for long steps.
    # The weights are about 1 / (tolerance * size), so multiplying by the tolerance leaves a relative change.
    scaled_slope = weighted_norm(solver.slope, solver.control.weights)
    relative_change = solver.step * solver.explicit.tolerance * scaled_slope
    return bdf_cost * relative_change < CHANGE_PER_BDF_STEP


@inlined
def weigh_return_to_explicit(solver: Solver, bdf_cost: float) -> bool:
    """Add the last step of BDF to the evidence, and return whether the explicit method should take over."""
    choice = solver.choice
    if solver.step > bdf_cost * choice.explicit_step:
        choice.evidence = 0
    else:
        choice.evidence += 1
    if solver.step > WORTHWHILE_STEPS * choice.explicit_step:
        # This one step has paid for the whole trial.
        choice.failed_trials = 0
    return choice.evidence >= SLOW_STEPS_BEFORE_EXPLICIT
