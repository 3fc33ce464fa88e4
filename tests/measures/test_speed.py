"""Speeds of fronts and waves, against exact values."""

import numpy as np
import pytest
import xarray as xr

import herbivory as hb

BISTABLE = {"parameters": {"a": 0.2}, "equations": {"u": "laplace(u) + u*(1 - u)*(u - a)"}}
FRONT = {"initial": {"u": "1/(1 + exp((x - 40)/sqrt(2)))"}, "space": {"length": 80, "cells": 400}}


def test_a_bistable_front_runs_either_way_whatever_is_kept():
    keys = {"vary": {"a": [0.2, 0.5, 0.7]}, "time": {"end": 50}, **FRONT}
    summary = hb.sweep(BISTABLE, **keys)
    np.testing.assert_allclose(summary.u_speed, np.sqrt(2) * np.array([0.3, np.nan, -0.2]), rtol=2e-3)
    xr.testing.assert_identical(
        summary, hb.measure(hb.simulate(BISTABLE, **keys)).assign_attrs(summary.attrs)
    )


def test_a_front_at_the_edge_gives_a_warning():
    with pytest.warns(hb.AccuracyWarning, match="reached the edge"):
        summary = hb.sweep(BISTABLE, time={"end": 85}, **FRONT)
    assert summary.u_speed == pytest.approx(0.3 * np.sqrt(2), rel=2e-3)


@pytest.mark.release
def test_fishers_front_nears_its_speed_as_bramson_found():
    model = {"equations": {"u": "laplace(u) + u*(1 - u)"}}
    summary = hb.sweep(model, initial={"u": "x < 5"}, space={"length": 260, "cells": 2600}, time={"end": 100})
    assert summary.u_speed == pytest.approx(2 - 1.5 / 87.5, abs=5e-3)


@pytest.mark.release
def test_a_wave_that_goes_round_many_times_between_two_snapshots():
    space = {"length": 10, "cells": 100, "boundary": "periodic"}
    summary = hb.sweep(
        {"equations": {"u": "3*grad(u)"}}, initial={"u": "sin(pi*x/5)"}, space=space, time={"end": 600}
    )
    per_cell = np.pi / 50
    assert summary.u_speed == pytest.approx(-3 * np.sin(per_cell) / per_cell, rel=1e-5)


@pytest.mark.filterwarnings("ignore::herbivory.AccuracyWarning")
@pytest.mark.parametrize(
    "field, speed",
    [
        (lambda x, t: np.exp(-((x - 80 + 1.5 * t) ** 2) / 20), -1.5),
        (lambda x, t: np.exp(-((x - 50) ** 2) / (4 * t)) / np.sqrt(t), np.nan),
        (lambda x, t: np.tanh((x - 50) / np.sqrt(t)), np.nan),
        (lambda x, t: np.cos(x / 3) * np.cos(t), np.nan),
    ],
)
def test_only_what_travels_has_a_speed(field, speed):
    data = xr.Dataset(coords={"time": np.linspace(1, 30, 200), "x": np.linspace(0, 100, 400)})
    data["u"] = field(data.x, data.time)
    np.testing.assert_allclose(hb.measure(data).u_speed, speed, rtol=1e-3)
