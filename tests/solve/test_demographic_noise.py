"""Densities near zero, against the exact laws of Feller's diffusion dN = (a + b N) dt + s sqrt(N) dW."""

import numpy as np
import pytest
from scipy import integrate, stats

import herbivory as hb

FELLER = {
    "parameters": {"a": 0, "b": 0, "s2": 1},
    "equations": {"N": "a + b*N"},
    "noise": {"N": "sqrt(s2*N)"},
    "initial": {"N": 1},
}
REPLICATES = 2000


def assert_mean(draws, exact):
    """The bound is half a percent for the step, and three and a half standard errors."""
    draws = np.asarray(draws, float)
    assert abs(draws.mean() - exact) < 0.005 * abs(exact) + 3.5 * draws.std() / np.sqrt(draws.size)


def final_state(model, end, replicates=REPLICATES, **keys):
    return hb.simulate(model, replicates=replicates, time={"end": end, "sample": end}, **keys).isel(time=-1)


def assert_fellers_law(N, start, b, s2, time):
    """Check the mean, the variance and the chance of extinction without immigration."""
    mean = start * np.exp(b * time)
    scale = s2 * np.expm1(b * time) / (2 * b)
    assert_mean(N, mean)
    assert_mean((N - mean) ** 2, 2 * scale * mean)
    assert_mean(N == 0, np.exp(-mean / scale))


@pytest.mark.parametrize("unit", [1, 365])
def test_a_small_population_with_immigration_has_its_mean_and_variance(unit):
    parameters = {"a": 0.05 / unit, "b": -0.5 / unit, "s2": 1.5 / unit}
    time = {"end": 60 * unit, "discard": 20 * unit}
    summary = hb.sweep(FELLER, parameters=parameters, replicates=300, time=time)
    assert_mean(summary.N_mean, 0.1)
    assert_mean(summary.N_variance + (summary.N_mean - 0.1) ** 2, 0.15)
    assert summary.N_min.min() >= 0


@pytest.mark.parametrize("a, start", [(0.05, 0), (0.05, 0.3), (0.75, 0.02), (2, 0)])
def test_the_whole_law_with_immigration(a, start):
    parameters = {"a": a, "b": -0.5, "s2": 1.5}
    N = final_state(FELLER, 1, parameters=parameters, initial={"N": start}).N
    scale = 1.5 * -np.expm1(-0.5) / (4 * 0.5)
    law = stats.ncx2(4 * a / 1.5, start * np.exp(-0.5) / scale, scale=scale)
    assert stats.kstest(N, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "noise", ["sqrt(1.2*N + 0.8*N)", {"births": "sqrt(1.2*N)", "deaths": "-sqrt(0.8*N)"}], ids=["one", "two"]
)
@pytest.mark.parametrize("start", [0.3, 1])
def test_births_and_deaths(noise, start):
    model = {"equations": {"N": "1.2*N - 0.8*N"}, "noise": {"N": noise}, "initial": {"N": start}}
    assert_fellers_law(final_state(model, 3).N, start, b=0.4, s2=2, time=3)


@pytest.mark.parametrize("solver", [{"step": 0.05}, {"method": "euler", "step": 0.002}])
def test_a_long_step_and_eulers_method(solver):
    N = final_state(FELLER, 1, 10_000, parameters={"b": -1, "s2": 4}, initial={"N": 0.5}, solver=solver).N
    assert_fellers_law(N, 0.5, b=-1, s2=4, time=1)


def test_extinction_is_steady_and_counts_as_a_fall():
    summary = hb.sweep(FELLER, replicates=2000, below={"N": 1e-9}, time={"end": 4})
    assert_mean(summary.N_fell_below, np.exp(-2 / 4))
    assert_mean(summary.regime == "steady", np.exp(-2 / 3))


def test_enough_immigrants_keep_a_population_from_zero():
    """With 2a/s^2 = 1.5, the chance to fall below a tiny level shrinks as the square root of the level."""
    keys = {"below": {"N": 1e-10}, "time": {"end": 10}, "solver": {"step": 0.02}}
    summary = hb.sweep(FELLER, parameters={"a": 0.75, "b": -0.5}, replicates=1000, **keys)
    assert summary.N_fell_below.mean() < 0.002


def test_logistic_growth_has_its_stationary_law():
    """The density of the law is exp(2 times the integral of the drift over the noise's square)/N."""
    model = {"equations": {"N": "0.1 + N*(1 - N/3)"}, "noise": {"N": "sqrt(2*N)"}, "initial": {"N": 1}}

    def moment(order):
        return integrate.quad(lambda N: N**order * np.exp(N - N**2 / 6), 0, 40, weight="alg", wvar=(-0.9, 0))[
            0
        ]

    summary = hb.sweep(model, replicates=300, time={"end": 90, "discard": 30}, solver={"step": 0.025})
    assert_mean(summary.N_mean, moment(1) / moment(0))
    assert_mean(summary.N_variance + summary.N_mean**2, moment(2) / moment(0))


@pytest.mark.parametrize("noise", ["sqrt(1.5*N)", "sqrt(0.5*N(t - 1) + N)"])
def test_with_a_delay_the_mean_follows_the_equation(noise):
    model = {"equations": {"N": "0.5*N(t - 1) - N"}, "initial": {"N": 0.2}}
    expected = hb.simulate(model, time={"end": 4, "sample": 4}).N[-1].item()
    assert_mean(final_state(model | {"noise": {"N": noise}}, 4).N, expected)


def test_a_total_that_the_noise_conserves():
    model = {
        "equations": {"N": "-N", "dead": "N"},
        "noise": {"N": {"deaths": "-sqrt(N)"}, "dead": {"deaths": "sqrt(N)"}},
        "initial": {"N": 0.5, "dead": 0},
    }
    end = final_state(model, 1)
    assert_fellers_law(end.N, 0.5, b=-1, s2=1, time=1)
    np.testing.assert_allclose(end.N + end.dead, 0.5, rtol=1e-6)


def test_in_space_the_mean_follows_the_equation():
    model = {"equations": {"N": "0.3*laplace(N) - 0.5*N"}, "noise": {"N": "sqrt(1.5*N)"}}
    space = {"length": np.pi, "cells": 8, "prescribed": True}
    N = final_state(model, 1, 300, space=space, initial={"N": "0.1*(1.5 + cos(x))"}, solver={"step": 0.02}).N
    assert_mean(N.mean("x"), 0.15 * np.exp(-0.5))


def test_a_uniform_field_takes_the_path_of_a_well_mixed_run():
    model = FELLER | {"equations": {"N": "laplace(N) + 0.2 - N"}}
    keys = {"time": {"end": 20, "sample": 0.1}, "solver": {"step": 0.01}}
    field = hb.simulate(model, space={"length": 10, "cells": 8}, **keys).N
    series = hb.simulate(model, **keys).N
    assert series.min() < 1e-4
    np.testing.assert_allclose(field, series.broadcast_like(field), atol=1e-6)


def test_a_replicate_near_zero_does_not_depend_on_the_others():
    keys = {"parameters": {"a": 0.3, "b": -0.5}, "time": {"end": 20, "sample": 1}}
    many = hb.simulate(FELLER, replicates=50, **keys).N
    np.testing.assert_array_equal(hb.simulate(FELLER, replicates=2, **keys).N, many[:2])


@pytest.mark.parametrize("rate", ["-y(t - 1)", "sin(t) - y"])
def test_a_variable_that_its_rate_carries_through_zero_is_not_held_there(rate):
    model = {"equations": {"y": rate}, "initial": {"y": 1}}
    time = {"end": 10, "sample": 1}
    noisy = hb.simulate(model | {"noise": {"y": "1e-6*y"}}, time=time)
    np.testing.assert_allclose(noisy.y, hb.simulate(model, time=time).y, atol=2e-3)


def test_a_loss_that_goes_on_at_zero_is_loud():
    model = FELLER | {"equations": {"N": "if(t > 1, -2, 0)"}}
    with pytest.warns(hb.AccuracyWarning, match="N would turn negative"):
        hb.sweep(model, parameters={"s2": 0.01}, time={"end": 3})


def test_a_noise_that_begins_later_does_not_make_a_density():
    model = {"equations": {"y": "0"}, "noise": {"y": "if(t > 1, 1, 0)"}, "initial": {"y": 0}}
    assert_mean(final_state(model, 2, 1000).y < 0, 0.5)


@pytest.mark.parametrize("memory", ["average(N, t - 2, t - 1)", "gamma_delay(N, 1.5, 3)"])
def test_a_population_whose_births_follow_a_memory_stays_at_or_above_zero(memory):
    """The model is linear, so its mean follows the equation without noise."""
    model = {"definitions": {"B": f"0.8*{memory}"}, "equations": {"N": "B - N"}, "initial": {"N": 2}}
    N = final_state(model | {"noise": {"N": "sqrt(N + B)"}}, 5).N.values
    assert N.min() >= 0
    assert_mean(N, float(hb.simulate(model, time={"at": [0, 5]}).N[-1]))


def test_a_noise_in_proportion_to_a_memory_may_carry_a_variable_through_zero():
    model = {"equations": {"u": "-u"}, "noise": {"u": "average(u, t - 1, t)"}, "initial": {"u": 1}}
    assert final_state(model, 1, replicates=200).u.min() < 0
