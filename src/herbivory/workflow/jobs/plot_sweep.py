"""The job that draws the figure of a sweep. It reads the results, and `plotting/` chooses the panels."""

from pathlib import Path

import pandas as pd
import xarray as xr

from herbivory.analysis.continuation.accuracy import describe_warnings
from herbivory.io.netcdf import read_groups, read_netcdf
from herbivory.plotting.heading import add_heading
from herbivory.plotting.save import origin, save_figure
from herbivory.plotting.style import journal_style
from herbivory.plotting.sweep import sweep_figure
from herbivory.sweeps.overview import overview
from herbivory.workflow.tasks import read_json


def run(
    data: list[Path],
    code: Path,
    png: Path,
    pdf: Path,
    task: Path | None = None,
    examples: list[Path] | None = None,
    branches: list[Path] | None = None,
) -> None:
    """Draw the figure, and save it with a record of what it was drawn from.

    The last three arguments are optional because the rules of earlier releases do not pass them.

    Args:
        data: The summary, and then the growth rates of a sweep or the trajectories of a single run.
        code: The job's fingerprint.
        png: The image to write for the report.
        pdf: The image to write for print.
        task: The task with the figure's title.
        examples: The file with a trajectory from each regime, in a list that is empty for a single run.
        branches: The table of the bifurcation diagram, in a list that is empty if the sweep asks for none.
    """
    summary_file, second_file = data
    summary, remarks = overview(summary_file)
    second = read_netcdf(second_file)
    drawn_from: dict[Path, xr.Dataset | None] = {summary_file: summary, second_file: second}

    example_runs = {}
    for path in examples or []:
        header = read_netcdf(path)
        drawn_from[path] = header
        example_runs = read_groups(path, header.attrs["regimes"].split())

    diagram = None
    for path in branches or []:
        drawn_from[path] = None
        diagram = _read_diagram(path)
        remarks += [f"Warning: {text}" for text in describe_warnings(diagram)]

    title = ""
    if task:
        title = read_json(task)["title"]
    with journal_style():
        figure = sweep_figure(summary, second, remarks, example_runs, diagram)
        add_heading(figure, summary, title, png.parent.name)
        save_figure(figure, [png, pdf], origin(png, drawn_from, read_json(code)))


def _read_diagram(path: Path) -> pd.DataFrame:
    """Read a table of branches. Its last column holds warnings, and pandas takes an empty one for NaN."""
    table = pd.read_csv(path)
    warning_column = table.columns[-1]
    table[warning_column] = table[warning_column].fillna("")
    return table
