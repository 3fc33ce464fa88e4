"""Conditions, jumps, delays that vary, memories, tables and outputs, against exact solutions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import herbivory as hb

ACCURACY = 2e-6


def run(equations, end, initial, model=None, **keys):
    time = {"end": end, "sample": end / 50}
    return hb.simulate({"equations": equations, **(model or {})}, initial=initial, time=time, **keys)


def assert_close(found, exact):
    np.testing.assert_allclose(found, exact, rtol=ACCURACY, atol=1e-7)


def test_conditions_on_time_and_state_with_sliding():
    result = run({"N": "if(N > 2 and t < 3, 0, if(not t >= 3, N, -N))"}, 5, {"N": 1})
    t = result.time
    assert_close(result.N, np.where(t < 3, np.minimum(np.exp(t), 2), 2 * np.exp(3 - t)))


def test_a_branch_is_not_evaluated_beyond_its_condition():
    result = run({"N": "if(N > 1, -sqrt(N - 1) - 1, -1)"}, 4, {"N": 2})
    crossing = 2 * (1 - np.log(2))
    assert_close(result.N[-1], 1 - (4 - crossing))


def test_ten_thousand_harvests_take_what_has_grown():
    jumps = [{"at": 0.5, "every": 1, "add": {"N": "-(1 - exp(-0.1))*N"}}]
    assert_close(run({"N": "0.1*N"}, 10_000, {"N": 1}, jumps=jumps).N, 1)


def test_the_date_and_the_size_of_a_harvest_are_swept_and_a_delay_sees_each():
    model = {"parameters": {"date": 1, "size": 1}, "equations": {"N": "0", "seen": "N(t - 1)"}}
    jumps = [{"at": "date", "every": 2, "until": 5, "add": {"N": "size"}}]
    vary = {"date": [0.3, 1.7], "size": [1, 3]}
    result = hb.simulate(model, initial={"N": 0, "seen": 0}, jumps=jumps, vary=vary, time={"end": 10})
    waits = [sum(10 - 1 - time for time in np.arange(date, 5, 2)) for date in vary["date"]]
    assert_close(result.seen.isel(time=-1), np.outer(waits, vary["size"]))


def test_a_jump_each_time_that_a_condition_turns_true():
    result = run({"N": "N"}, 10, {"N": 20}, jumps=[{"when": "N > 80", "set": {"N": 20}}])
    assert_close(result.N, 20 * np.exp(result.time % np.log(4)))
    summary = hb.measure(result)
    assert_close([summary.N_period, summary.N_max], [np.log(4), 80])


def test_a_jump_that_changes_nothing_is_allowed():
    assert_close(run({"N": "0"}, 1, {"N": 1}, jumps=[{"at": 0.5}]).N, 1)


def test_a_delay_that_depends_on_the_state():
    """y' = y(s) y(log y)/s from s = 1, of Neves, in Enright and Hayashi's set. It has two break points."""
    result = run({"y": "y*y(t - (t + 1 - log(y)))/(t + 1)"}, 9, {"y": 1})
    s, e = result.time + 1, np.e
    assert_close(result.y, np.select([s <= e, s <= e**2], [s, np.exp(s / e)], (e / (3 - np.log(s))) ** e))


@pytest.mark.release
def test_delays_that_vanish():
    result = run({"y": "0.5*exp(t/2)*y(t - t/2) + y/2"}, 3, {"y": 1})
    assert_close(result.y, np.exp(result.time))
    rate = "1 - y(t - (t - exp(1 - 1/(t + 0.1)) + 0.1))"
    result = run({"y": rate}, 9.9, {"y": "log(0.1)"}, history={"y": "log(t + 0.1)"})
    np.testing.assert_allclose(result.y, np.log(result.time + 0.1), atol=ACCURACY)


@pytest.mark.release
def test_a_look_into_the_future_is_an_error():
    with pytest.raises(hb.HerbivoryError, match="future"):
        run({"y": "-y(t - (1 - t))"}, 3, {"y": 1})


GROWTH = 0.3


@pytest.mark.parametrize(
    "memory, weight",
    [
        ("average(y, t - 3, t - 1)", (np.exp(-GROWTH) - np.exp(-3 * GROWTH)) / (2 * GROWTH)),
        ("gamma_delay(y, 2.5, 4)", (1 + GROWTH * 2.5 / 4) ** -4),
    ],
)
def test_a_memory_starts_from_the_history_and_has_the_same_roots(memory, weight):
    equations = {"y": f"{GROWTH / weight}*{memory}"}
    result = run(equations, 10, {"y": 1}, history={"y": f"exp({GROWTH}*t)"})
    assert_close(result.y, np.exp(GROWTH * result.time))
    assert_close(hb.roots({"equations": equations})[0], GROWTH)


@pytest.mark.parametrize(
    "memory, onset", [("average(N, t - 1, t)", np.pi**2 / 2), ("gamma_delay(N, 1, 2)", 4)]
)
def test_the_onset_of_cycles_with_a_memory(memory, onset):
    model = {"parameters": {"r": 1}, "equations": {"N": f"r*N*(1 - {memory})"}}
    assert_close(hb.hopf_points(model, "r", (1, 6)).value, [onset])


@pytest.fixture
def weather(tmp_path):
    path = tmp_path / "weather.csv"
    path.write_text("Day;Celsius\n0;0\n1;2,5\n1,001;100\n1,002;0\n4;1\n", encoding="utf-8-sig")
    return {"file": str(path), "time": "day", "value": "celsius", "decimal": "comma"}


AREA = np.trapezoid([0, 2.5, 100, 0, 1], [0, 1, 1.001, 1.002, 4])


@pytest.mark.parametrize(
    "keys, end, area",
    [
        ({}, 4, AREA),
        pytest.param({"steps": True}, 4, 0.1025, marks=pytest.mark.release),
        pytest.param({"repeat": 5}, 50, 10 * (AREA + 0.5), marks=pytest.mark.release),
    ],
)
def test_no_row_of_a_table_is_stepped_over(weather, keys, end, area):
    assert_close(run({"y": "T(t)"}, end, {"y": 0}, {"tables": {"T": weather | keys}}).y[-1], area)


def test_a_table_is_not_extrapolated(weather):
    with pytest.raises(hb.InputError, match="rows go from 0 to 4"):
        run({"y": "T(t)"}, 5, {"y": 0}, {"tables": {"T": weather}})


def test_outputs_are_measured_between_the_samples():
    outputs = {"old": "N(t - 1)", "fast": "N*sin(20*t)"}
    result = run({"N": "0"}, 30, {"N": 2}, {"outputs": outputs})
    assert_close(result.fast, 2 * np.sin(20 * result.time))
    summary = hb.measure(result)
    assert_close([summary.old_mean, summary.fast_max, summary.fast_period], [2, 2, np.pi / 10])


@pytest.mark.parametrize("name", ["average", "gamma_delay", "replicate"])
def test_a_model_keeps_its_own_meaning_of_a_name(name):
    model = {"parameters": {name: 1}, "equations": {"N": f"-{name}*N"}}
    result = hb.simulate(model, initial={"N": 1}, vary={name: [1, 2]}, time={"end": 1})
    assert_close(result.N.isel(time=-1), np.exp([-1, -2]))


def mixed_reference(values, rows, end):
    """By the method of steps with scipy, restarted at each break point."""
    r, h, date, a, tau = values.values()
    pieces = []

    def past(t):
        return 1.0 if t <= 0 else next(piece(t)[0] for piece in reversed(pieces) if piece.t_min <= t)

    def rates(t, state):
        N, first, second = state
        warmth = np.interp(t % 3, *np.transpose([*rows, [3, rows[0][1]]]))
        growth = warmth * r * N * (1 - 0.5 * past(t - tau * (1 + a * np.sin(t))) - 0.5 * second)
        return [growth - (0.3 * N if N > 1 and t > 2 else 0), 2 * (N - first), 2 * (first - second)]

    harvests = np.arange(date, end, 2)
    stops = np.union1d(np.linspace(0, end, 10 * end + 1), harvests)
    state = np.ones(3)
    for start, stop in pairwise(stops):
        state[0] *= 1 - h if start in harvests else 1
        piece = solve_ivp(rates, (start, stop), state, "DOP853", dense_output=True, rtol=1e-11, atol=1e-12)
        pieces.append(piece.sol)
        state = piece.y[:, -1].copy()
    return state[0]


@pytest.mark.release
@pytest.mark.parametrize("seed", range(6))
def test_all_features_together_on_random_values(seed):
    draw = np.random.default_rng(seed).uniform
    values = {
        "r": draw(2, 4),
        "h": draw(0.3, 0.6),
        "date": draw(0.1, 1),
        "a": draw(0, 0.4),
        "tau": draw(0.6, 1),
    }
    rows = [[time, draw(0.5, 1.5)] for time in (0, 0.7, 1.1, 2.5)]
    crowding = "0.5*N(t - tau*(1 + a*sin(t))) + 0.5*gamma_delay(N, 1, 2)"
    equations = {"N": f"T(t)*r*N*(1 - ({crowding})) - if(N > 1 and t > 2, 0.3*N, 0)"}
    model = {"parameters": values, "tables": {"T": {"rows": rows, "repeat": 3}}}
    result = run(equations, 4, {"N": 1}, model, jumps=[{"at": "date", "every": 2, "add": {"N": "-h*N"}}])
    np.testing.assert_allclose(result.N[-1], mixed_reference(values, rows, 4), rtol=1e-5)


NOISE = {"noise": {"N": "0.1*N"}}


@pytest.mark.parametrize(
    "rate, model, keys, named",
    [
        ("-N(t - 1 - N^2)", NOISE, {}, "noise does not go with a delay that varies"),
        ("-N", NOISE, {"jumps": [{"when": "N > 2", "set": {"N": 1}}]}, "does not go with noise"),
        ("-N", NOISE, {"solver": {"method": "stiff"}}, "stiff cannot serve noise"),
        ("-N(t - 1 - N^2)", {}, {"solver": {"method": "rk4"}}, "rk4 cannot serve a delay that varies"),
        ("-N(t - 1 - N^2)", {}, {"space": {"length": 1}}, "not on x or the state"),
        ("-N", {}, {"jumps": [{"when": "N", "set": {"N": 1}}]}, "must be a condition"),
        ("-N", {}, {"jumps": [{"at": 1, "until": 2, "set": {"N": 1}}]}, "Add `every`"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(rate, model, keys, named):
    with pytest.raises(hb.InputError, match=named):
        run({"N": rate}, 3, {"N": 1}, model, **keys)


def test_harvests_advance_side_by_side_with_their_echoes():
    """Beside the adaptive solver, which an output calls for. Each point has a delay and a date of its own."""
    model = {"parameters": {"tau": 1, "date": 0.5}, "equations": {"N": "N*(1 - N(t - tau))"}}
    keys = {
        "vary": {"tau": [0.4, 1, 1.37], "date": [0.25, 1]},
        "initial": {"N": 0.5},
        "jumps": [{"at": "date", "every": 1, "add": {"N": "-0.3*N"}}],
        "time": {"end": 20, "sample": 0.25},
    }
    together, apart = hb.simulate(model, **keys), hb.simulate(model | {"outputs": {"twice": "2*N"}}, **keys)
    assert (together.solver_method == "rk4").all()
    assert (apart.solver_method == "dopri5").all()
    np.testing.assert_allclose(together.N, apart.N, rtol=2e-6)
    alone = hb.simulate(model, **keys | {"vary": {"tau": [1.37], "date": [1]}})
    assert (alone.N[0, 0] == together.N[2, 1]).all()


def test_a_step_that_ends_a_rounding_error_after_a_jump_hides_no_cycle():
    """The low before each restocking and the high after it have the same time, and must keep their order."""
    model = {
        "parameters": {"year": 1, "m": 1},
        "equations": {"N": "-m*N*(1 + N)"},
        "initial": {"N": 1},
    }
    jumps = [{"at": f"{n + 0.7}*year", "set": {"N": 1}} for n in range(60)]
    vary = {"year": np.linspace(1, 1.01, 20), "m": np.linspace(0.2, 2, 20)}
    summary = hb.sweep(model, jumps=jumps, vary=vary, time={"end": 60, "discard": 20})
    assert (summary.regime == "periodic").all()
    np.testing.assert_allclose(summary.N_period / summary.year, 1, rtol=1e-9)
