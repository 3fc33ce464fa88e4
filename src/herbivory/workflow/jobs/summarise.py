"""The job that solves a chunk of a sweep that keeps only its summary.

Each point is measured as soon as it is solved, and no trajectory is stored. The price is that an edit of the
measuring code reruns such a sweep.
"""

from pathlib import Path

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.summarise import summary as summarise
from herbivory.workflow.jobs.stored import load_points, stamp_software


def run(points: Path, code: Path, summary: Path) -> None:
    """Solve and measure the `points` that the job `expand` wrote, and write their measures to `summary`."""
    setup, values = load_points(points)
    measures = summarise(setup, values)
    # The file format calls the attribute of this step `software_survey`.
    write_netcdf(stamp_software(measures, "survey", code), summary)
