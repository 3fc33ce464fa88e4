import json
import shutil
import zipfile

import pytest
from rocrate.rocrate import ROCrate
from studies import ROOT, Study

from herbivory.archive.zip_file import check_archive, write_archive


@pytest.fixture
def archived(study):
    shutil.copy(ROOT / "config/examples/models/logistic.yaml", study / "config/models")
    study.write("config/sweeps/own.yaml", "model: logistic\ntime: {end: 50}\n")
    return study


def unpack(study, folder):
    with zipfile.ZipFile(study / "results/archive.zip") as zipped:
        zipped.extractall(folder)
    return Study(folder)


def test_it_rebuilds_elsewhere_from_its_own_source(archived, tmp_path):
    archived.build("archive")
    assert "unchanged" in archived.run("herbivory", "verify", "results/archive.zip")
    elsewhere = unpack(archived, tmp_path / "elsewhere")
    crate = ROCrate(elsewhere.folder)
    assert crate.mainEntity.id == "Snakefile" and crate.get("results/sweeps/own/summary.csv")["sha256"]
    assert elsewhere.checksums() == archived.checksums()
    shutil.rmtree(elsewhere / "results")
    elsewhere.env = {"PYTHONPATH": str(elsewhere / "src")}
    elsewhere.build()
    assert elsewhere.checksums() == archived.checksums()


def test_with_wheels_it_installs_and_rebuilds_with_no_index(archived, tmp_path):
    archived.build("archive", "--config", "wheels=true")
    elsewhere = unpack(archived, tmp_path / "elsewhere")
    shutil.rmtree(elsewhere / "results")
    elsewhere.env = {"PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": "/dev/null", "PIP_FIND_LINKS": ""}
    elsewhere.run("make")
    assert elsewhere.checksums() == archived.checksums()


@pytest.mark.release
def test_it_holds_all_papers_and_their_record(editable, tmp_path):
    editable.build("archive")
    elsewhere = unpack(editable, tmp_path / "elsewhere")
    assert elsewhere.checksums() == editable.checksums()
    elsewhere.run("herbivory", "verify")
    assert json.loads((elsewhere / "results/provenance.json").read_text())["packages"]["numba"]
    shutil.rmtree(elsewhere.folder)


def test_a_model_outside_the_study_is_refused(study, tmp_path):
    shutil.copy(ROOT / "config/examples/models/logistic.yaml", tmp_path)
    study.write("config/sweeps/own.yaml", f"model: {tmp_path}/logistic.yaml\ntime: {{end: 50}}\n")
    assert "Copy it into config/" in study.run("snakemake", "--cores", 2, "archive", status=1)


def test_every_changed_byte_is_found(tmp_path):
    write_archive({"LICENSE": ROOT / "LICENSE"}, archive := tmp_path / "archive.zip")
    assert check_archive(archive) == []
    whole = archive.read_bytes()
    for place in range(len(whole)):
        archive.write_bytes(whole[:place] + bytes([whole[place] ^ 0x51]) + whole[place + 1 :])
        assert check_archive(archive), place


def test_a_missing_or_changed_file_is_named(tmp_path):
    write_archive(dict.fromkeys("abc", ROOT / "LICENSE"), tmp_path / "whole.zip")
    with (
        zipfile.ZipFile(tmp_path / "whole.zip") as old,
        zipfile.ZipFile(tmp_path / "repacked.zip", "w") as new,
    ):
        for name in ("a", "c", "SHA256SUMS"):
            new.writestr(name, old.read(name) + b"!" * (name == "c"))
    output = Study(tmp_path).run("herbivory", "verify", "repacked.zip", status=1)
    assert output.splitlines()[:2] == ["b: is missing", "c: has changed"]
