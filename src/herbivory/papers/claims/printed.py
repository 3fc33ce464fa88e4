"""Read a printed value, and derive its tolerance from the digits that were printed.

    Printed        Agrees with       Because
    2.5            2.45 to 2.55      the tolerance is half the last digit
    2.50           2.495 to 2.505
    4..5           3.5 to 5.5        each end of a range has that tolerance
    about 2.5      2.25 to 2.75      it looks rounded to a multiple of 5 in its second digit
    about 50635    50585 to 50685    otherwise at most three digits count

Nobody chooses a tolerance for a single claim, so none can be chosen to fit.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

from herbivory.io.text import MINUS_SIGNS

# This is the `printed` of a statement in words.
IN_WORDS = "yes"

# A printed formula is exact, so its value must be ours up to this relative error of the numerical methods.
FORMULA_TOLERANCE = 1e-6

# After "about", at most this many digits count: "about 50635" is no claim on the last two.
_DIGITS_AFTER_ABOUT = 3

# A tolerance is widened by this fraction, so that rounding does not exclude a value on its very edge.
_ROUNDING_ALLOWANCE = 1e-9

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?"
_ABOUT = r"about|approximately|approx\.|roughly|ca\.|[≈~∼≃]"
_TO = r"\.\.|to|-"
_PRINTED = re.compile(
    rf"(?P<about>{_ABOUT})? *(?P<low>{_NUMBER})(?: *(?:{_TO}) *(?P<high>{_NUMBER}))?", re.IGNORECASE
)


@dataclass(frozen=True)
class Printed:
    """What a paper prints.

    Attributes:
        text: The text for the table.
        low: The number, or the lower end of a range. For a statement in words it is 1, which stands for true.
        high: The upper end of a range, and otherwise the same as `low`.
        tolerance: How far outside those a value may lie, or None for a statement in words.
    """

    text: str
    low: float
    high: float
    tolerance: float | None

    def admits(self, value: float) -> bool:
        """Tell whether a value of ours agrees with it. NaN never does."""
        margin = (self.tolerance or 0) * (1 + _ROUNDING_ALLOWANCE)
        return self.low - margin <= value <= self.high + margin


def read_printed(text: str) -> Printed:
    """Read the key `printed` of a claim. It raises a ValueError, as the validators of a schema must."""
    if text == IN_WORDS:
        return Printed(text, low=1, high=1, tolerance=None)
    match = _PRINTED.fullmatch(text.translate(MINUS_SIGNS).strip())
    if not match:
        raise ValueError(
            f'`printed` is "{text}". Write it like "2.50", "9.8e5", "about 15", "4..5" or "yes".'
        )

    # Unlike a float, a Decimal remembers its trailing zeros.
    low = Decimal(match["low"])
    high = Decimal(match["high"] or match["low"])
    if high < low:
        raise ValueError(f'`printed` is "{text}", a range that runs downwards. Write "{high}..{low}".')
    unit = max(_find_rounding_unit(end, is_approximate=bool(match["about"])) for end in (low, high))
    return Printed(text, low=float(low), high=float(high), tolerance=float(unit / 2))


def printed_from_formula(value: float) -> Printed:
    """Return the `Printed` that stands for a printed formula with this value."""
    return Printed(f"{value:.9g}", low=value, high=value, tolerance=FORMULA_TOLERANCE * abs(value))


def _find_rounding_unit(number: Decimal, *, is_approximate: bool) -> Decimal:
    """Return the unit to whose multiples the authors are taken to have rounded, such as 0.01 for 2.50."""
    last_digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if not is_approximate:
        return last_digit

    first_digit_exponent = number.adjusted()
    five_in_second_digit = Decimal(5).scaleb(first_digit_exponent - 1)
    if number % five_in_second_digit == 0:  # These are numbers such as 2.5, 15 and 300.
        return max(last_digit, five_in_second_digit)
    last_that_counts = Decimal(1).scaleb(first_digit_exponent + 1 - _DIGITS_AFTER_ABOUT)
    return max(last_digit, last_that_counts)
