"""Output at exact, uneven times (`time.at`) from the solvers with fixed steps, against known solutions."""

import numpy as np
import pytest

import herbivory as hb

AT = np.array([0, 1, 2.5, 7, 10])
TIME = {"end": 10, "at": AT.tolist()}
DECAY = {"parameters": {"r": 0.3}, "equations": {"y": "-r*y"}, "initial": {"y": 1}}
HEAT = {"equations": {"y": "0.1*laplace(y) - 0.3*y"}, "initial": {"y": 1}}
CELLS = 16
# None of the later times is a multiple of these steps.
RK4 = {"method": "rk4", "step": 0.03}
EULER = {"method": "euler", "step": 0.00003}
FAINT_NOISE = {"noise": {"y": "1e-9*y"}}
METHODS = [({}, {}, "rk4"), ({}, RK4, "rk4"), ({}, EULER, "euler"), (FAINT_NOISE, {}, "heun")]


def assert_run(run, method, exact, times=AT):
    assert run.solver_method == method
    assert run.time.values.tolist() == list(times)
    np.testing.assert_allclose(run.y.transpose("time", ...), exact, rtol=1e-4)


@pytest.mark.parametrize("noise, solver, method", METHODS)
@pytest.mark.parametrize("times", [AT, np.array([0.7, 0.7001, 3.1])])
def test_the_values_are_those_at_the_times(noise, solver, method, times):
    run = hb.simulate(DECAY | noise, time={"end": 10, "at": times.tolist()}, solver=solver)
    assert_run(run, method, np.exp(-0.3 * times), times)


@pytest.mark.parametrize("noise, solver, method", METHODS[1:])
def test_a_delay_is_followed_between_the_nodes(noise, solver, method):
    """The solution exp(-0.1 t) continues its own history."""
    model = {"equations": {"y": "-0.1*exp(-0.13)*y(t - 1.3)"}, "initial": {"y": 1}} | noise
    run = hb.simulate(model, history={"y": "exp(-0.1*t)"}, time=TIME, solver=solver)
    assert_run(run, method, np.exp(-0.1 * AT))


@pytest.mark.parametrize("noise, solver, method", METHODS[1:])
def test_a_time_on_a_jump_shows_the_state_after_it(noise, solver, method):
    jumps = [{"at": 0, "set": {"y": 3}}, {"at": 2.5, "set": {"y": 2}}, {"at": 10, "set": {"y": 5}}]
    run = hb.simulate(DECAY | noise, jumps=jumps, time=TIME, solver=solver)
    assert_run(run, method, [3, 3 * np.exp(-0.3), 2, 2 * np.exp(-0.3 * 4.5), 5])


@pytest.mark.parametrize("noise, method", [({}, "rk4"), (FAINT_NOISE, "heun")])
def test_jumps_that_repeat(noise, method):
    run = hb.simulate(DECAY | noise, jumps=[{"at": 2.5, "every": 2.5, "add": {"y": "y"}}], time=TIME)
    assert_run(run, method, 2 ** (AT // 2.5) * np.exp(-0.3 * AT))


@pytest.mark.parametrize("noise, solver, method", METHODS)
@pytest.mark.parametrize("jumps", [[], [{"at": 2.5, "set": {"y": "2 + cos(x)"}}]])
def test_in_space(noise, solver, method, jumps):
    if jumps and method == "rk4" and not solver:
        method = "dopri5"  # Jumps in space get fixed steps only on request.
    space = {"length": np.pi, "cells": CELLS}
    run = hb.simulate(
        HEAT | noise, space=space, initial={"y": "2 + cos(x)"}, jumps=jumps, time=TIME, solver=solver
    )
    age = AT - 2.5 * (AT >= 2.5) * len(jumps)
    wavenumber = 2 * CELLS / np.pi * np.sin(np.pi / CELLS / 2)  # what the grid makes of 1
    wave = np.outer(np.exp(-0.1 * wavenumber**2 * age), np.cos(run.x))
    assert_run(run, method, np.exp(-0.3 * age)[:, None] * (2 + wave))


def test_each_point_of_a_batch_is_sampled_at_the_same_times():
    rates = np.linspace(0.05, 1.5, 50)
    runs = hb.simulate(DECAY, vary={"r": rates.tolist()}, time=TIME)
    np.testing.assert_allclose(runs.y.transpose("time", "r"), np.exp(-np.outer(AT, rates)), rtol=1e-4)


def test_the_noise_has_its_full_variance_at_each_time():
    walk = {"equations": {"y": "0"}, "noise": {"y": "1"}, "initial": {"y": 0}}
    times = np.array([0, 0.003, 1, 2.5, 7, 10])  # The first interval is far shorter than a step.
    runs = hb.simulate(walk, replicates=4000, time={"end": 10, "at": times.tolist()})
    np.testing.assert_allclose(runs.y.var("replicate"), times, rtol=0.08)


def test_a_noisy_breakdown_after_the_last_time_is_not_dated_to_the_first():
    model = {"equations": {"y": "y^2"}, "initial": {"y": 0.2}} | FAINT_NOISE
    with pytest.raises(hb.RunError, match="by t = 10"):
        hb.simulate(model, time={"end": 10, "at": [0, 1]})
