"""Through Snakemake on two cores, beside release 1.0."""

# Release 1.0 is unpacked from git into a temporary folder, which serves both as its source and as its study.

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.scale import write_sweep
from benchmarks.studies import temporary_study, time_build
from benchmarks.timing import best_of, print_ratio, print_time
from herbivory.cli.compile import compile_shared

RELEASE_COMMIT = "cd40dd5"
POINTS = 100_000
WARM_UP_POINTS = 200  # A sweep of this size compiles the model before the large one is timed.


def run() -> None:
    archive = subprocess.run(["git", "archive", RELEASE_COMMIT], capture_output=True, check=False)
    if archive.returncode:
        print(f"  skipped: it needs a clone that has the commit {RELEASE_COMMIT}")
        return
    compile_shared()
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        # With these variables, Python imports the release in place of the installed package.
        release_environment = {"PYTHONPATH": f"{name}/src", "HERBIVORY_CACHE": f"{name}/cache"}
        compare_papers(Path(name), release_environment)
        compare_sweep(Path(name), release_environment)


def compare_papers(release_folder: Path, release_environment: dict[str, str]) -> None:
    """Time cold builds of the papers, which start with no results and an empty cache.

    The present version builds more than the release did. So it is timed both for the release's figures and
    claims alone, and for all that it builds.
    """

    def time_release() -> float:
        for made in ("results", ".snakemake", "cache"):
            shutil.rmtree(release_folder / made, ignore_errors=True)
        return time_build(release_folder, environment=release_environment)

    def time_present(*targets: str) -> float:
        with temporary_study() as folder:
            return time_build(folder, *targets, environment={"HERBIVORY_CACHE": os.fspath(folder / "cache")})

    def time_same_targets() -> float:
        figures = release_folder.glob("results/figures/*/*.png")
        targets = [figure.relative_to(release_folder).as_posix() for figure in figures]
        return time_present(*targets, "results/claims.csv")

    release, same_targets, whole = best_of(time_release, time_same_targets, time_present, rounds=2)
    print_time("cold build of release 1.0", release)
    print_time("its figures and claims", same_targets)
    print_ratio("now / release 1.0", same_targets / release, "goal at most 0.7, aim 0.5")
    print_time("the whole build", whole)
    print_ratio("now / release 1.0", whole / release, "goal at most 1.4")


def compare_sweep(release_folder: Path, release_environment: dict[str, str]) -> None:
    with temporary_study() as folder:
        release, present = best_of(
            lambda: time_compiled_sweep(release_folder, release_environment),
            lambda: time_compiled_sweep(folder, {}),
            rounds=3,
        )
    print_time(f"{POINTS:,} points, release 1.0", release)
    print_time("now", present)
    print_ratio("now / release 1.0", present / release, "goal at most 0.6, aim 0.4")


def time_compiled_sweep(folder: Path, environment: dict[str, str]) -> float:
    """Return the seconds of the large sweep, after a small one has done the compiling."""

    def time_from_scratch(points: int) -> float:
        shutil.rmtree(folder / "results", ignore_errors=True)
        write_sweep(folder, points)
        return time_build(folder, environment=environment)

    time_from_scratch(WARM_UP_POINTS)
    return time_from_scratch(POINTS)
