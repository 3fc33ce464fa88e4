"""Gaussian elimination in a band. LAPACK's does the same, but calls BLAS for every few numbers of a narrow one.

Entry (i, j) of a matrix with `band` diagonals to each side is stored at [i, j - i + band]. A row has
3 band + 1 places, since exchanging rows widens the upper side.
"""

import numba
import numpy as np

from herbivory.arrays import Array
from herbivory.jit import INNER, fma

index = np.uint64  # spares the check for a negative index


@numba.njit(**INNER)
def factorise(matrix: Array, weight: Array, pivots: Array) -> None:
    """Replace the matrix by its factors. pivots[k] is the row that was exchanged with k, and its last column.

    Pivots are compared by the `weight` of their rows. Otherwise the rounding of a large variable could leak
    into one that is a hundred orders of magnitude smaller.
    """
    size, band = len(matrix), matrix.shape[1] // 3
    last = 0
    for k in range(size):
        below = min(band, size - 1 - k)
        best, largest = 0, 10.0 * abs(matrix[k, band]) * weight[k]  # an exchange must be worth its cost
        for n in range(1, below + 1):
            found = abs(matrix[index(k + n), index(band - n)]) * weight[index(k + n)]
            if found > largest:
                best, largest = n, found
        last = max(last, min(k + best + band, size - 1))
        pivots[k, 0], pivots[k, 1] = k + best, last
        top, other = matrix[k, band:], matrix[k + best, band - best :]
        weight[k + best] = weight[k]
        for j in range(last - k + 1 if best else 0):
            top[j], other[j] = other[j], top[j]
        top[0] = inverse = 1.0 / top[0]
        for n in range(1, below + 1):
            row = matrix[index(k + n), band - n :]
            row[0] = multiple = -row[0] * inverse
            for j in range(1, last - k + 1):
                row[index(j)] = fma(multiple, top[index(j)], row[index(j)])


@numba.njit(**INNER)
def solve(factors: Array, pivots: Array, x: Array) -> None:
    """Replace a right-hand side by the solution."""
    size, band = len(factors), factors.shape[1] // 3
    for k in range(size):
        other = index(pivots[k, 0])
        value = x[other]
        x[other], x[k] = x[k], value
        for n in range(1, min(band, size - 1 - k) + 1):
            x[index(k + n)] = fma(factors[index(k + n), index(band - n)], value, x[index(k + n)])
    for k in range(size - 1, -1, -1):
        row, value = factors[index(k)], x[index(k)]
        for n in range(pivots[index(k), 1] - k, 0, -1):
            value = fma(-row[index(band + n)], x[index(k + n)], value)
        x[index(k)] = value * row[band]
