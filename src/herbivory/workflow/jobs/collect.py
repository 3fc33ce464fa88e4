"""The job that joins the chunks of a sweep into one file: its summary, or its trajectories.

When it joins the summary, it also writes the table, warns of failed and inaccurate points, and removes what
earlier versions of the sweep have left behind. The data passes through some rows at a time.
"""

import logging
import shutil
from pathlib import Path

import xarray as xr

from herbivory.errors import InputError
from herbivory.io.csv_output import write_csv
from herbivory.io.netcdf import read_parts
from herbivory.sweeps.collect import table, write_joined
from herbivory.sweeps.diagnostics import Diagnostics
from herbivory.workflow.jobs.stored import load_setup, stamp_software


def run(setup: Path, chunks: list[Path], code: Path, netcdf: Path, csv: Path | None = None) -> None:
    """Join the chunks.

    Args:
        setup: The task with the whole sweep.
        chunks: Either the summaries of all chunks, or their trajectories.
        code: The job's fingerprint.
        netcdf: The joined file to write.
        csv: The table to write if the chunks are summaries, and otherwise None.
    """
    if not chunks:
        raise InputError(
            f"{netcdf}: the sweep {setup.parent.name} keeps only its summary. Add `keep: trajectories` to it."
        )
    sweep = load_setup(setup)
    header = stamp_software(xr.Dataset(attrs={"setup": sweep.to_json()}), "collect", code)
    write_joined(chunks, sweep.axes, header.attrs, netcdf)
    if csv is None:
        return

    remarks = Diagnostics()
    parts = remarks.gather(read_parts(netcdf))
    write_csv(map(table, parts), csv)
    for text in (*remarks.describe_failures(), *remarks.describe_warnings()):
        logging.getLogger("herbivory").warning(f"{setup.parent.name}: {text}")

    # What an earlier set-up made is removed only at this point, when there is a result to take its place.
    _remove_other_chunks(setup.parent, chunks)
    # The summary of a chunk is called measured.nc if its trajectories are kept.
    keeps_trajectories = chunks[0].stem != "summary"
    if not keeps_trajectories:
        netcdf.with_name("trajectories.nc").unlink(missing_ok=True)
    if not sweep.axes:
        netcdf.with_name("stability.nc").unlink(missing_ok=True)


def _remove_other_chunks(folder: Path, chunks: list[Path]) -> None:
    """Remove all chunks from a sweep's work folder, except those to which the files in `chunks` belong."""
    present = {task.parent for task in folder.glob("*/setup.json")}
    wanted = {chunk.parent for chunk in chunks}
    for unwanted in present - wanted:
        shutil.rmtree(unwanted, ignore_errors=True)
