"""Gray and Scott's model on 256 x 256 cells, beside py-pde, and Euler's method beside C."""

# This is a standard reaction-diffusion model without delays. py-pde must reach the error in the final state
# that we have. The C loop, in plane.c, takes the same steps as we do.

import ctypes
from functools import partial
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compile_c
from benchmarks.timing import find_loosest, print_ratio, print_time, time_in_turns
from herbivory.arrays import Array

CELLS = 256  # There are this many along each side.
END = 500
EULER_STEP = 0.25
RATES = {"u": "0.16*laplace(u) - u*v**2 + 0.035*(1 - u)", "v": "0.08*laplace(v) + u*v**2 - 0.095*v"}
BUMPS = "exp(-8 + 4*cos(pi*x/32) + 4*cos(pi*y/64))"  # The start is disturbed by these smooth, periodic bumps.
TOLERANCES = [digit / 10**power for power in range(6, 10) for digit in (10, 5, 2)]  # The loosest is first.


def run_herbivory(cores: int = 1, **solver: Any) -> Array:
    """Return the first and the last state, indexed [time, variable, x, y]."""
    result = hb.simulate(
        {"equations": RATES},
        initial={"u": f"1 - 0.5*{BUMPS}", "v": f"0.4*{BUMPS}"},
        space={"length": [CELLS, CELLS], "cells": CELLS, "boundary": "periodic"},
        time={"end": END, "sample": END},
        solver=solver,
        cores=cores,
    )
    return np.stack([result["u"], result["v"]], axis=1)


def run() -> None:
    start, reference = run_herbivory(tolerance=1e-9)
    compare_with_py_pde(start, reference)
    compare_with_c(start)


def compare_with_py_pde(start: Array, reference: Array) -> None:
    """Compare with py-pde's compiled adaptive Runge-Kutta stepper, leaving out its time to compile.

    Args:
        start: The first state, indexed [variable, x, y].
        reference: A very accurate last state, with the same axes.
    """
    import pde

    grid = pde.UnitGrid([CELLS, CELLS], periodic=True)
    steppers = {}  # Each tolerance's stepper is compiled at its first use, which is not timed.

    def run_py_pde(tolerance: float) -> Array:
        state = pde.FieldCollection([pde.ScalarField(grid, field) for field in start])
        if tolerance not in steppers:
            solver = pde.RungeKuttaSolver(pde.PDE(RATES), backend="numba", adaptive=True, tolerance=tolerance)
            steppers[tolerance] = solver.make_stepper(state, dt=0.1)
        steppers[tolerance](state, 0.0, float(END))
        return np.asarray(state.data)

    def error_of(state: Array) -> float:
        return float(np.abs(state - reference).max())

    def peer_error_at(tolerance: float) -> float:
        return error_of(run_py_pde(tolerance))

    our_runs = (
        ("default settings", run_herbivory),
        ("tolerance 1e-4", partial(run_herbivory, tolerance=1e-4)),
    )
    for title, our_run in our_runs:
        _, last_state = our_run()
        our_error = error_of(last_state)
        tolerance, peer_error = find_loosest(TOLERANCES, peer_error_at, our_error)
        our_seconds, peer_seconds = time_in_turns(our_run, partial(run_py_pde, tolerance), rounds=3)
        print_time(f"herbivory, {title}", our_seconds, f"error {our_error:.1g}")
        print_time("py-pde", peer_seconds, f"tolerance {tolerance:g}, error {peer_error:.1g}")
        print_ratio("py-pde / herbivory", peer_seconds / our_seconds, "goal 5")


def compare_with_c(start: Array) -> None:
    """Compare Euler's method with the same in C, from a first state that is indexed [variable, x, y]."""
    euler = compile_c("plane").euler

    def run_c() -> Array:
        state = start.copy()
        steps = round(END / EULER_STEP)
        euler(ctypes.c_void_p(state.ctypes.data), ctypes.c_long(steps), ctypes.c_double(EULER_STEP))
        return state

    def run_our_euler() -> Array:
        _, last_state = run_herbivory(method="euler", step=EULER_STEP)
        return np.asarray(last_state)

    difference = np.abs(run_our_euler() - run_c()).max()
    print(f"  Euler's method agrees with C to {difference:.1g}")
    our_seconds, c_seconds = time_in_turns(run_our_euler, run_c, rounds=3)
    print_time("herbivory", our_seconds)
    print_time("C", c_seconds)
    print_ratio("herbivory / C", our_seconds / c_seconds, "goal at most 1.5")
