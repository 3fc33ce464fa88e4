"""Local polynomials through samples, whose times need not be evenly spaced."""

import numpy as np

from herbivory.arrays import Array


def interpolate(times: Array, values: Array, at: Array, points: int) -> Array:
    """By the polynomial through the nearest `points` samples."""
    points = min(points, len(times))
    first = np.clip(np.searchsorted(times, at, "right") - points // 2, 0, len(times) - points)
    return through(times, values, first[:, None] + np.arange(points), at)


def through(times: Array, values: Array, chosen: Array, at: Array) -> Array:
    """By Neville's scheme, on the samples whose indices are in each row of `chosen`."""
    offsets, table = times[chosen.T] - at, values[chosen.T]
    for level in range(1, len(table)):
        near, far = offsets[:-level], offsets[level:]
        table = table[:-1] + near * (table[:-1] - table[1:]) / (far - near)
    return np.asarray(table[0])
