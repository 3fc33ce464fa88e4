"""The history before t = 0, as the nodes that fixed steps look back at."""

from collections.abc import Iterator

import numpy as np

from herbivory.arrays import Array
from herbivory.problem.points import Points

_SLIVER = 1e-6  # of a step
_VALUES_AT_ONCE = 500_000


def prehistory(
    points: Points, variable: str, nodes: Array, step: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Some of these nodes at a time, with their values and slopes, which are indexed [node, lane].

    The nodes are counted in steps, and the last may be 0.
    """
    if variable not in points.problem.history:
        held = points.history(variable, np.zeros(1))[None]
        yield nodes, held, np.zeros_like(held)
        return
    for some in np.array_split(nodes, len(nodes) * points.lanes // _VALUES_AT_ONCE + 1):
        yield some, *_fitted(points, variable, some[:, None], step)


def _fitted(points: Points, variable: str, nodes: Array, step: Array) -> tuple[Array, Array]:
    """From a cubic over the step after each node, or for the node at 0 over the step before it."""
    # A formula need only be defined as far back as the longest delay. So only that part of a step is fitted.
    starts = np.minimum(nodes, -1)
    oldest = -points.delays.max(axis=1) / step
    needed = starts + 1 > oldest + _SLIVER
    low = np.where(needed, np.maximum(starts, oldest), oldest)
    width = np.where(needed, starts + 1 - low, _SLIVER)
    a, b, c, d = (points.history(variable, (low + width * n / 3) * step) for n in range(4))

    # The cubic through these four values, in Newton's form, continued over the whole step.
    first = b - a
    second = (c - 2 * b + a) / 2
    third = (d - 3 * c + 3 * b - a) / 6
    u = np.where(needed, 3 * (nodes - low) / width, 0)
    value = a + u * (first + (u - 1) * (second + (u - 2) * third))
    return value, 3 / width * (first + (2 * u - 1) * second + (3 * u * (u - 2) + 2) * third)
