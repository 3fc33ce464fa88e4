"""Join the chunks of a sweep: into its summary, or into its trajectories."""

import shutil
from pathlib import Path

from herbivory.files.netcdf import read_netcdf, write_netcdf
from herbivory.sweeps.collect import announce_failures, join, write_summary
from herbivory.workflow.stored import stamped, stored_setup


def run(setup: Path, chunks: list[Path], code: Path, netcdf: Path, csv: Path | None = None) -> None:
    resolved = stored_setup(setup)
    whole = stamped(
        join(map(read_netcdf, chunks), resolved.axes, {"setup": resolved.to_json()}), "collect", code
    )
    if csv is None:
        write_netcdf(whole, netcdf)
        return
    write_summary(whole, netcdf, csv)
    announce_failures(whole, setup.parent.name)
    # Chunks of earlier set-ups go only now, when there is a result to take their place.
    for stale in {path.parent for path in setup.parent.glob("*/setup.json")} - {
        chunk.parent for chunk in chunks
    }:
        shutil.rmtree(stale, ignore_errors=True)
    if chunks[0].stem == "summary":
        netcdf.with_name("trajectories.nc").unlink(missing_ok=True)
    if not resolved.axes:
        netcdf.with_name("stability.nc").unlink(missing_ok=True)
