"""The corrector of a continuation method: Newton's method from a guess to a point on a curve of solutions.

F(x) = 0 has one unknown more than it has equations. One linear equation is added, which keeps x on a
hyperplane through the guess. Each iteration solves the bordered system

    [ F'(x)  ]            [ F(x)                 ]
    [ normal ] change  =  [ normal . (x - guess) ]

and subtracts the change from x. The same matrix, with (0, ..., 0, 1) on the right, gives the curve's tangent.
See Allgower and Georg (1990), Numerical Continuation Methods: An Introduction.

The first part of this file is the sparse linear algebra that the method needs. `tracer.py` supplies the
guesses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.linalg import lapack

from herbivory.arrays import Array
from herbivory.progress import meter

# From a good guess, Newton's method needs far fewer iterations than this. If it needs more, a shorter step is
# the cheaper cure.
_MOST_ITERATIONS = 12
# The iteration ends after a correction of this size. The error that is left is about the square of that.
_CONVERGED = 1e-7
# A correction of this size shows that the guess was not near the curve.
_DIVERGED = 2.0
# So many corrections at the start need only be below _DIVERGED. Each later one must be smaller than the last.
_ITERATIONS_THAT_MAY_GROW = 2
# A weighted change below this is a rounding error of the linear solver.
_ROUNDING = 1e-13
# Up to this number of unknowns, a dense LU factorisation is quicker than a sparse one.
_LARGEST_DENSE = 260
# A border is a dense row that is added to a sparse matrix. It is scaled down to this size, so that it becomes
# a pivot row last and causes no fill-in.
_BORDER_SIZE = 1e-6

# A function that solves a linear system with a fixed matrix, for any right-hand side.
Solve = Callable[[Array], Array]


@dataclass(frozen=True)
class SparseMatrix:
    """A matrix as a list of entries. Entries with the same row and column add up.

    Attributes:
        rows: The row of each entry.
        columns: The column of each entry.
        values: The value of each entry.
    """

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def from_dense(cls, block: Array, top: int = 0, left: int = 0) -> "SparseMatrix":
        """Return the non-zero entries of a block that starts at the row `top` and the column `left`."""
        rows, columns = np.nonzero(block)
        return cls(rows + top, columns + left, block[rows, columns])

    def to_dense(self, height: int, width: int) -> Array:
        flat = np.bincount(self.rows * width + self.columns, weights=self.values, minlength=height * width)
        return flat.reshape(height, width)

    def to_scipy(self, height: int, width: int) -> Any:
        return scipy.sparse.csc_array((self.values, (self.rows, self.columns)), (height, width))

    def select(self, is_kept: Array) -> "SparseMatrix":
        """Return the matrix with only those entries for which `is_kept` is true."""
        return SparseMatrix(self.rows[is_kept], self.columns[is_kept], self.values[is_kept])

    def __add__(self, other: "SparseMatrix") -> "SparseMatrix":
        return SparseMatrix(
            np.concatenate((self.rows, other.rows)),
            np.concatenate((self.columns, other.columns)),
            np.concatenate((self.values, other.values)),
        )


def factorise(matrix: SparseMatrix, size: int, *, is_block_lower_triangular: bool = False) -> Solve:
    """Compute the LU factors of a square matrix.

    Args:
        matrix: The matrix.
        size: Its number of rows and of columns.
        is_block_lower_triangular: Whether it has that form. If so, its transpose is factorised without
            reordering, which causes no fill-in.

    Returns:
        A function that solves a system with this matrix. Its result is not finite if the matrix is singular.
    """
    if size <= _LARGEST_DENSE:
        factors, pivots, _ = lapack.dgetrf(matrix.to_dense(size, size))
        return lambda right_side: lapack.dgetrs(factors, pivots, right_side)[0]
    try:
        if not is_block_lower_triangular:
            return scipy.sparse.linalg.splu(matrix.to_scipy(size, size)).solve
        transposed = SparseMatrix(matrix.columns, matrix.rows, matrix.values).to_scipy(size, size)
        return partial(scipy.sparse.linalg.splu(transposed, permc_spec="NATURAL").solve, trans="T")
    except RuntimeError:  # This is how SuperLU reports a singular matrix.
        return lambda right_side: np.full(right_side.shape, np.nan)


def make_border(coefficients: Array, row: int) -> tuple[SparseMatrix, float]:
    """Return a full row for a sparse matrix, scaled down, and the factor for its right-hand side."""
    factor = _BORDER_SIZE / np.abs(coefficients).max()
    return SparseMatrix.from_dense(factor * coefficients[None], top=row), factor


class Equations:
    """A system F(x) = 0 with one more unknown than equations. The free parameters are the last unknowns."""

    def weights(self, x: Array) -> Array:
        """Return, for each unknown, one over the change that counts as large near x."""
        raise NotImplementedError

    def linearise(self, x: Array, guess: Array) -> tuple[Array, SparseMatrix]:
        """Return F(x) and its Jacobian. F may depend on the guess, as the phase condition of a cycle does."""
        raise NotImplementedError

    def exponents(self, x: Array) -> Array:
        """Return the exponents of the solution x, by falling real part.

        The solution is stable if all their real parts are negative.
        """
        raise NotImplementedError

    def measure_correction(self, change: Array, x: Array, guess: Array, weights: Array) -> float:
        """Return the size of a Newton correction, by which convergence and divergence are judged.

        Args:
            change: The correction.
            x: The unknowns after it.
            guess: The unknowns before the first correction.
            weights: The weights at the guess.
        """
        return float(np.linalg.norm(change * weights))


@dataclass(frozen=True, eq=False)
class Point:
    """A solution on a curve, with the direction in which the curve is followed.

    Attributes:
        equations: The `Equations` that it solves. They can differ along one curve, as a cycle's mesh does.
        x: The unknowns.
        tangent: The direction, with a weighted length of 1.
    """

    equations: Any
    x: Array
    tangent: Array

    @classmethod
    def with_direction(cls, equations: Equations, x: Array, direction: Array) -> "Point":
        """Return the point whose tangent is `direction`, which may have any length."""
        return cls(equations, x, direction / np.linalg.norm(direction * equations.weights(x)))

    @property
    def value(self) -> float:
        """The value of the free parameter, or of the second one if there are two."""
        return float(self.x[-1])

    @cached_property
    def weights(self) -> Array:
        return self.equations.weights(self.x)

    @cached_property
    def normal(self) -> Array:
        """The normal vector of the hyperplanes that are at right angles to the tangent, after weighting."""
        return self.tangent * self.weights**2

    @cached_property
    def exponents(self) -> Array:
        return self.equations.exponents(self.x)

    @property
    def parameter_speed(self) -> float:
        """The weighted change of the parameter per unit of length along the curve. It is 0 at a fold."""
        return abs(self.tangent[-1]) * self.weights[-1]

    def reversed(self) -> "Point":
        """Return the same solution with the opposite direction."""
        return Point(self.equations, self.x, -self.tangent)


def correct(equations: Equations, guess: Array, normal: Array) -> Point | None:
    """Find the solution on a hyperplane through a guess.

    Args:
        equations: The system to solve.
        guess: The unknowns from which Newton's method starts.
        normal: The normal vector of the hyperplane.

    Returns:
        The solution, whose tangent points to the same side as `normal`. None if the iteration fails.
    """
    meter().count_step()
    x = guess.copy()
    size = len(guess)
    weights = equations.weights(guess)
    hyperplane, border_factor = make_border(normal, row=size - 1)
    largest_allowed = _DIVERGED
    with np.errstate(all="ignore"):
        for iteration in range(1, _MOST_ITERATIONS + 1):
            residual, jacobian = equations.linearise(x, guess)
            if not (np.isfinite(residual).all() and np.isfinite(jacobian.values).all()):
                return None
            solve = factorise(jacobian + hyperplane, size)
            off_the_hyperplane = border_factor * normal @ (x - guess)
            change = solve(np.append(residual, off_the_hyperplane))
            change = _keep_zeros(change, x, weights)
            x -= change

            correction = equations.measure_correction(change, x, guess, weights)
            if correction < _CONVERGED:
                direction = solve(np.append(np.zeros(size - 1), border_factor))
                direction /= np.linalg.norm(direction * weights)
                return Point.with_direction(equations, x, _keep_zeros(direction, x, weights))
            if not correction < largest_allowed:  # Written so that NaN fails too.
                return None
            if iteration >= _ITERATIONS_THAT_MAY_GROW:
                largest_allowed = correction
    return None


def correct_at_value(neighbour: Point, guess: Array, index: int, value: float) -> Point | None:
    """Find the solution at which one unknown has exactly a given value.

    Args:
        neighbour: A point nearby on the curve. The result has its equations and its sense of direction.
        guess: The unknowns from which Newton's method starts.
        index: Which unknown is held fixed.
        value: The value at which it is held.

    Returns:
        The solution, or None if the iteration fails.
    """
    guess = guess.copy()
    guess[index] = value
    normal = np.zeros(len(guess))
    normal[index] = np.copysign(1, neighbour.tangent[index])
    solution = correct(neighbour.equations, guess, normal)
    if solution is not None:
        solution.x[index] = value  # Rounding may have moved it.
    return solution


def _keep_zeros(change: Array, x: Array, weights: Array) -> Array:
    """Remove rounding errors from the change of zeros, so that an absent species stays absent."""
    return np.where((x == 0) & (np.abs(change) * weights < _ROUNDING), 0.0, change)
