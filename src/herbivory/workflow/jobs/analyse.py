"""The job that computes those quantities of a paper that need no simulation.

These are equilibria, roots, onsets and formulas, and whatever the function `analyse` of the paper's Python
derives. The jobs `judge` and `plot` read the result.
"""

import json
from pathlib import Path

import xarray as xr

from herbivory.io.netcdf import write_netcdf
from herbivory.papers.quantities.compute import exact_value
from herbivory.version import __version__
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.jobs.stored import stamp_software
from herbivory.workflow.tasks import read_json


def run(task: Path, code: Path, analysis: Path) -> None:
    """Compute the quantities that `task` lists, and write them to `analysis` as one variable each."""
    paper = PaperTask(read_json(task))
    found = paper.from_python({})
    for name, quantity in paper.quantities.items():
        with paper.source.at("quantities", name):
            value = exact_value(quantity, paper.model, {**found, **paper.exact_values(None)})
        found[name] = value.rename(name).assign_attrs(long_name=value.attrs.get("long_name", name))

    try:
        # Without the exact join, xarray would quietly pad arrays whose axes differ.
        aligned = xr.align(*found.values(), join="exact")
        result = xr.Dataset(dict(zip(found, aligned, strict=True)))
    except ValueError as error:
        raise paper.source.error(
            ("quantities",),
            f"two arrays have other values on an axis of one name ({error}). Rename one axis.",
        ) from None
    result = result.assign_attrs(
        herbivory_version=__version__, model=paper.model.name, setup=json.dumps(paper.portable)
    )
    write_netcdf(stamp_software(result, "analyse", code), analysis)
