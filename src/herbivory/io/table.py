"""Read columns of numbers from a user's table, however a program or a person wrote it.

Every table goes through `read_table`: those of a model, the data in a figure, and field counts.

    table = read_table(TableSource(Path("weather.csv")), ["day", "temperature"])
    for index, (day, temperature) in enumerate(table.rows):
        if day < 0:
            raise table.error("the day is negative. Correct it.", index)

A file is read in four steps:

1. `text_sheet.py` or `workbook.py` finds the header, and splits the rest into a `Sheet` of cells.
2. The wanted columns are looked up in the header, by name or by a `ColumnRule`.
3. The rows that the key `where` rules out are dropped.
4. The remaining cells become numbers, with the help of `numbers.py` and `dates.py`.

Whatever could be read in two ways is refused, with its file, its line and the key that settles it. Those keys
are in `table_keys.py`.

The word *key* has a second meaning here. The *key column* is the first wanted column, such as the time, and
the key of a row is its cell there. The other wanted columns are the *value columns*. `keys` in the plural are
always those of the config file.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from herbivory.errors import InputError, suggest
from herbivory.io.dates import looks_like_date, read_dates, read_iso_date, suspect_order
from herbivory.io.numbers import read_numbers
from herbivory.io.sheet import Cell, ColumnRule, Sheet, is_missing, is_same_name
from herbivory.io.table_keys import Between, Condition, TableKeys, Value
from herbivory.io.text_sheet import SPACE, TOO_MANY_VALUES, read_text_sheet
from herbivory.io.workbook import OTHER_WORKBOOK_SUFFIXES, WORKBOOK_SUFFIXES, read_workbook_sheet

# Two neighbouring cells, joined by a space, that may be the halves of one number such as 0,5 or 1 250.
_HALVES_OF_NUMBER = re.compile(r"[-+]?\d+ [\d.,]+")
# A message lists at most this many of a column's values.
_MOST_VALUES_TOLD = 10


@dataclass(frozen=True)
class TableSource:
    """Where a table is, and how to read it.

    Attributes:
        path: The file, or None if the rows are given. The caller finds it, since each kind of config file has
            its own folders to look in.
        keys: The section of the config file that names the table.
        rows: Rows that stand in a config file, with one number for each wanted column. If they are given, no
            file is read.
    """

    path: Path | None = None
    keys: TableKeys = field(default_factory=lambda: TableKeys.model_validate({}))
    rows: Sequence[Sequence[float]] | None = None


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


def read_table(source: TableSource, columns: Sequence[str | ColumnRule], *, dates: bool = True) -> Table:
    """Read some columns of a table as numbers.

    Args:
        source: The file or the rows, and how to read them.
        columns: The wanted columns, by name or by rule. The first is the key, such as the time: the header
            is recognised by its name. A row that lacks a value in one of the other columns is left out, but
            a row that lacks only its key is refused.
        dates: Whether the key may be a column of dates. They are counted in days from the earliest, or from
            the source's `origin`.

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
    sheet = _read_sheet(source.path, rules[0], source.keys)
    indexes: list[int] = []
    for rule in rules:
        indexes.append(rule.choose(sheet, indexes))
    key_column, *value_columns = indexes
    _refuse_split_numbers(sheet, value_columns)

    reader = _ColumnReader(sheet, source.keys)
    times = reader.select_times(key_column, value_columns, may_be_dates=dates)
    lines = [line for line in times if _is_complete(sheet.rows[line], value_columns)]
    values = [reader.numbers(column, lines) for column in value_columns]
    rows = [[times[line], *(column[line] for column in values)] for line in lines]
    return Table(rows=rows, lines=lines, path=sheet.path, header_line=sheet.header_line)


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


def _read_sheet(path: Path, key: ColumnRule, keys: TableKeys) -> Sheet:
    suffix = path.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES:
        return read_workbook_sheet(path, key, keys.sheet)
    if suffix in OTHER_WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: is a kind of workbook that is not read. Save it as .xlsx, .ods or CSV.")
    if keys.sheet is not None:
        raise InputError(f"{path}: is a text file, which has no sheets. Remove `sheet`.")
    return read_text_sheet(path, key)


def _is_complete(row: list[Cell], columns: list[int]) -> bool:
    return all(column < len(row) and not is_missing(row[column]) for column in columns)


def _refuse_split_numbers(sheet: Sheet, value_columns: list[int]) -> None:
    """Refuse a row in which a comma or a space inside a number seems to have been taken for a separator.

    That makes the row one cell longer. It is then longer than the header, unless the last columns are
    usually left empty. In that case it is still longer than other rows that reach all the value columns.
    """
    lengths = {len(row) for row in sheet.rows.values()}
    shortest = min((length for length in lengths if length > max(value_columns, default=0)), default=0)
    may_split_numbers = sheet.separator in (",", SPACE)
    for line, row in sheet.rows.items():
        if any(row[len(sheet.names) :]):
            raise sheet.error(TOO_MANY_VALUES, line)
        if may_split_numbers and len(row) > shortest:
            pairs = [" ".join(map(str, row[column : column + 2])) for column in value_columns]
            if any(_HALVES_OF_NUMBER.fullmatch(pair) for pair in pairs):
                raise sheet.error(TOO_MANY_VALUES, line)


@dataclass(frozen=True)
class _ColumnReader:
    """Converts the columns of a sheet as the keys say. The results are dictionaries by line."""

    sheet: Sheet
    keys: TableKeys

    def select_times(self, column: int, value_columns: list[int], *, may_be_dates: bool) -> dict[int, float]:
        """Return the key of each row that `where` keeps, counted from the origin.

        Dates count from the earliest row that is kept, even if that row has no value. Only a condition that
        is itself stated in those days, such as {day: {from: 100}}, is applied after that.
        """
        lines: Collection[int] = self.sheet.rows.keys()
        conditions_in_days = {}
        for name, condition in (self.keys.where or {}).items():
            filtered = self.sheet.find_column(name)
            if filtered == column and self._holds_dates(column, lines) and _is_numeric(condition):
                conditions_in_days[name] = condition
            else:
                lines = self._keep(name, condition, self._comparable(filtered, lines, condition, column))

        # A row that lacks a wanted value is no data, so it may lack its key, or have a remark there. It is
        # kept only if it has a date, which may be the earliest.
        lines = [line for line in lines if self._is_complete_or_dated(line, column, value_columns)]
        times = self._times(column, lines, may_be_dates)
        for name, condition in conditions_in_days.items():
            times = {line: times[line] for line in self._keep(name, condition, dict(times))}
        return times

    def numbers(self, column: int, lines: Collection[int]) -> dict[int, float]:
        """Convert a column as a whole, because one cell may show the decimal mark of the others."""
        cells = self.sheet.cells_in(column, lines)
        texts = {line: cell for line, cell in cells.items() if isinstance(cell, str)}
        between_commas = self.sheet.separator == ","
        numbers = read_numbers(self._placed(texts), self.keys.decimal, between_commas=between_commas)
        cells.update(zip(texts, numbers, strict=True))
        return {line: float(cell) for line, cell in cells.items()}

    def _is_complete_or_dated(self, line: int, column: int, value_columns: list[int]) -> bool:
        row = self.sheet.rows[line]
        if _is_complete(row, value_columns):
            return True
        return column < len(row) and looks_like_date(_as_text(row[column]))

    def _times(self, column: int, lines: list[int], may_be_dates: bool) -> dict[int, float]:
        origin = self.keys.origin
        if may_be_dates and self._holds_dates(column, lines):
            times = self._dates(column, lines)
            start = self._origin_as_date()
            if start is None:
                start = min(times.values(), default=0.0)
        else:
            if may_be_dates:
                self._refuse_dates_like_numbers(column, lines)
            times = self.numbers(column, lines)
            if isinstance(origin, str):
                raise self.sheet.error(
                    f"the column '{self.sheet.names[column]}' holds numbers, but `origin` is '{origin}'. Give "
                    "a number, or say with `dates` in which order these are dates."
                )
            start = origin or 0
        return {line: time - start for line, time in times.items()}

    def _holds_dates(self, column: int, lines: Collection[int]) -> bool:
        if self.keys.dates is not None:
            return self.keys.dates != "none"
        return self._begins_with_date(column, lines)

    def _begins_with_date(self, column: int, lines: Collection[int]) -> bool:
        for line in lines:
            (cell,) = self.sheet.cells_in(column, [line]).values()
            if not is_missing(cell):
                return looks_like_date(_as_text(cell))
        return False

    def _dates(self, column: int, lines: Collection[int]) -> dict[int, float]:
        texts = {line: _as_text(cell) for line, cell in self.sheet.cells_in(column, lines).items()}
        if not texts:
            return {}
        order = None if self.keys.dates == "none" else self.keys.dates
        return dict(zip(texts, read_dates(self._placed(texts), order, self._origin_as_date()), strict=True))

    def _origin_as_date(self) -> float | None:
        origin = self.keys.origin
        if origin is None:
            return None
        try:
            return read_iso_date(str(origin))
        except InputError as error:
            raise self.sheet.error(f"holds dates, but for `origin`, {error}") from None

    def _refuse_dates_like_numbers(self, column: int, lines: list[int]) -> None:
        if self.keys.dates is not None:
            return
        texts = [_as_text(cell) for cell in self.sheet.cells_in(column, lines).values()]
        order = suspect_order(texts)
        if order is not None:
            raise self.sheet.error(
                f"'{texts[0]}' and the other cells under '{self.sheet.names[column]}' may be dates or "
                f"numbers. Say which, with `dates: {order}` or `dates: none`.",
                lines[0],
            )

    def _comparable(
        self, column: int, lines: Collection[int], condition: Condition, key_column: int
    ) -> dict[int, Cell]:
        """Return the cells that are not missing, as dates, numbers or texts to suit the condition."""
        cells = self.sheet.cells_in(column, lines)
        present = [line for line, cell in cells.items() if not is_missing(cell)]
        if _is_numeric(condition):
            return dict(self.numbers(column, present))
        has_dates = self._holds_dates if column == key_column else self._begins_with_date
        if has_dates(column, present):
            return dict(self._dates(column, present))
        if isinstance(condition, Between):
            raise self.sheet.error(
                f"the column '{self.sheet.names[column]}' holds no dates, so its range under `where` needs "
                "numbers."
            )
        return {line: _as_text(cells[line]) for line in present}

    def _keep(self, name: str, condition: Condition, cells: dict[int, Cell]) -> list[int]:
        """Return the lines whose cell meets a condition. If there are none, that is taken for a mistake."""
        is_text = any(isinstance(cell, str) for cell in cells.values())
        if is_text:
            words = [str(value) for value in _values_of(condition)]
            lines = [line for line, cell in cells.items() if any(is_same_name(str(cell), w) for w in words)]
        elif isinstance(condition, Between):
            low = -math.inf if condition.start is None else _as_number(condition.start)
            high = math.inf if condition.to is None else _as_number(condition.to)
            if isinstance(condition.to, str) and ":" not in condition.to:
                high = math.nextafter(high + 1, high)  # The last date is included with all its hours.
            lines = [line for line, cell in cells.items() if low <= float(cell) <= high]
        else:
            numbers = {_as_number(value) for value in _values_of(condition)}
            lines = [line for line, cell in cells.items() if cell in numbers]

        if not lines:
            advice = "Change it."
            if is_text:
                present = list(dict.fromkeys(map(str, cells.values())))[:_MOST_VALUES_TOLD]
                advice = suggest(str(next(iter(_values_of(condition)), "")), present)
            raise self.sheet.error(f"no row meets the condition on '{name}' under `where`. {advice}")
        return lines

    def _placed(self, texts: dict[int, str]) -> list[tuple[str, str]]:
        path = str(self.sheet.path)
        return [(f"{path}:{line}", text) for line, text in texts.items()]


def _values_of(condition: Condition) -> list[Value]:
    """Return the values that a condition names: its one value, its list, or the ends of its range."""
    if isinstance(condition, Between):
        return [end for end in (condition.start, condition.to) if end is not None]
    return condition if isinstance(condition, list) else [condition]


def _is_numeric(condition: Condition) -> bool:
    return not any(isinstance(value, str) for value in _values_of(condition))


def _as_number(value: Value) -> float:
    if isinstance(value, str):
        return read_iso_date(value)
    return float(value)


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}"
