"""Numbers as people type them, with a decimal point or a decimal comma, and perhaps in groups of three digits."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from herbivory.errors import InputError

DecimalMark = Literal["point", "comma"]

_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250 and 1.250
_SAY_WHICH = "Write plain numbers such as 1250.5, or name the mark, as `decimal: point` or `decimal: comma`."


def read_numbers(
    cells: Sequence[tuple[str, str]], mark: DecimalMark | None, *, between_commas: bool = False
) -> list[float]:
    """From the place and the text of each cell of a column. Without a `mark`, the cells must show which it is."""
    for place, text in cells:
        if all(_value(text, each) is None for each in _MARKS):
            raise InputError(f"{place}: '{text}' is not a number. Correct it, or remove the row.")
    mark = mark or _shown_mark(cells, between_commas)

    values = []
    for place, text in cells:
        if (value := _value(text, mark)) is None:
            raise InputError(
                f"{place}: '{text}' does not fit the decimal {mark} of this column. Use one decimal mark only."
            )
        values.append(value)
    return values


def on_comma(text: str) -> str:
    """What to write for a number with a comma in it, where a formula allows none."""
    if _EITHER.fullmatch(text):
        return (
            f"the comma in {text} may mark thousands or decimals. Write {text.replace(',', '')} or "
            f"{text.replace(',', '.')}, whichever you mean."
        )
    if _value(text, "point") is not None:
        return f"{text} has a thousands separator. Write {text.replace(',', '')}."
    if _value(text, "comma") is not None:
        return f"{text} has a decimal comma. Write {text.replace('.', '').replace(',', '.')}, with a point."
    return f"{text} has a decimal comma. Write decimals with a point, as in 0.5."


def _value(text: str, mark: DecimalMark) -> float | None:
    """None if it is no number with this decimal mark."""
    decimal, thousands = _MARKS[mark]
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[ '’{thousands}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    number = rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    if not re.fullmatch(number, text, re.ASCII):
        return None
    value = float(re.sub(f"[ '’{thousands}]", "", text).replace(decimal, "."))
    return value if math.isfinite(value) else None


def _shown_mark(cells: Sequence[tuple[str, str]], between_commas: bool) -> DecimalMark:
    texts = [text for _, text in cells]
    shown = [mark for text in texts for mark in _MARKS if _fits_only(text, mark)]
    mark: DecimalMark = shown[0] if shown else "point"
    decimal, thousands = _MARKS[mark]
    groups_are_shown = any(thousands in text and _fits_only(text, mark) for text in texts)
    is_settled = bool(shown) or (between_commas and not _has_padded_thousands(texts))

    for place, text in cells:
        if _EITHER.fullmatch(text) and not (is_settled if decimal in text else groups_are_shown):
            name = "comma" if "," in text else "point"
            raise InputError(f"{place}: the {name} in '{text}' may mark decimals or thousands. {_SAY_WHICH}")
    return mark


def _fits_only(text: str, mark: DecimalMark) -> bool:
    return [each for each in _MARKS if _value(text, each) is not None] == [mark]


def _has_padded_thousands(texts: Sequence[str]) -> bool:
    """Between commas, a point marks decimals. But a program that writes 850 would write 1.25, and not 1.250."""
    has_bare_number = any(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts)
    return has_bare_number and any(_EITHER.fullmatch(text) and text.endswith("0") for text in texts)
