"""herbivory init"""

import os
import shlex
from pathlib import Path

import click

from herbivory.errors import InputError
from herbivory.files.atomic import replacing
from herbivory.files.project import WORKFLOW, files_under, template

_USERS = ("config/sweeps", "config/models", "config/rules")  # they start empty


def write_workflow(folder: Path) -> None:
    files = {
        name: path for name, path in files_under(template(), *WORKFLOW).items() if not name.startswith(_USERS)
    }
    kept = [name for name in files if os.path.lexists(folder / name)]
    try:
        for name in _USERS:
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold a workflow ({error.strerror}). Choose another folder."
        ) from None
    for name in files.keys() - kept:
        with replacing(folder / name) as aside:
            aside.write_bytes(files[name].read_bytes())
    for name in kept:
        if not (folder / name).is_file() or (folder / name).read_bytes() != files[name].read_bytes():
            click.echo(f"Kept your {folder / name}, which differs from ours.")
    click.echo(
        f"Wrote {len(files) - len(kept)} files. Next: cd {shlex.quote(str(folder))} && snakemake --cores 2"
    )
