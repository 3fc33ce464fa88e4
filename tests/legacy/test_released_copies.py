"""The files that earlier releases copied into users' folders can import all that they name, and are upgraded.

These tests read the copies from the releases' archives, and need no Snakemake.
"""

import importlib
import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from studies import ROOT

from herbivory.cli.init import list_shipped_files
from herbivory.cli.main import main
from herbivory.io.project import files_under
from herbivory.legacy import upgrade

ARCHIVES = {"1.0.0": "format1/archive.zip", "1.2.0": "release1.2/archive.zip"}
COPIED = ("Snakefile", "workflow/", "profiles/", "docs/", "config/")
# The studies that were archived had their own settings and sweeps.
NOT_AS_SHIPPED = ("config/config.yaml", "config/sweeps/", "config/models/", "config/rules/")


@pytest.fixture(params=ARCHIVES)
def version(request, tmp_path, monkeypatch):
    """Put the copies of a release into the current folder."""
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    with zipfile.ZipFile(ROOT / "tests/fixtures" / ARCHIVES[request.param]) as zipped:
        names = [name for name in zipped.namelist() if name.startswith(COPIED)]
        zipped.extractall(members=[name for name in names if not name.startswith(NOT_AS_SHIPPED)])
    return request.param


def read_copies():
    paths = files_under(Path(), ".").values()
    return "\n".join(path.read_text(encoding="utf-8") for path in paths if path.suffix != ".png")


def test_every_import_in_the_rules_the_papers_and_the_manual_works(version):
    statements = set(re.findall(r"^ *((?:from|import) herbivory\b.*)", read_copies(), re.MULTILINE))
    assert "from herbivory.files.project import source_files" in statements
    for statement in statements:
        exec(statement, {})


def test_every_name_that_the_manual_offers_exists(version):
    text = read_copies()
    offered = [("herbivory", name) for name in re.findall(r"\bhb\.(\w+)", text)]
    offered += [("herbivory.drawing", name) for name in re.findall(r"\bdrawing\.(\w+)[(\n]", text)]
    for module, row in re.findall(r"^\| `(herbivory\.\w+)` \|(.*)", text, re.MULTILINE):
        offered += [(module, name) for name in re.findall(r"`(\w+)", row)]
    assert ("herbivory", "simulate") in offered
    assert (("herbivory.authoring", "absent") in offered) == (version != "1.0.0")
    assert [each for each in offered if not hasattr(importlib.import_module(each[0]), each[1])] == []


def test_an_upgrade_knows_every_unedited_copy(version):
    result = CliRunner().invoke(main, ["upgrade"])
    assert result.exit_code == 0 and result.output.startswith("Wrote "), result.output
    for name, path in list_shipped_files().items():
        if Path(name).exists() or not name.startswith("config/"):
            assert Path(name).read_bytes() == path.read_bytes(), name


def test_a_release_is_entered_with_the_digests_that_are_on_file(version, tmp_path, monkeypatch):
    table = Path(shutil.copy(upgrade._RELEASED_COPIES, tmp_path))
    monkeypatch.setattr(upgrade, "_RELEASED_COPIES", table)
    upgrade.add_release("again", Path())
    releases = json.loads(table.read_bytes())
    del releases[version]["config/config.yaml"]
    assert releases["again"] == releases[version]


def test_other_old_names_stay_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("herbivory.files.other")
    assert not hasattr(importlib.import_module("herbivory.workflow.plan"), "launch")
