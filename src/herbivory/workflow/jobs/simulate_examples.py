"""The job that simulates one point from each regime of a sweep, as examples for its figure."""

from pathlib import Path

import xarray as xr

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.examples import examples as simulate_each_regime
from herbivory.sweeps.overview import overview
from herbivory.workflow.jobs.stored import load_setup, stamp_software


def run(setup: Path, summary: Path, code: Path, examples: Path) -> None:
    """Choose the points by the sweep's `summary`, and write each trajectory to `examples` as a NetCDF group.

    A group has the name of its regime, and the file's attribute `regimes` lists these names.
    """
    measures, _ = overview(summary)
    runs = simulate_each_regime(load_setup(setup), measures)
    header = xr.Dataset(attrs={"regimes": " ".join(runs)})
    write_netcdf(stamp_software(header, "simulate", code), examples, groups=runs)
