"""Interpolate between samples by local polynomials. The times need not be evenly spaced.

The polynomials are evaluated by Neville's algorithm (Stoer and Bulirsch, Introduction to Numerical Analysis).
If P[i..j] is the value at t of the polynomial through the samples i to j, then

    P[i..j] = P[i..j-1] + (t[i] - t) (P[i..j-1] - P[i+1..j]) / (t[j] - t[i]).

This serves wherever samples have to stand in for the solver's nodes, as in measuring an observed series.
"""

import numpy as np

from herbivory.arrays import Array


def interpolate(times: Array, values: Array, at: Array, neighbours: int) -> Array:
    """Return the value at each time in `at`, from the polynomial through the samples around it.

    Args:
        times: The times of the samples, in increasing order.
        values: The value of each sample.
        at: The times at which values are wanted.
        neighbours: How many samples each polynomial passes through, if there are so many. Half of them lie
            on each side, except near the ends.
    """
    neighbours = min(neighbours, len(times))
    following = np.searchsorted(times, at, "right")
    first = np.clip(following - neighbours // 2, 0, len(times) - neighbours)
    return interpolate_through(times, values, first[:, None] + np.arange(neighbours), at)


def interpolate_through(times: Array, values: Array, chosen: Array, at: Array) -> Array:
    """Return the value at each time in `at`, from the polynomial through the samples chosen for it.

    `chosen` holds the indices of those samples [wanted time, neighbour].
    """
    offsets = times[chosen.T] - at
    table = values[chosen.T]
    for degree in range(1, len(table)):
        first, last = offsets[:-degree], offsets[degree:]
        table = table[:-1] + first * (table[:-1] - table[1:]) / (last - first)
    return np.asarray(table[0])
