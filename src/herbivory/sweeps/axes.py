"""How a sweep's axes are laid out in its figure."""

import numpy as np

from herbivory.arrays import Array

MOST_FACETS = 12


def is_logarithmic(values: Array) -> bool:
    """Whether the values are spaced more evenly in their logarithm."""
    ordered = np.sort(values)
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < 8 * ordered[0]:
        return False
    linear, logarithmic = np.diff(ordered), np.diff(np.log(ordered))
    return bool(logarithmic.max() / logarithmic.min() < linear.max() / linear.min())


def facet_indices(lengths: list[int]) -> list[list[int]]:
    """Which of the sorted values of the third and later axes a figure has room for."""
    counts = [min(length, MOST_FACETS) for length in lengths]
    while np.prod(counts) > MOST_FACETS:
        counts[int(np.argmax(counts))] -= 1
    return [
        np.linspace(0, n - 1, count).round().astype(int).tolist()
        for n, count in zip(lengths, counts, strict=True)
    ]
