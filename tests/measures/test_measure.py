import numpy as np
import pytest
import xarray as xr

import herbivory as hb

T = np.linspace(0, 400, 8001)
X = np.arange(60) + 0.5
W = 2 * np.pi / 7.3


def measure(**signals):
    coords = {"time": T} | ({"x": X} if next(iter(signals.values())).ndim == 2 else {})
    return hb.measure(xr.Dataset({name: (list(coords), values) for name, values in signals.items()}, coords))


def test_a_sine_and_its_lag():
    found = measure(a=5 + 2 * np.sin(W * T), b=np.sin(W * (T - 0.3 * 7.3)))
    assert found.regime == "periodic"
    values = [found[name] for name in ("a_period", "a_amplitude", "a_min", "a_max", "a_mean", "b_phase_lag")]
    np.testing.assert_allclose(values, [7.3, 2, 3, 7, 5, 0.3], rtol=1e-6)


@pytest.mark.parametrize("weight", [0.9, 3, 20])
def test_several_peaks_per_cycle(weight):
    found = measure(a=np.sin(W * T) + weight * np.sin(3 * W * T + 1))
    assert found.a_period == pytest.approx(7.3, rel=1e-6) and found.a_mean == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "signal, regime",
    [
        (3 + 0 * T, "steady"),
        (3 + np.exp(-T / 10) * np.sin(W * T), "steady"),
        (3 + 1e-13 * np.random.default_rng(0).normal(size=T.size), "steady"),
        (3 + np.exp(-T / 2000) * np.sin(W * T), "transient"),
        (3 + 1e-9 * np.exp(T / 50) * np.sin(W * T), "transient"),
        (T / 100, "transient"),
        (np.sin(W * T) + np.sin(np.sqrt(2) * W * T) + np.sin(np.e * W * T / 3), "irregular"),
        (np.where(T < 300, 1.0, np.nan), "failed"),
    ],
)
def test_what_is_not_a_cycle_has_no_period(signal, regime):
    found = measure(a=signal)
    assert found.regime == regime and np.isnan(found.a_period)


def test_a_travelling_wave():
    found = measure(a=2 + np.sin(2 * np.pi * X / 12 - W * T[:, None]))
    np.testing.assert_allclose([found.a_wavelength, found.a_period, found.a_mean], [12, 7.3, 2], rtol=1e-6)


def test_a_uniform_field_has_no_wavelength():
    found = measure(a=2 + np.sin(W * T[:, None]) + 1e-14 * np.cos(X))
    assert found.regime == "periodic" and np.isnan(found.a_wavelength)
