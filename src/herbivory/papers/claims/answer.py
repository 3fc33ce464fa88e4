"""Parse and evaluate our side of a claim.

The key `computed` is either a formula, which answers a printed number, or comparisons joined by `and`, which
answer a statement in words:

    computed: 2*pi/frequency
    computed: growth < 0 and 4 < period <= 5

`read_question` parses it into a `Question`. With the values of the quantities, that gives an `Answer`.
"""

import itertools
import math
import operator
import re
from collections.abc import Collection
from dataclasses import dataclass

import xarray as xr

from herbivory.errors import InputError
from herbivory.model.formula import Node, names
from herbivory.model.parser import parse
from herbivory.papers.claims.printed import Printed
from herbivory.papers.quantities.values import SEARCHED, Values, value_of, why_absent

_OPERATORS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}

# Equality is refused because it needs a tolerance, and alternatives because each is a reading of its own.
_FORBIDDEN = re.compile(r"(?<![<>])=+|\b(or|not)\b")


@dataclass(frozen=True)
class Question:
    """A parsed `computed`.

    Attributes:
        sides: The formula alone, or else the left and the right side of each comparison in turn. The chain
            a < b < c is two comparisons, with the sides a, b, b, c.
        signs: The sign of each comparison. It is empty for a formula.
    """

    sides: tuple[Node, ...]
    signs: tuple[str, ...]

    @property
    def is_comparison(self) -> bool:
        return bool(self.signs)

    @property
    def uses(self) -> set[str]:
        """The names of the parameters and the quantities in it."""
        return {name for side in self.sides for name in names(side)}

    def answer(self, values: Values) -> "Answer":
        """Evaluate it. Each name that it uses must have a single number as its value."""
        return Answer(self, tuple(value_of(side, values) for side in self.sides))


@dataclass(frozen=True, eq=False)
class Comparison:
    """One comparison in an answer, with the values of its two sides."""

    left: xr.DataArray
    sign: str
    right: xr.DataArray

    @property
    def holds(self) -> bool:
        return _OPERATORS[self.sign](float(self.left), float(self.right))

    @property
    def holds_at_end_of_search(self) -> bool:
        """Whether it would hold if each onset or bifurcation not found lay at the top of its `range`."""
        _, left = _values_at_ends_of_search(self.left)
        _, right = _values_at_ends_of_search(self.right)
        return _OPERATORS[self.sign](left, right)


@dataclass(frozen=True, eq=False)
class Answer:
    """A question, and the value of each of its sides."""

    question: Question
    sides: tuple[xr.DataArray, ...]

    @property
    def numbers(self) -> list[float]:
        """The values of the sides, as plain numbers."""
        return [float(side) for side in self.sides]

    @property
    def comparisons(self) -> list[Comparison]:
        """The comparisons. A formula has none."""
        return [
            Comparison(self.sides[2 * index], sign, self.sides[2 * index + 1])
            for index, sign in enumerate(self.question.signs)
        ]

    @property
    def value(self) -> float:
        """The number to set beside the printed one. For comparisons it is 1 if all hold, and otherwise 0."""
        if not self.question.is_comparison:
            return self.numbers[0]
        return float(all(comparison.holds for comparison in self.comparisons))

    @property
    def absence(self) -> str:
        """The reasons why some of its sides do not exist, or an empty text if all do."""
        reasons = [why_absent(side) for side in self.sides]
        return "; ".join(reason for reason in dict.fromkeys(reasons) if reason)

    @property
    def has_failed(self) -> bool:
        """Whether a side is NaN without a reason, as after 0/0."""
        return any(math.isnan(side) and not why_absent(side) for side in self.sides)

    def depends_on_search_range(self, printed: Printed) -> bool:
        """Tell whether an onset that was not found might change the verdict if it were sought more widely.

        Such an onset counts as infinite, though it may lie just beyond its range. A comparison is safe if it
        comes out the same in both cases. A printed number is safe if the search has covered all that it admits.
        """
        if not any(SEARCHED in side.attrs for side in self.sides):
            return False
        if self.question.is_comparison:
            return any(
                comparison.holds_at_end_of_search != comparison.holds for comparison in self.comparisons
            )
        ends = _values_at_ends_of_search(self.sides[0])
        margin = printed.tolerance or 0
        return printed.low - margin < min(ends) or printed.high + margin > max(ends)

    def estimate_error(self, refined: "Answer") -> float:
        """Return the most that any of its finite numbers moves in the answer of the refined runs."""
        changes = [abs(own - finer) for own, finer in zip(self.numbers, refined.numbers, strict=True)]
        return max((change for change in changes if math.isfinite(change)), default=0.0)


def read_question(text: str, known: Collection[str]) -> Question:
    """Parse a formula, or comparisons such as `a < b and 0 < c <= d`.

    Args:
        text: What the paper file says.
        known: The names that it may use.
    """
    forbidden = _FORBIDDEN.search(text)
    if forbidden:
        raise InputError(
            f"'{forbidden[0]}' is not allowed. Compare with <, >, <= or >=, and join with 'and'. For an "
            "equality, give `printed` or `formula`; for alternatives, `readings`."
        )

    clauses = re.split(r"\band\b", text.replace("≤", "<=").replace("≥", ">="))
    sides: list[Node] = []
    signs: list[str] = []
    for clause in clauses:
        # The split keeps the signs, so formulas and signs alternate in its result.
        parts = re.split(r"([<>]=?)", clause)
        formulas = [parse(part.strip(), known) for part in parts[::2]]
        if len(formulas) == 1:
            if len(clauses) > 1:
                raise InputError(f"'{text}' must be a formula, or comparisons such as: a < b and c > d.")
            return Question(sides=(formulas[0],), signs=())
        for left, right in itertools.pairwise(formulas):
            sides += [left, right]
        signs += parts[1::2]
    return Question(tuple(sides), tuple(signs))


def _values_at_ends_of_search(side: xr.DataArray) -> list[float]:
    """Return what a value would be at the two ends of a fruitless search. Any other value stays as it is."""
    if SEARCHED in side.attrs:
        return side.attrs[SEARCHED]
    return [float(side), float(side)]
