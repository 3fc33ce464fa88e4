"""Reduce each series to its outline: the few numbers by which two solutions of one problem are compared.

An outline holds the lowest value, the highest value and the mean of the late part of a series, and then the
times of its last large rises, latest first. `solve/agreement.py` compares outlines to estimate the error of
a whole run. Load this module with `cache.compiled`.
"""

import numpy as np

from herbivory.arrays import Floats2, Ints2
from herbivory.compiling.jit import entry
from herbivory.landmarks.queries import extremes_between, locate_time, previous_rise
from herbivory.landmarks.table import INTEGRAL, TIME

# The columns of an outline. `solve/agreement.py` repeats them, since importing this module loads numba.
LOW, HIGH, MEAN, LAST_RISE = range(4)

LARGE_RISE = 0.3  # A rise is large if it spans this fraction of the range.


@entry
def fill_outlines(rows: Floats2, spans: Ints2, since: float, out: Floats2) -> None:
    """Write the outline of each series into `out`. A number that does not exist is NaN.

    Args:
        rows: The landmarks of all series [landmark, column].
        spans: The first row of each series, and the one after its last [series, 2].
        since: The time at which the late part begins. It must be that of a checkpoint.
        out: The outlines [series, column]. Its width decides how many rises are wanted.
    """
    for series in range(len(spans)):
        landmarks = rows[spans[series, 0] : spans[series, 1]]
        outline = out[series]
        for column in range(len(outline)):
            outline[column] = np.nan
        if len(landmarks) < 2:
            continue

        first_row, _value = locate_time(landmarks, since)
        first, last = landmarks[first_row], landmarks[-1]
        low, high = extremes_between(landmarks, since, np.inf)
        outline[LOW] = low
        outline[HIGH] = high
        outline[MEAN] = (last[INTEGRAL] - first[INTEGRAL]) / (last[TIME] - first[TIME])

        crossing = len(landmarks)
        for column in range(LAST_RISE, len(outline)):
            trough, crossing, _peak = previous_rise(landmarks, crossing, LARGE_RISE * (high - low))
            if crossing >= 0 and landmarks[trough, TIME] >= since:
                outline[column] = landmarks[crossing, TIME]
