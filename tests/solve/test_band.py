import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from herbivory.solve.adaptive.newton_matrix import factorise_band, solve_band


@numba.njit
def compiled_solve(stored, weight, x):
    pivots = np.zeros((len(x), 2), np.int64)
    factorise_band(stored, weight, pivots)
    solve_band(stored, pivots, x)
    return x


def solved(matrix, band, weight, right):
    stored = np.zeros((len(matrix), 3 * band + 1))
    for i, j in np.argwhere(matrix):
        stored[i, j - i + band] = matrix[i, j]
    return compiled_solve(stored, weight, right)


@given(st.integers(2, 12), st.integers(1, 5), st.integers(0, 1000))
def test_solves_a_band_whose_small_diagonal_forces_exchanges(size, band, seed):
    random = np.random.default_rng(seed)
    matrix = np.tril(np.triu(random.normal(size=(size, size)), -band), band)
    matrix[np.diag_indices(size)] *= 1e-3
    right = random.normal(size=size)
    x = solved(matrix, band, np.ones(size), right.copy())
    np.testing.assert_allclose(matrix @ x, right, atol=1e-11 * np.abs(x).max())


def test_a_large_variable_does_not_leak_into_a_tiny_one():
    matrix, x = np.array([[1, 1e-80], [1e3, 3.0]]), np.array([1e-80 / 3, 0.7])
    np.testing.assert_allclose(solved(matrix, 1, 1 / x, matrix @ x), x, rtol=1e-12)
