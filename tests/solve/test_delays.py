import signal

import numpy as np
import plain_solver
import pytest
from scipy.integrate import solve_ivp

import herbivory as hb

LINEAR = {"parameters": {"tau": 1}, "equations": {"y": "-y(t - tau)"}}
METHODS = ["rk4", "stiff"]


def sun(tau, end=20, **keys):
    return hb.simulate("sun2014", parameters={"tau": tau}, time={"end": end, "sample": 0.5}, **keys)


def plain(tau, run):
    return plain_solver.solve(plain_solver.sun2014(tau), lambda t: [70, 2], tau, run.time.values)[:, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [4, np.pi, 0.37, 0.05])
def test_agrees_with_a_plain_solver(tau, method):
    run = sun(tau, solver={"method": method})
    np.testing.assert_allclose(run.H, plain(tau, run), rtol=1e-5)


@pytest.mark.parametrize("method, order", [("rk4", 4), ("euler", 1)])
def test_order_in_time(method, order):
    steps = [0.1, 0.05, 0.025] if order == 4 else [0.01, 0.005, 0.0025]
    runs = [sun(4, solver={"method": method, "step": step}) for step in steps]
    errors = [np.abs(run.H - plain(4, runs[0])).max() for run in runs]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.15)


def test_two_unrelated_delays_keep_fourth_order():
    model = {"equations": {"y": "-y(t - 1) - 0.5*y(t - sqrt(2)) + sin(t)"}}
    keys = {"initial": {"y": 1}, "time": {"end": 8, "sample": 1}}
    exact = plain_solver.solve(
        lambda t, y, past: -past(t - 1) - 0.5 * past(t - np.sqrt(2)) + np.sin(t),
        lambda t: [1],
        1,
        np.arange(9.0),
    )[:, 0]
    steps = [0.2, 0.1, 0.05, 0.025]
    errors = [np.abs(hb.simulate(model, **keys, solver={"step": step}).y - exact).max() for step in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] > 3.6


@pytest.mark.parametrize("tau", [0, 1e-9])
def test_zero_delay_equals_the_ode(tau):
    run, rates = sun(tau), plain_solver.sun2014(0)
    ode = solve_ivp(
        lambda t, y: rates(t, y, lambda _: y), (0, 20), [70, 2], t_eval=run.time, rtol=1e-11, atol=1e-12
    )
    np.testing.assert_allclose(run.H, ode.y[1], rtol=1e-6)


def test_a_delay_below_the_step_is_not_rounded():
    run = sun(0.004, end=3, solver={"step": 0.02})
    np.testing.assert_allclose(run.H, plain(0.004, run), rtol=2e-6)
    assert np.abs(run.H / sun(0, end=3).H - 1).max() > 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_jump_between_history_and_start(method):
    run = hb.simulate(
        LINEAR,
        initial={"y": 1},
        history={"y": 0},
        time={"end": 3, "sample": 0.125},
        solver={"method": method},
    )
    t = run.time.values
    np.testing.assert_allclose(run.y, 1 - np.maximum(t - 1, 0) + np.maximum(t - 2, 0) ** 2 / 2, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_history_formula(method):
    run = hb.simulate(
        LINEAR,
        parameters={"tau": "pi/2"},
        initial={"y": 1},
        history={"y": "cos(t)"},
        time={"end": 10},
        solver={"method": method},
    )
    np.testing.assert_allclose(run.y, np.cos(run.time), atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_jump_off_the_grid_and_its_echoes(method):
    jumps = [{"at": 0.7071, "add": {"y": 2}}]
    run = hb.simulate(
        LINEAR, initial={"y": 0}, jumps=jumps, time={"end": 3.5, "sample": 0.1}, solver={"method": method}
    )
    t = run.time.values - 0.7071
    np.testing.assert_allclose(
        run.y, 2 * ((t > 0) - np.maximum(t - 1, 0) + np.maximum(t - 2, 0) ** 2 / 2), atol=1e-6
    )


@pytest.mark.parametrize("tau", [0.0004, 0.0015, 0.3333])
def test_euler_with_a_delay_and_a_jump_off_its_grid(tau):
    keys = {"end": 2, "jumps": [{"at": 0.70715, "add": {"H": 2}}]}
    np.testing.assert_allclose(
        sun(tau, **keys, solver={"method": "euler", "step": 0.002}).H, sun(tau, **keys).H, rtol=3e-3
    )


def test_a_delayed_definition_delays_all_that_is_in_it():
    keys = {"initial": {"a": 1, "b": 0.5}, "time": {"end": 5, "sample": 0.5}}
    named = {"definitions": {"both": "a*b"}, "equations": {"a": "-both(t - 1)", "b": "a - b"}}
    spelt = {"equations": {"a": "-a(t - 1)*b(t - 1)", "b": "a - b"}}
    np.testing.assert_array_equal(hb.simulate(named, **keys).a, hb.simulate(spelt, **keys).a)


def test_output_covers_discard_to_end():
    run = hb.simulate("sun2014", time={"end": 10, "discard": 4, "sample": 0.7})
    assert (run.time[0], run.time[-1]) == (4, 10)


@pytest.mark.parametrize("method", ["auto", "rk4", "stiff"])
def test_blow_up_names_the_variable_and_the_time(method):
    with pytest.raises(hb.RunError, match=r"y .* t = (0\.99|1\b)"):
        hb.simulate({"equations": {"y": "y^2"}}, initial={"y": 1}, time={"end": 2}, solver={"method": method})


def test_a_negative_density_is_not_clipped():
    with pytest.raises(hb.RunError, match=r"y .*negative.* t = 1"):
        hb.simulate(LINEAR | {"nonnegative": ["y"]}, initial={"y": 1}, time={"end": 3})


def test_euler_sees_a_density_dip_below_zero_between_samples():
    model = {"equations": {"y": "-sin(t)"}, "nonnegative": ["y"]}
    with pytest.raises(hb.RunError, match=r"y turned negative .* t = 2\.69"):
        hb.simulate(
            model, initial={"y": 1.9}, time={"end": 6, "sample": 6}, solver={"method": "euler", "step": 1e-3}
        )


@pytest.mark.parametrize("method", ["rk4", "euler", "stiff"])
def test_a_long_run_can_be_interrupted(method):
    keys = {"space": {"length": 2000, "cells": 2000}, "solver": {"method": method, "step": 0.01}}
    hb.simulate("sun2014", time={"end": 1}, **keys)  # compiles
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            hb.simulate("sun2014", time={"end": 1e5 if method == "stiff" else 1e7, "sample": 1e4}, **keys)
    finally:
        signal.signal(signal.SIGALRM, before)
