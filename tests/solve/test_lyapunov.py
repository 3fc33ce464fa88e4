import pytest
from scipy.special import lambertw

import herbivory as hb
from herbivory.model.differentiation import variation
from herbivory.model.formula import evaluate
from herbivory.model.functions import FUNCTIONS
from herbivory.model.parser import parse

FORMULAS = [f"{name}(N/2{', 0.3*N^2' * (len(each.arguments) - 1)})" for name, each in FUNCTIONS.items()]


@pytest.mark.parametrize("text", [*FORMULAS, "-N^N/(1 - N)"])
def test_the_variation_of_each_function(text):
    formula = parse(text, ["N"])
    slope = (evaluate(formula, {"N": 0.7 + 1e-6}) - evaluate(formula, {"N": 0.7 - 1e-6})) / 2e-6
    assert evaluate(variation(formula, {"N": "dN"}), {"N": 0.7, "dN": 3}) == pytest.approx(
        3 * slope, abs=1e-7
    )


def test_it_is_the_leading_root_at_rest_and_zero_on_a_cycle():
    model = {"parameters": {"tau": 1}, "equations": {"N": "N*(1 - N(t - tau))", "total": "N"}}
    keys = {"initial": {"N": 0.5}, "time": {"end": 4000, "discard": 1000}, "lyapunov": True}
    found = hb.sweep(model, vary={"tau": [1, 2]}, **keys).lyapunov_exponent
    assert found.values == pytest.approx([lambertw(-1).real, 0], abs=1e-4)


def test_the_lorenz_attractor():
    model = {"equations": {"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}}
    keys = {"initial": {"x": 1, "y": 1, "z": 1}, "time": {"end": 2000, "discard": 50}, "keep": "trajectories"}
    assert hb.sweep(model, lyapunov=True, **keys).lyapunov_exponent == pytest.approx(0.9056, abs=0.02)


def test_a_switch_of_the_state_is_refused():
    with pytest.raises(hb.InputError, match=r"lyapunov: .*do not jump"):
        hb.sweep({"equations": {"N": "1 - N*heaviside(N - 1)"}}, time={"end": 1}, lyapunov=True)
