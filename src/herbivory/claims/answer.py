"""Our answer to a claim: a number, or whether some comparisons hold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from herbivory.errors import InputError
from herbivory.model.formula import evaluate, names
from herbivory.model.parser import parse

_NEGATED = {"<": "is not below", ">": "is not above"}


@dataclass(frozen=True)
class Answer:
    numbers: tuple[float, ...]  # the value, or both sides of each comparison
    signs: tuple[str, ...]
    uses: frozenset[str]

    @property
    def held(self) -> list[bool]:
        sides = zip(self.numbers[::2], self.signs, self.numbers[1::2], strict=False)
        return [a < b if sign == "<" else a > b for a, sign, b in sides]

    @property
    def value(self) -> float:
        """For comparisons, 1 if all hold and otherwise 0."""
        return float(all(self.held)) if self.signs else self.numbers[0]

    def error(self, refined: "Answer") -> float:
        """The most that any of its numbers moves."""
        pairs = zip(self.numbers, refined.numbers, strict=True)
        return max((abs(a - b) for a, b in pairs if math.isfinite(a - b)), default=0.0)

    def text(self, error: float | None) -> str:
        """With no more digits than the error allows."""
        if not self.signs:
            return _shown(self.value, error, 9)
        sides = [_shown(number, error, 4) for number in self.numbers]
        tests = [
            f"{a} {sign if held else _NEGATED[sign]} {b}"
            for a, sign, b, held in zip(sides[::2], self.signs, sides[1::2], self.held, strict=True)
        ]
        return f"{'yes' if self.value else 'no'} ({' and '.join(tests)})"


def answer(formula: str, quantities: Mapping[str, float]) -> Answer:
    parts = re.split(r"(<|>| and )", formula)
    trees, signs = [parse(part, quantities) for part in parts[::2]], tuple(parts[1::4])
    if signs and (len(trees) != 2 * len(signs) or " and " in signs or set(parts[3::4]) - {" and "}):
        raise InputError(f"'{formula}' must be a formula, or comparisons such as: a < b and c > d.")
    numbers = tuple(float(evaluate(tree, quantities)) for tree in trees)
    return Answer(numbers, signs, frozenset().union(*map(names, trees)))


def filled_in(text: str, quantities: Mapping[str, float]) -> str:
    """The text with each {formula} replaced by its value."""
    return re.sub(r"\{(.*?)\}", lambda match: _shown(answer(match[1], quantities).value, None, 4), text)


def _shown(number: float, error: float | None, most: int) -> str:
    if not math.isfinite(number):
        return "undefined" if math.isnan(number) else "infinite" if number > 0 else "minus infinite"
    if error is not None:
        most = min(
            most, 6 if not (error and number) else max(min(int(math.log10(abs(number) / error)) + 1, 6), 3)
        )
    return f"{float(f'{number:.{most}g}'):.{max(most, 7)}g}"
