"""Through Snakemake on two cores, beside release 1.0."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.scale import write_sweep
from benchmarks.studies import build, study
from benchmarks.timing import best_of, ratio, row
from herbivory.cli.compile import compile_shared

COMMIT = "cd40dd5"
POINTS = 100_000


def run() -> None:
    archive = subprocess.run(["git", "archive", COMMIT], capture_output=True, check=False)
    if archive.returncode:
        print(f"  skipped: it needs a clone that has the commit {COMMIT}")
        return
    compile_shared()
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        old = {"PYTHONPATH": f"{name}/src", "HERBIVORY_CACHE": f"{name}/kernels"}
        papers(Path(name), old)
        sweep(Path(name), old)


def papers(folder: Path, old: dict[str, str]) -> None:
    """Each build starts with no results and an empty cache."""

    def released() -> float:
        for made in ("results", ".snakemake", "kernels"):
            shutil.rmtree(folder / made, ignore_errors=True)
        return build(folder, environment=old)

    def present(*targets: str) -> float:
        with study() as own:
            return build(own, *targets, environment={"HERBIVORY_CACHE": os.fspath(own / "kernels")})

    def its_figures_and_claims() -> float:
        figures = [path.relative_to(folder).as_posix() for path in folder.glob("results/figures/*/*.png")]
        return present(*figures, "results/claims.csv")

    before, same, whole = best_of(released, its_figures_and_claims, present, rounds=2)
    row("cold build of release 1.0", before)
    row("its figures and claims", same)
    ratio("now / release 1.0", same / before, "goal at most 0.7, aim 0.5")
    row("the whole build", whole)
    ratio("now / release 1.0", whole / before, "goal at most 1.4")


def sweep(folder: Path, old: dict[str, str]) -> None:
    """A small sweep comes first, and compiles."""

    def seconds(where: Path, environment: dict[str, str]) -> float:
        for points in (200, POINTS):
            shutil.rmtree(where / "results", ignore_errors=True)
            write_sweep(where, points)
            took = build(where, environment=environment)
        return took

    with study() as own:
        before, now = best_of(lambda: seconds(folder, old), lambda: seconds(own, {}), rounds=3)
    row(f"{POINTS:,} points, release 1.0", before)
    row("now", now)
    ratio("now / release 1.0", now / before, "goal at most 0.6, aim 0.4")
