"""Correct a predicted BDF step by the simplified Newton method, with a Jacobian from differences."""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, fma, inner, unsigned, vectorised
from herbivory.solve.adaptive import band
from herbivory.solve.adaptive.control import weigh
from herbivory.solve.adaptive.state import EPSILON, FACTORISE, LAY_OUT, SOLVE, Solver, Sparse
from herbivory.solve.adaptive.system import derivative
from herbivory.solve.adaptive.vectors import UNDEFINED, copy, norm

NUDGE = EPSILON**0.5  # relative: it balances truncation and rounding in a difference quotient
OLDEST_MATRIX = 20  # steps
MOST_MISMATCH = 4 / 3  # between the leading coefficient and the one for which the matrix was factored
# Sparse factors cost as much as fifty iterations, so they are kept for longer.
OLDEST_SPARSE_MATRIX, MOST_SPARSE_MISMATCH = 200, 2.0

ITERATIONS, SPARSE_ITERATIONS = 5, 8
NO_CHANGE = 1e-4  # of the allowed error
REMAINDER = 0.1  # of the allowed error: what further iterations may still change
SLOWEST_CONTRACTION = 0.8


def sparse_task(sparse: Sparse) -> None:
    """What `sparse.address` does."""


call_sparse = caller(sparse_task)


@inner
def ask(sparse: Sparse, task: int) -> None:
    sparse.task = task
    call_sparse(sparse.address, (sparse,))


@inner
def typical_size(solver: Solver, e: int) -> float:
    bdf, control = solver.bdf, solver.control
    return control.floor[e] + control.relative[e] * abs(solver.new_state[e]) + abs(bdf.rate[e]) / bdf.leading


@inner
def factorise_sparse(solver: Solver, t: float) -> None:
    """Factorise leading - Jacobian. Elements of one colour are nudged together."""
    bdf, sparse, state = solver.bdf, solver.bdf.sparse, solver.new_state
    if not len(sparse.colours):
        ask(sparse, LAY_OUT)
    nudged, moved, colours = solver.scratch[0], solver.scratch[1], sparse.colours
    colour, last_colour = 0, 0
    while colour <= last_colour:
        for e in range(len(colours)):
            nudged[e] = state[e] + (NUDGE * typical_size(solver, e) if colours[e] == colour else 0.0)
            last_colour = max(last_colour, colours[e])
        derivative(solver, t, nudged, moved)
        for e in range(len(colours)):
            if colours[e] == colour:
                for entry in range(sparse.starts[e], sparse.starts[e + 1]):
                    r = sparse.rows[entry]
                    slope = (moved[r] - bdf.rate[r]) / (nudged[e] - state[e])
                    sparse.values[entry] = (bdf.leading if r == e else 0.0) - slope
        colour += 1
    ask(sparse, FACTORISE)


@inner
def factorise_band(solver: Solver, t: float) -> None:
    """Factorise leading - Jacobian. Elements that are a whole band apart are nudged together."""
    bdf, state, rate = solver.bdf, solver.new_state, solver.bdf.rate
    matrix, order = bdf.matrix, bdf.order_in_band
    nudged, moved, sizes = solver.scratch[0], solver.scratch[1], solver.scratch[2]
    size, width = len(state), band.half_width(matrix)
    copy(state, nudged)
    for row in range(size):
        sizes[row] = typical_size(solver, order[row])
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


@inner
def refresh_factors(solver: Solver, t: float) -> None:
    """Unless those at hand still serve."""
    bdf, is_sparse = solver.bdf, solver.bdf.sparse.address != 0
    mismatch = MOST_SPARSE_MISMATCH if is_sparse else MOST_MISMATCH
    is_young = bdf.matrix_age < (OLDEST_SPARSE_MATRIX if is_sparse else OLDEST_MATRIX)
    if is_young and bdf.leading / mismatch < bdf.factored_for < bdf.leading * mismatch:
        return
    if is_sparse:
        factorise_sparse(solver, t)
    else:
        factorise_band(solver, t)
    bdf.factored_for, bdf.matrix_age = bdf.leading, 0


@inner
def newton_step(solver: Solver, change: Array) -> None:
    """The change that would make the polynomial's slope equal to the rates."""
    bdf, slope, order = solver.bdf, solver.new_slope, solver.bdf.order_in_band
    residual = bdf.sparse.vector if bdf.sparse.address else solver.scratch[1]
    for row in range(len(residual)):
        e = unsigned(order[row])
        residual[row] = bdf.rate[e] - slope[e]
    if bdf.sparse.address:
        ask(bdf.sparse, SOLVE)
    else:
        band.solve(bdf.matrix, bdf.pivots, residual)

    # A matrix for another step makes slow elements overshoot and leaves stiff ones right, so meet halfway.
    damping = 2.0 * bdf.factored_for / (bdf.factored_for + bdf.leading)
    for row in range(len(residual)):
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
    last_size = UNDEFINED
    for iteration in range(SPARSE_ITERATIONS if bdf.sparse.address else ITERATIONS):
        derivative(solver, t, solver.new_state, bdf.rate)
        if iteration == 0:
            refresh_factors(solver, t)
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
