"""Measures of runs with `time.at`: the solver's are unchanged, and those of samples are right or NaN."""

import numpy as np
import pytest
import xarray as xr

import herbivory as hb
from herbivory.authoring import derived

CYCLE = {"parameters": {"r": 2}, "equations": {"N": "r*N*(1 - N(t - 1))"}, "initial": {"N": 0.5}}
DECAY = {"equations": {"N": "-0.1*N"}, "initial": {"N": 1}}
NOISY = {"equations": {"N": "cos(2*pi*t/10) + 5 - N"}, "noise": {"N": "0.05"}, "initial": {"N": 5}}
FRONT = {"equations": {"u": "laplace(u) + u*(1 - u)*(u - 0.2)"}}
FRONT_KEYS = {"initial": {"u": "1/(1 + exp((x - 20)/sqrt(2)))"}, "space": {"length": 60, "cells": 300}}
STATISTICS = ["N_mean", "N_variance", "N_spectral_period"]


def measures(summary):
    return summary[[name for name in summary if not name.startswith("solver_")]]


@pytest.mark.parametrize(
    "at", [[200], [130], [100, 200], [101, 101.001, 102.5, 170, 199], {"from": 110, "to": 190, "points": 5}]
)
@pytest.mark.parametrize("vary", [None, {"r": [1, 2]}])
def test_measures_from_landmarks_do_not_depend_on_the_times(at, vary):
    time = {"end": 200, "discard": 100}
    expected = measures(hb.sweep(CYCLE, vary=vary, time=time))
    run = hb.simulate(CYCLE, vary=vary, time=time | {"at": at})
    xr.testing.assert_equal(measures(hb.measure(run)), expected)
    xr.testing.assert_equal(measures(hb.sweep(CYCLE, vary=vary, time=time | {"at": at})), expected)


def test_the_solvers_speed_and_wavelength_do_not_depend_on_the_times():
    expected = measures(hb.sweep(FRONT, time={"end": 40}, **FRONT_KEYS))
    run = hb.simulate(FRONT, time={"end": 40, "discard": 0, "at": [3]}, **FRONT_KEYS)
    xr.testing.assert_equal(measures(hb.measure(run)), expected)
    assert expected.u_speed.notnull() and expected.u_wavelength.notnull()


def test_the_sampling_error_sees_a_sparse_stretch_anywhere():
    dense = np.linspace(0, 60, 1201)
    errors = [
        hb.simulate(CYCLE, time={"end": 60, "discard": 0, "at": at.tolist()}).attrs["solver_sampling_error"]
        for at in (dense, dense[(dense < 5) | (dense > 20)], dense[-1:])
    ]
    assert errors[0] < 1e-3 and 0.2 < errors[1] <= 1 and 0.2 < errors[2] <= 1


def test_a_part_of_a_run_has_its_mean_only_if_its_samples_are_dense():
    at = np.concatenate([[0, 1, 9], 10 + 10 * np.linspace(0, 1, 200) ** 2, [30]])
    run = hb.simulate(DECAY, time={"at": at.tolist()})
    assert hb.measure(run.sel(time=slice(10, 20))).N_mean == pytest.approx(np.exp(-1) - np.exp(-2), rel=1e-5)
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at .* NaN: mean"):
        early = hb.measure(run.sel(time=slice(0, 9)))
    assert early.N_mean.isnull() and early.N_min == pytest.approx(np.exp(-0.9), rel=1e-5)


def test_a_changed_run_is_not_measured_quietly():
    run = hb.simulate(CYCLE, time={"at": [0, 1, 2.5, 7, 30, 31]})
    run.N.values *= 2
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at"):
        hb.measure(run)


def test_statistics_weigh_uneven_times():
    even = np.linspace(20, 220, 4001)
    at = even[(np.sin(2 * np.pi * even / 10) > 0) | (np.arange(len(even)) % 8 == 0)]
    keys = {"solver": {"step": 0.05}}
    expected = hb.sweep(NOISY, time={"end": 220, "discard": 20, "sample": 0.05}, **keys)
    run = hb.simulate(NOISY, time={"at": at.tolist()}, **keys)
    assert abs(run.N.mean() - expected.N_mean) > 0.1  # The plain mean would be wrong.
    for found in (hb.measure(run), hb.sweep(NOISY, time={"at": at.tolist()}, **keys)):
        xr.testing.assert_allclose(found[STATISTICS], expected[STATISTICS], rtol=0.01)


@pytest.mark.parametrize(
    "at",
    [[100], [0, 1, 2.5, 7, 100], np.linspace(0, 50, 500).tolist(), np.arange(0, 100, 1.9).tolist()],
    ids=["one", "few", "only early", "coarse"],
)
def test_sparse_times_lose_only_the_spectral_period(at):
    keys = {"time": {"end": 100, "discard": 0, "at": at}, "solver": {"step": 0.05}}
    run = hb.simulate(NOISY, **keys)
    for measure in (lambda: hb.measure(run), lambda: hb.sweep(NOISY, **keys)):
        with pytest.warns(hb.AccuracyWarning, match=r"time\.at .* NaN: spectral period"):
            found = measure()
        assert found.N_spectral_period.isnull()
        assert found.N_mean == pytest.approx(5, rel=0.01)
        assert found.N_variance == pytest.approx(0.5 / (1 + (2 * np.pi / 10) ** 2), rel=0.05)
        assert found.regime == "irregular" and found.N_amplitude > 0.8

    as_released = run.drop_vars("solver_checksum_N")  # Release 1.2 stored only the samples and the extremes.
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at .* NaN: mean, variance, spectral period"):
        assert hb.measure(as_released)[STATISTICS].to_dataarray().isnull().all()


def test_a_sweep_that_keeps_only_its_summary_takes_its_own_samples():
    found = hb.sweep(NOISY, replicates=2, time={"at": [20, 21, 220]}, solver={"step": 0.05})
    np.testing.assert_allclose(found.N_spectral_period, 10, rtol=0.01)
    np.testing.assert_allclose(found.N_mean, 5, rtol=0.01)


def test_the_speed_in_a_part_of_a_run_needs_enough_late_times():
    at = np.concatenate([[0, 1, 2, 3], 10 + 30 * np.linspace(0, 1, 150) ** 1.5])
    run = hb.simulate(FRONT, time={"at": at.tolist()}, **FRONT_KEYS)
    assert hb.measure(run.sel(time=slice(10, None))).u_speed == pytest.approx(0.3 * np.sqrt(2), rel=3e-3)
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at .* NaN: speed"):
        assert hb.measure(run.sel(time=slice(0, 3))).u_speed.isnull()


@pytest.mark.parametrize("at, wavelength", [([0, 1, 2], np.nan), ([0, 0.1, 0.2, 0.3, 9], 5)])
def test_the_wavelength_of_a_noisy_run_needs_a_late_time(at, wavelength):
    model = {"equations": {"u": "cos(2*pi*x/5) - u"}, "noise": {"u": "0.01"}}
    keys = {"initial": {"u": "9*cos(2*pi*x/10)"}, "space": {"length": 10, "cells": 60}}
    run = hb.simulate(model, time={"end": 10, "at": at}, solver={"step": 0.01}, **keys)
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at"):
        found = hb.measure(run)
    np.testing.assert_allclose(found.u_wavelength, wavelength)
    assert ("NaN: wavelength" in found.warning.item()) == np.isnan(wavelength)


def test_a_delayed_term_is_refused_at_listed_times_and_nan_at_a_single_sample():
    with pytest.raises(hb.InputError, match="outputs"):
        derived(hb.simulate(CYCLE, time={"end": 5, "discard": 0, "at": [5]}), "N(t - 1)")
    run = hb.simulate(CYCLE, time={"end": 5}).isel(time=[-1])
    assert derived(run, "N(t - 1)").isnull().all()
