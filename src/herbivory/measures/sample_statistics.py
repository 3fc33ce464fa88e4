"""Statistics of series: the mean, the variance, and the period at the peak of the spectrum.

They serve above all for runs with noise, which never repeat and have no landmarks. Samples may meet a jump or
a season always at the same phases, so the mean and the variance are the solver's integrals over all its steps
wherever those are known. The rest comes from the samples, which must be evenly spaced. `evenly_spaced` makes
such samples from uneven ones, and `follows_series` tells whether the times that a user has chosen are dense
enough to stand for the whole output.

The spectrum is the periodogram, |FFT(y - mean)|^2, smoothed by a moving average (Daniell's window; see
Bloomfield, 2000, Fourier Analysis of Time Series). Here the window widens in proportion to the frequency.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.arrays import Array

# A series that varies by less than this fraction of its size, or of its whole range, is constant.
_CONSTANT = 1e-9

# The periodogram is averaged over this fraction of the frequency, on each side.
_BANDWIDTH = 0.08
# A spectral period must fit into the output this many times.
_FEWEST_CYCLES = 3
# Samples that show less than this fraction of the true variance have missed the peak of the spectrum.
_LEAST_VARIANCE_SEEN = 0.5

# Samples are evenly spaced if all their spacings agree to this fraction.
_SAME_SPACING = 1e-6
# Each uneven sample becomes this many even ones on average, so that its weight is not rounded much,
_EVEN_PER_UNEVEN = 4
# unless that would give a variable of one point more than this many values.
_MOST_EVEN_VALUES = 2_000_000

# The times of `time.at` follow a series if they meet the next three limits.
# No stretch without a sample may be longer than this fraction of the output.
_LONGEST_GAP = 0.02
# The mean square of the change between samples may be this fraction of the variance. A sine meets that limit
# with nine samples in each cycle.
_LARGEST_CHANGE = 0.5
# The samples must span this fraction of the true range. Those taken at one phase of a cycle do not.
_LEAST_RANGE = 0.5
# Any times will do for a series whose true range is below this fraction of its size.
_FLAT = 1e-6


@dataclass
class Samples:
    """The samples of some points, which share their times.

    Attributes:
        time: The times, in increasing order [sample].
        values: The values [point, variable, sample, cell]. A well-mixed run has one cell. Field data may
            hold NaN where a value is missing.
        stand_for: If the user chose the times with `time.at`, the start and the end of the stretch that the
            samples are to stand for. They need not reach either. Otherwise it is None.
        of_solver: The statistics that the solver has found from all its steps, by their names in
            `Landmarks.statistics` [point, variable]. Any may be missing, or NaN for some series.
    """

    time: Array
    values: Array
    stand_for: tuple[float, float] | None = None
    of_solver: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # These are not cached properties, whose lock in Python 3.11 would make all threads take turns.
        self._deviations: Array | None = None
        self._variance: Array | None = None

    @property
    def deviations(self) -> Array:
        """The values less their mean in time, cell by cell [point, variable, sample, cell]."""
        if self._deviations is None:
            self._deviations = self.values - self.values.mean(axis=2, keepdims=True)
        return self._deviations

    @property
    def mean(self) -> Array:
        """The mean over time and cells [point, variable]."""
        if self.is_known("mean").all():
            return self.of_solver["mean"]
        return self.prefer_solver("mean", self.values.mean(axis=(2, 3)))

    @property
    def variance(self) -> Array:
        """The variance in time, averaged over the cells [point, variable]."""
        return self.prefer_solver("variance", self.sampled_variance)

    def is_known(self, name: str) -> Array:
        """Return for which series the solver has found the statistic with this name [point, variable]."""
        if name not in self.of_solver:
            return np.zeros(self.values.shape[:2], bool)
        return np.asarray(~np.isnan(self.of_solver[name]))

    def prefer_solver(self, name: str, sampled: Array) -> Array:
        """Return the solver's statistic with this name where it is known, and elsewhere the sampled one."""
        return np.where(self.is_known(name), self.of_solver.get(name, np.nan), sampled)

    @property
    def sampled_variance(self) -> Array:
        """The variance of the samples in time, averaged over the cells [point, variable]."""
        if self._variance is None:
            sum_of_squares = np.einsum("pvsc,pvsc->pv", self.deviations, self.deviations)
            self._variance = sum_of_squares / self.values[0, 0].size
        return self._variance


NO_SAMPLES = Samples(time=np.empty(0), values=np.empty((0, 0, 0, 0)))


def evenly_spaced(samples: Samples) -> Samples:
    """Return the samples if they are evenly spaced, and otherwise the nearest sample at each of even times.

    So each sample counts in proportion to the time around it, as in the trapezoidal rule. Interpolating
    would smooth a noisy series, and lower its variance.
    """
    time = samples.time
    if len(time) <= 2:
        return samples
    spacings = np.diff(time)
    if np.ptp(spacings) <= _SAME_SPACING * spacings[0]:
        return samples
    cells = samples.values.shape[-1]
    count = min(_EVEN_PER_UNEVEN * len(time), max(len(time), _MOST_EVEN_VALUES // cells))
    even_time = np.linspace(time[0], time[-1], count)
    nearest = np.searchsorted(time[:-1] + spacings / 2, even_time)
    return replace(samples, time=even_time, values=samples.values[:, :, nearest])


def follows_series(samples: Samples, low: Array, high: Array) -> Array:
    """Return whether samples at chosen times are dense enough to stand for each series [point, variable].

    `low` and `high` are the true extremes of the series over the stretch `samples.stand_for`.
    """
    assert samples.stand_for is not None
    start, end = samples.stand_for
    is_flat = high - low <= _FLAT * np.maximum(np.abs(low), np.abs(high))
    gaps = np.diff(samples.time, prepend=start, append=end)
    if gaps.max() > _LONGEST_GAP * (end - start):
        return np.asarray(is_flat)

    # Each interval between two samples counts by its length.
    weights = np.diff(samples.time) / np.ptp(samples.time)
    earlier, later = samples.values[:, :, :-1], samples.values[:, :, 1:]
    mean = np.einsum("s,pvsc->pvc", weights, later)
    variance = np.einsum("s,pvsc->pv", weights, (later - mean[:, :, None]) ** 2)
    squared_change = np.einsum("s,pvsc->pv", weights, (later - earlier) ** 2)
    changes_slowly = squared_change <= _LARGEST_CHANGE * variance
    spans_range = np.ptp(samples.values, axis=(2, 3)) >= _LEAST_RANGE * (high - low)
    return np.asarray(is_flat | (changes_slowly & spans_range))


def has_stopped(samples: Samples, low: Array, high: Array) -> Array:
    """Return whether each series has stopped changing in the last quarter [point, variable].

    The change is judged against the range over the whole output, which is from `low` to `high`.
    """
    if len(samples.time) == 1:
        late_range = high - low
    else:
        late_count = len(samples.time) // 4
        if samples.stand_for is not None:
            late_count = len(in_last_quarter(samples.time, samples.stand_for))
        late = samples.values[:, :, -max(late_count, 2) :]
        late_range = np.ptp(late, axis=2).max(axis=-1)
    return np.asarray(samples.prefer_solver("late_range", late_range) <= _CONSTANT * (high - low))


def in_last_quarter(time: Array, stretch: tuple[float, float]) -> Array:
    """Return the indices of the times that lie in the last quarter of a stretch, given as (start, end)."""
    start, end = stretch
    return np.flatnonzero(time >= end - (end - start) / 4)


def spectral_period(samples: Samples) -> Array:
    """Return the period at the peak of the smoothed spectrum of evenly spaced samples [point, variable].

    It is NaN if the series is constant, if its slowest waves have the most power, or if the samples miss most
    of its variance. In space, the spectra of the cells are added up.
    """
    import scipy.fft  # It is slow to import.

    time = samples.time
    if len(time) < 2:
        return np.full(samples.values.shape[:2], np.nan)
    spacing = (time[-1] - time[0]) / (len(time) - 1)
    # The transform takes the series as periodic, so the last sample would stand for the first again.
    length = scipy.fft.next_fast_len(len(time) - 1, real=True)
    spectrum = scipy.fft.rfft(samples.deviations[:, :, :-1], length, axis=2)
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1)

    last_value = samples.values[:, :, -1].mean(axis=-1)
    is_moving = samples.sampled_variance > (_CONSTANT * last_value) ** 2
    is_moving &= samples.sampled_variance >= _LEAST_VARIANCE_SEEN * samples.variance
    with np.errstate(all="ignore"):  # A constant series has no power at all.
        cycles = _centre_of_strongest_band(power)
        return np.where(is_moving & (cycles >= _FEWEST_CYCLES), length * spacing / cycles, np.nan)


def _centre_of_strongest_band(power: Array) -> Array:
    """Return the power-weighted mean bin around the band with the most power per bin.

    `power` is indexed [point, variable, bin], where bin n is the wave with n cycles.
    """
    bins = np.arange(power.shape[-1])
    half_width = np.ceil(_BANDWIDTH * bins).astype(int)
    band_start = np.maximum(bins - half_width, 0)
    band_end = np.minimum(bins + half_width + 1, len(bins))

    power_before = np.concatenate([np.zeros_like(power[..., :1]), power.cumsum(axis=-1)], axis=-1)
    smoothed = (power_before[..., band_end] - power_before[..., band_start]) / (band_end - band_start)
    best = smoothed.argmax(axis=-1)[..., None]

    # A sharp peak may lie at the edge of the best band, so the band is widened by half.
    margin = half_width[best] // 2
    is_near = (bins >= band_start[best] - margin) & (bins < band_end[best] + margin)
    weights = np.where(is_near, power, 0)
    return np.asarray((weights * bins).sum(axis=-1) / weights.sum(axis=-1))
