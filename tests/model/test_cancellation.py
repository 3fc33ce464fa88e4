"""Terms that nearly cancel keep their digits, or the run warns."""

import numpy as np
import pytest
import sympy

import herbivory as hb
from herbivory.model import derivatives
from herbivory.model.differences import with_accurate_differences
from herbivory.model.parser import parse

PARAMETERS = {"K": 3.7, "a": 0.3, "b": 2.1}
DIFFERENCES = [
    "4 - 4*exp(-N) - 3*N",
    "-3*N - exp(-N)*4 + 4",
    "K - K*exp(-a*N)",
    "K - N - K/exp(N)",
    "exp(N) - N/2 - 1",
    "b*(K - K/(1 + N))",
    "b*K - K*b/(1 + N + a*N)",
    "1 - K/(K + N)",
    "1 - K^b/(K^b + N^b)",
    "sqrt(1 + N) - 1",
    "sqrt(K + N) - sqrt(K)",
    "1 - cos(N)",
    "cosh(N) - cos(N)",
    "sin(a + N) - sin(a)",
    "log(K + N) - log(K)",
    "log10(K + N) - log10(K)",
    "log((K + N)/K)",
    "log(1 + N + a*N)",
    "log(P + N) - log(P)",
    "1 - P/(P + N)",
    "P - P*exp(-a*N)",
    "P - P*(1 + a*N/b)^(-b)",
    "b*(K - P) - (K - P)*b*exp(-N)",
    "exp(-N) - exp(-2*N)",
    "exp(a + N) - exp(a)",
    "a + b - a*exp(-N) - b/(1 + N)",
    "0.3 - 0.1*exp(-N) - 0.2*exp(-N)",
    "1 - (1 - a*N)*(1 - b*N)",
    "1/(1 + exp(-N)) - 0.5",
    "K*(1 + N)^3 - K",
    "K - K*2^(-N)",
    "tanh(a + N) - tanh(a) + N",
    "(1 + tanh(N - 30))/2",
    "1 - tanh(N)",
    "K/2 - K*tanh(N)/2",
    "0.5*tanh(N - 70) + 0.5",
]


@pytest.fixture(scope="module")
def all_differences():
    equations = {"N": 0, "P": 0} | {f"Y{index}": text for index, text in enumerate(DIFFERENCES)}
    return hb.load_model({"parameters": PARAMETERS, "equations": equations})


@pytest.mark.parametrize("index", range(len(DIFFERENCES)), ids=DIFFERENCES)
def test_a_difference_and_its_derivative_keep_their_digits(index, all_differences):
    names = {name: sympy.Symbol(name) for name in ("N", "P", *PARAMETERS)}
    exact = sympy.sympify(DIFFERENCES[index], names | {"log10": lambda a: sympy.log(a, 10)}, rational=True)
    exact = exact.subs(
        {names[name]: sympy.Rational(value) for name, value in (PARAMETERS | {"P": 1.3}).items()}
    )
    for density in (1e-40, 1e-15, 1e-7, 0.01, 0.4, 60):
        state = np.array([density, 1.3] + [0] * len(DIFFERENCES))
        at = {names["N"]: sympy.Float(density, 200)}
        rate = derivatives.rates(all_differences, state, all_differences.values())[2 + index]
        slope = derivatives.jacobians(all_differences, state, all_differences.values())[0, 0, 2 + index, 0]
        assert rate == pytest.approx(float(exact.subs(at).evalf(200)), rel=1e-12, abs=0)
        assert slope == pytest.approx(float(exact.diff(names["N"]).subs(at).evalf(200)), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "text", ["a*N*(1 - N/K) - b*N*P/(1 + N)", "a - b*exp(-N)", "N*exp(-N) - N*P", "1 - N/(K + N)"]
)
def test_a_formula_without_cancelling_terms_stays_as_it_is(text):
    formula = parse(text, ["N", "P", *PARAMETERS])
    assert with_accurate_differences(formula, lambda name: name in ("N", "P")) == formula


def growth_from_next_to_nothing(model, **keys):
    return hb.simulate(model, initial={"N": 1e-20}, time={"end": 10}, **keys).N.isel(time=-1).values


@pytest.mark.parametrize(
    "model, keys",
    [
        ({"equations": {"N": "4 - 4*exp(-N) - 3*N"}}, {}),
        ({"definitions": {"escape": "4/(1 + N)"}, "equations": {"N": "4 - 3*N - escape"}}, {}),
        ({"equations": {"N": "4*sqrt(4 + N) - 8"}}, {"solver": {"method": "stiff"}}),
        (
            {"equations": {"N": "laplace(N) + 2*log(2 + N) - 2*log(2)"}},
            {"space": {"length": 100, "cells": 20}},
        ),
    ],
)
def test_a_rare_population_grows_at_its_rate(model, keys):
    np.testing.assert_allclose(growth_from_next_to_nothing(model, **keys), 1e-20 * np.exp(10), rtol=1e-5)


EQUAL_BY_VALUE = {"parameters": {"a": 4, "b": 4}, "equations": {"N": "a - b*exp(-N) - 3*N"}}


@pytest.mark.parametrize(
    "keys", [{}, {"space": {"length": 100, "cells": 20}}, {"solver": {"method": "stiff"}}]
)
def test_a_rate_that_rounding_decides_gives_a_warning(keys):
    with pytest.warns(hb.AccuracyWarning, match="Rounding decides the rate of N.*equations.N"):
        growth_from_next_to_nothing(EQUAL_BY_VALUE, **keys)


def test_so_does_a_cancellation_of_the_second_order():
    model = {"equations": {"N": "0", "Y": "exp(N) - 1 - N - Y"}}
    with pytest.warns(hb.AccuracyWarning, match="Rounding decides the rate of Y"):
        hb.simulate(model, initial={"N": 1e-20, "Y": 1e-41}, time={"end": 10})


def test_in_a_sweep_only_the_affected_point_warns():
    with pytest.warns(hb.AccuracyWarning, match="1 of 2 points"):
        summary = hb.sweep(EQUAL_BY_VALUE, vary={"a": [4, 5]}, initial={"N": 1e-20}, time={"end": 10})
    assert [bool(text) for text in summary.warning.values] == [True, False]


@pytest.mark.parametrize(
    "rate, start, end",
    [
        ("N - 1 - Y", 1, 0),
        ("(1 + tanh(t - 30))/2 - Y", 0, 1),
        ("(1 + tanh((0.5 - N)/0.001))/2 - Y", 1, 0),
        ("0.5 + 0.5*tanh((0.5 - N)/0.001) - Y", 1, 0),
        ("1 + Y - 1 - 2*Y", 1, 0),
    ],
)
def test_harmless_rounding_gives_no_warning(rate, start, end):
    run = hb.simulate(
        {"equations": {"N": "1 - N", "Y": rate}}, initial={"N": 2, "Y": start}, time={"end": 100}
    )
    assert run.Y[-1] == pytest.approx(end, abs=1e-6)


@pytest.mark.parametrize("memory", ["average(N, t - 1, t)", "gamma_delay(N, 1, 2)"])
def test_rounding_is_noticed_through_a_memory(memory):
    model = EQUAL_BY_VALUE | {"equations": {"N": f"a - b*exp(-{memory}) - 3*N"}}
    with pytest.warns(hb.AccuracyWarning, match="Rounding decides the rate of N"):
        growth_from_next_to_nothing(model)


def test_a_division_magnifies_rounding_in_the_rate_of_a_common_species():
    model = EQUAL_BY_VALUE | {"equations": {"P": "0", "N": "N*((a - b*exp(-P))/P - 3)"}}
    with pytest.warns(hb.AccuracyWarning, match="Rounding decides the rate of N"):
        hb.simulate(model, initial={"N": 1, "P": 1e-20}, time={"end": 1})


@pytest.mark.parametrize("offspring", ["2*(1 - exp(-N))", "2 - 2/(1 + N)", "4*sqrt(1 + N) - 4"])
@pytest.mark.parametrize("timing", [{"at": 0.5}, {"at": 0.5, "every": 5}])
def test_a_jump_keeps_the_digits_too(offspring, timing):
    jumps = [timing | {"set": {"N": offspring}}]
    run = hb.simulate({"equations": {"N": "0"}}, initial={"N": 1e-20}, jumps=jumps, time={"end": 1})
    assert run.N[-1] == pytest.approx(2e-20, rel=1e-12, abs=0)
