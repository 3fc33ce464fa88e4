"""Large sweeps through Snakemake on two cores, and the cost of more cells or a later end."""

# Ten times the work should take no more than about ten times as long, and no job should need much memory.

from functools import partial
from pathlib import Path

import herbivory as hb
from benchmarks.studies import read_costs, temporary_study, time_build
from benchmarks.timing import print_ratio, print_time, time_in_turns

VALUES_OF_M = 100  # The size of the sweep is set by the number of delays alone.
SWEEP = """
model: sun2014
vary:
  tau: {{from: 3, to: 12, points: {delays}}}
  m: {{from: 0.008, to: 0.012, points: {values_of_m}}}
time: {{end: 1000, discard: 500}}
"""


def write_sweep(folder: Path, points: int) -> None:
    """Make a sweep of this many points the only thing that a study builds."""
    (folder / "config/config.yaml").write_text("papers: []\n")
    (folder / "config/sweeps").mkdir(exist_ok=True)
    text = SWEEP.format(delays=points // VALUES_OF_M, values_of_m=VALUES_OF_M)
    (folder / "config/sweeps/large.yaml").write_text(text)


def time_sweep(points: int, cores: int = 2) -> float:
    """Build a sweep in a new study, print its time and its jobs' memory, and return the seconds."""
    with temporary_study() as folder:
        write_sweep(folder, points)
        seconds = time_build(folder, cores=cores)
        _, megabytes = read_costs(folder)
    note = (
        f"MB of a chunk: {megabytes['summarise']}, joining: {megabytes['collect']}, "
        f"drawing: {megabytes['plot_sweep']}, any job: {max(megabytes.values())}"
    )
    print_time(f"{points:,} points, cores: {cores}", seconds, note)
    return seconds


def simulate_on_line(cells: int, end: float) -> None:
    """Run with the same step and width of a cell at every size, so that the work is in proportion to it."""
    hb.simulate(
        "sun2014",
        space={"length": cells, "cells": cells, "boundary": "periodic"},
        initial={"I": 60, "H": "4 + 0.5*cos(2*pi*x/30)"},
        time={"end": end, "sample": end / 20},
        solver={"step": 0.025},
    )


def run() -> None:
    hb.sweep("sun2014", vary={"tau": [4]}, time={"end": 100})  # This compiles the model.
    small = time_sweep(100_000)
    large = time_sweep(1_000_000)
    print_ratio("ten times the points", large / small, "goal at most 10")
    for points, on_two_cores in ((100_000, small), (1_000_000, large)):
        on_one_core = time_sweep(points, cores=1)
        print_ratio("one core / two cores", on_one_core / on_two_cores, "goal 1.7")

    base, wide, long = time_in_turns(
        partial(simulate_on_line, cells=1200, end=500),
        partial(simulate_on_line, cells=12_000, end=500),
        partial(simulate_on_line, cells=1200, end=5000),
        rounds=3,
    )
    print_ratio("ten times the cells", wide / base, "goal about 10")
    print_ratio("ten times the end time", long / base, "goal about 10")
