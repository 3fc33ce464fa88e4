"""The job that joins the verdicts on the claims of all papers into one table."""

from pathlib import Path

import pandas as pd

from herbivory.io.csv_output import write_csv
from herbivory.papers.claims.verdict import COLUMNS
from herbivory.workflow.tasks import read_json


def run(verdicts: list[Path], code: Path, csv: Path) -> None:
    """Write the rows of all `verdicts`, which the job `judge` made for each paper, to `csv`."""
    rows = [row for path in verdicts for row in read_json(path)]
    write_csv([pd.DataFrame(rows, columns=COLUMNS)], csv)
