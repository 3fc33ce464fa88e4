"""Read the cells of a table from a workbook of Excel (.xlsx) or LibreOffice (.ods).

The library calamine does the reading. A workbook is a zip file of XML, in which a few kilobytes can stand for
billions of cells, and calamine would try to hold them all. So the size is checked first.
"""

import contextlib
import datetime
import re
import zipfile
from pathlib import Path
from typing import Any
from xml.parsers import expat

from herbivory import limits
from herbivory.errors import InputError, suggest
from herbivory.io.sheet import Cell, ColumnRule, Sheet, drop_remarks, is_same_name, looks_like_value
from herbivory.io.text import MINUS_SIGNS

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")
OTHER_WORKBOOK_SUFFIXES = (".xls", ".xlsb", ".numbers")

# A cell of an .xlsx file names its place, as r="AB12". One that closes itself, as <c r="A1"/>, is empty.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
# The columns are named A to Z, then AA, AB and so on.
_LETTERS = 26


def read_workbook_sheet(path: Path, key: ColumnRule, name: str | None) -> Sheet:
    """Return the table in one sheet of a workbook.

    Args:
        path: The file.
        key: The column by whose name the header is recognised.
        name: The name of the sheet. Without it, exactly one sheet must have such a header.
    """
    grids = _read_grids(path, name)
    found = {}
    for sheet_name, grid in grids.items():
        sheet = _find_table(path, grid, key)
        if sheet is not None:
            found[sheet_name] = sheet
    if not found:
        raise InputError(
            f"{path}: has no header with a column '{key.name}'. Put a row of names above the numbers."
        )
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(found)} each have a column '{key.name}'. Name one, as in "
            f"`sheet: {next(iter(found))}`."
        )
    return next(iter(found.values()))


def _read_grids(path: Path, name: str | None) -> dict[str, list[list[Any]]]:
    """Return the rows of the sheet with this name, or of all sheets."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(path)
        with contextlib.closing(CalamineWorkbook.from_path(path)) as workbook:
            names = workbook.sheet_names
            wanted = [each for each in names if name is None or is_same_name(each, name)]
            if not wanted:
                raise InputError(f"{path}: has no sheet '{name}'. {suggest(str(name), names)}")
            return {
                each: workbook.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in wanted
            }
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from None
    except (CalamineError, zipfile.BadZipFile, expat.ExpatError, RuntimeError):
        raise InputError(
            f"{path}: is damaged, has a password, or is no {path.suffix} workbook. Save it again, or as CSV."
        ) from None


def _find_table(path: Path, grid: list[list[Any]], key: ColumnRule) -> Sheet | None:
    """Return the table below the last header that comes before the first value, or None if there is none."""
    header_line, key_column = 0, 0
    names: list[str] = []
    rows: dict[int, list[Cell]] = {}
    has_values = False
    # An empty line becomes `last_empty_line` only once a row follows it.
    last_empty_line = newest_empty_line = 0
    for line, raw_cells in enumerate(grid, start=1):
        cells = [_as_cell(value) for value in raw_cells]
        place = None if has_values else key.place_in(cells)
        if place is not None:
            header_line, key_column = line, place
            names = [cell if isinstance(cell, str) else f"{cell:g}" for cell in cells]
            rows.clear()
        elif not header_line or str(cells[0]).startswith("#"):
            continue
        elif any(cell != "" for cell in cells):
            rows[line] = cells
            has_values = has_values or any(looks_like_value(cell) for cell in cells)
            last_empty_line = newest_empty_line
        elif has_values:
            newest_empty_line = line

    if not header_line:
        return None
    drop_remarks(rows, key_column, last_empty_line)
    return Sheet(path, header_line, names, rows, separator="")


def _as_cell(value: Any) -> Cell:
    """Keep a number as it is, and turn anything else into the text that a CSV file would hold."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return " ".join(str(value).translate(MINUS_SIGNS).split())


# The size of a workbook.


def _check_size(path: Path) -> None:
    """Refuse a workbook whose text or whose cells would be beyond the limits once it is unpacked."""
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limits.WORKBOOK_BYTES:,} bytes. Save only the "
                "sheet that you need, as CSV."
            )
        cells = 0
        for part in parts:
            if part.filename == "content.xml":
                cells += _count_ods_cells(archive.read(part))
            elif "worksheets/" in part.filename:
                cells += _count_xlsx_cells(archive.read(part))
    if cells > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{path}: its sheets reach over more than the limit of {limits.WORKBOOK_CELLS:,} cells. Delete "
            "the rows and columns that you do not need, and any stray cell far below or to the right."
        )


def _count_xlsx_cells(xml: bytes) -> int:
    """Return the size of the rectangle from the first cell to the last row and column that are filled."""
    rows, all_letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        all_letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(all_letters, key=lambda letters: (len(letters), letters), default=b""):
        columns = _LETTERS * columns + letter - ord("A") + 1
    return rows * columns


def _count_ods_cells(xml: bytes) -> int:
    """Return the same for all sheets of an .ods file, in which a row or a cell says how often it repeats."""
    # For each sheet: the last row and the last column that are filled.
    extents: list[list[int]] = [[0, 0]]
    row = column = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            extents.append([0, 0])
            row = 0
        elif tag == "table:table-row":
            row += _repeats(attributes, "table:number-rows-repeated")
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += _repeats(attributes, "table:number-columns-repeated")
            if "office:value-type" in attributes:
                extents[-1] = [row, max(column, extents[-1][1])]

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.Parse(xml, True)
    return sum(rows * columns for rows, columns in extents)


def _repeats(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "")
    return int(text) if text.isdecimal() else 1
