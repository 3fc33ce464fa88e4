"""Backward differentiation formulas (BDF) of orders 1 to 5 with variable coefficients, for stiff equations.

The method of order k keeps the polynomial through the last k + 1 states, in Newton's form:

    p(now + s) = sum over j <= k of differences[j] * basis[j](s),
    basis[j](s) = product over i < j of (s + ages[i]) / ages[i + 1].

Here ages[i] is how long ago the i-th last state was. With equal steps, `differences` are the backward
differences of the states. A step of length h has four parts:

1. Predict. Continue the polynomial to now + h, which gives a state y and a slope y'.
2. Correct. Replace the oldest state by a new one, y + d. That makes the slope y' + a d, where the leading
   coefficient a is the sum over i < k of 1 / (h + ages[i]). Newton's method finds the correction d for which
   this slope equals the model's: y' + a d = f(now + h, y + d).
3. Estimate. The local error is about d / (k + 1).
4. Adapt. The higher and lower differences tell what error the neighbouring orders would have made, and the
   order that allows the longest step is taken.

The method is that of Byrne and Hindmarsh (1975), A polyalgorithm for the numerical solution of ordinary
differential equations, ACM TOMS 1:71-96. It is held in modified divided differences as in Hairer, Norsett and
Wanner, Solving Ordinary Differential Equations I, section III.5. `method_choice.py` calls this module, and
`newton_matrix.py` solves its linear systems.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, vectorised
from herbivory.solve.adaptive.delays import read_constant_delays
from herbivory.solve.adaptive.error_control import set_error_weights
from herbivory.solve.adaptive.newton_matrix import is_sparse, refresh_factors, solve_for_newton_update
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import DEGREE, Bdf, Solver
from herbivory.solve.adaptive.vectors import HUGE_ERROR, copy_into, current_time, weighted_norm

# The first order needs far shorter steps, so a restart takes this fraction of the proposed step.
RESTART_STEP_RATIO = 1e-4

# The limits of Newton's iterations. Sparse factors are costly, so they are given more time to succeed.
MAX_ITERATIONS = 5
MAX_SPARSE_ITERATIONS = 8
# An update of less than this fraction of the allowed error ends the iteration at once.
NEGLIGIBLE_UPDATE = 1e-4
# It also ends once all further updates together would stay below this fraction of the allowed error.
NEWTON_TOLERANCE = 0.1
# It is given up if an update is not smaller than this fraction of the one before.
MAX_CONTRACTION_RATE = 0.8

# A new step is chosen so that its scaled error should be this, which leaves a margin against rejection.
TARGET_ERROR = 0.25
# This is added to an error before dividing by it.
TINY_ERROR = 1e-30
# The limits of the ratio of one step to the one before it. Faster growth makes the higher orders unstable.
MIN_STEP_RATIO = 0.1
MAX_STEP_RATIO = 3.0
MAX_FIRST_ORDER_STEP_RATIO = 10.0
# The ratio after a failure that gives no estimate of the error, as when Newton's method does not converge.
STEP_RATIO_AFTER_FAILURE = 0.25
# Between these two ratios the step is left as it is, since the change would not be worth a new matrix.
SHRINK_THRESHOLD = 0.9
GROWTH_THRESHOLD = 1.15
# After this many rejections in a row, the last states are no longer trusted and the order drops to 1.
REJECTIONS_BEFORE_FIRST_ORDER = 3


@inner
def restart(solver: Solver) -> None:
    """Forget the last states, and begin at first order with the tangent as the polynomial."""
    bdf = solver.bdf
    step = RESTART_STEP_RATIO * solver.proposed_step
    solver.proposed_step = step
    solver.last_step = step
    bdf.order = 1
    bdf.unchanged_steps = 0
    bdf.factored_coefficient = 0.0

    for j in range(len(bdf.ages)):
        bdf.ages[j] = j * step
    copy_into(solver.state, bdf.differences[0])
    for i in range(len(solver.state)):
        bdf.differences[1, i] = step * solver.slope[i]


@inner
def attempt_step(solver: Solver) -> float:
    """Compute the new state and slope. Return the scaled error, or HUGE_ERROR if Newton's method fails."""
    bdf = solver.bdf
    end_time = current_time(solver) + solver.step
    read_constant_delays(solver, end_time)
    while True:
        predict(solver)
        if correct(solver, end_time):
            break
        # An old matrix may be to blame, so it is discarded. If it was new, the step is too long.
        bdf.factored_coefficient = 0.0
        if bdf.matrix_age == 0:
            return HUGE_ERROR

    # The local error is the correction times a constant. Both forms of that constant below agree for equal
    # steps, and the second is the larger when the step has grown.
    error_constant = max(1.0 / (bdf.order + 1), solver.step / (solver.step + bdf.ages[bdf.order]))
    return error_constant * weighted_norm(bdf.correction, solver.control.weights)


@inner
def predict(solver: Solver) -> None:
    """Continue the polynomial by one step, for the new state and slope, and set the leading coefficient."""
    bdf = solver.bdf
    step = solver.step
    state = solver.new_state
    slope = solver.new_slope
    bdf.basis_at_end[0] = 1.0
    for j in range(1, bdf.order + 2):
        bdf.basis_at_end[j] = bdf.basis_at_end[j - 1] * (step + bdf.ages[j - 1]) / bdf.ages[j]

    copy_into(bdf.differences[0], state)
    for i in range(len(slope)):
        slope[i] = 0.0
    bdf.leading_coefficient = 0.0
    for j in range(1, bdf.order + 1):
        # The sum so far is the logarithmic derivative of the j-th basis polynomial.
        bdf.leading_coefficient += 1.0 / (step + bdf.ages[j - 1])
        basis_value = bdf.basis_at_end[j]
        basis_slope = basis_value * bdf.leading_coefficient
        add_term(bdf.differences[j], basis_value, basis_slope, state, slope)


@vectorised
def add_term(difference: Array, basis_value: float, basis_slope: float, state: Array, slope: Array) -> None:
    """Add one term of the polynomial to the predicted state and slope."""
    for i in range(len(state)):
        state[i] = fma(basis_value, difference[i], state[i])
        slope[i] = fma(basis_slope, difference[i], slope[i])


@inner
def correct(solver: Solver, end_time: float) -> bool:
    """Correct the predicted state by the simplified Newton method, and return whether it converged.

    "Simplified" means that one matrix serves all iterations, and usually many steps.
    """
    bdf = solver.bdf
    update = solver.scratch_state
    correction = bdf.correction
    for i in range(len(correction)):
        correction[i] = 0.0
    max_iterations = MAX_ITERATIONS
    if is_sparse(bdf):
        max_iterations = MAX_SPARSE_ITERATIONS

    last_size = HUGE_ERROR
    for iteration in range(max_iterations):
        evaluate_derivative(solver, end_time, solver.new_state, bdf.rates)
        if iteration == 0:
            refresh_factors(solver, end_time)
        solve_for_newton_update(solver, update)
        apply_update(update, bdf.leading_coefficient, solver.new_state, solver.new_slope, correction)
        set_error_weights(solver)

        size = weighted_norm(update, solver.control.weights)
        if size < NEGLIGIBLE_UPDATE:
            return True
        if size >= MAX_CONTRACTION_RATE * last_size:
            # Updates that are small and no longer shrink are rounding errors. Large ones mean divergence.
            return iteration > 0 and size < NEWTON_TOLERANCE
        # If the updates go on shrinking at this rate, the rest add up to size^2 / (last_size - size).
        if iteration > 0 and size * size < NEWTON_TOLERANCE * (last_size - size):
            return True
        last_size = size
    return False


@vectorised
def apply_update(
    update: Array, leading_coefficient: float, state: Array, slope: Array, correction: Array
) -> None:
    """Add one Newton update to the new state, to the polynomial's slope there, and to the correction."""
    for i in range(len(state)):
        state[i] += update[i]
        slope[i] = fma(leading_coefficient, update[i], slope[i])
        correction[i] += update[i]


@inner
def write_dense_output(solver: Solver) -> None:
    """Write the corrected polynomial in powers of theta.

    It is the predicting polynomial plus the correction times the highest basis polynomial, which vanishes at
    the states that are kept and is scaled to be 1 at the end of the step.
    """
    bdf = solver.bdf
    basis = bdf.basis_coefficients
    basis[0, 0] = 1.0
    for j in range(bdf.order):
        # The next basis polynomial is this one times (theta * step + ages[j]) / ages[j + 1].
        for power in range(j + 2):
            from_lower_power = solver.step * basis[j, power - 1] if power > 0 else 0.0
            basis[j + 1, power] = (from_lower_power + bdf.ages[j] * basis[j, power]) / bdf.ages[j + 1]

    correction = bdf.correction
    for power in range(DEGREE + 1):
        coefficients = solver.dense_output[power]
        correction_weight = basis[bdf.order, power] / bdf.basis_at_end[bdf.order]
        for i in range(len(coefficients)):
            coefficients[i] = correction_weight * correction[i]
        for j in range(power, bdf.order + 1):
            weight = basis[j, power]
            difference = bdf.differences[j]
            for i in range(len(coefficients)):
                coefficients[i] = fma(weight, difference[i], coefficients[i])


@inner
def accept_step(solver: Solver, error: float) -> None:
    """Make the new state the last one of the polynomial, and choose the next step and order."""
    bdf = solver.bdf
    update_differences(bdf.differences, bdf.basis_at_end, bdf.correction, bdf.order)
    for j in range(len(bdf.ages) - 1, 0, -1):
        bdf.ages[j] = bdf.ages[j - 1] + solver.step
    bdf.matrix_age += 1
    bdf.unchanged_steps += 1

    order = bdf.order
    ratio = find_step_ratio(error, order)
    # The differences of other orders estimate their errors only after enough equal steps.
    has_settled = bdf.unchanged_steps > bdf.order
    if has_settled:
        order, ratio = choose_order(bdf, solver.control.weights, ratio)

    should_grow = has_settled and ratio > GROWTH_THRESHOLD
    if ratio < SHRINK_THRESHOLD or should_grow or order != bdf.order:
        bdf.order = order
        bdf.unchanged_steps = 0
        solver.proposed_step = min(solver.step * ratio, limit_step_growth(solver))


@vectorised
def update_differences(differences: Array, basis_at_end: Array, correction: Array, order: int) -> None:
    """Move the differences on to the new state.

    The correction is the new difference of order + 1. That and the next are more than the polynomial needs,
    and are kept to judge the next higher order.
    """
    for i in range(len(correction)):
        differences[order + 2, i] = correction[i] - basis_at_end[order + 1] * differences[order + 1, i]
        differences[order + 1, i] = correction[i]
    for j in range(order, -1, -1):
        difference = differences[j]
        higher_difference = differences[j + 1]
        basis_value = basis_at_end[j]
        for i in range(len(correction)):
            difference[i] = fma(basis_value, difference[i], higher_difference[i])


@inner
def choose_order(bdf: Bdf, error_weights: Array, present_ratio: float) -> tuple[int, float]:
    """Return the order that allows the longest step, of this one and its neighbours, and its step ratio."""
    best_order = bdf.order
    best_ratio = present_ratio
    for order in (bdf.order - 1, bdf.order + 1):
        if 1 <= order <= DEGREE:
            error = weighted_norm(bdf.differences[order + 1], error_weights) / (order + 1)
            ratio = find_step_ratio(error, order)
            if ratio > best_ratio:
                best_order = order
                best_ratio = ratio
    return best_order, best_ratio


@inner
def find_step_ratio(error: float, order: int) -> float:
    """Return the factor on the step that would bring this scaled error to TARGET_ERROR."""
    return (TARGET_ERROR / (error + TINY_ERROR)) ** (1.0 / (order + 1))


@inner
def limit_step_growth(solver: Solver) -> float:
    """Return the longest step that may follow the last one at the present order."""
    max_ratio = MAX_FIRST_ORDER_STEP_RATIO if solver.bdf.order == 1 else MAX_STEP_RATIO
    return solver.last_step * max_ratio


@inner
def reject_step(solver: Solver, error: float) -> None:
    """Propose a shorter step in place of one with this scaled error."""
    bdf = solver.bdf
    if error == HUGE_ERROR:
        ratio = STEP_RATIO_AFTER_FAILURE
    else:
        ratio = max(find_step_ratio(error, bdf.order), MIN_STEP_RATIO)
    if solver.rejections >= REJECTIONS_BEFORE_FIRST_ORDER:
        bdf.order = 1
        ratio = min(ratio, STEP_RATIO_AFTER_FAILURE)
    bdf.unchanged_steps = 0
    solver.proposed_step = solver.step * ratio
