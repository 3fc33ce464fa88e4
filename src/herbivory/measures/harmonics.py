"""Find a cycle in noisy or unevenly spaced values, by harmonic regression.

The model is a sine with its harmonics, fitted by least squares:

    y(t) = c + sum over n = 1..N of (a[n] cos(n w t) + b[n] sin(n w t)).

1. The Lomb-Scargle periodogram gives the frequency of the strongest single sine (Lomb, 1976, Least-squares
   frequency analysis of unequally spaced data; Scargle, 1982, Studies in astronomical time series
   analysis II).
2. That sine may be a harmonic of the cycle, so w starts from that frequency and from a half, a third and a
   quarter of it. Each time, N is chosen by Schwarz's information criterion (Schwarz, 1978, Estimating the
   dimension of a model), and w is refined.
3. The best fit counts as a cycle if an F test shows that chance would hardly give it, and its residuals show
   no pattern.

`from_samples.py` uses this for series in time, and `wavelength.py` uses the first step for profiles in space.
"""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

# What a record must have, and how much of it is used.
_FEWEST_VALUES = 12
_FEWEST_CYCLES = 2.5
_MOST_VALUES = 4000  # Of a longer record, only so many of the last values are fitted,
_VALUES_PER_CYCLE = 50  # after thinning it to no fewer than this many per cycle.

# The periodogram.
_OVERSAMPLING = 6  # So many frequencies are tried for each one that the record can tell apart,
_MOST_FREQUENCIES_PER_VALUE = 4  # and at most this many for each value count as told apart.
# To limit the memory, the periodogram is computed in blocks of about this many values times frequencies.
_BLOCK_SIZE = 2_000_000

# The fit.
_SUBHARMONICS = (2, 3, 4)  # The cycle may be so many times as long as the strongest sine.
_MOST_HARMONICS = 16
_VALUES_PER_HARMONIC = 6
_REFINEMENTS = 2  # A better frequency may show more harmonics, so the two are found in turn this often.
_FREQUENCY_TOLERANCE = 1e-9  # The frequency is refined to this fraction of the interval that is searched.
# A longer period can imitate a shorter one, so it is charged as if it had this many more coefficients.
_LONGER_PERIOD_COST = 3
# Singular values below this fraction of the largest are dropped. Samples that share their phases leave the
# high harmonics undetermined.
_UNDETERMINED = 0.02
_ROUNDING = 1e-12  # No residual counts as smaller than this fraction of the values' standard deviation.
_PHASES = 4096  # The extremes of the fitted cycle are sought at this many phases.

# The tests of the fit.
_FALSE_ALARM = 1e-4  # Noise alone may give so strong a cycle with this probability.
# Successive residuals show a pattern if their correlation is above this, and above so many standard errors.
_LEAST_CORRELATION, _CORRELATION_ERRORS = 0.3, 3
_EXACT = 1e-3  # Residuals below this fraction of the values' standard deviation need not be independent.
# A harmonic is notable if it has this fraction of the strongest one's amplitude, and so many standard errors.
_NOTABLE, _AMPLITUDE_ERRORS = 0.02, 4
_SAMPLES_PER_WAVE = 3  # The highest notable harmonic needs this many samples in each of its periods.


@dataclass(frozen=True)
class Cycle:
    """A cycle that was fitted to some values.

    Attributes:
        period: Its period.
        low: Its minimum.
        high: Its maximum.
        mean: Its mean.
        peak_time: The time of its last maximum.
        is_resolved: Whether the samples are close enough to show all its notable harmonics.
        misfit: The standard deviation of the residuals, as a fraction of that of the values.
    """

    period: float
    low: float
    high: float
    mean: float
    peak_time: float
    is_resolved: bool
    misfit: float


@dataclass(frozen=True)
class _Fit:
    """A least-squares fit to values that have been scaled to a standard deviation of 1.

    Attributes:
        frequency: The angular frequency w.
        coefficients: The constant c, then each a[n], and then each b[n].
        residuals: The values less the fitted curve.
    """

    frequency: float
    coefficients: Array
    residuals: Array

    @property
    def harmonics(self) -> int:
        return len(self.coefficients) // 2

    @property
    def sum_of_squares(self) -> float:
        """The sum of the squared residuals, with a floor that keeps its logarithm finite."""
        return float(self.residuals @ self.residuals) + _ROUNDING**2 * len(self.residuals)

    def information_criterion(self, extra: int = 0) -> float:
        """Return Schwarz's criterion, as if the fit had `extra` coefficients more. Lower is better."""
        count = len(self.residuals)
        return float(count * np.log(self.sum_of_squares) + (len(self.coefficients) + extra) * np.log(count))

    @property
    def leaves_a_pattern(self) -> bool:
        """Whether successive residuals are correlated, so that the cycle misses part of the motion."""
        correlation = self.residuals[1:] @ self.residuals[:-1] / self.sum_of_squares
        threshold = max(_LEAST_CORRELATION, _CORRELATION_ERRORS / np.sqrt(len(self.residuals)))
        return bool(correlation > threshold and self.residuals.std() > _EXACT)

    @property
    def highest_notable_harmonic(self) -> int:
        cosines, sines = self.coefficients[1:].reshape(2, -1)
        amplitudes = np.hypot(cosines, sines)
        noise = _AMPLITUDE_ERRORS * self.residuals.std() / np.sqrt(len(self.residuals))
        threshold = max(_NOTABLE * amplitudes.max(), noise)
        threshold = min(threshold, amplitudes.max())  # The strongest always counts.
        return 1 + int(np.flatnonzero(amplitudes >= threshold)[-1])


def fit_cycle(time: Array, values: Array) -> Cycle | None:
    """Return the cycle in a series, or None unless one stands out from chance and leaves only noise."""
    if len(time) < _FEWEST_VALUES or np.ptp(values) == 0:
        return None
    end, centre, spread = time[-1], values.mean(), values.std()
    chosen = _choose_samples(values)
    time = time[chosen] - end
    values = (values[chosen] - centre) / spread
    spacing = float(np.median(np.diff(time)))

    frequency, trials = strongest_sine(time, values, lowest=2 * np.pi / np.ptp(time), highest=np.pi / spacing)
    fit = _fit_with_best_period(time, values, frequency)
    period = 2 * np.pi / fit.frequency
    if np.ptp(time) < _FEWEST_CYCLES * period or fit.leaves_a_pattern:
        return None
    if not _is_significant(fit, values, trials):
        return None

    last_cycle = np.linspace(-period, 0, _PHASES)
    curve = centre + spread * _design_matrix(last_cycle, fit.frequency, fit.harmonics) @ fit.coefficients
    return Cycle(
        period=period,
        low=curve.min(),
        high=curve.max(),
        mean=centre + spread * fit.coefficients[0],
        peak_time=end + last_cycle[curve.argmax()],
        is_resolved=period / fit.highest_notable_harmonic >= _SAMPLES_PER_WAVE * spacing,
        misfit=fit.residuals.std(),
    )


def strongest_sine(places: Array, values: Array, *, lowest: float, highest: float) -> tuple[float, int]:
    """Find the single sine that fits best.

    Args:
        places: The times or the positions of the values.
        values: The values, scaled to a standard deviation of about 1.
        lowest: The lowest angular frequency to try.
        highest: The highest one.

    Returns:
        Its angular frequency, and the number of independent frequencies that were tried.
    """
    from scipy.signal import lombscargle

    distinguishable = highest * np.ptp(places) / (2 * np.pi)
    independent = int(np.clip(distinguishable, 1, _MOST_FREQUENCIES_PER_VALUE * len(places)))
    frequencies = np.linspace(lowest, highest, _OVERSAMPLING * independent + 2)[:-1]
    blocks = np.array_split(frequencies, len(frequencies) * len(places) // _BLOCK_SIZE + 1)
    powers = [np.ravel(lombscargle(places, values, block, floating_mean=True)) for block in blocks]
    strongest = float(frequencies[np.nanargmax(np.concatenate(powers))])
    return _refine_frequency(places, values, strongest, harmonics=1).frequency, independent


def _choose_samples(values: Array) -> Array:
    """Return the indices of the samples to fit: all, or the last of a long record, thinned if it allows."""
    stride = 1
    if len(values) > _MOST_VALUES:
        amplitudes = np.abs(np.fft.rfft(values - values.mean()))
        cycles = max(int(amplitudes.argmax()), 1)
        stride = max(len(values) // (cycles * _VALUES_PER_CYCLE), 1)
    latest_first = np.arange(len(values))[::-stride]
    return latest_first[:_MOST_VALUES][::-1]


def _design_matrix(time: Array, frequency: float, harmonics: int) -> Array:
    angles = np.outer(frequency * time, np.arange(1, harmonics + 1))
    return np.column_stack([np.ones(len(time)), np.cos(angles), np.sin(angles)])


def _least_squares(time: Array, values: Array, frequency: float, harmonics: int) -> _Fit:
    design = _design_matrix(time, frequency, harmonics)
    coefficients = np.linalg.lstsq(design, values, rcond=_UNDETERMINED)[0]
    return _Fit(frequency, coefficients, values - design @ coefficients)


def _refine_frequency(time: Array, values: Array, frequency: float, harmonics: int) -> _Fit:
    """Return the fit at the best frequency near this one, within the width of a peak of the periodogram."""
    from scipy.optimize import minimize_scalar

    width = min(np.pi / np.ptp(time) / np.sqrt(harmonics), frequency / 2)
    best = minimize_scalar(
        lambda shift: _least_squares(time, values, frequency + shift, harmonics).sum_of_squares,
        bounds=(-width, width),
        options={"xatol": _FREQUENCY_TOLERANCE * width},
    )
    return _least_squares(time, values, frequency + best.x, harmonics)


def _fit_with_best_harmonics(time: Array, values: Array, frequency: float) -> _Fit:
    """Return the fit near this frequency with as many harmonics as the information criterion favours."""
    most = min(_MOST_HARMONICS, len(time) // _VALUES_PER_HARMONIC)
    for _ in range(_REFINEMENTS):
        candidates = [_least_squares(time, values, frequency, harmonics) for harmonics in range(1, most + 1)]
        best = min(candidates, key=_Fit.information_criterion)
        fit = _refine_frequency(time, values, frequency, best.harmonics)
        frequency = fit.frequency
    return fit


def _fit_with_best_period(time: Array, values: Array, frequency: float) -> _Fit:
    """Return the best fit among those with this frequency and with its subharmonics."""
    best = _fit_with_best_harmonics(time, values, frequency)
    lowest_cost = best.information_criterion()
    for divisor in _SUBHARMONICS:
        longer = _fit_with_best_harmonics(time, values, frequency / divisor)
        cost = longer.information_criterion(extra=_LONGER_PERIOD_COST)
        if cost < lowest_cost:
            best, lowest_cost = longer, cost
    return best


def _is_significant(fit: _Fit, values: Array, trials: int) -> bool:
    """Test the fit against a constant by Fisher's F test, with Bonferroni's correction for the trials."""
    from scipy.special import fdtrc

    model_freedom = 2 * fit.harmonics
    residual_freedom = len(values) - len(fit.coefficients) - 1  # The frequency was fitted too.
    explained = len(values) * values.var() - fit.sum_of_squares
    ratio = explained / model_freedom / (fit.sum_of_squares / residual_freedom)
    probability = fdtrc(model_freedom, residual_freedom, max(ratio, 0))
    return bool(trials * fit.harmonics * probability < _FALSE_ALARM)
