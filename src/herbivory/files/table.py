"""CSV output that a spreadsheet cannot mistake for formulas."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from herbivory.files.atomic import replacing


def write_csv(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Write tables with the same columns below one another, so that a long one never sits whole in memory."""
    with replacing(path) as aside, aside.open("w", encoding="utf-8", newline="") as file:
        for index, part in enumerate(parts):
            text = {name: part[name].map(_inert) for name in part.select_dtypes(exclude="number")}
            part.assign(**text).to_csv(file, index=False, header=index == 0, lineterminator="\n")


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell if re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", cell) else f"'{cell}"
    return cell
