"""sun2014 on 600 cells: delay 4, to t = 200, beside jitcdde with rtol 1e-6."""

from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.timing import loosest, race, ratio, row, timed
from herbivory.arrays import Array

CELLS = 600
TIMES = np.linspace(0, 200, 21)
SETUP: dict[str, Any] = {
    "parameters": {"tau": 4},
    "space": {"length": CELLS, "cells": CELLS, "boundary": "periodic"},
    "initial": {"I": 60, "H": "4 + 0.5*cos(2*pi*x/30)"},
    "time": {"end": 200, "sample": 10},
}


def ours(steps_per_delay: int) -> Array:
    return hb.simulate("sun2014", **SETUP, solver={"step": 4 / steps_per_delay})["H"].values


def by_default() -> Array:
    return hb.simulate("sun2014", **SETUP)["H"].values


def compile_jitcdde() -> Any:
    from jitcdde import jitcdde, t, y

    def spread(cell: int) -> Any:
        return (0.1 + 0.1 * y(2 * (cell % CELLS))) * y(2 * (cell % CELLS) + 1)

    rates = []
    for cell in range(CELLS):
        I, H, cube = y(2 * cell), y(2 * cell + 1), y(2 * cell + 1, t - 4) ** 3
        rates += [(200 - I) * cube / (125 + cube) - 0.75 * I]
        rates += [H * (1 - H / 10) - 0.01 * I * H + spread(cell - 1) - 2 * spread(cell) + spread(cell + 1)]
    solver = jitcdde(rates, delays=[4], max_delay=4, verbose=False, automatic_anchor_helpers=True)
    solver.compile_C(simplify=False, do_cse=False)
    return solver


def run_jitcdde(solver: Any) -> Array:
    start = np.column_stack([np.full(CELLS, 60), 4 + 0.5 * np.cos(2 * np.pi * (np.arange(CELLS) + 0.5) / 30)])
    solver.purge_past()
    solver.constant_past(start.ravel())
    solver.set_integration_parameters(rtol=1e-6, first_step=0.01)
    solver.adjust_diff()
    return np.array([start[:, 1], *(solver.integrate(time)[1::2] for time in TIMES[1:])])


def run() -> None:
    row("herbivory, compile", timed(lambda: ours(100))[0])
    reference = ours(3200)
    seconds, solver = timed(compile_jitcdde)
    row("jitcdde, compile", seconds)
    theirs = float(np.abs(run_jitcdde(solver) - reference).max())

    def error(steps: int) -> float:
        try:
            return float(np.abs(ours(steps) - reference).max())
        except hb.HerbivoryError:
            return np.inf

    steps, reached = loosest(range(60, 800, 10), error, theirs)
    works = by_default, lambda: ours(steps)
    before = race(*works, rounds=5)
    *after, peer = race(*works, lambda: run_jitcdde(solver), rounds=2)
    default, tuned = np.minimum(before, after)
    row("herbivory", default, f"largest error in H {np.abs(by_default() - reference).max():.1g}")
    row("herbivory, at jitcdde's error", tuned, f"step {4 / steps:.3g}, largest error in H {reached:.1g}")
    row("jitcdde", peer, f"rtol 1e-6, largest error in H {theirs:.1g}")
    ratio("jitcdde / herbivory", peer / default, "goal 700, aim 2000")
    ratio("the same, at equal error", peer / tuned, "goal 500")
