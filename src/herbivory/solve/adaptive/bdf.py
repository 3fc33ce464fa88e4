"""Backward differentiation formulas of orders 1 to 5, with variable coefficients.

The method is that of Byrne and Hindmarsh (1975), ACM TOMS 1:71-96, held in modified divided differences as in
Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section III.5. The polynomial through
the last states predicts the next. Newton's method corrects that until the polynomial's slope equals the model's
rates, and the size of the correction estimates the error.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, vectorised
from herbivory.solve.adaptive.history import look_back, now
from herbivory.solve.adaptive.newton import correct
from herbivory.solve.adaptive.state import DEGREE, Bdf, Solver
from herbivory.solve.adaptive.vectors import UNDEFINED, copy, norm

AIM = 0.25  # of the tolerance, when a step is chosen
TINY_ERROR = 1e-30
MOST_SHRINK = 0.1
SHRINK_AFTER_NEWTON = 0.25
MOST_GROWTH, MOST_FIRST_ORDER_GROWTH = 3.0, 10.0  # faster changes make the higher orders unstable
LEAST_SHRINK, LEAST_GROWTH = 0.9, 1.15  # a smaller change of the step is not worth a new matrix
PATIENCE = 3  # rejections in a row, after which the last states are no longer trusted
FIRST_STEP = 1e-4  # of the step before a break point: the first order needs far shorter ones


@inner
def restart(solver: Solver) -> None:
    """Begin at first order, along the slope."""
    bdf = solver.bdf
    solver.wanted = solver.last_step = FIRST_STEP * solver.wanted
    bdf.order, bdf.steps_at_order, bdf.factored_for = 1, 0, 0.0
    for j in range(len(bdf.ages)):
        bdf.ages[j] = j * solver.wanted
    copy(solver.state, bdf.differences[0])
    for i in range(len(solver.state)):
        bdf.differences[1, i] = solver.wanted * solver.slope[i]


@inner
def longest_step(solver: Solver) -> float:
    return solver.last_step * (MOST_FIRST_ORDER_GROWTH if solver.bdf.order == 1 else MOST_GROWTH)


@vectorised
def add_difference(difference: Array, scale: float, steepness: float, state: Array, slope: Array) -> None:
    for i in range(len(state)):
        state[i] = fma(scale, difference[i], state[i])
        slope[i] = fma(steepness, difference[i], slope[i])


@inner
def predict(solver: Solver) -> None:
    """Continue the polynomial by one step, for the new state and slope."""
    bdf, step, state, slope = solver.bdf, solver.step, solver.new_state, solver.new_slope
    bdf.scales[0] = 1.0
    for j in range(1, bdf.order + 2):
        bdf.scales[j] = bdf.scales[j - 1] * (step + bdf.ages[j - 1]) / bdf.ages[j]

    copy(bdf.differences[0], state)
    for i in range(len(slope)):
        slope[i] = 0.0
    bdf.leading = 0.0
    for j in range(1, bdf.order + 1):
        bdf.leading += 1.0 / (step + bdf.ages[j - 1])
        add_difference(bdf.differences[j], bdf.scales[j], bdf.scales[j] * bdf.leading, state, slope)


@inner
def attempt(solver: Solver) -> float:
    """Compute the new state and slope. Returns the estimated error, as a share of what is allowed."""
    bdf, t = solver.bdf, now(solver) + solver.step
    look_back(solver, t)
    while True:
        predict(solver)
        if correct(solver, t):
            break
        # An old matrix may be to blame.
        fresh, bdf.factored_for = bdf.matrix_age == 0, 0.0
        if fresh:
            return UNDEFINED

    constant = max(1.0 / (bdf.order + 1), solver.step / (solver.step + bdf.ages[bdf.order]))
    return constant * norm(bdf.correction, solver.control.weight)


@inner
def write_piece(solver: Solver) -> None:
    """The corrected polynomial in powers of theta, the share of the step."""
    bdf, piece, basis = solver.bdf, solver.piece, solver.bdf.basis
    basis[0, 0] = 1.0
    for j in range(bdf.order):  # multiply by (theta step + ages[j])/ages[j + 1]
        for power in range(j + 2):
            shifted = solver.step * basis[j, power - 1] if power else 0.0
            basis[j + 1, power] = (shifted + bdf.ages[j] * basis[j, power]) / bdf.ages[j + 1]

    for power in range(DEGREE + 1):
        out, correction = piece[power], bdf.correction
        share = basis[bdf.order, power] / bdf.scales[bdf.order]
        for i in range(len(out)):
            out[i] = share * correction[i]
        for j in range(power, bdf.order + 1):
            weight, difference = basis[j, power], bdf.differences[j]
            for i in range(len(out)):
                out[i] = fma(weight, difference[i], out[i])


@vectorised
def update_differences(differences: Array, scales: Array, correction: Array, order: int) -> None:
    """Two more than the order needs are kept, to judge the next higher order."""
    for i in range(len(correction)):
        differences[order + 2, i] = correction[i] - scales[order + 1] * differences[order + 1, i]
        differences[order + 1, i] = correction[i]
    for j in range(order, -1, -1):
        difference, higher, scale = differences[j], differences[j + 1], scales[j]
        for i in range(len(correction)):
            difference[i] = fma(scale, difference[i], higher[i])


@inner
def growth_for(error: float, order: int) -> float:
    return (AIM / (error + TINY_ERROR)) ** (1.0 / (order + 1))


@inner
def best_order(bdf: Bdf, weight: Array, growth: float) -> tuple[int, float]:
    """Of this order and its neighbours, the one that allows the longest step, and by what factor that grows."""
    best = bdf.order
    for order in (bdf.order - 1, bdf.order + 1):
        if 1 <= order <= DEGREE:
            other = growth_for(norm(bdf.differences[order + 1], weight) / (order + 1), order)
            if other > growth:
                best, growth = order, other
    return best, growth


@inner
def reject(solver: Solver, error: float) -> None:
    bdf = solver.bdf
    shrink = SHRINK_AFTER_NEWTON if error == UNDEFINED else max(growth_for(error, bdf.order), MOST_SHRINK)
    if solver.rejections >= PATIENCE:
        bdf.order, shrink = 1, min(shrink, SHRINK_AFTER_NEWTON)
    bdf.steps_at_order = 0
    solver.wanted = solver.step * shrink


@inner
def accept(solver: Solver, error: float) -> None:
    """Make the new state the polynomial's last, and choose the next step and order."""
    bdf = solver.bdf
    update_differences(bdf.differences, bdf.scales, bdf.correction, bdf.order)
    for j in range(len(bdf.ages) - 1, 0, -1):
        bdf.ages[j] = bdf.ages[j - 1] + solver.step
    bdf.matrix_age += 1
    bdf.steps_at_order += 1

    order, growth = bdf.order, growth_for(error, bdf.order)
    settled = (
        bdf.steps_at_order > bdf.order
    )  # differences of other orders are only comparable after equal steps
    if settled:
        order, growth = best_order(bdf, solver.control.weight, growth)
    if growth < LEAST_SHRINK or order != bdf.order or (settled and growth > LEAST_GROWTH):
        bdf.order, bdf.steps_at_order = order, 0
        solver.wanted = min(solver.step * growth, longest_step(solver))
