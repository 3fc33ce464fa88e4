"""The workflow's own cost, for all five papers."""

import tempfile
from pathlib import Path

from benchmarks.studies import build, costs, study
from benchmarks.timing import race, ratio, row

FIGURE = "results/figures/sun2014/fig03.png"


def cold(folder: Path, cores: int) -> float:
    return build(folder, cores=cores, environment={"HERBIVORY_CACHE": str(folder / "kernels")})


def run() -> None:
    with study() as folder, tempfile.TemporaryDirectory() as empty:
        two = cold(folder, 2)
        row("cold build, two cores", two, "with every kernel compiled")
        seconds, megabytes = costs(folder)
        for step, took in seconds.items():
            row(f"  {step}", took, f"at most {megabytes[step]} MB")
        (Path(empty) / "Snakefile").write_text("rule all:\n    input: []\n")
        idle, bare = race(lambda: build(folder), lambda: build(Path(empty)), rounds=5)
        row("nothing to do", idle)
        row("empty Snakefile", bare)
        ratio("nothing to do / empty", idle / bare, "goal at most 2")
        row("redraw of one figure", min(build(folder, "--force", FIGURE) for _ in range(3)))
    with study() as folder:
        one = cold(folder, 1)
    row("cold build, one core", one)
    ratio("one core / two cores", one / two, "goal 1.7")
