"""Jumps with `when`, against exact solutions."""

import numpy as np
import pytest

import herbivory as hb

WARMTH = {"warmth": {"rows": [[0, 0], [4, 1], [10, 0]], "repeat": 10}}


def run(equations, initial, end, jumps, model=None, **keys):
    model = {"equations": equations, **(model or {})}
    return hb.simulate(model, initial=initial, jumps=jumps, time={"end": end}, **keys)


def times_of(condition, equations, initial, end, **keys):
    """Return how often a condition has turned true, and the sum of those times."""
    jumps = [{"when": condition, "add": {"count": 1, "total": "t"}}, *keys.pop("jumps", [])]
    counters = {"count": 0, "total": 0}
    found = run(equations | counters, initial | counters, end, jumps, **keys).isel(time=-1)
    return found["count"].values, found["total"].values


def test_a_condition_reads_a_table():
    found = times_of("warmth(t) > 0.5", {"N": "0"}, {"N": 1}, 30, model={"tables": WARMTH})
    np.testing.assert_allclose(found, [3, 2 + 12 + 22], rtol=1e-9)


def test_a_table_that_only_a_condition_reads_must_cover_the_run():
    tables = {"warmth": {"rows": [[0, 0], [4, 1]]}}
    with pytest.raises(hb.InputError, match="table warmth"):
        times_of("warmth(t) > 0.5", {"N": "0"}, {"N": 1}, 30, model={"tables": tables})


def test_a_condition_reads_a_state_whose_delay_is_swept():
    jumps = [{"when": "N(t - lag) > 80", "set": {"N": 20}}]
    lags = np.array([0, 0.3, 1])
    found = run({"N": "N"}, {"N": "N_eq + 20"}, 40, jumps, {"parameters": {"lag": 1}}, vary={"lag": lags})
    summary = hb.measure(found)
    np.testing.assert_allclose(summary.N_period, np.log(4) + lags, rtol=1e-6)
    np.testing.assert_allclose(summary.N_max, 80 * np.exp(lags), rtol=1e-6)


def test_a_condition_reads_the_history_and_a_delay_that_varies():
    keys = {"history": {"N": "t"}}
    np.testing.assert_allclose(times_of("N(t - 3) > -1", {"N": "1"}, {"N": 0}, 9, **keys), [1, 2], rtol=1e-7)
    np.testing.assert_allclose(times_of("N(t - N/2) > 3", {"N": "1"}, {"N": 0}, 9), [1, 6], rtol=1e-7)


def test_a_delayed_condition_in_space():
    count, total = times_of("N(t - 1) > x", {"N": "1"}, {"N": 0}, 12, space={"length": 8, "cells": 8})
    np.testing.assert_allclose([count, total], [np.ones(8), np.arange(8) + 1.5], rtol=1e-7)


def test_a_negative_delay_in_a_condition_is_refused():
    with pytest.raises(hb.InputError, match="negative"):
        times_of("N(t - lag) > 1", {"N": "1"}, {"N": 0}, 9, model={"parameters": {"lag": -1}})


def test_a_harvest_each_time_that_a_level_is_reached():
    summary = hb.measure(run({"N": "N*(1 - N/100)"}, {"N": 10}, 200, [{"when": "N == 80", "set": {"N": 20}}]))
    assert summary.regime == "periodic"
    np.testing.assert_allclose([summary.N_period, summary.N_mean], [np.log(16), 50], rtol=1e-6)


@pytest.mark.parametrize(
    "condition, times",
    [
        ("N == 0.5", np.pi * np.array([1, 5, 13, 17]) / 6),
        ("exp(N(t - 1)) == exp(0.5)", 1 + np.pi * np.array([1, 5, 13, 17]) / 6),
        ("N == 0 and t > 4", np.pi * np.array([2, 3])),
        ("N == -0.5 or t == 3", [3, *np.pi * np.array([7, 11, 19]) / 6]),
        ("mod(t, 4) == 3", [3, 7]),
        ("mod(t, 0.7) == 0", 0.7 * np.arange(1, 15)),
        ("floor(t) == 3", [3]),
        ("warmth(t) == 0.5", [2, 7]),
    ],
)
def test_an_equality_fires_once_whenever_it_is_reached_from_either_side(condition, times):
    found = times_of(condition, {"N": "cos(t)"}, {"N": 0}, 10, model={"tables": WARMTH})
    np.testing.assert_allclose(found, [len(times), sum(times)], rtol=1e-6)


def test_a_jump_across_a_level_does_not_reach_it():
    jumps = [{"at": 1, "add": {"N": 10}}, {"at": 2, "set": {"N": 5}}]
    np.testing.assert_allclose(times_of("N == 5", {"N": "1"}, {"N": 0}, 9, jumps=jumps), [1, 2], rtol=1e-9)


@pytest.mark.parametrize("floor", [0, 0.3])
def test_a_jump_that_turns_the_solution_back_does_not_fire_again(floor):
    jumps = [{"when": f"h == {floor}", "set": {"v": "-v"}}]
    found = run({"h": "v", "v": "-2"}, {"h": floor + 1, "v": 0}, 20.5, jumps)
    np.testing.assert_allclose(found.h, floor + 1 - ((found.time + 1) % 2 - 1) ** 2, atol=1e-7)


@pytest.mark.parametrize("condition, count", [("N/4 == 10", 1), ("N >= 40", 1), ("N > 40", 0)])
def test_a_population_that_is_held_at_a_level_has_reached_it_but_is_not_above_it(condition, count):
    equations = {"N": "(1 + 0.5*sin(t))*N*(1 - N/100) - if(N > 40, 50, 0)"}
    assert times_of(condition, equations, {"N": 10}, 300)[0] == count


def test_two_spellings_of_a_level_fire_together_and_once():
    jumps = [{"when": "N/L > 1", "add": {"other": 1}}]
    keys = {"model": {"parameters": {"L": 1}}, "vary": {"L": np.linspace(0.11, 0.9, 30)}, "jumps": jumps}
    count, _ = times_of("3*N > 3*L", {"N": "cos(t)", "other": "0"}, {"N": 0, "other": 0}, 10, **keys)
    assert (count == 2).all()


def test_each_cell_reaches_a_level_at_its_own_time():
    count, total = times_of("N == x", {"N": "-1"}, {"N": 8}, 12, space={"length": 8, "cells": 8})
    np.testing.assert_allclose([count, total], [np.ones(8), 7.5 - np.arange(8)], rtol=1e-7)


def test_a_memory_in_a_condition_is_refused_also_by_its_name():
    model = {"outputs": {"mean": "average(N, t - 1, t)"}}
    with pytest.raises(hb.InputError, match="cannot read an average"):
        times_of("mean(t - 1) > 1", {"N": "1"}, {"N": 0}, 9, model=model)
