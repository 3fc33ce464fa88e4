"""Write the report."""

from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.report.page import render
from herbivory.workflow.tasks import read_json


def run(
    contents: Path,
    verdicts: list[Path],
    figures: list[Path],
    code: Path,
    html: Path,
    animations: list[Path] | None = None,
) -> None:
    """The rules of older folders give no `animations`."""
    parts = read_json(contents)
    claims = [row for path in verdicts for row in read_json(path)]
    write_text(html, render(parts["papers"], parts["sweeps"], claims, html.parent, animations or []))
