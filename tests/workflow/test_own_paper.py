"""A user's paper through the real commands. tests/project/test_install.py runs the manual's page on it."""

import zipfile

import pytest
from studies import Study

pytestmark = pytest.mark.slow


@pytest.fixture
def started(tmp_path):
    study = Study(tmp_path)
    study.run("herbivory", "init", "--empty", ".")
    study.run("herbivory", "new", "paper", "mine")
    return study


def test_a_new_paper_builds_as_it_stands_and_the_build_says_little(started):
    lines = started.run("herbivory", "build", "--cores", 1).splitlines()
    assert len(lines) < 20 and lines[-4:] == [
        "Papers: 1. Sweeps: 0. Figures: 1.",
        "Claims: 1 reproduced.",
        "No warnings.",
        f"The report: {started / 'results/report.html'}",
    ]


@pytest.mark.release
def test_a_failed_build_shows_its_cause(started):
    started.edit("config/papers/mine.yaml", "run: example, show", "run: exmaple, show")
    assert "mine.yaml:" in started.run("herbivory", "build", status=2)
    started.edit("config/papers/mine.yaml", "exmaple", "example")
    started.edit("config/models/mine.yaml", "r*N*(1 - N(t - tau)/K)", "N^2")
    output = started.run("herbivory", "build", status=1)
    assert "blows up" in output and len(output.splitlines()) < 25


@pytest.mark.release
def test_a_paper_that_is_not_listed_is_pointed_out(started):
    started.write("config/config.yaml", "papers: []\n")
    assert "mine.yaml is not built" in started.run("snakemake", "--dry-run")
    assert "exists already" in started.run("herbivory", "new", "paper", "mine", status=2)
    started.run("herbivory", "new", "paper", "other", "--model", "sun2014")
    assert "results/figures/other/fig01.png" in started.planned()


@pytest.mark.release
def test_its_data_count_in_the_cache_and_the_archive(started):
    started.write("config/papers/seen.csv", "t,N\n1,2\n")
    started.edit("config/papers/mine.yaml", 'show: "N"}', "show: N, data: {file: seen.csv, x: t, y: N}}")
    started.build()
    started.write("config/papers/seen.csv", "t,N\n1,3\n")
    assert set(started.build("archive")) == {
        "write_tasks",
        "plot",
        "write_report",
        "record_provenance",
        "archive",
    }
    with zipfile.ZipFile(started / "results/archive.zip") as zipped:
        assert zipped.read("config/papers/seen.csv").endswith(b"1,3\n")
