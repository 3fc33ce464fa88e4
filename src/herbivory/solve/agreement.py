"""How far two solutions of one problem differ, in the last quarter of their output.

The errors of single steps say little where a model magnifies them, as near a saddle or over many neutral cycles.
A second run with coarser steps shows what they add up to.
"""

from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.table import UNDERFLOW, Landmarks
from herbivory.problem.problem import OutputTimes

ALLOWED = 10  # times the tolerance: the estimated error of a whole run that is accepted

_LOW, _HIGH, _MEAN, _LAST_RISE = range(4)
OUTLINE = _LAST_RISE + 2  # numbers per variable
_SMALL_RANGE = 1e-2  # of a series' magnitude: errors in a smaller range count against this
_REMNANT = 1e-4  # of a variable's largest size: errors in what is left of it count against this
_SAME_ORDER = 0.5  # troughs whose logarithms differ by more are rounding; if they matter, the timing shows it
_DIVERGED = 1e-3


def compared_from(time: OutputTimes) -> float:
    return time.end - time.span / 4


def outline(landmarks: Landmarks, time: OutputTimes) -> Array:
    """A few numbers for each well-mixed variable, indexed [point, variable, number]."""
    found, spans = np.empty((*landmarks.spans.shape[:2], OUTLINE)), landmarks.spans.reshape(-1, 2)
    outlining = compiled("herbivory.landmarks.outlining")
    outlining.outline(landmarks.rows, spans, compared_from(time), found.reshape(len(spans), OUTLINE))
    return found


def disagreement(fine: Array, coarse: Array, size: Array, time: OutputTimes) -> Array:
    """Per point, the largest relative difference of two outlines. `size` is indexed [point, variable]."""
    low, high = fine[..., _LOW], fine[..., _HIGH]
    scale = high - low + _SMALL_RANGE * np.maximum(-low, high) + _REMNANT * size + UNDERFLOW
    with np.errstate(all="ignore"):
        values = np.abs(fine - coarse)[..., :_LAST_RISE].max(axis=-1) / scale

        # The last rise of one run may have slipped past the end in the other.
        shifts = np.abs(fine[..., _LAST_RISE:, None] - coarse[..., None, _LAST_RISE:])
        timing = np.where(
            high - low > _SMALL_RANGE * scale, np.fmin.reduce(shifts, axis=(-2, -1)) / time.end, 0
        )

        depth = np.abs(np.log(low / coarse[..., _LOW]))
        depth = np.where((low > UNDERFLOW) & (depth < _SAME_ORDER), depth, 0)
    worst = np.fmax(np.where(np.isnan(values), np.inf, values), np.fmax(timing, depth))
    return np.asarray(worst.max(axis=1))


def diverges(difference: Any, last_difference: Any) -> Any:
    """Whether finer steps have failed to reduce a large disagreement. That is chaos, or as good as."""
    return np.isfinite(difference) & (difference > np.maximum(last_difference / 2, _DIVERGED))
