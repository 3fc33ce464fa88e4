"""A trajectory from each regime of a sweep. Each becomes a group of one file."""

from pathlib import Path

import xarray as xr

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.examples import examples as one_of_each_regime
from herbivory.sweeps.overview import overview
from herbivory.workflow.jobs.stored import stamped, stored_setup


def run(setup: Path, summary: Path, code: Path, examples: Path) -> None:
    runs = one_of_each_regime(stored_setup(setup), overview(summary)[0])
    contents = xr.Dataset(attrs={"regimes": " ".join(runs)})
    write_netcdf(stamped(contents, "simulate", code), examples, groups=runs)
