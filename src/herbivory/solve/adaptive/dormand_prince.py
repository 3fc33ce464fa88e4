"""The explicit Runge-Kutta pair of orders 5 and 4 by Dormand and Prince, with a dense output of order 4.

A step of length h from the state y at time t computes seven stages,

    k[s] = f(t + C[s] h, y + h * sum over j < s of A[s, j] k[j]).

The argument of the last stage is the new state, of order 5. So that stage is also the new slope, and the
first stage of the next step. The difference from the embedded solution of order 4 estimates the error:

    error = h * sum over s of ERROR_WEIGHTS[s] k[s].

A proportional-integral (PI) controller chooses the next step from the scaled errors of the last two steps:

    next h = h * SAFETY * error^-ERROR_EXPONENT * last error^LAST_ERROR_EXPONENT.

The method is from Dormand and Prince (1980), A family of embedded Runge-Kutta formulae. The controller and
the test for stiffness are those of Hairer and Wanner, Solving Ordinary Differential Equations II, section
IV.2. `method_choice.py` calls this module, and `error_control.py` says how errors are scaled.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inlined, inner, vectorised
from herbivory.solve.adaptive.delays import read_constant_delays
from herbivory.solve.adaptive.error_control import set_error_weights
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import STAGES, Solver
from herbivory.solve.adaptive.vectors import copy_into, current_time, weighted_norm

# The Butcher tableau. The last row of A also holds the weights of the solution of order 5.
C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
A = np.array([
    [0, 0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
])  # fmt: skip
# The weights of order 5 minus those of order 4.
ERROR_WEIGHTS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The weights of the stages in the quartic term of the dense output.
QUARTIC_WEIGHTS = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip

# The controller aims a little below the allowed error, so that few steps are rejected.
SAFETY = 0.9
# Taking the last error into account calms the steps at the limit of stability.
LAST_ERROR_EXPONENT = 0.04
ERROR_EXPONENT = 1 / 5 - 0.75 * LAST_ERROR_EXPONENT
# A smaller scaled error says little about the right step, which then grows as fast as it may.
MIN_ERROR = 1e-4
# The limits of the ratio of one step to the one before it.
MIN_STEP_RATIO = 0.2
MAX_STEP_RATIO = 5.0


@inner
def attempt_step(solver: Solver) -> float:
    """Compute the new state and slope, and return the scaled error."""
    compute_stages(solver)
    set_error_weights(solver)
    solver.explicit.stiffness = estimate_stiffness(solver)

    error = solver.scratch_state
    combine_stages(solver.explicit.stages, ERROR_WEIGHTS, STAGES, solver.step, error)
    return weighted_norm(error, solver.control.weights)


@inlined
def compute_stages(solver: Solver) -> None:
    """Compute all stages, the new state and the new slope.

    The argument of the last stage but one is left in `solver.scratch_state`, for `estimate_stiffness`.
    """
    stages = solver.explicit.stages
    state = solver.state
    step = solver.step
    t = current_time(solver)

    copy_into(solver.slope, stages[0])
    for stage in range(1, STAGES):
        stage_state = solver.new_state if stage == STAGES - 1 else solver.scratch_state
        combine_stages(stages, A[stage], stage, step, stage_state)
        for i in range(len(stage_state)):
            stage_state[i] += state[i]

        stage_time = t + C[stage] * step
        if C[stage] != C[stage - 1]:
            read_constant_delays(solver, stage_time)
        evaluate_derivative(solver, stage_time, stage_state, stages[stage])
    copy_into(stages[-1], solver.new_slope)


@vectorised
def combine_stages(stages: Array, weights: Array, count: int, step: float, out: Array) -> None:
    """Write the step times the weighted sum of the first `count` stages into `out`."""
    first_weight = step * weights[0]
    for i in range(len(out)):
        out[i] = first_weight * stages[0, i]
    for stage in range(1, count):
        weight = step * weights[stage]
        for i in range(len(out)):
            out[i] = fma(weight, stages[stage, i], out[i])


@inner
def estimate_stiffness(solver: Solver) -> float:
    """Return the step times an estimate of the magnitude of the Jacobian's largest eigenvalue.

    The last two stages share their time, so they differ by the Jacobian times the difference of their
    arguments. The estimate is the ratio of the norms of those two differences.
    """
    stages = solver.explicit.stages
    weights = solver.control.weights
    new_state = solver.new_state
    state_difference = solver.scratch_state
    rate_difference = solver.scratch_rates
    for i in range(len(new_state)):
        state_difference[i] -= new_state[i]
        rate_difference[i] = stages[-2, i] - stages[-1, i]
    return solver.step * weighted_norm(rate_difference, weights) / weighted_norm(state_difference, weights)


@inner
def write_dense_output(solver: Solver) -> None:
    """Write the polynomial of the step in powers of theta.

    It is Hermite's cubic through the states and slopes at both ends, plus a multiple of
    theta^2 (1 - theta)^2 that raises the order to 4.
    """
    coefficients = solver.dense_output
    stages = solver.explicit.stages
    state = solver.state
    step = solver.step
    increments = solver.scratch_state
    # This is a view, so the coefficients of theta^4 are written by `combine_stages`.
    quartic_terms = coefficients[4]
    combine_stages(stages, A[-1], STAGES - 1, step, increments)
    combine_stages(stages, QUARTIC_WEIGHTS, STAGES, step, quartic_terms)

    for i in range(len(state)):
        start_slope = step * stages[0, i]
        end_slope = step * stages[-1, i]
        increment = increments[i]
        quartic = quartic_terms[i]
        coefficients[0, i] = state[i]
        coefficients[1, i] = start_slope
        coefficients[2, i] = 3.0 * increment - 2.0 * start_slope - end_slope + quartic
        coefficients[3, i] = start_slope + end_slope - 2.0 * increment - 2.0 * quartic
        coefficients[5, i] = 0.0


@inner
def accept_step(solver: Solver, error: float) -> None:
    """Propose the next step, after one with this scaled error has been accepted."""
    error = max(error, MIN_ERROR)
    ratio = MAX_STEP_RATIO
    if error > MIN_ERROR:
        ratio = SAFETY * error**-ERROR_EXPONENT * solver.explicit.last_error**LAST_ERROR_EXPONENT
    # Right after a rejection, a longer step would probably be rejected too.
    max_ratio = 1.0 if solver.rejections else MAX_STEP_RATIO
    ratio = min(ratio, max_ratio)

    if ratio >= 1.0:
        # A step that was shortened for another reason says nothing against the one that was proposed.
        solver.proposed_step = max(solver.step * ratio, solver.proposed_step)
    else:
        solver.proposed_step = solver.step * ratio
    solver.explicit.last_error = error


@inner
def reject_step(solver: Solver, error: float) -> None:
    """Propose a shorter step in place of one with this scaled error."""
    ratio = max(SAFETY * error**-ERROR_EXPONENT, MIN_STEP_RATIO)
    solver.proposed_step = solver.step * ratio
