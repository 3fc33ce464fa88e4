"""Content decides what is built again. No copy, clock or interruption makes an old result look fresh."""

import os
import random
import shutil
import time

import pytest
from studies import Study

from herbivory.workflow.receipts import Audit, leaving_receipt

MODEL = """parameters: {{r: {r}}}
tables: {{T: {{file: ../data/food.csv}}}}
equations: {{N: r*T(t) - N}}
initial: {{N: 0}}
"""
PAPER = """title: T
runs: {long: {time: {end: 40, sample: 1}}}
figures: {fig01: {caption: C., panels: [{kind: series, run: long}]}}
quantities: {rest: {run: long, measure: N_mean}}
claims: {rest: {claim: c, where: w, printed: "2.0", computed: rest}}
"""
FIGURE, VERDICTS = "results/figures/fed/fig01.png", "results/papers/fed/verdicts.json"


def new_study(folder, r=2, food=1):
    folder.mkdir()
    (study := Study(folder)).run("herbivory", "init", "--empty", ".")
    study.write("config/papers/fed.yaml", PAPER)
    configure(study, r, food)
    return study


def configure(study, r, food):
    study.write("config/models/fed.yaml", MODEL.format(r=r))
    study.write("config/data/food.csv", f"time,value\n0,{food}\n50,{food}\n")


def copy_with_fresh_looks(study, folder):
    """The worst copy: Snakemake's own records are lost, and all files have the same time."""
    shutil.copytree(study.folder, folder, symlinks=True, ignore=shutil.ignore_patterns(".snakemake"))
    now = time.time() - 5
    for path in folder.rglob("*"):
        os.utime(path, (now, now))
    return Study(folder)


@pytest.mark.release
def test_a_copy_of_a_half_built_study_is_finished(tmp_path):
    study = new_study(tmp_path / "study")
    study.build()
    study.run("herbivory", "verify", "--renew")
    configure(study, r=3, food=1)
    study.build(FIGURE)

    copy = copy_with_fresh_looks(study, tmp_path / "copy")
    assert "was not made from this config" in copy.run("herbivory", "verify", "--renew", status=1)
    jobs = copy.build("archive")
    assert copy.verdicts("fed") == {"rest": "contradicted"} and not {"simulate", "plot"} & set(jobs)
    assert not copy.build()

    copy.write(VERDICTS, "[{")
    assert "judge" in copy.build() and copy.verdicts("fed") == {"rest": "contradicted"}


@pytest.mark.release
def test_a_table_behind_a_symbolic_link_counts(tmp_path):
    study = new_study(tmp_path / "study")
    (tmp_path / "elsewhere").mkdir()
    for name in ("models", "data"):
        (study / f"config/{name}").rename(tmp_path / "elsewhere" / name)
    (study / "config/models").symlink_to(tmp_path / "elsewhere/models")
    study.build(VERDICTS)
    (tmp_path / "elsewhere/data/food.csv").write_text("time,value\n0,5\n50,5\n")
    study.build(VERDICTS)
    assert study.verdicts("fed") == {"rest": "contradicted"}


def interrupt(study):
    process = study.start("snakemake", "--cores", "1", start_new_session=True)
    for line in process.stdout:
        if "rule measure" in line:
            os.killpg(process.pid, 9)
    process.communicate()
    shutil.rmtree(study / ".snakemake")


@pytest.mark.release
@pytest.mark.parametrize("seed", [1, 2])
def test_any_history_ends_in_the_bytes_of_a_cold_build(tmp_path, seed):
    chance, values = random.Random(seed), (2, 1)
    study = new_study(tmp_path / "study")
    study.build()
    for step in range(3):
        values = chance.choice([1, 2, 3]), chance.choice([1, 2])
        configure(study, *values)
        target = chance.choice([FIGURE, VERDICTS, "results/papers/fed/analysis.nc", None])
        if target:
            study.build(target)
        else:
            interrupt(study)
        study = copy_with_fresh_looks(study, tmp_path / f"copy{step}")
    study.build()
    cold = new_study(tmp_path / "cold", *values)
    cold.build()
    assert study.checksums() == cold.checksums()


@pytest.mark.release
def test_trajectories_that_are_not_kept_are_asked_for_by_their_key(study):
    output = study.run("snakemake", "--cores", 1, "results/sweeps/delays/trajectories.nc", status=1)
    assert "Add `keep: trajectories`" in output


def test_a_second_build_leaves_the_log_of_the_first(tmp_path):
    (study := Study(tmp_path)).write(".snakemake/locks/0.output.lock", "results/report.html\n")
    study.write("results/logs/build.log", "first")
    assert "holds the lock" in study.run("herbivory", "build", status=1)
    assert (study / "results/logs/build.log").read_text() == "first"


def test_staleness_passes_down_a_chain_and_through_a_deleted_step(tmp_path):
    task, middle, last = tmp_path / ".work/a.json", tmp_path / "middle", tmp_path / "last"
    task.parent.mkdir()
    task.write_text("1")
    for source, made in ((task, middle), (middle, last)):
        with leaving_receipt([source, task] if made == middle else [source, tmp_path / ".work/none"], [made]):
            made.write_text("made")

    def stale(text):
        return Audit(tmp_path, {"a.json": text}).find_stale([])

    assert stale("1") == [] and stale("2") == ["last", "middle"]
    middle.unlink()
    assert stale("1") == [] and stale("2") == ["last"]

    with pytest.raises(KeyboardInterrupt), leaving_receipt([task], [middle]):
        middle.write_text("half")
        raise KeyboardInterrupt
    assert stale("1") == ["last", "middle"]
