"""Densities keep their sign and their relative accuracy. The values come from separate solvers in logarithms."""

import numpy as np
import pytest

import herbivory as hb

HUTCHINSON = {"parameters": {"r": 5}, "equations": {"N": "r*N*(1 - N(t - 1))"}, "initial": {"N": 0.5}}
ENRICHED = {
    "parameters": {"K": 20},
    "equations": {"N": "N*(1 - N/K) - N*P/(1 + N) + laplace(N)", "P": "0.5*N*P/(1 + N) - 0.2*P + laplace(P)"},
    "initial": {"N": 1, "P": 1},
}


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_cycle_with_a_deep_trough(method):
    found = hb.measure(hb.simulate(HUTCHINSON, solver={"method": method}, time={"end": 400, "discard": 200}))
    assert found.regime == "periodic"
    np.testing.assert_allclose([found.N_period, found.N_max], [29.885373, 54.783232], rtol=1e-6)


@pytest.mark.parametrize("space", [None, {"length": 10, "cells": 40}])
@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_trough_of_1e_minus_170(space, method):
    model = {"equations": {"N": "-196*sin(t)*N + 0.01*laplace(N)"}, "initial": {"N": 1}}
    run = hb.simulate(model, space=space, solver={"method": method}, time={"end": 2 * np.pi, "sample": np.pi})
    np.testing.assert_allclose(run.N.values.T.reshape(-1, 3)[0], [1, np.exp(-392), 1], rtol=1e-4)


def test_a_deep_trough_in_space():
    space, time = {"length": 1, "cells": 50}, {"end": 2000, "discard": 1000}
    found = hb.sweep(ENRICHED, vary={"K": [15, 20]}, space=space, time=time)
    np.testing.assert_allclose(found.N_period, [91.452114, 119.77070], rtol=1e-6)


def test_a_crash_in_space_is_no_blow_up():
    run = hb.simulate(
        {"equations": {"u": "laplace(u) + u*(1 - u(t - 0.7))"}},
        space={"length": 200, "cells": 400, "prescribed": True},
        initial={"u": "1 + 200*heaviside(x - 5)"},
        solver={"method": "stiff"},
        time={"end": 63, "sample": 1},
    )
    assert run.u[-1].mean() == pytest.approx(0.6197345, rel=1e-6)


def test_underflow_does_not_decide_who_survives():
    equations = {
        "a": "a*(1 - a - 0.8*b - 1.6*c)",
        "b": "b*(1 - b - 0.8*c - 1.6*a)",
        "c": "c*(1 - c - 0.8*a - 1.6*b)",
    }
    start = {"a": 0.5, "b": 0.3, "c": 0.2}
    run = hb.simulate({"equations": equations}, initial=start, time={"end": 20000, "sample": 0.25})
    behind = run.time[(run.a < run.b) | (run.a < run.c)]
    assert behind[-1] < 9452.403 < behind[-1] + 0.25 and hb.measure(run).regime == "transient"


def test_rounding_below_zero_is_no_failure():
    model = {
        "definitions": {"infection": "0.5*S*I"},
        "equations": {"S": "-infection", "I": "infection - infection(t - 4)"},
        "nonnegative": ["S", "I"],
    }
    run = hb.simulate(
        model,
        initial={"S": 0.99, "I": 0.01},
        history={"S": 1, "I": 0},
        jumps=[{"at": 4, "add": {"I": -0.01}}],
        time={"end": 200},
    )
    assert run.S[-1] == pytest.approx(0.1997960, rel=1e-6) and run.I.min() >= 0


@pytest.mark.parametrize("space", [None, {"length": 5, "cells": 20}])
def test_a_harvest_that_overdraws_the_stock_fails(space):
    model = {"equations": {"N": "N*(1 - N) - 0.3 + laplace(N)"}, "nonnegative": ["N"], "initial": {"N": 1}}
    with pytest.raises(hb.RunError, match=r"N .*negative"):
        hb.simulate(model, space=space, time={"end": 100})


def test_a_species_that_is_absent_stays_absent():
    run = hb.simulate(ENRICHED, initial={"P": 0}, time={"end": 2000})
    assert not run.P.any() and run.N[-1] == pytest.approx(20)


def test_a_front_ahead_of_which_the_density_is_zero_has_fishers_speed():
    model = {"equations": {"u": "u*(1 - u) + laplace(u)"}, "initial": {"u": "heaviside(5 - x)"}}
    run = hb.simulate(model, space={"length": 400, "cells": 2000}, time={"end": 150, "sample": 50})
    covered = 400 * run.u.mean("x").values
    bramson = 2 - 1.5 * np.log(150 / 100) / 50
    assert (covered[3] - covered[2]) / 50 == pytest.approx(bramson, rel=3e-3)
    assert hb.measure(run).regime == "transient"


def test_extinction_in_a_finite_time():
    model = {"equations": {"N": "-sqrt(N)", "P": "sqrt(N)"}, "initial": {"N": 1, "P": 0}}
    run = hb.simulate(model, time={"end": 5, "sample": 1})
    np.testing.assert_allclose([run.N, 1 - run.P], [[1, 0.25, 0, 0, 0, 0]] * 2, atol=1e-7)


def test_the_mean_of_what_is_left_of_a_density():
    rising = {"equations": {"N": "N*(2*heaviside(t - 200) - 1)"}, "initial": {"N": 1}}
    found = hb.measure(hb.simulate(rising, time={"end": 300, "discard": 150}))
    assert found.N_mean / np.exp(-100) == pytest.approx(1 / 150, rel=1e-6)


@pytest.mark.parametrize(
    "attacked", ["1 - (1 + N/5)^-5", "1 - 1/(1 + N/k)^k", "1 - 1/(1 + N)", "1 - (1 - N/k)^k"]
)
def test_a_rare_prey_is_still_attacked(attacked):
    """Each share is N where that is tiny, so the prey declines at the rate 1."""
    model = {"parameters": {"k": 3}, "equations": {"N": f"N - 2*({attacked})"}}
    run = hb.simulate(model, initial={"N": 1e-20}, time={"end": 5, "sample": 5})
    assert float(run.N[-1]) == pytest.approx(1e-20 * np.exp(-5), rel=1e-6, abs=0)
    assert hb.roots(model, near={"N": 0}).real.max() == pytest.approx(-1)
