"""The order of jumps that fall together, the output at a jump, and the word `noise` in a jump."""

import numpy as np
import pytest

import herbivory as hb

STILL = {"equations": {"N": "0*N"}, "initial": {"N": 0}}
FAINT_NOISE = {"noise": {"N": "1e-12"}}
# Each of these is the rest of a model, its solver, and the method that is to result.
REPEATING = [
    ({}, {}, "rk4"),
    ({"outputs": {"twice": "2*N"}}, {}, "dopri5"),
    ({}, {"method": "stiff"}, "stiff"),
    (FAINT_NOISE, {}, "heun"),
    (FAINT_NOISE, {"method": "euler", "step": 0.07}, "euler"),
]
GIVEN_STEPS = [({}, {"method": "rk4", "step": 0.07}, "rk4"), ({}, {"method": "euler", "step": 0.07}, "euler")]


@pytest.mark.parametrize("more, solver, method", REPEATING)
@pytest.mark.parametrize("unit", [1, 0.7, 365])
@pytest.mark.parametrize("halves_first", [False, True])
def test_jumps_that_fall_together_happen_as_listed(more, solver, method, unit, halves_first):
    release = {"at": 0.1 * unit, "every": 0.1 * unit, "add": {"N": 10}}
    cull = {"at": unit, "every": unit, "set": {"N": "0.5*N"}}
    jumps = [cull, release] if halves_first else [release, cull]
    years = np.arange(1, 31)
    time = {"end": 30.01 * unit, "at": (years * unit).tolist()}
    run = hb.simulate(STILL | more, jumps=jumps, time=time, solver=solver)
    assert run.solver_method == method
    np.testing.assert_allclose(run.N, (110 if halves_first else 100) * (1 - 0.5**years), rtol=1e-8)


@pytest.mark.parametrize("more, solver, method", REPEATING[1:] + GIVEN_STEPS)
@pytest.mark.parametrize("end", [0.3, 1])
def test_single_jumps_that_rounding_sets_apart(more, solver, method, end):
    jumps = [{"at": 3 * 0.1, "set": {"N": 1}}, {"at": 0.3, "add": {"N": 2}}]
    run = hb.simulate(STILL | more, jumps=jumps, time={"end": end, "at": [0.2, 0.3]}, solver=solver)
    assert run.solver_method == method
    np.testing.assert_allclose(run.N, [0, 3], atol=1e-8)


@pytest.mark.parametrize("more, solver, method", REPEATING)
@pytest.mark.parametrize("discard", [0, 0.3, 0.7])
def test_a_sample_on_a_jump_shows_the_state_after_it(more, solver, method, discard):
    jumps = [{"at": 0.1, "every": 0.1, "add": {"N": 1}}]
    time = {"end": 70, "discard": discard, "sample": 0.1}
    run = hb.simulate(STILL | more, jumps=jumps, time=time, solver=solver)
    np.testing.assert_allclose(run.N, np.round(10 * run.time), rtol=1e-8, atol=1e-8)
    assert hb.sweep(STILL | more, jumps=jumps, time=time, solver=solver).N_min == pytest.approx(
        10 * discard, abs=1e-8
    )


def test_a_sample_on_a_jump_with_a_condition_on_the_time():
    jumps = [{"when": "mod(t, 0.1) < 0.05", "add": {"N": 1}}]
    run = hb.simulate(STILL, jumps=jumps, time={"end": 7.03, "at": (np.arange(1, 71) / 10).tolist()})
    np.testing.assert_allclose(run.N, np.arange(1, 71))


def assert_independent_normals(*series):
    count = len(series[0])
    margin = 4 / np.sqrt(count)
    shifted = [np.roll(each, 1) for each in series]
    np.testing.assert_allclose(np.mean(series, axis=1), 0, atol=margin)
    np.testing.assert_allclose(np.cov([*series, *shifted]), np.eye(2 * len(series)), atol=1.5 * margin)


def test_the_ricker_map_with_good_and_bad_years():
    jumps = [{"at": 1, "every": 1, "set": {"N": "N*exp(1.5*(1 - N) + 0.3*noise)"}}]
    time = {"end": 5000, "discard": 100, "sample": 1}
    run = hb.simulate({"equations": {"N": 0}}, initial={"N": 1}, jumps=jumps, time=time)
    N = run.N.values
    assert_independent_normals((np.log(N[1:] / N[:-1]) - 1.5 * (1 - N[:-1])) / 0.3)
    assert N.std() == pytest.approx(0.351, rel=0.04)
    summary = hb.measure(run)
    assert summary.regime == "irregular"
    assert summary.N_mean == pytest.approx(1, abs=0.01)


def test_each_jump_and_variable_has_its_own_noise_whatever_the_method():
    model = {"equations": {"N": "0", "A": "0", "B": "0"}, "initial": {"N": "noise", "A": 1, "B": 1}}
    jumps = [
        {"at": 1, "every": 2, "set": {"N": "noise", "A": "noise"}},
        {"at": 2, "every": 2, "set": {"N": "noise", "B": "3 + 2*noise"}},
    ]
    keys = {"jumps": jumps, "time": {"end": 1000, "sample": 1}}
    run = hb.simulate(model, **keys)
    assert_independent_normals(run.N[1::2], run.A[1::2], run.N[2::2], (run.B[2::2] - 3) / 2)
    assert len(np.unique(run.N)) == run.N.size
    for more, solver, _ in REPEATING[2:]:
        np.testing.assert_allclose(hb.simulate(model | more, solver=solver, **keys).N, run.N, atol=1e-8)


@pytest.mark.parametrize("more, solver, method", GIVEN_STEPS + REPEATING[3:4])
def test_the_noise_of_a_jump_depends_on_the_seed_and_the_replicate(more, solver, method):
    model = STILL | more | {"parameters": {"unused": 0}, "initial": {"N": "noise"}}
    jumps = [{"at": 0.5, "set": {"N": "noise"}}, {"at": 1.5, "set": {"N": "noise"}}]
    keys = {"jumps": jumps, "time": {"at": [0, 1, 2]}, "solver": solver}
    many = hb.simulate(model, replicates=200, **keys).N
    assert_independent_normals(*many.transpose("time", ...).values)
    few = hb.simulate(model, replicates=3, vary={"unused": [0, 1]}, **keys).N
    np.testing.assert_array_equal(few.sel(unused=1), many[:3])
    np.testing.assert_array_equal(hb.simulate(model, **keys).N, many[0])
    assert (many[0].values != hb.simulate(model, seed=1, **keys).N).all()


def test_noise_in_a_jump_with_a_condition():
    model = {"equations": {"clock": "1", "N": "0"}, "initial": {"clock": 0, "N": 1}}
    jumps = [{"when": "clock > 1", "set": {"clock": 0, "N": "noise"}}]
    run = hb.simulate(model, jumps=jumps, time={"at": (1.5 + np.arange(400)).tolist()})
    assert_independent_normals(run.N.values)


def test_noise_in_a_jump_in_space():
    jumps = [{"at": 1, "every": 1, "set": {"N": "noise"}}]
    space = {"length": 1, "cells": 400, "prescribed": True}
    run = hb.simulate(STILL, jumps=jumps, space=space, time={"at": [1, 2, 3, 4]})
    assert_independent_normals(*run.N.values)


@pytest.mark.parametrize("value", ["3 + 2*noise", "3 - t"])
def test_a_jump_may_take_a_density_below_zero_at_a_later_time(value):
    """The solver follows N by its logarithm until it learns better."""
    jumps = [{"at": 1, "every": 1, "set": {"N": value}}, {"at": 0, "add": {"N": 0}}]
    time = {"end": 60, "sample": 0.5}
    N = hb.simulate({"equations": {"N": "-N"}}, initial={"N": 1}, jumps=jumps, time=time).N.values
    assert N.min() < 0
    np.testing.assert_allclose(N[1::2], np.exp(-0.5) * N[:-1:2], rtol=1e-5, atol=1e-12)
