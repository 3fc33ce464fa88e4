"""Roots that a conserved total keeps at zero in every mode decide no onset and no growth rate."""

import numpy as np
import pytest

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.sweeps.growth import growth_rates

STREAM = {"length": 10, "boundary": "fixed", "values": {"I": 0}}
# These are the squared wavenumbers of the first two modes.
SQUARES = (np.pi / 10 * np.array([1, 2])) ** 2
# A second species that drifts at a speed of its own keeps the variables from sharing their modes.
BYSTANDER = {"Z": "laplace(Z) - 0.3*grad(Z) - Z"}


def disease(movement, infection="b*S*I", hosts=1, **others):
    equations = {"I": f"{movement} + {infection} - I", "S": f"I - {infection}"} | others
    initial = dict.fromkeys(equations, 0) | {"S": hosts}
    return {"parameters": {"b": 1}, "initial": initial, "equations": equations}


@pytest.mark.parametrize(
    ("model", "washout"),
    [
        (disease("laplace(I)"), 0),
        (disease("laplace(I)", "b*S*I(t - 0.5)"), 0),
        (disease("laplace(I) - grad(I)"), 0.25),
        (disease("laplace(I) - grad(I)", "b*S*I/1e12", hosts=1e12), 0.25),
        (disease("laplace(I) - grad(I)", **BYSTANDER), 0.25),
        (disease("laplace(I) - grad(I)", A="B - A", B="A - B"), 0.25),
    ],
)
def test_a_disease_of_sessile_hosts(model, washout):
    found = hb.onsets(model, "b", (0.7, 1.7 + washout), near={"I": 0}, space=STREAM)
    np.testing.assert_allclose(found.value, 1 + washout + SQUARES, rtol=1e-6)
    np.testing.assert_allclose(found.wavenumber**2, SQUARES)


def test_sessile_hosts_on_a_rectangle():
    model = disease("laplace(I) - div(I*grad(x))")
    found = hb.onsets(model, "b", (1, 1.6), near={"I": 0}, space=STREAM | {"length": [10, 10]})
    np.testing.assert_allclose(found.value, [1.25 + 2 * SQUARES[0]], rtol=1e-6)


@pytest.mark.parametrize("others", [{}, BYSTANDER])
def test_survival_through_a_stage_in_a_stream(others):
    equations = {"I": "laplace(I) - grad(I) + 3*I(t - tau)*S - I", "S": "S*(I(t - tau) - I)"} | others
    initial = dict.fromkeys(others, 0) | {"I": 1, "S": "exp(-1.3*tau)"}
    model = {"parameters": {"tau": 1}, "initial": initial, "equations": equations}
    found = hb.onsets(model, "tau", (2.2, 9), near={"I": 0}, space=STREAM)
    np.testing.assert_allclose(found.value, [np.log(3 / (1.25 + SQUARES[0])) / 0.3], rtol=1e-6)
    np.testing.assert_allclose(found.wavenumber**2, SQUARES[:1])


@pytest.mark.parametrize(
    ("model", "washout"),
    [
        (disease("laplace(I)"), 0),
        (disease("laplace(I) - grad(I)"), 0.25),
        (disease("laplace(I) - grad(I)", **BYSTANDER), 0.25),
    ],
)
def test_the_dashed_line_for_sessile_hosts(model, washout, monkeypatch):
    monkeypatch.setattr("herbivory.sweeps.growth._VALUES_OF_CURVE", 4)
    sweep = {"model": model, "vary": {"b": [0.7, 1.6]}, "space": STREAM, "near": {"I": 0}}
    growth = growth_rates(resolve(sweep | {"time": {"end": 1}}, Source())).growth
    np.testing.assert_allclose(growth, growth.b - 1 - washout - SQUARES[0], atol=1e-6)


def test_a_critical_length_from_rescaled_movement():
    model = {"parameters": {"L": 1}, "equations": {"I": "laplace(I)/L^2 - grad(I)/L + 0.5*I*(1 - I)"}}
    found = hb.onsets(model, "L", (1, 10), space=STREAM | {"length": 1})
    np.testing.assert_allclose(found.value, [2 * np.pi])


@pytest.mark.parametrize("boundary", ["zero-flux", "zero-gradient"])
def test_sessile_hosts_between_ends_that_keep_the_total(boundary):
    model = disease("laplace(I) - grad(I)", **BYSTANDER)
    found = hb.onsets(model, "b", (0.7, 1.5), near={"I": 0}, space={"length": 10, "boundary": boundary})
    np.testing.assert_allclose(found.value, [1, 1.25 + SQUARES[0]], rtol=1e-6)
