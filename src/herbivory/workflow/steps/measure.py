"""Measure stored trajectories."""

from pathlib import Path

from herbivory.files.netcdf import read_netcdf, write_netcdf
from herbivory.measurement.summary import measure
from herbivory.workflow.stored import stamped


def run(trajectories: Path, code: Path, summary: Path) -> None:
    write_netcdf(stamped(measure(read_netcdf(trajectories)), "measure", code), summary)
