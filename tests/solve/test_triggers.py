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
