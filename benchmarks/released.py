"""Through Snakemake on two cores, beside release 1.0."""

import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.scale import SWEEP
from benchmarks.studies import build, study
from benchmarks.timing import ratio, row
from herbivory.solve.shared import compile_shared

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
    """Both start with an empty cache."""
    before = build(folder, environment=old)
    figures = [path.relative_to(folder).as_posix() for path in folder.glob("results/figures/*/*.png")]
    row("cold build of release 1.0", before)
    for title, targets, goal in (
        ("its figures and claims", [*figures, "results/claims.csv"], "goal at most 0.7, aim 0.5"),
        ("the whole build", [], "goal at most 1.4"),
    ):
        with study() as own:
            now = build(own, *targets, environment={"HERBIVORY_CACHE": os.fspath(own / "kernels")})
        row(title, now)
        ratio("now / release 1.0", now / before, goal)


def sweep(folder: Path, old: dict[str, str]) -> None:
    """A small sweep comes first, and compiles."""

    def seconds(where: Path, environment: dict[str, str]) -> float:
        (where / "config/config.yaml").write_text("papers: []\n")
        (where / "config/sweeps").mkdir(exist_ok=True)
        for points in (200, POINTS):
            (where / "config/sweeps/large.yaml").write_text(SWEEP.format(points // 100))
            took = build(where, environment=environment)
        return took

    with study() as own:
        before, now = seconds(folder, old), seconds(own, {})
    row(f"{POINTS:,} points, release 1.0", before)
    row("now", now)
    ratio("now / release 1.0", now / before, "goal at most 0.6, aim 0.4")
