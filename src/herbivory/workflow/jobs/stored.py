"""Read the set-ups and points that jobs are handed, and stamp the results that they write.

A set-up is the checked form of a sweep file's keys. In the workflow it describes a sweep, a chunk of one, or
one of a paper's runs. Most jobs import this module, so an edit here reruns nearly everything.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from herbivory.io.document import Source
from herbivory.problem.points import Points
from herbivory.problem.setup import Setup, resolve
from herbivory.workflow.tasks import read_json


def load_setup(task: Path) -> Setup:
    """Return the set-up that a task holds. The plan has already checked its keys."""
    return resolve(read_json(task), Source())


def load_points(path: Path) -> tuple[Setup, Points]:
    """Return the set-up and the values at its points from a file that the job `expand` wrote."""
    stored = read_json(path)
    setup = resolve(stored["setup"], Source())
    # Indexing with () turns an array without axes into a scalar, and leaves any other as it is.
    values = {name: np.array(value)[()] for name, value in stored["values"].items()}
    return setup, Points(setup.problem, setup.point_count, values)


def stamp_software(dataset: xr.Dataset, step: str, code: Path) -> xr.Dataset:
    """Return the dataset with an attribute `software_<step>` that says which code and packages made it.

    Args:
        dataset: The result.
        step: The name of the step, which is a part of the file format and need not be that of the job.
        code: The task with the job's fingerprint.
    """
    return dataset.assign_attrs({f"software_{step}": code.read_text(encoding="utf-8").strip()})
