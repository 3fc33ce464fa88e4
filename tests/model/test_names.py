import numpy as np
import pytest

import herbivory as hb


@pytest.mark.parametrize("name", ["x", "warning", "growth"])
def test_a_variable_may_take_a_name_that_we_use_elsewhere(name):
    model = {"parameters": {"r": 1}, "equations": {name: f"r*{name}*(1 - {name}/3)"}, "initial": {name: 1}}
    assert hb.measure(hb.simulate(model, time={"end": 100}))[f"{name}_mean"] == pytest.approx(3)
    found = hb.sweep(model, vary={"r": [1, 2]}, time={"end": 100}, keep="trajectories")
    np.testing.assert_allclose([found[f"{name}_mean"], found[name][:, -1]], 3)


@pytest.mark.parametrize("name", ["x", "warning", "growth"])
@pytest.mark.parametrize("keep", ["summary", "trajectories"])
def test_so_may_a_parameter(name, keep):
    model = {"parameters": {name: 1}, "equations": {"N": f"N*(1 - N/{name})"}, "initial": {"N": 1}}
    found = hb.sweep(model, vary={name: [2, 3]}, time={"end": 100}, keep=keep)
    np.testing.assert_allclose([found.N_mean, found[name]], [[2, 3], [2, 3]])


def test_in_space_x_is_the_position():
    with pytest.raises(hb.InputError, match="x is the position"):
        hb.simulate({"equations": {"x": "-x"}}, initial={"x": 1}, space={"length": 1}, time={"end": 1})


@pytest.mark.parametrize("declared, typed", [("θ", "ϑ"), ("ϑ", "θ"), ("theta", "ϑ"), ("φ", "ϕ"), ("ε", "ϵ")])
def test_two_forms_of_a_greek_letter_are_one_name(declared, typed):
    model = {"parameters": {declared: 1}, "equations": {"N": f"{typed} - N"}}
    assert hb.equilibria(model, {typed: 3}).N[0] == pytest.approx(3)
