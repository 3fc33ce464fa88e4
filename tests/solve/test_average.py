"""An `average` keeps its relative accuracy in any trough, or the run warns."""

import functools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import herbivory as hb

INFECTIOUS_WINDOW = {
    "parameters": {"birth": 0.002},
    "definitions": {"infection": "3*S*average(I, t - 2, t - 1)"},
    "equations": {"S": "birth*(1 - S) - infection", "I": "infection - I"},
    "initial": {"S": 0.99, "I": 0.01},
}
# With N = exp(-t), the average is (e^2 - e) N. This model has it in an equation, so that it takes equal steps.
DECAY = {"equations": {"N": "-N", "Y": "average(N, t - 2, t - 1) - 2*Y"}}
WEIGHT = np.e**2 - np.e
DECAY_START = {"initial": {"N": 1, "Y": WEIGHT}, "history": {"N": "exp(-t)"}}


def assert_close(found, exact, accuracy=1e-6):
    np.testing.assert_allclose(found, exact, rtol=accuracy, atol=0)


@functools.cache
def epidemic_by_scipy(birth, end):
    """Return S and I at the end, by the method of steps on log I and a Gauss rule for each half window."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    nodes, weights = (nodes + 1) / 2, weights / 2
    older = newer = lambda times: np.log(0.01) + 0 * np.array([times, times])
    state = [0.99, np.log(0.01)]

    def rates(s, state):
        # Here s runs from 0 to 1 in each unit of time, and so do the two earlier solutions.
        mean = (1 - s) * weights @ np.exp(older(s + (1 - s) * nodes)[1]) + s * weights @ np.exp(
            newer(s * nodes)[1]
        )
        infection = 3 * state[0] * mean
        return [birth * (1 - state[0]) - infection, infection / np.exp(state[1]) - 1]

    for _ in range(end):
        solution = solve_ivp(rates, (0, 1), state, "DOP853", rtol=1e-10, atol=1e-10, dense_output=True)
        older, newer, state = newer, solution.sol, solution.y[:, -1]
    return state[0], np.exp(state[1])


def test_an_epidemic_returns_from_a_deep_trough():
    run = hb.simulate(INFECTIOUS_WINDOW, time={"at": np.arange(0.0, 1001)})
    assert 0 < run.I.min() < 1e-12
    assert_close([run.S[400], run.I[400]], epidemic_by_scipy(0.002, 400), 1e-5)
    assert run.S[-1] == pytest.approx(0.30, abs=0.01)


def test_in_a_sweep_only_the_points_with_a_deep_trough_leave_the_equal_steps():
    births = [0.004, 0.3]
    runs = hb.simulate(INFECTIOUS_WINDOW, vary={"birth": births}, time={"end": 100})
    assert runs.solver_method.values.tolist() == ["dopri5", "rk4"]
    assert_close(runs.I.isel(time=-1), [epidemic_by_scipy(birth, 100)[1] for birth in births], 1e-5)


@pytest.mark.parametrize("method", ["auto", "rk4", "stiff"])
def test_a_fall_by_eighty_orders_of_magnitude(method):
    run = hb.simulate(DECAY, **DECAY_START, time={"end": 200}, solver={"method": method})
    assert_close(run.Y, WEIGHT * np.exp(-run.time), 1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
@pytest.mark.parametrize("left", [1e-30, 0])
def test_a_cull_leaves_nothing_behind_in_the_window(unit, left):
    model = {
        "parameters": {"u": unit},
        "equations": {"N": "0"},
        "outputs": {"A": "average(N, t - 2.1*u, t - 0.7*u)"},
    }
    jumps = [{"at": 3.3 * unit, "set": {"N": left}}]
    run = hb.simulate(model, initial={"N": 1}, jumps=jumps, time={"end": 10 * unit, "sample": 0.1 * unit})
    t = run.time.values / unit
    has_left = t > 5.45
    assert_close(run.A[has_left], left)
    np.testing.assert_allclose(run.A, np.clip((5.4 - t) / 1.4, 0, 1), atol=1e-9)
    assert run.A.min() >= 0
    assert hb.measure(run).A_min >= 0


def test_a_switch_of_the_state_in_the_window():
    model = {"equations": {"N": "-N"}, "outputs": {"A": "average(if(N > 0.5, 1, 1e-25*N), t - 2, t - 1)"}}
    run = hb.simulate(model, initial={"N": 1}, time={"end": 10})
    late = run.sel(time=slice(2.7, None))
    assert_close(late.A, 1e-25 * WEIGHT * np.exp(-late.time))
    assert run.A.min() > 0


def test_a_pulse_in_the_history_leaves_the_window():
    model = {"equations": {"N": "0"}, "outputs": {"A": "average(N, t - 3, t)"}}
    run = hb.simulate(model, initial={"N": 1e-20}, history={"N": "if(t < -1.9, 3, 1e-20)"}, time={"end": 5})
    clear = run.isel(time=np.abs(run.time.values - 1.1) > 1e-6)
    assert_close(clear.A, np.maximum(1.1 - clear.time, 1e-20))


def test_each_cell_has_its_own_trough():
    model = {"equations": {"N": "-(1 + x)*N", "Y": "average(N, t - 1, t) - 3*Y + 1e-12*laplace(Y)"}}
    start = {
        "initial": {"N": 1, "Y": "(exp(1 + x) - 1)/(1 + x)/(2 - x)"},
        "history": {"N": "exp(-(1 + x)*t)"},
    }
    space = {"length": 1, "cells": 20, "boundary": "zero-flux", "prescribed": True}
    run = hb.simulate(model, **start, space=space, time={"end": 40})
    assert_close(run.Y / run.Y[0], np.exp(-run.time * (1 + run.x)), 1e-5)


def test_a_mean_that_dies_away_about_zero():
    model = {"equations": {"N": "N*(0 - average(N - 1, t - 1, t - 0.5))"}, "outputs": {"twice": "2*N"}}
    assert_close(hb.simulate(model, initial={"N": 2}, time={"end": 2000}).N[-1], 1, 1e-9)


def test_a_solution_slides_along_its_own_average():
    """The harvest holds N at its average. From then on N' = N - N(t - 1), which is N - 1."""
    model = {"equations": {"N": "if(N > average(N, t - 1, t), -5, 1)"}}
    run = hb.simulate(model, initial={"N": 0.9}, history={"N": 1}, time={"end": 0.9})
    meeting = brentq(lambda t: 0.9 + t - (1 - 0.1 * t + t**2 / 2), 0, 0.5)
    assert_close(run.N[-1], 1 + (meeting - 0.1) * np.exp(0.9 - meeting))


def test_a_running_sum_that_falls_far_gives_a_warning():
    with pytest.warns(hb.AccuracyWarning, match="An average falls.*Remove solver.step"):
        hb.simulate(DECAY, **DECAY_START, time={"end": 20}, solver={"step": 0.01})
    compared = {"equations": {"N": "-if(N > average(N, t - 1, t), 2, 1)*N"}}
    with pytest.warns(hb.AccuracyWarning, match="An average falls.*smooth that condition"):
        hb.simulate(compared, initial={"N": 1}, time={"end": 12})


def test_the_lyapunov_exponent_is_the_leading_root_at_rest_and_zero_on_a_cycle():
    model = {
        "parameters": {"tau": 1},
        "equations": {"N": "5*N(t - tau)*exp(-tau*average(N, t - tau, t)) - N"},
    }
    keys = {"initial": {"N": 1}, "time": {"end": 600, "discard": 100}, "lyapunov": True}
    assert hb.sweep(model, **keys).lyapunov_exponent == pytest.approx(hb.roots(model)[0].real, abs=1e-3)

    logistic = {"parameters": {"r": 1}, "equations": {"N": "r*N*(1 - average(N, t - 1, t))"}}
    keys["initial"] = {"N": 0.5}
    found = hb.sweep(logistic, vary={"r": [3, 6]}, **keys).lyapunov_exponent
    assert found.values == pytest.approx([hb.roots(logistic, parameters={"r": 3})[0].real, 0], abs=1e-3)


@pytest.mark.parametrize("memory", ["average(2*N, t - 1, t)", "gamma_delay(2*N, 1, 2)"])
def test_a_memory_has_its_value_at_a_fixed_end(memory):
    model = {"equations": {"N": "laplace(N)"}, "outputs": {"slope": f"grad({memory})"}}
    space = {"length": 1, "cells": 10, "boundary": "fixed", "values": {"N": [1, 2]}}
    assert_close(hb.simulate(model, initial={"N": "1 + x"}, space=space, time={"end": 2}).slope, 2)


def test_with_noise_an_epidemic_returns_from_its_trough():
    model = INFECTIOUS_WINDOW | {"noise": {"I": "1e-7*I"}}
    run = hb.simulate(model, time={"at": [300, 400]}, solver={"step": 0.01})
    assert_close([run.S[-1], run.I[-1]], epidemic_by_scipy(0.002, 400), 0.02)


def test_with_noise_the_average_is_that_of_the_path_however_far_it_falls():
    model = {"equations": {"N": "-N"}, "noise": {"N": "0.5*N"}, "outputs": {"A": "average(N, t - 1, t)"}}
    jumps = [{"at": 20, "set": {"N": "1e-30*N"}}]
    keys = {"initial": {"N": 1}, "time": {"end": 60, "sample": 0.01}, "solver": {"step": 0.01}}
    runs = hb.simulate(model, **keys, jumps=jumps, replicates=3)
    for path, mean in zip(runs.N.values, runs.A.values, strict=True):
        of_samples = np.convolve((path[1:] + path[:-1]) / 2, np.ones(100) / 100, "valid")
        # The samples do not show the value just before the jump, so the windows that hold it are left out.
        is_clear = np.abs(runs.time.values[100:] - 20.5) > 0.505
        assert_close(mean[100:][is_clear], of_samples[is_clear], 1e-3)
        assert 0 < mean.min() < 1e-50
    assert (runs.A[:2] == hb.simulate(model, **keys, jumps=jumps, replicates=2).A).all()
