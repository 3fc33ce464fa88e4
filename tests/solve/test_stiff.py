import numpy as np
import plain_solver
import pytest
from scipy.integrate import solve_ivp

import herbivory as hb
from herbivory import limits
from herbivory.solve.adaptive import run as adaptive_run

CLASSICS = {
    "Robertson": (
        {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"},
        lambda a, b, c: [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2],
        [1, 0, 0],
        1e5,
    ),
    "van der Pol": (
        {"a": "b", "b": "1000*(1 - a^2)*b - a"},
        lambda a, b: [b, 1000 * (1 - a**2) * b - a],
        [2, 0],
        2000,
    ),
    "Oregonator": (
        {"a": "77.27*(b + a*(1 - 8.375e-6*a - b))", "b": "(c - (1 + a)*b)/77.27", "c": "0.161*(a - c)"},
        lambda a, b, c: [
            77.27 * (b + a * (1 - 8.375e-6 * a - b)),
            (c - (1 + a) * b) / 77.27,
            0.161 * (a - c),
        ],
        [1, 2, 3],
        360,
    ),
}


def solved(equations, initial, end, tolerance=1e-6, nonnegative=(), **keys):
    model = {"equations": equations, "nonnegative": list(nonnegative)}
    time, solver = {"end": end, "sample": end / 100}, {"method": "stiff", "tolerance": tolerance}
    return hb.simulate(
        model, initial=dict(zip(equations, initial, strict=True)), time=time, solver=solver, **keys
    )


@pytest.mark.parametrize("name", CLASSICS)
def test_classic_problems_agree_with_lsoda(name):
    equations, rates, initial, end = CLASSICS[name]
    run = solved(equations, initial, end)
    exact = solve_ivp(lambda t, y: rates(*y), (0, end), initial, "LSODA", run.time, rtol=1e-12, atol=1e-18).y
    np.testing.assert_allclose(run.to_dataarray(), exact, rtol=2e-5, atol=1e-12)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_ten_cycles_stay_within_the_tolerance(tolerance):
    run = solved({"u": "v", "v": "-u"}, [1, 0], 20 * np.pi, tolerance)
    assert tolerance / 100 < np.abs(run.u - np.cos(run.time)).max() < tolerance


def test_a_stiff_variable_is_right_between_its_steps():
    run = solved({"s": "1", "y": "1e9*(tanh(5*(s - 5)) - y)"}, [0, -1], 10)
    np.testing.assert_allclose(run.y, np.tanh(5 * (run.time - 5)), atol=1e-7)


def test_the_jacobian_follows_a_stiffness_that_fades():
    run = solved({"y": "-sin(t) - 1e9*exp(-20*t)*(y - cos(t)) + t^8/1e8"}, [1], 10)
    np.testing.assert_allclose(run.y, np.cos(run.time) + run.time**9 / 9e8, atol=1e-6)


def test_densities_that_rise_from_nothing_after_a_delay():
    equations = {"a": "0", "b": "a(t - 2)", "c": "b(t - 1.3)"}
    run = solved(equations, [1, 0, 0], 5, nonnegative="abc", history={"a": 0})
    np.testing.assert_allclose(run.c, np.maximum(run.time - 3.3, 0) ** 2 / 2, atol=1e-7)


def test_a_season_that_refills_an_empty_density():
    run = solved({"N": "sign(sin(t)) + 1 - 30*N"}, [0], 10, nonnegative="N")
    t = run.time.values % (2 * np.pi)
    exact = np.where(t < np.pi, 1 - np.exp(-30 * t), np.exp(-30 * np.abs(t - np.pi))) / 15
    np.testing.assert_allclose(run.N, exact, rtol=1e-5, atol=1e-100)


@pytest.mark.parametrize(
    "history, integral",
    [
        ("sin(200*t)", lambda t: -np.cos(200 * t) / 200),
        ("sign(t + 0.377)", lambda t: np.abs(t + 0.377)),
        ("max(t + 0.3, 0)", lambda t: np.maximum(t + 0.3, 0) ** 2 / 2),
        ("sqrt(t + 1)", lambda t: (t + 1) ** 1.5 / 1.5),
    ],
)
def test_rough_histories(history, integral):
    run = solved({"y": "y(t - 1)"}, [1], 1, history={"y": history})
    np.testing.assert_allclose(run.y, 1 + integral(run.time - 1) - integral(-1), atol=1e-7)


def test_a_history_that_cannot_be_followed_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "HISTORY_VALUES", 100_000)
    with pytest.raises(hb.RunError, match="history changes too fast"):
        solved({"y": "y(t - 1)"}, [1], 1, history={"y": "sin(1e9*t)"})


@pytest.mark.parametrize(
    "rate, complaint",
    [
        ("-1", r"y turned negative .* t = 1\."),
        ("log(y - 2)", r"y became undefined .* t = 0\."),
        ("5*y", "y blew up"),
    ],
)
def test_a_breakdown_is_tracked_to_its_time(rate, complaint):
    with pytest.raises(hb.RunError, match=complaint):
        solved({"y": rate}, [1], 100, nonnegative="y")


def test_a_long_run_outgrows_its_history_and_its_stretches(monkeypatch):
    monkeypatch.setattr(adaptive_run, "_WORK_PER_CALL", 1000)
    keys = {"parameters": {"tau": 6}, "time": {"end": 2000, "discard": 1900, "sample": 1}}
    implicit, explicit = (
        hb.simulate("sun2014", **keys, solver={"method": method, "tolerance": 1e-8})
        for method in ("stiff", "rk4")
    )
    np.testing.assert_allclose(implicit.H, explicit.H, rtol=1e-5)


def log_bees(tau):
    """For log Y, in which the crashes of the flowers are easy to follow."""

    def visits(X, Y, Z):
        return 0.25 * 23 * X * Y / (1 + 3.86e-5 * 0.25 * 23**2 * Y) / (1 + Z)

    def rates(t, y, past):
        (X, log_y, Z), (old_x, old_log, old_z) = y, past(t - tau)
        Y = np.exp(log_y)
        births = 3.95 * visits(old_x, np.exp(old_log), old_z) / Y
        return [
            X * (0.0765 - X / 8) + 5e-5 * 23 * visits(X, Y, Z),
            births - 0.0111 - 7.5 * Z / (500 + Y),
            (1.6 * Y / (500 + Y) - 0.05) * Z,
        ]

    return rates


def test_auto_takes_the_stiff_solver_when_it_is_needed():
    model = {"equations": {"y": "-1e7*(y - cos(t)) - sin(t) + y(t - 1) - cos(t - 1)"}}
    run = hb.simulate(model, initial={"y": 1}, history={"y": "cos(t)"}, time={"end": 20})
    assert run.solver_method == "stiff"
    np.testing.assert_allclose(run.y, np.cos(run.time), atol=1e-6)


def test_bees_through_a_crash_agree_with_a_solver_for_log_flowers():
    run = hb.simulate("kaewpradit2005", initial={"X": 1, "Y": 5, "Z": 5}, time={"end": 150, "sample": 0.5})
    exact = plain_solver.solve(log_bees(1), lambda t: [1, np.log(5), 5], 1, run.time.values)
    assert run.Y.min() < 1e-6 * run.Y.max()
    np.testing.assert_allclose(run.Z, exact[:, 2], rtol=1e-4)
    np.testing.assert_allclose(np.log(run.Y), exact[:, 1], atol=1e-3)


@pytest.mark.slow
def test_the_large_bee_cycle():
    run = hb.simulate(
        "kaewpradit2005", parameters={"tau": 10}, time={"end": 6000, "discard": 3000, "sample": 0.1}
    )
    rises = run.time.values[1:][np.diff(1.0 * (run.Y.values > 1)) > 0]
    rises = rises[np.diff(rises, prepend=-np.inf) > 200]
    assert np.diff(rises)[-1] == pytest.approx(566, abs=1)
    assert np.log10(run.Y.min()) == pytest.approx(-52, abs=1)
    assert run.Y.max() == pytest.approx(2e5, rel=0.25)


def test_a_run_that_rounding_would_decide_fails_clearly():
    with pytest.raises(hb.RunError, match="Y falls below 1e-250 and may grow back"):
        hb.simulate(
            "kaewpradit2005",
            parameters={"tau": 1.1},
            initial={"X": 0.65, "Y": 50, "Z": 30},
            time={"end": 8000},
        )
