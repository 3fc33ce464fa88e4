"""The built results, beside values from independent solvers."""

import runpy

import numpy as np
import pytest
import xarray as xr
from studies import ROOT

import herbivory as hb
from herbivory.authoring import Paper, derived, time_above
from herbivory.io.document import read_yaml
from herbivory.papers.quantities.reductions import reduced

ANALYSES = {
    "sun2014": {
        "critical_delay": "2.56899896", "frequency": "0.62514698", "rounded_delay": "2.54980875",
        "rounded_rate": "2.407", "first_wavenumber": "0.532902", "spatial_delay": "1.892852",
        "short_wave_delay": "2.3093",
    },
    "sun2015": {"rounded_delay": "4.7412", "mode_delay": "4.8091", "pole": "0.452983", "rounded_pole": "0.456183"},
    "lewis1994": {
        "u0": "1.000083", "v0": "0.842101", "k2_H": "45.0004", "k2_R": "11.2504", "wave_growth_case1": "0.22723",
        "wave_k2_case1": "45.500", "stationary_growth_case2": "0.32536", "stationary_k2_case2": "12.612",
        "stationary_growth_case3": "0.19847", "stationary_k2_case3": "12.099", "wave_growth_counterexample": "0.11125",
        "truncated_peak": "2.2500", "box_peak": "2.7814", "tent_peak": "3.0618", "gaussian_peak": "3.3697",
    },
    "vaidya2008": {
        "cusp_A": "0.821510", "largest_C": "0.300283", "end_fitted": "7.403993", "end_low": "12.405635",
        "end_high": "4.558535", "end_by_d": "5.469159", "time_scale": "1.515456",
    },
    "kaewpradit2005": {
        "p1": "0.50567179", "p2": "0.05470365", "p3": "0.00165384", "s1": "0.40589929", "s2": "0.01309561",
        "s3": "-0.00170758", "critical_delay": "1.13394827", "v": "0.16547859",
    },
}  # fmt: skip
BRANCHES = 50635
# What the program of each contradicted row prints.
CHECKS = {
    "imaginary_roots": "97.8476", "stable_in_space": "1.8928", "minimum_zero": "0.7979", "mean_needs_space": "4.5623",
    "taxis_shortens": "1.8732", "no_waves_anywhere": "0.11", "curve_order": "3.06", "lowest_density": "0.3067",
    "stable_cycle": "subcritical",
}  # fmt: skip


@pytest.fixture
def stored(full):
    return lambda name: xr.load_dataset(full / f"results/papers/{name}.nc")


@pytest.mark.parametrize("paper", ANALYSES)
def test_analyses_to_the_last_digit(stored, paper):
    found, expected = stored(f"{paper}/analysis"), ANALYSES[paper]
    assert {
        name: f"{found[name].item():.{len(text.partition('.')[2])}f}" for name, text in expected.items()
    } == expected


def test_the_claims_table(claims):
    assert set(claims.index[claims.verdict == "contradicted"].get_level_values("id")) == set(CHECKS)
    assert set(claims.index[claims.verdict == "unreadable"].get_level_values("id")) == {
        *("gaussian_moment", "coefficient_c", "hopf_condition", "gaussian_transform"),
        *("p3", "s3", "threshold_formula"),
    }
    assert claims.printed["kaewpradit2005", "threshold_formula"].startswith("15.82744")
    assert (
        float(claims.error["vaidya2008", "period_long"]) < 1e-4 and claims.error["sun2014", "threshold"] == ""
    )


@pytest.mark.parametrize("paper", ANALYSES)
def test_a_reader_can_check_each_contradicted_row(paper, capsys):
    for name, claim in read_yaml(ROOT / f"config/papers/{paper}.yaml")[0]["claims"].items():
        if name in CHECKS:
            exec(claim["check"], {})
            assert CHECKS[name] in capsys.readouterr().out


def test_the_normal_form_of_wavenumber_1_predicts_its_cycle(stored):
    found, beyond = stored("sun2015/analysis"), 0.1
    onset = found.mode_delay.item()
    cycle = hb.sweep(
        "sun2015", parameters={"tau": onset + beyond}, space={"length": "pi", "cells": 64, "boundary": "fixed"},
        initial={"I": "I_eq + 6*sin(x)", "H": "H_eq"}, time={"end": 9000, "discard": 8800},
    )  # fmt: skip
    paper = Paper(hb.load_model("sun2015")).with_parameters(tau=onset)
    frequency = paper.linearised(1).critical_delay()[1]
    shape = np.abs(np.linalg.svd(paper.linearised(1).characteristic(1j * frequency))[2][-1])
    size = beyond / found.mu_held.item()
    assert cycle.I_amplitude == pytest.approx(2 * np.sqrt(2 * size) * shape[0], rel=0.05)
    assert cycle.I_period.item() * frequency / (2 * np.pi) - 1 == pytest.approx(
        found.T_held.item() * size, rel=0.05
    )


def test_sun_wavelengths(stored):
    wavelengths = runpy.run_path(ROOT / "config/papers/sun2014.py")["measure_wavelengths"]
    found = wavelengths(stored("sun2014/runs/wavelengths")).sel(tau=[2.6, 3, 3.25, 3.5, 3.75, 6, 10])
    np.testing.assert_allclose(found, [11, 11, 67, 60, 55, 55, 67], atol=1.3)
    np.testing.assert_allclose(
        stored("sun2014/analysis").fastest_wavelength.sel(tau=[2, 3.5, 6]), [11.85, 15.09, 37.9], rtol=1e-3
    )
    np.testing.assert_allclose(stored("sun2015/analysis").eq1.sel(d2=[0.49, 0.97]), [16.61, 4.67], atol=0.005)
    np.testing.assert_allclose(
        1 - stored("sun2014/summaries/cycles").H_phase_lag.sel(tau=[4, 8]), [0.349, 0.385], atol=5e-4
    )


def cosine(u, n):
    return 2 * (u * np.cos(n * u.x * np.sqrt(11.25) / 4)).mean("x")


def test_lewis_standing_wave(stored):
    u = stored("lewis1994/runs/case1").u
    mode = cosine(u, 8)
    rises = np.flatnonzero(np.diff(np.sign(mode)) > 0)
    times = [np.interp(0, mode[i : i + 2], u.time[i : i + 2]) for i in rises]
    found = [u.min(), u.max(), np.abs(mode).max(), np.diff(times).mean()]
    np.testing.assert_allclose(found, [0.74887, 1.22444, 0.23775, 0.41588], rtol=2e-3)


def test_lewis_stationary_patterns(stored):
    second, third = (np.abs(cosine(stored(f"lewis1994/runs/case{n}").u, 4)) for n in (2, 3))
    assert second[-1] == pytest.approx(0.45940, rel=2e-3)
    assert 60 - time_above(second, 0.45940 / 2) == pytest.approx(17.27, rel=2e-3)
    assert 90 - time_above(third, 0.43238 / 2) == pytest.approx(79.6, abs=0.5)


@pytest.mark.slow
def test_lewis_final_size_in_case_3():
    run = hb.simulate(
        "lewis1994", parameters={"r": 0.09}, space={"length": "4*pi/sqrt(11.25)", "cells": 256},
        initial={"u": "u_eq + 0.1*cos(x*sqrt(11.25))"}, time={"end": 80, "discard": 79},
    )  # fmt: skip
    assert cosine(run.u, 4)[-1] == pytest.approx(0.43238, rel=2e-3)


def test_budworm_cycles(stored):
    found = stored("vaidya2008/summaries/delays").sel(tau=[0.75, 1.25, 2])
    np.testing.assert_allclose(found.m_period, [8.811629, 16.135567, 22.929880], rtol=1e-5)
    np.testing.assert_allclose(found.m_max / BRANCHES, [58.89371, 433.76171, 2160.6125], rtol=1e-5)
    np.testing.assert_allclose(found.m_min / BRANCHES, [0.7389375, 0.4990435, 0.3067201], rtol=1e-5)
    periods = [stored(f"vaidya2008/summaries/{name}").m_period for name in ("crowding", "laying")]
    np.testing.assert_allclose(np.sort(periods), [[16.2087, 19.4790], [15.8383, 20.1602]], rtol=1e-5)
    assert stored("vaidya2008/summaries/base").m_amplitude / BRANCHES == pytest.approx(344.398, rel=1e-5)


@pytest.mark.parametrize("measure, delay", [("period", 2.5985), ("amplitude", 1.98360)])
def test_budworm_peaks(measure, delay):
    found = hb.sweep(
        "vaidya2008", parameters={"d": 1.58}, vary={"tau": delay + np.array([-0.01, 0, 0.01])},
        time={"end": 600, "discard": 400}, solver={"tolerance": 1e-9},
    )  # fmt: skip
    place = reduced(found[f"m_{measure}"], "place-of-max", ["tau"], found.regime == "periodic")
    assert place == pytest.approx(delay, abs=5e-5)


@pytest.mark.parametrize(
    "run, totals", [("bees", [1995405, 2990273, 3985133]), ("herbivores", [1998971, 2025104, 2051930])]
)
def test_flowers_pollinated(stored, run, totals):
    np.testing.assert_allclose(
        derived(stored(f"kaewpradit2005/runs/{run}"), "k1*visits").integrate("time"), totals, rtol=1e-5
    )


@pytest.mark.parametrize("start, jump, days", [(0, {"Z": 1}, 9.351722), (250, {}, 9.017668)])
def test_flowering_time(start, jump, days):
    run = hb.simulate(
        "kaewpradit2005", parameters={"tau": 180, "K": 1000}, initial={"X": "K", "Y": 0, "Z": start},
        jumps=[{"at": 100, "set": {"Y": 1.05e7} | jump}], time={"end": 109.4, "discard": 109, "sample": 1e-5},
    )  # fmt: skip
    assert 9 + time_above(run.Y, 1) == pytest.approx(days, rel=1e-5)
