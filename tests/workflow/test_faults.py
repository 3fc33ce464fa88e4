"""Each fault really happens. Then the same command must finish the build, with the same bytes."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from studies import SWEEP, Study

pytestmark = [pytest.mark.release, pytest.mark.xdist_group("small")]
SLOW = "model: sun2014\nvary: {tau: [3, 4, 5]}\nchunk: 1\nkeep: trajectories\nspace: {length: 2000, cells: 2000}\n"
SLOW += "initial: {H: 4 + cos(x)}\ntime: {end: 500, discard: 400, sample: 0.5}\nsolver: {method: euler, step: 0.001}\n"
SIMULATE = "import herbivory as hb; "
SIMULATE += (
    "print(hb.sweep('sun2014', vary={'tau': range(3, 40)}, time={'end': 2000}).to_dataframe().to_csv())"
)


def kill_when(study, happened):
    process = study.start("snakemake", "--cores", "1", start_new_session=True)
    while not happened():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def resume(study):
    assert "--unlock" in study.run("snakemake", "--cores", 2, status=1)
    study.run("snakemake", "--unlock")
    return study.build()


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    (study := Study.new(tmp_path_factory.mktemp("slow"), wide=SLOW)).build()
    return study.checksums()


def test_killed_in_a_simulation(tmp_path, slow):
    study = Study.new(tmp_path, wide=SLOW)
    kill_when(study, lambda: len(list(tmp_path.glob("results/logs/sweeps/wide/simulate/*.log"))) > 1)
    assert resume(study)["simulate_chunk"] == 2
    assert study.checksums() == slow


def test_killed_in_a_write(tmp_path, slow):
    study, folder = Study.new(tmp_path, wide=SLOW), tmp_path / "results/sweeps/wide"
    kill_when(study, lambda: any(folder.glob(".trajectories.nc.*")))
    assert not (folder / "trajectories.nc").exists()
    assert "simulate_chunk" not in resume(study)
    assert study.checksums() == slow and not list(folder.glob(".*.partial"))


def test_killed_in_a_compilation(tmp_path, small):
    study = Study.new(tmp_path / "study", delays=SWEEP)
    study.env["HERBIVORY_CACHE"] = str(tmp_path / "kernels")
    kill_when(study, lambda: any(tmp_path.glob("kernels/rk4_*/*.py")))
    assert not any(tmp_path.glob("kernels/rk4_*/manifest.json"))
    resume(study)
    assert study.checksums() == small.checksums()


def test_two_jobs_compile_one_kernel_and_a_damaged_cache_heals(tmp_path):
    study = Study(tmp_path, {"HERBIVORY_CACHE": str(tmp_path)})
    first, second = (
        job.communicate()[0] for job in [study.start(sys.executable, "-c", SIMULATE) for _ in range(2)]
    )
    assert "periodic" in first and first == second and len(list(tmp_path.glob("rk4_*/"))) == 1
    compiled = list(tmp_path.glob("*/*.o"))
    assert compiled
    for path in compiled:
        path.write_bytes(path.read_bytes()[:50])
    assert study.run(sys.executable, "-c", SIMULATE) == first


def test_a_full_disk(tmp_path, slow):
    """On a small file system where we may mount one. Elsewhere a limit on file size stands in."""
    study, results = Study.new(tmp_path, wide=SLOW), tmp_path / "results"
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", results]
    mounted = bool(shutil.which("mount")) and not subprocess.run(mount, capture_output=True).returncode
    try:
        limit = None if mounted else lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2)
        assert "free space" in study.run("snakemake", "--cores", 1, status=1, preexec_fn=limit)
        assert not list(results.rglob("*.partial"))
        if mounted:
            subprocess.run(["mount", "-o", "remount,size=200m", results], check=True)
        study.build()
        assert study.checksums() == slow
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", results], check=True)


def test_a_truncated_result_is_built_again(study, small):
    for path in (
        study / "results/sweeps/delays/summary.nc",
        next(study.folder.glob("results/.work/sweeps/*/*/*.nc")),
    ):
        os.truncate(path, path.stat().st_size // 2)
    assert study.build()["survey_chunk"] == 1
    assert study.checksums() == small.checksums()


def test_a_result_held_open_while_it_is_rebuilt(study):
    with xr.open_dataset(path := study / "results/sweeps/delays/summary.nc") as held:
        study.edit("config/sweeps/delays.yaml", "[1, 3, 4, 5]", "[4, 8]")
        study.build()
        assert held.H_period.sel(tau=4) == pytest.approx(13.4772, abs=1e-4) and held.tau.size == 4
    assert xr.load_dataset(path).tau.values.tolist() == [4, 8]
