"""All papers' claims in one table."""

from pathlib import Path

import pandas as pd

from herbivory.io.table import write_csv
from herbivory.papers.claims.verdict import COLUMNS
from herbivory.workflow.tasks import read_json


def run(verdicts: list[Path], code: Path, csv: Path) -> None:
    write_csv([pd.DataFrame([row for path in verdicts for row in read_json(path)], columns=COLUMNS)], csv)
