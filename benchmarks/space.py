"""sun2014 on 600 cells: delay 4, to t = 200, beside jitcdde with rtol 1e-6."""

# jitcdde knows nothing of space, so it is given the same discretisation as 1200 delay equations. We are timed
# twice: at default settings, and at the largest step that is as accurate as jitcdde.

from typing import Any

import numpy as np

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

CELLS = 600  # Each has the width 1.
DELAY = 4
OUTPUT_TIMES = np.linspace(0, 200, 21)
SETUP: dict[str, Any] = {
    "parameters": {"tau": DELAY},
    "space": {"length": CELLS, "cells": CELLS, "boundary": "periodic"},
    "initial": {"I": 60, "H": "4 + 0.5*cos(2*pi*x/30)"},
    "time": {"end": 200, "sample": 10},
}


def initial_herbivores() -> Array:
    """Return the start of H that SETUP gives, at the centres of the cells."""
    centres = np.arange(CELLS) + 0.5
    return 4 + 0.5 * np.cos(2 * np.pi * centres / 30)


def run_with_steps(steps_per_delay: int) -> Array:
    """Return our H, indexed [time, cell], for a given step."""
    return hb.simulate("sun2014", **SETUP, solver={"step": DELAY / steps_per_delay})["H"].values


def run_by_default() -> Array:
    """Return our H, indexed [time, cell], at default settings."""
    return hb.simulate("sun2014", **SETUP)["H"].values


def compile_jitcdde() -> Any:
    """Return a compiled solver, in which y(2*cell) is I and y(2*cell + 1) is H."""
    from jitcdde import jitcdde, t, y

    def moving(cell: int) -> Any:
        """Return the term (0.1 + 0.1 I) H of a cell, whose Laplacian is the movement of the herbivores."""
        cell = cell % CELLS
        return (0.1 + 0.1 * y(2 * cell)) * y(2 * cell + 1)

    rates = []
    for cell in range(CELLS):
        I = y(2 * cell)
        H = y(2 * cell + 1)
        cube = y(2 * cell + 1, t - DELAY) ** 3
        rates.append((200 - I) * cube / (125 + cube) - 0.75 * I)
        rates.append(H * (1 - H / 10) - 0.01 * I * H + moving(cell - 1) - 2 * moving(cell) + moving(cell + 1))
    solver = jitcdde(rates, delays=[DELAY], max_delay=DELAY, verbose=False, automatic_anchor_helpers=True)
    solver.compile_C(simplify=False, do_cse=False)
    return solver


def run_jitcdde(solver: Any) -> Array:
    """Return jitcdde's H, indexed [time, cell]."""
    herbivores = initial_herbivores()
    start = np.column_stack([np.full(CELLS, 60), herbivores])
    solver.purge_past()
    solver.constant_past(start.ravel())
    solver.set_integration_parameters(rtol=1e-6, first_step=0.01)
    solver.adjust_diff()
    later = [solver.integrate(time)[1::2] for time in OUTPUT_TIMES[1:]]
    return np.array([herbivores, *later])


def run() -> None:
    print_time("herbivory, compile", time_once(lambda: run_with_steps(100)))
    reference = run_with_steps(3200)
    seconds, solver = time_with_result(compile_jitcdde)
    print_time("jitcdde, compile", seconds)

    def error_of(herbivores: Array) -> float:
        return float(np.abs(herbivores - reference).max())

    def error_at(steps_per_delay: int) -> float:
        try:
            return error_of(run_with_steps(steps_per_delay))
        except hb.HerbivoryError:  # The step is so large that the run fails.
            return np.inf

    peer_error = error_of(run_jitcdde(solver))
    steps, tuned_error = find_loosest(range(60, 800, 10), error_at, peer_error)

    # jitcdde is too slow for many rounds, so our runs get some more without it.
    our_runs = (run_by_default, lambda: run_with_steps(steps))
    times_alone = time_in_turns(*our_runs, rounds=5)
    *times_beside_peer, peer_seconds = time_in_turns(*our_runs, lambda: run_jitcdde(solver), rounds=2)
    default_seconds, tuned_seconds = np.minimum(times_alone, times_beside_peer)

    print_time("herbivory", default_seconds, f"largest error in H {error_of(run_by_default()):.1g}")
    note = f"step {DELAY / steps:.3g}, largest error in H {tuned_error:.1g}"
    print_time("herbivory, at jitcdde's error", tuned_seconds, note)
    print_time("jitcdde", peer_seconds, f"rtol 1e-6, largest error in H {peer_error:.1g}")
    print_ratio("jitcdde / herbivory", peer_seconds / default_seconds, "goal 700, aim 2000")
    print_ratio("the same, at equal error", peer_seconds / tuned_seconds, "goal 500")
