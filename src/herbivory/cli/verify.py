"""herbivory verify"""

import contextlib
from pathlib import Path

import click

from herbivory.archive.package import check_archive
from herbivory.archive.record import (
    RULES_KEY,
    Record,
    differences,
    read_record,
    record_paper,
    record_sweep,
    write_record,
)
from herbivory.errors import InputError
from herbivory.io.document import read_yaml
from herbivory.legacy.records import Migration, migrated
from herbivory.model.load import yaml_files
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.settings import read_settings

_HERE = Request()
CONFIG, RESULTS = _HERE.config, _HERE.results
_RECORD = CONFIG / "record.json"


def verify_archive(archive: Path) -> list[str]:
    if not (problems := check_archive(archive)):
        click.echo(f"{archive}: every file is present and unchanged.")
    return problems


def verify_build(folder: Path, *, renew: bool) -> list[str]:
    """Only the papers that the config lists are compared."""
    with contextlib.chdir(folder):
        if not CONFIG.is_dir():
            raise InputError(f"{folder}: has no config folder. Name a workflow folder or an archive.")
        papers = {
            path.stem: read_yaml(path)[0].get("sensitive", []) for path in yaml_files(CONFIG / "papers")
        }
        listed = read_settings(_HERE)[0].papers
        parts = {id: record_paper(RESULTS, id, papers[id]) for id in papers if listed is None or id in listed}
        parts |= {
            f"sweep {path.stem}": record_sweep(RESULTS, path.stem) for path in yaml_files(CONFIG / "sweeps")
        }
        unbuilt = [
            f"{part}: is not built. Run snakemake first." for part, found in parts.items() if not found
        ]
        built = {name: value for found in parts.values() for name, value in found.items()}
        if not renew:
            return unbuilt + _compare(read_record(_RECORD), built, {part for part in parts if parts[part]})
        if not unbuilt:
            write_record(built, _RECORD)
            click.echo(f"Wrote {len(built)} entries to {folder / _RECORD}.")
        return unbuilt


def _compare(record: Record, built: Record, parts: set[str]) -> list[str]:
    def of_parts(entries: Record, *others: str) -> Record:
        return {
            name: value
            for name, value in entries.items()
            if name.partition("/")[0] in parts or name in others
        }

    migration = migrated(of_parts(record, RULES_KEY))
    _explain(migration)
    recorded = of_parts(migration.record)
    for part in sorted({name.partition("/")[0] for name in built.keys() - recorded.keys()}):
        click.echo(f"{part}: has results that the record lacks; they were not compared. --renew adds them.")
    if not recorded:
        return ["Nothing that is built is in the record. Write one with `herbivory verify --renew`."]
    problems = list(differences(recorded, built))
    if not problems:
        click.echo(f"All {len(recorded)} recorded values and verdicts hold.")
    return problems


def _explain(migration: Migration) -> None:
    """What differs only because the record is of an earlier release."""
    for change in migration.rules:
        click.echo(f"A change of rules, not of results: {change}")
    for name in migration.dropped:
        click.echo(f"Not compared, since its rules have changed and its value is your own: {name}")
    for name in migration.corrected:
        click.echo(f"Corrected by a later release, and compared with the corrected value: {name}")
    if migration.rules or migration.dropped or migration.corrected:
        click.echo("The record is that of an earlier release. `herbivory upgrade` renews it.")
