"""The paper files and the record in the archive of release 1.0 are read and upgraded."""

import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from studies import ROOT

from herbivory.archive.record import find_differences, read_record
from herbivory.cli.main import main
from herbivory.io.document import Source
from herbivory.legacy.papers.merge import PAPERS_OF_RELEASE_1_0
from herbivory.legacy.records import migrate_record
from herbivory.papers.paper import read_paper

PAPERS, RECORD = Path("config/papers"), Path("config/record.json")


@pytest.fixture(autouse=True)
def _released(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile(ROOT / "tests/fixtures/format1/archive.zip") as zipped:
        zipped.extractall(members=[name for name in zipped.namelist() if name.startswith("config/")])


def read(path):
    return read_paper(path, {}, Source()).file


def upgrade():
    result = CliRunner().invoke(main, ["upgrade"])
    assert result.exit_code == 0, result.output


def edit(path, *pairs):
    text = path.read_text(encoding="utf-8")
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("id", PAPERS_OF_RELEASE_1_0)
def test_an_unedited_file_is_read_as_todays(id):
    assert read(PAPERS / f"{id}.yaml") == read(ROOT / PAPERS / f"{id}.yaml")


def test_edits_and_comments_survive_before_and_after_the_upgrade():
    path = PAPERS / "lewis1994.yaml"
    own_claim = "claims:\n  # Mine, above.\n  mine: {claim: c, where: w, computed: u0 > 1}  # and beside\n"
    edit(
        path,
        ("title:", "# My copy.\nparameters: {gamma: 1.01}\ntitle:"),
        ("Null clines", "My nullclines"),
        ("claims:\n", own_claim),
    )
    written, before = path.read_bytes(), read(path)
    upgrade()
    assert read(path) == before and Path(f"{path}.before-upgrade").read_bytes() == written
    assert before.parameters == {"gamma": 1.01} and "mine" in before.claims
    assert before.figures["fig03"].caption.startswith("My nullclines") and before.figures["fig03"].panels
    text = path.read_text(encoding="utf-8")
    assert all(comment in text for comment in ("# My copy.", "# Mine, above.", "# and beside"))


def test_an_old_record_differs_by_rules_and_named_corrections_only():
    migration = migrate_record(read_record(RECORD))
    assert not list(find_differences(migration.record, read_record(ROOT / RECORD)))
    rules = "\n".join(migration.rules)
    assert "contradicted is now unreadable" in rules and "no_outbreak_below" in rules


def test_an_upgrade_keeps_the_users_entries_and_hides_no_moved_value():
    edit(RECORD, ("{", '{"sweep mine/summaries/N_mean": [1.5],'), ("2.56899896", "2.6"))
    upgrade()
    moved = list(
        find_differences(
            read_record(RECORD), read_record(ROOT / RECORD) | {"sweep mine/summaries/N_mean": [1.5]}
        )
    )
    assert (
        len(moved) == 1 and "2.6" in moved[0] and read_record(RECORD)["sweep mine/summaries/N_mean"] == [1.5]
    )
