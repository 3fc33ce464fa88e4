"""Split a text file into the cells of a table, as numpy, pandas, R or a spreadsheet program wrote it.

Python's `csv` module splits the lines. This module decides what that module cannot know: which line is the
header, what separates the cells, and which name belongs to which column. The last is where a wrong guess
would go unnoticed, since every column holds numbers. So between spaces, where an empty cell leaves no trace,
a row is accepted only if it has a cell for every name, or if all cells stand directly below their names.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from herbivory import limits
from herbivory.errors import InputError
from herbivory.io.sheet import Cell, ColumnRule, Sheet, drop_remarks, looks_like_value
from herbivory.io.text import MINUS_SIGNS, read_text

# The separators are tried in this order: first those that a name or a number is least likely to hold.
# Spaces are tried only if no line is a header with any of these.
_SEPARATORS = (";", "\t", "|", ",")
SPACE = " "
_COMMENT = "#"

# The header must be among the first lines, so that a large file without one is refused quickly.
_LAST_LINE_OF_HEADER = 1000
# Longer lines are cut off, because the `csv` module raises an error at a cell of 131,072 characters.
_LONGEST_LINE = 100_000

_LOOKS_LIKE_NUMBER = re.compile(r"[-+\d., ]*\d")
_NUMBERS_WITH_SPACES = re.compile(r"[-+\d.,]+( +[-+\d.,]+)+")
_WORDS_ONE_SPACE_APART = re.compile(r"\S \S")

TOO_MANY_VALUES = (
    "has more values than the header or the other rows. If that is a decimal comma or a thousands separator, "
    "separate the columns with semicolons, or write plain numbers such as 1250.5."
)


@dataclass(frozen=True)
class _Header:
    """The line with the names of the columns.

    Attributes:
        line: Its number, counted from 1.
        text: Its text. The sign of a comment is replaced by a space, so that each name keeps its place.
        names: The names.
        separator: The character between the cells of the rows below it.
    """

    line: int
    text: str
    names: list[str]
    separator: str


def read_text_sheet(path: Path, key: ColumnRule) -> Sheet:
    """Split a file into cells. Titles above the header are skipped, and so are lines that start with #.

    Args:
        path: The file.
        key: The column by whose name the header is recognised.
    """
    text = read_text(path, most_bytes=limits.TABLE_BYTES)
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {limits.TABLE_ROWS:,} rows. Shorten it.")
    if not text.isascii():
        text = text.translate(MINUS_SIGNS)
    lines = text.rstrip().split("\n")

    header = _find_header(lines[:_LAST_LINE_OF_HEADER], key)
    if header is None:
        raise InputError(
            f"{path}: has no header with a column '{key.name}'. Put a line of names above the numbers."
        )
    below = {
        number: line[:_LONGEST_LINE]
        for number, line in enumerate(lines[header.line :], start=header.line + 1)
        if not line.lstrip().startswith(_COMMENT)
    }
    if header.separator == SPACE:
        return _split_at_spaces(path, header, below, key)
    return _split_at_separator(path, header, below, key)


# Finding the header.


def _find_header(lines: list[str], key: ColumnRule) -> _Header | None:
    plain = {number: line for number, line in enumerate(lines, 1) if not line.lstrip().startswith(_COMMENT)}
    return (
        _find_plain_header(plain, key, _SEPARATORS)
        or _find_plain_header(plain, key, [SPACE])
        or _find_commented_header(lines, key)
    )


def _find_plain_header(lines: dict[int, str], key: ColumnRule, separators: Sequence[str]) -> _Header | None:
    """Look for a header with one of these separators.

    A title such as "Weather, day, night" may look like a header too. So the header is the last such line
    before the first number.
    """
    header = None
    for number, line in lines.items():
        fitting = [each for each in separators if key.place_in(_split_line(line, each)) is not None]
        if fitting:
            header = _Header(number, line, _split_line(line, fitting[0]), fitting[0])
        elif header is not None:
            cells = _split_line(line, header.separator)
            if any(_LOOKS_LIKE_NUMBER.fullmatch(cell) for cell in cells):
                break
    return header


def _find_commented_header(lines: list[str], key: ColumnRule) -> _Header | None:
    """Look for the names in the comments above the first row, where `numpy.savetxt` puts them.

    Such a comment counts only if it has as many names as that row has cells. The names need not have the
    separator of the rows.
    """
    comments = {}
    for number, line in enumerate(lines, start=1):
        if line.lstrip().startswith(_COMMENT):
            comments[number] = line.replace(_COMMENT, SPACE, 1)
        elif line.strip():
            first_row = line
            break
    else:
        return None

    separators = (*_SEPARATORS, SPACE)
    for number, text in reversed(comments.items()):
        for names in (_split_line(text, separator) for separator in separators):
            if key.place_in(names) is None:
                continue
            for separator in separators:
                if len(_split_line(first_row, separator)) == len(names):
                    return _Header(number, text, names, separator)
    return None


def _split_line(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without their quotes and the spaces around them."""
    if separator == SPACE:
        line = line.strip()
    reader = csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _has_row_names(header: _Header, first_line: str) -> bool:
    """Tell whether each row begins with a quoted name that has no heading, as R's `write.table` writes it."""
    is_quoted = header.text.startswith('"') and first_line.startswith('"')
    return is_quoted and len(_split_line(first_line, header.separator)) == len(header.names) + 1


# Cells between commas, semicolons, tabs or bars.


def _split_at_separator(path: Path, header: _Header, lines: dict[int, str], key: ColumnRule) -> Sheet:
    names = header.names
    first_line = next((line for line in lines.values() if line.strip()), "")
    if _has_row_names(header, first_line):
        names = ["", *names]

    rows: dict[int, list[Cell]] = {}
    # An empty line becomes `last_empty_line` only once a row follows it.
    last_empty_line = newest_empty_line = 0
    for line, cells in _read_records(path, lines, header.separator):
        if any(cells):
            rows[line] = cells
            last_empty_line = newest_empty_line
        elif rows:
            newest_empty_line = line
    drop_remarks(rows, key.place_in(names) or 0, last_empty_line)
    return Sheet(path, header.line, names, rows, header.separator)


def _read_records(path: Path, lines: dict[int, str], separator: str) -> Iterator[tuple[int, list[Cell]]]:
    """Yield the cells of each row with its first line. A note in quotes may run over several lines."""
    numbers = list(lines)
    reader = csv.reader((f"{line}\n" for line in lines.values()), delimiter=separator, skipinitialspace=True)
    first = 0
    unclosed = "has a quote that is not closed, and that would hide the rows below. Close it, or remove it."
    try:
        for cells in reader:
            for further in numbers[first + 1 : reader.line_num]:
                within_quotes = lines[further].partition('"')[0]
                if _looks_like_row(_split_line(within_quotes, separator)):
                    raise InputError(f"{path}:{numbers[first]}: {unclosed}")
            yield numbers[first], [cell.strip() for cell in cells]
            first = reader.line_num
    except csv.Error:
        raise InputError(f"{path}:{numbers[first]}: {unclosed}") from None


def _looks_like_row(cells: list[str]) -> bool:
    """Tell whether a line of a note has a time and a value, as every row of data has."""
    return sum(looks_like_value(cell) for cell in cells) >= 2


# Cells between spaces.


def _split_at_spaces(path: Path, header: _Header, lines: dict[int, str], key: ColumnRule) -> Sheet:
    lines = _without_remarks(lines)
    names = header.names
    if _has_row_names(header, next(iter(lines.values()), "")):
        names = ["", *names]

    rows: dict[int, list[Cell]] = {number: [*_split_line(line, SPACE)] for number, line in lines.items()}
    misfits = [number for number, row in rows.items() if len(row) != len(names)]
    # The counts can also agree by chance, if a name and a cell each have two words. Such a table has wider
    # gaps between its columns than between those words.
    may_have_long_names = "  " in header.text and _WORDS_ONE_SPACE_APART.search(header.text)
    if misfits or may_have_long_names:
        aligned = _split_by_position(path, header, lines)
        if aligned is not None and key.place_in(aligned.names) is not None:
            return aligned
    if not misfits:
        return Sheet(path, header.line, names, rows, SPACE)

    if len(rows[misfits[0]]) > len(names):
        raise InputError(f"{path}:{misfits[0]}: {TOO_MANY_VALUES}")
    raise InputError(
        f"{path}:{misfits[0]}: has {len(rows[misfits[0]])} values for {len(names)} names, and they do not "
        "stand below their names, so it is unclear which is which. Write NA for a missing value, and put a "
        "name of several words in quotes."
    )


def _without_remarks(lines: dict[int, str]) -> dict[int, str]:
    """Leave out empty lines, the lines of words above the first value, such as units, and a footer.

    Empty lines divide the rest into blocks. The last block is a footer if none of its lines begins with a
    value, while all lines of the first block do.
    """
    blocks: list[dict[int, str]] = [{}]
    for number, line in lines.items():
        if not line.strip():
            blocks.append({})
        elif any(blocks) or any(looks_like_value(word) for word in line.split()):
            blocks[-1][number] = line
    blocks = [block for block in blocks if block]

    begins_with_values = [[looks_like_value(line.lstrip()) for line in block.values()] for block in blocks]
    if len(blocks) > 1 and all(begins_with_values[0]) and not any(begins_with_values[-1]):
        blocks.pop()
    return {number: line for block in blocks for number, line in block.items()}


def _split_by_position(path: Path, header: _Header, lines: dict[int, str]) -> Sheet | None:
    """Split a table that is lined up in columns, or return None if it is not lined up."""
    spans = _find_columns(header.text, list(lines.values()))
    names = [header.text[span].strip().strip('"') for span in spans]
    rows: dict[int, list[Cell]] = {}
    for number, line in lines.items():
        cells = [line[span].strip() for span in spans]
        if any(_NUMBERS_WITH_SPACES.fullmatch(cell) for cell in cells):
            return None
        rows[number] = [*cells]

    # Only the first column may lack a name: pandas and R print the numbers of the rows there.
    if len(names) < 2 or not all(names[1:]):
        return None
    return Sheet(path, header.line, names, rows, separator="")


def _find_columns(header: str, lines: list[str]) -> list[slice]:
    """Return the stretch of characters of each column. Between two columns, every line has a space."""
    is_filled = [False] * max(len(line) for line in (header, *lines))
    for line in (header, *lines):
        for word in re.finditer(r"\S+", line):
            is_filled[word.start() : word.end()] = [True] * len(word[0])
    outline = "".join("x" if filled else SPACE for filled in is_filled)

    def are_one_column(left: slice, right: slice) -> bool:
        """Tell whether two stretches are parts of one column, since one of them lacks a name or cells."""
        left_cells = [line[left].strip() for line in lines]
        if not header[left].strip():
            holds_row_numbers = left.start == 0 and all(cell.isdecimal() for cell in left_cells)
            return not holds_row_numbers
        right_has_cells = any(line[right].strip() for line in lines)
        return not (any(left_cells) and right_has_cells and header[right].strip())

    spans: list[slice] = []
    for stretch in re.finditer("x+", outline):
        span = slice(stretch.start(), stretch.end())
        # A single space may lie within a name, or within the cells, as that between a date and its hour.
        is_adjacent = bool(spans) and span.start == spans[-1].stop + 1
        if is_adjacent and are_one_column(spans[-1], span):
            spans[-1] = slice(spans[-1].start, span.stop)
        else:
            spans.append(span)
    return spans
