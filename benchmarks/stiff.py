"""The standing wave of lewis1994 Fig. 8: its period and extremes to 0.2%."""

# The model has a fourth derivative in space, which makes it very stiff. Both peers use scipy's BDF method,
# with the pattern of the Jacobian given. One has its right-hand side in numpy, and the other from py-pde.

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.sparse import diags_array

import herbivory as hb
from benchmarks.timing import (
    find_loosest,
    print_ratio,
    print_time,
    time_in_turns,
    time_once,
    time_with_result,
)
from herbivory.arrays import Array

WAVE_ERROR = 2e-3
LENGTH = 4 * np.pi / np.sqrt(11.25)
CELLS = 200  # These are about the fewest that reach WAVE_ERROR.
OUTPUT_TIMES = np.linspace(50, 52, 201)
RTOLS = [1e-4, 5e-5, 3e-5, 2e-5, 1e-5, 5e-6, 3e-6, 2e-6, 1e-6, 5e-7, 3e-7, 2e-7, 1e-7, 3e-8, 1e-8]
# Our tolerance is for the whole run, and the peers' is for one step, so ours can start looser.
OUR_TOLERANCES = [100 * rtol for rtol in RTOLS]

# All solvers start from the equilibrium, which is found once, with small cosines added to u.
U_EQUILIBRIUM, V_EQUILIBRIUM = map(float, hb.equilibria("lewis1994").iloc[-1])
MODES = range(1, 13)
U_START = f"{U_EQUILIBRIUM} + " + " + ".join(f"1e-3*cos({mode}*pi*x/{LENGTH})" for mode in MODES)

# A solver takes a tolerance, and returns u, indexed [time, cell].
Solver = Callable[[float], Array]


def run_herbivory(tolerance: float, cells: int = CELLS) -> Array:
    return hb.simulate(
        "lewis1994",
        parameters={"r": 0.09, "alpha": 13.325},
        space={"length": LENGTH, "cells": cells},
        initial={"u": U_START, "v": V_EQUILIBRIUM},
        time={"end": 52, "discard": 50, "sample": 0.01},
        solver={"tolerance": tolerance},
    )["u"].values


def measure_wave(field: Array) -> Array:
    """Return the period, the minimum and the maximum of u, which is indexed [time, cell].

    The extremes lie on the walls, so the first two cells are extrapolated to the left wall, by the parabola
    that is level there.
    """
    at_wall = CubicSpline(OUTPUT_TIMES, (9 * field[:, 0] - field[:, 1]) / 8)
    values = at_wall(np.linspace(OUTPUT_TIMES[0], OUTPUT_TIMES[-1], 20_001))
    # Every second crossing of the mean is in the same direction.
    crossings = at_wall.solve(values.mean(), extrapolate=False)[::2]
    if len(crossings) > 1:
        period = np.diff(crossings).mean()
    else:
        period = np.inf
    return np.array([period, values.min(), values.max()])


def initial_state() -> Array:
    """Return the peers' start, indexed [variable, cell]."""
    centres = (np.arange(CELLS) + 0.5) * LENGTH / CELLS
    disturbance = sum(1e-3 * np.cos(mode * np.pi * centres / LENGTH) for mode in MODES)
    return np.array([U_EQUILIBRIUM + disturbance, np.full(CELLS, V_EQUILIBRIUM)])


def jacobian_pattern(offsets: list[int]) -> Any:
    """Return a sparse matrix for a flat state, with ones on the diagonals at these offsets."""
    diagonals = [np.ones(2 * CELLS - abs(offset)) for offset in offsets]
    return diags_array(diagonals, offsets=offsets)


def solve_with_bdf(rates: Callable[[float, Array], Any], start: Array, pattern: Any, rtol: float) -> Any:
    """Return scipy's solution for a flat state, indexed [component, time]."""
    solution = solve_ivp(
        rates,
        t_span=(0, 52),
        y0=start,
        method="BDF",
        t_eval=OUTPUT_TIMES,
        rtol=rtol,
        atol=rtol / 1000,
        jac_sparsity=pattern,
    )
    return solution.y


def make_numpy_solver() -> Solver:
    """Return the peer that is written in numpy. Its state has u and v in turns, so its Jacobian is banded."""
    dx = LENGTH / CELLS
    start = initial_state().T.ravel()
    pattern = jacobian_pattern(list(range(-4, 5)))

    def rates(t: float, state: Array) -> Array:
        u = state[0::2]
        v = state[1::2]
        # These two are at the faces between the cells, and stay zero at the walls.
        slope, flux = np.zeros((2, CELLS + 1, *state.shape[1:]))
        slope[1:-1] = (u[1:] - u[:-1]) / dx
        curvature = (slope[1:] - slope[:-1]) / dx
        u_at_face = (u[1:] + u[:-1]) / 2
        difference = 0.01 * (curvature[1:] - curvature[:-1]) + 13.325 * (v[1:] - v[:-1])
        flux[1:-1] = (0.09 - u_at_face) * slope[1:-1] - u_at_face * difference / dx
        out = np.empty_like(state)
        out[0::2] = u * (1 + 0.297 * v - 1.25 * u) + (flux[1:] - flux[:-1]) / dx
        out[1::2] = 17 - 19 * v - u
        return out

    def solve(rtol: float) -> Array:
        return solve_with_bdf(rates, start, pattern, rtol)[0::2].T

    return solve


def make_py_pde_solver() -> Solver:
    """Return py-pde's compiled right-hand side in the best implicit solver that it offers: scipy's BDF.

    Its state has all cells of u, and then all of v.
    """
    import pde

    grid = pde.CartesianGrid([(0, LENGTH)], CELLS)
    u, v = initial_state()
    state = pde.FieldCollection([pde.ScalarField(grid, u, label="u"), pde.ScalarField(grid, v, label="v")])
    # py-pde's own divergence has a wide stencil. This identity gives the compact one:
    # div(a grad b) = (laplace(a b) + a laplace(b) - b laplace(a))/2.
    a = "u"
    b = "(u + 0.01*laplace(u) + 13.325*v)"
    divergence = f"(laplace({a}*{b}) + {a}*laplace({b}) - {b}*laplace({a}))/2"
    movement = f"0.09*laplace(u) - {divergence}"
    equation = pde.PDE(
        {"u": f"u + 0.297*u*v - 1.25*u**2 + {movement}", "v": "17 - 19*v - u"}, bc={"derivative": 0}
    )
    rhs = equation.make_pde_rhs(state, backend="numba")
    pattern = jacobian_pattern([shift + offset for shift in (-CELLS, 0, CELLS) for offset in range(-2, 3)])

    def rates(t: float, flat: Array) -> Any:
        return rhs(np.ascontiguousarray(flat).reshape(2, CELLS), float(t)).ravel()

    def solve(rtol: float) -> Array:
        return solve_with_bdf(rates, state.data.ravel(), pattern, rtol)[:CELLS].T

    rates(0, state.data)  # The first call compiles.
    return solve


def run() -> None:
    print_time("herbivory, compile", time_once(lambda: run_herbivory(1e-2)))
    # The error falls with the square of the cells' width, and Richardson extrapolation removes that term.
    fine = measure_wave(run_herbivory(1e-6, cells=800))
    coarse = measure_wave(run_herbivory(1e-6, cells=400))
    reference = (4 * fine - coarse) / 3
    print(f"  reference, extrapolated from 400 and 800 cells: period, min, max = {reference.round(5)}")

    seconds, py_pde_solver = time_with_result(make_py_pde_solver)
    print_time("py-pde, compile", seconds)
    solvers: list[tuple[str, Solver, list[float]]] = [
        ("herbivory", run_herbivory, OUR_TOLERANCES),
        ("scipy BDF, numpy", make_numpy_solver(), RTOLS),
        ("py-pde", py_pde_solver, RTOLS),
    ]

    def error_at(solver: Solver, tolerance: float) -> float:
        return float(np.abs(measure_wave(solver(tolerance)) / reference - 1).max())

    runs = []
    notes = {}
    for name, solver, tolerances in solvers:
        tolerance, error = find_loosest(tolerances, partial(error_at, solver), WAVE_ERROR)
        runs.append(partial(solver, tolerance))
        notes[name] = f"tolerance {tolerance:g}, error {error:.2%}"

    times = time_in_turns(*runs, rounds=3)
    for (name, note), seconds in zip(notes.items(), times, strict=True):
        print_time(name, seconds, note)
    our_seconds, *peer_seconds = times
    print_ratio("faster peer / herbivory", min(peer_seconds) / our_seconds, "goal 4, aim 10")
