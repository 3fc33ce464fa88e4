"""sun2014 over delays 0 to 12: all branches with their multipliers, beside runs that give the periods to 1e-6."""

import numpy as np

import herbivory as hb
from benchmarks.timing import loosest, race, ratio, row, timed

ENDS = [250 * 2**doublings for doublings in range(9)]
GOAL = 1e-6


def run() -> None:
    seconds, table = timed(lambda: hb.continuation("sun2014", "tau", (0, 12)))
    row("continuation, first call", seconds)
    cycles = table[table["kind"] == "cycle"]

    def error(delay: float, period: float, end: float) -> float:
        found = hb.sweep("sun2014", vary={"tau": [delay]}, time={"end": end, "discard": 0.75 * end})
        return abs(found["H_period"].item() / period - 1)

    # Each point is run only as long as it needs, which no user could know beforehand.
    plan, unsettled = {}, 0
    for delay, period in zip(cycles["value"], cycles["period"], strict=True):
        try:
            plan[delay] = loosest(ENDS, lambda end: error(delay, period, end), GOAL)[0]  # noqa: B023
        except SystemExit:
            unsettled += 1

    def simulate() -> None:
        for end in np.unique(list(plan.values())):
            delays = [delay for delay in plan if plan[delay] == end]
            hb.sweep("sun2014", vary={"tau": delays}, time={"end": end, "discard": 0.75 * end})

    followed, simulated = race(lambda: hb.continuation("sun2014", "tau", (0, 12)), simulate, rounds=3)
    row("continuation", followed, f"{len(cycles)} cycles and {len(table) - len(cycles)} equilibria")
    row(
        "simulation",
        simulated,
        f"{len(plan)} of those cycles, without multipliers; {unsettled} have not settled by t = {ENDS[-1]:,}",
    )
    ratio("simulation / continuation", simulated / followed, "")
