"""The job that writes the report: one HTML page with every finding, figure and claim of the study."""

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
    """Write the page.

    Args:
        contents: The task with the texts of the papers and the keys of the sweeps.
        verdicts: The verdicts of each paper, from the job `judge`.
        figures: The figures. They only make the job wait and rerun, since the page finds them by their names.
        code: The job's fingerprint.
        html: The page to write, in the folder of the results.
        animations: The animations to show. The rules of earlier releases do not pass any.
    """
    parts = read_json(contents)
    claims = [row for path in verdicts for row in read_json(path)]
    write_text(html, render(parts["papers"], parts["sweeps"], claims, html.parent, animations or []))
