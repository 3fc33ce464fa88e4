import numpy as np
import pandas as pd
import pytest
import xarray as xr

import herbivory as hb

TIME = np.arange(200) / 2


def wave(time):
    return 11 + 2.5 * np.sin(2 * np.pi * time / 10)


def measure(time, values):
    return hb.measure(xr.Dataset({"N": ("time", values)}, {"time": time}))


@pytest.mark.parametrize("noise", [0, 0.01, 0.3])
@pytest.mark.parametrize("gap", [(20, 50), (60, 90)])
def test_nothing_is_invented_in_a_gap(noise, gap):
    time = np.arange(0, 130, 0.5)
    time = time[(time < gap[0]) | (time > gap[1])]
    values = wave(time) + noise * np.random.default_rng(1).normal(size=len(time))
    found = measure(time, values)
    assert values.min() <= found.N_min < found.N_max <= values.max()
    assert found.N_period == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("missing", [0, 77, 190, 199, slice(None, None, 9)])
def test_missing_values_are_left_out(missing):
    values = wave(TIME)
    values[missing] = np.nan
    assert measure(TIME, values).N_period == pytest.approx(10, rel=1e-5)


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_count_in_days(unit):
    found = measure(pd.date_range("2001-03-01", periods=200, freq="12h", unit=unit), wave(TIME))
    assert found.N_period == pytest.approx(10, rel=1e-6) and found.N_period.units == "days"


def test_uneven_visits():
    time = np.sort(np.random.default_rng(2).uniform(0, 100, 120))
    assert measure(time, wave(time)).N_period == pytest.approx(10, rel=1e-4)


@pytest.mark.filterwarnings("ignore::herbivory.AccuracyWarning")
@pytest.mark.parametrize("kind", ["white", pytest.param("random walk", marks=pytest.mark.release)])
def test_noise_is_not_periodic(kind):
    noise = np.random.default_rng(3).normal(size=(100, 30))
    values = noise if kind == "white" else noise.cumsum(axis=1)
    found = hb.measure(
        xr.Dataset({"N": (("seed", "time"), values)}, {"time": np.arange(30), "seed": range(100)})
    )
    assert "periodic" not in found.regime


@pytest.mark.parametrize(
    "x",
    [
        np.linspace(0, 47, 80),
        np.linspace(47, 0, 80),
        np.sort(np.random.default_rng(4).uniform(0, 47, 80)),
        47 * np.linspace(0, 1, 80) ** 2,
    ],
    ids=["open ends", "descending", "random", "graded"],
)
def test_the_wavelength_along_any_transect(x):
    field = 3 + np.sin(2 * np.pi * x / 7.3 + 1) + 0 * TIME[:, None]
    found = hb.measure(xr.Dataset({"N": (("time", "x"), field)}, {"time": TIME, "x": x}))
    assert found.N_wavelength == pytest.approx(7.3, rel=1e-5)
