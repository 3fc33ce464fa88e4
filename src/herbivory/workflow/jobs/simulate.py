"""Integrate the points, and store their trajectories."""

from pathlib import Path

from herbivory.errors import RunError
from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.run import require_all
from herbivory.sweeps.trajectories import trajectories
from herbivory.workflow.jobs.stored import stamped, stored_points


def run(points: Path, code: Path, chunk: Path | None = None, run: Path | None = None) -> None:
    """A sweep's `chunk` may have failed points. A paper's `run` may not: its figures would mislead."""
    stored, output = stored_points(points), chunk or run
    assert output
    name = str(run) if run else f"sweep {output.parents[1].name}"
    try:
        result = trajectories(*stored)
    except RunError as error:
        raise RunError(f"{name}: {error}") from None
    write_netcdf(stamped(require_all(result, name) if run else result, "simulate", code), output)
