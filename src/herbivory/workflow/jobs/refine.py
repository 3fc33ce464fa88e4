"""The job that repeats the runs on which a paper's claims rest, with finer settings.

The job `judge` compares them with the ordinary runs to estimate the numerical error of each quantity.
"""

from pathlib import Path

import xarray as xr

from herbivory.io.document import Source
from herbivory.io.netcdf import write_netcdf
from herbivory.problem.setup import resolve
from herbivory.solve.shared import compile_common_modules
from herbivory.sweeps.run import require_all
from herbivory.sweeps.trajectories import trajectories
from herbivory.workflow.jobs.stored import stamp_software
from herbivory.workflow.tasks import read_json


def run(task: Path, code: Path, refined: Path) -> None:
    """Simulate each set-up in `task`, and write it to `refined` as a NetCDF group named after its run."""
    # Each paper has such a job, and they come early in a build. With an empty cache, those that run at the
    # same time divide the compiling of the solvers among them.
    compile_common_modules()
    runs = {}
    for name, keys in read_json(task).items():
        setup = resolve(keys, Source(f"{refined}, {name}"))
        runs[name] = require_all(trajectories(setup), setup.source.name)
    write_netcdf(stamp_software(xr.Dataset(), "refine", code), refined, groups=runs)
