"""Where the Jacobian of a flat state has entries.

A coupling says how far an equation reaches: in cells along each axis, and then in variables.
"""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid

Couplings: TypeAlias = Sequence[tuple[int, ...]]


def band(axis: Axis, variables: int, couplings: Couplings) -> tuple[Array, int]:
    """On a line: an order that interleaves the variables, and the half-width of the band that it gives."""
    order = (axis.folded[:, None] + axis.cells * np.arange(variables)).ravel()
    reaches = [
        2 * abs(variables * cells) + abs(rows) if axis.is_ring else abs(variables * cells + rows)
        for cells, rows in couplings
    ]
    return order, min(max(reaches, default=0), len(order) - 1)


def pattern(grid: Grid, variables: int, couplings: Couplings) -> Any:
    """As a sparse matrix by columns. All variables of one cell count as coupled."""
    from scipy import sparse

    def shift(axis: Axis, cells: int) -> Any:
        offsets = {cells, cells - axis.cells, cells + axis.cells} if axis.is_ring else {cells}
        return sum(sparse.eye_array(axis.cells, k=k) for k in offsets if abs(k) < axis.cells)

    entries = sparse.kron(np.ones((variables, variables)), sparse.eye_array(grid.cells), "csc")
    for *far, rows in couplings:
        factors = [sparse.eye_array(variables, k=rows), *map(shift, grid.axes, far)]
        entries = entries + functools.reduce(functools.partial(sparse.kron, format="csc"), factors)
    return entries


def colours(grid: Grid, variables: int, couplings: Couplings) -> Array:
    """A number for each element. No equation uses two that have the same, so they can be nudged together."""
    found = np.arange(variables)
    for n, axis in enumerate(grid.axes):
        period = 2 * max((abs(coupling[n]) for coupling in couplings), default=0) + 1
        along = np.arange(axis.cells) % period
        if axis.is_ring:  # the cells that are left over meet the first
            along[axis.cells // period * period :] += period
        found = np.add.outer(found * (along.max() + 1), along)
    return found.ravel().astype(np.int64)
