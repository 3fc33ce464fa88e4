"""Read numbers as people type them: with a decimal point or a decimal comma, and perhaps in groups of digits.

Most numbers show which mark they use: 0,5 and 1.250,75 have a decimal comma, and 1250.75 has a decimal point.
But 1,250 and 1.250 are *ambiguous*, since each is either 1250 or 1.25. Such a number is accepted only if the
user names the mark or the rest of its column settles it, because a wrong guess would be off by a factor of a
thousand. `table.py` reads its columns with `read_numbers`. Formulas and YAML allow only the point, and use
`explain_comma` to say so.
"""

import functools
import math
import re
from collections.abc import Sequence
from typing import Literal

from herbivory.errors import InputError

DecimalMark = Literal["point", "comma"]

# For each decimal mark: its character, and the character that then separates thousands.
_CHARACTERS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}

# These separate thousands with either decimal mark, as in 1 250 and 1'250.
_OTHER_THOUSANDS_SEPARATORS = " '’"

_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A number as programs write it. Its few digits before the point and in the exponent keep it finite.
_PLAIN = re.compile(r"[-+]?\d{1,20}(\.\d+)?([eE][-+]?\d\d?)?", re.ASCII)
_WHOLE_BELOW_THOUSAND = re.compile(r"[1-9]\d{0,2}")


def read_numbers(
    cells: Sequence[tuple[str, str]], mark: DecimalMark | None, *, between_commas: bool = False
) -> list[float]:
    """Convert the cells of one column to finite numbers.

    Args:
        cells: For each cell, its place for messages (such as "counts.csv:3") and its text.
        mark: The decimal mark, or None if the cells must show it.
        between_commas: Whether commas separate the columns of the file, which speaks for a decimal point.

    Raises:
        InputError: If a cell is no number, is ambiguous, or has another decimal mark than the column.
    """
    if mark != "comma" and _are_plain([text for _, text in cells], is_point_named=mark == "point"):
        return [float(text) for _, text in cells]

    for place, text in cells:
        if not _fitting_marks(text):
            raise InputError(f"{place}: '{text}' is not a number. Correct it, or remove the row.")
    if mark is None:
        mark = _infer_mark(cells, between_commas)

    values = []
    for place, text in cells:
        value = _parse_number(text, mark)
        if value is None:
            raise InputError(
                f"{place}: '{text}' does not fit the decimal {mark} of this column. "
                "Use one decimal mark only."
            )
        values.append(value)
    return values


def explain_comma(text: str) -> str:
    """Return a message that says what to write in place of a number that has a comma in it."""
    without_commas = text.replace(",", "")
    if _AMBIGUOUS.fullmatch(text):
        return (
            f"the comma in {text} may mark thousands or decimals. Write {without_commas} or "
            f"{text.replace(',', '.')}, whichever you mean."
        )
    marks = _fitting_marks(text)
    if "point" in marks:
        return f"{text} has a thousands separator. Write {without_commas}."
    if "comma" in marks:
        with_point = text.replace(".", "").replace(",", ".")
        return f"{text} has a decimal comma. Write {with_point}, with a point."
    return f"{text} has a decimal comma. Write decimals with a point, as in 0.5."


def _are_plain(texts: Sequence[str], *, is_point_named: bool) -> bool:
    """Tell whether Python's `float` reads these texts rightly. That spares a large table the slower way."""
    if not all(map(_PLAIN.fullmatch, texts)):
        return False
    if is_point_named or not any(map(_AMBIGUOUS.fullmatch, texts)):
        return True
    return any("." in text and not _AMBIGUOUS.fullmatch(text) for text in texts)


@functools.cache
def _patterns(mark: DecimalMark) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Return the patterns of a number with this decimal mark, and of the separator of its thousands."""
    decimal, thousands = _CHARACTERS[mark]
    separator = f"[{_OTHER_THOUSANDS_SEPARATORS}{thousands}]"
    # Groups have three digits, and the same separator stands between all of them.
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator})\d{{3}}(?:(?P=gap)\d{{3}})*"
    mantissa = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:[eE][-+]?\d+)?", re.ASCII), re.compile(separator)


def _parse_number(text: str, mark: DecimalMark) -> float | None:
    """Return the value of a text, or None if it is no finite number with this decimal mark."""
    number, separator = _patterns(mark)
    if not number.fullmatch(text):
        return None

    decimal, _ = _CHARACTERS[mark]
    value = float(separator.sub("", text).replace(decimal, "."))
    if not math.isfinite(value):
        return None
    return value


def _fitting_marks(text: str) -> list[DecimalMark]:
    """Return the decimal marks with which a text is a number: none, one or both."""
    return [mark for mark in _CHARACTERS if _parse_number(text, mark) is not None]


def _infer_mark(cells: Sequence[tuple[str, str]], between_commas: bool) -> DecimalMark:
    """Return the decimal mark of the first cell that fits only one, or else the point.

    An ambiguous cell, such as 1.250, is refused unless there is evidence for the way in which it would then
    be read:

    - To read its character as the decimal mark, some cell must fit only that mark. Commas between the
      columns are evidence enough for the point, unless `_has_padded_thousands` casts doubt on it.
    - To read it as a thousands separator, such a cell must have that separator too, as 1.250,75 has.
    """
    texts = [text for _, text in cells]
    telling_cells = []
    for text in texts:
        marks = _fitting_marks(text)
        if len(marks) == 1:
            telling_cells.append((text, marks[0]))

    mark: DecimalMark = telling_cells[0][1] if telling_cells else "point"
    decimal, thousands = _CHARACTERS[mark]
    decimals_are_evident = bool(telling_cells) or (between_commas and not _has_padded_thousands(texts))
    thousands_are_evident = any(shown == mark and thousands in text for text, shown in telling_cells)

    for place, text in cells:
        is_evident = decimals_are_evident if decimal in text else thousands_are_evident
        if _AMBIGUOUS.fullmatch(text) and not is_evident:
            character = "comma" if "," in text else "point"
            raise InputError(
                f"{place}: the {character} in '{text}' may mark decimals or thousands. Write plain numbers "
                "such as 1250.5, or name the mark, as `decimal: point` or `decimal: comma`."
            )
    return mark


def _has_padded_thousands(texts: Sequence[str]) -> bool:
    """Tell whether a column mixes numbers like 850 and 1.250, so that the point may separate thousands.

    A program that writes 850 without decimals would write 1.25, and would not pad it with a zero.
    """
    has_whole_number = any(_WHOLE_BELOW_THOUSAND.fullmatch(text) for text in texts)
    has_padded_number = any(_AMBIGUOUS.fullmatch(text) and text.endswith("0") for text in texts)
    return has_whole_number and has_padded_number
