"""Read columns of numbers from a user's table, however a spreadsheet program saved it.

Every table goes through `read_table`: those of a model, the data in a figure, and field counts.

    source = TableSource(path=Path("weather.csv"), decimal="comma")
    table = read_table(source, ["day", "temperature"])
    for index, (day, temperature) in enumerate(table.rows):
        if day < 0:
            raise table.error("the day is negative. Correct it.", index)

A file is read in three steps:

1. `_read_sheet` finds the header and the separator, and splits the lines into a `Sheet` of text cells.
2. The wanted columns are looked up in the header, by name or by a `ColumnRule`.
3. `_read_rows` turns their cells into a `Table` of numbers, with the help of `numbers.py`.

Whatever could be read in two ways is refused, with its file and line. A key that says how to read a table,
as `decimal` does, is a field of `TableSource`, so that it means the same wherever a table is read.
"""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, Self

from herbivory.errors import InputError, suggest
from herbivory.io.numbers import DecimalMark, read_numbers
from herbivory.io.text import MINUS_SIGNS, read_text

# The separators are tried in this order: first those that a name or a number is least likely to hold.
# Spaces are tried only if no line is a header with any of these.
_SEPARATORS = (";", "\t", "|", ",")
_SPACE = " "

# These cells, in any case, mean that a value is missing.
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "-", ".")

_WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".xlsm", ".ods", ".numbers")

# Longer lines are cut off, because the `csv` module raises an error at a cell of 131,072 characters.
_LONGEST_LINE = 100_000

_LOOKS_LIKE_NUMBER = re.compile(r"[-+\d., ]*\d")

# Two neighbouring cells, joined by a space, that may be the halves of one number such as 0,5 or 1 250.
_HALVES_OF_NUMBER = re.compile(r"[-+]?\d+ [\d.,]+")


class TableKeys(Protocol):
    """The keys that every section of a config file has if it names a table."""

    @property
    def decimal(self) -> DecimalMark | None: ...


@dataclass(frozen=True)
class TableSource:
    """Where a table is, and how to read it.

    Attributes:
        path: The file, or None if the rows are given.
        rows: Rows that stand in a config file, with one number for each wanted column. If they are given, no
            file is read.
        decimal: The decimal mark, or None if the numbers in the file must show it.
    """

    path: Path | None = None
    rows: Sequence[Sequence[float]] | None = None
    decimal: DecimalMark | None = None

    @classmethod
    def from_entry(cls, entry: TableKeys, path: Path | None) -> Self:
        """Take the keys from a section of a config file.

        Args:
            entry: The section. Its `rows` are used if it has that key.
            path: Where its `file` is. The caller finds it, since each kind of config file has its own
                folders to look in.
        """
        return cls(path=path, rows=getattr(entry, "rows", None), decimal=entry.decimal)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, as finite numbers.

    Attributes:
        rows: The numbers, as [row][wanted column].
        lines: The line of each row in the file, counted from 1. Rows from a config file are just numbered.
        path: The file, or None for rows from a config file.
        header_line: The line of the column names in the file.
    """

    rows: list[list[float]]
    lines: list[int]
    path: Path | None = None
    header_line: int = 0

    def error(self, message: str, index: int | None = None) -> InputError:
        """Return an error that names the place of `rows[index]`, or of the header if no index is given."""
        if self.path is None and index is None:
            return InputError(message)
        line = self.header_line if index is None else self.lines[index]
        if self.path is None:
            return InputError(f"row {line}: {message}")
        return InputError(f"{self.path}:{line}: {message}")

    def sorted_by_key(self) -> Self:
        """Return the table sorted by its first column. Rows that are equal there keep their order."""
        order = sorted(range(len(self.rows)), key=lambda index: self.rows[index][0])
        return replace(
            self, rows=[self.rows[index] for index in order], lines=[self.lines[index] for index in order]
        )


@dataclass(frozen=True)
class Sheet:
    """All the cells of a file, still as text.

    Attributes:
        path: The file.
        header_line: The line of the column names, counted from 1.
        names: The name of each column. Some may be empty.
        rows: The cells below the header, by line. Comments and empty lines are left out. Rows may differ in
            length.
        separator: The character between the cells.
    """

    path: Path
    header_line: int
    names: list[str]
    rows: dict[int, list[str]]
    separator: str

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names a line of the file, by default that of the header."""
        return InputError(f"{self.path}:{line or self.header_line}: {message}")

    def find_column(self, name: str) -> int:
        """Return the index of the only column with this name, whatever its case and spacing."""
        found = [index for index, heading in enumerate(self.names) if _is_same_name(heading, name)]
        if not found:
            raise self.error(f"has no column '{name}'. {suggest(name, filter(None, self.names))}")
        if len(found) > 1:
            raise self.error(f"has {len(found)} columns called '{name}'. Rename all but one.")
        return found[0]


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


def read_table(source: TableSource, columns: Sequence[str | ColumnRule]) -> Table:
    """Read some columns of a table as numbers.

    Args:
        source: The file or the rows, and how to read them.
        columns: The wanted columns, by name or by rule. The first is the key, such as the time: the header
            is recognised by its name. A row that lacks a value in one of the other columns is left out, but
            a row that lacks only its key is refused.

    Returns:
        The rows in the order in which they were written. There may be none.

    Raises:
        InputError: If a column cannot be found, or a cell has no reading or more than one.
    """
    if source.rows is not None:
        return _from_given_rows(source.rows, len(columns))
    if source.path is None:
        raise InputError("needs a `file`, or `rows`.")

    rules = [_as_rule(column) for column in columns]
    sheet = _read_sheet(source.path, key=rules[0])
    indexes: list[int] = []
    for rule in rules:
        indexes.append(rule.choose(sheet, indexes))
    return _read_rows(sheet, indexes, source.decimal)


def _from_given_rows(rows: Sequence[Sequence[float]], width: int) -> Table:
    """Make a table of rows from a config file, whose schema has checked that they hold finite numbers."""
    table = Table(rows=[list(row) for row in rows], lines=list(range(1, len(rows) + 1)))
    for index, row in enumerate(table.rows):
        if len(row) != width:
            raise table.error(f"needs {width} values, not {len(row)}.", index)
    return table


def _as_rule(column: str | ColumnRule) -> ColumnRule:
    if isinstance(column, ColumnRule):
        return column
    return ColumnRule(column, choose=lambda sheet, _: sheet.find_column(column))


def _is_same_name(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


# From a file to cells of text.


def _read_sheet(path: Path, key: ColumnRule) -> Sheet:
    """Split a file into cells. Titles above the header are skipped, and so are lines that start with #."""
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: is a workbook. Save the sheet as CSV.")
    text = read_text(path).translate(MINUS_SIGNS)
    lines = dict(enumerate(text.split("\n"), start=1))

    header = _find_header(lines, key, _SEPARATORS)
    if header is None:
        header = _find_header(lines, key, [_SPACE])
    if header is None:
        raise InputError(
            f"{path}: has no header with a column '{key.name}'. Put a line of names above the numbers."
        )
    header_line, separator = header

    rows = {}
    for number, line in lines.items():
        if number <= header_line or line.lstrip().startswith("#"):
            continue
        cells = _split_line(line, separator)
        if any(cells):
            rows[number] = cells
    names = _split_line(lines[header_line], separator)
    return Sheet(path=path, header_line=header_line, names=names, rows=rows, separator=separator)


def _find_header(lines: dict[int, str], key: ColumnRule, separators: Sequence[str]) -> tuple[int, str] | None:
    """Return the number of the header's line and its separator, or None if there is no header.

    A title such as "Weather, day, night" may look like a header too. So the header is the last such line
    before the first number.
    """
    header = None
    for number, line in lines.items():
        fitting = [separator for separator in separators if _is_header(_split_line(line, separator), key)]
        if fitting:
            header = number, fitting[0]
        elif header is not None:
            cells = _split_line(line, separator=header[1])
            if any(_LOOKS_LIKE_NUMBER.fullmatch(cell) for cell in cells):
                break
    return header


def _is_header(cells: list[str], key: ColumnRule) -> bool:
    """Tell whether these cells hold two or more names, of which one is that of the key column."""
    names = [cell for cell in cells if cell]
    if len(names) < 2:
        return False
    if key.pattern is not None:
        return any(key.pattern.fullmatch(cell) for cell in cells)
    return any(_is_same_name(cell, key.name) for cell in cells)


def _split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and the spaces around them."""
    if separator == _SPACE:
        line = line.strip()
    reader = csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


# From cells of text to numbers.


def _read_rows(sheet: Sheet, columns: list[int], decimal: DecimalMark | None) -> Table:
    """Convert the columns with these indexes, of which the first is the key."""
    value_columns = columns[1:]
    row_lengths = {len(row) for row in sheet.rows.values()}

    complete_rows = {}
    for line, row in sheet.rows.items():
        if _has_split_number(sheet, row, value_columns, row_lengths):
            raise sheet.error(
                "has more values than the header or the other rows. If that is a decimal comma or a "
                "thousands separator, separate the columns with semicolons, or write plain numbers such as "
                "1250.5.",
                line,
            )
        padded = row + [""] * len(sheet.names)
        if not any(padded[column].lower() in _MISSING for column in value_columns):
            complete_rows[line] = padded

    # Each column is converted as a whole, because one cell may show the decimal mark of the others.
    numbers_by_column = []
    for column in columns:
        cells = [(f"{sheet.path}:{line}", row[column]) for line, row in complete_rows.items()]
        numbers_by_column.append(read_numbers(cells, decimal, between_commas=sheet.separator == ","))

    rows = [list(row) for row in zip(*numbers_by_column, strict=True)]
    return Table(rows=rows, lines=list(complete_rows), path=sheet.path, header_line=sheet.header_line)


def _has_split_number(sheet: Sheet, row: list[str], value_columns: list[int], row_lengths: set[int]) -> bool:
    """Tell whether a comma or a space inside a number seems to have been taken for a separator.

    That makes the row one cell longer. It is then longer than the header, unless the last columns are
    usually left empty. In that case it is still longer than other rows that reach all the value columns.
    """
    if any(row[len(sheet.names) :]):
        return True
    if sheet.separator not in (",", _SPACE):
        return False
    pairs = [" ".join(row[column : column + 2]) for column in value_columns]
    if not any(_HALVES_OF_NUMBER.fullmatch(pair) for pair in pairs):
        return False
    return any(max(value_columns) < length < len(row) for length in row_lengths)
