"""Measure stored trajectories."""

from pathlib import Path

from herbivory.io.netcdf import read_netcdf, write_netcdf
from herbivory.measures.datasets import measure_dataset
from herbivory.sweeps.run import require_all
from herbivory.workflow.jobs.stored import stamped


def run(trajectories: Path, code: Path, chunk: Path | None = None, summary: Path | None = None) -> None:
    """A sweep's `chunk` may have failed points. A paper's `summary` may not: its claims would skip them."""
    result, output = measure_dataset(read_netcdf(trajectories)), chunk or summary
    assert output
    write_netcdf(stamped(require_all(result, str(summary)) if summary else result, "measure", code), output)
