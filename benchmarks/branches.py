"""sun2014 over delays 0 to 12: all branches with their multipliers, beside runs that give the periods to 1e-6."""

# Continuation follows cycles as a parameter changes. The other way to find their periods is to simulate each
# delay until its transient has died away. This part times both, with herbivory on either side.

from functools import partial
from typing import Any

import numpy as np

import herbivory as hb
from benchmarks.timing import find_loosest, print_ratio, print_time, time_in_turns, time_with_result

ENDS = [250 * 2**doublings for doublings in range(9)]  # These are the lengths of run that are tried.
PERIOD_ERROR = 1e-6


def follow_branches() -> Any:
    return hb.continuation("sun2014", "tau", (0, 12))


def simulate(delays: list[float], end: float) -> Any:
    """Return the summary of runs at these delays, measured on their last quarter."""
    return hb.sweep("sun2014", vary={"tau": delays}, time={"end": end, "discard": 0.75 * end})


def period_error(delay: float, period: float, end: float) -> float:
    """Return the relative difference between a simulated period and the one that continuation has found."""
    simulated = simulate([delay], end)["H_period"].item()
    return float(abs(simulated / period - 1))


def find_needed_ends(cycles: Any) -> tuple[dict[float, int], int]:
    """Return for each delay the shortest run that gives its period, and the number that no run gives.

    Running each delay only as long as it needs favours simulation, since no user could know that beforehand.
    """
    end_by_delay = {}
    unsettled = 0
    for delay, period in zip(cycles["value"], cycles["period"], strict=True):
        try:
            end_by_delay[delay], _ = find_loosest(ENDS, partial(period_error, delay, period), PERIOD_ERROR)
        except SystemExit:
            unsettled += 1
    return end_by_delay, unsettled


def run() -> None:
    seconds, table = time_with_result(follow_branches)
    print_time("continuation, first call", seconds)
    cycles = table[table["kind"] == "cycle"]
    end_by_delay, unsettled = find_needed_ends(cycles)

    def simulate_all() -> None:
        for end in np.unique(list(end_by_delay.values())):
            delays = [delay for delay in end_by_delay if end_by_delay[delay] == end]
            simulate(delays, end)

    continuation_seconds, simulation_seconds = time_in_turns(follow_branches, simulate_all, rounds=3)
    equilibria = len(table) - len(cycles)
    print_time("continuation", continuation_seconds, f"{len(cycles)} cycles and {equilibria} equilibria")
    note = (
        f"{len(end_by_delay)} of those cycles, without multipliers; "
        f"{unsettled} have not settled by t = {ENDS[-1]:,}"
    )
    print_time("simulation", simulation_seconds, note)
    print_ratio("simulation / continuation", simulation_seconds / continuation_seconds, "")
