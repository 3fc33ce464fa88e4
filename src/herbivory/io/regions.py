"""Cut a grid into parts that can be handled one at a time."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

Region: TypeAlias = dict[str, slice]

ROWS = 50_000  # points of a summary that are in memory at once


def regions(sizes: Mapping[str, int], most: int) -> Iterator[Region]:
    """Boxes of up to `most` points that follow one another in the grid's own order, last axis fastest."""
    cuts = []
    for size in list(sizes.values())[::-1]:
        pieces = math.ceil(size / max(most, 1))
        edges = [-(-size * n // pieces) for n in range(pieces + 1)]
        cuts.append([slice(*pair) for pair in itertools.pairwise(edges)])
        most //= size
    return (dict(zip(sizes, box, strict=True)) for box in itertools.product(*reversed(cuts)))
