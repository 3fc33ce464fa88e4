"""The standing wave of lewis1994 Fig. 8: its period and extremes to 0.2%."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.sparse import diags_array

import herbivory as hb
from benchmarks.timing import loosest, race, ratio, row, timed
from herbivory.arrays import Array

LENGTH, CELLS = 4 * np.pi / np.sqrt(11.25), 200  # about the fewest cells that reach 0.2%
TIMES = np.linspace(50, 52, 201)
U_EQ, V_EQ = map(float, hb.equilibria("lewis1994").iloc[-1])  # found once, for all solvers
START = f"{U_EQ} + " + " + ".join(f"1e-3*cos({n}*pi*x/{LENGTH})" for n in range(1, 13))
RTOLS = [1e-4, 5e-5, 3e-5, 2e-5, 1e-5, 5e-6, 3e-6, 2e-6, 1e-6, 5e-7, 3e-7, 2e-7, 1e-7, 3e-8, 1e-8]


def ours(tolerance: float, cells: int = CELLS) -> Array:
    return hb.simulate(
        "lewis1994",
        parameters={"r": 0.09, "alpha": 13.325},
        space={"length": LENGTH, "cells": cells},
        initial={"u": START, "v": V_EQ},
        time={"end": 52, "discard": 50, "sample": 0.01},
        solver={"tolerance": tolerance},
    )["u"].values


def wave(field: Array) -> Array:
    """The period, and the extremes. They lie on the walls, so the cells there are extrapolated to them."""
    wall = CubicSpline(TIMES, (9 * field[:, 0] - field[:, 1]) / 8)
    values = wall(np.linspace(TIMES[0], TIMES[-1], 20_001))
    crossings = wall.solve(values.mean(), extrapolate=False)[::2]
    return np.array([np.diff(crossings).mean() if len(crossings) > 1 else np.inf, values.min(), values.max()])


def start() -> Array:
    """Indexed [variable, cell]."""
    x = (np.arange(CELLS) + 0.5) * LENGTH / CELLS
    return np.array(
        [U_EQ + sum(1e-3 * np.cos(n * np.pi * x / LENGTH) for n in range(1, 13)), np.full(CELLS, V_EQ)]
    )


def scipy_bdf() -> Callable[[float], Array]:
    dx, first = LENGTH / CELLS, start().T.ravel()
    pattern = diags_array([np.ones(2 * CELLS - abs(n)) for n in range(-4, 5)], offsets=range(-4, 5))

    def rates(t: float, state: Array) -> Array:
        u, v = state[0::2], state[1::2]
        slope, flux = np.zeros((2, CELLS + 1, *state.shape[1:]))
        slope[1:-1] = (u[1:] - u[:-1]) / dx
        curvature, face = (slope[1:] - slope[:-1]) / dx, (u[1:] + u[:-1]) / 2
        pull = 0.01 * (curvature[1:] - curvature[:-1]) + 13.325 * (v[1:] - v[:-1])
        flux[1:-1] = (0.09 - face) * slope[1:-1] - face * pull / dx
        out = np.empty_like(state)
        out[0::2], out[1::2] = u * (1 + 0.297 * v - 1.25 * u) + (flux[1:] - flux[:-1]) / dx, 17 - 19 * v - u
        return out

    def solve(rtol: float) -> Array:
        return (
            solve_ivp(rates, (0, 52), first, "BDF", TIMES, rtol=rtol, atol=rtol / 1000, jac_sparsity=pattern)
            .y[0::2]
            .T
        )

    return solve


def py_pde() -> Callable[[float], Array]:
    """py-pde's compiled right-hand side in the best implicit solver that it offers: scipy's BDF."""
    import pde

    grid = pde.CartesianGrid([(0, LENGTH)], CELLS)
    state = pde.FieldCollection(
        [pde.ScalarField(grid, row, label=name) for name, row in zip("uv", start(), strict=True)]
    )
    # div(a grad b) = (laplace(a b) + a laplace(b) - b laplace(a))/2 is the compact stencil; its own div is wide.
    flux = "(laplace({a}*{b}) + {a}*laplace({b}) - {b}*laplace({a}))/2".format
    movement = f"0.09*laplace(u) - {flux(a='u', b='(u + 0.01*laplace(u) + 13.325*v)')}"
    equation = pde.PDE(
        {"u": f"u + 0.297*u*v - 1.25*u**2 + {movement}", "v": "17 - 19*v - u"}, bc={"derivative": 0}
    )
    rhs = equation.make_pde_rhs(state, backend="numba")
    offsets = [n + shift for shift in (-CELLS, 0, CELLS) for n in range(-2, 3)]
    pattern = diags_array([np.ones(2 * CELLS - abs(n)) for n in offsets], offsets=offsets)

    def rates(t: float, flat: Array) -> Any:
        return rhs(np.ascontiguousarray(flat).reshape(2, CELLS), float(t)).ravel()

    def solve(rtol: float) -> Array:
        first = state.data.ravel()
        return (
            solve_ivp(rates, (0, 52), first, "BDF", TIMES, rtol=rtol, atol=rtol / 1000, jac_sparsity=pattern)
            .y[:CELLS]
            .T
        )

    rates(0, state.data)
    return solve


def run() -> None:
    row("herbivory, compile", timed(lambda: ours(1e-2))[0])
    reference = (4 * wave(ours(1e-6, 800)) - wave(ours(1e-6, 400))) / 3
    print(f"  reference, extrapolated from 400 and 800 cells: period, min, max = {reference.round(5)}")
    seconds, compiled = timed(py_pde)
    row("py-pde, compile", seconds)
    solvers: dict[str, Callable[[float], Array]] = {
        "herbivory": ours,
        "scipy BDF, numpy": scipy_bdf(),
        "py-pde": compiled,
    }

    def error(name: str, tolerance: float) -> float:
        return float(np.abs(wave(solvers[name](tolerance)) / reference - 1).max())

    # Our tolerance is for the whole run, and the peers' for one step.
    ladders = {name: [100 * rtol for rtol in RTOLS] if name == "herbivory" else RTOLS for name in solvers}
    found = {name: loosest(ladder, partial(error, name), 2e-3) for name, ladder in ladders.items()}
    times = race(*[partial(solve, found[name][0]) for name, solve in solvers.items()], rounds=3)
    for name, seconds in zip(solvers, times, strict=True):
        row(name, seconds, f"tolerance {found[name][0]:g}, error {found[name][1]:.2%}")
    ratio("faster peer / herbivory", min(times[1:]) / times[0], "goal 4, aim 10")
