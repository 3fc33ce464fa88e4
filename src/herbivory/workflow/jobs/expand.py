"""From a set-up to the value of every parameter, and of the equilibrium if needed, at each of its points."""

from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.sweeps.run import all_points
from herbivory.workflow.jobs.stored import stored_setup
from herbivory.workflow.tasks import json_text


def run(setup: Path, code: Path, points: Path) -> None:
    resolved = stored_setup(setup)
    values = all_points(resolved).values
    write_text(
        points, json_text({"setup": resolved.plain(), "values": {n: v.tolist() for n, v in values.items()}})
    )
