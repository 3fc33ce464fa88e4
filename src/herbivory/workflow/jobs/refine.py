"""Repeat the runs on which a paper's claims rest, more finely. Each becomes a group of one file."""

from pathlib import Path

import xarray as xr

from herbivory.io.document import Source
from herbivory.io.netcdf import write_netcdf
from herbivory.problem.setup import resolve
from herbivory.solve.shared import share_compiling
from herbivory.sweeps.run import require_all
from herbivory.sweeps.trajectories import trajectories
from herbivory.workflow.jobs.stored import stamped
from herbivory.workflow.tasks import read_json


def run(task: Path, code: Path, refined: Path) -> None:
    share_compiling()  # these jobs are the first of a build
    runs = {}
    for name, data in read_json(task).items():
        setup = resolve(data, Source(f"{refined}, {name}"))
        result = trajectories(setup)
        runs[name] = require_all(result, setup.source.name)
    write_netcdf(stamped(xr.Dataset(), "refine", code), refined, groups=runs)
