"""The linear systems of BDF in the plane, by scipy's sparse LU (SuperLU). There a band would be a side wide.

The compiled Newton iteration fills in the matrix, and calls back for the rest.
"""

import contextlib
import weakref
from typing import Any

import numpy as np

from herbivory.compiling.machine import PythonFunction
from herbivory.domain.grid import Grid
from herbivory.domain.jacobian import Couplings, colours, pattern
from herbivory.solve.adaptive.state import FACTORISE, LAY_OUT, Sparse


def new_sparse(grid: Grid, variables: int, couplings: Couplings) -> Sparse:
    """Its arrays are made when they are first needed, which in most runs is never."""
    none = np.zeros(0, np.int64)
    sparse = Sparse(address=0, colours=none, starts=none, rows=none, values=np.zeros(0), vector=np.zeros(0))
    if grid.is_plane:
        function = PythonFunction(_Tasks(sparse, grid, variables, couplings))
        sparse.address = function.address
        sparse.keep_alive(function)
    return sparse


class _Tasks:
    def __init__(self, sparse: Sparse, grid: Grid, variables: int, couplings: Couplings) -> None:
        self.sparse = weakref.proxy(sparse)  # so that the factors are freed with the solver
        self.structure = grid, variables, couplings
        self.factors: Any = None

    def __call__(self) -> None:
        sparse = self.sparse
        if sparse.task == LAY_OUT:
            self._lay_out()
        elif sparse.task == FACTORISE:
            self._factorise()
        else:
            sparse.vector[:] = self.factors.solve(sparse.vector) if self.factors else np.nan

    def _lay_out(self) -> None:
        sparse, entries = self.sparse, pattern(*self.structure)
        sparse.colours = colours(*self.structure)
        sparse.starts = entries.indptr.astype(np.int64)
        sparse.rows = entries.indices.astype(np.int64)
        sparse.values = np.zeros(entries.nnz)
        sparse.vector = np.zeros(entries.shape[0])

    def _factorise(self) -> None:
        """Rows are not exchanged. That keeps the factors sparse, and the rounding of large values out of tiny ones."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        sparse, self.factors = self.sparse, None
        matrix = csc_array((sparse.values, sparse.rows, sparse.starts), copy=True)
        matrix.eliminate_zeros()
        if np.isfinite(matrix.data).all():
            with contextlib.suppress(RuntimeError):  # it is singular, and the step is tried again
                self.factors = splu(
                    matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
                )
