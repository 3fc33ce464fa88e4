"""The command `herbivory clean`: free the disk space of intermediate files that no build needs any more."""

import contextlib
import shutil
from pathlib import Path

import click

from herbivory.io.codecache import cache_folder, remove_unused
from herbivory.workflow.plan.cache import current_plan
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.snakefile import PRIVATE_PLANS, require_unlocked

_SECONDS_PER_DAY = 86_400


def clean_up(folder: Path, days: float) -> None:
    """Remove the stale chunks of the study in `folder`, and all compiled code not used for so many days."""
    with contextlib.chdir(folder):
        request = Request()
        if request.work.is_dir():
            require_unlocked()
            chunk_count = _remove_stale_chunks(request)
            click.echo(f"Removed {chunk_count} stale chunks from {folder / request.work}.")
            # A build that was killed has left its copy of the plan behind.
            shutil.rmtree(PRIVATE_PLANS, ignore_errors=True)
    removed = remove_unused(days * _SECONDS_PER_DAY)
    click.echo(
        f"Removed {removed} compiled modules that were not used for {days:g} days from {cache_folder()}."
    )


def _remove_stale_chunks(request: Request) -> int:
    """Remove the chunks that no sweep of the present config uses, and return their number."""
    wanted = {(request.work / name).parent for name in current_plan(request)["tasks"]}
    stale_chunks = [chunk for chunk in request.work.glob("sweeps/*/*/") if chunk not in wanted]
    deleted_sweeps = [sweep for sweep in request.work.glob("sweeps/*/") if sweep not in wanted]
    for folder in (*stale_chunks, *deleted_sweeps):
        shutil.rmtree(folder, ignore_errors=True)
    return len(stale_chunks)
