"""Equilibria that rounding makes are dropped, and resting states on a switch are listed."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import herbivory as hb

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HARVEST = {"parameters": {"h": 40}, "equations": {"N": "N*(1 - N/100) - if(N > 50, h, 0)"}}


def reactor(k, heat=7, left="(1 - a)"):
    return {"equations": {"a": f"{k}*{left}*exp(b) - a", "b": f"{heat}*{k}*{left}*exp(b) - 2*b"}}


def reactor_equilibria(k, heat):
    """At an equilibrium b = heat*a/2, which leaves one equation. It is solved for z = logit(a)."""

    def gap(z):
        return np.log(k) + heat / 2 / (1 + np.exp(-z)) - z

    z = np.linspace(-30, 200, 5001)
    a = 1 / (1 + np.exp([-brentq(gap, z[i], z[i + 1]) for i in np.flatnonzero(np.diff(gap(z) > 0))]))
    return np.column_stack([a, heat * a / 2])


@pytest.mark.parametrize(
    "k, heat, left", [(0.15, 7, "(1 - a)"), (0.02, 13, "(1 - a)"), (0.3, 7, "(3 - 3*a)/3")]
)
def test_rounding_makes_no_equilibrium(k, heat, left):
    np.testing.assert_allclose(hb.equilibria(reactor(k, heat, left)), reactor_equilibria(k, heat), rtol=1e-8)


def test_near_cannot_choose_a_false_equilibrium():
    model = reactor(0.15)
    np.testing.assert_allclose(hb.roots(model, near={"a": 1, "b": 57.6}), hb.roots(model))


def test_a_true_equilibrium_within_rounding_of_an_edge_is_kept():
    found = hb.equilibria(reactor(0.001, 100))
    np.testing.assert_allclose(found, reactor_equilibria(0.001, 100), rtol=1e-8)
    assert found.b.iloc[-1] == pytest.approx(50)


@pytest.mark.parametrize(
    "rate, exact",
    [
        ("1 - N/(1 + N)", []),
        ("1 - tanh(N)", []),
        ("N*exp(-N)", [0]),
        ("4 - 4*exp(-N) - 4*N", [0]),
        ("N*(1 - N) - 0.25", [0.5]),
        ("sqrt(N) - N", [0, 1]),
    ],
)
def test_saturation_and_underflow_make_none_but_singular_ones_stay(rate, exact):
    found = hb.equilibria({"equations": {"N": rate}, "nonnegative": ["N"]})
    assert found.N.tolist() == pytest.approx(exact, abs=1e-7)


def test_a_line_is_still_told_if_its_parameters_are_rounded():
    model = {"equations": {"I": "0.3*I*(1 - I - J) - 0.1*I", "J": "2.1*J*(1 - I - J) - 0.7*J"}}
    with pytest.warns(UserWarning, match="line of equilibria"):
        assert hb.equilibria(model).values.tolist() == [[0, 0]]


def test_an_ordinary_model_needs_no_high_precision():
    hb.equilibria("sun2014")  # This writes the generated code, for which sympy would import mpmath.
    code = "import sys, herbivory as hb; hb.equilibria('sun2014'); assert 'mpmath' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "harvest, exact",
    [
        ("if(N > 50, 40, 0)", [0, 50]),
        ("20*(1 + sign(N/50 - 1))", [0, 50]),
        ("if(N <= 50, 0, 20) + 20*heaviside(2*N - 100)", [0, 50]),
        ("if(N > 20, 24, 0)", [0, 20, 40, 60]),
        ("if(N > 50, 24, 0)", [0, 60]),
        ("if(N > 50 and N < 90, 40, 0)", [0, 50, 100]),  # At 90 the switch repels.
    ],
)
def test_a_resting_state_on_a_switch_is_listed(harvest, exact):
    found = hb.equilibria({"equations": {"N": f"N*(1 - N/100) - ({harvest})"}})
    assert found.N.tolist() == pytest.approx(exact)


def test_a_delayed_catch_has_the_weight_of_its_switch():
    equations = HARVEST["equations"] | {"M": "if(N(t - 2) > 50, h, 0) - 0.5*M"}
    assert hb.equilibria(HARVEST | {"equations": equations}).iloc[-1].tolist() == pytest.approx([50, 50])


def test_two_thresholds_at_once_are_where_a_run_ends():
    model = {
        "equations": {
            "N": "N*(1 - N/100) - 0.01*N*P - if(N > 50, 40, 0)",
            "P": "0.01*N*P - 0.2*P - if(P > 10, 0.5*P, 0)",
            "C": "if(P > 10, 0.5*P, 0) - C",
        },
        "initial": {"N": 30, "P": 5, "C": 0},
    }
    end = hb.simulate(model, time={"end": 60}).isel(time=-1)
    assert [end[name].item() for name in "NPC"] == pytest.approx([50, 10, 3])
    assert np.isclose(hb.equilibria(model), [50, 10, 3]).all(axis=1).any()


@pytest.mark.parametrize("near", [None, {"N": 49}])
def test_a_resting_state_on_a_switch_has_no_roots(near):
    with pytest.raises(hb.InputError, match=r"N: 50, .* rests on a switch"):
        hb.roots(HARVEST, near=near)
    with pytest.raises(hb.InputError, match="rests on a switch"):
        hb.onsets(HARVEST, "h", (30, 50), near=near)
    assert hb.roots(HARVEST, near={"N": 0}) == pytest.approx([1])


def test_a_run_can_start_on_the_switch_but_does_not_by_default():
    with warnings.catch_warnings(action="ignore"):
        assert hb.simulate(HARVEST, time={"end": 1}).N[0] == 1
    assert hb.simulate(HARVEST, initial={"N": "0.9*N_eq"}, time={"end": 1}).N[0] == pytest.approx(45)


def test_a_switch_that_acts_late_is_told_and_not_listed():
    with pytest.warns(UserWarning, match="balance at N: 50"):
        found = hb.equilibria({"equations": {"N": "N*(1 - N/100) - if(N(t - 1) > 50, 40, 0)"}})
    assert found.N.tolist() == [0]
