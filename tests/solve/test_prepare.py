"""`hb.prepare`, and output at given times."""

import json

import numpy as np
import pandas as pd
import pytest

import herbivory as hb

LOGISTIC = {
    "parameters": {"r": 1, "K": 10, "start": 1},
    "equations": {"N": "r*N*(1 - N/K)"},
    "initial": {"N": "start"},
}
DAYS = np.array([0, 1, 2.5, 7])


def logistic(t, r=1, K=10, start=1):
    return K / (1 + (K / start - 1) * np.exp(-r * t))


@pytest.mark.parametrize("solver", [{}, {"method": "stiff"}, {"method": "rk4", "step": 0.013}])
def test_output_at_given_times(solver):
    run = hb.simulate(LOGISTIC, time={"at": DAYS}, solver=solver)
    assert run.time.values.tolist() == DAYS.tolist()
    np.testing.assert_allclose(run.N, logistic(DAYS), rtol=1e-5)
    assert hb.simulate(**json.loads(run.attrs["setup"])).equals(run)


@pytest.mark.parametrize(
    "time, times",
    [
        ({"at": [3]}, [3]),
        ({"at": [3], "end": 5}, [3]),
        ({"at": ["pi", "2*pi"], "discard": 0}, [np.pi, 2 * np.pi]),
        ({"at": pd.Series([2, 3, 5])}, [2, 3, 5]),
        ({"at": range(1, 4)}, [1, 2, 3]),
        ({"at": {"from": 0.01, "to": 10, "points": 4, "scale": "log"}}, [0.01, 0.1, 1, 10]),
    ],
)
def test_ways_to_give_the_times(time, times):
    run = hb.simulate(LOGISTIC, time=time)
    assert run.time.values.tolist() == times
    np.testing.assert_allclose(run.N, logistic(np.array(times)), rtol=1e-5)


@pytest.mark.parametrize(
    "time, message",
    [
        ({"at": [0, 2, 1]}, "time.at: has 1 after 2"),
        ({"at": [0, 1, 1]}, "time 1 twice"),
        ({"at": pd.date_range("2020-01-01", periods=3)}, "time.at: has dates"),
        ({"at": [-1, 2]}, "time.at: starts at -1"),
        ({"at": [0]}, "no time after the start"),
        ({"at": []}, "time.at: is empty"),
        ({"at": 5}, "time.at: must be a list"),
        ({"at": [1, np.nan]}, "time.at.1"),
        ({"at": [1, 2], "sample": 1}, "both `at` and `sample`"),
        ({"at": [1, 5], "end": 4}, "goes on to 5"),
        ({"at": [1, 5], "discard": 2}, "starts at 1"),
        ({"discard": 2}, "time.end: is required"),
    ],
)
def test_bad_times_are_refused(time, message):
    with pytest.raises(hb.InputError, match=message):
        hb.simulate(LOGISTIC, time=time)


def test_a_single_time_is_measured_from_there_if_the_run_goes_on():
    assert hb.measure(hb.simulate(LOGISTIC, time={"at": [3], "end": 4})).N_min == pytest.approx(logistic(3))


def test_one_point_many_points_and_a_grid_of_them():
    solve = hb.prepare(LOGISTIC, time={"at": DAYS}, parameters={"K": 20})
    assert solve.time.tolist() == DAYS.tolist()
    np.testing.assert_allclose(solve()["N"], logistic(DAYS, K=20), rtol=1e-5)
    np.testing.assert_allclose(solve(r=1.2, start=3)["N"], logistic(DAYS, 1.2, 20, 3), rtol=1e-5)

    rates, capacities = np.linspace(1, 2, 50), np.array([[5], [8], [9]])
    np.testing.assert_allclose(solve(r=rates)["N"], logistic(DAYS, rates[:, None], 20), rtol=1e-5)
    on_grid = logistic(DAYS, rates[:, None], capacities[..., None])
    np.testing.assert_allclose(solve(r=rates, K=capacities)["N"], on_grid, rtol=1e-5)
    assert solve(r=[1.5])["N"].shape == (1, 4)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"jumps": [{"at": "tau", "every": 7, "add": {"H": "-H/5"}}]},
        {"history": {"H": "H_eq + sin(t)"}, "solver": {"method": "stiff"}},
        {"space": {"length": 5, "cells": 40}, "initial": {"I": 70, "H": "4 + 0.1*cos(pi*x/5)"}},
    ],
)
def test_it_gives_the_numbers_of_simulate(keys):
    keys = {"time": {"at": [0, 3.3, 10, 30]}, **keys}
    solved = hb.prepare("sun2014", cores=2, **keys)(τ=[2, 4])
    expected = hb.simulate("sun2014", vary={"tau": [2, 4]}, **keys)
    assert list(solved) == ["I", "H"]
    np.testing.assert_array_equal(solved["H"], expected.H)


def test_replicates_and_vary_come_after_the_given_arrays():
    model = {**LOGISTIC, "noise": {"N": "0.1*N"}, "outputs": {"half": "N/2"}}
    keys = {"time": {"at": DAYS}, "replicates": 3}
    solved = hb.prepare(model, vary={"K": [5, 10]}, **keys)(r=[0.5, 1, 1.5, 2])
    expected = hb.simulate(model, vary={"r": [0.5, 1, 1.5, 2], "K": [5, 10]}, **keys)
    np.testing.assert_array_equal(solved["half"], expected.half)


def test_without_given_times_all_calls_share_theirs():
    solve = hb.prepare(LOGISTIC, time={"end": 5})
    for parameters in ({}, {"r": 0.01}, {"r": 20}):
        np.testing.assert_allclose(solve(**parameters)["N"], logistic(solve.time, **parameters), rtol=1e-5)


def test_a_point_that_fails_is_nan_with_a_warning():
    model = {"parameters": {"a": 0}, "equations": {"N": "a*N^2"}, "initial": {"N": 1}}
    solve = hb.prepare(model, time={"at": [0, 1]})
    with pytest.warns(hb.AccuracyWarning, match="1 of 3 points failed.*at a = 2"):
        values = solve(a=[0.5, 2, -1])["N"]
    np.testing.assert_allclose(values, [[1, 2], [np.nan, np.nan], [1, 0.5]], rtol=1e-5)
    with pytest.warns(hb.AccuracyWarning, match="failed"):
        assert np.isnan(solve(a=2)["N"]).all()


def test_doubts_about_the_steps_and_the_grid_are_told():
    with pytest.warns(hb.AccuracyWarning, match="step is coarse"):
        hb.prepare(LOGISTIC, time={"at": DAYS}, solver={"method": "rk4", "step": 0.5})(r=2)
    fisher = {"parameters": {"d": 1}, "equations": {"u": "d*laplace(u) + u*(1 - u)"}}
    solve = hb.prepare(fisher, time={"at": [20]}, space={"length": 100}, initial={"u": "x < 10"})
    with pytest.warns(hb.AccuracyWarning, match="grid is too coarse"):
        assert solve(d=0.1)["u"].shape == (1, len(solve.positions["x"]))


def test_chaos_is_no_fault():
    model = {"parameters": {"tau": 17}, "equations": {"P": "0.2*P(t - tau)/(1 + P(t - tau)^10) - 0.1*P"}}
    solve = hb.prepare(model, initial={"P": 0.5}, time={"at": [0, 6000]})
    assert 0.2 < solve(tau=30)["P"][-1] < 1.5


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"tua": 1}, "Did you mean 'tau'"),
        ({"tau": -1}, "negative or undefined delay"),
        ({"tau": "long"}, "tau: must be a number"),
        ({"tau": [1, np.nan]}, "tau: is infinite or undefined"),
        ({"tau": []}, "empty"),
        ({"tau": [1, 2], "m": [1, 2, 3]}, "do not fit together"),
        ({"tau": np.ones(10_000)}, "Solve fewer at once"),
        ({"tau": 1, "τ": 2}, "given twice"),
    ],
)
def test_bad_values_are_refused(parameters, message):
    with pytest.raises(hb.InputError, match=message):
        hb.prepare("sun2014", time={"end": 10})(**parameters)


def test_values_need_their_names():
    with pytest.raises(hb.InputError, match="by its name"):
        hb.prepare(LOGISTIC, time={"end": 1})(1.2)


def test_a_value_that_divides_by_zero_gives_only_our_warning():
    with pytest.warns(hb.AccuracyWarning, match="failed") as caught:
        assert np.isnan(hb.prepare(LOGISTIC, time={"at": DAYS})(K=0)["N"]).all()
    assert [f"{each.filename}:{each.lineno}" for each in caught if each.category is RuntimeWarning] == []


def test_a_value_that_reads_beyond_a_table_is_refused():
    model = {
        "parameters": {"shift": 0},
        "tables": {"food": {"rows": [[0, 1], [10, 2]]}},
        "equations": {"N": "food(t + shift) - N"},
    }
    with pytest.raises(hb.InputError, match="reads the table food from 0 to 13"):
        hb.prepare(model, time={"end": 5}, initial={"N": 1})(shift=[0, 8, 2])
