"""Where the Jacobian of the equations in space can differ from zero. The stiff method needs this.

The state is flat: all cells of the first variable, then all cells of the next. An equation reads only a few
cells around its own, so the Jacobian is sparse. On a line, a suitable order of the state makes it a band
matrix. In the plane it is a general sparse matrix, whose columns are estimated by finite differences, many of
them at once.

A *coupling* is a tuple of offsets from an equation to a value that it reads: the offset in cells along each
axis, and last the offset in variables. In all functions here, `variables` is the number of variables.

Source: Curtis, Powell and Reid (1974), On the estimation of sparse Jacobian matrices.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid

Couplings: TypeAlias = Sequence[tuple[int, ...]]


def band(axis: Axis, variables: int, couplings: Couplings) -> tuple[Array, int]:
    """Find an order of the state on a line in which the Jacobian is a narrow band.

    The order goes from cell to cell, with the variables of each cell side by side.

    Returns:
        The indices of the flat state in that order, and the number of diagonals on each side of the main one.
    """
    order = (_order_cells(axis)[:, None] + axis.cells * np.arange(variables)).ravel()
    half_width = 0
    for cell_offset, variable_offset in couplings:
        if axis.is_ring:
            # On the folded ring, neighbours are two places apart, in either direction.
            distance = 2 * abs(variables * cell_offset) + abs(variable_offset)
        else:
            distance = abs(variables * cell_offset + variable_offset)
        half_width = max(half_width, distance)
    return order, min(half_width, len(order) - 1)


def _order_cells(axis: Axis) -> Array:
    """Return an order that keeps neighbouring cells close. A ring is folded flat: 0, n - 1, 1, n - 2, ..."""
    cells = np.arange(axis.cells)
    if not axis.is_ring:
        return cells
    places = np.minimum(2 * cells, 2 * (axis.cells - cells) - 1)
    return np.argsort(places)


def pattern(grid: Grid, variables: int, couplings: Couplings) -> Any:
    """Return a sparse matrix, stored by columns, that has an entry wherever the Jacobian may have one.

    All variables of one cell count as coupled.
    """
    from scipy import sparse

    entries = sparse.kron(np.ones((variables, variables)), sparse.eye_array(grid.cells), "csc")
    for *cell_offsets, variable_offset in couplings:
        coupled = sparse.eye_array(variables, k=variable_offset)
        for axis, offset in zip(grid.axes, cell_offsets, strict=False):
            coupled = sparse.kron(coupled, _shift_matrix(axis, offset), format="csc")
        entries = entries + coupled
    return entries


def _shift_matrix(axis: Axis, offset: int) -> Any:
    """Return the sparse matrix that links each cell of an axis to the cell at this offset."""
    from scipy import sparse

    diagonals = {offset}
    if axis.is_ring:
        diagonals |= {offset - axis.cells, offset + axis.cells}
    return sum(sparse.eye_array(axis.cells, k=each) for each in diagonals if abs(each) < axis.cells)


def colours(grid: Grid, variables: int, couplings: Couplings) -> Array:
    """Give each element of the flat state a number, so that no equation reads two with the same number.

    All elements of one such colour can be perturbed together, so one evaluation of the equations gives all
    their columns of the Jacobian.
    """
    combined = np.arange(variables)
    for index, axis in enumerate(grid.axes):
        reach = max((abs(coupling[index]) for coupling in couplings), default=0)
        period = 2 * reach + 1
        along_axis = np.arange(axis.cells) % period
        if axis.is_ring:
            # The cells after the last whole period border on the first, and need colours of their own.
            along_axis[axis.cells // period * period :] += period
        combined = np.add.outer(combined * (along_axis.max() + 1), along_axis)
    return combined.ravel().astype(np.int64)
