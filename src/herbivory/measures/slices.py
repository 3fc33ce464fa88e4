"""Fit the stored landmarks of a run to the samples that a Dataset still holds.

The user may have changed the values, or selected some of the times. `are_own_samples` tells by the checksums
whether the landmarks still belong to the samples. If the first or the last sample of the run is gone,
`cut_landmarks` gives the landmarks of the part that is left, which is then measured like a whole run.

In these functions, `time` and `field` [sample, cell] are the samples that the Dataset holds. `chosen_times`
holds all times of the run's `time.at`, or is None if its samples were evenly spaced over the output.
`entry` is what the run has stored about one variable at one point: the landmarks of each of its signals, and
a checksum of each sample. `landmarks/table.py` explains the signals, and the kinds of landmark: a checkpoint
lies at a set time, and a thinned landmark stands for many that were dropped to make room.
"""

from dataclasses import replace

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.interpolation import interpolate
from herbivory.landmarks.stored import Entry, checksums
from herbivory.landmarks.table import CHECKPOINT, COLUMNS, INTEGRAL, KIND, THINNED, TIME, VALUE, signals_of

# Times are the same if they differ by less than this fraction of the output, or of the time between samples.
_SAME_TIME = 1e-9
# The two-point Gauss-Legendre rule on the interval from 0 to 1 has these nodes. It is exact for cubics.
_GAUSS_NODES = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_CUBIC = 4  # A cubic passes through this many samples.


def is_whole(entry: Entry, time: Array, chosen_times: Array | None) -> bool:
    """Return whether the samples still include the first and the last of the run."""
    if chosen_times is not None:
        return bool((time[[0, -1]] == chosen_times[[0, -1]]).all())
    begin, end = entry.signals[0][[0, -1], TIME]
    return bool(np.abs(time[[0, -1]] - [begin, end]).max() <= _SAME_TIME * (end - begin))


def are_own_samples(entry: Entry, time: Array, field: Array, chosen_times: Array | None) -> bool:
    """Return whether each sample is one of the run's own, at its own time and with its own values."""
    count = len(entry.checksums)
    if chosen_times is None:
        begin, end = entry.signals[0][[0, -1], TIME]
        positions = (time - begin) / (end - begin) * (count - 1)
        indices = np.round(positions).astype(int)
        are_own_times = np.abs(positions - indices).max() <= _SAME_TIME * count
    else:
        indices = np.searchsorted(chosen_times, time)
        are_own_times = np.isin(time, chosen_times).all()
    if not (are_own_times and indices[0] >= 0 and indices[-1] < count):
        return False
    return bool((entry.checksums[indices] == checksums(field)).all())


def cut_landmarks(entry: Entry, time: Array, field: Array) -> Entry | None:
    """Return the landmarks between the first and the last sample, or None if some of those were thinned."""
    if any(_is_thinned_after(rows, time[0]) for rows in entry.signals):
        return None
    sampled_signals = signals_of(field)
    signals = [
        _cut_signal(rows, time, values) for rows, values in zip(entry.signals, sampled_signals, strict=True)
    ]
    return replace(entry, signals=signals)


def error_bound_of_mean(rows: Array) -> float:
    """Return how far the mean of a cut signal can be off at most, as a fraction of its range.

    Before the first extremum or crossing and after the last, its integral rests on the samples. The signal
    is monotone there, so over an interval the trapezoidal rule errs by at most half the change times the
    width.
    """
    errors = np.abs(np.diff(rows[:, VALUE])) * np.diff(rows[:, TIME]) / 2
    exact = np.flatnonzero(rows[:, KIND] != CHECKPOINT)
    if len(exact):
        errors[exact[0] : exact[-1]] = 0
    if not errors.any():
        return 0.0
    return float(errors.sum() / np.ptp(rows[:, TIME]) / np.ptp(rows[:, VALUE]))


def _is_thinned_after(rows: Array, time: float) -> bool:
    """Return whether landmarks are missing after a time. A thinned one stands for all up to the next row."""
    thinned = np.flatnonzero(rows[:, KIND] == THINNED)
    if not len(thinned):
        return False
    return bool(rows[thinned[-1] + 1, TIME] > time)


def _cut_signal(rows: Array, time: Array, values: Array) -> Array:
    """Return one signal's landmarks from the first to the last sample, with the samples as checkpoints."""
    slack = _SAME_TIME * (time[1] - time[0])
    inside = rows[(rows[:, TIME] > time[0] + slack) & (rows[:, TIME] <= time[-1] + slack)]
    samples = np.full((len(time), COLUMNS), np.nan)
    samples[:, TIME] = time
    samples[:, VALUE] = values
    samples[:, KIND] = CHECKPOINT

    # The integral is known at each landmark. The samples carry it on to the two ends.
    if len(inside):
        first, last = inside[0], inside[-1]
        before = samples[time < first[TIME] - slack]
        after = samples[time > last[TIME] + slack]
        samples[0, INTEGRAL] = first[INTEGRAL] - _integrate_monotone(np.vstack([before, first]))
        samples[-1, INTEGRAL] = last[INTEGRAL] + _integrate_monotone(np.vstack([last, after]))
    else:
        samples[0, INTEGRAL] = 0
        samples[-1, INTEGRAL] = _integrate_monotone(samples)

    merged = np.vstack([inside[inside[:, KIND] != CHECKPOINT], samples])
    merged[:, TIME] = np.minimum(merged[:, TIME], time[-1])
    return merged[np.argsort(merged[:, TIME], kind="stable")]


def _integrate_monotone(rows: Array) -> float:
    """Return the integral over a monotone stretch of rows, by local cubics that are kept within its range."""
    time, values = rows[:, TIME], rows[:, VALUE]
    widths = np.diff(time)
    total = 0.0
    for fraction in _GAUSS_NODES:
        at_nodes = interpolate(time, values, time[:-1] + fraction * widths, _CUBIC)
        total += widths @ np.clip(at_nodes, values.min(), values.max())
    return float(total / 2)  # Each of the two nodes has the weight 1/2.
