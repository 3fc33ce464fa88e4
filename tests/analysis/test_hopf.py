import numpy as np
import pytest

import herbivory as hb

LOGISTIC = {"parameters": {"r": 1, "tau": 1}, "equations": {"N": "r*N*(1 - N(t - tau))"}}


@pytest.mark.parametrize("cubic, criticality", [(-1, "supercritical"), (0.5, "subcritical")])
def test_the_normal_form_itself(cubic, criticality):
    equations = {"u": "mu*u - 2*v + a*u*(u^2 + v^2)", "v": "2*u + mu*v + a*v*(u^2 + v^2)"}
    model = {"parameters": {"mu": -1, "a": cubic}, "equations": equations}
    (point,) = hb.hopf_points(model, "mu", (-1, 0.7), near={"u": 0, "v": 0}).itertuples()
    # With a unit eigenvector u + iv = sqrt(2) z, so c1 is 2a.
    assert (point.value, point.frequency, point.lyapunov) == pytest.approx((0, 2, cubic), abs=1e-9)
    assert point.criticality == criticality


def test_all_crossings_of_the_delayed_logistic():
    found = hb.hopf_points(LOGISTIC, "tau", (0, 15))
    np.testing.assert_allclose(found.value, np.pi / 2 + 2 * np.pi * np.arange(3), rtol=1e-10)
    assert found.N_squared_amplitude_slope[0] == pytest.approx(40 / (3 * np.pi - 2), rel=1e-6)


def test_any_parameter_and_several_delays():
    model = {"parameters": {"a": 0.1}, "equations": {"y": "-a*(y(t - 1) + y(t - 2)) - y^3"}}
    (point,) = hb.hopf_points(model, "a", (0.1, 1)).itertuples()
    assert (point.value, point.frequency) == pytest.approx((np.pi / 3 / np.sqrt(3), np.pi / 3))


@pytest.mark.parametrize("d, end", [(1.58, 7.403993), (2.53, 4.558535)])
def test_a_delay_that_is_also_a_coefficient(d, end):
    last = hb.hopf_points("vaidya2008", "tau", (0.75, end + 0.5), parameters={"d": d}).iloc[-1]
    assert last.value == pytest.approx(end, abs=1e-6) and last.direction == "stabilising"


def test_slopes_near_onset_match_the_reference_and_a_simulation():
    point = hb.hopf_points("sun2015", "tau", (2, 3)).iloc[0]
    slopes = [point.H_squared_amplitude_slope, point.period_slope, point.H_mean_slope]
    assert slopes == pytest.approx([6.3237, 2.50398, 0.24184], rel=2e-5)
    cycle = hb.sweep(
        "sun2015", vary={"tau": [point.value + 0.005]}, initial={"I": "I_eq", "H": "H_eq + 0.2"},
        time={"end": 40000, "discard": 39000}, solver={"tolerance": 1e-8},
    ).squeeze()  # fmt: skip
    past = [cycle.H_amplitude**2, cycle.H_period - 2 * np.pi / point.frequency, cycle.H_mean - point.H_eq]
    np.testing.assert_allclose(np.array(past) / 0.005, slopes, rtol=0.005)


def test_the_bee_model_is_subcritical():
    point = hb.hopf_points("kaewpradit2005", "tau", (0, 2)).iloc[0]
    assert point.criticality == "subcritical" and point.frequency == pytest.approx(0.16547859, abs=1e-8)


@pytest.mark.parametrize("boundary, wavenumber, delay", [("fixed", 1, 4.8091), ("zero-flux", 0, 2.5690)])
def test_first_wavenumber_that_the_domain_admits(boundary, wavenumber, delay):
    first = hb.hopf_points(
        "sun2015", "tau", (0, 6), space={"length": "pi", "cells": 6, "boundary": boundary}
    ).iloc[0]
    assert (first.wavenumber, first.value) == pytest.approx((wavenumber, delay), abs=5e-5)
