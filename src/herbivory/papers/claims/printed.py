"""Printed values, and the tolerance that follows from their precision."""

import re
from dataclasses import dataclass
from decimal import Decimal

from herbivory.io.text import MINUS_SIGNS

FORMULA_TOLERANCE = 1e-6  # relative
_DIGITS_AFTER_ABOUT = 3  # "about 50635" is no claim on the last two
_ROUNDING = 1e-9  # of a tolerance, so that a value on its very edge is admitted

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?"
_ABOUT = r"about|approximately|approx\.|roughly|ca\.|[≈~∼≃]"
_PRINTED = re.compile(rf"({_ABOUT})? *({_NUMBER})(?: *(?:\.\.|to|-) *({_NUMBER}))?", re.IGNORECASE)


@dataclass(frozen=True)
class Printed:
    text: str
    low: float
    high: float
    tolerance: float | None  # None for a statement in words, which is true (1) or false (0)

    def admits(self, value: float) -> bool:
        margin = (self.tolerance or 0) * (1 + _ROUNDING)
        return self.low - margin <= value <= self.high + margin


def read_printed(text: str) -> Printed:
    """The tolerance is half the last digit, and "about" widens it."""
    if text == "yes":
        return Printed(text, 1, 1, None)
    match = _PRINTED.fullmatch(text.translate(MINUS_SIGNS).strip())
    if not match:
        raise ValueError(
            f'`printed` is "{text}". Write it like "2.50", "9.8e5", "about 15", "4..5" or "yes".'
        )

    low, high = Decimal(match[2]), Decimal(match[3] or match[2])
    if high < low:
        raise ValueError(f'`printed` is "{text}", a range that runs downwards. Write "{high}..{low}".')
    unit = max(_rounded_to(end, is_approximate=bool(match[1])) for end in (low, high))
    return Printed(text, float(low), float(high), float(unit / 2))


def from_formula(value: float) -> Printed:
    return Printed(f"{value:.9g}", value, value, FORMULA_TOLERANCE * abs(value))


def _rounded_to(number: Decimal, *, is_approximate: bool) -> Decimal:
    """After "about", a number such as 2.5, 15 or 300 counts as rounded to a multiple of 5 in its second digit."""
    last_digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if not is_approximate:
        return last_digit
    five = Decimal(5).scaleb(number.adjusted() - 1)
    last_that_counts = Decimal(1).scaleb(number.adjusted() + 1 - _DIGITS_AFTER_ABOUT)
    return max(last_digit, five if number % five == 0 else last_that_counts)
