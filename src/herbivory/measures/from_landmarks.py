"""Read each variable's regime and measures off its landmarks."""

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
    Findings,
    Landmarks,
)
from herbivory.measures.readings import Readings
from herbivory.measures.regimes import IRREGULAR, PERIODIC, TRANSIENT

_RISE_COLUMNS = 4
_STRONG = 0.01  # of the liveliest signal's range: a signal whose period counts

# How far the ratio of two such periods may be from a whole number, in a field that ...
_SYNCHRONISED = 1e-4  # ... is periodic, for its liveliest signals
_SYNCHRONISING = 1e-2  # ... is on its way there

# A pattern between these shares of the field's size may be growing unseen by the signals.
_FAINTEST, _FAINT = 1e-9, 1e-3
_FIELD_NOISE = 0.02  # of the accuracy: a pattern that the errors of the steps may make
_GROWTH = 1.5  # from one quarter of the output to the next


def read_landmarks(findings: Findings) -> Readings:
    landmarks = findings.landmarks
    spatial = landmarks.spans.shape[2] > 1
    first = landmarks.rows[landmarks.spans[:, :, MEAN, 0]]
    last = landmarks.rows[landmarks.spans[:, :, MEAN, 1] - 1]
    span = last[..., TIME] - first[..., TIME]

    if spatial:
        regime, mean, period, peak = _classify_fields(findings, span)
    else:
        regime, mean, period, peak = (each[..., 0] for each in _classify(findings, landmarks.spans, 0.0))

    def measures(duration: Array, mean: Array) -> Array:
        low, high = _extents(landmarks, duration)
        found = np.stack([low[..., LOWEST * spatial], high[..., HIGHEST * spatial], mean], axis=-1)
        return np.where(np.abs(found) <= UNDERFLOW, 0.0, found)

    return Readings(
        regime=regime.astype(int),
        period=period,
        peak=peak,
        settled=measures(np.nan_to_num(period), mean),
        whole=measures(np.full(span.shape, np.inf), (last[..., INTEGRAL] - first[..., INTEGRAL]) / span),
        wavelength=findings.wavelength,
    )


def _classify(findings: Findings, spans: Array, scale: Array | float) -> Array:
    """The regime, the mean, the period and the time of a peak, each indexed [point, variable, signal]."""
    shape = spans.shape[:3]
    notes = (scale, findings.size[:, :, None], findings.accuracy[:, None, None])
    rises = np.empty((np.diff(spans).max(), _RISE_COLUMNS))
    out = np.empty((*shape, 4))
    compiled("herbivory.measures.series").classify_all(
        findings.landmarks.rows,
        np.ascontiguousarray(spans).reshape(-1, 2),
        *(np.full(shape, each, float).ravel() for each in notes),
        rises,
        out.reshape(-1, 4),
    )
    return np.moveaxis(out, -1, 0)


def _extents(landmarks: Landmarks, duration: Array) -> Array:
    """The lowest and the highest value in the last `duration` [point, variable], indexed [point, variable, signal]."""
    shape = landmarks.spans.shape[:3]
    out = np.empty((*shape, 2))
    compiled("herbivory.measures.series").extents(
        landmarks.rows,
        landmarks.spans.reshape(-1, 2),
        np.full(shape, duration[..., None]).ravel(),
        out.reshape(-1, 2),
    )
    return np.moveaxis(out, -1, 0)


def _classify_fields(findings: Findings, span: Array) -> tuple[Array, Array, Array, Array]:
    """A field is as unsettled as the least settled of its signals. Its highest and lowest value are not asked."""
    landmarks = findings.landmarks
    low, high = _extents(landmarks, span / 2)
    ranges = (high - low)[..., :HIGHEST]
    scale = ranges.max(axis=-1, keepdims=True)
    regimes, means, periods, peaks = _classify(findings, landmarks.spans[:, :, :HIGHEST], scale)
    regime = regimes.max(axis=-1)

    periods = np.where(ranges >= _STRONG * scale, periods, np.nan)
    period = np.fmax.reduce(periods, axis=-1)
    multiples = period[..., None] / periods
    misfit = np.abs(multiples - np.round(multiples)) / multiples
    regime[(regime == PERIODIC) & (misfit > _SYNCHRONISING).any(axis=-1)] = IRREGULAR
    regime[(regime == PERIODIC) & (misfit * ranges > _SYNCHRONISED * scale).any(axis=-1)] = TRANSIENT
    for point, variable in np.argwhere(regime <= PERIODIC):
        signals = landmarks.of(point, variable)
        lowest, highest = (rows[rows[:, KIND] == CHECKPOINT] for rows in (signals[LOWEST], signals[HIGHEST]))
        if faint_pattern_grows(
            highest[:, TIME], lowest[:, VALUE], highest[:, VALUE], findings.accuracy[point]
        ):
            regime[point, variable] = TRANSIENT

    # All variables' peaks are taken in the same cell: the probe in which they change most.
    liveliness = (ranges / (scale + UNDERFLOW))[..., FIRST_PROBE:].sum(axis=1)
    peak = peaks[np.arange(len(peaks)), :, FIRST_PROBE + liveliness.argmax(axis=-1)]
    return regime, means[..., MEAN], np.where(regime == PERIODIC, period, np.nan), peak


def faint_pattern_grows(time: Array, lowest: Array, highest: Array, accuracy: float = 0.0) -> bool:
    """From the lowest and the highest value of a field at some times."""
    spread, share = highest - lowest, (time - time[0]) / (time[-1] - time[0])
    earlier, last = spread[(share >= 0.5) & (share <= 0.75)], spread[share > 0.75].max()
    size = np.abs(highest[share > 0.75]).max()
    faintest = max(_FAINTEST, _FIELD_NOISE * accuracy)
    return bool(len(earlier) and faintest * size < last < _FAINT * size and last > _GROWTH * earlier.max())
