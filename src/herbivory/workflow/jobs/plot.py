"""Draw one figure of a paper."""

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
from herbivory.sweeps.remarks import Remarks, on_coarse_prescribed_grid
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.tasks import read_json

_PRESCRIBED = (
    "The grid is the paper's own, and is too coarse for some of these waves: finer cells could change them."
)


def run(task: Path, data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    paper = PaperTask(read_json(task))
    datasets = {path: read_netcdf(path) for path in data}
    with journal_style():
        figure = _draw(paper, dict(zip(paper["uses"], datasets.values(), strict=True)))
        _add_doubts(figure, list(datasets.values()), png)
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


def _add_doubts(figure: Figure, datasets: list[xr.Dataset], png: Path) -> None:
    doubts = list(dict.fromkeys(text for dataset in datasets for text in Remarks.of(dataset).on_doubts()))
    for text in doubts:
        logging.getLogger("herbivory").warning(f"{png}: {text}")
    footnote(figure, [f"Warning: {text}" for text in doubts])
    if any(map(on_coarse_prescribed_grid, datasets)):
        figure.set_label(f"{figure.get_label()} {_PRESCRIBED}".strip())
