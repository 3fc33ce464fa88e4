"""Our answer to a claim: a number, or whether some comparisons hold."""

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
from herbivory.papers.claims.values import SEARCHED, Values, value_of, why_absent

_SIGNS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}


@dataclass(frozen=True)
class Question:
    """A parsed `computed`."""

    sides: tuple[Node, ...]  # the formula, or both sides of each comparison
    signs: tuple[str, ...]

    @property
    def uses(self) -> set[str]:
        return set().union(*map(names, self.sides))

    def answer(self, values: Values) -> "Answer":
        return Answer(self, tuple(value_of(side, values) for side in self.sides))


@dataclass(frozen=True, eq=False)
class Answer:
    question: Question
    sides: tuple[xr.DataArray, ...]

    @property
    def numbers(self) -> list[float]:
        return [float(side) for side in self.sides]

    @property
    def held(self) -> list[bool]:
        return self._compare(self.numbers)

    @property
    def value(self) -> float:
        """For comparisons, 1 if all hold and otherwise 0."""
        return float(all(self.held)) if self.question.signs else self.numbers[0]

    @property
    def absence(self) -> str:
        """Why a part of it does not exist; empty if all do."""
        return "; ".join(dict.fromkeys(filter(None, map(why_absent, self.sides))))

    @property
    def has_failed(self) -> bool:
        """A NaN without a reason is no result."""
        return any(math.isnan(side) and not why_absent(side) for side in self.sides)

    def rests_on_end_of_search(self, printed: float) -> bool:
        """Whether an onset outside the range that was searched could change the verdict."""
        if not any(SEARCHED in side.attrs for side in self.sides):
            return False
        ends = [side.attrs.get(SEARCHED, [float(side)] * 2) for side in self.sides]
        if self.question.signs:
            return self._compare([last for _, last in ends]) != self.held
        return not min(ends[0]) <= printed <= max(ends[0])

    def error(self, refined: "Answer") -> float:
        """The most that any of its numbers moves."""
        pairs = zip(self.numbers, refined.numbers, strict=True)
        return max((abs(a - b) for a, b in pairs if math.isfinite(a - b)), default=0.0)

    def _compare(self, numbers: list[float]) -> list[bool]:
        comparisons = zip(numbers[::2], self.question.signs, numbers[1::2], strict=False)
        return [_SIGNS[sign](left, right) for left, sign, right in comparisons]


def read_question(text: str, known: Collection[str]) -> Question:
    """A formula, or comparisons such as: a < b and 0 < c <= d."""
    if found := re.search(r"(?<![<>])=+|\b(or|not)\b", text):
        raise InputError(
            f"'{found[0]}' is not allowed. Compare with <, >, <= or >=, and join with 'and'. For an equality, "
            "give `printed` or `formula`; for alternatives, `readings`."
        )
    clauses = re.split(r"\band\b", text.replace("≤", "<=").replace("≥", ">="))
    sides: list[Node] = []
    signs: list[str] = []
    for clause in clauses:
        parts = re.split(r"([<>]=?)", clause)
        terms = [parse(part.strip(), known) for part in parts[::2]]
        if len(terms) == 1 and len(clauses) == 1:
            return Question((terms[0],), ())
        if len(terms) == 1:
            raise InputError(f"'{text}' must be a formula, or comparisons such as: a < b and c > d.")
        sides += itertools.chain.from_iterable(itertools.pairwise(terms))
        signs += parts[1::2]
    return Question(tuple(sides), tuple(signs))
