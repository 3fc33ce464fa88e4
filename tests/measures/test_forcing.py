"""A run is judged over whole periods of its forcing, and its summary hides nothing that recurs."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import herbivory as hb

GROWTH = "0.3*N*(1 - N/100)"
CULL = {"at": 100, "every": 365, "set": {"N": "0.1*N"}}
TWO_YEARS = {"end": 3650, "discard": 2920}
BETWEEN_CULLS = {"end": 3650, "discard": 3560}
# While it recovers from a tenth of its capacity, a logistic population lacks K ln(10)/r animal-days.
LOSS = 100 * np.log(10) / 0.3
MEASURES = ["N_period", "N_min", "N_max", "N_mean"]


def logistic(extra="", **keys):
    return {"equations": {"N": GROWTH + extra}, "initial": {"N": 100}, **keys}


def values(summary):
    return [summary[name].item() for name in MEASURES]


def assert_yearly_cull(summary, year=365):
    assert summary.regime == "periodic"
    np.testing.assert_allclose(values(summary), [year, 10, 100, 100 - LOSS / year], rtol=2e-6)


@pytest.mark.parametrize("at", [0, 100, 300])
@pytest.mark.parametrize("discard", [2920, 2800, 2555, 0])
def test_a_yearly_cull(at, discard):
    keys = {"jumps": [CULL | {"at": at}], "time": {"end": 3650, "discard": discard}}
    assert_yearly_cull(hb.sweep(logistic(), **keys))


@pytest.mark.parametrize(
    "keys", [{"solver": {"method": "stiff"}}, {"space": {"length": 10, "cells": 8}}], ids=["stiff", "space"]
)
def test_a_yearly_cull_by_other_methods(keys):
    assert_yearly_cull(hb.sweep(logistic(), jumps=[CULL], time=TWO_YEARS, **keys))


def test_stored_runs_and_their_slices(tmp_path):
    hb.simulate(logistic(), jumps=[CULL], time={"end": 3650, "sample": 5}).to_netcdf(tmp_path / "run.nc")
    run = xr.load_dataset(tmp_path / "run.nc")
    assert_yearly_cull(hb.measure(run))
    assert_yearly_cull(hb.measure(run.sel(time=slice(2000, 2730))))
    assert hb.measure(run.sel(time=slice(3560, None))).regime == "transient"


@pytest.mark.filterwarnings("ignore:.*too coarse")
def test_a_changed_run_keeps_its_forcing():
    run = hb.simulate(logistic(), jumps=[CULL], time={"end": 3650, "discard": 3285})
    run.N.values *= 2
    found = hb.measure(run)
    assert found.regime != "steady" and found.N_min < 22


@pytest.mark.parametrize("discard, low", [(3285, 10), (3100, 10), (3560, 100)])
def test_too_few_years_are_never_steady(discard, low):
    found = hb.sweep(logistic(), jumps=[CULL], time={"end": 3650, "discard": discard})
    assert found.regime == "transient" and found.N_min == pytest.approx(low)


@pytest.mark.parametrize("keep", ["summary", "trajectories"])
def test_a_varied_period_and_a_cull_that_is_switched_off(keep):
    model = logistic(parameters={"year": 365, "h": 0.9})
    jumps = [{"at": 100, "every": "year", "add": {"N": "-h*N"}}]
    vary = {"year": [200, 365, 1500], "h": [0, 0.9]}
    found = hb.sweep(model, jumps=jumps, vary=vary, time=TWO_YEARS, keep=keep)
    assert (found.regime.sel(h=0) == "steady").all()
    assert_yearly_cull(found.sel(h=0.9, year=200), year=200)
    assert_yearly_cull(found.sel(h=0.9, year=365))
    assert found.regime.sel(h=0.9, year=1500) == "transient"


SEASON = {"rows": [[0, 0], [100, 1], [105, 0]], "steps": True, "repeat": 365}
FIVE_DAYS = {
    "mod": logistic(" - h*N*(mod(t - 100, 365) < 5)"),
    "floor": logistic(" - if(t - 365*floor(t/365) >= 100 and t - 365*floor(t/365) < 105, h*N, 0)"),
    "cosine": logistic(" - h*N*(cos(2*pi*(t - 102.5)/365) > cos(5*pi/365))"),
    "squared sine": logistic(" - h*N*(sin(pi*(t - 102.5)/365)^2 < sin(2.5*pi/365)^2)"),
    "table": logistic(" - h*N*season(t)", tables={"season": SEASON}),
    "clock": {
        "equations": {"N": GROWTH + " - h*N*(mod(years - 100/365, 1) < 5/365)", "years": "1/365"},
        "initial": {"N": 100, "years": 0},
    },
}


@pytest.fixture(scope="module")
def after_five_days():
    """The minimum and the yearly mean under a harvest of five days, by scipy."""
    state = [100, 0]
    for rate, duration in (0.5, 5), (0, 360):
        low = state[0]
        rates = lambda t, y, rate=rate: [0.3 * y[0] * (1 - y[0] / 100) - rate * y[0], y[0]]  # noqa: E731
        state = solve_ivp(rates, (0, duration), state, rtol=1e-11, atol=1e-11).y[:, -1]
    return low, state[1] / 365


@pytest.mark.parametrize("name", FIVE_DAYS)
def test_every_spelling_of_a_season(name, after_five_days):
    model = FIVE_DAYS[name] | {"parameters": {"h": 0.5}}
    found = hb.sweep(model, vary={"h": [0, 0.5]}, time=TWO_YEARS)
    assert list(found.regime) == ["steady", "periodic"]
    low, mean = after_five_days
    np.testing.assert_allclose(values(found.sel(h=0.5)), [365, low, 100, mean], rtol=1e-5)
    assert list(hb.sweep(model, vary={"h": [0, 0.5]}, time=BETWEEN_CULLS).regime) == ["steady", "transient"]


def test_two_years_of_a_sine():
    model = {"equations": {"N": "2 + sin(t) - N"}, "initial": {"N": 1}}
    for start in 30, 31, 32, 33:
        found = hb.sweep(model, time={"end": start + 4 * np.pi, "discard": start})
        np.testing.assert_allclose(values(found), [2 * np.pi, 2 - 0.5**0.5, 2 + 0.5**0.5, 2], rtol=1e-5)


def test_a_short_cycle_does_not_hide_a_yearly_cull():
    model = logistic(" + 0.2*N*sin(2*pi*t/5)")
    keys = {"jumps": [CULL | {"set": {"N": "0.5*N"}}]}
    run = hb.simulate(model, time=TWO_YEARS | {"sample": 0.01}, **keys)
    found = hb.measure(run)
    assert found.regime == "periodic"
    np.testing.assert_allclose(values(found), [365, run.N.min(), run.N.max(), run.N.mean()], rtol=1e-4)
    assert hb.sweep(model, time=BETWEEN_CULLS, **keys).regime == "transient"


def test_two_periods_that_meet_only_after_several_of_each():
    jumps = [CULL | {"every": 200}, {"at": 0, "every": 300, "set": {"N": "0.5*N"}}]
    found = hb.sweep(logistic(), jumps=jumps, time={"end": 3000, "discard": 1750})
    assert found.regime == "periodic"
    mean = 100 - (3 * LOSS + 2 * LOSS * np.log10(2)) / 600
    np.testing.assert_allclose(values(found), [600, 5, 100, mean], rtol=1e-5)


@pytest.mark.parametrize("time", [TWO_YEARS, BETWEEN_CULLS, {"end": 3650}])
@pytest.mark.parametrize(
    "model, jumps, rest",
    [
        (logistic(), [CULL | {"until": 1000}], 100),
        (logistic(" - 0.5*N*(mod(t, 365) < 5 and t < 1000)"), [], 100),
        (logistic(), [CULL | {"set": {"N": "min(N, 150)"}}], 100),
        (logistic("*(1 + 0.5*sin(2*pi*t/365))"), [], 100),
        (logistic(" - 0.4*N"), [CULL], 0),
        (logistic(" + N*sin(2*pi*t/365)") | {"initial": {"N": 0}}, [], 0),
        (logistic(), [{"at": 100, "set": {"N": 10}}], 100),
    ],
    ids=["until", "stopped", "never reached", "no effect", "died out", "absent", "once"],
)
def test_a_forced_run_at_rest_is_steady(model, jumps, rest, time):
    found = hb.sweep(model, jumps=jumps, time=time)
    assert found.regime == "steady" and found.N_mean == pytest.approx(rest, abs=1e-6)


@pytest.mark.parametrize("discard", [3285, 3100, 2920])
@pytest.mark.parametrize("growth, regime", [(-0.1, "steady"), (0.002, "transient")])
def test_one_year_tells_whether_a_rare_population_is_dying_out(growth, regime, discard):
    model = {"equations": {"N": f"N*({growth} + 0.05*sin(2*pi*t/365))"}, "initial": {"N": 1}}
    crash = [{"at": 1, "set": {"N": 1e-40}}]
    assert hb.sweep(model, jumps=crash, time={"end": 3650, "discard": discard}).regime == regime


def test_a_deep_winter_is_no_extinction():
    model = {"equations": {"N": "N*(0.02 + 0.6*sin(2*pi*t/365) - N)"}, "initial": {"N": 1}}
    assert hb.sweep(model, time={"end": 3630, "discard": 3560}).regime == "transient"


def test_a_yearly_cull_that_is_written_out():
    jumps = [{"at": at, "set": {"N": "0.1*N"}} for at in range(100, 3650, 365)]
    assert_yearly_cull(hb.sweep(logistic(), jumps=jumps, time=TWO_YEARS))
    assert hb.sweep(logistic(), jumps=jumps, time=BETWEEN_CULLS).regime == "transient"


def test_jumps_on_a_condition():
    seasonal = [{"when": "mod(t, 365) > 100", "set": {"N": "0.1*N"}}]
    assert_yearly_cull(hb.sweep(logistic(), jumps=seasonal, time=TWO_YEARS))

    model = {"equations": {"N": GROWTH, "warmth": "2"}, "initial": {"N": 100, "warmth": 530}}
    reset = [{"when": "warmth > 730", "set": {"N": "0.1*N", "warmth": 0}}]
    assert_yearly_cull(hb.sweep(model, jumps=reset, time={"end": 3650}))
    assert hb.sweep(model, jumps=reset, time=BETWEEN_CULLS).regime == "transient"


@pytest.mark.parametrize(
    "start, timer",
    [(-265, {"when": "t - noted > 365", "set": "t"}), (100, {"when": "t >= noted", "set": "noted + 365"})],
    ids=["last time", "next time"],
)
def test_a_jump_that_notes_its_own_time(start, timer):
    model = {"equations": {"N": GROWTH, "noted": 0}, "initial": {"N": 100, "noted": start}}
    jumps = [{"when": timer["when"], "set": {"N": "0.1*N", "noted": timer["set"]}}]
    assert_yearly_cull(hb.sweep(model, jumps=jumps, time=TWO_YEARS))
    assert hb.sweep(model, jumps=jumps, time=BETWEEN_CULLS).regime == "transient"


def test_a_counter_in_a_condition_hides_no_cycle():
    model = {"equations": {"N": "N*(1 - N/100)", "count": 0}, "initial": {"N": 20, "count": 0}}
    jumps = [{"when": "N > 80 and count < 1000", "set": {"N": 20}, "add": {"count": 1}}]
    assert hb.sweep(model, jumps=jumps, time={"end": 50}).N_period == pytest.approx(np.log(16))


@pytest.mark.parametrize(
    "model, jumps",
    [
        (logistic(), [{"at": 550, "set": {"N": 10}}]),
        (logistic(" - N*(exp(-(t - 200)^2) + exp(-(t - 550)^2))"), []),
        (logistic(" + 0.2*N*sin(2*pi*t/5)"), [{"at": 600, "set": {"N": 10}}]),
    ],
    ids=["jump", "pulses", "in a cycle"],
)
def test_an_event_in_the_second_half_is_not_hidden(model, jumps):
    run = hb.simulate(model, jumps=jumps, time={"end": 1000, "sample": 0.01})
    found = hb.measure(run)
    assert found.regime == "transient"
    np.testing.assert_allclose(values(found)[1:], [run.N.min(), run.N.max(), run.N.mean()], rtol=1e-4)


def test_a_rest_must_outlast_the_delay():
    model = {"equations": {"N": "if(N(t - 200) < 1.5, 2, 1) - N"}, "initial": {"N": 1}}
    found = hb.sweep(model, time={"end": 580, "discard": 350})
    assert found.regime == "transient" and found.N_min == pytest.approx(1)


def test_a_season_in_an_output_alone():
    model = logistic(outputs={"seen": "N*(mod(t, 365) < 30)"})
    found = hb.sweep(model, time=TWO_YEARS)
    assert found.regime == "periodic"
    np.testing.assert_allclose([found.seen_max, found.seen_mean], [100, 100 * 30 / 365], rtol=1e-6)


def test_a_season_in_a_total_leaves_the_rest_steady():
    model = {"equations": {"N": GROWTH, "warmth": "10 + sin(2*pi*t/365)"}, "initial": {"N": 100, "warmth": 0}}
    assert hb.sweep(model, time=BETWEEN_CULLS).regime == "steady"


def test_a_run_whose_noise_is_switched_off():
    model = logistic(parameters={"sigma": 0, "h": 0.9}, noise={"N": "sigma*N"})
    keys = {"jumps": [CULL | {"set": {"N": "(1 - h)*N"}}], "vary": {"h": [0, 0.9]}, "solver": {"step": 0.05}}
    for time in {"end": 400}, {"end": 400, "discard": 300}:
        assert list(hb.sweep(model, time=time, **keys).regime) == ["steady", "irregular"]
        assert list(hb.measure(hb.simulate(model, time=time, **keys)).regime) == ["steady", "irregular"]
