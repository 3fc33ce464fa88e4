"""Two cores against one, at default settings."""

# A second core is seldom worth a whole one. So each sweep is also run twice at once, in two processes that
# share nothing. That shows the most that our threads could gain on this machine.

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks import plane
from benchmarks.space import SETUP
from benchmarks.timing import print_ratio, print_time, time_in_turns

ROUNDS = 15
SWEEPS: dict[str, dict[str, Any]] = {
    "8192 well-mixed points": {
        "vary": {"tau": {"from": 1, "to": 10, "points": 8192}},
        "time": {"end": 1000, "discard": 500},
    },
    "16 points on 600 cells": SETUP | {"parameters": {}, "vary": {"tau": {"from": 3, "to": 5, "points": 16}}},
}


def run_sweep(name: str, cores: int) -> None:
    hb.sweep("sun2014", cores=cores, **SWEEPS[name])


def run_twice_at_once(pool: ProcessPoolExecutor, name: str) -> None:
    """Run a sweep on one core in each of two processes, and wait for both."""
    names = [name, name]
    cores = [1, 1]
    list(pool.map(run_sweep, names, cores))


def compare_cores(name: str) -> None:
    with ProcessPoolExecutor(2) as pool:
        runs = (
            partial(run_sweep, name, cores=1),
            partial(run_sweep, name, cores=2),
            partial(run_twice_at_once, pool, name),
        )
        times = np.array(
            [time_in_turns(*runs, rounds=1) for _ in range(ROUNDS)]
        )  # The axes are [round, run].
    print_time(name, times[:, 0].min(), "on one core")

    # On a host with other users, one core is more often undisturbed than both are. The best times thus favour
    # one core, so the medians are printed too.
    statistics = {"best": times.min(axis=0), "median": np.median(times, axis=0)}
    for kind, (one_core, two_cores, two_processes) in statistics.items():
        print_ratio(f"one core / two, {kind} times", one_core / two_cores, "goal 1.8, aim 1.95")
        possible_gain = 2 * one_core / two_processes
        print_ratio("the same for two processes", possible_gain, "the most that this machine gives")


def run() -> None:
    for name in SWEEPS:
        compare_cores(name)

    # Here the threads divide the cells of a single run, and not the points of a sweep.
    one_core, two_cores = time_in_turns(
        partial(plane.run_herbivory, cores=1), partial(plane.run_herbivory, cores=2), rounds=10
    )
    print_time("one run on 256 x 256 cells", one_core, "on one core")
    print_ratio("one core / two", one_core / two_cores, "")
