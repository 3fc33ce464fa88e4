"""The job that computes the linear growth rate at each point of a sweep, for the sweep's figure."""

from pathlib import Path

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.growth import growth_rates
from herbivory.workflow.jobs.stored import load_setup, stamp_software


def run(setup: Path, code: Path, stability: Path) -> None:
    """Write the growth rates over the grid of the sweep in `setup` to `stability`."""
    rates = growth_rates(load_setup(setup))
    write_netcdf(stamp_software(rates, "analyse", code), stability)
