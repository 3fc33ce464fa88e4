"""The command `herbivory verify`: check an archive against its checksums, or a build against its record.

The checks themselves are in `archive/`. Both functions here print what holds, and return a message for each
thing that does not. A *part* of a study is one paper or one sweep, named as in the entries of a record.
"""

import contextlib
from collections.abc import Collection
from pathlib import Path

import click

from herbivory.archive.record import (
    RULES_KEY,
    Record,
    find_differences,
    read_record,
    record_paper,
    record_sweep,
    write_record,
)
from herbivory.archive.zip_file import check_archive
from herbivory.errors import InputError
from herbivory.io.document import read_yaml
from herbivory.legacy.records import migrate_record
from herbivory.model.load import yaml_files
from herbivory.workflow.plan.cache import current_plan, list_results
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.settings import read_settings
from herbivory.workflow.receipts import Audit


def verify_archive(archive: Path) -> list[str]:
    """Return a message for each file of an archive that is missing, added or changed."""
    problems = check_archive(archive)
    if not problems:
        click.echo(f"{archive}: every file is present and unchanged.")
    return problems


def verify_build(folder: Path, *, renew: bool) -> list[str]:
    """Return a message for each part that is not built, and each value that differs from the record.

    Args:
        folder: The workflow folder.
        renew: Whether to write the record from this build instead. That is done only if every part is built.
    """
    with contextlib.chdir(folder):
        request = Request()
        if not request.config.is_dir():
            raise InputError(f"{folder}: has no config folder. Name a workflow folder or an archive.")
        record_file = request.config / "record.json"

        built: Record = {}
        built_parts = set()
        problems = []
        for part, entries in _record_parts(request).items():
            if entries:
                built |= entries
                built_parts.add(part)
            else:
                problems.append(f"{part}: is not built. Run snakemake first.")

        problems += _find_results_of_other_config(request)
        if not renew:
            problems += _compare(read_record(record_file), built, built_parts)
        elif not problems:
            write_record(built, record_file)
            click.echo(f"Wrote {len(built)} entries to {folder / record_file}.")
        return problems


def _find_results_of_other_config(request: Request) -> list[str]:
    """Return a message if some results were made from another config than the one that is there now."""
    plan = current_plan(request)
    audit = Audit(request.results, plan["tasks"], config_only=True)
    # The results in an archive have no receipts. They were checked when it was packed.
    stale = [
        name
        for name in list_results(plan)
        if audit.has_receipt(name) and (request.results / name).is_file() and not audit.is_fresh(name)
    ]
    if not stale:
        return []
    shown = next((name for name in stale if not name.startswith(".")), stale[0])
    return [
        f"{request.results / shown}: was not made from this config. That holds for {len(stale)} of the "
        "results. Run snakemake first."
    ]


def _record_parts(request: Request) -> dict[str, Record]:
    """Return the entries that the results give for each sweep, and for each paper that the settings list."""
    # A paper's key `sensitive` lists the runs that amplify rounding errors. They get a wider tolerance.
    sensitive_runs = {}
    for path in yaml_files(request.config / "papers"):
        data, _ = read_yaml(path)
        if not isinstance(data, dict):
            raise InputError(
                f"{path}: must be a mapping such as {{key: value}}. Correct it, and build again."
            )
        sensitive_runs[path.stem] = data.get("sensitive", [])
    settings, _ = read_settings(request)

    parts = {}
    for id, sensitive in sensitive_runs.items():
        if settings.papers is None or id in settings.papers:
            parts[id] = record_paper(request.results, id, sensitive)
    for path in yaml_files(request.config / "sweeps"):
        parts[f"sweep {path.stem}"] = record_sweep(request.results, path.stem)
    return parts


def _compare(record: Record, built: Record, parts: Collection[str]) -> list[str]:
    """Compare the entries of a build with those that the record has for the same parts."""
    relevant = {name: value for name, value in record.items() if _part_of(name) in parts or name == RULES_KEY}
    migration = migrate_record(relevant)
    for line in migration.explain():
        click.echo(line)
    recorded = {name: value for name, value in migration.record.items() if _part_of(name) in parts}

    for part in sorted({_part_of(name) for name in built.keys() - recorded.keys()}):
        click.echo(f"{part}: has results that the record lacks; they were not compared. --renew adds them.")
    if not recorded:
        return ["Nothing that is built is in the record. Write one with `herbivory verify --renew`."]
    problems = find_differences(recorded, built)
    if not problems:
        click.echo(f"All {len(recorded)} recorded values and verdicts hold.")
    return problems


def _part_of(entry: str) -> str:
    return entry.partition("/")[0]
