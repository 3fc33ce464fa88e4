"""How far two solutions of one problem differ in what will be measured.

The errors of single steps say little where a model magnifies them, as near a saddle or over many neutral cycles.
A second run with coarser steps shows what they add up to.
"""

from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.files.codecache import compiled
from herbivory.landmarks.table import UNDERFLOW, Landmarks

ALLOWED = 10  # times the tolerance: the estimated error of a whole run that is accepted

_LOW, _HIGH, _LATE_LOW, _LATE_HIGH, _MEAN, _LAST_RISE = range(6)
OUTLINE = _LAST_RISE + 2  # numbers per series
_SMALL_RANGE = 1e-2  # of a series' magnitude: errors in a smaller range count against this
_REMNANT = 1e-4  # of a variable's largest size: errors in what is left of it count against this
_DIVERGED = 1e-3
_SAME_ORDER = 0.5  # troughs whose logarithms differ by more are rounding; if they matter, the timing shows it


def outline(landmarks: Landmarks) -> Array:
    """Indexed [point, variable, signal, number]."""
    found = np.empty((*landmarks.spans.shape[:3], OUTLINE))
    spans = landmarks.spans.reshape(-1, 2)
    compiled("herbivory.landmarks.outlining").outline(
        landmarks.rows, spans, found.reshape(len(spans), OUTLINE)
    )
    return found


def disagreement(fine: Array, coarse: Array, size: Array, end: float) -> Array:
    """Per point, the largest relative difference of two outlines. `size` is indexed [point, variable]."""
    remnant = _REMNANT * size[:, :, None] + UNDERFLOW
    with np.errstate(all="ignore"):
        difference = np.abs(fine - coarse)
        whole = _scale(fine[..., _LOW], fine[..., _HIGH]) + remnant
        late = _scale(fine[..., _LATE_LOW], fine[..., _LATE_HIGH]) + remnant
        extremes = np.maximum(
            difference[..., [_LOW, _HIGH, _MEAN]].max(axis=-1) / whole,
            difference[..., [_LATE_LOW, _LATE_HIGH]].max(axis=-1) / late,
        )

        # The last rise of one run may have slipped past the end in the other.
        shifts = np.abs(fine[..., _LAST_RISE:, None] - coarse[..., None, _LAST_RISE:])
        swings = fine[..., _LATE_HIGH] - fine[..., _LATE_LOW] > _SMALL_RANGE * late
        timing = np.where(swings, np.fmin.reduce(shifts, axis=(-2, -1)) / end, 0)

        positive = np.minimum(fine[..., _LOW], coarse[..., _LOW]) > UNDERFLOW
        depth = np.abs(np.log(fine[..., _LOW] / coarse[..., _LOW]))
        depth = np.where(positive & (depth < _SAME_ORDER), depth, 0)
    worst = np.fmax(np.fmax(np.nan_to_num(extremes, nan=np.inf), timing), depth)
    return np.asarray(worst.max(axis=(1, 2)))


def diverges(difference: Any, last_difference: Any) -> Any:
    """Whether finer steps have failed to reduce a large disagreement. That is chaos, or as good as."""
    return np.isfinite(difference) & (difference > np.maximum(last_difference / 2, _DIVERGED))


def _scale(low: Array, high: Array) -> Array:
    return high - low + _SMALL_RANGE * np.maximum(np.abs(low), np.abs(high))
