"""Put the answer to a claim into text.

There are two styles. `write_for_table` is terse and plain ASCII, as in "yes (2.569 < 3)". `write_in_words` is
for the report, as in "the delay at the onset is 2.569 years, below 3". A claim may also bring its own words,
with formulas in braces, which `fill_placeholders` evaluates. Most of the work is to choose the number of
significant digits: no more than are right, and enough to show why the claim holds or fails.
"""

import math
import re
from collections.abc import Collection

import xarray as xr

from herbivory.model.formula import Node
from herbivory.model.parser import parse
from herbivory.papers.claims.answer import Answer, Comparison
from herbivory.papers.claims.printed import Printed
from herbivory.papers.quantities.values import Values, value_of, why_absent

# These are numbers of significant digits.
_MOST_DIGITS = 9  # An exact value in the table has this many.
_MOST_SIMULATED_DIGITS = 6  # A simulated one has at most this many, however small its error seems.
_USUAL_DIGITS = 4  # The sides of comparisons and the numbers in sentences have this many.
_FEWEST_DIGITS = 3

# In a sentence, a number outside this range of magnitudes is written with a power of ten.
_SMALLEST_PLAIN_NUMBER = 1e-4
_LARGEST_PLAIN_NUMBER = 1e7

_RELATIONS = {"<": "below", ">": "above", "<=": "at most", ">=": "at least"}
_PLACEHOLDER = re.compile(r"\{(.*?)\}")
_TIMES = "\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


# For the table.


def write_for_table(answer: Answer, error: float | None) -> str:
    """Return an answer as a number, or as yes or no with the numbers that were compared.

    Args:
        answer: The answer.
        error: The estimate of its error, which limits the digits, or None if it is exact.
    """
    if not answer.question.is_comparison:
        if answer.absence:
            return f"none ({answer.absence})"
        return _round_to_error(answer.value, error, most_digits=_MOST_DIGITS)

    outcome = "yes" if answer.value else "no"
    if answer.absence:
        return f"{outcome} ({answer.absence})"
    clauses = []
    for comparison in answer.comparisons:
        left = _round_to_error(float(comparison.left), error, most_digits=_USUAL_DIGITS)
        right = _round_to_error(float(comparison.right), error, most_digits=_USUAL_DIGITS)
        relation = comparison.sign if comparison.holds else f"is not {_RELATIONS[comparison.sign]}"
        clauses.append(f"{left} {relation} {right}")
    return f"{outcome} ({' and '.join(clauses)})"


def _round_to_error(number: float, error: float | None, most_digits: int) -> str:
    """Write a number down to about the digit in which its error begins."""
    if not math.isfinite(number):
        return _name_non_finite(number)
    digits = most_digits
    if error is not None:
        digits = min(digits, _MOST_SIMULATED_DIGITS)
    if error and number:
        reliable_digits = int(math.log10(abs(number) / error)) + 1
        digits = min(digits, max(reliable_digits, _FEWEST_DIGITS))
    # Rounding and writing are two steps, so that 12345 to three digits is 12300 and not 1.23e+04.
    return f"{_round_to_digits(number, digits):.{_MOST_DIGITS}g}"


# For the report.


def write_in_words(answer: Answer, printed: Printed) -> str:
    """Return an answer with labels and units, as a phrase that `make_sentence` can complete."""
    if answer.absence:
        return answer.absence
    if answer.question.is_comparison:
        return "; ".join(_write_comparison(comparison) for comparison in answer.comparisons)
    return _write_with_units(answer.sides[0], _choose_digits_beside(printed, answer.value))


def make_sentence(phrase: str) -> str:
    """Add a full stop, and a capital if the phrase starts with one of our words. A name keeps its case."""
    if re.match(r"(the|there|no) ", phrase):
        phrase = phrase[0].upper() + phrase[1:]
    return f"{phrase}."


def write_number(number: float, digits: int = _USUAL_DIGITS) -> str:
    """Write a number for a sentence, such as 22.93 or −9.49 × 10⁻⁵, rounded to significant `digits`."""
    if not math.isfinite(number):
        return _name_non_finite(number)
    number = _round_to_digits(number, digits)
    if number == 0:
        return "0"  # A negative zero loses its sign.
    if _SMALLEST_PLAIN_NUMBER <= abs(number) < _LARGEST_PLAIN_NUMBER:
        return f"{number:.15g}".replace("-", "−")
    mantissa, _, exponent = f"{number:.{digits - 1}e}".partition("e")
    superscript = str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{write_number(float(mantissa), digits)}{_TIMES}10{superscript}"


def parse_placeholders(text: str, known: Collection[str]) -> list[Node]:
    """Parse each {formula} in a text. `known` has the names that they may use."""
    return [parse(formula, known) for formula in _PLACEHOLDER.findall(text)]


def fill_placeholders(text: str, values: Values) -> str:
    """Replace each {formula} in a text by its value. If one does not exist, return only the reason."""
    results = [value_of(formula, values) for formula in parse_placeholders(text, values)]
    for result in results:
        reason = why_absent(result)
        if reason:
            return make_sentence(reason)
    numbers = (write_number(float(result)) for result in results)
    return _PLACEHOLDER.sub(lambda _: next(numbers), text)


def _write_comparison(comparison: Comparison) -> str:
    """Return a phrase such as "the period is 8.805 years, not below the cycle length (8 years)"."""
    digits = _choose_digits_to_tell_apart(float(comparison.left), float(comparison.right))
    left = _write_with_units(comparison.left, digits)
    right = _write_with_units(comparison.right, digits)
    relation = _RELATIONS[comparison.sign]
    if not comparison.holds:
        relation = f"not {relation}"

    right_label = _write_label(comparison.right)
    if right_label:
        right = f"{right_label} ({right})"
    left_label = _write_label(comparison.left)
    if left_label:
        return f"{left_label} is {left}, {relation} {right}"
    return f"{left} is {relation} {right}"


def _write_label(value: xr.DataArray) -> str:
    """Return a value's label with "the" before it. A label that is only its name gets no article."""
    label = value.attrs.get("long_name", "")
    if label and label != value.name:
        return f"the {label}"
    return label


def _write_with_units(value: xr.DataArray, digits: int) -> str:
    return f"{write_number(float(value), digits)} {value.attrs.get('units', '')}".strip()


def _choose_digits_beside(printed: Printed, value: float) -> int:
    """Return the number of significant digits with which to show our value beside the printed one.

    A value that disagrees gets enough digits to look different. One that agrees is shown down to the first
    digit of the tolerance, which is usually one digit more than was printed.
    """
    if not printed.admits(value):
        nearest_printed = min(max(value, printed.low), printed.high)
        return _choose_digits_to_tell_apart(value, nearest_printed)
    if value == 0 or not printed.tolerance:
        return _USUAL_DIGITS
    first_digit_exponent = math.floor(math.log10(abs(value)))
    tolerance_exponent = math.floor(math.log10(printed.tolerance))
    digits = first_digit_exponent - tolerance_exponent + 1
    return min(max(digits, _FEWEST_DIGITS), _MOST_SIMULATED_DIGITS)


def _choose_digits_to_tell_apart(first: float, second: float) -> int:
    """Return the fewest digits, from the usual number up, with which two numbers are written differently."""
    for digits in range(_USUAL_DIGITS, _MOST_DIGITS + 1):
        if write_number(first, digits) != write_number(second, digits):
            return digits
    return _USUAL_DIGITS


# For both.


def _round_to_digits(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _name_non_finite(number: float) -> str:
    if math.isnan(number):
        return "undefined"
    return "infinite" if number > 0 else "minus infinite"
