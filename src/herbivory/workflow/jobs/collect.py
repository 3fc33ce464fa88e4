"""Join the chunks of a sweep: into its summary, or into its trajectories."""

import logging
import shutil
from pathlib import Path

import xarray as xr

from herbivory.io.netcdf import read_parts
from herbivory.io.table import write_csv
from herbivory.sweeps.collect import table, write_joined
from herbivory.sweeps.remarks import Remarks
from herbivory.workflow.jobs.stored import stamped, stored_setup


def run(setup: Path, chunks: list[Path], code: Path, netcdf: Path, csv: Path | None = None) -> None:
    resolved = stored_setup(setup)
    attributes = stamped(xr.Dataset(attrs={"setup": resolved.to_json()}), "collect", code).attrs
    write_joined(chunks, resolved.axes, attributes, netcdf)
    if csv is None:
        return
    remarks = Remarks()
    write_csv(map(table, remarks.gather(read_parts(netcdf))), csv)
    for text in (*remarks.on_failures(), *remarks.on_doubts()):
        logging.getLogger("herbivory").warning(f"{setup.parent.name}: {text}")
    # Chunks of earlier set-ups go only now, when there is a result to take their place.
    for stale in {path.parent for path in setup.parent.glob("*/setup.json")} - {
        chunk.parent for chunk in chunks
    }:
        shutil.rmtree(stale, ignore_errors=True)
    if chunks[0].stem == "summary":
        netcdf.with_name("trajectories.nc").unlink(missing_ok=True)
    if not resolved.axes:
        netcdf.with_name("stability.nc").unlink(missing_ok=True)
