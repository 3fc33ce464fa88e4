"""The workflow's own cost, for all five papers."""

# A cold build starts with no results and an empty cache of compiled code. A build with nothing to do shows
# the cost of loading our rules and planning, and is compared with that of starting Snakemake at all.

import tempfile
from pathlib import Path

from benchmarks.studies import read_costs, temporary_study, time_build
from benchmarks.timing import print_ratio, print_time, time_in_turns

FIGURE = "results/figures/sun2014/fig03.png"


def time_cold_build(folder: Path, cores: int) -> float:
    """Build a new study with a cache of its own, and return the seconds."""
    return time_build(folder, cores=cores, environment={"HERBIVORY_CACHE": str(folder / "cache")})


def print_costs_of_steps(folder: Path) -> None:
    seconds, megabytes = read_costs(folder)
    for step in seconds:
        print_time(f"  {step}", seconds[step], f"at most {megabytes[step]} MB")


def compare_with_empty_snakefile(folder: Path) -> None:
    """Time Snakemake in a study that is up to date, and in a folder with no rules to speak of."""
    with tempfile.TemporaryDirectory() as name:
        empty_folder = Path(name)
        (empty_folder / "Snakefile").write_text("rule all:\n    input: []\n")
        idle, empty = time_in_turns(lambda: time_build(folder), lambda: time_build(empty_folder), rounds=5)
    print_time("nothing to do", idle)
    print_time("empty Snakefile", empty)
    print_ratio("nothing to do / empty", idle / empty, "goal at most 2")


def run() -> None:
    with temporary_study() as folder:
        two_cores = time_cold_build(folder, cores=2)
        print_time("cold build, two cores", two_cores, "with every kernel compiled")
        print_costs_of_steps(folder)
        compare_with_empty_snakefile(folder)
        redraws = [time_build(folder, "--force", FIGURE) for _ in range(3)]
        print_time("redraw of one figure", min(redraws))

    with temporary_study() as folder:
        one_core = time_cold_build(folder, cores=1)
    print_time("cold build, one core", one_core)
    print_ratio("one core / two cores", one_core / two_cores, "goal 1.7")
