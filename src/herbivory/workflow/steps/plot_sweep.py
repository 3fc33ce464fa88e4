"""Draw the figure of a user's sweep."""

from pathlib import Path

from herbivory.files.netcdf import read_netcdf
from herbivory.plot.save import origin, save_figure
from herbivory.plot.style import journal_style
from herbivory.plot.sweep import sweep_figure
from herbivory.workflow.plan import read_ticket


def run(data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    """`data` is the summary, and then the stability of a sweep or the trajectories of a single run."""
    datasets = {path: read_netcdf(path) for path in data}
    with journal_style():
        save_figure(sweep_figure(*datasets.values()), png, pdf, origin(png, datasets, read_ticket(code)))
