"""The job that computes the bifurcation diagram of a sweep by continuation.

With one axis, these are the branches of equilibria and cycles. With two, they are the curves of bifurcations.
"""

import logging
import warnings
from pathlib import Path

from herbivory.analysis.continuation.accuracy import describe_warnings
from herbivory.io.atomic import write_text
from herbivory.sweeps.branches import branches_of
from herbivory.workflow.jobs.stored import load_setup


def run(setup: Path, code: Path, branches: Path) -> None:
    """Write the diagram of the sweep in `setup` to the table `branches`, and log its warnings."""
    with warnings.catch_warnings(record=True) as remarks:
        table = branches_of(load_setup(setup))
    for text in [*(str(remark.message) for remark in remarks), *describe_warnings(table)]:
        logging.getLogger("herbivory").warning(f"{branches.parent.name}: {text}")
    write_text(branches, table.to_csv(index=False, lineterminator="\n"))
