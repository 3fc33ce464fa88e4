"""Draw the figure of a user's sweep."""

from pathlib import Path

import pandas as pd
import xarray as xr

from herbivory.analysis.continuation.doubts import on_doubts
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
    """`data` is the summary, and then the stability of a sweep or the trajectories of a single run.

    A single run has no `examples`. The rules of older folders give neither those nor a `task`.
    """
    (summary, remarks), other = overview(data[0]), read_netcdf(data[1])
    files: dict[Path, xr.Dataset | None] = dict(zip(data, (summary, other), strict=True))
    runs = {}
    for path in examples or []:
        files[path] = stored = read_netcdf(path)
        runs = read_groups(path, stored.attrs["regimes"].split())
    table = None
    for path in branches or []:
        files[path], table = None, pd.read_csv(path)
        table[table.columns[-1]] = table[table.columns[-1]].fillna("")
        remarks += [f"Warning: {text}" for text in on_doubts(table)]

    with journal_style():
        figure = sweep_figure(summary, other, remarks, runs, table)
        add_heading(figure, summary, read_json(task)["title"] if task else "", png.parent.name)
        save_figure(figure, [png, pdf], origin(png, files, read_json(code)))
