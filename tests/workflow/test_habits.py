"""What users of Snakemake do with any workflow."""

import json
import os
import re
import shutil
import time
import zipfile

import pytest
import xarray as xr
from PIL import Image
from studies import ROOT, SWEEP, Study

OTHER = ("--config", "papers=[sun2014]", "parameters={sun2014: {m: 0.02}}")
OWN_RULES = """
TARGETS += ["results/threads.txt", "results/script.txt"]

rule with_threads:
    input: "results/sweeps/delays/summary.csv"
    output: "results/threads.txt"
    threads: 2
    conda: "../../envs/own.yaml"
    shell: "echo {threads} > {output}"

rule with_script:
    input: "results/sweeps/delays/summary.csv"
    output: "results/script.txt"
    script: "../../scripts/count.py"
"""
SHADOW = """
TARGETS.append("results/shadow.txt")

rule in_shadow:
    output: "results/shadow.txt"
    shadow: "minimal"
    shell: "sleep 3; touch litter; echo done > {output}"
"""
PACE = """
rule pace:
    output: "pace.txt"
    run:
        limit = workflow.scheduling_settings.max_jobs_per_timespan
        Path(output[0]).write_text(str(limit and limit.max_jobs))
"""
HOST = """
rule everything:
    input: "first/results/report.html", "first/results/archive.zip"

module herbivory:
    snakefile: "{snakefile}"
    prefix: "first"
    config: {{"papers": [], "samples": "samples.tsv"}}

use rule * from herbivory as herbivory_*
"""


@pytest.mark.parametrize("options, limit", [((), "None"), (("--max-jobs-per-timespan", "7/1s"), "7")])
def test_local_jobs_are_held_back_only_by_a_limit_of_the_user(tmp_path, options, limit):
    study = Study.new(tmp_path)
    study.write("config/rules/pace.smk", PACE)
    study.run("snakemake", "pace.txt", "--cores", "1", *options)
    assert (study / "pace.txt").read_text() == limit


def test_parsing_and_dry_runs_alter_nothing(editable):
    os.truncate(editable / "results/papers/lewis1994/refined.nc", 100)
    before = editable.snapshot()
    planned = editable.planned("--config", "parameters={sun2014: {m: 0.02}}")
    assert {"results/papers/lewis1994/refined.nc", "results/papers/sun2014/analysis.nc"} <= planned
    assert editable.snapshot() == before


@pytest.mark.release
def test_a_running_build_keeps_its_parameters(tmp_path):
    study = Study.new(tmp_path, ["sun2014"])
    study.write(
        "config/rules/wait.smk",
        'rule wait:\n    input: "results/.work/papers/sun2014/analysis.json"\n    output: "waited"\n    priority: 1\n'
        '    shell: "touch waiting; until [ -e go ]; do sleep 0.1; done; touch {output}"\n',
    )
    build = study.start(
        "snakemake", "--cores", "1", "waited", analysis := "results/papers/sun2014/analysis.nc"
    )
    try:
        while not (study / "waiting").exists():
            assert build.poll() is None
            time.sleep(0.1)
        assert not (study / analysis).exists()
        assert analysis in study.planned(*OTHER)
        assert "lock" in study.run("snakemake", "--cores", 1, *OTHER, status=1)
    finally:
        study.write("go", "")
        build.communicate()
    assert build.returncode == 0
    assert json.loads(xr.load_dataset(study / analysis).setup)["model"]["parameters"]["m"] == 0.01


def test_a_task_dated_ahead_is_still_replaced(study):
    """As after a copy from a machine whose clock is wrong, without Snakemake's own records."""
    shutil.rmtree(study / ".snakemake")
    ahead = time.time() + 1000
    for path in (study / "results").rglob("*"):
        os.utime(path, (ahead, ahead))
    study.write("config/sweeps/delays.yaml", f"description: New\n{SWEEP}")
    assert "results/report.html" in study.planned()


@pytest.mark.slow
def test_a_directory_without_config_is_refused(tmp_path):
    output = Study(ROOT).run("snakemake", "--cores", 1, "--directory", tmp_path, status=2)
    assert "there is no config here" in output and not (tmp_path / "results").exists()


def test_a_directory_with_only_a_config_gives_a_complete_archive(small, tmp_path):
    shutil.copytree(small / "config", tmp_path / "work/config")
    small.run("snakemake", "--cores", 2, "--directory", tmp_path / "work", "archive")
    with zipfile.ZipFile(tmp_path / "work/results/archive.zip") as zipped:
        zipped.extractall(tmp_path / "unpacked")
    unpacked = Study(tmp_path / "unpacked")
    shutil.rmtree(unpacked / "results")
    unpacked.build()
    assert unpacked.checksums() == small.checksums()


@pytest.mark.parametrize("snakefile", ["Snakefile", "workflow/Snakefile"])
def test_as_a_module_with_a_prefix(small, tmp_path, snakefile):
    (host := Study(tmp_path)).write("Snakefile", HOST.format(snakefile=ROOT / snakefile))
    host.write("first/config/sweeps/delays.yaml", SWEEP)
    host.build(*["--force-use-threads"] * (snakefile == "Snakefile"))
    assert host.checksums("first/results") == small.checksums() and not (host / "results").exists()
    with zipfile.ZipFile(host / "first/results/archive.zip") as zipped:
        assert {"config/sweeps/delays.yaml", "results/sweeps/delays/summary.nc", "workflow/Snakefile"} <= {
            *zipped.namelist()
        }
    assert not host.build()


def test_own_rules_with_threads_conda_and_a_script(study):
    study.write("config/rules/own.smk", OWN_RULES)
    study.write("envs/own.yaml", "channels: [conda-forge]\ndependencies: [coreutils]\n")
    study.write(
        "scripts/count.py",
        "print(len(open(snakemake.input[0]).readlines()), file=open(snakemake.output[0], 'w'))",
    )
    study.build("archive")
    with zipfile.ZipFile(study / "results/archive.zip") as zipped:
        assert [zipped.read(f"results/{name}.txt") for name in ("threads", "script")] == [b"2\n", b"5\n"]
        assert {"envs/own.yaml", "scripts/count.py"} <= set(zipped.namelist())


def test_a_shadow_rule_disturbs_no_other_job(small, tmp_path):
    study = Study.new(tmp_path, delays=SWEEP)
    # Each process that parses the rules leaves a mark, so that jobs which start one another come to an end.
    guard = 'Path("parsed").open("a").write(".")\nassert Path("parsed").stat().st_size < 25\n'
    study.write("config/rules/shadow.smk", guard + SHADOW)
    study.build()
    assert (study / "results/shadow.txt").read_text() == "done\n" and not (study / "litter").exists()
    assert study.checksums() == small.checksums()


@pytest.mark.slow
def test_a_mistake_in_a_configfile_names_its_line(tmp_path):
    study = Study.new(tmp_path)
    study.write("own.yaml", "wheels: false\npapers: [sun2041]\n")
    assert "own.yaml:2: papers: " in study.run("snakemake", "-n", "--configfile", "own.yaml", status=2)


def test_clean_removes_stale_chunks_and_unused_kernels(study, tmp_path):
    chunks = sorted(study.folder.glob("results/.work/sweeps/delays/*/"))
    shutil.copytree(chunks[0].parent, study / "results/.work/sweeps/removed")
    for name, days in (("old_0123456789abcdef", 40), ("new_0123456789abcdef", 20), ("notes", 40)):
        Study(tmp_path).write(f"cache/{name}/{name}.py", "")
        os.utime(tmp_path / "cache" / name, (time.time() - days * 86_400,) * 2)
    study.env["HERBIVORY_CACHE"] = str(tmp_path / "cache")
    assert "Removed 2 stale chunks" in study.run("herbivory", "clean")
    assert sorted(study.folder.glob("results/.work/sweeps/*/*/")) == chunks
    assert {path.name[:3] for path in tmp_path.glob("cache/*/")} == {"new", "not"}


def test_a_large_run_gets_the_threads_that_are_given_and_is_animated(study):
    text = "model: {equations: {u: laplace(u)}}\nspace: {length: [130, 100], cells: [130, 100]}\n"
    (study / "config/sweeps/wide.yaml").write_text(text + "initial: {u: cos(pi*x/130)}\ntime: {end: 2000}\n")
    for cores in (1, 2, 5):
        planned = study.run("snakemake", "--cores", str(cores), "--dry-run", "sweeps")
        asked = re.findall(r"threads: (\d)", planned)
        assert max(map(int, asked), default=1) == min(cores, 3)
    study.build("sweeps")
    with Image.open(study / "results/sweeps/wide/animation.webp") as animation:
        assert animation.n_frames == 101
