"""A table as its file has it: the names of the columns, and below them the rows of cells.

`text_sheet.py` and `workbook.py` each turn one kind of file into a `Sheet`, and `table.py` reads numbers from
it. This file holds what the two readers share: how a header is recognised, and which rows around the data are
remarks, such as units or a footer.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from herbivory.errors import InputError, suggest
from herbivory.io.dates import starts_with_month

# A workbook knows which of its cells are numbers. In a text file, every cell is a text.
Cell = str | float

# These cells, in any case, mean that a value is missing.
_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "-", "."}
_STARTS_LIKE_NUMBER = re.compile(r"[-+]?[.,]?\d")
# A last row that begins with one of these words is a remark even without an empty row above it.
_CLOSING_WORD = re.compile(r"(total|sum|mean|average|source|notes?)\b", re.IGNORECASE)
# So many rows directly below the header may hold units or explanations.
_MOST_ROWS_OF_UNITS = 2


@dataclass(frozen=True)
class Sheet:
    """The cells of a table.

    Attributes:
        path: The file.
        header_line: The line of the column names, or their row in a workbook, counted from 1.
        names: The name of each column. Some may be empty.
        rows: The cells below the header, by line. Empty lines and remarks are left out. Rows may differ in
            length.
        separator: The character between the cells. It is empty for a workbook, and for a text that was split
            by how its columns line up.
    """

    path: Path
    header_line: int
    names: list[str]
    rows: dict[int, list[Cell]]
    separator: str

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names a line of the file, by default that of the header."""
        return InputError(f"{self.path}:{line or self.header_line}: {message}")

    def find_column(self, name: str) -> int:
        """Return the index of the only column with this name, whatever its case and spacing."""
        found = [index for index, heading in enumerate(self.names) if is_same_name(heading, name)]
        if not found:
            raise self.error(f"has no column '{name}'. {suggest(name, filter(None, self.names))}")
        if len(found) > 1:
            raise self.error(f"has {len(found)} columns called '{name}'. Rename all but one.")
        return found[0]

    def cells_in(self, column: int, lines: Collection[int]) -> dict[int, Cell]:
        """Return the cells of one column in some lines, by line."""
        return {line: cell_at(self.rows[line], column) for line in lines}


@dataclass(frozen=True)
class ColumnRule:
    """A way to find a column whose exact name is not known.

    Attributes:
        name: Its usual name, for the message that says that there is no header.
        choose: Returns the index of the column, or raises `Sheet.error`. It is given the sheet, and the
            indexes of the wanted columns before this one.
        pattern: What the name looks like. For the first wanted column, this is how the header is recognised.
            If it is None, the header must have `name`.
    """

    name: str
    choose: Callable[[Sheet, list[int]], int]
    pattern: re.Pattern[str] | None = None

    def place_in(self, cells: Sequence[Cell]) -> int | None:
        """Return the index of the cell that names this column, or None if the cells are no header with it.

        A header must have at least two cells that are not empty.
        """
        if sum(cell != "" for cell in cells) < 2:
            return None
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and self._is_called(cell):
                return index
        return None

    def _is_called(self, heading: str) -> bool:
        if self.pattern is None:
            return is_same_name(heading, self.name)
        return bool(self.pattern.fullmatch(heading))


def is_same_name(first: str, second: str) -> bool:
    """Tell whether two names differ in case and spacing at most."""
    return first.casefold().split() == second.casefold().split()


def cell_at(row: Sequence[Cell], column: int) -> Cell:
    """Return a cell of a row. Those beyond its end are empty."""
    return row[column] if column < len(row) else ""


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty, or holds a word for a missing value, such as NA."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def looks_like_value(cell: Cell) -> bool:
    """Tell whether a cell begins as a number or a date does. It may yet turn out to be neither."""
    if not isinstance(cell, str):
        return True
    return bool(_STARTS_LIKE_NUMBER.match(cell)) or starts_with_month(cell)


def drop_remarks(rows: dict[int, list[Cell]], key_column: int, last_empty_line: int) -> None:
    """Remove the units below the header and the footer below the data, in place.

    A row is removed only where it cannot be a row of data with a typing mistake. Any other text stays, and
    is then refused as not being a number.

    Args:
        rows: The rows below the header, by line.
        key_column: The index of the column that every row of data must fill, such as the time.
        last_empty_line: The last empty line that has rows after it, or 0 if there is none.
    """
    # The first rows are units if none of their cells looks like a value.
    lines = list(rows)
    for line in lines[:_MOST_ROWS_OF_UNITS]:
        if any(looks_like_value(cell) for cell in rows[line]):
            break
        del rows[line]

    # The rows after the last empty line are a footer if none of them has a value in the key column.
    keys_of_last_block = [cell_at(rows[line], key_column) for line in rows if line > last_empty_line > 0]
    if keys_of_last_block and not any(looks_like_value(key) for key in keys_of_last_block):
        for _ in keys_of_last_block:
            rows.popitem()

    # Closing rows such as "Total" need no empty line above them.
    for line in reversed(list(rows)):
        row = rows[line]
        first_word = next(str(cell) for cell in row if cell != "")
        if looks_like_value(cell_at(row, key_column)) or not _CLOSING_WORD.match(first_word):
            break
        del rows[line]
