"""Cut a grid of parameter values into regions that can be handled one at a time.

A sweep is computed in such regions, and `netcdf.py` writes and reads a large summary in them.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

# A box in a grid: for each axis, a range of its indexes. It can be given to xarray's `isel`.
Region: TypeAlias = dict[str, slice]

# This many points of a summary, which are the rows of its table, are in memory at once.
ROWS = 50_000


def regions(sizes: Mapping[str, int], most: int) -> Iterator[Region]:
    """Cut a grid into boxes that follow one another in its own order, in which the last axis runs fastest.

    The last axes stay whole as long as they fit into a box. The axis before them is cut into pieces of nearly
    equal length, and all earlier axes into single values. So the rows of the boxes, written one below the
    other, are the rows of the whole grid.

    Args:
        sizes: The length of each axis.
        most: The largest number of points in a box.
    """
    slices_by_axis = []
    room = most  # This many values of the present axis fit into a box, beside the whole later axes.
    for size in reversed(list(sizes.values())):
        pieces = math.ceil(size / max(room, 1))
        # Each edge is size * piece / pieces, rounded up.
        edges = [(size * piece + pieces - 1) // pieces for piece in range(pieces + 1)]
        slices_by_axis.append([slice(start, stop) for start, stop in itertools.pairwise(edges)])
        room //= size  # It is zero once an axis has been cut, so each earlier axis gives single values.
    slices_by_axis.reverse()
    return (dict(zip(sizes, box, strict=True)) for box in itertools.product(*slices_by_axis))
