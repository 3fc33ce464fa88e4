"""A paper's exact quantities: equilibria, roots, onsets, formulas, and what its Python derives."""

import json
from pathlib import Path

import xarray as xr

from herbivory.io.netcdf import write_netcdf
from herbivory.papers.quantities.exact import exact_value
from herbivory.version import __version__
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.jobs.stored import stamped
from herbivory.workflow.tasks import read_json


def run(task: Path, code: Path, analysis: Path) -> None:
    paper = PaperTask(read_json(task))
    found = paper.from_python({})
    for name, quantity in paper.quantities.items():
        with paper.source.at("quantities", name):
            value = exact_value(quantity, paper.model, {**found, **paper.exact_values(None)})
        found[name] = value.rename(name).assign_attrs(long_name=value.attrs.get("long_name", name))

    try:
        result = xr.Dataset(dict(zip(found, xr.align(*found.values(), join="exact"), strict=True)))
    except ValueError as error:
        raise paper.source.error(
            ("quantities",),
            f"two arrays have other values on an axis of one name ({error}). Rename one axis.",
        ) from None
    described = {
        "herbivory_version": __version__,
        "model": paper.model.name,
        "setup": json.dumps(paper.portable),
    }
    write_netcdf(stamped(result.assign_attrs(described), "analyse", code), analysis)
