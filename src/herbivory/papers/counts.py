"""Field counts from a CSV of year and density, however a spreadsheet saved it."""

import csv
import math
import re
from pathlib import Path

from herbivory.errors import InputError
from herbivory.files.text import MINUS_SIGNS, read_text

Counts = list[tuple[float, float]]  # (year, density), in order

_YEAR = re.compile(r"(year|yr)s?\b.*", re.IGNORECASE)
_DENSITY = re.compile("dens|larva|count|abund", re.IGNORECASE)
_MISSING = ("", "na", "n/a", "#n/a", "nan", "-")


def read_counts(path: Path) -> Counts:
    lines = read_text(path, code_page="cp1252").translate(MINUS_SIGNS).split("\n")
    first, delimiter, header = _find_header(path, lines)
    year, density = _columns(f"{path}:{first + 1}", header)
    cells = {}
    for number, line in enumerate(lines[first + 1 :], first + 2):
        row = _split(line, delimiter)
        if len(row) > len(header) and any(row[len(header) :]):
            raise InputError(
                f"{path}:{number}: has more values than the header has names. If that is a decimal comma, "
                "separate the columns with semicolons, or write decimals with a point."
            )
        row += [""] * len(header)
        if row[density].lower() not in _MISSING and not line.startswith("#"):
            cells[f"{path}:{number}"] = row[year], row[density]
    comma = _has_decimal_comma({place: text for place, (_, text) in cells.items()})
    counts: dict[float, float] = {}
    for place, texts in cells.items():
        when, count = (_number(place, text, comma) for text in texts)
        if when in counts:
            raise InputError(f"{place}: the year {texts[0]} is repeated. Keep one count per year.")
        counts[when] = count
    if sum(count > 0 for count in counts.values()) < 3:
        raise InputError(f"{path}: has fewer than three counts above zero, too few to fit. Add more years.")
    return sorted(counts.items())


def _split(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip()
        for cell in next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The last line before the numbers that names a year column: a title may mention years too."""
    found = None
    for index, line in enumerate(lines):
        for delimiter in ";\t,":
            row = _split(line, delimiter)
            if sum(map(bool, row)) > 1 and any(map(_YEAR.fullmatch, row)):
                found = index, delimiter, row
                break
        else:
            if found and re.search(r"\d", line):
                break
    if found is None:
        raise InputError(
            f"{path}: has no header with a column 'year'. Put the line year,density above the counts."
        )
    return found


def _columns(place: str, header: list[str]) -> tuple[int, int]:
    years = [index for index, name in enumerate(header) if _YEAR.fullmatch(name)]
    others = [index for index, name in enumerate(header) if name and index not in years]
    others = others if len(others) == 1 else [index for index in others if _DENSITY.search(header[index])]
    if len(years) != 1 or len(others) != 1:
        raise InputError(
            f"{place}: it is unclear which of the columns {', '.join(filter(None, header))} to read. Name exactly "
            "one 'year' and one 'density'."
        )
    return years[0], others[0]


def _has_decimal_comma(densities: dict[str, str]) -> bool:
    commas = {place: text for place, text in densities.items() if "," in text}
    for place, text in list(commas.items())[:1]:
        if any("." in other for other in densities.values()):
            raise InputError(
                f"{place}: '{text}' has a comma, but points are used too. Use one decimal mark only."
            )
        if all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", other) for other in commas.values()):
            raise InputError(
                f"{place}: the comma in '{text}' may mark decimals or thousands. Write decimals with a point, "
                "and no thousands separators."
            )
    return bool(commas)


def _number(place: str, text: str, comma: bool) -> float:
    plain = text.replace(",", ".") if comma else text
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) or math.isinf(float(plain)):
        raise InputError(f"{place}: '{text}' is not a number of zero or more. Correct it, or remove the row.")
    return float(plain)
