"""Integrate the points and measure each at once, for a sweep that keeps only its summary."""

from pathlib import Path

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.summarise import summary as summarise
from herbivory.workflow.jobs.stored import stamped, stored_points


def run(points: Path, code: Path, summary: Path) -> None:
    stored = stored_points(points)
    # The stamp is part of the file format: its attribute is `software_survey`.
    write_netcdf(stamped(summarise(*stored), "survey", code), summary)
