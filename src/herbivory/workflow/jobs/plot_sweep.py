"""Draw the figure of a user's sweep."""

from pathlib import Path

from herbivory.files.netcdf import read_netcdf
from herbivory.plot.overview import overview
from herbivory.plot.save import origin, save_figure
from herbivory.plot.style import journal_style
from herbivory.plot.sweep import sweep_figure
from herbivory.workflow.tasks import read_json


def run(data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    """`data` is the summary, and then the stability of a sweep or the trajectories of a single run."""
    (summary, remarks), other = overview(data[0]), read_netcdf(data[1])
    record = origin(png, dict(zip(data, (summary, other), strict=True)), read_json(code))
    with journal_style():
        save_figure(sweep_figure(summary, other, remarks), png, pdf, record)
