import functools

import numpy as np
import pytest

import herbivory as hb
from herbivory import progress
from herbivory.analysis.continuation import cycles as cycles_module
from herbivory.analysis.continuation import equilibria as equilibria_module

RADIUS = "(x^2 + y^2)"
GRAZING = {
    "parameters": {"K": 4, "m": 0.2},
    "equations": {"P": "P*(1 - P/K) - P*H/(1 + P)", "H": "0.5*P*H/(1 + P) - m*H"},
    "nonnegative": ["P", "H"],
}
MACKEY_GLASS = {
    "parameters": {"tau": 17},
    "equations": {"P": "0.2*P(t - tau)/(1 + P(t - tau)^10) - 0.1*P"},
    "nonnegative": ["P"],
    "initial": {"P": 0.5},
}


def rotating(growth, **others):
    equations = {"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"} | others
    return {"parameters": {"a": 0}, "equations": equations}


def cycles(table, value):
    return table[(table.kind == "cycle") & (table.value == value)]


def places(table, kind):
    return sorted(table.value[table.bifurcation == kind])


@functools.cache
def sun():
    return hb.continuation("sun2014", "tau", (0, 12), at=[4, 8])


@pytest.mark.parametrize(
    "delay, period, multiplier", [(4, 13.4772049466, 0.327155328), (8, 22.3486831427, 0.090761521)]
)
def test_the_outbreak_cycle_beside_dde_biftool(delay, period, multiplier):
    (cycle,) = cycles(sun(), delay).itertuples()
    assert cycle.stable and cycle.period == pytest.approx(period, rel=1e-8)
    assert cycle.multiplier == pytest.approx(multiplier, abs=1e-6)


def test_its_extremes_are_those_of_a_run_and_its_birth_is_the_hopf_point():
    run = hb.sweep("sun2014", time={"end": 1000, "discard": 800})
    for name in ("I_min", "I_max", "H_min", "H_max"):
        assert cycles(sun(), 4)[name].item() == pytest.approx(run[name].item(), rel=1e-5)
    assert places(sun(), "hopf") == pytest.approx([2.56899896]) and set(sun().warning) == {""}
    positive = sun().query("kind == 'equilibrium' and H_min > 0")
    assert (positive.stable == (positive.value < 2.5689)).all()


def test_the_bees_unstable_cycle_is_reached_from_outside_the_range():
    table = hb.continuation("kaewpradit2005", "tau", (0, 1), at=[1])
    (cycle,) = cycles(table, 1).itertuples()
    assert (cycle.period, cycle.multiplier) == pytest.approx((42.84749711, 1.0357717), rel=1e-7)
    assert len(cycles(table, 0)) == 1 and set(table.bifurcation) == {""}
    assert not table.query("kind == 'cycle'").stable.any()


def test_a_fold_of_cycles_with_exact_multipliers():
    table = hb.continuation(rotating(f"a + 2*{RADIUS} - {RADIUS}^2"), "a", (-2, 1), at=[-0.75])
    squares = np.array([0.5, 1.5])
    found = cycles(table, -0.75)
    assert found.x_max.tolist() == pytest.approx(np.sqrt(squares)) and found.stable.tolist() == [False, True]
    assert found.multiplier.tolist() == pytest.approx(np.exp(8 * np.pi * squares * (1 - squares)), abs=1e-4)
    assert places(table, "cycle-fold") == pytest.approx([-1])


def test_two_torus_points_within_one_step():
    damping = f"1e-4 - ({RADIUS} - 0.5)^2 - u^2"
    model = rotating(f"a - {RADIUS}", u=f"u*({damping}) - 1.3*v", v=f"v*({damping}) + 1.3*u")
    assert places(hb.continuation(model, "a", (-1, 2)), "torus") == pytest.approx([0.49, 0.51], abs=1e-5)


def test_a_branch_between_two_hopf_points_is_listed_once_and_reaches_both():
    table = hb.continuation(rotating(f"1 - a^2 - {RADIUS}"), "a", (-2, 2), at=[-0.999999, 0, 0.999999])
    for value in (-0.999999, 0, 0.999999):
        assert cycles(table, value).x_max.item() == pytest.approx(np.sqrt(1 - value**2), rel=1e-5)


def test_a_doubled_branch_is_the_cycle_that_a_run_finds():
    table = hb.continuation(MACKEY_GLASS, "tau", (12, 14), at=[14])
    run = hb.sweep(MACKEY_GLASS, parameters={"tau": 14}, time={"end": 6000, "discard": 5000})
    single, doubled = cycles(table, 14).itertuples()
    assert (single.stable, doubled.stable) == (False, True)
    assert doubled.period == pytest.approx(run.P_period.item(), rel=1e-6)
    assert places(table, "period-doubling") == pytest.approx([13.2492], abs=1e-3)


def test_a_spiky_cycle_and_a_stiff_one():
    logistic = {"parameters": {"r": 4}, "equations": {"N": "r*N*(1 - N(t - 1))"}, "initial": {"N": 2}}
    run = hb.sweep(logistic, time={"end": 300, "discard": 200})
    (spiky,) = cycles(hb.continuation(logistic, "r", (1, 4)), 4).itertuples()
    assert (spiky.period, spiky.N_min) == pytest.approx(
        (run.N_period.item(), run.N_min.item()), rel=1e-5, abs=0
    )

    van_der_pol = {"parameters": {"mu": 1}, "equations": {"x": "y", "y": "(mu - x^2)*y - x"}}
    (stiff,) = cycles(hb.continuation(van_der_pol, "mu", (-1, 10)), 10).itertuples()
    assert stiff.period == pytest.approx(19.0783695669, rel=1e-7) and stiff.multiplier < 1e-4


def test_a_branch_says_where_and_why_it_ends():
    lorenz = {
        "parameters": {"r": 20},
        "equations": {"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"},
    }
    table = hb.continuation(lorenz, "r", (0.5, 30))
    ends = table[table.end != ""]
    assert ends.value.tolist() == pytest.approx([13.926557] * 2) and "homoclinic" in ends.end.iloc[0]
    assert places(table, "branch") == pytest.approx([1, 1]) and not places(table, "fold")


def test_a_branch_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr(cycles_module, "_MOST_INTERVALS", 10)
    with pytest.warns(hb.AccuracyWarning, match="cut short, since .* cannot resolve"):
        hb.continuation(GRAZING, "K", (2, 10))


def test_equilibria_round_folds_and_a_closed_loop():
    table = hb.continuation(
        {"parameters": {"a": 0}, "equations": {"x": "1 - x^2 - a^2"}}, "a", (-2, 2), at=[0.6]
    )
    assert places(table, "fold") == pytest.approx([-1, 1]) and set(table.branch) == {0}
    there = table[table.value == 0.6].sort_values("x_min")
    assert there.x_min.tolist() == pytest.approx([-0.8, 0.8]) and there.stable.tolist() == [False, True]


def test_an_invader_is_reached_through_its_branch_point():
    table = hb.continuation(GRAZING, "K", (0.1, 3), parameters={"K": 0.5}, near={"P": 0.5, "H": 0})
    assert places(table, "branch") == pytest.approx([2 / 3] * 2) and places(table, "hopf") == pytest.approx(
        [7 / 3]
    )
    assert table.H_min.min() == 0 and table.branch.nunique() == 3


def test_a_conserved_total_adds_no_multiplier():
    plain = {"parameters": {"r": 2}, "equations": {"N": "r*N*(1 - N(t - 1))"}}
    closed = {
        "parameters": {"r": 2},
        "equations": {"N": "r*N*(F(t - 1) - 9)", "F": "-r*N*(F(t - 1) - 9)"},
        "initial": {"N": 1, "F": 9},
    }
    one, other = (cycles(hb.continuation(each, "r", (1, 2), near={"N": 1}), 2) for each in (plain, closed))
    assert other[["period", "multiplier"]].values == pytest.approx(
        one[["period", "multiplier"]].values, rel=1e-5
    )


@pytest.mark.parametrize(
    "rate, keys, message",
    [
        ("a - N*heaviside(N - 1)", {}, "do not jump"),
        ("a + sin(t) - N", {}, "change with t"),
        ("1 - N(t - (a - 1.5))", {}, "negative delay"),
        ("a - N", {"at": [3]}, "outside the range"),
        ("a + N^2", {}, "no isolated equilibrium"),
    ],
)
def test_what_is_refused(rate, keys, message):
    with pytest.raises(hb.InputError, match=message):
        hb.continuation({"parameters": {"a": 2}, "equations": {"N": rate}}, "a", (1, 2), **keys)


def test_a_hopf_curve_can_be_interpolated():
    table = hb.bifurcation_curves("sun2014", {"tau": (0, 6), "m": (0.004, 0.03)}).sort_values("m")
    for m in np.linspace(0.0077, 0.03, 12):
        assert np.interp(m, table.m, table.tau) == pytest.approx(
            hb.critical_delay("sun2014", {"m": m}), abs=1e-3
        )
    assert set(table.kind) == {"hopf"} and (table.tau.max(), table.m.max()) == (6, 0.03)


def test_a_fold_curve_passes_its_cusp():
    model = {"parameters": {"a": 0, "b": 1}, "equations": {"x": "a + b*x - x^3"}}
    table = hb.bifurcation_curves(model, {"a": (-1, 1), "b": (-1, 1)})
    assert set(table.curve) == {0} and set(table.kind) == {"fold"} and table.a.iloc[0] * table.a.iloc[-1] < 0
    assert (27 * table.a**2).values == pytest.approx((4 * table.b**3).values, abs=1e-8)


def strains(**keys):
    equations = {"I": "b*I*(1 - I - J) - I", "J": "c*J*(1 - I - J) - J"}
    return {"parameters": {"b": 2, "c": "b"}, "equations": equations} | keys


@pytest.mark.parametrize("keys", [{}, {"nonnegative": ["I", "J"]}])
def test_a_line_of_equilibria_is_told_and_not_followed(keys):
    with pytest.warns(UserWarning, match="whole line of equilibria") as told:
        table = hb.continuation(strains(**keys), "b", (0.5, 3))
    assert len(told) == 1 and not table.I_max.any() and not table.J_max.any()
    assert places(table, "branch") == pytest.approx([1]) and not places(table, "fold")
    with pytest.raises(hb.InputError, match="whole line of equilibria"):
        hb.continuation(strains(**keys), "b", (0.5, 3), near={"I": 0.25, "J": 0.25})


def test_a_line_at_which_one_strain_replaces_the_other():
    with pytest.warns(UserWarning, match="At b = 2, .* line of equilibria"):
        table = hb.continuation(strains(nonnegative=["I", "J"]), "b", (0.5, 3), parameters={"c": 2})
    assert not places(table, "fold") and sorted(set(np.round(places(table, "branch"), 6))) == [1, 2]
    winners = table[table.stable]
    assert ((winners.I_max > 0) == (winners.value > 2)).all() and winners.value.max() == 3


def test_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_PAUSE", 0.0)
    hb.continuation(GRAZING, "K", (2, 2.5))
    hb.bifurcation_curves(
        {"parameters": {"a": 1, "b": 1}, "equations": {"x": "a - b*x"}}, {"a": (1, 2), "b": (1, 2)}
    )
    shown = capsys.readouterr().err
    assert "following the cycles born at K = 2.333" in shown and "seeking bifurcations at a = " in shown


def test_the_work_is_bounded(monkeypatch):
    monkeypatch.setattr(equilibria_module, "_MOST_STEPS_IN_ALL", 10)
    with pytest.raises(hb.RunError, match="over 10 steps"):
        hb.continuation(GRAZING, "K", (0.1, 2))
