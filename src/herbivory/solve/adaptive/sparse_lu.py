"""Solve the linear systems of BDF in the plane, by scipy's sparse LU decomposition (SuperLU).

On a rectangle the band of the Newton matrix would be as wide as a side, so the matrix is kept sparse. The
compiled code in `newton_matrix.py` fills in its entries, and calls back into this module for three tasks: to
build the pattern of the entries, to factorise the matrix, and to solve with the factors.
"""

import contextlib
import weakref
from typing import Any

import numpy as np

from herbivory.compiling.machine import PythonFunction
from herbivory.domain.grid import Grid
from herbivory.domain.jacobian import Couplings, colours, pattern
from herbivory.solve.adaptive.state import BUILD_PATTERN, FACTORISE, SparseMatrix


def create_sparse_matrix(grid: Grid, variable_count: int, couplings: Couplings) -> SparseMatrix:
    """Return an empty matrix. Its arrays are made when they are first needed, which in most runs is never.

    Args:
        grid: The cells. Unless they form a rectangle, the matrix has the address 0 and is never used.
        variable_count: The number of variables.
        couplings: Which cells and variables each rate depends on.
    """
    no_indices = np.zeros(0, np.int64)
    matrix = SparseMatrix(
        address=0,
        colours=no_indices,
        column_starts=no_indices,
        rows=no_indices,
        entries=np.zeros(0),
        vector=np.zeros(0),
    )
    if grid.is_plane:
        callback = PythonFunction(_SparseTasks(matrix, grid, variable_count, couplings))
        matrix.address = callback.address
        matrix.keep_alive(callback)
    return matrix


class _SparseTasks:
    """The function that compiled code calls. It carries out the task that is written in the matrix."""

    def __init__(self, matrix: SparseMatrix, grid: Grid, variable_count: int, couplings: Couplings) -> None:
        # The matrix keeps this object alive. A weak reference back lets the factors be freed with the solver.
        self.matrix = weakref.proxy(matrix)
        self.grid = grid
        self.variable_count = variable_count
        self.couplings = couplings
        self.factors: Any = None

    def __call__(self) -> None:
        if self.matrix.task == BUILD_PATTERN:
            self._build_pattern()
        elif self.matrix.task == FACTORISE:
            self._factorise()
        else:
            self._solve()

    def _build_pattern(self) -> None:
        matrix = self.matrix
        nonzeros = pattern(self.grid, self.variable_count, self.couplings)
        matrix.colours = colours(self.grid, self.variable_count, self.couplings)
        matrix.column_starts = nonzeros.indptr.astype(np.int64)
        matrix.rows = nonzeros.indices.astype(np.int64)
        matrix.entries = np.zeros(nonzeros.nnz)
        matrix.vector = np.zeros(nonzeros.shape[0])

    def _factorise(self) -> None:
        """Compute the factors, or leave none if the matrix is singular or not finite."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        self.factors = None
        matrix = csc_array((self.matrix.entries, self.matrix.rows, self.matrix.column_starts), copy=True)
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            return
        # Rows are not exchanged. That keeps the factors sparse, and the rounding of large values out of tiny
        # ones. SuperLU raises RuntimeError if the matrix is singular.
        with contextlib.suppress(RuntimeError):
            self.factors = splu(
                matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )

    def _solve(self) -> None:
        vector = self.matrix.vector
        if self.factors is None:
            # This makes Newton's method fail, and the step is tried again.
            vector[:] = np.nan
        else:
            vector[:] = self.factors.solve(vector)
