"""The mean, the variance and the extremes of random runs come from the steps, whatever the samples are."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import herbivory as hb

LOGISTIC = {"equations": {"N": "2*N*(1 - N)"}, "initial": {"N": 1}}
FAINT = {"noise": {"N": "1e-4*N"}}
CULL = [{"at": 1, "every": 1, "add": {"N": "-0.6*N"}}]
# On its cycle, the culled population grows from LOW to LOW/0.4.
LOW = (0.4 - np.exp(-2)) / (1 - np.exp(-2))
MEAN = 1 + np.log(0.4) / 2
VARIANCE = quad(lambda t: (1 / (1 + (1 / LOW - 1) * np.exp(-2 * t)) - MEAN) ** 2, 0, 1)[0]


def by_both_routes(model, **keys):
    return [hb.sweep(model, **keys), hb.measure(hb.simulate(model, **keys))]


def assert_culled_cycle(summary, rtol):
    found = summary[["N_mean", "N_variance", "N_min", "N_max"]].to_dataarray().transpose(..., "variable")
    expected = np.broadcast_to([MEAN, VARIANCE, LOW, LOW / 0.4], found.shape)
    np.testing.assert_allclose(found, expected, rtol=rtol)


@pytest.mark.parametrize(
    "time",
    [{"end": 4000, "discard": 2000}, {"end": 276, "discard": 20, "sample": 1}],
    ids=["default samples", "yearly samples"],
)
def test_a_noisy_cull(time):
    for summary in by_both_routes(LOGISTIC | FAINT, jumps=CULL, time=time):
        assert_culled_cycle(summary, rtol=2e-3)
        assert summary.N_mean == pytest.approx(0.54185, rel=5e-4)
        assert summary.regime == "irregular"
        assert not [name for name in summary if name.startswith(("solver_mean", "solver_checksum"))]
        # Yearly samples cannot show the period, and must not show another.
        assert summary.N_spectral_period == pytest.approx(1, rel=0.01) or "sample" in time
        assert not abs(summary.N_spectral_period - 1) > 0.01


@pytest.mark.parametrize("solver", [{}, {"method": "stiff"}])
@pytest.mark.parametrize("space", [None, {"length": 1, "cells": 8, "prescribed": True}])
def test_replicates_without_noise(solver, space):
    keys = {"jumps": CULL, "replicates": 2, "initial": {"N": "1 + 0.1*noise"}, "space": space}
    time = {"end": 94, "discard": 30, "sample": 1}
    for summary in by_both_routes(LOGISTIC, time=time, solver=solver, **keys):
        assert_culled_cycle(summary, rtol=1e-5)


@pytest.mark.parametrize("noise", [{}, FAINT])
@pytest.mark.parametrize("solver", [{}, {"method": "euler", "step": 0.001}])
def test_a_season_in_space_with_a_memory(noise, solver):
    """Each cell has its own mean, and the variance is that in time alone."""
    model = {"equations": {"N": "x + cos(2*pi*t) - N", "M": "gamma_delay(N, 0.5, 1) - M"}} | noise
    keys = {"space": {"length": 2, "cells": 8, "prescribed": True}, "initial": {"N": "x", "M": "x"}}
    time = {"end": 25, "discard": 15, "sample": 1}
    for summary in by_both_routes(model, replicates=2, time=time, solver=solver, **keys):
        np.testing.assert_allclose(summary.N_mean, 1, rtol=1e-3)
        np.testing.assert_allclose(summary.N_variance, 0.5 / (1 + 4 * np.pi**2), rtol=5e-3)


@pytest.mark.parametrize("noise", [{}, FAINT])
def test_a_few_chosen_times(noise):
    run = hb.simulate(LOGISTIC | noise, jumps=CULL, replicates=2, time={"at": [30, 31.37, 50]})
    with pytest.warns(hb.AccuracyWarning, match="NaN: spectral period. Add"):
        assert_culled_cycle(hb.measure(run), rtol=2e-3)


def test_jumps_that_come_faster_than_the_rates_need_steps():
    model = {"equations": {"N": "0.001"}, "noise": {"N": "1e-9"}, "initial": {"N": 0}}
    jumps = [{"at": 1, "every": 1, "set": {"N": 0}}]
    for summary in by_both_routes(model, jumps=jumps, time={"end": 3000, "sample": 1}):
        assert summary.N_mean == pytest.approx(0.001 / 2, rel=1e-3)
        assert summary.N_variance == pytest.approx(0.001**2 / 12, rel=1e-3)
        assert summary.N_max == pytest.approx(0.001, rel=1e-3)


def test_a_season_that_is_far_faster_than_the_rates():
    model = {"equations": {"N": "0.001*(1 + cos(2*pi*t) - N)"}, "noise": {"N": "1e-9"}, "initial": {"N": 1}}
    summary = hb.sweep(model, time={"end": 1000})
    assert summary.N_mean == pytest.approx(1, rel=1e-5)
    assert summary.N_variance == pytest.approx(0.5 * (0.001 / (2 * np.pi)) ** 2, rel=0.01)


def test_outputs_are_integrated_on_both_sides_of_a_switch():
    model = LOGISTIC | FAINT | {"outputs": {"catch": "if(mod(t, 1) < 0.37, N, 0)", "twice": "2*N"}}
    for summary in by_both_routes(model, time={"end": 50, "sample": 1}):
        assert summary.catch_mean == pytest.approx(0.37, rel=1e-3)
        assert summary.catch_variance == pytest.approx(0.37 * 0.63, rel=1e-3)
        assert summary.twice_max >= 2 * summary.N_max - 1e-12


def test_the_extremes_include_the_end_and_both_sides_of_a_jump():
    model = {"equations": {"N": "1", "M": "1"}, "noise": {"N": "1e-9"}, "initial": {"N": 0, "M": 0}}
    keys = {"jumps": [{"at": 4, "set": {"M": -1}}], "time": {"end": 7, "discard": 0, "at": [1]}}
    with pytest.warns(hb.AccuracyWarning, match="spectral period"):
        summary = hb.measure(hb.simulate(model, **keys))
    np.testing.assert_allclose([summary.N_max, summary.M_max, summary.M_min], [7, 4, -1])


def test_a_summary_agrees_with_its_own_trajectory():
    model = LOGISTIC | {"noise": {"N": "0.3*N"}}
    time = {"end": 20, "sample": 0.01}
    run = hb.simulate(model, replicates=5, time=time, solver={"step": 0.01})
    summary = hb.measure(run)
    np.testing.assert_allclose(summary.N_mean, run.N.integrate("time") / 20, rtol=1e-4)
    np.testing.assert_allclose(summary.N_variance, run.N.var("time"), rtol=2e-3)
    np.testing.assert_allclose(summary.N_max, run.N.max("time"))
    np.testing.assert_allclose(summary.N_min, run.N.min("time"))


def test_a_stored_run_keeps_its_statistics_and_a_changed_one_does_not(tmp_path):
    time = {"end": 220, "discard": 20, "sample": 0.5}
    hb.simulate(LOGISTIC | FAINT, jumps=CULL, replicates=3, time=time).to_netcdf(tmp_path / "run.nc")
    run = xr.load_dataset(tmp_path / "run.nc")
    assert_culled_cycle(hb.measure(run.sel(replicate=[2, 0])), rtol=2e-3)
    for other in (run.sel(time=slice(100, None)), run.assign(N=-run.N)):
        with pytest.warns(
            hb.AccuracyWarning, match="the mean and the variance may be off. Lower time.sample"
        ):
            np.testing.assert_allclose(hb.measure(other).N_mean, other.N.mean("time"))
