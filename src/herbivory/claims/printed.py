"""Printed values, and the tolerance that follows from their precision."""

import re
from dataclasses import dataclass
from decimal import Decimal

FORMULA_TOLERANCE = 1e-6  # relative
_NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"


@dataclass(frozen=True)
class Printed:
    text: str
    low: float
    high: float
    tolerance: float | None  # None for a statement in words, which is true (1) or false (0)

    def admits(self, value: float) -> bool:
        slack = (self.tolerance or 0) * (1 + 1e-9)
        return self.low - slack <= value <= self.high + slack


def read_printed(text: str) -> Printed:
    """The tolerance is half the last digit.

    After "about", a number such as 2.5, 15 or 300 counts as rounded to a multiple of 5 in its second digit.
    """
    if text == "yes":
        return Printed(text, 1, 1, None)
    if not (match := re.fullmatch(rf"(about )?({_NUMBER})(?:\.\.({_NUMBER}))?", text)):
        raise ValueError(f'`printed` is "{text}". Write it like "2.50", "about 15", "4..5" or "yes".')
    low, high = Decimal(match[2]), Decimal(match[3] or match[2])
    unit = Decimal(1).scaleb(int(high.as_tuple().exponent))
    if match[1] and high % (five := Decimal(5).scaleb(high.adjusted() - 1)) == 0:
        unit = max(unit, five)
    return Printed(text, float(low), float(high), float(unit / 2))


def from_formula(value: float) -> Printed:
    return Printed(f"{value:.9g}", value, value, FORMULA_TOLERANCE * abs(value))
