"""Integrate the points and measure each at once, for a sweep that keeps only its summary."""

from pathlib import Path

from herbivory.files.netcdf import write_netcdf
from herbivory.sweeps.run import Progress
from herbivory.sweeps.summarise import summary as summarise
from herbivory.workflow.stored import stamped, stored_points


def run(points: Path, code: Path, summary: Path, progress: Progress | None = None) -> None:
    stored = stored_points(points)
    write_netcdf(stamped(summarise(stored, stored.setup.axes, progress), "survey", code), summary)
