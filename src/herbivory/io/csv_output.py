"""Write result tables as CSV files.

The text is what pandas would write, with two differences. It is made much faster, which counts in a sweep of
a million points. And a cell that a spreadsheet program would run as a formula is marked as plain text.
`table.py` is the counterpart that reads the tables of users.
"""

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

# This many cells are turned into text at once, which bounds the memory that the text takes.
_CELLS_PER_BLOCK = 200_000

# Between these magnitudes, both Python and JSON write a number without an exponent.
_SMALLEST_WITHOUT_EXPONENT = 1e-4
_LARGEST_WITHOUT_EXPONENT = 1e15

# A spreadsheet program takes a cell that starts with one of these signs for a formula, unless it is a number.
_FORMULA_SIGNS = ("=", "+", "-", "@")
_SIGNED_NUMBER = re.compile(r"[-+][\d.]+(e[-+]?\d+)?")

_NEEDS_QUOTES = re.compile('[,"\r\n]')


def write_csv(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Write several tables below one another, under one header.

    Args:
        parts: Tables with the same columns. They are taken one at a time, so that a long table never has to
            be in memory as a whole. Their indexes are not written.
        path: The file, which is replaced only once it is complete.
    """
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for index, part in enumerate(parts):
            if index == 0:
                file.write(",".join(map(_format_text, part.columns)) + "\n")
            rows_per_block = _CELLS_PER_BLOCK // part.shape[1] + 1
            for first in range(0, len(part), rows_per_block):
                file.write(_format_rows(part[first : first + rows_per_block]))


def _format_rows(block: pd.DataFrame) -> str:
    """Return one line of text for each row."""
    columns = [_format_column(column) for _, column in block.items()]
    lines = map(",".join, zip(*columns, strict=True))
    return "\n".join(lines) + "\n"


def _format_column(column: pd.Series) -> list[str]:
    """Return the text of each cell. A missing value gives an empty cell."""
    if column.dtype == float:
        return _format_floats(column.to_numpy())

    # A column of another type, such as text, tends to repeat its values, so each is formatted only once. A
    # missing value has the code -1, which picks the empty text at the end.
    codes, distinct_values = pd.factorize(column)
    texts = np.array([*map(_format_text, distinct_values), ""], object)
    return texts[codes].tolist()


def _format_floats(values: Array) -> list[str]:
    """Return what `repr` gives for each value, or an empty text for NaN.

    Pydantic's JSON encoder writes the same digits as `repr`, and is much faster. It spells exponents in
    another way, so the numbers that have one are written again by `repr`.
    """
    json_list = pydantic_core.to_json(values.tolist()).decode()
    cells = json_list[1:-1].split(",")

    magnitude = np.abs(values)
    is_in_range = (magnitude >= _SMALLEST_WITHOUT_EXPONENT) & (magnitude < _LARGEST_WITHOUT_EXPONENT)
    needs_repr = ~(is_in_range | (magnitude == 0))
    for row, value in zip(np.flatnonzero(needs_repr).tolist(), values[needs_repr].tolist(), strict=True):
        if math.isnan(value):
            cells[row] = ""
        else:
            cells[row] = repr(value)
    return cells


def _format_text(cell: Any) -> str:
    """Return a cell as text, with an apostrophe before a would-be formula and with quotes where needed."""
    text = str(cell)
    if text.lstrip().startswith(_FORMULA_SIGNS) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text
