"""Newton's method for equations with one unknown too many, on a hyperplane that takes up that freedom."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.linalg import lapack

from herbivory.arrays import Array

_ITERATIONS = 12
_CONVERGED = 1e-7  # the last correction, whose square is about the error that is left
_DIVERGED = 2.0
_ROUNDING = 1e-13
_LARGEST_DENSE = 260  # unknowns; below that, dense factors are quicker
_BORDER = 1e-6  # the size of the full rows, so that they become pivots last and fill nothing in

Solve = Callable[[Array], Array]


@dataclass(frozen=True)
class Entries:
    """A sparse matrix. Entries in one place add up."""

    rows: Array
    columns: Array
    values: Array

    def dense(self, height: int, width: int) -> Array:
        return np.bincount(self.rows * width + self.columns, self.values, height * width).reshape(
            height, width
        )

    def sparse(self, height: int, width: int) -> Any:
        return scipy.sparse.csc_array((self.values, (self.rows, self.columns)), (height, width))

    def part(self, chosen: Array) -> "Entries":
        return Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])

    def __add__(self, other: "Entries") -> "Entries":
        pairs = (self.rows, other.rows), (self.columns, other.columns), (self.values, other.values)
        return Entries(*map(np.concatenate, pairs))

    @classmethod
    def of(cls, matrix: Array, top: int = 0, left: int = 0) -> "Entries":
        rows, columns = np.nonzero(matrix)
        return cls(rows + top, columns + left, matrix[rows, columns])


def factorised(matrix: Entries, size: int, *, is_causal: bool = False) -> Solve:
    """The solution is not finite if the matrix is singular.

    A causal matrix is block lower triangular. Its transpose has factors that fill nothing in.
    """
    if size <= _LARGEST_DENSE:
        factors, pivots, _ = lapack.dgetrf(matrix.dense(size, size))
        return lambda right: lapack.dgetrs(factors, pivots, right)[0]
    try:
        if not is_causal:
            return scipy.sparse.linalg.splu(matrix.sparse(size, size)).solve
        transposed = Entries(matrix.columns, matrix.rows, matrix.values).sparse(size, size)
        return partial(scipy.sparse.linalg.splu(transposed, permc_spec="NATURAL").solve, trans="T")
    except RuntimeError:
        return lambda right: np.full(right.shape, np.nan)


def border(row: Array, place: int) -> tuple[Entries, float]:
    """A full row of a matrix, and the factor by which it was scaled."""
    factor = _BORDER / np.abs(row).max()
    return Entries.of(factor * row[None], place), factor


class Equations:
    """Their unknowns end with the free parameters."""

    def weights(self, x: Array) -> Array:
        """One over the change of each unknown that counts as large."""
        raise NotImplementedError

    def linearised(self, x: Array, guess: Array) -> tuple[Array, Entries]:
        """The residual, and its Jacobian."""
        raise NotImplementedError

    def exponents(self, x: Array) -> Array:
        """Of perturbations, by falling real part. The solution is stable if all of those are negative."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Point:
    equations: Any
    x: Array
    tangent: Array  # of unit length in the weighted norm

    @classmethod
    def heading(cls, equations: Equations, x: Array, direction: Array) -> "Point":
        return cls(equations, x, direction / np.linalg.norm(direction * equations.weights(x)))

    @property
    def value(self) -> float:
        return float(self.x[-1])

    @cached_property
    def weights(self) -> Array:
        return self.equations.weights(self.x)

    @cached_property
    def normal(self) -> Array:
        """Of the hyperplanes at right angles to the tangent."""
        return self.tangent * self.weights**2

    @cached_property
    def exponents(self) -> Array:
        return self.equations.exponents(self.x)

    @property
    def unstable(self) -> int:
        return int((self.exponents.real > 0).sum())

    def reversed(self) -> "Point":
        return Point(self.equations, self.x, -self.tangent)


def corrected(equations: Equations, guess: Array, normal: Array) -> Point | None:
    """The solution on the hyperplane through the guess. Its tangent points to the side of the normal."""
    x, size, weights = guess.copy(), len(guess), equations.weights(guess)
    plane, factor = border(normal, size - 1)
    last = _DIVERGED
    with np.errstate(all="ignore"):
        for iteration in range(_ITERATIONS):
            residual, jacobian = equations.linearised(x, guess)
            if not (np.isfinite(residual).all() and np.isfinite(jacobian.values).all()):
                return None
            solve = factorised(jacobian + plane, size)
            change = _keeping_zeros(solve(np.append(residual, factor * normal @ (x - guess))), x, weights)
            x -= change
            distance = float(np.linalg.norm(change * weights))
            if distance < _CONVERGED:
                direction = solve(np.append(np.zeros(size - 1), factor))
                direction /= np.linalg.norm(direction * weights)
                return Point.heading(equations, x, _keeping_zeros(direction, x, weights))
            if not distance < (last if iteration > 1 else _DIVERGED):
                return None
            last = distance
    return None


def at_value(point: Point, guess: Array, index: int, value: float) -> Point | None:
    """The solution near the guess at which one unknown has exactly this value. It heads the way of the point."""
    guess, normal = guess.copy(), np.zeros(len(guess))
    guess[index], normal[index] = value, np.copysign(1, point.tangent[index])
    if found := corrected(point.equations, guess, normal):
        found.x[index] = value
    return found


def _keeping_zeros(change: Array, x: Array, weights: Array) -> Array:
    """A species that is absent stays exactly so."""
    return np.where((x == 0) & (np.abs(change) * weights < _ROUNDING), 0.0, change)
