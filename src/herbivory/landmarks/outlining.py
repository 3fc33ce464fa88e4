"""A few numbers per series by which two solutions of one problem are compared.

Load this module with `codecache.compiled`.
"""

import numpy as np

from herbivory.arrays import Floats2, Ints2
from herbivory.compiling.jit import entry
from herbivory.landmarks.reading import part_extent, previous_rise
from herbivory.landmarks.table import INTEGRAL, TIME

LARGE_RISE = 0.3  # of the range in the second half


@entry
def outline(rows: Floats2, spans: Ints2, out: Floats2) -> None:
    """Fill out[series] with the lowest and highest value, both again for the second half, and the mean.

    The other columns get the times of the last large rises, latest first.
    """
    for series in range(len(spans)):
        own, found = rows[spans[series, 0] : spans[series, 1]], out[series]
        for column in range(len(found)):
            found[column] = np.nan
        if len(own) < 2:
            continue
        found[0], found[1] = part_extent(own, 0.0, 1.0)
        found[2], found[3] = part_extent(own, 0.5, 1.0)
        found[4] = own[-1, INTEGRAL] / (own[-1, TIME] - own[0, TIME])

        crossing = len(own)
        for column in range(5, len(found)):
            crossing = previous_rise(own, crossing, LARGE_RISE * (found[3] - found[2]))[1]
            if crossing >= 0:
                found[column] = own[crossing, TIME]
