"""What jobs read from their tasks, and the stamp that they put on what they write."""

from pathlib import Path

import numpy as np
import xarray as xr

from herbivory.io.document import Source
from herbivory.problem.points import Points
from herbivory.problem.setup import Setup, resolve
from herbivory.workflow.tasks import read_json


def stored_setup(path: Path) -> Setup:
    return resolve(read_json(path), Source())


def stored_points(path: Path) -> tuple[Setup, Points]:
    """What the job `expand` wrote."""
    stored = read_json(path)
    setup = resolve(stored["setup"], Source())
    return setup, Points(
        setup.problem, setup.points, {name: np.array(value)[()] for name, value in stored["values"].items()}
    )


def stamped(dataset: xr.Dataset, step: str, code: Path) -> xr.Dataset:
    """With the versions of the code and the packages that ran this step."""
    return dataset.assign_attrs({f"software_{step}": code.read_text(encoding="utf-8").strip()})
