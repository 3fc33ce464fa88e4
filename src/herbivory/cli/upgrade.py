"""The command `herbivory upgrade`: bring a workflow folder up to this release, and tell what was done.

The work is done in `legacy/upgrade.py`, beside all else that knows about earlier releases.
"""

import contextlib
from pathlib import Path

import click

from herbivory.cli.init import list_shipped_files
from herbivory.errors import InputError
from herbivory.legacy.upgrade import BACKUP_SUFFIX, upgrade_current_folder
from herbivory.version import __version__
from herbivory.workflow.plan.snakefile import require_unlocked


def upgrade_workflow(folder: Path) -> None:
    """Replace the unedited copies of our files in `folder`, and name each file that the user has edited."""
    with contextlib.chdir(folder):
        if not Path("config").is_dir():
            raise InputError(f"{folder}: has no config folder. Name a folder that `herbivory init` made.")
        require_unlocked()
        upgrade = upgrade_current_folder(list_shipped_files())

    for name in upgrade.edited:
        if name in upgrade.merged:
            backup = name + BACKUP_SUFFIX
            click.echo(f"Upgraded {folder / name} with your changes. The earlier file is {backup}.")
        else:
            click.echo(f"Kept {folder / name}, which you have edited.")
    if upgrade.kept_rules:
        click.echo(
            "The rules were kept with your Snakefile, and still work. To upgrade them, move your changes "
            "into config/rules/, delete the Snakefile, and run this command again."
        )
    click.echo(
        f"Wrote {len(upgrade.written)} files of herbivory {__version__}. "
        "To see ours, run `herbivory init` elsewhere."
    )
