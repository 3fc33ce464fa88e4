"""The command `herbivory init`: copy the Snakefile, the rules, the config and the manual into a folder."""

import os
import shlex
from pathlib import Path

import click

from herbivory.errors import InputError
from herbivory.io.atomic import write_bytes
from herbivory.io.project import WORKFLOW, files_under, template

# These folders are for the user's own files, so they start empty.
_USERS_FOLDERS = ("config/sweeps", "config/models", "config/rules")
# The option --empty leaves these out.
_FILES_OF_OUR_PAPERS = ("config/papers/", "config/record.json")


def list_shipped_files() -> dict[str, Path]:
    """Return the files that a workflow folder gets a copy of, by their paths within that folder."""
    files = files_under(template(), *WORKFLOW)
    return {name: path for name, path in files.items() if not name.startswith(_USERS_FOLDERS)}


def write_workflow(folder: Path, *, empty: bool = False) -> None:
    """Make `folder` a workflow folder, without overwriting anything. If `empty`, leave out our papers."""
    files = list_shipped_files()
    if empty:
        files = {name: path for name, path in files.items() if not name.startswith(_FILES_OF_OUR_PAPERS)}
    try:
        for name in (*_USERS_FOLDERS, "config/papers"):
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold a workflow ({error.strerror}). Choose another folder."
        ) from None

    written = 0
    for name, original in files.items():
        copy = folder / name
        # A broken symbolic link is the user's too, and only `lexists` sees one.
        if not os.path.lexists(copy):
            write_bytes(copy, original.read_bytes())
            written += 1
        elif not copy.is_file() or copy.read_bytes() != original.read_bytes():
            click.echo(f"Kept your {copy}, which differs from ours.")
    next_command = "herbivory new paper NAME" if empty else "snakemake --cores 2"
    click.echo(f"Wrote {written} files. Next: cd {shlex.quote(str(folder))} && {next_command}")
