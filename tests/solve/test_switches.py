"""Switches in time and in the state, and jumps. The right values are exact unless it says otherwise."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import i0e

import herbivory as hb


def run(equations, initial, end, **keys):
    model = {"equations": equations, "parameters": keys.pop("parameters", {})}
    return hb.simulate(model, initial=initial, time={"end": end} | keys.pop("time", {}), **keys)


def test_a_yearly_cull():
    found = run({"N": "0.01*N*(1 - N/100) - 0.3*N*heaviside(1 - mod(t - 200, 365))"}, {"N": 100}, 3650)
    summary = hb.measure(found)
    assert summary.regime == "periodic"
    values = [found.N[-1], summary.N_min, summary.N_period]
    np.testing.assert_allclose(values, [93.460979, 73.492516, 365], rtol=1e-7)


@pytest.mark.parametrize(
    "pulse, area",
    [
        ("heaviside(t - 37)*heaviside(37 + w - t)/w", 1),
        ("heaviside(w - mod(t + 3, 10))/w", 10),
        ("heaviside(w - abs(t - 37))/w", 2),
        ("max(0, 1 - abs(t - 37)/w)/w", 1),
        ("heaviside(sin(t) - cos(w))/w", 32),
        ("heaviside(w^2 - (t - 37)^2)/w", 2),
        ("exp(-((t - 37)/w)^2)/w", np.sqrt(np.pi)),
    ],
)
@pytest.mark.parametrize("width", [1, 1e-4])
def test_no_pulse_is_too_short(pulse, area, width):
    found = run({"N": f"-0.1*N*{pulse}"}, {"N": 1}, 100, parameters={"w": width})
    assert found.N[-1] == pytest.approx(np.exp(-0.1 * area), rel=1e-5)


@pytest.mark.parametrize(
    "pulse, area",
    [
        ("1/(1 + exp(-1000*(t - 300)))/(1 + exp(1000*(t - 301)))", 1),
        ("exp(5000*(cos(2*pi*(t - 100)/500) - 1))", 1000 * i0e(5000)),
        ("exp(-((clock - 377)/0.05)^2)", 0.05 * np.sqrt(np.pi)),
        ("1/(1 + (100*(clock - 377))^2)^2", np.pi / 200),
    ],
)
def test_smooth_pulses_in_time_and_in_a_clock(pulse, area):
    equations = {"N": f"-N*{pulse}", "clock": "1"}
    found = run(equations, {"N": 1, "clock": 0}, 1000)
    assert found.N[-1] == pytest.approx(np.exp(-area), rel=1e-5)


def test_a_rate_that_turns_undefined_after_a_switch_fails_at_once():
    with pytest.raises(hb.RunError, match="undefined"):
        run({"N": "-N*heaviside(t - 1)*sqrt(0.5 - heaviside(t - 1))"}, {"N": 1}, 5)


def test_a_rate_that_turns_undefined_at_a_break_point_fails_at_once():
    rate = "-N/(1 + exp(b)*exp(-1000*t))/(1 + exp(-b)*exp(1000*t))"
    with pytest.raises(hb.RunError, match="undefined"):
        run({"N": rate}, {"N": 1}, 1000, parameters={"b": 3e5})


def test_a_pulse_in_a_variable_that_is_no_clock():
    equations = {"N": "-10*N*exp(-(warmth - 0.5)^2/1e-10)", "warmth": "0.001*(1 - warmth)"}
    found = run(equations, {"N": 1, "warmth": 0}, 1000)
    assert found.N[-1] == pytest.approx(np.exp(-0.2 * np.sqrt(np.pi)), rel=1e-5)


def test_a_pulse_in_the_history():
    history = {"y": "heaviside(t + 0.5)*heaviside(-0.4999 - t)/0.0001"}
    found = run({"y": "y(t - 1)"}, {"y": 0}, 2, history=history)
    assert found.y[-1] == pytest.approx(1 + 0.5 - 0.00005, rel=1e-6)


def test_a_switch_on_a_delayed_state():
    summary = hb.measure(run({"y": "1 - 2*heaviside(y(t - 1))"}, {"y": 0.3}, 50))
    np.testing.assert_allclose([summary.y_period, summary.y_min, summary.y_max], [4, -1, 1], rtol=1e-8)


def test_a_threshold_harvest_holds_the_population_until_it_can_escape():
    found = run({"N": "0.1*t - heaviside(N - 1)"}, {"N": 0}, 14, time={"sample": 1})
    np.testing.assert_allclose(found.N.sel(time=[4, 5, 10, 14]), [0.8, 1, 1, 1.8], rtol=1e-6)


def test_a_kink_in_the_state():
    equations = {"N": "N*(1 - N/4) - min(N, 1)*P", "P": "0.5*min(N, 1)*P - 0.3*P"}
    found = run(equations, {"N": 3, "P": 0.2}, 60)

    def rates(_, y):
        eaten = min(y[0], 1) * y[1]
        return [y[0] * (1 - y[0] / 4) - eaten, 0.5 * eaten - 0.3 * y[1]]

    exact = solve_ivp(rates, (0, 60), [3, 0.2], "DOP853", found.time, rtol=1e-13, atol=1e-16).y
    np.testing.assert_allclose([found.N, found.P], exact, rtol=1e-5)


def test_a_delay_far_shorter_than_the_steps_beside_a_switch():
    found = run({"N": "-0.1*N(t - 0.0001)*heaviside(t - 10)"}, {"N": 1}, 30)
    assert found.N[-1] == pytest.approx(np.exp(-2 * (1 + 1e-5)), rel=2e-6)


def test_the_error_between_regular_jumps_is_seen():
    jumps = [{"at": time, "set": {"N": 5}} for time in range(1, 100)]
    found = run({"N": "5*N*(1 - N/100)"}, {"N": 50}, 100, jumps=jumps)
    summary = hb.measure(found)
    values = [found.N[-1], summary.N_max, summary.N_min, summary.N_period]
    np.testing.assert_allclose(values, [88.650832, 88.650832, 5, 1], rtol=1e-7)


def test_a_switch_in_space():
    equations = {"u": "laplace(u) - u*heaviside(0.001 - mod(t + 1, 5))/0.001"}
    found = run(equations, {"u": "2 + cos(pi*x/10)"}, 20, space={"length": 10})
    assert found.u[-1].mean() == pytest.approx(2 * np.exp(-4), rel=1e-5)
