"""Draw one figure of a paper."""

import importlib
import logging
from pathlib import Path

from herbivory.files.netcdf import read_netcdf
from herbivory.papers.results import Results
from herbivory.plot.panels import footnote
from herbivory.plot.save import origin, save_figure
from herbivory.plot.style import journal_style
from herbivory.sweeps.remarks import Remarks, on_coarse_prescribed_grid
from herbivory.workflow.tasks import read_json

_PRESCRIBED = (
    "The grid is the paper's own, and is too coarse for some of these waves: finer cells could change them."
)


def run(task: Path, data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    wanted = read_json(task)
    draw = getattr(importlib.import_module(f"herbivory.papers.{wanted['paper']}.figures"), wanted["figure"])
    datasets = {path: read_netcdf(path) for path in data}
    results = Results(dict(zip(wanted["uses"], datasets.values(), strict=True)))
    with journal_style():
        figure = draw(results, **wanted["arguments"])
        doubts = list(
            dict.fromkeys(text for dataset in datasets.values() for text in Remarks.of(dataset).on_doubts())
        )
        for text in doubts:
            logging.getLogger("herbivory").warning(f"{png}: {text}")
        footnote(figure, [f"Warning: {text}" for text in doubts])
        if any(map(on_coarse_prescribed_grid, datasets.values())):
            figure.set_label(f"{figure.get_label()} {_PRESCRIBED}".strip())
        save_figure(figure, png, pdf, origin(png, datasets, read_json(code)))
