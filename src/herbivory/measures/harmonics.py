"""Cycles in noisy or unevenly spaced values, by fitting sines and their harmonics."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

_FEWEST_VALUES = 12
_FEWEST_CYCLES = 2.5
_OVERSAMPLING = 6  # trial frequencies per one that the record can tell apart
_MOST_FITTED = 4000  # values; of a longer record, the last ones
_MOST_HARMONICS = 16
_VALUES_PER_HARMONIC = 6
_SUBHARMONICS = (1, 2, 3, 4)  # the strongest sine may be a harmonic of the cycle
_FALSE_ALARM = 1e-4  # the chance that noise alone gives so strong a sine
_EXACT = 1e-3  # of the values' spread: residuals this small need not be independent
_LEAST_CORRELATION = 0.3  # of successive residuals, to count as a pattern that the cycle leaves out
_SAMPLES_PER_WAVE = 3  # that the highest harmonic needs
_NOTABLE = 0.02  # of the strongest harmonic
_PHASES = 4096  # at which the fitted cycle's extremes are sought
_THINNED_PER_CYCLE = 50  # values that are enough, of a long record
# In coefficients. A longer period can imitate a shorter one, so it must be clearly better.
_LONGER_PERIOD_COST = 3
_CORRELATION_ERRORS, _AMPLITUDE_ERRORS = 3, 4  # standard errors by which these must differ from zero
# A relative singular value. Samples that share their phases leave high harmonics undetermined.
_UNDETERMINED = 0.02
_ROUNDING = 1e-12  # of the values' spread
_MOST_FREQUENCIES = 4  # per value
_BLOCK = 2_000_000  # values times frequencies, in one call


@dataclass(frozen=True)
class Cycle:
    period: float
    low: float
    high: float
    mean: float
    peak: float  # a time
    resolved: bool  # by the spacing of the samples
    misfit: float  # the residuals' spread, as a share of the values'


@dataclass(frozen=True)
class _Fit:
    frequency: float  # angular
    coefficients: Array  # the mean, then of each cosine, then of each sine
    residuals: Array

    @property
    def harmonics(self) -> int:
        return len(self.coefficients) // 2

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals) + _ROUNDING**2 * len(self.residuals)

    def cost(self, extra: int = 0) -> float:
        """Schwarz's information criterion, as if it had `extra` coefficients more."""
        count = len(self.residuals)
        return float(count * np.log(self.squares) + (len(self.coefficients) + extra) * np.log(count))

    @property
    def leaves_a_pattern(self) -> bool:
        correlation = self.residuals[1:] @ self.residuals[:-1] / self.squares
        least = max(_LEAST_CORRELATION, _CORRELATION_ERRORS / np.sqrt(len(self.residuals)))
        return bool(correlation > least and self.residuals.std() > _EXACT)

    @property
    def highest_notable_harmonic(self) -> int:
        strengths = np.hypot(*self.coefficients[1:].reshape(2, -1))
        noise = _AMPLITUDE_ERRORS * self.residuals.std() / np.sqrt(len(self.residuals))
        least = min(max(_NOTABLE * strengths.max(), noise), strengths.max())
        return 1 + int(np.flatnonzero(strengths >= least)[-1])


def fit_cycle(time: Array, values: Array) -> Cycle | None:
    """None unless a cycle stands out from chance, and leaves nothing but independent errors."""
    if len(time) < _FEWEST_VALUES or not np.ptp(values):
        return None
    end, centre, spread = time[-1], values.mean(), values.std()
    chosen = _fitted_samples(values)
    time = time[chosen] - end
    values = (values[chosen] - centre) / spread
    spacing = float(np.median(np.diff(time)))

    frequency, trials = strongest_sine(time, values, 2 * np.pi / np.ptp(time), np.pi / spacing)
    fits = [_best_fit(time, values, frequency / n) for n in _SUBHARMONICS]
    fit = min(fits, key=lambda each: each.cost(0 if each is fits[0] else _LONGER_PERIOD_COST))
    period = 2 * np.pi / fit.frequency
    if np.ptp(time) < _FEWEST_CYCLES * period or fit.leaves_a_pattern or not _stands_out(fit, values, trials):
        return None

    phases = np.linspace(-period, 0, _PHASES)
    curve = centre + spread * _design(phases, fit.frequency, fit.harmonics) @ fit.coefficients
    return Cycle(
        period=period,
        low=curve.min(),
        high=curve.max(),
        mean=centre + spread * fit.coefficients[0],
        peak=end + phases[curve.argmax()],
        resolved=period / fit.highest_notable_harmonic >= _SAMPLES_PER_WAVE * spacing,
        misfit=fit.residuals.std(),
    )


def strongest_sine(places: Array, values: Array, lowest: float, highest: float) -> tuple[float, int]:
    """The angular frequency of the sine that fits best, and how many independent ones were tried."""
    from scipy.signal import lombscargle

    independent = int(np.clip(highest * np.ptp(places) / (2 * np.pi), 1, _MOST_FREQUENCIES * len(places)))
    trials = np.linspace(lowest, highest, _OVERSAMPLING * independent + 2)[:-1]
    blocks = np.array_split(trials, len(trials) * len(places) // _BLOCK + 1)
    power = np.concatenate(
        [np.ravel(lombscargle(places, values, each, floating_mean=True)) for each in blocks]
    )
    return _refined(places, values, float(trials[np.nanargmax(power)]), 1).frequency, independent


def _fitted_samples(values: Array) -> Array:
    """The indices of all, or of a long record the last ones, thinned if its cycles allow."""
    stride = 1
    if len(values) > _MOST_FITTED:
        cycles = max(int(np.abs(np.fft.rfft(values - values.mean())).argmax()), 1)
        stride = max(len(values) // (cycles * _THINNED_PER_CYCLE), 1)
    latest_first = np.arange(len(values))[::-stride]
    return latest_first[:_MOST_FITTED][::-1]


def _design(time: Array, frequency: float, harmonics: int) -> Array:
    angles = np.outer(frequency * time, np.arange(1, harmonics + 1))
    return np.column_stack([np.ones(len(time)), np.cos(angles), np.sin(angles)])


def _fit(time: Array, values: Array, frequency: float, harmonics: int) -> _Fit:
    design = _design(time, frequency, harmonics)
    coefficients = np.linalg.lstsq(design, values, rcond=_UNDETERMINED)[0]
    return _Fit(frequency, coefficients, values - design @ coefficients)


def _refined(time: Array, values: Array, frequency: float, harmonics: int) -> _Fit:
    from scipy.optimize import minimize_scalar

    width = min(np.pi / np.ptp(time) / np.sqrt(harmonics), frequency / 2)
    best = minimize_scalar(
        lambda shift: _fit(time, values, frequency + shift, harmonics).squares,
        bounds=(-width, width),
        options={"xatol": 1e-9 * width},
    )
    return _fit(time, values, frequency + best.x, harmonics)


def _best_fit(time: Array, values: Array, frequency: float) -> _Fit:
    """With as many harmonics as earn their place."""
    most = min(_MOST_HARMONICS, len(time) // _VALUES_PER_HARMONIC)
    fit = _fit(time, values, frequency, 1)
    for _ in range(2):  # a better frequency may show more harmonics
        candidates = (_fit(time, values, fit.frequency, n) for n in range(1, most + 1))
        best = min(candidates, key=_Fit.cost)
        fit = _refined(time, values, best.frequency, best.harmonics)
    return fit


def _stands_out(fit: _Fit, values: Array, trials: int) -> bool:
    """Fisher's F test against a constant, allowing for all the frequencies that were tried."""
    from scipy.special import fdtrc

    explaining, left = 2 * fit.harmonics, len(values) - len(fit.coefficients) - 1
    ratio = (len(values) * values.var() - fit.squares) / explaining / (fit.squares / left)
    return bool(trials * fit.harmonics * fdtrc(explaining, left, max(ratio, 0)) < _FALSE_ALARM)
