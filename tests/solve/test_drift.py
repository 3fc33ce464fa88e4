"""A zero-flux end stops a drift in every spelling, and a zero-gradient end lets it pass in every spelling."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import herbivory as hb

START = "0.4*(1 - x)"


def final(rates, boundary="zero-flux", end=20, start=START, cells=100, **model):
    """Solve one equation for each spelling side by side, and return their last fields."""
    names = [f"u{index}" for index in range(len(rates))]
    equations = {name: rate.replace("U", name) for name, rate in zip(names, rates, strict=True)}
    run = hb.simulate(
        {"parameters": {"v": 0.5}, "equations": equations, **model},
        space={"length": 1, "cells": cells, "boundary": boundary, "prescribed": True},
        initial=dict.fromkeys(names, start),
        time={"end": end, "sample": end / 2},
    )
    return np.array([run[name][-1] for name in names]), run.x.values


SPELLINGS = [
    "0.1*laplace(U) - div(v*U)",
    "0.1*laplace(U) - v*grad(U)",
    "0.1*laplace(U) - grad(v*U)",
    "(laplace(U) - grad(U)*v*10)/10",
    "grad(0.1*grad(U) - v*U)",
    "0.1*grad(grad(U)) + -v*div(U)",
]


def test_nothing_leaves_through_zero_flux_ends():
    fields, x = final(SPELLINGS)
    np.testing.assert_allclose(fields.mean(axis=1), 0.2, rtol=1e-10)
    for field in fields:
        np.testing.assert_allclose(field, np.exp(5 * x) / np.expm1(5), rtol=2e-3)


def test_a_drift_passes_through_zero_gradient_ends():
    """The integral of u exp(-5x) is then conserved, and u ends uniform."""
    fields, x = final(SPELLINGS, "zero-gradient")
    np.testing.assert_allclose(fields, np.average(0.4 * (1 - x), weights=np.exp(-5 * x)), rtol=1e-4)


def test_a_drift_inside_a_definition():
    fields, _ = final(["0.1*laplace(U) - carried"], definitions={"carried": "v*grad(u0)"})
    assert fields.mean() == pytest.approx(0.2, rel=1e-10)


@pytest.mark.parametrize(
    "flux, spellings",
    [
        ("v*sin(t)*U", ["v*sin(t)*grad(U)"]),
        ("if(t > 1, v, 0)*U", ["if(t > 1, v*grad(U), 0)"]),
        ("v*U(t - 0.1)", ["v*grad(U(t - 0.1))"]),
        ("v*U*(1 - U)", ["v*(1 - 2*U)*grad(U)", "grad(v*U*(1 - U))", "v*grad(U) - U*div(U)"]),
        ("(1 + x)*U/4", ["grad((1 + x)*U/4)", "((1 + x)*grad(U) + U*div(1 + x))/4"]),
        ("if(x < 0.5, v, v/2)*U", ["grad(if(x < 0.5, v, v/2)*U)"]),
    ],
)
def test_speeds_that_vary(flux, spellings):
    fields, _ = final([f"0.1*laplace(U) - ({term})" for term in (f"div({flux})", *spellings)], end=3)
    np.testing.assert_allclose(fields.mean(axis=1), 0.2, rtol=1e-4)
    for field in fields[1:]:
        np.testing.assert_allclose(field, fields[0], rtol=1e-3)


def test_a_river_whose_cross_section_varies():
    fields, x = final(["(div(0.1*A*grad(U)) - v*grad(U))/A"], definitions={"A": "1 + x"})
    assert ((1 + x) * fields[0]).sum() == pytest.approx(((1 + x) * 0.4 * (1 - x)).sum(), rel=1e-10)
    shape = fields[0] / (1 + x) ** 5
    np.testing.assert_allclose(shape, shape.mean(), rtol=1e-3)


def test_a_speed_that_is_no_divergence_is_stopped_with_a_warning():
    with pytest.warns(hb.AccuracyWarning, match="no divergence.*carries u0.*space.boundary"):
        fields, x = final(["0.1*laplace(U) - v*(1 + x)*grad(U) + 1 - 2*U"])
    exact = solve_bvp(
        lambda x, y: [y[1], 10 * (0.5 * (1 + x) * y[1] - 1 + 2 * y[0])],
        lambda left, right: [0.1 * left[1] - 0.5 * left[0], 0.1 * right[1] - right[0]],
        x=np.linspace(0, 1, 50),
        y=np.ones((2, 50)),
        tol=1e-6,
    )
    np.testing.assert_allclose(fields[0], exact.sol(x)[0], rtol=5e-3)


@pytest.mark.parametrize("term", ["0.1*grad(U)/x", "-v*abs(grad(U))", "-v*grad(u0)"])
def test_what_has_no_known_flux_is_left_open_with_a_warning(term):
    rates = ["0.1*laplace(U)", f"0.1*laplace(U) + {term}"]
    with pytest.warns(hb.AccuracyWarning, match="equation of u1.*not stopped"):
        sealed, _ = final(rates, end=1, cells=20)
    np.testing.assert_allclose(sealed, final(rates, "zero-gradient", end=1, cells=20)[0], rtol=1e-9)


def test_terms_that_carry_nothing_across_an_end():
    rates = [
        "0.1*laplace(U) + 0.1*grad(U)^2",
        "U*laplace(U) + grad(U)^2",
        "(1 + x)*laplace(U) + grad(1 + x)*grad(U)",
        "0.1*laplace(U) - sin(pi*x)*grad(U)",
        "0.1*laplace(U) - grad(u0)*grad(U) - U*laplace(u0)",
    ]
    sealed, _ = final(rates, end=1, cells=20)
    np.testing.assert_allclose(sealed, final(rates, "zero-gradient", end=1, cells=20)[0], rtol=1e-6)


def test_a_gradient_that_drives_a_flux_is_no_drift():
    """These are the telegraph equations, whose standing wave between reflecting ends is cos(x) cos(t)."""
    model = {"equations": {"p": "-div(q)", "q": "-grad(p)"}, "initial": {"p": "cos(x)", "q": 0}}
    run = hb.simulate(model, space={"length": np.pi, "cells": 200}, time={"end": 2})
    np.testing.assert_allclose(run.p[-1], np.cos(run.x) * np.cos(2), atol=1e-2)


@pytest.mark.parametrize("boundary, mean", [("zero-flux", 0.2), ("zero-gradient", 0.3227)])
def test_a_drift_in_the_plane(boundary, mean):
    equations = {"A": "0.1*laplace(A) - grad(y/2)*grad(A)", "B": "0.1*laplace(B) - div(B*grad(y/2))"}
    space = {"length": [1, 1], "cells": [4, 50], "boundary": {"x": "periodic", "y": boundary}}
    run = hb.simulate(
        {"equations": equations}, space=space, initial=dict.fromkeys("AB", "0.4*(1 - y)"), time={"end": 20}
    )
    np.testing.assert_allclose(run.A[-1], run.B[-1], rtol=1e-9)
    assert run.A[-1].mean() == pytest.approx(mean, rel=1e-3)


def test_kernels_and_wavelengths_take_a_zero_gradient_end_for_a_mirror():
    model = {
        "kernels": {"w": {"of": "z", "formula": "exp(-z^2)/sqrt(pi)"}},
        "equations": {"u": "convolve(w, u) - u"},
        "initial": {"u": "cos(1.5*x)"},
    }
    space = {"length": 2 * np.pi, "boundary": ["zero-flux", "zero-gradient"]}
    run = hb.simulate(model, space=space, time={"end": 1})
    np.testing.assert_allclose(run.u[-1], run.u[0] * np.exp(np.exp(-(1.5**2) / 4) - 1), atol=1e-6)
    assert hb.measure(run).u_wavelength == pytest.approx(2 * np.pi / 1.5)
