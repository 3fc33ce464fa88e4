"""Stage-structured models, whose survival is an equation of its own or an `average`."""

import functools

import numpy as np
import pytest
from scipy.optimize import brentq

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.sweeps.branches import branches_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SURVIVAL = {
    "parameters": {"b": 5, "tau": 1},
    "equations": {"N": "b*N(t - tau)*S - N", "S": "S*(N(t - tau) - N)"},
    "initial": {"N": 1, "S": "exp(-tau)"},
    "nonnegative": ["N", "S"],
}
AVERAGE = {
    "parameters": {"b": 5, "tau": 1},
    "equations": {"N": "b*N(t - tau)*exp(-tau*average(N, t - tau, t)) - N"},
    "initial": {"N": 1},
    "nonnegative": ["N"],
}
# Crowding that lowers the fecundity as well makes these two cycle.
BIRTHS = "b*N(t - tau)*exp(-N(t - tau))"
CYCLING_SURVIVAL = SURVIVAL | {
    "parameters": {"b": 60, "tau": 1, "c": 0.1},
    "equations": {"N": f"{BIRTHS}*S - N", "S": "c*S*(N(t - tau) - N)"},
    "initial": {"N": 1, "S": "exp(-c*tau)"},
}
CYCLING_AVERAGE = AVERAGE | {
    "parameters": {"b": 60, "tau": 1, "c": 0.1},
    "equations": {"N": f"{BIRTHS}*exp(-c*tau*average(N, t - tau, t)) - N"},
}
CYCLING = {"survival": CYCLING_SURVIVAL, "average": CYCLING_AVERAGE}


def characteristic(root, b, tau, c):
    """The characteristic function of the cycling models, linearised by hand."""
    n = np.log(b) / (1 + c * tau)
    return root + 1 - (1 - n) * np.exp(-root * tau) + c * n * (1 - np.exp(-root * tau)) / root


@functools.cache
def diagram(form):
    return hb.continuation(CYCLING[form], "tau", (0, 2), at=[1.5])


def test_the_start_fixes_the_equilibrium():
    np.testing.assert_allclose(hb.equilibria(SURVIVAL), [[0, 1], [np.log(5), 0.2]], atol=1e-12)
    other = hb.equilibria(SURVIVAL | {"initial": {"N": 1, "S": 1}})
    np.testing.assert_allclose(other.iloc[-1], [1 + np.log(5), 0.2])
    with pytest.raises(hb.InputError, match=r"conserves log\(S\) plus an integral"):
        hb.equilibria(SURVIVAL | {"initial": {}})


@pytest.mark.parametrize("history", ["0", "exp(3*t)", "if(t > -0.3137, 2, 0)"])
def test_the_history_counts_in_a_sweep(history):
    keys = {"history": {"N": history}, "time": {"end": 300}}
    setup = resolve({"model": SURVIVAL} | keys, Source())
    end = hb.simulate(SURVIVAL, **keys).N[-1].item()
    assert hb.equilibria(setup.model).N.iloc[-1] == pytest.approx(end, rel=1e-5)


@pytest.mark.parametrize("near", [None, {"N": 1.6, "S": 0.2}])
def test_the_roots_are_those_of_the_other_form(near):
    roots = hb.roots(SURVIVAL, near=near)[:4]
    np.testing.assert_allclose(roots, hb.roots(AVERAGE)[:4], rtol=1e-8)
    assert np.abs(roots + 1 - np.exp(-roots) + np.log(5) * (1 - np.exp(-roots)) / roots).max() < 1e-9


def test_a_wave_has_no_root_of_a_total_that_stays_in_its_place():
    def diffusing(model):
        return model | {"equations": model["equations"] | {"N": model["equations"]["N"] + " + laplace(N)"}}

    roots = [hb.roots(diffusing(model), wavenumber=0.7)[:2] for model in (SURVIVAL, AVERAGE)]
    np.testing.assert_allclose(*roots, rtol=1e-8)


def test_both_forms_have_the_same_hopf_point_and_small_cycle():
    one, other = (hb.hopf_points(model, "tau", (0.2, 2)) for model in CYCLING.values())
    assert abs(characteristic(1j * one.frequency.item(), 60, one.value.item(), 0.1)) < 1e-9
    columns = ["value", "frequency", "period_slope", "N_squared_amplitude_slope", "N_mean_slope"]
    np.testing.assert_allclose(one[columns], other[columns], rtol=1e-6)


def test_the_onset_of_invasion():
    found = hb.onsets(SURVIVAL, "b", (0.3, 5), near={"N": 0})
    assert found.kind.tolist() == ["steady"] and found.value.item() == pytest.approx(1, rel=1e-9)


def test_a_start_that_does_not_follow_the_delay_is_told():
    model = SURVIVAL | {"initial": {"N": 1, "S": "exp(-1)"}}
    with pytest.warns(UserWarning, match="write its `initial` as a formula of tau"):
        table = hb.continuation(model, "tau", (0.5, 2))
    assert table.query("value == 2").N_max.max() == pytest.approx((np.log(5) + 1) / 2)


@pytest.mark.parametrize(
    "equations, initial",
    [
        # Juveniles that crowd each other, after Gurney, Nisbet and Lawton.
        (
            {"J": "3*A - 3*A(t - 1)*S - (0.1 + J)*J", "A": "3*A(t - 1)*S - A", "S": "S*(J(t - 1) - J)"},
            {"J": 0.5, "A": 0.3, "S": "exp(-0.6)"},
        ),
        # Pupae that do not die hold what has left the larvae, which is a product over two delays.
        (
            {
                "A": "5*A(t - 1.5)*S(t - 0.5) - A",
                "S": "S*(A(t - 1) - A)",
                "P": "5*(A(t - 1)*S - A(t - 1.5)*S(t - 0.5))",
            },
            {"A": 1, "S": 0.4, "P": 3},
        ),
        # An immunity of fixed length.
        (
            {"S": "-S*I + 0.5*I(t - 1)", "I": "S*I - 0.5*I", "R": "0.5*I - 0.5*I(t - 1)"},
            {"S": 0.9, "I": 0.1, "R": 0.05},
        ),
    ],
)
def test_a_run_ends_at_the_listed_equilibrium(equations, initial):
    model = {"equations": equations, "initial": initial, "nonnegative": list(equations)}
    end = hb.simulate(model, time={"end": 400}).isel(time=-1)
    found = hb.equilibria(model)
    np.testing.assert_allclose(found[(found > 0).all(axis=1)], [[end[name] for name in equations]], rtol=1e-5)
    assert hb.roots(model)[0].real < -0.01


@pytest.mark.parametrize("form", CYCLING)
def test_the_branch_of_equilibria_and_its_hopf_point(form):
    positive = diagram(form).query("kind == 'equilibrium' and N_min > 0")
    np.testing.assert_allclose(positive.N_min, np.log(60) / (1 + 0.1 * positive.value), rtol=1e-9)
    (hopf,) = positive.value[positive.bifurcation == "hopf"]
    assert hopf == pytest.approx(hb.onsets(CYCLING_SURVIVAL, "tau", (0.2, 2)).value.item(), rel=1e-8)
    assert (positive.stable == (positive.value < hopf)).all() and positive.value.min() == 0


def test_both_forms_have_the_cycle_of_a_run():
    one, other = (diagram(form).query("kind == 'cycle' and value == 1.5").iloc[0] for form in CYCLING)
    run = hb.sweep(CYCLING_SURVIVAL, parameters={"tau": 1.5}, time={"end": 400, "discard": 300})
    for cycle in (one, other):
        assert cycle.stable and cycle.period == pytest.approx(run.N_period.item(), rel=1e-6)
        assert cycle.N_min == pytest.approx(run.N_min.item(), rel=1e-5)
    assert one.multiplier == pytest.approx(other.multiplier, abs=1e-5) and one.multiplier < 0.9


@pytest.mark.parametrize("form", CYCLING)
def test_the_hopf_curve_of_a_sweep(form):
    keys = {"vary": {"b": [50, 70], "tau": [0.6, 0.9]}, "time": {"end": 1}, "bifurcations": True}
    curve = branches_of(resolve({"model": CYCLING[form]} | keys, Source()))
    assert set(curve.kind) == {"hopf"} and (curve.b.min(), curve.b.max()) == (50, 70)
    assert np.abs(characteristic(1j * curve.frequency, curve.b, curve.tau, 0.1)).max() < 1e-7


def test_a_logistic_with_a_window_has_its_exact_hopf_point():
    model = {"parameters": {"r": 1}, "equations": {"N": "r*N*(1 - average(N, t - 2, t - 1))"}}
    frequency = brentq(lambda w: np.cos(1.5 * w), 0.5, 1.5)
    table = hb.continuation(model, "r", (0.5, 1.3))
    exact = frequency**2 / (2 * np.sin(frequency / 2))
    assert table.value[table.bifurcation == "hopf"].tolist() == pytest.approx([exact])


def test_a_window_that_would_be_reversed_is_refused():
    model = {"parameters": {"a": 2}, "equations": {"N": "N*(1 - average(N, t - a, t - 1))"}}
    with pytest.raises(hb.InputError, match="ends before it begins"):
        hb.continuation(model, "a", (0.5, 3))
