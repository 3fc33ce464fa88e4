"""The history before t = 0, as the cubics that fixed steps look back at."""

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points

_SLIVER = 1e-6  # of a step


def prehistory(points: Points, variable: str, slots: int, step: Array) -> list[Array]:
    """The values at the start and the end of each step before t = 0, and the slopes at both.

    Each is indexed [slot, lane], and slot -n holds the nth step back.
    """
    if variable not in points.setup.file.history:
        held = points.history(variable, np.zeros(1))[None]
        return [held, held, np.zeros_like(held), np.zeros_like(held)]

    # A formula need only be defined as far back as the longest delay. So only that part of a step is fitted.
    starts = np.arange(-slots, 0.0)[:, None]
    oldest = -points.delays.max(axis=1) / step
    needed = starts + 1 > oldest + _SLIVER
    low = np.where(needed, np.maximum(starts, oldest), oldest)
    width = np.where(needed, starts + 1 - low, _SLIVER)
    a, b, c, d = (points.history(variable, (low + width * n / 3) * step) for n in range(4))

    # The cubic through these four values, in Newton's form, continued over the whole step.
    first = b - a
    second = (c - 2 * b + a) / 2
    third = (d - 3 * c + 3 * b - a) / 6
    ends = [np.where(needed, 3 * (starts + end - low) / width, 0) for end in (0, 1)]
    values = [a + u * (first + (u - 1) * (second + (u - 2) * third)) for u in ends]
    slopes = [3 / width * (first + (2 * u - 1) * second + (3 * u * (u - 2) + 2) * third) for u in ends]
    return values + slopes
