"""Find how far the measures of one point differ between two grids, apart from what is phase or chance.

The extremes, the amplitude and the mean of each variable are compared over the same kind of time as the
summary uses, though by simpler rules, so that a simulation does not depend on the measuring code:

    The variable                                   is compared over
    is at rest                                     its end
    repeats                                        the last cycle of each run, with the period
    oscillates, and the two runs have parted       the last half of the output
    does anything else                             the whole output

Two runs have *parted* if their fields no longer look alike, as happens in chaos. Their measures then differ
by chance too, and only what exceeds the scatter within each run counts. Likewise, a pattern that grows
by itself may settle on another number or arrangement of waves. The speed and the wavelength are compared in
the snapshots.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid
from herbivory.domain.remap import average_onto
from herbivory.domain.spectrum import power_spectrum
from herbivory.landmarks.table import (
    CHECKPOINT,
    CROSSING,
    FIRST_PROBE,
    HIGHEST,
    INTEGRAL,
    KIND,
    LOWEST,
    MAXIMUM,
    MEAN,
    MINIMUM,
    TIME,
    UNDERFLOW,
    VALUE,
    signals_of,
)
from herbivory.model.formula import names
from herbivory.problem.points import Points
from herbivory.solve.other_grid import compared_samples, is_rough
from herbivory.solve.outcome import Solved

# The function `find_speed` of the measures, which this package may not import.
SpeedFinder: TypeAlias = Callable[[Array, Array, Grid], tuple[float, object]]
# Relative differences or errors, by the name of the measure and of the variable.
ByMeasure: TypeAlias = dict[tuple[str, str], float]

# A variable is at rest if its last quarter varies by less than this fraction of its size.
_AT_REST = 1e-5
# A rise is large if it spans this fraction of the range in the last half of the output.
_LARGE_RISE = 0.3
# A variable oscillates if it has so many large rises.
_FEWEST_RISES = 3
# A cycle has at most so many large rises, whose times and heights repeat to this fraction.
_MOST_RISES_PER_CYCLE = 8
_REPEATS = 2e-3

# Two runs have parted if their difference is above this fraction of the variation in the snapshots.
_PARTED = 0.3
# The scatter within a run is that among so many parts of the time, or of a pattern with as many waves.
_PARTS = 4
# A pattern has grown by itself if the start had less than this fraction of its range.
_FAINT_START = 0.2
# If chance gives a pattern another wavenumber, its period and its speed may change in proportion. Its height
# depends less on the wavenumber, so its extremes, amplitude and mean are excused only this fraction of that.
_HEIGHT_BY_WAVENUMBER = 0.3
# A pattern below this fraction of the field's size has no wavelength worth comparing.
_FAINT = 1e-3
# A front that crosses so many cells of one grid is pinned on the other, if it is at rest there.
_CELLS_CROSSED = 2

# These measures depend on the lowest or the highest value of a field.
_OF_EXTREMES = "minimum", "maximum", "amplitude"
# An amplitude is judged against itself, but at least against this fraction of the variable's magnitude.
_SMALL_AMPLITUDE = 1e-2
# That magnitude is at least this fraction of the largest in the whole run, in case little is left by the end.
_REMNANT = 1e-3


class _Extent(NamedTuple):
    """The lowest value, the highest value and the mean of a variable over some time."""

    low: float
    high: float
    mean: float


@dataclass(frozen=True)
class _Course:
    """One variable in one run.

    Attributes:
        signals: The landmarks of each of its signals. With noise, the samples stand in for them.
        frames: Its snapshots, indexed [time, cell].
        grid: The cells.
        speed: The speed of its front or wave, or NaN.
    """

    signals: list[Array]
    frames: Array
    grid: Grid
    speed: float

    @property
    def end(self) -> float:
        return float(self.signals[MEAN][-1, TIME])

    def time_at(self, fraction: float) -> float:
        """Return the time at this fraction of the output."""
        return self.end - (1 - fraction) * (self.end - float(self.signals[MEAN][0, TIME]))

    def values_between(self, signal: int, start: float, end: float) -> Array:
        rows = self.signals[signal]
        first, after = rows[:, TIME].searchsorted([start, end])
        return np.append(rows[first:after, VALUE], np.interp(end, rows[:, TIME], rows[:, VALUE]))

    def extent_between(self, start: float, end: float) -> _Extent:
        rows = self.signals[MEAN]
        before, after = np.interp([start, end], rows[:, TIME], rows[:, INTEGRAL])
        low = self.values_between(LOWEST, start, end).min()
        high = self.values_between(HIGHEST, start, end).max()
        return _Extent(low, high, (after - before) / (end - start))

    def extent_at_end(self) -> _Extent:
        return _Extent(*(self.signals[signal][-1, VALUE] for signal in (LOWEST, HIGHEST, MEAN)))

    def extent_of_cycle(self, period: float) -> _Extent:
        # The integral is exact only at landmarks, so the mean is taken from one crossing to a later one.
        crossings = self.signals[MEAN][self.signals[MEAN][:, KIND] == CROSSING, TIME]
        end = self.end
        if len(crossings) and crossings[-1] - period >= self.time_at(0):
            end = crossings[-1]
        mean = self.extent_between(end - period, end).mean
        return self.extent_between(self.end - period, self.end)._replace(mean=mean)

    def range_since(self, signal: int, fraction: float) -> float:
        return float(np.ptp(self.values_between(signal, self.time_at(fraction), self.end)))

    def is_at_rest(self, size: float) -> bool:
        return all(self.range_since(signal, 0.75) <= _AT_REST * size for signal in range(len(self.signals)))

    def large_rises(self, signal: int) -> tuple[Array, Array]:
        """Return the times at which the large rises of a signal are half way up, and their heights."""
        rows = self.signals[signal]
        kinds = rows[:, KIND]
        minima, crossings, maxima = (np.flatnonzero(kinds == kind) for kind in (MINIMUM, CROSSING, MAXIMUM))
        before, after = minima.searchsorted(crossings) - 1, maxima.searchsorted(crossings)
        is_whole = (before >= 0) & (after < len(maxima))
        heights = rows[maxima[after[is_whole]], VALUE] - rows[minima[before[is_whole]], VALUE]
        is_large = heights >= _LARGE_RISE * self.range_since(signal, 0.5)
        return rows[crossings[is_whole][is_large], TIME], heights[is_large]

    def scatter_in_time(self) -> Array:
        """Return the range of each number of an extent among the parts of the output's last half."""
        times = [self.time_at(fraction) for fraction in np.linspace(0.5, 1, _PARTS + 1)]
        return np.asarray(np.ptp(list(map(self.extent_between, times[:-1], times[1:])), axis=0))

    def scatter_in_space(self) -> Array:
        """Return the same among the parts of the domain, in the last snapshot."""
        parts = np.array_split(self.frames[-1], _PARTS)
        return np.asarray(np.ptp([(part.min(), part.max(), part.mean()) for part in parts], axis=0))

    def spectral_peak(self) -> tuple[float, float]:
        """Return the wavenumber of the pattern and its uncertainty. They are NaN if there is no pattern."""
        frames = self.frames[self.grid.choose_frames_to_judge(len(self.frames))]
        size = np.abs(frames).max()
        if np.ptp(frames, axis=1).max() <= _FAINT * size:
            return np.nan, np.nan
        wavenumbers, power = power_spectrum(frames / size, self.grid)
        if not power.any():
            return np.nan, np.nan
        weights = (power / power.max()) ** 2  # The square keeps the harmonics from pulling the peak aside.
        peak = np.average(wavenumbers, weights=weights)
        return peak, np.sqrt(np.average((wavenumbers - peak) ** 2, weights=weights))


def differences_between(point: Points, run: Solved, other: Solved, find_speed: SpeedFinder) -> ByMeasure:
    """Return the relative difference of each measure between two solutions of one point.

    Args:
        point: The point, on its own grid.
        run: A solution on any grid, with the model's memories. It sets the scales and the times to compare.
        other: Another solution, on the same grid or a different one.
        find_speed: The function that measures the speed in snapshots.
    """
    problem = point.problem
    model, grid = problem.model, problem.grid
    assert grid
    rough_roles = {each.role for each in problem.state_formulas if is_rough(each.formula, grid)}
    may_vary_by_chance = has_pattern_by_chance(point, run)
    differences: ByMeasure = {}
    for row, name in enumerate([*model.variables, *model.outputs]):
        if name not in model.results:
            continue
        comparison = _Comparison(
            own=_course_of(run, row, find_speed),
            other=_course_of(other, row, find_speed),
            size=float(run.size[0, row]),
            is_noisy=bool(model.noise),
            has_rough_start="initial" in rough_roles,
            has_pattern_by_chance=may_vary_by_chance,
        )
        found = comparison.differences()
        if rough_roles & {"set", "add"}:
            # Averaging flattens what such a jump puts in, which is no error of the run's own grid.
            found = {measure: each for measure, each in found.items() if measure not in _OF_EXTREMES}
        differences |= {(measure, name): float(each) for measure, each in found.items() if np.isfinite(each)}
    return differences


def has_pattern_by_chance(point: Points, run: Solved) -> bool:
    """Tell whether the pattern has come from noise, or has grown by itself out of a far fainter one."""
    if any("noise" in names(each.formula) for each in point.problem.state_formulas):
        return True
    at_start = np.ptp(point.initial(), axis=1)
    at_end = np.ptp(run.snapshots[0, : len(at_start), -1], axis=1)
    return bool(at_start.any() and (at_start <= _FAINT_START * at_end).all())


def _course_of(solved: Solved, row: int, find_speed: SpeedFinder) -> _Course:
    """Return the course of the variable or output in this row. With noise, it is made from the samples."""
    grid = solved.sampling.problem.grid
    assert grid
    frames = solved.snapshots[0, row]
    speed, _ = find_speed(solved.sampling.snapshot_times, frames, grid)
    if solved.extremes is None:
        return _Course(solved.landmarks.of(0, row), frames, grid, speed)

    chosen = compared_samples(solved)
    times = np.concatenate([solved.sampling.times[chosen], solved.sampling.snapshot_times])
    times, order = np.unique(times, return_index=True)
    signals = []
    for values in signals_of(np.vstack([solved.samples[0, row, chosen], frames]))[:, order]:
        integral = np.append(0, np.cumsum(np.diff(times) * (values[:-1] + values[1:]) / 2))
        signals.append(np.column_stack([times, values, integral, np.full(len(times), CHECKPOINT)]))
    return _Course(signals, frames, grid, speed)


@dataclass(frozen=True)
class _Comparison:
    """One variable in two runs.

    Attributes:
        own: Its course in the run that is judged.
        other: Its course in the other run.
        size: Its largest magnitude during the run that is judged.
        is_noisy: Whether the model has noise.
        has_rough_start: Whether the other run starts from averages, as it does for noise or a step.
        has_pattern_by_chance: Whether the number and the places of its waves may differ by chance.
    """

    own: _Course
    other: _Course
    size: float
    is_noisy: bool
    has_rough_start: bool
    has_pattern_by_chance: bool

    def differences(self) -> dict[str, float]:
        """Return the relative difference of each measure. It is NaN for one that the variable lacks."""
        own, other = self.own, self.other
        # A probe is a signal that follows one place. The one that varies most is used to find the period.
        probe = max(range(FIRST_PROBE, HIGHEST), key=lambda signal: own.range_since(signal, 0.5))
        rise_times, heights = own.large_rises(probe)
        is_at_rest = own.is_at_rest(self.size)
        period = np.nan if is_at_rest else _find_period(rise_times, heights, own.end)
        other_period = np.nan
        scatter = np.zeros(len(_Extent._fields))

        if is_at_rest:
            extents = own.extent_at_end(), other.extent_at_end()
        elif np.isfinite(period):
            other_period = _nearest_period(other.large_rises(probe)[0], period)
            extents = own.extent_of_cycle(period), other.extent_of_cycle(other_period)
        elif (self.is_noisy or len(rise_times) >= _FEWEST_RISES) and self._have_parted():
            middle = own.time_at(0.5)
            extents = own.extent_between(middle, own.end), other.extent_between(middle, own.end)
            scatter = own.scatter_in_time() + other.scatter_in_time()
        else:
            extents = self._whole_extents()

        in_wavelength, by_chance, in_curvature = 0.0, 0.0, 0.0
        if self.has_pattern_by_chance and self._have_parted():
            in_wavelength, by_chance, waves = self._compare_patterns()
            if waves >= _PARTS:
                in_curvature = self._difference_in_curvature()
                scatter = np.maximum(scatter, (own.scatter_in_space() + other.scatter_in_space()) / 2)
        in_extents = self._compare_extents(*extents, scatter)
        found = {measure: each - _HEIGHT_BY_WAVENUMBER * by_chance for measure, each in in_extents.items()}
        # The allowance for chance may hide a real error, so the one that the curvature implies is a floor.
        found["amplitude"] = max(found["amplitude"], in_curvature)
        found["period"] = abs(other_period / period - 1) - by_chance
        found["speed"] = self._compare_speeds() - by_chance
        found["wavelength"] = in_wavelength
        return {measure: np.maximum(difference, 0) for measure, difference in found.items()}

    def _have_parted(self) -> bool:
        """Tell whether the fields of the two runs no longer look alike, on the cells of the other run."""
        chosen = self.own.grid.choose_frames_to_judge(len(self.own.frames))
        scale = self.size + UNDERFLOW
        own = average_onto(self.own.frames[chosen], self.own.grid, self.other.grid) / scale
        mismatch = np.sqrt(np.mean((own - self.other.frames[chosen] / scale) ** 2))
        return bool(mismatch > _PARTED * own.std())

    def _whole_extents(self) -> tuple[_Extent, _Extent]:
        start, end = self.own.time_at(0), self.own.end
        own, other = self.own.extent_between(start, end), self.other.extent_between(start, end)
        # An extreme that is given by the start has no error, though averaging flattens it in the other run.
        if self.has_rough_start and start == 0:
            if own.low == self.own.signals[LOWEST][0, VALUE]:
                other = other._replace(low=own.low)
            if own.high == self.own.signals[HIGHEST][0, VALUE]:
                other = other._replace(high=own.high)
        return own, other

    def _compare_extents(self, own: _Extent, other: _Extent, scatter: Array) -> dict[str, float]:
        """Return the relative differences of the mean, the extremes and the amplitude.

        `scatter` holds the part of each difference that may be chance, for the lowest value, the highest
        value and the mean. It is subtracted, so a result may be negative.
        """
        low, high, mean = np.subtract(other, own)
        low_shift, high_shift = self._shifts_at_ends()
        # The shifts are known only at the times of the snapshots, so any part of them may apply.
        low -= np.clip(low, 0, low_shift)
        high -= np.clip(high, high_shift, 0)
        low_scatter, high_scatter, mean_scatter = scatter

        magnitude = max(-own.low, own.high, _REMNANT * self.size, UNDERFLOW)
        amplitude = (own.high - own.low) / 2
        mean_scale = max(abs(own.mean), _REMNANT * magnitude)
        if min(-own.low, own.high) > _SMALL_AMPLITUDE * magnitude:
            mean_scale = max(mean_scale, amplitude)  # The mean of a field with both signs may well be zero.
        in_amplitude = (abs(high - low) - low_scatter - high_scatter) / 2
        return {
            "mean": (abs(mean) - mean_scatter) / mean_scale,
            "minimum": (abs(low) - low_scatter) / magnitude,
            "maximum": (abs(high) - high_scatter) / magnitude,
            "amplitude": in_amplitude / max(amplitude, _SMALL_AMPLITUDE * magnitude),
        }

    def _shifts_at_ends(self) -> tuple[float, float]:
        """Return by how much the minimum rises and the maximum falls because the wider cells end sooner.

        An extreme belongs to the centre of a cell. If the field slopes at an end, the outermost centres of
        two grids have different values although both are right.
        """
        frames = self.own.grid.unflattened(self.own.frames)
        trimmed = frames.copy()
        for index, (own, other) in enumerate(zip(self.own.grid.axes, self.other.grid.axes, strict=True)):
            if not own.is_ring and other.cells < own.cells:
                lines = trimmed.swapaxes(0, 1 + index)
                cells_inward = min((own.cells / other.cells - 1) / 2, 1)
                lines[[0, -1]] += cells_inward * (lines[[1, -2]] - lines[[0, -1]])
        return trimmed.min() - frames.min(), trimmed.max() - frames.max()

    def _compare_patterns(self) -> tuple[float, float, float]:
        """Compare the wavelengths of two patterns that have grown by themselves.

        Returns:
            The relative difference that is certain; the part that may be chance, by which the other measures
            may differ too; and the number of waves in the domain.
        """
        (own, own_width), (other, other_width) = self.own.spectral_peak(), self.other.spectral_peak()
        if np.isnan(own + other):
            return 0.0, 0.0, 0.0
        grid = self.own.grid
        waves = own * max(axis.length for axis in grid.axes) / (2 * np.pi)
        by_chance = min(abs(other - own), own_width + other_width + grid.fundamental)
        in_wavelength = (abs(other - own) - by_chance) / own
        if waves < 1:  # This is a front or a single hump, whose spectrum tells only how far it has spread.
            return in_wavelength, 0.0, waves
        return in_wavelength, by_chance / own, waves

    def _difference_in_curvature(self) -> float:
        """Return how differently the grids see the strongest wave, whose curvature errs by (k dx)^2/12."""
        wavenumber, _ = self.own.spectral_peak()
        return abs(self.other.grid.spacing**2 - self.own.grid.spacing**2) * wavenumber**2 / 12

    def _compare_speeds(self) -> float:
        """Return the relative difference of the speeds. It is 1 if a front is pinned in the other run."""
        own, other = self.own, self.other
        distance = abs(own.speed) * (own.end - own.time_at(0.75))
        if distance > _CELLS_CROSSED * own.grid.spacing and other.is_at_rest(self.size):
            return 1.0
        # A wave that has grown out of noise may run either way.
        return abs(abs(other.speed / own.speed) - 1)


def _find_period(times: Array, heights: Array, end: float) -> float:
    """Return the period with which the last large rises repeat up to the end, or NaN if they do not."""
    for count in range(1, _MOST_RISES_PER_CYCLE + 1):
        if len(times) <= 2 * count:
            break
        periods = times[-1 - count :] - times[-1 - 2 * count : -count]
        change = np.abs(heights[-count:] - heights[-2 * count : -count]).max()
        repeats = np.ptp(periods) <= _REPEATS * periods[-1] and change <= _REPEATS * heights[-count:].max()
        if repeats and end - times[-1] < 2 * periods[-1]:
            return float(periods[-1])
    return np.nan


def _nearest_period(times: Array, period: float) -> float:
    """Return the time from an earlier rise to the last that is nearest to a period, or that period itself."""
    if len(times) < 2:
        return period
    candidates = times[-1] - times[:-1]
    return float(candidates[np.abs(candidates - period).argmin()])
