"""Read a variable that comes with no landmarks: field data, or a run that has been changed."""

from dataclasses import dataclass, replace

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.landmarks.collect import collect, new_tracker
from herbivory.landmarks.interpolation import interpolate, through
from herbivory.landmarks.table import HIGHEST, LOWEST, Findings
from herbivory.measures.from_landmarks import faint_pattern_grows, read_landmarks
from herbivory.measures.harmonics import fit_cycle
from herbivory.measures.readings import Readings
from herbivory.measures.regimes import IRREGULAR, PERIODIC, STEADY, TRANSIENT
from herbivory.measures.signals import signals_of

_POINTS = 8  # of the local polynomials
_NODES_PER_SAMPLE = 3
_ERROR_SHARE = 0.3  # of the difference from polynomials through two points fewer
_TRIED_AT = 1 / 3, 1 / 2  # of an interval. In its middle alone, the difference may vanish by symmetry
_NUDGE = 1e-4  # of the shortest interval: the step of the central differences that give the slopes
_SCATTER = 5  # times the error: how far landmarks may differ from cycle to cycle

# As shares of the range:
_ACCURATE = 1e-4  # an error above this is told
_USABLE = 1e-2  # between samples with a larger error, nothing is interpolated
_LEAST_NOISE = 1e-5
_JAGGED = 0.05  # samples that their neighbours foretell no better than this may hide a faster cycle

_WHITE = 0.7  # noise is no better foretold by more neighbours; a smooth series is, by more than this factor
_FLAT = 1e-6  # relative range of a series that is steady whatever else it does
_ROUNDING = 1e-12
_GAP = 4  # times the usual spacing
_TREND = 0.6  # correlation with time
_SPREAD_CHANGE = 2.0  # between the first and the last third


@dataclass(frozen=True)
class Sampled:
    readings: Readings  # of one variable at one point
    too_coarse: bool
    misfit: float = np.inf  # of a fitted cycle, as a share of the values' spread


def read_samples(time: Array, field: Array, *, simulated: bool) -> Sampled:
    """`field` is indexed [sample, cell], and is NaN where a value is missing."""
    present = ~np.isnan(field).all(axis=1)
    time, field = time[present], field[present]
    field = field[:, ~np.isnan(field).all(axis=0)]
    liveliest = field[:, (np.nanmax(field, axis=0) - np.nanmin(field, axis=0)).argmax()]
    if np.isnan(field).any():
        known = ~np.isnan(liveliest)
        return _read_rough(time[known], liveliest[known], field)

    late = time[1:] > (time[0] + time[-1]) / 2  # for each interval
    late_values = liveliest[1:][late]
    scale = np.ptp(late_values) + _FLAT * np.abs(late_values).max() + _LEAST_NOISE * np.ptp(liveliest) or 1.0
    errors = _interpolation_errors(time, liveliest)
    late_error = errors[late].max() / scale

    least_noise = _LEAST_NOISE * scale + _ROUNDING * np.abs(liveliest).max()
    noisy = not simulated and _noise(time, liveliest) > least_noise
    if noisy or late_error > _USABLE:
        rough = _read_rough(time, liveliest, field)
        is_gap = np.diff(time) > _GAP * np.median(np.diff(time))
        coarse = not noisy and not is_gap.any()
        return replace(rough, too_coarse=rough.too_coarse or coarse)

    is_even = np.allclose(np.diff(time), np.ptp(time) / (len(time) - 1), rtol=_ACCURATE)
    if (
        late_error > _ACCURATE and not is_even
    ):  # the samples of all cycles together may still show the whole cycle
        rough = _read_rough(time, liveliest, field)
        if rough.misfit < _ACCURATE and field.shape[1] == 1:
            return rough

    readings = _read_smooth(time, field, errors > _USABLE * np.ptp(liveliest), late_error)
    if not is_even:
        for measures in (readings.settled, readings.whole):  # what lay in a gap is not known
            np.clip(measures, field.min(), field.max(), out=measures)
    regime = readings.regime.item()
    error = late_error if regime <= PERIODIC else errors.max() / np.ptp(liveliest)
    return Sampled(readings, too_coarse=regime != STEADY and error > _ACCURATE)


def _interpolation_errors(time: Array, values: Array) -> Array:
    """For each interval. Those at the ends, where the polynomials are lopsided, take their neighbour's."""
    points, errors = min(_POINTS, len(time)), np.zeros(len(time) - 1)
    for share in _TRIED_AT:
        inside = time[:-1] + share * np.diff(time)
        difference = interpolate(time, values, inside, points) - interpolate(time, values, inside, points - 2)
        errors = np.maximum(errors, _ERROR_SHARE * np.abs(difference))
    edge = min(points // 2 - 1, (len(errors) - 1) // 2)
    return np.pad(errors[edge : len(errors) - edge], edge, "edge")


def _surprises(time: Array, values: Array, reach: int) -> Array:
    """How far each inner sample lies from the polynomial through `reach` neighbours on each side."""
    inner = np.arange(reach, len(time) - reach)
    sides = np.array([offset for offset in range(-reach, reach + 1) if offset])
    return np.abs(values[inner] - through(time, values, inner[:, None] + sides, time[inner]))


def _noise(time: Array, values: Array) -> float:
    """The typical size of independent errors in the samples, or 0 if the series is smooth."""
    if len(time) <= _POINTS + 2:
        return 0.0
    fewer, more = (float(np.median(_surprises(time, values, reach))) for reach in (3, 4))
    return fewer if more > _WHITE * fewer else 0.0


def _read_smooth(time: Array, field: Array, unusable: Array, error: float) -> Readings:
    """Find the landmarks of local polynomials through the samples, or of straight lines in `unusable` intervals."""
    shares = np.arange(_NODES_PER_SAMPLE) / _NODES_PER_SAMPLE
    nodes = np.append((time[:-1, None] + np.diff(time)[:, None] * shares).ravel(), time[-1])
    straight = np.append(np.repeat(unusable, _NODES_PER_SAMPLE), unusable[-1])
    nudge = _NUDGE * np.diff(time).min()

    def curve(samples: Array) -> tuple[Array, Array]:
        before, after = (interpolate(time, samples, nodes + side * nudge, _POINTS) for side in (-1, 1))
        values = np.where(straight, np.interp(nodes, time, samples), (before + after) / 2)
        values[::_NODES_PER_SAMPLE] = samples
        return values, np.where(straight, 0, (after - before) / (2 * nudge))

    signals = signals_of(field)
    if len(signals) > 1:  # the highest and the lowest value have kinks, so the cells that reach them stand in
        late = field[len(field) // 2 :]
        signals[HIGHEST] = field[:, late.max(axis=0).argmax()]
        signals[LOWEST] = field[:, late.min(axis=0).argmin()]
    tracker = new_tracker(time[0], time[-1], 1, field.shape[1])
    for number, samples in enumerate(signals):
        compiled("herbivory.landmarks.tracking").add_nodes(tracker, number, nodes, *curve(samples))

    size, unknown = np.abs(field).max().reshape(1, 1), np.full((1, 1), np.nan)
    landmarks = collect(tracker, variables=1)
    readings = read_landmarks(Findings(landmarks, np.array([_SCATTER * error]), size, unknown))
    low, high, _ = readings.whole[0, 0]
    readings.whole[0, 0, :2] = min(low, field.min()), max(high, field.max())
    if readings.regime.item() <= PERIODIC and faint_pattern_grows(time, field.min(axis=1), field.max(axis=1)):
        readings.regime[:] = TRANSIENT
    return readings


def _read_rough(time: Array, values: Array, field: Array) -> Sampled:
    """Noisy, gappy or coarse samples. No measure lies outside them."""
    low, high = np.nanmin(field), np.nanmax(field)
    means = np.nanmean(field, axis=1) if len(field) == len(time) else np.full(len(time), np.nanmean(field))
    widths = np.minimum(np.diff(time), _GAP * np.median(np.diff(time)))
    whole = np.array([low, high, widths @ (means[:-1] + means[1:]) / 2 / widths.sum()])

    readings, late = Readings.failed(1, 1), time >= (time[0] + time[-1]) / 2
    readings.whole[:] = readings.settled[:] = whole
    if np.ptp(values[late]) <= _FLAT * np.abs(values[late]).max():
        readings.regime[:] = STEADY
        readings.settled[:] = np.nanmin(field[-1]), np.nanmax(field[-1]), np.nanmean(field[-1])
        return Sampled(readings, too_coarse=False)
    cycle = fit_cycle(time, values) or fit_cycle(time[late], values[late])
    if cycle is None:
        readings.regime[:] = TRANSIENT if _has_trend(time, values) else IRREGULAR
        surprises = _surprises(time, values, 1)
        return Sampled(readings, too_coarse=np.sqrt(np.mean(surprises**2)) > _JAGGED * np.ptp(values))

    readings.regime[:], readings.period[:], readings.peak[:] = PERIODIC, cycle.period, cycle.peak
    if field.shape[1] == 1:
        readings.settled[:] = np.clip([cycle.low, cycle.high, cycle.mean], low, high)
    return Sampled(readings, too_coarse=not cycle.resolved, misfit=cycle.misfit)


def _has_trend(time: Array, values: Array) -> bool:
    first, _, last = (np.std(part) for part in np.array_split(values, 3))
    spread_changes = max(first, last) > _SPREAD_CHANGE * min(first, last)
    return bool(spread_changes or abs(np.corrcoef(time, values)[0, 1]) > _TREND)
