"""Columns of numbers from a table, however a spreadsheet saved it. What can be read in two ways is refused."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from herbivory.errors import InputError, suggest
from herbivory.io.numbers import DecimalMark, read_numbers
from herbivory.io.text import MINUS_SIGNS, read_text

_SEPARATORS = ";\t|, "  # those that a name or a number is least likely to hold come first
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "-", ".")
_WORKBOOKS = (".xlsx", ".xls", ".xlsm", ".ods", ".numbers")
_LONGEST_LINE = 100_000


@dataclass(frozen=True)
class Table:
    path: Path
    header_line: int
    names: list[str]
    rows: dict[int, list[str]]  # by line
    separator: str

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.header_line}: {message}")

    def column(self, name: str) -> int:
        """The place of the one column with this name, in any case."""
        places = [place for place, each in enumerate(self.names) if _plain(each) == _plain(name)]
        if not places:
            raise self.error(f"has no column '{name}'. {suggest(name, filter(None, self.names))}")
        if len(places) > 1:
            raise self.error(f"has {len(places)} columns called '{name}'. Rename all but one.")
        return places[0]

    def numbers(
        self, key: int, columns: Sequence[int], decimal: DecimalMark | None = None
    ) -> dict[int, list[float]]:
        """By line, the value of the `key` column and of the others. A row that lacks one of the others is left out."""
        texts = {}
        for line, row in self.rows.items():
            self._check_commas(line, columns)
            cells = row + [""] * len(self.names)
            if not any(cells[column].lower() in _MISSING for column in columns):
                texts[line] = [cells[column] for column in (key, *columns)]

        by_column = [
            read_numbers(
                [(f"{self.path}:{line}", row[place]) for line, row in texts.items()],
                decimal,
                between_commas=self.separator == ",",
            )
            for place in range(1 + len(columns))
        ]
        return dict(zip(texts, map(list, zip(*by_column, strict=True)), strict=True))

    def _check_commas(self, line: int, columns: Sequence[int]) -> None:
        """A comma in a number would have cut it in two, and so made its row longer than the others."""
        row = self.rows[line]
        is_cut = self.separator in ", " and any(
            re.fullmatch(r"[-+]?\d+ [\d.,]+", " ".join(row[column : column + 2])) for column in columns
        )
        if any(row[len(self.names) :]) or (is_cut and len(row) > self._shortest_row(columns)):
            raise self.error(
                "has more values than the header or the other rows. If that is a decimal comma or a thousands "
                "separator, separate the columns with semicolons, or write plain numbers such as 1250.5.",
                line,
            )

    def _shortest_row(self, columns: Sequence[int]) -> int:
        return min(length for length in self._row_lengths if length > max(columns))

    @cached_property
    def _row_lengths(self) -> set[int]:
        return {len(row) for row in self.rows.values()}


def read_table(path: Path, key: str, is_key: Callable[[str], object] | None = None) -> Table:
    """The table whose header has the column `key`, or one that passes `is_key`. Titles and comments are skipped."""
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path}: is a workbook. Save the sheet as CSV.")
    lines = dict(enumerate(read_text(path).translate(MINUS_SIGNS).split("\n"), 1))
    header = _find_header(lines, is_key or (lambda name: _plain(name) == _plain(key)))
    if header is None:
        raise InputError(
            f"{path}: has no header with a column '{key}'. Put a line of names above the numbers."
        )

    first, separator = header
    rows = {
        number: _split(line, separator)
        for number, line in lines.items()
        if number > first and not line.lstrip().startswith("#")
    }
    rows = {number: row for number, row in rows.items() if any(row)}
    return Table(path, first, _split(lines[first], separator), rows, separator)


def _find_header(lines: dict[int, str], is_key: Callable[[str], object]) -> tuple[int, str] | None:
    """The last such line before the numbers, and its separator: a title may have the word too."""
    for separators in (_SEPARATORS.rstrip(), " "):
        found = None
        for number, line in lines.items():
            fitting = [each for each in separators if _is_header(_split(line, each), is_key)]
            if fitting:
                found = number, fitting[0]
            elif found and any(re.fullmatch(r"[-+\d., ]*\d", cell) for cell in _split(line, found[1])):
                break
        if found:
            return found
    return None


def _is_header(row: list[str], is_key: Callable[[str], object]) -> bool:
    return sum(map(bool, row)) > 1 and any(map(is_key, row))


def _split(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    cells = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())
