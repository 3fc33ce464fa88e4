"""The signals of a sampled field, as `landmarks.table` defines them."""

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import moment_weights, probe_cells


def signals_of(field: Array) -> Array:
    """From [sample, cell] to [signal, sample]."""
    cells = field.shape[1]
    if cells == 1:
        return field.T
    probes = field[:, probe_cells(cells)].T
    return np.array(
        [field.mean(axis=1), field @ moment_weights(cells), *probes, field.max(axis=1), field.min(axis=1)]
    )
