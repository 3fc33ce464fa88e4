import numpy as np
import plain_solver
import pytest

import herbivory as hb

HEAT = {"equations": {"u": "laplace(u)"}}
MODES = {"periodic": "sin(2*x)", "zero-flux": "cos(2*x)", "fixed": "sin(2*x)"}


def space(boundary, cells, length=np.pi, **keys):
    return {"length": length, "cells": cells, "boundary": boundary, **keys}


@pytest.mark.parametrize("boundary", MODES)
@pytest.mark.parametrize("equation, rate", [("laplace(u)", -4), ("-div(grad(laplace(u)))/4", -4)])
def test_second_order_in_space(boundary, equation, rate):
    errors, ends = [], {"values": {"u": 0}} if boundary == "fixed" else {}
    for cells in (16, 32, 64):
        domain = space(boundary, cells, prescribed=True, **ends)
        u = hb.simulate(
            {"equations": {"u": equation}}, space=domain, initial={"u": MODES[boundary]}, time={"end": 0.25}
        ).u
        errors.append(np.abs(u[-1] - u[0] * np.exp(rate * 0.25)).max())
    np.testing.assert_allclose(np.log2(errors[:-1]) - np.log2(errors[1:]), 2, atol=0.1)


@pytest.mark.parametrize("boundary", ["periodic", "zero-flux"])
@pytest.mark.parametrize(
    "movement", ["laplace((0.1 + v)*u)", "div(grad(u) - 0.01*u*grad(laplace(u)) - u*grad(v))"]
)
@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_pure_movement_conserves_the_total(boundary, movement):
    start = {"u": "1 + 0.1*noise", "v": "1 + x/10"}
    model = {"equations": {"u": movement, "v": 0}}
    u = hb.simulate(model, space=space(boundary, 40, 10), initial=start, time={"end": 5, "sample": 0.5}).u
    assert np.abs(u[-1] - u[0]).max() > 0.05
    np.testing.assert_allclose(u.sum("x"), u[0].sum(), rtol=1e-11)


def test_fixed_ends_give_a_straight_line():
    run = hb.simulate(
        HEAT,
        space=space("fixed", 10, 1, values={"u": [1, 3]}),
        initial={"u": 0},
        time={"end": 3, "discard": 2},
    )
    np.testing.assert_allclose(run.u[-1], 1 + 2 * run.x, rtol=1e-7)


@pytest.mark.parametrize("method", ["rk4", "stiff"])
def test_delay_in_space_agrees_with_a_plain_solver(method):
    x = np.arange(12) + 0.5

    def rates(t, y, past):
        (I, H), cube = y.reshape(2, -1), past(t - 2)[12:] ** 3
        spread = (0.1 + 0.1 * I) * H
        movement = np.roll(spread, 1) - 2 * spread + np.roll(spread, -1)
        return np.ravel(
            [(200 - I) * cube / (125 + cube) - 0.75 * I, H * (1 - H / 10) - 0.01 * I * H + movement]
        )

    run = hb.simulate(
        "sun2014", parameters={"tau": 2}, space=space("periodic", 12, 12, prescribed=True),
        initial={"I": 60, "H": "4 + cos(pi*x/6)"}, time={"end": 10, "sample": 0.5}, solver={"method": method},
    )  # fmt: skip
    exact = plain_solver.solve(rates, lambda t: [*60 + 0 * x, *4 + np.cos(np.pi * x / 6)], 2, run.time.values)
    np.testing.assert_allclose(run.H, exact[:, 12:], rtol=1e-5)


def test_euler_is_the_papers_scheme():
    I, H = np.full(30, 60.0), 4 + 0.5 * np.cos(2 * np.pi * (np.arange(30) + 0.5) / 30)
    past = [H] * 100
    for step in range(1000):
        past.append(H)
        cube, spread = past[step] ** 3, (0.1 + 0.1 * I) * H
        movement = np.roll(spread, 1) - 2 * spread + np.roll(spread, -1)
        I, H = (
            I + 0.01 * ((200 - I) * cube / (125 + cube) - 0.75 * I),
            H + 0.01 * (H * (1 - H / 10) - 0.01 * I * H + movement),
        )
    run = hb.simulate(
        "sun2014", parameters={"tau": 1}, space=space("periodic", 30, 30),
        initial={"I": 60, "H": "4 + 0.5*cos(2*pi*x/30)"},
        time={"end": 10, "sample": 1}, solver={"method": "euler", "step": 0.01},
    )  # fmt: skip
    np.testing.assert_allclose(run.H[-1], H, rtol=1e-12)


@pytest.mark.parametrize(
    "model, parameters, variable, wavenumber, end",
    [("sun2014", {"tau": 2.3}, "H", 0.5, 60), ("lewis1994", {"r": 0.11, "alpha": 12.325}, "u", 3.5, 8)],
)
def test_simulated_growth_equals_the_dispersion_relation(model, parameters, variable, wavenumber, end):
    start = {name: f"{name}_eq" for name in hb.load_model(model).variables}
    start[variable] += f" + 1e-4*cos({wavenumber}*x)"
    run = hb.simulate(
        model, parameters=parameters, space=space("zero-flux", 64, np.pi / wavenumber), initial=start,
        time={"end": end, "discard": end / 2, "sample": 0.5}, solver={"tolerance": 1e-8},
    )  # fmt: skip
    mode = (run[variable] * np.cos(wavenumber * run.x)).sum("x").values
    # A damped oscillation obeys a two-term recurrence, whose roots are exp(root * sample).
    a, b = np.linalg.lstsq(np.column_stack([mode[1:-1], mode[:-2]]), mode[2:])[0]
    found = np.log(np.roots([1, -a, -b]).astype(complex)) / 0.5
    assert np.abs(found - hb.roots(model, parameters, wavenumber)[0]).min() < 1e-3


def test_coefficients_may_depend_on_time_and_place():
    run = hb.simulate(
        {"equations": {"u": "x*cos(t)"}},
        space=space("zero-flux", 5, prescribed=True),
        initial={"u": 0},
        time={"end": 3},
    )
    np.testing.assert_allclose(run.u, np.sin(run.time) * run.x, atol=1e-6)


@pytest.mark.parametrize("boundary", ["periodic", "zero-flux"])
@pytest.mark.parametrize("model", ["sun2014", "sun2015"])
def test_a_uniform_state_stays_uniform(model, boundary):
    start = {"I": 70, "H": 2}
    run = hb.simulate(model, space=space(boundary, 21, 23), initial=start, time={"end": 100, "sample": 1})
    assert np.ptp(run.H.values, axis=1).max() == 0


def test_a_step_too_large_for_the_grid_is_refused():
    with pytest.raises(hb.InputError, match=r"solver\.step: 0\.1 is too large for this grid"):
        hb.simulate(HEAT, space=space("periodic", 100), time={"end": 1}, solver={"step": 0.1})


def test_ill_posed_movement_is_refused():
    with pytest.raises(hb.InputError, match="ill-posed"):
        hb.simulate("lewis1994", parameters={"omega": 0}, space=space("zero-flux", 64), time={"end": 1})


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_noise_follows_the_seed():
    first, again, other = (
        hb.simulate("sun2015", space=space("zero-flux", 8), time={"end": 1}, seed=s).H[0] for s in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("edge", [0.5, 0.4321])
def test_a_step_in_diffusion_converges_at_second_order(edge):
    """The steady state of a unit source between absorbing ends has the flux c - x."""
    model = {"equations": {"u": f"1 + div((1 + 9*heaviside(x - {edge}))*grad(u))"}, "initial": {"u": 0}}
    c = (edge**2 + (1 - edge**2) / 10) / 2 / (edge + (1 - edge) / 10)
    errors = []
    for cells in (40, 160):
        run = hb.simulate(
            model,
            space={"length": 1, "cells": cells, "boundary": "fixed", "values": {"u": 0}},
            time={"end": 5},
        )
        x = run.x.values
        exact = np.where(x < edge, c * x - x**2 / 2, (c * (x - 1) - (x**2 - 1) / 2) / 10)
        errors.append(np.abs(run.u[-1] - exact).max())
    assert errors[0] / errors[1] > 12


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
def test_the_steps_meet_the_tolerance(tolerance):
    model = {"equations": {"u": "v + 0.001*laplace(u)", "v": "-u"}, "initial": {"u": 1, "v": 0}}
    run = hb.simulate(model, space=space("periodic", 8), time={"end": 60}, solver={"tolerance": tolerance})
    drift_per_radian = np.abs(run.u - np.cos(run.time)).max() / 60
    assert tolerance / 100 < drift_per_radian < tolerance
