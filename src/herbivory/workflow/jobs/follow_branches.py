"""The branches of a sweep's equilibria and cycles, or with two axes its curves of bifurcations."""

import logging
from pathlib import Path

from herbivory.analysis.continuation.doubts import on_doubts
from herbivory.io.atomic import write_text
from herbivory.sweeps.branches import branches_of
from herbivory.workflow.jobs.stored import stored_setup


def run(setup: Path, code: Path, branches: Path) -> None:
    table = branches_of(stored_setup(setup))
    for text in on_doubts(table):
        logging.getLogger("herbivory").warning(f"{branches.parent.name}: {text}")
    write_text(branches, table.to_csv(index=False, lineterminator="\n"))
