"""Read the tables of a model. Their rows then stand in the model itself, and so in every result."""

import itertools
from pathlib import Path

from herbivory.errors import InputError
from herbivory.io.spreadsheet import read_table
from herbivory.model.formula import Table
from herbivory.model.schema import TableEntry


def with_rows(entry: TableEntry, folder: Path) -> TableEntry:
    if entry.rows is not None:
        return entry
    path = folder / str(entry.file)
    if not path.is_file():
        raise InputError(f"there is no file {path}. Give its path from the folder of the model file.")
    table = read_table(path, entry.time)
    rows = table.numbers(table.column(entry.time), [table.column(entry.value)], entry.decimal)
    for (_, first), (line, second) in itertools.pairwise(sorted(rows.items(), key=lambda each: each[1][0])):
        if first[0] == second[0]:
            raise table.error(
                f"the time {first[0]:g} is repeated. Keep one row, or count the time through.", line
            )
    return entry.model_copy(update={"rows": sorted(rows.values())})


def as_table(name: str, entry: TableEntry) -> Table:
    """One that repeats is closed by its first value, unless a row stands at the end of its period."""
    rows = entry.rows or []
    if len(rows) < 2 or any(first[0] >= second[0] for first, second in itertools.pairwise(rows)):
        raise InputError("needs two or more rows, with rising times. Check its columns.")
    if entry.repeat:
        end = rows[0][0] + entry.repeat
        if rows[-1][0] > end:
            raise InputError(
                f"its rows span more than `repeat` ({entry.repeat:g}). Raise that, or remove rows."
            )
        rows = rows if rows[-1][0] == end else [*rows, [end, rows[0][1]]]
    times, values = zip(*rows, strict=True)
    return Table(name, times, values, entry.steps, entry.repeat or 0.0)
