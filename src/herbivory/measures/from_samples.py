"""Find how a variable behaves from its samples alone: for field data, or a run that has been changed.

There are two methods, and `classify_samples` chooses by how well neighbouring samples predict each other.

- Smooth samples are joined by local polynomials. The landmarks of that curve are found as a solver's would
  be, and `from_landmarks.py` judges them.
- Rough samples, which are noisy, coarse or have gaps, are fitted by a sine with its harmonics
  (`harmonics.py`). If none fits, they are transient or irregular, by whether they have a trend.

A field is indexed [sample, cell]. Its smoothness and its cycle are judged in the cell with the largest range.
"""

from dataclasses import dataclass, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.collect import collect, new_tracker
from herbivory.landmarks.interpolation import interpolate, interpolate_through
from herbivory.landmarks.table import HIGHEST, LOWEST, TrackedRuns, signals_of
from herbivory.measures.from_landmarks import classify_landmarks, faint_pattern_grows
from herbivory.measures.harmonics import fit_cycle
from herbivory.measures.regimes import (
    HIGH,
    IRREGULAR,
    LOW,
    PERIODIC,
    SAME_DURATION,
    STEADY,
    TRANSIENT,
    Behaviour,
    TimeScales,
)

# The smooth curve.
_NEIGHBOURS = 8  # Each local polynomial passes through this many samples.
_NODES_PER_SAMPLE = 3  # The landmarks are sought between this many nodes of the curve for each sample.
_DIFFERENCE_STEP = 1e-4  # The slopes are central differences over this fraction of the shortest interval.
# The curve's error is taken as this fraction of its distance from the curve through two samples fewer.
_ERROR_FRACTION = 0.3
# That distance is tried at these fractions of each interval. In the middle alone, it may vanish by symmetry.
_TRIED_AT = 1 / 3, 1 / 2
_SCATTER = 5  # The landmarks may differ from cycle to cycle by this many times the curve's error.

# These are fractions of the range.
_ACCURATE = 1e-4  # A larger error of the curve gives a warning.
_USABLE = 1e-2  # Between samples with a larger error, nothing is interpolated.
_LEAST_NOISE = 1e-5  # Less noise than this is ignored.
_JAGGED = 0.05  # Samples that their two neighbours predict no better than this may hide a faster cycle.

# These are fractions of the values.
_FLAT = 1e-6  # A series with a smaller range is steady, whatever else it does.
_ROUNDING = 1e-12  # Less noise than this is rounding.

# Two more neighbours cut the error of predicting a sample to less than this fraction if the series is
# smooth. If they do not, the error is noise.
_WHITE_NOISE = 0.7
_EVEN_SPACING = 1e-4  # The spacings of even samples agree to this fraction.
_GAP = 4  # An interval of more than this many times the usual spacing is a gap.
# Rough samples have a trend if their correlation with time exceeds this,
_TREND_CORRELATION = 0.6
# or if their standard deviation changes by this factor between the first and the last third.
_SPREAD_CHANGE = 2.0


@dataclass(frozen=True)
class SampleVerdict:
    """What the samples of one variable at one point show.

    Attributes:
        behaviour: How it behaves. The wavelength is left NaN.
        too_coarse: Whether the samples are too far apart for that to be accurate.
        misfit: If a cycle was fitted, the standard deviation of the residuals over that of the values.
    """

    behaviour: Behaviour
    too_coarse: bool
    misfit: float = np.inf


def classify_samples(time: Array, field: Array, scales: TimeScales, *, is_exact: bool) -> SampleVerdict:
    """Judge one variable at one point by its samples.

    Args:
        time: The times of the samples, in increasing order.
        field: The values [sample, cell], with NaN where one is missing.
        scales: The time scales of its set-up, if it comes from a run.
        is_exact: Whether the values are known to be free of noise, however jagged they look.
    """
    has_values = ~np.isnan(field).all(axis=1)
    time, field = time[has_values], field[has_values]
    field = field[:, ~np.isnan(field).all(axis=0)]
    ranges = np.nanmax(field, axis=0) - np.nanmin(field, axis=0)
    series = field[:, ranges.argmax()]
    if np.isnan(field).any():
        is_known = ~np.isnan(series)
        return _classify_rough(time[is_known], series[is_known], field, scales)

    # The regime is judged on the second half, so it is the error there that matters most.
    is_late_interval = time[1:] > (time[0] + time[-1]) / 2
    late_values = series[1:][is_late_interval]
    # Errors are measured against the late range. The two small terms serve a series that has come to rest.
    scale = np.ptp(late_values) + _FLAT * np.abs(late_values).max() + _LEAST_NOISE * np.ptp(series)
    if scale == 0:
        scale = 1.0
    errors = _interpolation_errors(time, series)
    late_error = errors[is_late_interval].max() / scale

    least_noise = _LEAST_NOISE * scale + _ROUNDING * np.abs(series).max()
    is_noisy = not is_exact and _noise_level(time, series) > least_noise
    spacings = np.diff(time)
    if is_noisy or late_error > _USABLE:
        verdict = _classify_rough(time, series, field, scales)
        has_gap = (spacings > _GAP * np.median(spacings)).any()
        if not is_noisy and not has_gap:  # Nothing else explains why the curve failed.
            return replace(verdict, too_coarse=True)
        return verdict

    is_even = np.allclose(spacings, np.ptp(time) / (len(time) - 1), rtol=_EVEN_SPACING)
    if late_error > _ACCURATE and not is_even and field.shape[1] == 1:
        # The samples of all cycles together may still show the whole cycle.
        verdict = _classify_rough(time, series, field, scales)
        if verdict.misfit < _ACCURATE:
            return verdict

    behaviour = _classify_smooth(time, field, errors > _USABLE * np.ptp(series), late_error, scales)
    if not is_even:  # What lay in a gap is not known, so no measure may lie outside the data.
        np.clip(behaviour.settled, field.min(), field.max(), out=behaviour.settled)
        np.clip(behaviour.whole, field.min(), field.max(), out=behaviour.whole)
    regime = behaviour.regime.item()
    error = late_error
    if regime > PERIODIC:  # Its measures are over the whole time.
        error = errors.max() / np.ptp(series)
    return SampleVerdict(behaviour, too_coarse=regime != STEADY and error > _ACCURATE)


# How smooth the samples are.


def _interpolation_errors(time: Array, values: Array) -> Array:
    """Return the estimated error of the local polynomials in each interval between two samples.

    The intervals near the ends, where the polynomials are lopsided, take the error of the nearest other one.
    """
    neighbours = min(_NEIGHBOURS, len(time))
    errors = np.zeros(len(time) - 1)
    for fraction in _TRIED_AT:
        inside = time[:-1] + fraction * np.diff(time)
        better = interpolate(time, values, inside, neighbours)
        worse = interpolate(time, values, inside, neighbours - 2)
        errors = np.maximum(errors, _ERROR_FRACTION * np.abs(better - worse))
    lopsided = min(neighbours // 2 - 1, (len(errors) - 1) // 2)
    return np.pad(errors[lopsided : len(errors) - lopsided], lopsided, "edge")


def _prediction_errors(time: Array, values: Array, per_side: int) -> Array:
    """Return how far each inner sample lies from the polynomial through so many neighbours on each side."""
    inner = np.arange(per_side, len(time) - per_side)
    offsets = np.array([offset for offset in range(-per_side, per_side + 1) if offset != 0])
    predicted = interpolate_through(time, values, inner[:, None] + offsets, time[inner])
    return np.asarray(np.abs(values[inner] - predicted))


def _noise_level(time: Array, values: Array) -> float:
    """Return the typical size of independent errors in the samples, or 0 if the series is smooth."""
    if len(time) <= _NEIGHBOURS + 2:
        return 0.0
    with_fewer = float(np.median(_prediction_errors(time, values, _NEIGHBOURS // 2 - 1)))
    with_more = float(np.median(_prediction_errors(time, values, _NEIGHBOURS // 2)))
    if with_more > _WHITE_NOISE * with_fewer:
        return with_fewer
    return 0.0


# Smooth samples.


def _classify_smooth(
    time: Array, field: Array, is_unusable: Array, error: float, scales: TimeScales
) -> Behaviour:
    """Judge the landmarks of a curve through the samples.

    Args:
        time: The times of the samples.
        field: Their values [sample, cell], none of which is missing.
        is_unusable: For each interval, whether a straight line must stand in for the polynomial.
        error: The error of the curve, as a fraction of the range.
        scales: The time scales of the variable.
    """
    signals = signals_of(field)
    if len(signals) > 1:
        # The highest and the lowest value have kinks, so the cells that reach them stand in.
        late = field[len(field) // 2 :]
        signals[HIGHEST] = field[:, late.max(axis=0).argmax()]
        signals[LOWEST] = field[:, late.min(axis=0).argmin()]
    tracker = new_tracker(time[0], time[-1], series=1, cells=field.shape[1])
    for number, values in enumerate(signals):
        nodes = _curve_nodes(time, values, is_unusable)
        compiled("herbivory.landmarks.tracking").add_nodes(tracker, number, *nodes)

    tracked = TrackedRuns(
        landmarks=collect(tracker, variables=1),
        accuracy=np.array([_SCATTER * error]),
        size=np.abs(field).max().reshape(1, 1),
        wavelength=np.full((1, 1), np.nan),
    )
    behaviour = classify_landmarks(tracked, scales)
    whole = behaviour.whole[0, 0]
    whole[LOW] = min(whole[LOW], field.min())
    whole[HIGH] = max(whole[HIGH], field.max())
    has_settled = behaviour.regime.item() <= PERIODIC
    if has_settled and faint_pattern_grows(time, field.min(axis=1), field.max(axis=1)):
        behaviour.regime[:] = TRANSIENT
    return behaviour


def _curve_nodes(time: Array, values: Array, is_unusable: Array) -> tuple[Array, Array, Array]:
    """Return the times, values and slopes of nodes on the curve through one series' samples."""
    spacings = np.diff(time)
    fractions = np.arange(_NODES_PER_SAMPLE) / _NODES_PER_SAMPLE
    in_intervals = time[:-1, None] + spacings[:, None] * fractions
    node_times = np.append(in_intervals.ravel(), time[-1])
    is_straight = np.append(np.repeat(is_unusable, _NODES_PER_SAMPLE), is_unusable[-1])

    step = _DIFFERENCE_STEP * spacings.min()
    before = interpolate(time, values, node_times - step, _NEIGHBOURS)
    after = interpolate(time, values, node_times + step, _NEIGHBOURS)
    node_values = np.where(is_straight, np.interp(node_times, time, values), (before + after) / 2)
    node_values[::_NODES_PER_SAMPLE] = values
    # Between nodes with no slope, the tracker's cubics cannot overshoot.
    node_slopes = np.where(is_straight, 0, (after - before) / (2 * step))
    return node_times, node_values, node_slopes


# Rough samples.


def _classify_rough(time: Array, series: Array, field: Array, scales: TimeScales) -> SampleVerdict:
    """Judge noisy, gappy or coarse samples. No measure lies outside them.

    `time` and `series` are the known samples of the cell with the largest range. `field` has all samples.
    """
    low, high = np.nanmin(field), np.nanmax(field)
    behaviour = Behaviour.failed(1, 1)
    behaviour.whole[:] = low, high, _mean_in_time(time, field)
    behaviour.settled[:] = behaviour.whole

    if scales.period.item() > (1 + SAME_DURATION) * np.ptp(time):
        behaviour.regime[:] = TRANSIENT
        return SampleVerdict(behaviour, too_coarse=False)

    is_late = time >= time[-1] - max(np.ptp(time) / 2, scales.least_rest.item())
    if np.ptp(series[is_late]) <= _FLAT * np.abs(series[is_late]).max():
        behaviour.regime[:] = STEADY
        behaviour.settled[:] = np.nanmin(field[-1]), np.nanmax(field[-1]), np.nanmean(field[-1])
        return SampleVerdict(behaviour, too_coarse=False)

    cycle = fit_cycle(time, series)
    if cycle is None:  # The first half may hold the approach to the cycle.
        cycle = fit_cycle(time[is_late], series[is_late])
    if cycle is None:
        has_trend = _has_trend(time, series)
        behaviour.regime[:] = TRANSIENT if has_trend else IRREGULAR
        jaggedness = np.sqrt(np.mean(_prediction_errors(time, series, 1) ** 2))
        return SampleVerdict(behaviour, too_coarse=jaggedness > _JAGGED * np.ptp(series))

    behaviour.regime[:] = PERIODIC
    behaviour.period[:] = cycle.period
    behaviour.peak_time[:] = cycle.peak_time
    if field.shape[1] == 1:
        behaviour.settled[:] = np.clip([cycle.low, cycle.high, cycle.mean], low, high)
    return SampleVerdict(behaviour, too_coarse=not cycle.is_resolved, misfit=cycle.misfit)


def _mean_in_time(time: Array, field: Array) -> float:
    """Return the mean over time and cells by the trapezoidal rule, in which a gap counts as if shortened.

    If `time` lacks some samples of the field, all values count the same.
    """
    if len(field) == len(time):
        means = np.nanmean(field, axis=1)
    else:
        means = np.full(len(time), np.nanmean(field))
    spacings = np.diff(time)
    widths = np.minimum(spacings, _GAP * np.median(spacings))
    return float(widths @ (means[:-1] + means[1:]) / 2 / widths.sum())


def _has_trend(time: Array, values: Array) -> bool:
    first_third, _, last_third = np.array_split(values, 3)
    spreads = np.std(first_third), np.std(last_third)
    if max(spreads) > _SPREAD_CHANGE * min(spreads):
        return True
    return bool(abs(np.corrcoef(time, values)[0, 1]) > _TREND_CORRELATION)
