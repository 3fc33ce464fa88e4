"""A few numbers per series by which two solutions of one problem are compared.

Load this module with `cache.compiled`.
"""

import numpy as np

from herbivory.arrays import Floats2, Ints2
from herbivory.compiling.jit import entry
from herbivory.landmarks.reading import extent, previous_rise, row_at
from herbivory.landmarks.table import INTEGRAL, TIME

LARGE_RISE = 0.3  # of the range


@entry
def outline(rows: Floats2, spans: Ints2, since: float, out: Floats2) -> None:
    """Fill out[series] with the lowest value, the highest and the mean from a checkpoint on.

    The other columns get the times of the last large rises, latest first.
    """
    for series in range(len(spans)):
        own, found = rows[spans[series, 0] : spans[series, 1]], out[series]
        for column in range(len(found)):
            found[column] = np.nan
        if len(own) < 2:
            continue
        first, last = own[row_at(own, since)[0]], own[-1]
        low, high = extent(own, since, np.inf)
        found[0], found[1], found[2] = (
            low,
            high,
            (last[INTEGRAL] - first[INTEGRAL]) / (last[TIME] - first[TIME]),
        )

        crossing = len(own)
        for column in range(3, len(found)):
            trough, crossing, _ = previous_rise(own, crossing, LARGE_RISE * (high - low))
            if crossing >= 0 and own[trough, TIME] >= since:
                found[column] = own[crossing, TIME]
