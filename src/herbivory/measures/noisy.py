"""Measures that suit a noisy series. Arrays of samples are indexed [point, variable, sample, place]."""

import numpy as np

from herbivory.arrays import Array
from herbivory.measures.regimes import FAILED, IRREGULAR, STEADY

_BANDWIDTH = 0.08  # of the frequency, on each side: the periodogram is averaged over this
_FEWEST_CYCLES = 3  # in the output, of a period that counts
_CONSTANT = 1e-9  # of its size


def statistics(time: Array, samples: Array) -> dict[str, Array]:
    """The variance is that in time, averaged over the places."""
    deviations = samples - samples.mean(axis=2, keepdims=True)
    variance = np.einsum("pvsc,pvsc->pv", deviations, deviations) / samples[0, 0].size
    period = spectral_period(deviations, (time[-1] - time[0]) / (len(time) - 1))
    is_moving = variance > (_CONSTANT * samples[:, :, -1].mean(axis=-1)) ** 2
    return {"variance": variance, "spectral_period": np.where(is_moving, period, np.nan)}


def spectral_period(deviations: Array, spacing: float) -> Array:
    """At the centre of the band with the most power. It is NaN if the slowest waves have the most."""
    import scipy.fft  # slow to import

    size = scipy.fft.next_fast_len(deviations.shape[2] - 1, real=True)
    spectrum = scipy.fft.rfft(deviations[:, :, :-1], size, axis=2)
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=-1)
    bins = np.arange(power.shape[-1])
    reach = np.ceil(_BANDWIDTH * bins).astype(int)
    low, high = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, len(bins))

    totals = np.concatenate([np.zeros_like(power[..., :1]), power.cumsum(axis=-1)], axis=-1)
    best = ((totals[..., high] - totals[..., low]) / (high - low)).argmax(axis=-1)[..., None]
    weights = np.where(
        (bins >= low[best] - reach[best] // 2) & (bins < high[best] + reach[best] // 2), power, 0
    )
    with np.errstate(all="ignore"):
        centre = (weights * bins).sum(axis=-1) / weights.sum(axis=-1)
        return np.where(centre >= _FEWEST_CYCLES, size * spacing / centre, np.nan)


def plain_measures(samples: Array, extremes: Array, wavelength: Array) -> tuple[Array, Array]:
    """The regime, and the measures as `summarise` gives them. It is steady only if it has stopped, as by dying out."""
    low, high = extremes[..., 0], extremes[..., 1]
    mean, unknown = samples.mean(axis=(2, 3)), np.full(low.shape, np.nan)
    last = samples[:, :, -max(samples.shape[2] // 4, 2) :]
    has_stopped = (np.ptp(last, axis=2).max(axis=-1) <= _CONSTANT * (high - low)).all(axis=1)
    regime = np.where(np.isfinite(mean).all(axis=1), np.where(has_stopped, STEADY, IRREGULAR), FAILED)
    return regime, np.stack([unknown, (high - low) / 2, low, high, mean, unknown, wavelength], axis=2)
