"""The job that works out the value of every parameter at each point of a set-up.

If the start or a jump refers to an equilibrium, that is found for each point too. The jobs `simulate` and
`summarise` read the result with `stored.load_points`.
"""

from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.sweeps.run import all_points
from herbivory.workflow.jobs.stored import load_setup
from herbivory.workflow.tasks import json_text


def run(setup: Path, code: Path, points: Path) -> None:
    """Write the set-up in the task `setup` to `points`, together with the values at its points."""
    resolved = load_setup(setup)
    values = {name: array.tolist() for name, array in all_points(resolved).values.items()}
    write_text(points, json_text({"setup": resolved.plain(), "values": values}))
