"""Noise, against known moments. Each bound is 1% for the step, and three standard errors."""

import numpy as np
import pytest
from scipy.stats import norm

import herbivory as hb
from herbivory.solve.noisy import solve

GROWTH = {"parameters": {"r": 0.5}, "equations": {"y": "r*y"}, "noise": {"y": "0.4*y"}, "initial": {"y": 1}}


def assert_mean(draws, exact):
    draws = np.asarray(draws)
    assert abs(draws.mean() - exact) < 0.01 * abs(exact) + 3 * draws.std() / np.sqrt(draws.size)


def test_the_noise_is_itos():
    y = hb.simulate(GROWTH, replicates=20_000, time={"end": 2, "sample": 1}).y.isel(time=-1)
    assert_mean(y, np.e)
    assert_mean((y - np.e) ** 2, np.e**2 * (np.exp(0.32) - 1))


def test_the_chance_to_fall_below_a_level_counts_dips_between_the_steps():
    summary = hb.sweep(GROWTH, replicates=40_000, below={"y": 0.8}, time={"end": 2})
    level, drift, spread = np.log(0.8), 2 * (0.5 - 0.08), 0.4 * np.sqrt(2)
    mirrored = np.exp(2 * drift * level / spread**2) * norm.cdf((level + drift) / spread)
    assert_mean(summary.y_fell_below, norm.cdf((level - drift) / spread) + mirrored)


def test_a_replicate_depends_on_the_seed_alone():
    time = {"end": 2, "sample": 0.5}
    few = hb.simulate(GROWTH, replicates=3, time=time).y
    many = hb.simulate(GROWTH, replicates=70, vary={"r": [0.1, 0.5]}, time=time).y
    np.testing.assert_array_equal(few, many.sel(r=0.5).isel(replicate=slice(3)))
    assert few[0, -1] != few[1, -1] != hb.simulate(GROWTH, replicates=3, time=time, seed=1).y[1, -1]


def test_the_stationary_variance_with_a_delay():
    """Küchler and Mensch give it for dy = -y(t - 1) dt + s dW."""
    model = {"equations": {"y": "-y(t - 1)"}, "noise": {"y": 0.5}}
    summary = hb.sweep(model, replicates=300, initial={"y": 0}, time={"end": 1030, "discard": 30})
    assert_mean(summary.y_variance + summary.y_mean**2, 0.25 * (1 + np.sin(1)) / (2 * np.cos(1)))
    frequency = np.linspace(0.1, 3, 3000)
    peak = frequency[np.abs(1j * frequency + np.exp(-1j * frequency)).argmin()]
    assert summary.y_spectral_period.median() == pytest.approx(2 * np.pi / peak, rel=0.03)


@pytest.mark.release
def test_sources_of_one_name_are_shared():
    model = {"equations": {"A": "0", "B": "0"}, "noise": {"A": {"weather": 1, "own": 1}, "B": {"weather": 2}}}
    end = hb.simulate(model, replicates=5000, initial={"A": 0, "B": 0}, time={"end": 1, "sample": 1}).isel(
        time=-1
    )
    assert_mean(end.A * end.B, 2)
    assert_mean(end.A**2, 2)


@pytest.mark.release
def test_every_cell_has_the_same_noise():
    model = {"equations": {"N": "laplace(N)"}, "noise": {"N": "0.3*N"}}
    space, initial = {"length": np.pi, "cells": 40}, {"N": "2 + cos(x)"}
    N = hb.simulate(model, replicates=4, space=space, initial=initial, time={"end": 1}).N.isel(time=-1)
    shape = 1 + np.exp(-1) * np.cos(N.x) / 2
    np.testing.assert_allclose(N / N.mean("x") / shape, 1, rtol=1e-3)
    assert N.mean("x").std() > 0.05


@pytest.mark.release
def test_a_density_that_noise_takes_to_zero_stays_there():
    """Feller's diffusion has died out by t with the chance exp(-2 N/t)."""
    model = {"equations": {"N": "0"}, "noise": {"N": "sqrt(N)"}, "nonnegative": ["N"]}
    N = hb.simulate(model, replicates=4000, initial={"N": 1}, time={"end": 2, "sample": 1}).N
    assert N.min() == 0
    assert_mean(N.isel(time=-1) == 0, np.exp(-1))


def test_pilots_that_break_down_late_end_the_refinement(monkeypatch):
    """The step that is used must be one that the pilots have tried."""
    tried = []

    def run_pilots(runner, step):
        tried.append(step)
        bias = 0.1 if len(tried) <= 4 else np.inf
        return solve._PilotResult(certain_bias=bias, possible_bias=bias, fastest_rate=0.0)

    monkeypatch.setattr(solve, "_run_pilots", run_pilots)
    with pytest.warns(hb.AccuracyWarning, match="pilot runs broke down"):
        run = hb.simulate(GROWTH, time={"end": 2})
    assert len(tried) == 5
    assert run.solver_step == tried[-1]


def test_no_seed_gives_two_replicates_the_same_start():
    model = {"equations": {"a": 0, "b": 0, "c": 0}, "initial": dict.fromkeys("abc", "noise")}
    run = hb.simulate(model, seed=3, replicates=3, time={"at": [0, 1]})
    assert len(set(run.c.isel(time=0).values)) == 3
