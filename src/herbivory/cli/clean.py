"""herbivory clean"""

import contextlib
import shutil
from pathlib import Path

import click

from herbivory.io.codecache import cache_folder, remove_unused
from herbivory.workflow.plan.cache import current_plan
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.snakefile import PRIVATE_PLANS
from herbivory.workflow.runner.locks import require_unlocked

_SECONDS_PER_DAY = 86_400


def clean_up(folder: Path, days: float) -> None:
    with contextlib.chdir(folder):
        request = Request()
        if request.work.is_dir():
            require_unlocked()
            click.echo(f"Removed {_remove_stale_chunks(request)} stale chunks from {folder / request.work}.")
            shutil.rmtree(PRIVATE_PLANS, ignore_errors=True)  # of builds that were killed
    removed = remove_unused(days * _SECONDS_PER_DAY)
    click.echo(f"Removed {removed} kernels that were not used for {days:g} days from {cache_folder()}.")


def _remove_stale_chunks(request: Request) -> int:
    """Those that no sweep of today's config has a use for."""
    wanted = {(request.work / name).parent for name in current_plan(request)["tasks"]}
    stale = [chunk for chunk in request.work.glob("sweeps/*/*/") if chunk not in wanted]
    gone = [sweep for sweep in request.work.glob("sweeps/*/") if sweep not in wanted]
    for folder in (*stale, *gone):
        shutil.rmtree(folder, ignore_errors=True)
    return len(stale)
