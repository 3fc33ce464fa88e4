"""The Euler scheme of sun2014 on 600 cells, to t = 4000, beside a plain C loop."""

import ctypes
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.native import compiled_c
from benchmarks.space import CELLS, SETUP
from benchmarks.timing import race, ratio, row, timed
from herbivory.arrays import Array

END = 4000


def ours(end: float) -> Array:
    setup: dict[str, Any] = SETUP | {
        "time": {"end": end, "sample": end},
        "solver": {"method": "euler", "step": 0.01},
    }
    return hb.simulate("sun2014", **setup)["H"].values[-1]


def run() -> None:
    row("herbivory, compile", timed(lambda: ours(1))[0])
    euler = compiled_c("euler").euler

    def plain(end: float) -> Array:
        I, H = np.full(CELLS, 60.0), 4 + 0.5 * np.cos(2 * np.pi * (np.arange(CELLS) + 0.5) / 30)
        euler(ctypes.c_void_p(I.ctypes.data), ctypes.c_void_p(H.ctypes.data), ctypes.c_long(round(end * 100)))
        return H

    print(f"  the two agree at t = 50 to {np.abs(ours(50) - plain(50)).max():.1g}")
    own, peer = race(lambda: ours(END), lambda: plain(END), rounds=9)
    for name, seconds in (("herbivory", own), ("C", peer)):
        row(name, seconds, f"{seconds / (END * 100 * CELLS) * 1e9:.2f} ns per cell and step")
    ratio("herbivory / C", own / peer, "goal at most 1.3, aim 1")
