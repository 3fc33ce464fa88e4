"""The job that solves the points of a paper's run or of a sweep's chunk, and stores their trajectories."""

from pathlib import Path

from herbivory.errors import RunError
from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.run import require_all
from herbivory.sweeps.trajectories import trajectories
from herbivory.workflow.jobs.stored import load_points, stamp_software


def run(points: Path, code: Path, chunk: Path | None = None, run: Path | None = None) -> None:
    """Solve the points, and write the trajectories to either `chunk` or `run`.

    Args:
        points: What the job `expand` wrote.
        code: The job's fingerprint.
        chunk: The output for a chunk of a sweep, in which points may fail.
        run: The output for a paper's run. No point may fail, since its figures would then mislead.
    """
    output = chunk or run
    assert output
    name_in_errors = str(output)
    if not run:
        # A chunk lies in sweeps/<name>/<digest>/, and only the sweep's name means anything to the user.
        name_in_errors = f"sweep {output.parents[1].name}"

    setup, values = load_points(points)
    try:
        result = trajectories(setup, values)
    except RunError as error:
        raise RunError(f"{name_in_errors}: {error}") from None
    if run:
        result = require_all(result, name_in_errors)
    write_netcdf(stamp_software(result, "simulate", code), output)
