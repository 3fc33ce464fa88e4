"""A search for equilibria is repeated exactly when its answer may differ."""

import pytest

import herbivory as hb
from herbivory.analysis.stability import equilibrium

MODEL = {
    "parameters": {"r": 1.3, "K": 7, "d": 0.1, "tau": 1, "lag": 2, "D": 1},
    "equations": {"N": "r*exp(-d*lag)*N(t - lag) - N*N(t - tau)/K + D*laplace(N)"},
    "nonnegative": ["N"],
}


def highest(model, **keys):
    return hb.equilibria(model, **keys).iloc[-1].iloc[0]


def test_delays_and_diffusion_need_no_new_search(monkeypatch):
    first = highest(MODEL)
    monkeypatch.setattr(equilibrium, "iterate", None)
    assert highest(MODEL, parameters={"tau": 3, "D": 2}) == first


def test_a_delay_that_also_stands_in_a_rate_moves_the_equilibrium():
    assert highest(MODEL, parameters={"lag": 0}) == pytest.approx(9.1)
    assert highest(MODEL, parameters={"lag": 10}) == pytest.approx(9.1 / 2.718281828459045)


def test_another_total_has_other_equilibria():
    for total in (3, 6):
        model = {
            "parameters": {"start": total},
            "equations": {"A": "B - 2*A", "B": "2*A - B"},
            "initial": {"A": "start", "B": 0},
        }
        assert highest(model) == pytest.approx(total / 3)


def test_a_sign_that_is_ruled_out_is_not_remembered():
    model = {"equations": {"N": "4 - N^2"}}
    assert len(hb.equilibria(model | {"nonnegative": []})) == 2
    assert len(hb.equilibria(model | {"nonnegative": ["N"]})) == 1


def test_forcing_in_the_movement_is_refused_after_a_search_without_it():
    model = {"parameters": {"a": 0}, "equations": {"N": "N*(1 - N) + (1 + a*sin(t))*laplace(N)"}}
    assert highest(model) == pytest.approx(1)
    with pytest.raises(hb.InputError, match="change with t"):
        highest(model, parameters={"a": 0.5})
