"""Each limit lies where it is said to: just inside it works, and just outside it does not."""

import numpy as np
import pytest

import herbivory as hb


def test_a_wall_mirrors_the_field_for_every_derivative():
    terms = {"a": "grad(u)", "b": "grad(grad(u))", "c": "grad(laplace(u))"}
    start = dict.fromkeys(terms, 0) | {"u": "2 + cos(x)"}
    space = {"length": np.pi, "cells": 50}
    end = hb.simulate({"equations": terms | {"u": 0}}, initial=start, space=space, time={"end": 1}).isel(
        time=-1
    )
    np.testing.assert_allclose(
        [end.a, end.b, end.c], [-np.sin(end.x), -np.cos(end.x), np.sin(end.x)], atol=2e-3
    )


def test_eulers_step_must_be_below_half_the_squared_spacing():
    keys = {"initial": {"u": "2 + cos(x)"}, "space": {"length": 10 * np.pi, "cells": 314}, "time": {"end": 1}}
    diffusion, limit = {"equations": {"u": "laplace(u)"}}, (10 * np.pi / 314) ** 2 / 2
    run = hb.simulate(diffusion, solver={"method": "euler", "step": 0.97 * limit}, **keys)
    assert run.u[-1].max() == pytest.approx(2 + np.exp(-1), abs=2e-3)
    with pytest.raises(hb.InputError, match="too large for this grid"):
        hb.simulate(diffusion, solver={"method": "euler", "step": 1.03 * limit}, **keys)


@pytest.mark.parametrize("solver", [{}, {"step": 0.1}, {"method": "stiff"}])
def test_a_density_that_settles_slightly_below_zero_fails(solver):
    model = {"equations": {"N": "-N - 1e-4"}, "nonnegative": ["N"]}
    with pytest.raises(hb.RunError, match="negative"):
        hb.simulate(model, initial={"N": 1}, time={"end": 30}, solver=solver)


@pytest.mark.parametrize("jumps, method", [([], "rk4"), ([{"at": 1, "add": {"u": 0}}], "dopri5")])
@pytest.mark.parametrize("space", [None, {"length": 1, "cells": 4}])
def test_ten_cycles_meet_the_default_tolerance(jumps, method, space):
    model = {"equations": {"u": "v - 2", "v": "2 - u"}}
    run = hb.simulate(model, initial={"u": 3, "v": 2}, jumps=jumps, space=space, time={"end": 20 * np.pi})
    error = np.abs(run.u - 2 - np.cos(run.time)).max()
    assert run.solver_method == method and error < 1e-6 * (20 * np.pi if method == "rk4" else 3)


def test_a_stiff_step_may_hold_many_delays():
    """N = 2 + sin(t) solves it exactly. The delayed term is so strong that its values within the step matter."""
    model = {"equations": {"N": "cos(t) - 500*(N(t - 0.001) - 2 - sin(t - 0.001))"}}
    keys = {"initial": {"N": 2}, "history": {"N": "2 + sin(t)"}, "time": {"end": 20}}
    run = hb.simulate(model, solver={"method": "stiff"}, **keys)
    np.testing.assert_allclose(run.N, 2 + np.sin(run.time), rtol=1e-7)


def test_a_stiff_step_reads_its_own_past_where_that_nearly_cancels_the_present():
    rate = "cos(t) - 1e6*(N - 2 - sin(t)) + 999000*(N(t - 1e-6) - 2 - sin(t - 1e-6))"
    keys = {"initial": {"N": 2}, "history": {"N": "2 + sin(t)"}, "time": {"end": 20}}
    run = hb.simulate({"equations": {"N": rate}}, solver={"method": "stiff"}, **keys)
    np.testing.assert_allclose(run.N, 2 + np.sin(run.time), rtol=1e-6)


@pytest.mark.parametrize("growth, regime", [(0.2, "transient"), (0, "steady")])
def test_a_faint_pattern_is_steady_only_if_it_does_not_grow(growth, regime):
    """This one has no mean, and lies between the cells that are followed."""
    model = {"parameters": {"g": growth}, "equations": {"u": "g*(u - 1)"}}
    keys = {
        "initial": {"u": "1 + 1e-7*cos(3*x)*exp(-(x - 19)^2/8)"},
        "space": {"length": 100, "cells": 800},
        "time": {"end": 15},
    }
    assert hb.sweep(model, **keys).regime == regime
