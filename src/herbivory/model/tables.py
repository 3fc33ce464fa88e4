"""A model's tables of values over time, such as a record of temperatures.

A table goes through three forms. `with_rows` reads its file into the model file's entry, so that the rows
stand in the model itself, and so in every result. `as_table` checks those rows and makes the `formula.Table`
that formula trees refer to. Generated code finally holds the rows as arrays, and reads them with the two
functions at the end of this module.
"""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.table import TableSource, read_table
from herbivory.model.formula import Table
from herbivory.model.schema import ModelFile, TableEntry


def with_rows(entry: TableEntry, folder: Path) -> TableEntry:
    """Return the entry with its rows. Those of a file, whose path starts at `folder`, are sorted by time."""
    if entry.rows is not None:
        return entry
    path = folder / str(entry.file)
    if not path.is_file():
        raise InputError(f"there is no file {path}. Give its path from the folder of the model file.")
    table = read_table(TableSource(path, entry), [entry.time, entry.value]).sorted_by_key()
    for index in range(1, len(table.rows)):
        time = table.rows[index][0]
        if time == table.rows[index - 1][0]:
            raise table.error(
                f"the time {time:g} is repeated. Keep one row, pick a series with `where`, or count the time through.",
                index,
            )
    return entry.model_copy(update={"rows": table.rows})


def as_table(name: str, entry: TableEntry) -> Table:
    """Check the rows of an entry, and return them as a node for formula trees.

    A table that repeats gets a last row with its first value, unless a row stands at the end of its period.
    """
    rows = entry.rows or []
    times_rise = all(earlier[0] < later[0] for earlier, later in itertools.pairwise(rows))
    if len(rows) < 2 or not times_rise:
        raise InputError("needs two or more rows, with rising times. Check its columns.")
    if entry.repeat:
        first_time, first_value = rows[0]
        last_time = rows[-1][0]
        end_of_period = first_time + entry.repeat
        if last_time > end_of_period:
            raise InputError(
                f"its rows span more than `repeat` ({entry.repeat:g}). Raise that, or remove rows."
            )
        if last_time < end_of_period:
            rows = [*rows, [end_of_period, first_value]]
    times, values = zip(*rows, strict=True)
    return Table(name, times, values, entry.steps, entry.repeat or 0.0)


def tables_of(file: ModelFile) -> dict[str, Table]:
    """Return all tables of a model file whose rows have been read."""
    return {name: as_table(name, entry) for name, entry in (file.tables or {}).items()}


# The generated numpy code of the analyses calls the next two functions. Compiled right-hand sides call twins
# with the same names and arguments, in `solve/codegen/runtime.py`. Here a table keeps its end values outside
# its rows. Whether a run leaves the rows is checked separately.


def table_position(times: Array, repeat: float, time: Any) -> Any:
    """Return the number of the row within one period, plus the fraction of the way to the next row."""
    if repeat:
        time = times[0] + np.mod(time - times[0], repeat)
    return np.interp(time, times, range(len(times)))


def table_value(times: Array, values: Array, steps: bool, repeat: float, position: Any, time: Any) -> Any:
    """Return the value at a position that `table_position` gave.

    `times`, `repeat` and `time` are unused. They are accepted because the same generated source may call the
    function of this name in `solve/codegen/runtime.py`, which needs them.
    """
    if steps:
        position = np.floor(position)
    return np.interp(position, range(len(values)), values)
