"""CSV output that a spreadsheet cannot mistake for formulas."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from herbivory.files.atomic import replacing

_CELLS = 200_000  # that are turned into text at once


def write_csv(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Write tables with the same columns below one another, so that a long one never sits whole in memory."""
    with replacing(path) as aside, aside.open("w", encoding="utf-8", newline="") as file:
        for index, part in enumerate(parts):
            file.write("" if index else ",".join(map(_text, part.columns)) + "\n")
            rows = _CELLS // part.shape[1] + 1
            for first in range(0, len(part), rows):
                columns = [_cells(column) for _, column in part[first : first + rows].items()]
                file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: pd.Series) -> list[str]:
    """As pandas writes them, in under half its time, which counts in a sweep of a million points."""
    if column.dtype == float:
        cells = np.array(list(map(repr, column.tolist())), object)
        cells[column.isna()] = ""
        return cells.tolist()
    codes, values = pd.factorize(column)
    return np.array([*map(_text, values), ""], object)[codes].tolist()  # a missing value has the code -1


def _text(cell: Any) -> str:
    text = str(cell)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text
