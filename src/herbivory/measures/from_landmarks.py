"""Find how each variable behaves from its landmarks: its regime, period, range and mean.

A well-mixed variable is one series, which the compiled `classify.py` judges. A variable in space is followed
by seven series, its signals (see `landmarks/table.py`). The first five are its mean, a weighted mean, and its
values in three fixed cells, the probes. They are judged one by one, and `_classify_fields` joins the
verdicts. The last two, the highest and the lowest value anywhere, give the range.
"""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.table import (
    CHECKPOINT,
    FIRST_PROBE,
    HIGHEST,
    INTEGRAL,
    KIND,
    LOWEST,
    MEAN,
    TIME,
    UNDERFLOW,
    VALUE,
    Landmarks,
    TrackedRuns,
)
from herbivory.measures.regimes import IRREGULAR, PERIODIC, TRANSIENT, Behaviour, LateRange, TimeScales

_RISE_COLUMNS = 4  # A rise has this many columns in `cycles.py`, which is not imported as it loads numba.

# A signal's period counts if its range is at least this fraction of the largest range among the signals.
_STRONG_SIGNAL = 0.01
# In a periodic field, the longest of those periods is a whole multiple of each other one. The ratio may be
# off by this fraction, for the signals with the largest range.
_SYNCHRONISED = 1e-4
# Up to this fraction, the parts of the field are still falling into step. Beyond it they are irregular.
_SYNCHRONISING = 1e-2

# A pattern between these fractions of the field's size may be growing without the signals showing it.
_FAINTEST, _FAINT = 1e-9, 1e-3
# The errors of the steps can make a pattern of this fraction of the accuracy.
_FIELD_NOISE = 0.02
# A pattern grows if it widens by this factor from one quarter of the output to the next.
_GROWTH = 1.5


class _Verdicts(NamedTuple):
    """The results of `classify.classify_series`, as arrays of one shape."""

    regime: Array
    mean: Array  # It is over the last cycle, or without a cycle the last value.
    period: Array
    peak_time: Array


def classify_landmarks(runs: TrackedRuns, scales: TimeScales) -> Behaviour:
    """Return how each variable of some points behaves, given the time scales of their set-up."""
    landmarks = runs.landmarks
    first = landmarks.rows[landmarks.spans[:, :, MEAN, 0]]
    last = landmarks.rows[landmarks.spans[:, :, MEAN, 1] - 1]
    duration = last[..., TIME] - first[..., TIME]
    overall_mean = (last[..., INTEGRAL] - first[..., INTEGRAL]) / duration

    if _is_in_space(landmarks):
        verdicts = _classify_fields(runs, scales, duration)
    else:
        of_signals = _classify_signals(runs, scales, landmarks.spans, scale=0.0)
        verdicts = _Verdicts(*(values[..., 0] for values in of_signals))

    # Without a period, a duration of zero gives the values at the end.
    last_cycle = np.nan_to_num(verdicts.period)
    return Behaviour(
        regime=verdicts.regime.astype(int),
        period=verdicts.period,
        peak_time=verdicts.peak_time,
        settled=_range_and_mean(landmarks, last_cycle, verdicts.mean),
        whole=_range_and_mean(landmarks, np.full(duration.shape, np.inf), overall_mean),
        wavelength=runs.wavelength,
    )


def late_range(runs: TrackedRuns) -> LateRange:
    """Return the range of each variable in the last quarter of the output."""
    landmarks = runs.landmarks
    first, after = np.moveaxis(landmarks.spans[:, :, MEAN], -1, 0)
    duration = landmarks.rows[after - 1, TIME] - landmarks.rows[first, TIME]
    low, high = _late_extremes(landmarks, duration / 4)
    if _is_in_space(landmarks):
        return LateRange(low[..., LOWEST], high[..., HIGHEST], runs.size)
    return LateRange(low[..., 0], high[..., 0], runs.size)


def _is_in_space(landmarks: Landmarks) -> bool:
    return bool(landmarks.spans.shape[2] > 1)


def _range_and_mean(landmarks: Landmarks, duration: Array, mean: Array) -> Array:
    """Return the minimum and the maximum in the last `duration`, and the given mean [point, variable, 3]."""
    low, high = _late_extremes(landmarks, duration)
    if _is_in_space(landmarks):
        found = np.stack([low[..., LOWEST], high[..., HIGHEST], mean], axis=-1)
    else:
        found = np.stack([low[..., 0], high[..., 0], mean], axis=-1)
    return np.where(np.abs(found) <= UNDERFLOW, 0.0, found)


def _late_extremes(landmarks: Landmarks, duration: Array) -> tuple[Array, Array]:
    """Return the lowest and the highest value [point, variable, signal] in the last `duration` of the output.

    `duration` is indexed [point, variable].
    """
    shape = landmarks.spans.shape[:3]
    out = np.empty((*shape, 2))
    durations = np.full(shape, duration[..., None])
    compiled("herbivory.measures.classify").find_late_extremes(
        landmarks.rows, landmarks.spans.reshape(-1, 2), durations.ravel(), out.reshape(-1, 2)
    )
    return out[..., 0], out[..., 1]


def _classify_signals(runs: TrackedRuns, scales: TimeScales, spans: Array, scale: Array | float) -> _Verdicts:
    """Judge the signals that `spans` selects, each on its own. The results are [point, variable, signal]."""
    shape = spans.shape[:3]

    def per_signal(values: Array | float) -> Array:
        return np.full(shape, values, float).ravel()

    buffer = np.empty((np.diff(spans).max(), _RISE_COLUMNS))
    out = np.empty((*shape, len(_Verdicts._fields)))
    compiled("herbivory.measures.classify").classify_all(
        runs.landmarks.rows,
        np.ascontiguousarray(spans).reshape(-1, 2),
        per_signal(scale),
        per_signal(runs.size[:, :, None]),
        per_signal(runs.accuracy[:, None, None]),
        per_signal(scales.period[:, :, None]),
        per_signal(scales.least_rest[:, :, None]),
        buffer,
        out.reshape(-1, out.shape[-1]),
    )
    return _Verdicts(*np.moveaxis(out, -1, 0))


def _classify_fields(runs: TrackedRuns, scales: TimeScales, duration: Array) -> _Verdicts:
    """Judge variables in space. A field is as unsettled as the least settled of its signals.

    Its highest and its lowest value are not judged. The results are indexed [point, variable].
    """
    landmarks = runs.landmarks
    low, high = _late_extremes(landmarks, np.maximum(duration / 2, scales.least_rest))
    # The signals before HIGHEST are the five that are judged.
    ranges = (high - low)[..., :HIGHEST]
    scale = ranges.max(axis=-1, keepdims=True)
    signals = _classify_signals(runs, scales, landmarks.spans[:, :, :HIGHEST], scale)
    regime = signals.regime.max(axis=-1)

    # All places must share one period, although a signal such as the mean may repeat several times in it.
    periods = np.where(ranges >= _STRONG_SIGNAL * scale, signals.period, np.nan)
    period = np.fmax.reduce(periods, axis=-1)
    multiples = period[..., None] / periods
    misfit = np.abs(multiples - np.round(multiples)) / multiples
    regime[(regime == PERIODIC) & (misfit > _SYNCHRONISING).any(axis=-1)] = IRREGULAR
    regime[(regime == PERIODIC) & (misfit * ranges > _SYNCHRONISED * scale).any(axis=-1)] = TRANSIENT

    for point, variable in np.argwhere(regime <= PERIODIC):
        rows = landmarks.of(point, variable)
        lowest = _checkpoints(rows[LOWEST])
        highest = _checkpoints(rows[HIGHEST])
        if faint_pattern_grows(highest[:, TIME], lowest[:, VALUE], highest[:, VALUE], runs.accuracy[point]):
            regime[point, variable] = TRANSIENT

    # For the phase lags, all variables' peaks are taken in one cell: the probe in which they change most.
    change_in_probes = (ranges / (scale + UNDERFLOW))[..., FIRST_PROBE:].sum(axis=1)
    probe = FIRST_PROBE + change_in_probes.argmax(axis=-1)
    return _Verdicts(
        regime=regime,
        mean=signals.mean[..., MEAN],
        period=np.where(regime == PERIODIC, period, np.nan),
        peak_time=signals.peak_time[np.arange(len(probe)), :, probe],
    )


def _checkpoints(rows: Array) -> Array:
    """Return the landmarks that lie at set times, and not at an extremum or a crossing."""
    return np.asarray(rows[rows[:, KIND] == CHECKPOINT])


def faint_pattern_grows(time: Array, lowest: Array, highest: Array, accuracy: float = 0.0) -> bool:
    """Return whether a field that looks settled holds a faint pattern that is still growing.

    Args:
        time: Some times that span the output.
        lowest: The lowest value of the field at each of them.
        highest: Its highest value at each of them.
        accuracy: The relative scatter of the solver's values, below which a pattern means nothing.
    """
    spread = highest - lowest
    fraction = (time - time[0]) / (time[-1] - time[0])
    in_third_quarter = (fraction >= 0.5) & (fraction <= 0.75)
    in_last_quarter = fraction > 0.75
    if not in_third_quarter.any():
        return False
    last_spread = spread[in_last_quarter].max()
    size = np.abs(highest[in_last_quarter]).max()
    faintest = max(_FAINTEST, _FIELD_NOISE * accuracy)
    is_faint = faintest * size < last_spread < _FAINT * size
    return bool(is_faint and last_spread > _GROWTH * spread[in_third_quarter].max())
