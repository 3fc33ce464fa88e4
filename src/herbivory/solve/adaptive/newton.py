"""Correct a predicted BDF step by the simplified Newton method, with a banded Jacobian from differences."""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, unsigned, vectorised
from herbivory.solve.adaptive import band
from herbivory.solve.adaptive.control import weigh
from herbivory.solve.adaptive.state import EPSILON, Solver
from herbivory.solve.adaptive.system import derivative
from herbivory.solve.adaptive.vectors import UNDEFINED, copy, norm

NUDGE = EPSILON**0.5  # relative: it balances truncation and rounding in a difference quotient
OLDEST_MATRIX = 20  # steps
MOST_MISMATCH = 4 / 3  # between the leading coefficient and the one for which the matrix was factored

ITERATIONS = 5
NO_CHANGE = 1e-4  # of the allowed error
REMAINDER = 0.1  # of the allowed error: what further iterations may still change
SLOWEST_CONTRACTION = 0.8


@inner
def factorise_jacobian(solver: Solver, t: float) -> None:
    """Factorise leading - Jacobian. Elements that are a whole band apart are nudged together."""
    bdf, control, state, rate = solver.bdf, solver.control, solver.new_state, solver.bdf.rate
    matrix, order = bdf.matrix, bdf.order_in_band
    nudged, moved, sizes = solver.scratch[0], solver.scratch[1], solver.scratch[2]
    size, width = len(state), band.half_width(matrix)
    copy(state, nudged)
    for row in range(size):
        e = unsigned(order[row])
        sizes[row] = control.floor[e] + control.relative[e] * abs(state[e]) + abs(rate[e]) / bdf.leading
        for place in range(2 * width + 1, matrix.shape[1]):
            matrix[row, place] = 0.0

    for first in range(min(2 * width + 1, size)):
        for column in range(first, size, 2 * width + 1):
            nudged[order[column]] += NUDGE * sizes[column]
        derivative(solver, t, nudged, moved)
        for column in range(first, size, 2 * width + 1):
            e = order[column]
            per_nudge = 1.0 / (nudged[e] - state[e])
            nudged[e] = state[e]
            for row in range(max(column - width, 0), min(column + width + 1, size)):
                r = unsigned(order[unsigned(row)])
                matrix[unsigned(row), unsigned(column - row + width)] = (rate[r] - moved[r]) * per_nudge
            matrix[column, width] += bdf.leading

    for row in range(size):
        sizes[row] = 1.0 / sizes[row]
    band.factorise(matrix, sizes, bdf.pivots)
    bdf.factored_for, bdf.matrix_age = bdf.leading, 0


@inner
def newton_step(solver: Solver, change: Array) -> None:
    """The change that would make the polynomial's slope equal to the rates."""
    bdf, slope, residual = solver.bdf, solver.new_slope, solver.scratch[1]
    order, rate = bdf.order_in_band, bdf.rate
    for row in range(len(order)):
        e = unsigned(order[row])
        residual[row] = rate[e] - slope[e]
    band.solve(bdf.matrix, bdf.pivots, residual)
    # A matrix for another step makes slow elements overshoot and leaves stiff ones right, so meet halfway.
    damping = 2.0 * bdf.factored_for / (bdf.factored_for + bdf.leading)
    for row in range(len(order)):
        change[unsigned(order[row])] = damping * residual[row]


@vectorised
def apply(change: Array, leading: float, state: Array, slope: Array, correction: Array) -> None:
    for i in range(len(state)):
        state[i] += change[i]
        slope[i] = fma(leading, change[i], slope[i])
        correction[i] += change[i]


@inner
def correct(solver: Solver, t: float) -> bool:
    """Returns whether the iteration converged."""
    bdf, change, correction = solver.bdf, solver.scratch[0], solver.bdf.correction
    for i in range(len(correction)):
        correction[i] = 0.0
    suits = bdf.leading / MOST_MISMATCH < bdf.factored_for < bdf.leading * MOST_MISMATCH
    last_size = UNDEFINED
    for iteration in range(ITERATIONS):
        derivative(solver, t, solver.new_state, bdf.rate)
        if iteration == 0 and not (suits and bdf.matrix_age < OLDEST_MATRIX):
            factorise_jacobian(solver, t)
        newton_step(solver, change)
        apply(change, bdf.leading, solver.new_state, solver.new_slope, correction)
        weigh(solver)

        size = norm(change, solver.control.weight)
        if size < NO_CHANGE:
            return True
        if size >= SLOWEST_CONTRACTION * last_size:
            return iteration > 0 and size < REMAINDER  # only rounding is left
        # If the changes go on shrinking alike, size^2/(last_size - size) is still to come.
        if iteration > 0 and size * size < REMAINDER * (last_size - size):
            return True
        last_size = size
    return False
