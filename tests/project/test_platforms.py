"""Other systems are resolved here, and not run. Conda is run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from studies import ROOT, Study, tool

from herbivory import StorageError
from herbivory.io.atomic import write_text
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.workflow.plan import sweep

PURE_PYTHON = "connection-pool"  # it has no wheel, but needs no compiler


@pytest.mark.release
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("platform", ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"])
def test_the_locks_install_without_a_compiler(tmp_path, platform, python):
    Study(ROOT, {"MACOSX_DEPLOYMENT_TARGET": "14.0", "UV_SYSTEM_CERTS": "1"}).run(
        tool("uv"), "pip", "install", "--dry-run", "--target", tmp_path, "--python", sys.executable,
        "--python-platform", platform, "--python-version", python,
        "--only-binary", ":all:", "--no-binary", PURE_PYTHON,
        "--require-hashes", "-r", "locks/run.txt", "-r", "locks/dev.txt",
    )  # fmt: skip


@pytest.mark.release
def test_the_conda_environment_builds_a_figure(tmp_path):
    if not shutil.which("micromamba"):
        pytest.skip("environment.yml was NOT tested: micromamba is missing")
    clone = Study.clone(tmp_path / "clone")
    clone.env = {"MAMBA_ROOT_PREFIX": str(tmp_path / "mamba"), "PYTHONPATH": ""}
    prefix = ("--prefix", tmp_path / "env")
    clone.run(
        "micromamba",
        "create",
        "--yes",
        "--override-channels",
        "-c",
        "conda-forge",
        *prefix,
        "-f",
        "environment.yml",
    )
    figure = "results/figures/sun2014/fig03.png"
    assert str(tmp_path / "env") in clone.run("micromamba", "run", *prefix, "snakemake", "--cores", 2, figure)
    assert (clone / figure).read_bytes().startswith(b"\x89PNG")


def test_a_plan_has_no_backslashes(monkeypatch):
    monkeypatch.setattr(sweep, "_find_finished_chunks", lambda *_: [])
    setup, tasks = resolve({"model": "sun2014", "vary": {"tau": [1]}, "time": {"end": 1}}, Source()), {}
    plan = sweep.plan_sweep(setup, "a", PureWindowsPath("results/.work"), tasks)
    assert plan["summaries"] and "\\" not in str([plan, list(tasks)])


def test_a_file_that_cannot_be_replaced_is_kept_and_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    write_text(path := tmp_path / "open.csv", "old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(StorageError, match=r"open\.csv: .* open in another program"):
        write_text(path, "new")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["open.csv"]  # noqa: PTH208


def test_the_package_uses_nothing_of_linux_alone():
    alone = re.compile(r"forkserver|os\.fork|fcntl|sched_[gs]etaffinity|/proc/|/tmp|SIGALRM")
    assert not [path for path in ROOT.glob("src/**/*.py") if alone.search(path.read_text("utf-8"))]


@pytest.mark.release
def test_r_opens_every_result_without_a_warning(full):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(ncdf4)"]).returncode:
        pytest.skip("results were NOT opened in R: it or ncdf4 is missing")
    script = (
        "options(warn = 2); library(ncdf4); for (path in commandArgs(TRUE)) { f <- nc_open(path); ncatt_get(f, 0); "
        "for (v in names(f$var)) ncatt_get(f, v); nc_close(f); cat('opened\\n') }"
    )
    paths = list(full.folder.glob("results/[ps]*/**/*.nc"))
    assert full.run("Rscript", "-e", script, *paths).split() == ["opened"] * len(paths)
