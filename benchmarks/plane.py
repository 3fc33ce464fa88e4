"""Gray and Scott's model on 256 x 256 cells, beside py-pde, and Euler's method beside C."""

import ctypes
from functools import partial
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compiled_c
from benchmarks.timing import loosest, race, ratio, row
from herbivory.arrays import Array

CELLS, END, EULER_STEP = 256, 500, 0.25
RATES = {"u": "0.16*laplace(u) - u*v**2 + 0.035*(1 - u)", "v": "0.08*laplace(v) + u*v**2 - 0.095*v"}
TOLERANCES = [digit / 10**power for power in range(6, 10) for digit in (10, 5, 2)]
BUMPS = "exp(-8 + 4*cos(pi*x/32) + 4*cos(pi*y/64))"


def ours(cores: int = 1, **solver: Any) -> Array:
    """The first and the last state, indexed [time, variable, x, y]."""
    run = hb.simulate(
        {"equations": RATES},
        initial={"u": f"1 - 0.5*{BUMPS}", "v": f"0.4*{BUMPS}"},
        space={"length": [CELLS, CELLS], "cells": CELLS, "boundary": "periodic"},
        time={"end": END, "sample": END},
        solver=solver,
        cores=cores,
    )
    return np.stack([run["u"], run["v"]], axis=1)


def run() -> None:
    start, reference = ours(tolerance=1e-9)
    beside_py_pde(start, reference)
    beside_c(start)


def beside_py_pde(start: Array, reference: Array) -> None:
    """Its compiled adaptive Runge-Kutta stepper, with the compilation left out."""
    import pde

    grid = pde.UnitGrid([CELLS, CELLS], periodic=True)
    steppers = {}

    def theirs(tolerance: float) -> Array:
        state = pde.FieldCollection([pde.ScalarField(grid, field) for field in start])
        if tolerance not in steppers:
            solver = pde.RungeKuttaSolver(pde.PDE(RATES), backend="numba", adaptive=True, tolerance=tolerance)
            steppers[tolerance] = solver.make_stepper(state, dt=0.1)
        steppers[tolerance](state, 0.0, float(END))
        return np.asarray(state.data)

    def error(state: Array) -> float:
        return float(np.abs(state - reference).max())

    for title, own_run in (("default settings", ours), ("tolerance 1e-4", partial(ours, tolerance=1e-4))):
        reached = error(own_run()[1])
        tolerance, found = loosest(TOLERANCES, lambda each: error(theirs(each)), reached)
        own, peer = race(own_run, partial(theirs, tolerance), rounds=3)
        row(f"herbivory, {title}", own, f"error {reached:.1g}")
        row("py-pde", peer, f"tolerance {tolerance:g}, error {found:.1g}")
        ratio("py-pde / herbivory", peer / own, "goal 5")


def beside_c(start: Array) -> None:
    euler = compiled_c("plane").euler

    def plain() -> Array:
        state = start.copy()
        euler(
            ctypes.c_void_p(state.ctypes.data),
            ctypes.c_long(round(END / EULER_STEP)),
            ctypes.c_double(EULER_STEP),
        )
        return state

    def stepped() -> Array:
        return np.asarray(ours(method="euler", step=EULER_STEP)[1])

    print(f"  Euler's method agrees with C to {np.abs(stepped() - plain()).max():.1g}")
    own, peer = race(stepped, plain, rounds=3)
    row("herbivory", own)
    row("C", peer)
    ratio("herbivory / C", own / peer, "goal at most 1.5")
