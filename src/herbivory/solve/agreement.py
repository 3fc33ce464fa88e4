"""Measure how far two solutions of one problem differ, in the last quarter of their output.

The errors of single steps say little where a model magnifies them, as near a saddle or over many neutral
cycles. A second run with coarser steps shows what they add up to. Both the fixed-step and the adaptive solver
refine a well-mixed run until two runs agree.

The runs are compared by their outlines. The outline of a variable holds its lowest value, its highest value
and its mean in the last quarter, and the times of its last two large rises (see `landmarks/comparison.py`).
"""

from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.table import UNDERFLOW, Landmarks
from herbivory.problem.problem import OutputTimes

# A run is accepted if its estimated error is at most this many times the tolerance.
ALLOWED = 10

# These are the columns of an outline. The times of the two rises fill those from _LAST_RISE on.
_LOW, _HIGH, _MEAN, _LAST_RISE = range(4)
# The number of columns.
OUTLINE = _LAST_RISE + 2

# Differences are relative to the range of a variable. Since that may vanish, this fraction of the variable's
# magnitude in the last quarter is added to it.
_SMALL_RANGE = 1e-2
# So is this fraction of its largest size in the whole run, in case little is left of it by the end.
_REMNANT = 1e-4
# If the logarithms of two troughs differ by more than this, their depths are put down to rounding and are not
# compared. If they do matter, the times of the rises show it.
_SAME_ORDER = 0.5
# A difference above this, which finer steps fail to halve, is put down to chaos.
_DIVERGED = 1e-3


def compared_from(time: OutputTimes) -> float:
    """Return the time at which the last quarter of the output begins."""
    return time.end - time.span / 4


def outline(landmarks: Landmarks, time: OutputTimes) -> Array:
    """Return the outline of each variable of some well-mixed points [point, variable, column]."""
    points, variables = landmarks.spans.shape[:2]
    outlines = np.empty((points, variables, OUTLINE))
    spans = landmarks.spans.reshape(-1, 2)
    compiled("herbivory.landmarks.comparison").fill_outlines(
        landmarks.rows, spans, compared_from(time), outlines.reshape(len(spans), OUTLINE)
    )
    return outlines


def extremes(landmarks: Landmarks, time: OutputTimes) -> Array:
    """Return the lowest and the highest value in the last quarter, indexed [point, variable, which]."""
    return outline(landmarks, time)[..., [_LOW, _HIGH]]


def disagreement(fine: Array, coarse: Array, size: Array, time: OutputTimes) -> Array:
    """Return the largest relative difference between two runs of each point.

    Three things are compared: the extremes and the mean, relative to the range; the times of the last rises,
    relative to the length of the run; and the depth of the trough, relative to itself.

    Args:
        fine: The outlines of the runs with the finer steps [point, variable, column].
        coarse: Those of the runs with the coarser steps. NaN stands for a missing run, and makes the
            difference infinite.
        size: The largest magnitude during the finer run [point, variable].
        time: The end and the output of the runs.
    """
    low, high = fine[..., _LOW], fine[..., _HIGH]
    scale = high - low + _SMALL_RANGE * np.maximum(-low, high) + _REMNANT * size + UNDERFLOW
    with np.errstate(all="ignore"):
        in_values = np.abs(fine - coarse)[..., :_LAST_RISE].max(axis=-1) / scale

        # The last rise of one run may have slipped past the end in the other, so the closest pair counts.
        shifts = np.abs(fine[..., _LAST_RISE:, None] - coarse[..., None, _LAST_RISE:])
        least_shift = np.fmin.reduce(shifts, axis=(-2, -1))
        oscillates = high - low > _SMALL_RANGE * scale
        in_timing = np.where(oscillates, least_shift / time.end, 0)

        log_ratio = np.abs(np.log(low / coarse[..., _LOW]))
        in_depth = np.where((low > UNDERFLOW) & (log_ratio < _SAME_ORDER), log_ratio, 0)
    in_values = np.where(np.isnan(in_values), np.inf, in_values)
    worst = np.fmax(in_values, np.fmax(in_timing, in_depth))
    return np.asarray(worst.max(axis=1))


def diverges(difference: Any, last_difference: Any) -> Any:
    """Return whether finer steps have failed to halve a large disagreement. That is chaos, or as good as.

    The arguments are results of `disagreement`, either numbers or arrays over the points.
    """
    return np.isfinite(difference) & (difference > np.maximum(last_difference / 2, _DIVERGED))
