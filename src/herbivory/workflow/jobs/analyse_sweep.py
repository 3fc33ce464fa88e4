"""The job that computes the linear growth rate at each point of a sweep, for the sweep's figure."""

import logging
import warnings
from pathlib import Path

from herbivory.io.netcdf import write_netcdf
from herbivory.sweeps.growth import growth_rates
from herbivory.workflow.jobs.stored import load_setup, stamp_software


def run(setup: Path, code: Path, stability: Path) -> None:
    """Write the growth rates over the grid of the sweep in `setup` to `stability`."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        rates = growth_rates(load_setup(setup))
    for text in dict.fromkeys(
        str(each.message) for each in caught
    ):  # The terminal shows only what is logged.
        logging.getLogger("herbivory").warning(f"{setup.parent.name}: {text}")
    write_netcdf(stamp_software(rates, "analyse", code), stability)
