"""The linear growth rate over the grid of a sweep."""

from pathlib import Path

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.growth import growth_rates
from herbivory.workflow.jobs.stored import stamped, stored_setup


def run(setup: Path, code: Path, stability: Path) -> None:
    write_netcdf(stamped(growth_rates(stored_setup(setup)), "analyse", code), stability)
