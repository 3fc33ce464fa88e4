"""Folders that earlier releases really made and built, from the source in their archives, keep working."""

import functools
import os
import re
import shutil
import sys
import zipfile

import pytest
import xarray as xr
from studies import ROOT, SWEEP, Study

pytestmark = [pytest.mark.release, pytest.mark.xdist_group("small")]
ARCHIVES = {
    "1.0.0": ROOT / "tests/fixtures/format1/archive.zip",
    "1.2.0": ROOT / "tests/fixtures/release1.2/archive.zip",
}
SUMMARY = "results/sweeps/delays/summary.nc"
OWN_RULE = """
TARGETS.append("results/own.nc")

rule own:
    input:
        points=SWEEPS["delays"]["summaries"][0].replace("summary.nc", "points.json"),
        code="results/.work/code/survey.json",
    output: summary="results/own.nc"
    log: "results/logs/own.log"
    run:
        assert PLAN["papers"] == PAPERS and "Snakefile" in source_files()
        launch("survey", input, output, log)
"""


def build_with_release(version, folder):
    with zipfile.ZipFile(ARCHIVES[version]) as zipped:
        zipped.extractall(folder / "release")
    study = Study(folder, {"PYTHONPATH": str(folder / "release/src")})
    study.run("herbivory", "init", "study")
    study.folder = folder / "study"
    study.write("config/config.yaml", "papers: []\n")
    study.write("config/sweeps/delays.yaml", SWEEP)
    study.write("config/rules/own.smk", OWN_RULE)
    study.build()
    assert xr.load_dataset(study / SUMMARY).herbivory_version == version
    return Study(study.folder)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A function that returns the folder of a release. Each is built once."""
    return functools.cache(lambda version: build_with_release(version, tmp_path_factory.mktemp("released")))


@pytest.fixture(params=ARCHIVES)
def version(request):
    return request.param


@pytest.fixture
def old(built, version, tmp_path):
    return built(version).copy(tmp_path / "old")


def test_it_builds_as_it_is(old, small):
    assert old.build("all", "archive", "--set-resources", "survey_chunk:mem_mb=900")["survey_chunk"] == 2
    assert (old / SUMMARY).read_bytes() == (small / SUMMARY).read_bytes()
    os.truncate(old / SUMMARY, 500)
    assert old.build()["collect"] == 1
    old.build("results/papers/kaewpradit2005/verdicts.json", "--config", "papers=[kaewpradit2005]")
    old.run(
        sys.executable, "-c", "from herbivory.workflow.plan import WORK, load_plan; load_plan({})['tickets']"
    )


# Later releases write their tasks in a rule, and so under the lock.
@pytest.mark.parametrize("version", ["1.0.0"])
def test_it_writes_nothing_while_it_is_locked(old):
    old.write(".snakemake/locks/0.output.lock", "results/other\n")
    old.edit("config/sweeps/delays.yaml", "end: 600", "end: 700")
    before = old.snapshot()
    assert "is locked" in old.run("snakemake", "-n")
    assert "holds the lock" in old.run("snakemake", "--cores", 1, status=1)
    assert "holds the lock" in old.run("herbivory", "upgrade", status=1)
    old.run("snakemake", "--unlock")
    assert old.snapshot() == before and SUMMARY in old.planned()


def test_all_its_papers_are_planned(old):
    old.write("config/config.yaml", "{}\n")
    figures = [path for path in old.planned() if re.fullmatch(r"results/figures/\w+/fig\d+\.png", path)]
    assert len(figures) == 42


def test_upgrade_replaces_all_that_was_not_edited(old, small):
    old.edit("workflow/rules/simulate.smk", "mem_mb=1000", "mem_mb=1100")
    (old / "config/papers/sun2015.yaml").unlink()
    output = old.run("herbivory", "upgrade")
    assert [line.split()[1] for line in output.splitlines()[:-1]] == [
        "workflow/rules/simulate.smk,",
        "config/config.yaml,",
    ]
    assert (old / "config/record.json").read_bytes() == (ROOT / "config/record.json").read_bytes()
    assert not (old / "config/papers/sun2015.yaml").exists()
    assert {"write_tasks", "own"} <= set(old.build())
    assert old.checksums("results/sweeps") == small.checksums("results/sweeps")
    assert "Wrote 0 files" in old.run("herbivory", "upgrade")


def test_an_edited_paper_builds_verifies_and_is_archived_whole(old, version, tmp_path):
    old.write("config/config.yaml", "papers: [kaewpradit2005]\n")
    old.edit("config/papers/kaewpradit2005.yaml", "title: ", "# Mine.\ntitle: My ")
    old.build("archive")
    output = old.run("herbivory", "verify")
    assert "recorded values and verdicts hold" in output
    if version == "1.0.0":
        assert "A change of rules, not of results" in output and "herbivory upgrade" in output
    else:
        assert "earlier release" not in output
    with zipfile.ZipFile(old / "results/archive.zip") as zipped:
        zipped.extractall(tmp_path / "unpacked")
    unpacked = Study(tmp_path / "unpacked", {"PYTHONPATH": str(tmp_path / "unpacked/src")})
    unpacked.build("-R", "judge", "results/claims.csv")
    assert unpacked.verdicts("kaewpradit2005") == old.verdicts("kaewpradit2005")

    old.run("herbivory", "upgrade")
    old.build()
    assert "change of rules" not in old.run("herbivory", "verify")
    assert ">My " in (old / "results/report.html").read_text(encoding="utf-8")


def test_an_edited_snakefile_keeps_its_rules(old, version):
    snakefile = "Snakefile" if version == "1.0.0" else "workflow/Snakefile"
    old.edit(snakefile, "import re", "import re  # mine")
    rules = (old / "workflow/rules/simulate.smk").read_bytes()
    assert f"Kept {snakefile}" in old.run("herbivory", "upgrade")
    assert (old / "workflow/rules/simulate.smk").read_bytes() == rules
    assert old.build()["survey_chunk"] == 2


def test_its_archive_verifies(version, tmp_path):
    shutil.copy(ARCHIVES[version], tmp_path)
    assert "unchanged" in Study(tmp_path).run("herbivory", "verify", "archive.zip")
