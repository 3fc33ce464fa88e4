"""Two cores against one, at default settings."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks import plane
from benchmarks.space import SETUP
from benchmarks.timing import race, ratio, row

ROUNDS = 15
SWEEPS: dict[str, dict[str, Any]] = {
    "8192 well-mixed points": {
        "vary": {"tau": {"from": 1, "to": 10, "points": 8192}},
        "time": {"end": 1000, "discard": 500},
    },
    "16 points on 600 cells": SETUP | {"parameters": {}, "vary": {"tau": {"from": 3, "to": 5, "points": 16}}},
}


def sweep(name: str, cores: int) -> None:
    hb.sweep("sun2014", cores=cores, **SWEEPS[name])


def twice_at_once(pool: ProcessPoolExecutor, name: str) -> None:
    """In two processes that share nothing. That shows what the machine's second core is worth."""
    list(pool.map(sweep, [name] * 2, [1] * 2))


def run() -> None:
    for name in SWEEPS:
        with ProcessPoolExecutor(2) as pool:
            works = partial(sweep, name, 1), partial(sweep, name, 2), partial(twice_at_once, pool, name)
            times = np.array([race(*works, rounds=1) for _ in range(ROUNDS)])
        row(name, times[:, 0].min(), "on one core")
        # On a shared host, one core is more often undisturbed than both are, so the best times favour one core.
        for kind, (one, two, both) in {"best": times.min(axis=0), "median": np.median(times, axis=0)}.items():
            ratio(f"one core / two, {kind} times", one / two, "goal 1.8, aim 1.95")
            ratio("the same for two processes", 2 * one / both, "the most that this machine gives")
    one, two = race(*(partial(plane.ours, cores=cores) for cores in (1, 2)), rounds=10)
    row("one run on 256 x 256 cells", one, "on one core")
    ratio("one core / two", one / two, "")
