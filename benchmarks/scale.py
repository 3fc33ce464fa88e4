"""Large sweeps through Snakemake on two cores, and the cost of more cells or a later end."""

from functools import partial
from pathlib import Path

import herbivory as hb
from benchmarks.studies import build, costs, study
from benchmarks.timing import race, ratio, row

SWEEP = """
model: sun2014
vary:
  tau: {{from: 3, to: 12, points: {}}}
  m: {{from: 0.008, to: 0.012, points: 100}}
time: {{end: 1000, discard: 500}}
"""


def write_sweep(folder: Path, points: int) -> None:
    """As all that the folder builds."""
    (folder / "config/config.yaml").write_text("papers: []\n")
    (folder / "config/sweeps").mkdir(exist_ok=True)
    (folder / "config/sweeps/large.yaml").write_text(SWEEP.format(points // 100))


def sweep(points: int, cores: int = 2) -> float:
    with study() as folder:
        write_sweep(folder, points)
        seconds = build(folder, cores=cores)
        megabytes = costs(folder)[1]
    note = "MB of a chunk: {summarise}, joining: {collect}, drawing: {plot_sweep}".format(**megabytes)
    note += f", any job: {max(megabytes.values())}"
    row(f"{points:,} points, cores: {cores}", seconds, note)
    return seconds


def in_space(cells: int, end: float) -> None:
    hb.simulate(
        "sun2014",
        space={"length": cells, "cells": cells, "boundary": "periodic"},
        initial={"I": 60, "H": "4 + 0.5*cos(2*pi*x/30)"},
        time={"end": end, "sample": end / 20},
        solver={"step": 0.025},
    )


def run() -> None:
    hb.sweep("sun2014", vary={"tau": [4]}, time={"end": 100})  # compiles
    small, large = sweep(100_000), sweep(1_000_000)
    ratio("ten times the points", large / small, "goal at most 10")
    for points, seconds in ((100_000, small), (1_000_000, large)):
        ratio("one core / two cores", sweep(points, cores=1) / seconds, "goal 1.7")
    base, wide, long = race(
        *(partial(in_space, *size) for size in ((1200, 500), (12_000, 500), (1200, 5000))), rounds=3
    )
    ratio("ten times the cells", wide / base, "goal about 10")
    ratio("ten times the end time", long / base, "goal about 10")
