"""The job that measures stored trajectories: those of a paper's run, or of a chunk of a sweep."""

from pathlib import Path

from herbivory.io.netcdf import read_netcdf, write_netcdf
from herbivory.measures.datasets import measure_dataset
from herbivory.sweeps.run import require_all
from herbivory.workflow.jobs.stored import stamp_software


def run(trajectories: Path, code: Path, chunk: Path | None = None, summary: Path | None = None) -> None:
    """Measure the trajectories, and write the result to either `chunk` or `summary`.

    Args:
        trajectories: What the job `simulate` wrote.
        code: The job's fingerprint.
        chunk: The output for a chunk of a sweep, in which points may have failed.
        summary: The output for a paper's run. No point may have failed, since claims would skip it.
    """
    output = chunk or summary
    assert output
    result = measure_dataset(read_netcdf(trajectories))
    if summary:
        result = require_all(result, str(summary))
    write_netcdf(stamp_software(result, "measure", code), output)
