"""The stored landmarks of a run, cut to the part of it that a Dataset still holds."""

from dataclasses import replace

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.interpolation import interpolate
from herbivory.landmarks.stored import Entry, checksums
from herbivory.landmarks.table import CHECKPOINT, COLUMNS, INTEGRAL, KIND, THINNED, TIME, VALUE
from herbivory.measures.signals import signals_of

_SAME_TIME = 1e-9  # of the time between samples
_GAUSS_POINTS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2


def is_whole(entry: Entry, time: Array) -> bool:
    begin, end = entry.signals[0][[0, -1], TIME]
    return bool(np.abs(time[[0, -1]] - [begin, end]).max() <= _SAME_TIME * (end - begin))


def matching_part(entry: Entry, time: Array, field: Array) -> Entry | None:
    """None if these samples are not the run's own, or if its landmarks have been thinned among them."""
    rows = entry.signals[0]
    places = (time - rows[0, TIME]) / (rows[-1, TIME] - rows[0, TIME]) * (len(entry.checksums) - 1)
    samples = np.round(places).astype(int)
    on_samples = np.abs(places - samples).max() <= _SAME_TIME * len(entry.checksums)
    if not (on_samples and samples[0] >= 0 and samples[-1] < len(entry.checksums)):
        return None
    if (entry.checksums[samples] != checksums(field)).any():
        return None
    if is_whole(entry, time):
        return entry
    if any(_thinned_after(rows, time[0]) for rows in entry.signals):
        return None
    signals = [
        _cut(rows, time, values) for rows, values in zip(entry.signals, signals_of(field), strict=True)
    ]
    return replace(entry, signals=signals)


def _thinned_after(rows: Array, time: float) -> bool:
    """Thinned landmarks stand for all that lies between them and the next extreme that has been kept."""
    thinned = np.flatnonzero(rows[:, KIND] == THINNED)
    return bool(len(thinned)) and rows[thinned[-1] + 1, TIME] > time


def _cut(rows: Array, time: Array, values: Array) -> Array:
    """The landmarks between the first and the last sample, with the samples as checkpoints."""
    slack = _SAME_TIME * (time[1] - time[0])
    inside = rows[(rows[:, TIME] > time[0] + slack) & (rows[:, TIME] <= time[-1] + slack)]
    samples = np.full((len(time), COLUMNS), np.nan)
    samples[:, TIME], samples[:, VALUE], samples[:, KIND] = time, values, CHECKPOINT

    # The integral is known at each landmark. The samples carry it on to the two ends.
    if len(inside):
        first, last = inside[0], inside[-1]
        before, after = samples[time < first[TIME] - slack], samples[time > last[TIME] + slack]
        samples[0, INTEGRAL] = first[INTEGRAL] - _integral(np.vstack([before, first]))
        samples[-1, INTEGRAL] = last[INTEGRAL] + _integral(np.vstack([last, after]))
    else:
        samples[[0, -1], INTEGRAL] = 0, _integral(samples)

    merged = np.vstack([inside[inside[:, KIND] != CHECKPOINT], samples])
    merged[:, TIME] = np.minimum(merged[:, TIME], time[-1])
    return merged[np.argsort(merged[:, TIME], kind="stable")]


def _integral(rows: Array) -> float:
    """Over a monotone stretch, by local cubics that are kept within its range."""
    time, values, widths = rows[:, TIME], rows[:, VALUE], np.diff(rows[:, TIME])
    inner = (interpolate(time, values, time[:-1] + share * widths, 4) for share in _GAUSS_POINTS)
    return float(sum(widths @ np.clip(each, values.min(), values.max()) for each in inner) / 2)
