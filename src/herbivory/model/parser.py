"""Text to formula tree, by precedence climbing over a whitelist of tokens."""

import math
import re
import unicodedata
from collections.abc import Collection

from herbivory import limits
from herbivory.errors import InputError, suggest
from herbivory.files.text import MINUS_SIGNS
from herbivory.model.formula import BINARY_FUNCTIONS, FUNCTIONS, MOVEMENT, Call, Node, depth, evaluate
from herbivory.model.names import declared, spelt_out

NAME = r"[^\W\d_]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN = 3  # -x^2 is -(x^2)
_PASTED = MINUS_SIGNS | str.maketrans("×·⋅∗÷⁄", "****//")


def parse(text: str | float, known: Collection[str] = (), *, delayable: Collection[str] = ()) -> Node:
    """Read a formula of the `known` names.

    With `delayable` names it is part of an equation, and may have `name(t - delay)` and movement terms.
    """
    if not isinstance(text, str):
        return _finite(float(text))
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"is over {limits.FORMULA_CHARACTERS:,} characters long. Split it into definitions.")
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^({power[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_PASTED)
    parser = _Parser(text, known, delayable)
    node = parser.expression(0, 0)
    parser.expect("")
    if depth(node) > limits.FORMULA_DEPTH:
        raise InputError(f"chains over {limits.FORMULA_DEPTH} operations. Split it into definitions.")
    return node


class _Parser:
    def __init__(self, text: str, known: Collection[str], delayable: Collection[str]) -> None:
        self.text, self.known, self.delayable = text, known, delayable
        self.tokens = ["", *reversed([token.replace("**", "^") for token in _TOKEN.findall(text)])]

    def expression(self, floor: int, level: int) -> Node:
        if level > limits.FORMULA_DEPTH:
            raise InputError("is nested too deeply. Use fewer brackets.")
        left = self.operand(level)
        while _PRECEDENCE.get(operator := self.tokens[-1], 0) > floor:
            self.tokens.pop()
            right = self.expression(_SIGN if operator == "^" else _PRECEDENCE[operator], level + 1)
            left = _call(operator, left, right)
        return left

    def operand(self, level: int) -> Node:
        token = self.tokens.pop()
        if token in ("+", "-"):
            inner = self.expression(_SIGN, level + 1)
            return _call("negative", inner) if token == "-" else inner
        if token == "(":
            inner = self.expression(0, level + 5)
            self.expect(")")
            return inner
        if re.fullmatch(_NUMBER, token):
            return _finite(float(token))
        if not re.fullmatch(NAME, token):
            raise self.unexpected(token)
        if self.tokens[-1] == "(":
            return self.call(token, level)
        if spelt_out(token) == "pi":
            return math.pi
        if not self.known:
            raise InputError(f"must be a number, not '{self.text}'.")
        return declared(token, self.known)

    def call(self, name: str, level: int) -> Node:
        functions = [*FUNCTIONS, *(MOVEMENT if self.delayable else ())]
        if name not in functions:
            if spelt_out(name) in map(spelt_out, self.delayable):
                name = declared(name, self.delayable)
            elif spelt_out(name) in map(spelt_out, self.known):
                raise InputError(f"'{name}' is not a function. To multiply, write {name}*(...).")
            else:
                raise InputError(f"unknown function '{name}'. {suggest(name, [*functions, *self.delayable])}")
        args: list[Node] = []
        while not args or self.tokens[-1] == ",":
            self.tokens.pop()
            args.append(self.expression(0, level + 5))
        self.expect(")")
        count = 2 if name in BINARY_FUNCTIONS else 1
        if len(args) != count:
            hint = f"Write {name}(t - delay)." if name in self.delayable else "Write decimals with a point."
            raise InputError(f"{name}() takes {count} argument{'s' * (count - 1)}, not {len(args)}. {hint}")
        return _call(name, *args) if name in FUNCTIONS else Call(name, tuple(args))

    def expect(self, wanted: str) -> None:
        if (token := self.tokens.pop()) == wanted:
            return
        if re.fullmatch(rf"{_NUMBER}|{NAME}|\(", token):
            raise InputError(
                f"an operator is missing before '{token}' in '{self.text}'. Write products with *."
            )
        raise self.unexpected(token)

    def unexpected(self, token: str) -> InputError:
        if token == "," and re.search(r"\d,\d", self.text):
            return InputError(f"'{self.text}' has a decimal comma. Write decimals with a point, as in 0.5.")
        if not token:
            return InputError(
                f"'{self.text}' ends too early. Check its brackets; inside {{...}}, quote a formula with a comma."
            )
        return InputError(
            f"unexpected {token!r} in '{self.text}'. Use numbers, names, + - * / ^ and brackets."
        )


def _call(name: str, *args: Node) -> Node:
    """Arithmetic on numbers is done at once and in floating point, so 9**9**9**9 simply overflows."""
    node = Call(name, args)
    return _finite(float(evaluate(node, {}))) if all(isinstance(arg, float) for arg in args) else node


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("has a number that is infinite or undefined. Keep numbers below 1e308.")
    return value
