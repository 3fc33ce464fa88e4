"""Turn the `warning` column of a table of branches, or of bifurcation curves, into sentences for the user.

The terminal, the figures and Python all use these same sentences. This file is apart from those that make the
tables, so that the readers of a stored table need not import scipy.
"""

import warnings
from collections.abc import Iterator

import pandas as pd

from herbivory.errors import AccuracyWarning


def describe_warnings(table: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence for each distinct warning on each branch or curve.

    Args:
        table: A table whose first column numbers the branches or curves, whose third is a parameter, and
            whose last holds the warnings. Their names differ between the two kinds of table.
    """
    branch_column, _, parameter_column, *_, warning_column = table.columns
    with_warning = table[table[warning_column] != ""]
    for (number, warning), rows in with_warning.groupby([branch_column, warning_column]):
        lowest = f"{rows[parameter_column].min():.6g}"
        highest = f"{rows[parameter_column].max():.6g}"
        where = lowest if lowest == highest else f"{lowest} to {highest}"
        yield (
            f"On {branch_column} {number}, at {parameter_column} {where}, {warning}. "
            "Check that part by simulation."
        )


def issue_warnings(table: pd.DataFrame) -> None:
    """Issue each sentence of `describe_warnings` as an AccuracyWarning."""
    for sentence in describe_warnings(table):
        # Above this function are the entry of this package, the API, and then the user's call.
        warnings.warn(sentence, AccuracyWarning, stacklevel=4)
