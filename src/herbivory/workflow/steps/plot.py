"""Draw one figure of a paper."""

import importlib
from pathlib import Path

from herbivory.files.netcdf import read_netcdf
from herbivory.papers.results import Results
from herbivory.plot.save import origin, save_figure
from herbivory.plot.style import journal_style
from herbivory.workflow.plan import read_ticket


def run(ticket: Path, data: list[Path], code: Path, png: Path, pdf: Path) -> None:
    task = read_ticket(ticket)
    draw = getattr(importlib.import_module(f"herbivory.papers.{task['paper']}.figures"), task["figure"])
    datasets = {path: read_netcdf(path) for path in data}
    results = Results(dict(zip(task["uses"], datasets.values(), strict=True)))
    with journal_style():
        save_figure(draw(results, **task["arguments"]), png, pdf, origin(png, datasets, read_ticket(code)))
