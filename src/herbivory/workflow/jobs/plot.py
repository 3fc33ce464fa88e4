"""The job that draws one figure of a paper, from its keys or by a function of the paper's Python."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from herbivory.errors import InputError
from herbivory.io.netcdf import read_netcdf
from herbivory.papers.figures.canvas import Material
from herbivory.papers.figures.compose import compose
from herbivory.papers.figures.schema import Drawing
from herbivory.plotting.panels import footnote
from herbivory.plotting.save import origin, save_figure
from herbivory.plotting.style import journal_style
from herbivory.sweeps.diagnostics import Diagnostics, on_coarse_prescribed_grid
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.tasks import read_json

_COARSE_GRID_REMARK = (
    "The grid is the paper's own, and is too coarse for some of these waves: finer cells could change them."
)


def run(task: Path, data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    """Draw the figure, and save it as `png` and `pdf` with a record of what it was drawn from.

    Args:
        task: The figure's part of the paper file.
        data: The results that it shows, in the order of the task's key `uses`.
        code: The job's fingerprint.
        png: The image to write for the report.
        pdf: The image to write for print.
    """
    paper = PaperTask(read_json(task))
    datasets = {path: read_netcdf(path) for path in data}
    results = dict(zip(paper["uses"], datasets.values(), strict=True))
    with journal_style():
        figure = _draw(paper, results)
        _add_warnings(figure, list(datasets.values()), png)
        record = origin(png, datasets, read_json(code)) | {"drawn_by": paper.portable}
        save_figure(figure, [png, pdf], record)


def _draw(paper: PaperTask, results: Mapping[str, xr.Dataset]) -> Figure:
    if "python" in paper:
        return paper.call(results, _require_figure)
    material = Material(paper.model, paper.exact_values(results.get("analysis")), results)
    source = paper.source.under("figures", paper["figure"])
    return compose(Drawing.model_validate(paper["drawing"]), material, paper["tables"], source)


def _require_figure(returned: Any) -> Figure:
    if not isinstance(returned, Figure):
        raise InputError(
            f"must return a matplotlib Figure, not {type(returned).__name__}. End with `return figure`."
        )
    return returned


def _add_warnings(figure: Figure, datasets: list[xr.Dataset], png: Path) -> None:
    """Log the accuracy warnings of the figure's data, and attach each of them to the figure once."""
    texts = [text for dataset in datasets for text in Diagnostics.of(dataset).describe_warnings()]
    warnings = list(dict.fromkeys(texts))
    for text in warnings:
        logging.getLogger("herbivory").warning(f"{png}: {text}")
    footnote(figure, [f"Warning: {text}" for text in warnings])
    # A grid that the paper prescribes is no fault of the config. So it gets no warning, only a remark in the
    # figure's label, which is saved with the image.
    if any(on_coarse_prescribed_grid(dataset) for dataset in datasets):
        figure.set_label(f"{figure.get_label()} {_COARSE_GRID_REMARK}".strip())
