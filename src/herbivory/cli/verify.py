"""herbivory verify"""

import contextlib
from pathlib import Path

import click

from herbivory.archive.package import check_archive
from herbivory.archive.record import (
    Record,
    differences,
    read_record,
    record_paper,
    record_sweep,
    write_record,
)
from herbivory.cli.upgrade import is_released_copy
from herbivory.errors import InputError
from herbivory.files.document import read_yaml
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
            moved = _compare(read_record(_RECORD), built, {part for part in parts if parts[part]})
            if moved and is_released_copy(_RECORD.as_posix()):
                click.echo(
                    "The record is that of an earlier release. `herbivory upgrade` brings the corrected one."
                )
            return unbuilt + moved
        if not unbuilt:
            write_record(built, _RECORD)
            click.echo(f"Wrote {len(built)} entries to {folder / _RECORD}.")
        return unbuilt


def _compare(record: Record, built: Record, parts: set[str]) -> list[str]:
    recorded = {name: value for name, value in record.items() if name.partition("/")[0] in parts}
    for part in sorted({name.partition("/")[0] for name in built.keys() - recorded.keys()}):
        click.echo(f"{part}: has results that the record lacks; they were not compared. --renew adds them.")
    problems = list(differences(recorded, built))
    if not recorded:
        return ["Nothing that is built is in the record."]
    if not problems:
        click.echo(f"All {len(recorded)} recorded values and verdicts hold.")
    return problems
