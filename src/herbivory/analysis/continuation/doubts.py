"""What is said aloud about a table of branches or of curves. The terminal, figures and Python all say the same."""

import warnings
from collections.abc import Iterator

import pandas as pd

from herbivory.errors import AccuracyWarning


def on_doubts(table: pd.DataFrame) -> Iterator[str]:
    """The first column numbers the branches, the third is a parameter, and the last holds the doubts."""
    line, _, parameter, *_, warning = table.columns
    for (number, text), rows in table[table[warning] != ""].groupby([line, warning]):
        ends = dict.fromkeys(f"{value:.6g}" for value in (rows[parameter].min(), rows[parameter].max()))
        yield f"On {line} {number}, at {parameter} {' to '.join(ends)}, {text}. Check that part by simulation."


def announced(table: pd.DataFrame) -> pd.DataFrame:
    for text in on_doubts(table):
        warnings.warn(text, AccuracyWarning, stacklevel=4)
    return table
