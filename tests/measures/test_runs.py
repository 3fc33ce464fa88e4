"""Runs are measured by the solution, and not by its samples."""

import numpy as np
import pytest
import xarray as xr

import herbivory as hb

PEAKS = {"parameters": {"r": 4}, "equations": {"N": "r*N*(1 - N(t - 1))"}, "initial": {"N": 0.5}}
LATE = {"end": 1000, "discard": 500}
PREY = {"N": "N*(1 - N/4) - N*P/(1 + N)", "P": "0.5*N*P/(1 + N) - 0.2*P"}
MEASURES = ["N_period", "N_min", "N_max", "N_mean"]


@pytest.fixture(scope="module")
def peaks():
    return hb.simulate(PEAKS, time=LATE | {"sample": 1})


def test_narrow_peaks_between_samples(peaks):
    found = hb.measure(peaks)
    np.testing.assert_allclose(
        [found.N_period, found.N_max, found.N_mean], [13.909143, 20.272615, 1], rtol=1e-6
    )


def test_relaxation():
    model = {"equations": {"u": "v", "v": "1000*(1 - u^2)*v - u"}, "initial": {"u": 2, "v": 0}}
    found = hb.measure(hb.simulate(model, time={"end": 20000, "discard": 10000}))
    assert found.regime == "periodic" and found.v_max == pytest.approx(1333.6, abs=0.05)


@pytest.mark.parametrize(
    "keys",
    [
        {"solver": {}},
        {"solver": {"method": "stiff"}},
        {"solver": {"method": "euler", "step": 0.01}},
        {"solver": {"method": "euler", "step": 0.01}, "space": {"length": 30, "cells": 30}},
        {"space": {"length": 30, "cells": 30}},
    ],
)
@pytest.mark.filterwarnings("ignore:.*Euler")
def test_sample_never_changes_a_summary(keys):
    few, many = (
        hb.sweep("sun2014", vary={"tau": [1, 4]}, time=LATE | {"sample": sample}, **keys)
        for sample in (250, 0.05)
    )
    xr.testing.assert_equal(few, many)
    run = hb.simulate("sun2014", parameters={"tau": 4}, time=LATE | {"sample": 0.01}, **keys).sel(
        time=slice(900, None)
    )
    assert list(few.regime) == ["steady", "periodic"]
    np.testing.assert_allclose([few.H_min[1], few.H_max[1]], [run.H.min(), run.H.max()], rtol=1e-4)


def test_a_stored_run_is_measured_as_well(peaks, tmp_path):
    peaks.to_netcdf(tmp_path / "run.nc")
    xr.testing.assert_equal(hb.measure(xr.load_dataset(tmp_path / "run.nc")), hb.measure(peaks))


def test_a_slice_is_measured_by_its_own_landmarks():
    run = hb.simulate(PEAKS, vary={"r": [1, 4]}, time={"end": 1000, "sample": 1})
    late = hb.measure(run.sel(r=4, time=slice(300, 700)))
    np.testing.assert_allclose([late.N_period, late.N_max], [13.909143, 20.272615], rtol=1e-6)
    assert list(hb.measure(run.isel(r=[1, 0], time=slice(500, None, 7))).regime) == ["periodic", "steady"]

    exact = hb.simulate(PEAKS, parameters={"r": 1}, time={"end": 12, "discard": 5, "sample": 0.001})
    early = hb.measure(run.sel(r=1, time=slice(5, 12)))
    assert early.regime == "transient"
    np.testing.assert_allclose([early.N_min, early.N_max], [exact.N.min(), exact.N.max()], rtol=1e-5)


def test_changed_values_are_not_measured_by_the_old_landmarks():
    run = hb.simulate("sun2014", time=LATE)
    doubled = run.copy(deep=True)
    doubled.H.values *= 2
    assert hb.measure(doubled).H_max == pytest.approx(2 * hb.measure(run).H_max.item(), rel=1e-4)


@pytest.mark.parametrize("sample", [1, 13])
def test_coarse_samples_without_landmarks_are_doubted(sample):
    run = hb.simulate(PEAKS, time=LATE | {"sample": sample})
    run.N.attrs.clear()
    with pytest.warns(hb.AccuracyWarning, match="time.sample"):
        assert "time.sample" in hb.measure(run).warning.item()


def test_a_run_with_more_cycles_than_landmarks_are_kept_for():
    model = {"equations": {"u": "v", "v": "-u"}, "initial": {"u": 1, "v": 0}}
    found = hb.measure(hb.simulate(model, time={"end": 200_000, "sample": 1000}, solver={"step": 0.02}))
    np.testing.assert_allclose([found.u_period, found.u_max], [2 * np.pi, 1], rtol=1e-5)


def test_chaos_is_irregular():
    model = {"parameters": {"tau": 17}, "equations": {"y": "0.2*y(t - tau)/(1 + y(t - tau)^10) - 0.1*y"}}
    found = hb.sweep(
        model, vary={"tau": [2, 10, 17, 23, 30]}, initial={"y": 1.2}, time={"end": 6000, "discard": 2000}
    )
    assert list(found.regime) == ["steady", "periodic", "irregular", "irregular", "irregular"]


def test_a_running_total_hides_no_cycle():
    start = {"N": 1, "P": 1}
    alone = hb.measure(hb.simulate({"equations": PREY}, initial=start, time=LATE))
    run = hb.simulate({"equations": {"eaten": "N*P/(1 + N)"} | PREY}, initial=start | {"eaten": 0}, time=LATE)
    for found in (hb.measure(run), hb.measure(run.drop_attrs())):
        assert found.regime == "periodic" and np.isnan(found.eaten_period)
        xr.testing.assert_allclose(found[MEASURES], alone[MEASURES], rtol=1e-4)


def test_a_variable_that_has_not_settled_decides_the_regime():
    model = {"equations": PREY | {"Z": "0.001*Z*(1 - Z)"}, "initial": {"N": 1, "P": 1, "Z": 0.1}}
    assert hb.measure(hb.simulate(model, time=LATE)).regime == "transient"


def test_variables_in_phase_have_no_lag():
    model = {
        "parameters": {"r": 2},
        "equations": {"N": "r*N*(1 - N(t - 1))", "M": "r*M*(1 - M(t - 1)/3)"},
        "initial": {"N": 0.5, "M": 1.5},
    }
    assert hb.sweep(model, vary={"r": np.linspace(1.7, 3, 12)}, time=LATE).M_phase_lag.max() < 1e-6


def test_weak_seasons_that_do_not_lock_are_irregular():
    model = {"parameters": {"year": 7}, "equations": {"N": "N*(1 + 0.05*sin(2*pi*t/year) - N(t - 2))"}}
    years = {"year": [3.31, 5.23, 6.37, 7.1, 11.1, 14.3]}
    assert (hb.sweep(model, vary=years, time={"end": 4000, "discard": 2000}).regime == "irregular").all()


def test_a_field_whose_parts_are_still_falling_into_step_is_transient():
    equations = {"u": "u - v - u*(u^2 + v^2) + laplace(u)", "v": "u + v - v*(u^2 + v^2) + laplace(v)"}
    start = {"u": "cos(0.3*cos(pi*x/100))", "v": "sin(0.3*cos(pi*x/100))"}
    keys = {"model": {"equations": equations}, "initial": start, "space": {"length": 100}}
    early, late = (
        hb.measure(hb.simulate(**keys, time={"end": end, "discard": end - 50})) for end in (200, 8000)
    )
    assert (early.regime, late.regime) == ("transient", "periodic")
    assert late.u_period == pytest.approx(2 * np.pi, rel=1e-5)


def test_the_mean_is_as_accurate_as_the_steps():
    model = {"equations": {"N": "-0.1*N"}, "initial": {"N": 1}}
    found = hb.measure(hb.simulate(model, time={"end": 20}, solver={"step": 0.25}))
    assert found.N_mean == pytest.approx((1 - np.exp(-2)) / 2, rel=1e-7)


def test_cells_that_cycle_at_slightly_different_periods_are_not_periodic():
    rate = "(1 + 0.001*x)"
    model = {"equations": {"u": f"{rate}*v", "v": f"-{rate}*u"}, "initial": {"u": 1, "v": 0}}
    found = hb.measure(hb.simulate(model, space={"length": 1, "cells": 20}, time={"end": 30}))
    assert found.regime == "transient"
