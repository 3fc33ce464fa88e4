"""Floquet multipliers: the eigenvalues of the monodromy map, which advances a perturbation by a period.

The collocation equations of `collocation.py`, linearised about a cycle, tie a perturbation v over one period
to its history h in the periods before: A v + B h = 0. So v = -A^-1 B h, and the new history is read off from
h and v. See Engelborghs, Luzyanina, in 't Hout and Roose (2000), Collocation methods for the computation of
periodic solutions of delay differential equations.

A shift in time has the trivial multiplier 1, with the cycle's velocity as its eigenvector. That direction is
projected out, so that a second multiplier can pass through 1 undisturbed. The projection turns the trivial
multiplier into a 0, which may appear at the end of the list. Each conserved total has a further multiplier 1,
which is left out.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from herbivory.analysis.tracing.corrector import SparseMatrix, factorise
from herbivory.arrays import Array

# With more values in the history than this, Arnoldi's method for the leading multipliers is quicker than
# finding all of them. It also needs _VALUES_PER_MULTIPLIER values for each multiplier that it seeks.
_LARGEST_DENSE = 70
_VALUES_PER_MULTIPLIER = 8
# It first seeks this many, and then more, until the smallest that it finds is well inside the unit circle.
_FEWEST_SOUGHT = 3
_WELL_INSIDE = 0.9
# Its relative precision, and the number of restarts after which the dense method takes over.
_PRECISION = 1e-10
_MOST_RESTARTS = 20
# The multiplier of a conserved total is computed to be at least this close to 1.
_NEAR_ONE = 1e-3
# This multiplier stands for one that is too large for a float.
_OVERFLOW = 1e300


@dataclass(frozen=True)
class Spectrum:
    """The Floquet multipliers of a cycle.

    Attributes:
        multipliers: The leading ones by falling modulus, without the trivial one.
        trivial: The computed trivial multiplier. Its distance from 1 is a measure of the error.
    """

    multipliers: Array
    trivial: float

    @property
    def leading(self) -> float:
        """The largest modulus of a non-trivial multiplier."""
        return float(abs(self.multipliers[0]))


def compute_spectrum(jacobian: SparseMatrix, velocity: Array, totals: int = 0) -> Spectrum:
    """Return the multipliers of a cycle.

    Args:
        jacobian: The derivatives of the collocation equations by the flattened profile. Its negative columns
            are B, and belong to earlier periods. The others are A.
        velocity: The derivative of the profile by time, indexed [point, variable].
        totals: The number of conserved totals, with those of running sums.
    """
    size = velocity.size
    is_past = jacobian.columns < 0
    history_columns = _find_history_columns(jacobian.columns[is_past], size)
    history_size = len(history_columns)
    past = jacobian.select(is_past)
    columns_in_history = np.searchsorted(history_columns, past.columns)
    from_history = SparseMatrix(past.rows, columns_in_history, past.values).to_scipy(size, history_size)
    # No value depends on a later interval, so A is block lower triangular.
    solve = factorise(jacobian.select(~is_past), size, is_block_lower_triangular=True)

    # Each entry of the new history is the value one period later, which is somewhere in the vector (h, v).
    one_period_later = history_columns + size
    index_in_history = np.searchsorted(history_columns, one_period_later)
    sources = np.where(one_period_later < 0, index_in_history, history_size + one_period_later)

    time_shift = velocity.ravel()[history_columns % size]
    time_shift /= np.linalg.norm(time_shift)

    def apply_monodromy(history: Array) -> Array:
        return np.concatenate([history, -solve(from_history @ history)])[sources]

    def apply_without_time_shift(history: Array) -> Array:
        image = apply_monodromy(history)
        return np.asarray(image - np.multiply.outer(time_shift, time_shift @ image))

    trivial = float(time_shift @ apply_monodromy(time_shift))
    if not abs(trivial) < _OVERFLOW:  # Written so that NaN counts too.
        return Spectrum(np.array([complex(_OVERFLOW)]), np.inf)
    multipliers = _find_leading_eigenvalues(apply_without_time_shift, history_size, totals).astype(complex)
    nearest_to_one = np.argsort(np.abs(multipliers - 1))[:totals]
    multipliers = np.delete(multipliers, nearest_to_one[np.abs(multipliers[nearest_to_one] - 1) < _NEAR_ONE])
    order = np.lexsort((-multipliers.imag, -np.abs(multipliers)))
    return Spectrum(multipliers[order], trivial)


def make_generic_vector(size: int) -> Array:
    """Return a fixed vector without any pattern, as a reproducible start for an iteration."""
    return np.cos(np.arange(size) ** 2)


def _find_history_columns(past_columns: Array, size: int) -> Array:
    """Return the ascending negative columns that make up the history.

    They are those that the equations read, and those that they will read after one or more periods, each of
    which has `size` columns.
    """
    read = np.unique(past_columns)
    periods = np.arange(-read[0] // size + 1)
    read_some_time = (read + size * periods[:, None]).ravel()
    return np.unique(read_some_time[read_some_time < 0])


def _find_leading_eigenvalues(apply: Callable[[Array], Array], size: int, totals: int) -> Array:
    """Return at least those eigenvalues of a linear map that are outside the unit circle or near it."""
    count = _FEWEST_SOUGHT + totals
    start = make_generic_vector(size)
    with contextlib.suppress(ArpackError):
        while size > max(_LARGEST_DENSE, _VALUES_PER_MULTIPLIER * count):
            operator = LinearOperator((size, size), apply, dtype=float)
            eigenvalues = eigs(
                operator, count, v0=start, maxiter=_MOST_RESTARTS, tol=_PRECISION, return_eigenvectors=False
            )
            if np.abs(eigenvalues).min() < _WELL_INSIDE:
                return np.asarray(eigenvalues)
            count *= 2
    return np.linalg.eigvals(np.nan_to_num(apply(np.eye(size))))
