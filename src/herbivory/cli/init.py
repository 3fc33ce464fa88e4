"""herbivory init"""

import os
import shlex
from pathlib import Path

import click

from herbivory.errors import InputError
from herbivory.io.atomic import write_bytes
from herbivory.io.project import WORKFLOW, files_under, template

_USERS = ("config/sweeps", "config/models", "config/rules")  # they start empty
_OUR_PAPERS = ("config/papers/", "config/record.json")


def shipped_files() -> dict[str, Path]:
    files = files_under(template(), *WORKFLOW)
    return {name: path for name, path in files.items() if not name.startswith(_USERS)}


def write_workflow(folder: Path, *, empty: bool = False) -> None:
    files = {
        name: path for name, path in shipped_files().items() if not (empty and name.startswith(_OUR_PAPERS))
    }
    kept = [name for name in files if os.path.lexists(folder / name)]
    try:
        for name in (*_USERS, "config/papers"):
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold a workflow ({error.strerror}). Choose another folder."
        ) from None
    for name in files.keys() - kept:
        write_bytes(folder / name, files[name].read_bytes())
    for name in kept:
        if not (folder / name).is_file() or (folder / name).read_bytes() != files[name].read_bytes():
            click.echo(f"Kept your {folder / name}, which differs from ours.")
    step = "herbivory new paper NAME" if empty else "snakemake --cores 2"
    click.echo(f"Wrote {len(files) - len(kept)} files. Next: cd {shlex.quote(str(folder))} && {step}")
