"""The linear algebra of Newton's method in `bdf.py`.

Each iteration solves (a I - J) update = f - y', where a is the leading coefficient of the formula, J is the
Jacobian of the derivative f, and y' is the slope of the polynomial. This module builds that Newton matrix,
factorises it, and keeps the factors for as long as they serve.

The Jacobian comes from forward differences. Columns that have no row in common are perturbed together, so
that a few evaluations of f give all of it: see Curtis, Powell and Reid (1974), On the estimation of sparse
Jacobian matrices.

In a well-mixed run or on a line the matrix is banded, and is factorised here by Gaussian elimination with
row exchanges, as in Golub and Van Loan, Matrix Computations. LAPACK does the same, but for a narrow band it
calls BLAS for every few numbers. In the plane the matrix is sparse, and `sparse_lu.py` factorises it.

A band with w diagonals to each side is stored by rows, with entry (i, j) at [i, j - i + w]. A row has 3 w + 1
places, since exchanging rows widens the upper side by w.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, fma, inlined, inner, unsigned
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import BUILD_PATTERN, EPSILON, FACTORISE, SOLVE, Bdf, Solver, SparseMatrix
from herbivory.solve.adaptive.vectors import copy_into

# This relative perturbation balances truncation and rounding in a difference quotient.
PERTURBATION = EPSILON**0.5
# Factors are renewed after this many steps, or once the leading coefficient has changed by this factor.
MAX_MATRIX_AGE = 20
MAX_COEFFICIENT_RATIO = 4 / 3
# Sparse factors cost as much as fifty iterations, so they are kept for longer.
MAX_SPARSE_MATRIX_AGE = 200
MAX_SPARSE_COEFFICIENT_RATIO = 2.0

# Rows are exchanged only for a pivot that is this many times as large, since an exchange widens the band.
PIVOT_THRESHOLD = 10.0
# The two columns of `pivots`: the row with which a row was exchanged, and the last column that it fills.
EXCHANGED_WITH, LAST_COLUMN = range(2)


def sparse_task_signature(sparse: SparseMatrix) -> None:
    """Declare the signature of the Python function at `SparseMatrix.address`."""


call_sparse_task = caller(sparse_task_signature)


@inlined
def is_sparse(bdf: Bdf) -> bool:
    """Return whether the Newton matrix is sparse, as in the plane, and not banded."""
    return bdf.sparse.address != 0


@inner
def refresh_factors(solver: Solver, t: float) -> None:
    """Build and factorise the Newton matrix at the new state, unless the factors at hand still serve.

    `solver.bdf.rates` must hold the derivative at that state and at the time t.
    """
    bdf = solver.bdf
    if is_sparse(bdf):
        max_age = MAX_SPARSE_MATRIX_AGE
        max_ratio = MAX_SPARSE_COEFFICIENT_RATIO
    else:
        max_age = MAX_MATRIX_AGE
        max_ratio = MAX_COEFFICIENT_RATIO
    coefficient = bdf.leading_coefficient
    is_close = coefficient / max_ratio < bdf.factored_coefficient < coefficient * max_ratio
    if is_close and bdf.matrix_age < max_age:
        return

    if is_sparse(bdf):
        build_sparse_factors(solver, t)
    else:
        build_band_factors(solver, t)
    bdf.factored_coefficient = coefficient
    bdf.matrix_age = 0


@inner
def solve_for_newton_update(solver: Solver, update: Array) -> None:
    """Write the change of the new state that would make the polynomial's slope equal to the derivative."""
    bdf = solver.bdf
    slope = solver.new_slope
    band_order = bdf.band_order
    residual = solver.scratch_rates
    if is_sparse(bdf):
        residual = bdf.sparse.vector
    for row in range(len(residual)):
        component = unsigned(band_order[row])
        residual[row] = bdf.rates[component] - slope[component]

    if is_sparse(bdf):
        run_sparse_task(bdf.sparse, SOLVE)
    else:
        solve_band(bdf.band_factors, bdf.pivots, residual)

    # Factors for another leading coefficient scale the update of slow components by the ratio of the two,
    # but leave that of stiff components right. This factor meets them halfway.
    damping = 2.0 * bdf.factored_coefficient / (bdf.factored_coefficient + bdf.leading_coefficient)
    for row in range(len(residual)):
        update[unsigned(band_order[row])] = damping * residual[row]


@inner
def estimate_typical_size(solver: Solver, component: int) -> float:
    """Return the scale of a component: its error floor, plus its size, plus about its change in one step."""
    control = solver.control
    size = control.relative_factors[component] * abs(solver.new_state[component])
    change = abs(solver.bdf.rates[component]) / solver.bdf.leading_coefficient
    return control.floors[component] + size + change


@inner
def build_sparse_factors(solver: Solver, t: float) -> None:
    """Fill in the sparse Newton matrix, one colour of columns at a time, and have it factorised."""
    bdf = solver.bdf
    sparse = bdf.sparse
    if len(sparse.colours) == 0:
        run_sparse_task(sparse, BUILD_PATTERN)
    colours = sparse.colours
    state = solver.new_state
    perturbed_state = solver.scratch_state
    perturbed_rates = solver.scratch_rates
    last_colour = 0
    for colour in colours:
        last_colour = max(last_colour, colour)

    for colour in range(last_colour + 1):
        for column in range(len(colours)):
            perturbation = 0.0
            if colours[column] == colour:
                perturbation = PERTURBATION * estimate_typical_size(solver, column)
            perturbed_state[column] = state[column] + perturbation
        evaluate_derivative(solver, t, perturbed_state, perturbed_rates)

        for column in range(len(colours)):
            if colours[column] != colour:
                continue
            # After rounding, this differs from the perturbation that was intended.
            perturbation = perturbed_state[column] - state[column]
            for entry in range(sparse.column_starts[column], sparse.column_starts[column + 1]):
                row = sparse.rows[entry]
                jacobian_entry = (perturbed_rates[row] - bdf.rates[row]) / perturbation
                diagonal = bdf.leading_coefficient if row == column else 0.0
                sparse.entries[entry] = diagonal - jacobian_entry
    run_sparse_task(sparse, FACTORISE)


@inner
def run_sparse_task(sparse: SparseMatrix, task: int) -> None:
    """Call back into Python, for BUILD_PATTERN, FACTORISE or SOLVE."""
    sparse.task = task
    call_sparse_task(sparse.address, (sparse,))


@inner
def build_band_factors(solver: Solver, t: float) -> None:
    """Fill in the banded Newton matrix and factorise it.

    Rows and columns are in `band_order`. Columns that are a whole band apart are perturbed together.
    """
    bdf = solver.bdf
    matrix = bdf.band_factors
    band_order = bdf.band_order
    rates = bdf.rates
    scales = bdf.row_scales
    state = solver.new_state
    perturbed_state = solver.scratch_state
    perturbed_rates = solver.scratch_rates
    size = len(state)
    half_width = find_half_width(matrix)
    diagonals = 2 * half_width + 1

    copy_into(state, perturbed_state)
    for row in range(size):
        scales[row] = estimate_typical_size(solver, band_order[row])
        for place in range(diagonals, matrix.shape[1]):
            matrix[row, place] = 0.0

    for first_column in range(min(diagonals, size)):
        for column in range(first_column, size, diagonals):
            perturbed_state[band_order[column]] += PERTURBATION * scales[column]
        evaluate_derivative(solver, t, perturbed_state, perturbed_rates)

        for column in range(first_column, size, diagonals):
            perturbed = band_order[column]
            per_perturbation = 1.0 / (perturbed_state[perturbed] - state[perturbed])
            perturbed_state[perturbed] = state[perturbed]
            for row in range(max(column - half_width, 0), min(column + half_width + 1, size)):
                affected = unsigned(band_order[unsigned(row)])
                minus_jacobian = (rates[affected] - perturbed_rates[affected]) * per_perturbation
                matrix[unsigned(row), unsigned(column - row + half_width)] = minus_jacobian
            matrix[column, half_width] += bdf.leading_coefficient

    for row in range(size):
        scales[row] = 1.0 / scales[row]
    factorise_band(matrix, scales, bdf.pivots)


@inlined
def find_half_width(matrix: Array) -> int:
    """Return the number of diagonals to each side of the main one, in a stored band."""
    return matrix.shape[1] // 3


@inner
def factorise_band(matrix: Array, row_weights: Array, pivots: Array) -> None:
    """Replace a banded matrix by its LU factors.

    Args:
        matrix: The band, indexed [row, place]. Afterwards the places left of the diagonal hold the negated
            multipliers, the diagonal holds the reciprocal pivots, and the places to its right hold U.
        row_weights: A factor for each row, with which candidates for the pivot are compared. Without it, the
            rounding of a large variable could leak into one that is a hundred orders of magnitude smaller.
            This array is overwritten.
        pivots: Receives the exchanges, indexed [row, EXCHANGED_WITH or LAST_COLUMN].
    """
    size = len(matrix)
    half_width = find_half_width(matrix)
    last_column = 0
    for row in range(size):
        rows_below = min(half_width, size - 1 - row)

        # Choose the pivot of this column. A row that is `offset` further down has it `offset` places earlier.
        pivot_offset = 0
        largest = PIVOT_THRESHOLD * abs(matrix[row, half_width]) * row_weights[row]
        for offset in range(1, rows_below + 1):
            below = unsigned(row + offset)
            candidate = abs(matrix[below, unsigned(half_width - offset)]) * row_weights[below]
            if candidate > largest:
                pivot_offset = offset
                largest = candidate

        # Exchange the rows, from this column on.
        last_column = max(last_column, min(row + pivot_offset + half_width, size - 1))
        pivots[row, EXCHANGED_WITH] = row + pivot_offset
        pivots[row, LAST_COLUMN] = last_column
        pivot_row = matrix[row, half_width:]
        if pivot_offset > 0:
            other_row = matrix[row + pivot_offset, half_width - pivot_offset :]
            row_weights[row + pivot_offset] = row_weights[row]
            for j in range(last_column - row + 1):
                pivot_row[j], other_row[j] = other_row[j], pivot_row[j]

        # Eliminate this column from the rows below.
        inverse_pivot = 1.0 / pivot_row[0]
        pivot_row[0] = inverse_pivot
        for offset in range(1, rows_below + 1):
            lower_row = matrix[unsigned(row + offset), half_width - offset :]
            multiplier = -lower_row[0] * inverse_pivot
            lower_row[0] = multiplier
            for j in range(1, last_column - row + 1):
                lower_row[unsigned(j)] = fma(multiplier, pivot_row[unsigned(j)], lower_row[unsigned(j)])


@inner
def solve_band(factors: Array, pivots: Array, vector: Array) -> None:
    """Replace the right-hand side in `vector` by the solution, given the results of `factorise_band`."""
    size = len(factors)
    half_width = find_half_width(factors)

    # Forward substitution repeats the exchanges and eliminations on the vector.
    for row in range(size):
        exchanged = unsigned(pivots[row, EXCHANGED_WITH])
        value = vector[exchanged]
        vector[exchanged] = vector[row]
        vector[row] = value
        for offset in range(1, min(half_width, size - 1 - row) + 1):
            below = unsigned(row + offset)
            vector[below] = fma(factors[below, unsigned(half_width - offset)], value, vector[below])

    # Back substitution solves the upper triangle.
    for row in range(size - 1, -1, -1):
        upper_row = factors[unsigned(row)]
        value = vector[unsigned(row)]
        for offset in range(pivots[unsigned(row), LAST_COLUMN] - row, 0, -1):
            value = fma(-upper_row[unsigned(half_width + offset)], vector[unsigned(row + offset)], value)
        vector[unsigned(row)] = value * upper_row[half_width]
