"""Carry a field from one grid to another on the same domain, and conserve its total.

The field is taken to be constant within each of its cells. A new cell gets the mean over the parts of the old
cells that it covers, so the two numbers of cells need not divide each other.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid


def average_onto(fields: Array, old: Grid, new: Grid) -> Array:
    """Return fields on the new grid. The last index of `fields` runs over the cells of the old one."""
    values = old.unflattened(fields)
    for index, (old_cells, new_cells) in enumerate(zip(old.shape, new.shape, strict=True)):
        axis = index - len(old.shape)
        lines = _average_along_lines(values.swapaxes(axis, -1), old_cells, new_cells)
        values = lines.swapaxes(axis, -1)
    return values.reshape(*fields.shape[:-1], new.cells)


def _average_along_lines(lines: Array, old_cells: int, new_cells: int) -> Array:
    # In these units an old cell is `new_cells` wide and a new one `old_cells`, so all faces are whole numbers.
    old_faces = new_cells * np.arange(old_cells + 1)
    new_faces = old_cells * np.arange(new_cells + 1)
    cuts = np.union1d(old_faces, new_faces)
    pieces = lines[..., cuts[:-1] // new_cells] * np.diff(cuts)
    return np.asarray(np.add.reduceat(pieces, cuts.searchsorted(new_faces[:-1]), axis=-1) / old_cells)
