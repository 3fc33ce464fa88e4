"""The Euler scheme of sun2014 on 600 cells, to t = 4000, beside a plain C loop."""

# Both sides take the same steps, so this compares the quality of the machine code alone. The C is in euler.c.

import ctypes
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compile_c
from benchmarks.space import CELLS, SETUP, initial_herbivores
from benchmarks.timing import print_ratio, print_time, time_in_turns, time_once
from herbivory.arrays import Array

END = 4000
STEPS_PER_TIME = 100  # euler.c has the same step written into it.


def run_herbivory(end: float) -> Array:
    """Return H in each cell at the end."""
    setup: dict[str, Any] = SETUP | {
        "time": {"end": end, "sample": end},
        "solver": {"method": "euler", "step": 1 / STEPS_PER_TIME},
    }
    return hb.simulate("sun2014", **setup)["H"].values[-1]


def run() -> None:
    print_time("herbivory, compile", time_once(lambda: run_herbivory(1)))
    euler = compile_c("euler").euler

    def run_c(end: float) -> Array:
        defence = np.full(CELLS, 60.0)
        herbivores = initial_herbivores()
        steps = ctypes.c_long(round(end * STEPS_PER_TIME))
        euler(ctypes.c_void_p(defence.ctypes.data), ctypes.c_void_p(herbivores.ctypes.data), steps)
        return herbivores

    difference = np.abs(run_herbivory(50) - run_c(50)).max()
    print(f"  the two agree at t = 50 to {difference:.1g}")
    our_seconds, c_seconds = time_in_turns(lambda: run_herbivory(END), lambda: run_c(END), rounds=9)
    for name, seconds in (("herbivory", our_seconds), ("C", c_seconds)):
        nanoseconds = seconds / (END * STEPS_PER_TIME * CELLS) * 1e9
        print_time(name, seconds, f"{nanoseconds:.2f} ns per cell and step")
    print_ratio("herbivory / C", our_seconds / c_seconds, "goal at most 1.3, aim 1")
