"""How the axes of a sweep are laid out in its figure.

The first two axes span a curve or a map. Each combination of values of the further axes gets a small panel
of its own, which is called a *facet*.
"""

import numpy as np

from herbivory.arrays import Array

MOST_FACETS = 12
# Values that span less than this factor look much the same on a linear scale, which is easier to read.
_LEAST_LOGARITHMIC_RATIO = 8


def is_logarithmic(values: Array) -> bool:
    """Tell whether the values are spaced more evenly in their logarithms than in themselves."""
    ordered = np.sort(values)
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < _LEAST_LOGARITHMIC_RATIO * ordered[0]:
        return False
    linear_gaps, logarithmic_gaps = np.diff(ordered), np.diff(np.log(ordered))
    return bool(logarithmic_gaps.max() / logarithmic_gaps.min() < linear_gaps.max() / linear_gaps.min())


def facet_indices(lengths: list[int]) -> list[list[int]]:
    """Choose the values of the third and later axes that a figure has room for.

    Args:
        lengths: The number of values on each of those axes.

    Returns:
        For each axis, evenly spread indices into its sorted values.
    """
    counts = [min(length, MOST_FACETS) for length in lengths]
    while np.prod(counts) > MOST_FACETS:
        counts[int(np.argmax(counts))] -= 1
    return [
        np.linspace(0, length - 1, count).round().astype(int).tolist()
        for length, count in zip(lengths, counts, strict=True)
    ]
