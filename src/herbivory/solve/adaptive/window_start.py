"""Prepare the totals of a run's averages for the first step. `windows.py` carries on from there."""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from herbivory.arrays import Array
from herbivory.model.formula import evaluate
from herbivory.problem.points import Points
from herbivory.solve.adaptive.state import DEGREE, History, Windows

# The integral of a piece has one power too many. This polynomial has that power with the coefficient 1, and
# is zero at Chebyshev's extreme points. So subtracting a multiple of it changes little, and neither end.
_NODES = (1 + chebyshev.chebpts2(DEGREE + 1)) / 2
_ZERO_AT_NODES = polynomial.polyfromroots(_NODES)


def create_windows(point: Points, history: History, state: Array) -> Windows:
    """Return the record of the averages, and make each total zero at t = 0.

    Args:
        point: The one point that is solved.
        history: The history before t = 0. Its pieces of each total's rate are integrated in place.
        state: The initial components, of which those of the totals are overwritten.
    """
    model, cells = point.problem.model, point.problem.cells
    values = point.values_at(0)
    first_components = [model.variables.index(name) * cells for name in model.totals]
    first_columns = np.searchsorted(history.stored_components, first_components)
    for component, column in zip(first_components, first_columns, strict=True):
        state[component : component + cells] = 0
        pieces = history.pieces[: history.piece_count, :, column : column + cells]
        pieces[:] = _integrate_backwards(pieces, history.widths[: history.piece_count])

    sum_components = [
        model.variables.index(name) * cells + cell for name in model.windows for cell in range(cells)
    ]
    sum_widths = [evaluate(window.width, values) for window in model.windows.values()]
    return Windows(
        any_window=bool(model.totals or model.windows),
        is_total=np.array([name in model.totals for name in model.variables], np.int64),
        first_components=np.array(first_components, np.int64),
        first_columns=first_columns.astype(np.int64),
        widths=np.array([evaluate(total.width, values) for total in model.totals.values()], float),
        origins=np.full(len(model.totals), -np.inf),
        sum_components=np.array(sum_components, np.int64),
        sum_widths=np.repeat(np.array(sum_widths, float), cells),
        sum_peaks=np.zeros(len(sum_components)),
    )


def _integrate_backwards(rates: Array, widths: Array) -> Array:
    """Return the integral of some pieces that is zero at their end. Both are indexed [piece, power, cell]."""
    integrals = polynomial.polyint(rates, axis=1) * widths[:, None, None]
    integrals = (integrals - integrals[:, -1:] * _ZERO_AT_NODES[:, None])[:, :-1]
    increments = integrals[:, 1:].sum(axis=1)
    integrals[:, 0] = -np.cumsum(increments[::-1], axis=0)[::-1]
    return np.asarray(integrals)
