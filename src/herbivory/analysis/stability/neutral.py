"""Count the roots that a conserved total leaves at zero in every wave, whatever the parameters are.

Movement carries a total from place to place, so most waves have no root at zero. There are two exceptions:

- None of the total's variables moves. Its amount then stays as it is at each place.
- The equilibrium can be shifted by changing only variables that do not move, such as the sessile hosts of an
  absent disease. Each place may then be shifted on its own, and stays so.

These neutral roots never cross the imaginary axis, so they decide neither an onset nor a growth rate. With
the gradients W of the first kind of totals, and the shifts V as columns, there are rows(W) + columns(V) -
rank(W V) of them: a shift that changes such a total has the same root as that total.
"""

import numpy as np

from herbivory.arrays import Array

# In a matrix whose terms have been scaled to the size 1, a singular value below this is a rounding error.
_SINGULAR = 1e-12


def count_neutral_roots(terms: Array, local_totals: Array) -> int:
    """Return the number of roots that are zero at every wavenumber.

    Args:
        terms: The linearised terms, indexed [source, delay, order of the space derivative, equation,
            variable]. Source 0 is the perturbation itself, and the others are its convolutions.
        local_totals: The gradients of the totals whose variables do not move, indexed [total, variable].
    """
    is_moving = terms[0, :, 1:].any(axis=(0, 1, 2)) | terms[1:].any(axis=(0, 1, 2, 3))
    if is_moving.all():
        return len(local_totals)

    # The shifts that change none of those totals are the null vectors of the reactions and W together.
    reactions = terms[0, :, 0]
    matrix = np.vstack([reactions.sum(axis=0), local_totals])[:, ~is_moving]
    sizes = np.vstack([np.abs(reactions).sum(axis=0), np.abs(local_totals)])[:, ~is_moving]
    for axis in (1, 0):  # Scaling the rows and the columns takes out the units of the variables.
        largest = sizes.max(axis=axis, keepdims=True)
        largest[largest == 0] = 1
        matrix, sizes = matrix / largest, sizes / largest
    shifts = matrix.shape[1] - int(np.linalg.matrix_rank(matrix, tol=_SINGULAR))
    return len(local_totals) + shifts
