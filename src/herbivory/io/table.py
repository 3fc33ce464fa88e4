"""CSV output that a spreadsheet cannot mistake for formulas."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pydantic_core

from herbivory.arrays import Array
from herbivory.io.atomic import replacing

_CELLS = 200_000  # that are turned into text at once
_WITHOUT_EXPONENT = (1e-4, 1e15)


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
    """As pandas writes them, but much faster, which counts in a sweep of a million points."""
    if column.dtype == float:
        return _numbers(column.to_numpy())
    codes, values = pd.factorize(column)
    return np.array([*map(_text, values), ""], object)[codes].tolist()  # a missing value has the code -1


def _numbers(values: Array) -> list[str]:
    """JSON's numbers have the same digits as Python's, and are written much faster. Only the exponents differ."""
    cells = pydantic_core.to_json(values.tolist())[1:-1].decode().split(",")
    size = np.abs(values)
    is_plain = (size == 0) | ((size >= _WITHOUT_EXPONENT[0]) & (size < _WITHOUT_EXPONENT[1]))
    for row, value in zip(np.flatnonzero(~is_plain).tolist(), values[~is_plain].tolist(), strict=True):
        cells[row] = "" if math.isnan(value) else repr(value)
    return cells


def _text(cell: Any) -> str:
    text = str(cell)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text
