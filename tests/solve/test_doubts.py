"""Where we cannot be right, we are loud. Any other warning is an error in these tests."""

import numpy as np
import pytest

import herbivory as hb

BRUSSELATOR = {
    "parameters": {"a": 3, "b": 5, "D": 10},
    "equations": {"u": "a - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + D*laplace(v)"},
}
PATTERN = {"initial": {"u": "u_eq + 0.01*noise", "v": "v_eq"}, "time": {"end": 300, "discard": 200}}


def test_a_grid_that_suppresses_a_pattern():
    with pytest.warns(hb.AccuracyWarning, match="space.cells") as told:
        found = hb.sweep(BRUSSELATOR, vary={"b": [2, 5]}, space={"length": 400}, **PATTERN)
    assert found.warning[0] == "" and found.warning[1].item() in str(told[0].message)


def test_a_grid_that_carries_the_pattern():
    run = hb.simulate(BRUSSELATOR, space={"length": 100, "cells": 500}, **PATTERN)
    assert hb.measure(run).u_wavelength == pytest.approx(5.8, rel=0.1)


def test_a_front_that_is_pinned_between_two_cells():
    model = {
        "equations": {"u": "u*(1 - u)*(u - 0.3) + 0.01*laplace(u)"},
        "initial": {"u": "heaviside(20 - x)"},
    }
    with pytest.warns(hb.AccuracyWarning, match="space.cells"):
        hb.simulate(model, space={"length": 100}, time={"end": 200})


def test_the_doubt_about_a_prescribed_grid_is_only_noted():
    found = hb.measure(hb.simulate(BRUSSELATOR, space={"length": 400, "prescribed": True}, **PATTERN))
    assert found.warning == "" and "space.cells" in found.solver_grid_doubt


def test_a_coarse_step():
    with pytest.warns(hb.AccuracyWarning, match="solver.step"):
        hb.simulate("sun2014", solver={"step": 1}, time={"end": 100})


def test_a_delayed_loss_of_stability_that_rounding_decides():
    """y - 1 shrinks to exp(-50), which a number near 1 cannot hold, and must be back at its start at the end."""
    model = {"equations": {"y": "(t - 10)*(y - 1)"}, "initial": {"y": 1.5}}
    with pytest.warns(hb.AccuracyWarning, match="solver.tolerance"):
        hb.simulate(model, time={"end": 20})


def test_sound_stiff_runs_raise_no_doubt():
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = hb.simulate({"equations": equations}, initial={"a": 1, "b": 0, "c": 0}, time={"end": 40})
    np.testing.assert_allclose([run.a[-1], run.b[-1]], [0.7158270687, 9.185534765e-6], rtol=1e-6)


@pytest.mark.parametrize(
    "rate, start, end, told",
    [
        ("laplace(u)", "exp(-((x - 50.2)/0.1)^2)", 0.1, "the start of u"),
        ("laplace(u) + exp(-((x - 50.2)/0.1)^2)", "1", 0.1, "coefficient"),
        ("0.001*laplace(u) - grad(u)", "1 + exp(-((x - 20)/3)^2)", 50, "drift"),
    ],
)
def test_what_the_cells_miss_and_enough_cells_do_not(rate, start, end, told):
    keys = {"model": {"equations": {"u": rate}}, "initial": {"u": start}, "time": {"end": end}}
    with pytest.warns(hb.AccuracyWarning, match=f"{told}.*space.cells") as caught:
        hb.simulate(**keys, space={"length": 100, "boundary": "periodic"})
    advised = int(str(caught[0].message).split()[-1].rstrip("."))
    hb.simulate(**keys, space={"length": 100, "boundary": "periodic", "cells": advised})


def test_a_perturbation_that_the_stiff_method_damps():
    model = {"equations": {"N": "N*(1 - N(t - 1.7))"}, "initial": {"N": "1 + 1e-10"}}
    with pytest.warns(hb.AccuracyWarning, match="unstable equilibrium"):
        hb.simulate(model, time={"end": 4000}, solver={"method": "stiff"})
