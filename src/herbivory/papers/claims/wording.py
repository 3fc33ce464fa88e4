"""Answers as text: tersely for the table, and in words for the report."""

import math
import re
from collections.abc import Collection

import xarray as xr

from herbivory.model.formula import Node
from herbivory.model.parser import parse
from herbivory.papers.claims.answer import Answer
from herbivory.papers.claims.printed import Printed
from herbivory.papers.claims.values import Values, value_of, why_absent

_RELATIONS = {"<": "below", ">": "above", "<=": "at most", ">=": "at least"}
_PLACEHOLDER = re.compile(r"\{(.*?)\}")
_TIMES = "\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Significant digits.
_EXACT, _SIMULATED, _COMPARED, _IN_WORDS, _FEWEST = 9, 6, 4, 4, 3
_PLAIN_NUMBERS = 1e-4, 1e7  # smaller and larger ones get a power of ten


def tersely(answer: Answer, error: float | None) -> str:
    """With no more digits than the error allows."""
    if not answer.question.signs:
        return f"none ({answer.absence})" if answer.absence else _rounded(answer.value, error, _EXACT)
    outcome = "yes" if answer.value else "no"
    if answer.absence:
        return f"{outcome} ({answer.absence})"
    sides = [_rounded(number, error, _COMPARED) for number in answer.numbers]
    tests = [
        f"{left} {sign if held else f'is not {_RELATIONS[sign]}'} {right}"
        for left, sign, right, held in zip(
            sides[::2], answer.question.signs, sides[1::2], answer.held, strict=True
        )
    ]
    return f"{outcome} ({' and '.join(tests)})"


def in_words(answer: Answer, printed: Printed) -> str:
    if answer.absence:
        return answer.absence
    if not answer.question.signs:
        return _with_units(answer.sides[0], _digits_beside(printed, answer.value))

    clauses = []
    sides = answer.sides
    for left, sign, right, held in zip(
        sides[::2], answer.question.signs, sides[1::2], answer.held, strict=True
    ):
        digits = _digits_to_tell_apart(float(left), float(right))
        relation = _RELATIONS[sign] if held else f"not {_RELATIONS[sign]}"
        subject, bound = _meaning(left), _with_units(right, digits)
        if other := _meaning(right):
            bound = f"{other} ({bound})"
        value = _with_units(left, digits)
        clauses.append(
            f"{subject} is {value}, {relation} {bound}" if subject else f"{value} is {relation} {bound}"
        )
    return "; ".join(clauses)


def sentence(text: str) -> str:
    """A name keeps its case."""
    starts_with_word = re.match(r"(the|there|no) ", text)
    return f"{text[0].upper() if starts_with_word else text[0]}{text[1:]}."


def placeholders(text: str, known: Collection[str]) -> list[Node]:
    """The {formulas} in a text."""
    return [parse(formula, known) for formula in _PLACEHOLDER.findall(text)]


def filled_in(text: str, values: Values) -> str:
    """The text with each {formula} replaced by its value. If one does not exist, only the reason is left."""
    found = [value_of(formula, values) for formula in placeholders(text, values)]
    if reasons := list(filter(None, map(why_absent, found))):
        return sentence(reasons[0])
    numbers = iter(found)
    return _PLACEHOLDER.sub(lambda _: readable(float(next(numbers))), text)


def readable(number: float, digits: int = _IN_WORDS) -> str:
    """Such as 22.93 or −9.49 × 10⁻⁵."""
    if not math.isfinite(number):
        return _not_finite(number)
    number = float(f"{number:.{digits}g}")
    smallest, largest = _PLAIN_NUMBERS
    if number == 0 or smallest <= abs(number) < largest:
        return f"{number + 0:.15g}".replace("-", "−")
    mantissa, _, exponent = f"{number:.{digits - 1}e}".partition("e")
    return f"{readable(float(mantissa), digits)}{_TIMES}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def _rounded(number: float, error: float | None, most: int) -> str:
    if not math.isfinite(number):
        return _not_finite(number)
    digits = most if error is None else min(most, _SIMULATED)
    if error and number:
        digits = min(digits, max(int(math.log10(abs(number) / error)) + 1, _FEWEST))
    return f"{float(f'{number:.{digits}g}'):.{_EXACT}g}"


def _not_finite(number: float) -> str:
    if math.isnan(number):
        return "undefined"
    return "infinite" if number > 0 else "minus infinite"


def _digits_beside(printed: Printed, value: float) -> int:
    """Enough to show whether the value is the printed one, and one digit past the last printed, if they agree."""
    if not printed.admits(value):
        return _digits_to_tell_apart(value, min(max(value, printed.low), printed.high))
    if not (value and printed.tolerance):
        return _IN_WORDS
    needed = math.floor(math.log10(abs(value))) - math.floor(math.log10(printed.tolerance)) + 1
    return min(max(needed, _FEWEST), _SIMULATED)


def _digits_to_tell_apart(one: float, other: float) -> int:
    choices = range(_IN_WORDS, _EXACT + 1)
    return next((digits for digits in choices if readable(one, digits) != readable(other, digits)), _IN_WORDS)


def _meaning(value: xr.DataArray) -> str:
    meaning = value.attrs.get("long_name", "")
    return f"the {meaning}" if meaning and meaning != value.name else meaning


def _with_units(value: xr.DataArray, digits: int) -> str:
    return f"{readable(float(value), digits)} {value.attrs.get('units', '')}".strip()
