"""sun2014 in the plane at the delay 4, from a noisy start: the cost of more cells, and the memory of a long run."""

import subprocess
import sys

from benchmarks.timing import ratio, row

RUN = """
import pathlib, re, time, herbivory as hb
start = time.perf_counter()
hb.simulate(
    "sun2014", parameters={{"tau": 4}}, initial={{"I": 70, "H": "2 + 0.1*noise"}},
    space={{"length": [{side}, {side}], "cells": {side}}}, time={{"end": {end}}},
)
print(time.perf_counter() - start, re.findall(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[0])
"""


def measured(side: int, end: float) -> float:
    """In a process of its own, whose peak memory is that of the run."""
    command = [sys.executable, "-c", RUN.format(side=side, end=end)]
    seconds, peak = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    row(f"{side} x {side} cells to t = {end:g}", seconds, f"{peak * 1024 / 1e6:.0f} MB")
    return seconds


def run() -> None:
    if sys.platform != "linux":
        print("  skipped: it reads the peak memory as Linux reports it")
        return
    measured(8, 1)  # compiles
    small, large = measured(81, 1000), measured(256, 1000)
    ratio("ten times the cells", large / small, "goal about 10, within 1000 MB")
