"""sun2014 in the plane at the delay 4, from a noisy start: the cost of more cells, and the memory of a long run."""

# The time should grow in proportion to the number of cells, and the memory should stay within a laptop's.

import subprocess
import sys

from benchmarks.timing import print_ratio, print_time

# This script prints the seconds of one run, and the peak memory of its process in kibibytes (Linux's VmHWM).
SCRIPT = """
import pathlib, re, time, herbivory as hb
start = time.perf_counter()
hb.simulate(
    "sun2014", parameters={{"tau": 4}}, initial={{"I": 70, "H": "2 + 0.1*noise"}},
    space={{"length": [{side}, {side}], "cells": {side}}}, time={{"end": {end}}},
)
print(time.perf_counter() - start, re.findall(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[0])
"""


def time_square(side: int, end: float) -> float:
    """Simulate `side` x `side` cells, print the time and the memory, and return the seconds.

    The run has a process of its own, whose peak memory is thus that of the run.
    """
    command = [sys.executable, "-c", SCRIPT.format(side=side, end=end)]
    process = subprocess.run(command, check=True, capture_output=True)
    seconds, kibibytes = map(float, process.stdout.split())
    megabytes = kibibytes * 1024 / 1e6
    print_time(f"{side} x {side} cells to t = {end:g}", seconds, f"{megabytes:.0f} MB")
    return seconds


def run() -> None:
    if sys.platform != "linux":
        print("  skipped: it reads the peak memory as Linux reports it")
        return
    time_square(side=8, end=1)  # This compiles the model.
    small = time_square(side=81, end=1000)
    large = time_square(side=256, end=1000)
    print_ratio("ten times the cells", large / small, "goal about 10, within 1000 MB")
