"""Gaussian elimination in a band. LAPACK's does the same, but calls BLAS for every few numbers of a narrow one.

Entry (i, j) of a matrix with w diagonals to each side is stored at [i, j - i + w]. A row has 3 w + 1 places,
since exchanging rows widens the upper side.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inlined, inner, unsigned

PIVOT_THRESHOLD = 10.0  # how much larger a pivot must be, for an exchange of rows to be worth its cost
EXCHANGED_WITH, LAST_COLUMN = range(2)  # what `pivots` says of each row


@inlined
def half_width(matrix: Array) -> int:
    return matrix.shape[1] // 3


@inner
def factorise(matrix: Array, weight: Array, pivots: Array) -> None:
    """Replace the matrix by its factors.

    Pivots are compared by the `weight` of their rows. Otherwise the rounding of a large variable could leak
    into one that is a hundred orders of magnitude smaller.
    """
    size, width = len(matrix), half_width(matrix)
    last = 0
    for k in range(size):
        below = min(width, size - 1 - k)
        best = 0
        largest = PIVOT_THRESHOLD * abs(matrix[k, width]) * weight[k]
        for n in range(1, below + 1):
            found = abs(matrix[unsigned(k + n), unsigned(width - n)]) * weight[unsigned(k + n)]
            if found > largest:
                best, largest = n, found

        last = max(last, min(k + best + width, size - 1))
        pivots[k, EXCHANGED_WITH] = k + best
        pivots[k, LAST_COLUMN] = last
        top = matrix[k, width:]
        if best:
            other = matrix[k + best, width - best :]
            weight[k + best] = weight[k]
            for j in range(last - k + 1):
                top[j], other[j] = other[j], top[j]

        top[0] = inverse = 1.0 / top[0]
        for n in range(1, below + 1):
            row = matrix[unsigned(k + n), width - n :]
            row[0] = multiple = -row[0] * inverse
            for j in range(1, last - k + 1):
                row[unsigned(j)] = fma(multiple, top[unsigned(j)], row[unsigned(j)])


@inner
def solve(factors: Array, pivots: Array, x: Array) -> None:
    """Replace a right-hand side by the solution."""
    size, width = len(factors), half_width(factors)
    for k in range(size):
        other = unsigned(pivots[k, EXCHANGED_WITH])
        value = x[other]
        x[other], x[k] = x[k], value
        for n in range(1, min(width, size - 1 - k) + 1):
            x[unsigned(k + n)] = fma(factors[unsigned(k + n), unsigned(width - n)], value, x[unsigned(k + n)])

    for k in range(size - 1, -1, -1):
        row, value = factors[unsigned(k)], x[unsigned(k)]
        for n in range(pivots[unsigned(k), LAST_COLUMN] - k, 0, -1):
            value = fma(-row[unsigned(width + n)], x[unsigned(k + n)], value)
        x[unsigned(k)] = value * row[width]
