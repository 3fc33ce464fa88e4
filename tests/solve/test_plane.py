"""Rectangles, and a condition per end, against exact solutions."""

import numpy as np
import pytest
from scipy.linalg import expm

import herbivory as hb
from herbivory.domain.grid import Grid
from herbivory.domain.jacobian import colours, pattern
from herbivory.solve import memory
from herbivory.solve.fixed import passes
from herbivory.threads import side_by_side

release = pytest.mark.release


def run(rate, end, start, space, model=None, **keys):
    model = {"equations": {"u": rate}, **(model or {})}
    return hb.simulate(model, initial={"u": start}, time={"end": end}, space=space, **keys)


def held_at(value, boundary):
    return {"boundary": boundary} | ({"values": {"u": value}} if "fixed" in str(boundary) else {})


@pytest.mark.parametrize(
    "length, boundary, mode, k_squared",
    [
        (np.pi, ["fixed", "zero-flux"], "sin(1.5*x)", 2.25),
        (np.pi, ["Zero_Flux", "fixed"], "cos(1.5*x)", 2.25),
        (
            [np.pi, np.pi / 2],
            {"x": ["fixed", "zero-flux"], "y": "periodic"},
            "sin(1.5*x)*sin(4*y + 1)",
            18.25,
        ),
        pytest.param([np.pi, np.pi / 2], "zero-flux", "cos(x)*cos(2*y)", 5, marks=release),
        pytest.param([np.pi, np.pi / 2], "periodic", "sin(2*x + 4*y)", 20, marks=release),
        pytest.param([np.pi, np.pi / 2], "fixed", "sin(x)*sin(2*y)", 5, marks=release),
    ],
)
def test_a_mode_decays_with_an_error_of_second_order(length, boundary, mode, k_squared):
    errors = []
    for cells in (24, 48):
        cells = [cells, 2 * cells // 3] if np.ndim(length) else cells
        result = run(
            "laplace(u)", 0.05, f"1 + {mode}", {"length": length, "cells": cells, **held_at(1, boundary)}
        )
        errors.append(np.abs(result.u[-1] - 1 - (result.u[0] - 1) * np.exp(-0.05 * k_squared)).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)
    assert hb.measure(result).u_wavelength == pytest.approx(2 * np.pi / np.sqrt(k_squared))


@release
def test_movement_conserves_the_total_beside_jumps():
    rate = "div((1 + heaviside(x + y - 4))*grad(u) - u*grad(sin(x)*y))"
    space = {"length": [5, 3], "cells": [40, 30]}
    result = run(rate, 1, "1 + x*y", space, jumps=[{"at": 0.305, "every": 0.5, "add": {"u": "y/1.5"}}])
    start = 1 + 2.5 * 1.5
    np.testing.assert_allclose(result.u.mean(["x", "y"]), start + (result.time + 0.195) // 0.5, rtol=1e-12)


@release
def test_the_steady_flow_through_two_habitats():
    space = {"length": [1, 1], "cells": 10, **held_at([0, 1], {"x": "periodic", "y": "fixed"})}
    u = run("div(if(y < 0.43, 1, 0.1)*grad(u))", 30, "y", space).u[-1]
    assert np.abs(u - np.interp(u.y, [0, 0.43, 1], [0, 0.43 / 6.13, 1])).max() < 1e-3


@release
def test_stiff_diffusion_in_the_plane():
    result = run(
        "laplace(u) + u*(1 - u)", 5, "0.1 + 1e-4*cos(pi*x)*cos(pi*y)", {"length": [1, 1], "cells": [50, 40]}
    )
    assert result.solver_method == "stiff"
    np.testing.assert_allclose(result.u[-1], 1 / (1 + 9 * np.exp(-5)), rtol=1e-5)


def test_onsets_take_the_modes_of_the_domain():
    equations = {"u": "2 - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + 8*laplace(v)"}
    along, across = (np.arange(30) + 0.5) * np.pi / 20, np.arange(30) * np.pi / 13
    ends = ["fixed", "zero-flux"]
    for space, k in [
        ({"length": 20, "boundary": ends}, along),
        ({"length": [20, 13], "boundary": {"x": ends}}, np.hypot.outer(along, across)),
    ]:
        first = hb.onsets({"parameters": {"b": 3}, "equations": equations}, "b", (2, 3.2), space=space).iloc[
            0
        ]
        assert first.value == pytest.approx((1.5 + k**2 + 0.5 / k**2).min())


@pytest.mark.parametrize(
    "rate, space, named",
    [
        ("-grad(u)", {"length": [1, 1]}, "mixes a vector with a number"),
        ("y", {"length": 1}, "on a line"),
        ("0", {"length": [1, 1], "boundary": ["fixed", "fixed"]}, "say which axis"),
        ("0", {"length": 1, "boundary": ["periodic", "fixed"]}, "joins the two ends"),
        ("0", {"length": 1, "cells": [4, 4]}, "two sides"),
        ("0", {"length": [1, 1], "cells": 2000}, "1,000,000 in all"),
    ],
)
def test_mistakes(rate, space, named):
    with pytest.raises(hb.InputError, match=named):
        run(rate, 1, 1, space)


def test_a_model_may_have_a_y_of_its_own_except_in_the_plane():
    model, keys = {"equations": {"y": "-y"}}, {"initial": {"y": 1}, "time": {"end": 1}}
    np.testing.assert_allclose(hb.simulate(model, space={"length": 1}, **keys).y[-1], np.exp(-1), rtol=1e-6)
    with pytest.raises(hb.InputError, match="y is the position"):
        hb.simulate(model, space={"length": [1, 1]}, **keys)


@release
def test_a_round_invasion_of_empty_cells():
    """In the plane, Fisher's front is about 2/t slower than its limit."""
    result = run("laplace(u) + u*(1 - u(t - 0.3))", 14, "x^2 + y^2 < 4", {"length": [40, 40], "cells": 100})
    assert hb.measure(result).u_speed == pytest.approx(2 - 2 / 12.25, rel=0.03)


@pytest.mark.parametrize("boundary", ["zero-flux", "periodic"])
def test_the_sparse_jacobian_serves_a_fourth_order_system(boundary):
    equations = {"u": "v - laplace(laplace(u))/64", "v": "laplace(v)/8 - u"}
    space = {"length": [np.pi, np.pi], "cells": [37, 23], "boundary": boundary}
    initial = {"u": "cos(2*x)*cos(2*y)", "v": 0}
    result = hb.simulate(
        {"equations": equations}, initial=initial, time={"end": 2}, space=space, solver={"method": "stiff"}
    )
    felt = sum((2 * n / np.pi * np.sin(np.pi / n)) ** 2 for n in (37, 23))
    factor = expm(2 * np.array([[-(felt**2) / 64, 1], [-1, -felt / 8]]))[0, 0]
    np.testing.assert_allclose(result.u[-1], factor * result.u[0], atol=1e-7)


@pytest.mark.parametrize("cells, ring", [([7, 9], True), ([11, 5], True), ([6, 8], False)])
def test_no_equation_uses_two_elements_of_one_colour(cells, ring):
    grid = Grid.of({"length": [1, 1], "cells": cells, "boundary": "periodic" if ring else "fixed"})
    couplings = [(x, y, rows) for x in range(-2, 3) for y in (-1, 0, 1) for rows in (-1, 0, 1)]
    entries, found = pattern(grid, 2, couplings).toarray() != 0, colours(grid, 2, couplings)
    assert entries.sum(axis=1).max() == 2 * 5 * 3
    assert all(len(set(found[row])) == row.sum() for row in entries)


@pytest.mark.parametrize("solver", [{}, {"method": "euler", "step": 0.013}])
def test_threads_share_a_run_and_change_nothing(solver, monkeypatch):
    shared = []
    monkeypatch.setattr(
        passes, "side_by_side", lambda work, parts: (shared.append(len(parts)), side_by_side(work, parts))
    )
    space = {"length": [131, 100], "cells": [131, 100], "boundary": {"x": "periodic"}}
    rate = "laplace(u + 0.1*u(t - 0.7)) + u*(1 - u(t - 1.9))"
    runs = [
        run(rate, 6, "1 + 0.3*sin(x/3 + y/7)", space | {"prescribed": True}, solver=solver, cores=n)
        for n in (1, 2, 3)
    ]
    assert set(shared) == {2, 3}
    assert runs[0].identical(runs[1])
    assert runs[0].identical(runs[2])


def test_a_run_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 16e9)
    with pytest.raises(
        hb.InputError, match=r"space.cells.* 58 GB of it for the delay's history.* 16 GB. Lower"
    ):
        run("laplace(u) - u(t - 1000)", 2000, "x", {"length": [1000, 1000], "cells": 1000})


def test_a_fast_reaction_is_no_reason_to_refuse_a_delay(monkeypatch):
    """Explicit steps would need 5 GB for their history."""
    monkeypatch.setattr(memory, "machine_bytes", lambda: 1e9)
    result = run("laplace(u) + 1e6*(2*u(t - 1) - u)", 1.5, 1, {"length": [15, 15], "cells": 15})
    np.testing.assert_allclose(result.u[-1], 4, rtol=1e-6)
