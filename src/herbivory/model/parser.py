"""Text to formula tree, by precedence climbing over a whitelist of tokens."""

import functools
import math
import re
import unicodedata
from collections.abc import Collection

from herbivory import limits
from herbivory.errors import InputError, suggest
from herbivory.io.numbers import on_comma
from herbivory.io.text import MINUS_SIGNS
from herbivory.model.formula import (
    BINARY_FUNCTIONS,
    CHOICE,
    CONVOLUTION,
    FUNCTIONS,
    MOVEMENT,
    Call,
    Node,
    depth,
    evaluate,
)
from herbivory.model.logic import COMPARISONS, CONNECTIVES, logical, truth
from herbivory.model.memories import AVERAGE, GAMMA
from herbivory.model.names import declared, our_name, spelt_out

NAME = r"[^\W\d_]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:,\d+)+(?:\.\d+)?")
_NOT, _COMPARISON = 2, 3
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
    "^": 7,
}
_MEMORIES = {"average": AVERAGE, "gamma_delay": GAMMA}
_FORMS = {
    "if": "if(condition, then, otherwise)",
    "average": "average(N, t - 3, t - 1)",
    "gamma_delay": "gamma_delay(N, mean, shape)",
    "convolve": "convolve(w, N), where w is listed under `kernels`",
}
_LONGEST_PRODUCT = 12  # characters, of an unknown name that is tried as a product of known ones
_SIGN = 6  # -x^2 is -(x^2)
_PASTED = MINUS_SIGNS | str.maketrans("×·⋅∗÷⁄", "****//") | str.maketrans("[]{}", "()()")
_PASTED |= str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})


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
        left, compared = self.operand(level), None
        while _PRECEDENCE.get(operator := self.our_word(self.tokens[-1]), 0) > floor:
            self.tokens.pop()
            right = self.expression(_SIGN if operator == "^" else _PRECEDENCE[operator], level + 1)
            if operator in COMPARISONS and compared is not None:  # as in 1 < N < 5
                left = logical("and", left, logical(operator, compared, right))
            else:
                left = (logical if operator in COMPARISONS + CONNECTIVES else _call)(operator, left, right)
            compared = right if operator in COMPARISONS else None
        return left

    def our_word(self, token: str) -> str:
        """A name that the user has declared wins, and our word then takes a trailing underscore."""
        word = token.rstrip("_")
        if word not in (*CONNECTIVES, *_FORMS):
            return token
        return word if token == our_name(word, self.known) else ""

    def operand(self, level: int) -> Node:
        token = self.tokens.pop()
        if token in ("+", "-"):
            inner = self.expression(_SIGN, level + 1)
            return _call("negative", inner) if token == "-" else inner
        if self.our_word(token) == "not":
            return logical("not", self.expression(_NOT, level + 1))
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
        if not self.is_known(token):
            self.explain_unknown(token)
        return declared(token, self.known)

    def is_known(self, name: str) -> bool:
        return spelt_out(name) in map(spelt_out, self.known)

    def explain_unknown(self, name: str) -> None:
        """Raise an error if more can be said than that the name is unknown."""
        if name == "e":
            raise InputError(
                "'e' is not declared. For Euler's number write exp(1), and for a power of it exp(...), as in exp(-N)."
            )
        if name in FUNCTIONS or (self.delayable and name in MOVEMENT):
            argument = self.tokens[-1] if re.fullmatch(rf"{NAME}|{_NUMBER}", self.tokens[-1]) else "..."
            power = f", and a power of it as {name}(...)^2" * (self.tokens[-1] == "^")
            raise InputError(f"'{name}' is a function, and needs brackets. Write {name}({argument}){power}.")
        if not self.known:
            raise InputError(f"must be a number, not '{self.text}'.")
        if factors := self.factors(name):
            raise InputError(
                f"unknown name '{name}'. For a product, write {'*'.join(factors)}. {suggest(name, self.known)}"
            )

    def factors(self, name: str) -> list[str]:
        """Known names, and perhaps a function at the end, that spell this one when they are run together."""
        if len(name) > _LONGEST_PRODUCT:
            return []
        if self.is_known(name) or name in FUNCTIONS:
            return [name]
        for cut in range(len(name) - 1, 0, -1):
            if self.is_known(name[:cut]) and (rest := self.factors(name[cut:])):
                return [name[:cut], *rest]
        return []

    def call(self, name: str, level: int) -> Node:
        functions = [*FUNCTIONS, *(MOVEMENT if self.delayable else ())]
        if (word := self.our_word(name)) in _FORMS:
            return self.special_form(word, level)
        if name not in functions:
            if spelt_out(name) in map(spelt_out, self.delayable):
                name = declared(name, self.delayable)
            elif self.is_known(name):
                raise InputError(f"'{name}' is not a function. To multiply, write {name}*(...).")
            elif factors := self.factors(name):
                delayed = f", or {'*'.join(factors)}(t - delay) for a delay" * (factors[-1] in self.delayable)
                times = "*" * (factors[-1] not in FUNCTIONS)
                raise InputError(
                    f"unknown function '{name}'. For a product, write {'*'.join(factors)}{times}(...){delayed}."
                )
            else:
                raise InputError(f"unknown function '{name}'. {suggest(name, [*functions, *self.delayable])}")
        args = self.arguments(level)
        if name in ("min", "max") and len(args) > 2:
            self.refuse_commas_in_numbers(name)
            return functools.reduce(lambda left, right: _call(name, left, right), args)
        count = 2 if name in BINARY_FUNCTIONS else 1
        if len(args) != count:
            raise InputError(
                f"{name}() takes {count} argument{'s' * (count - 1)}, not {len(args)}. {self.on_arguments(name)}"
            )
        return _call(name, *args) if name in FUNCTIONS else Call(name, tuple(args))

    def arguments(self, level: int) -> list[Node]:
        args: list[Node] = []
        while not args or self.tokens[-1] == ",":
            self.tokens.pop()
            args.append(self.expression(0, level + 5))
        self.expect(")")
        return args

    def special_form(self, word: str, level: int) -> Node:
        if word != "if" and not self.delayable:
            raise InputError(f"{word} can stand only in a model's equations, definitions, outputs and noise.")
        if word == "convolve":
            return self.convolution(level)
        args = self.arguments(level)
        if len(args) != 3:
            raise InputError(f"{word}() takes 3 arguments, not {len(args)}. Write {_FORMS[word]}.")
        if word == "if":
            return _call(CHOICE, truth(args[0]), *args[1:])
        return Call(_MEMORIES[word], tuple(args))

    def convolution(self, level: int) -> Node:
        self.expect("(")
        kernel = self.tokens.pop()
        if not re.fullmatch(NAME, kernel) or self.tokens[-1] != "," or len(args := self.arguments(level)) > 1:
            raise InputError(
                f"convolve() takes the name of a kernel and a formula. Write {_FORMS['convolve']}."
            )
        return Call(CONVOLUTION + kernel, tuple(args))

    def refuse_commas_in_numbers(self, name: str) -> None:
        """max(0,5, N) may mean max(0.5, N)."""
        if number := _COMMA_IN_NUMBER.search(self.text):
            raise InputError(
                f"{number[0]} in {name}() may be one number or two. Put a space after a comma between arguments, "
                "and write decimals with a point."
            )

    def on_arguments(self, name: str) -> str:
        if number := _COMMA_IN_NUMBER.search(self.text):
            return f"If it is one number, {on_comma(number[0])}"
        if name in self.delayable:
            return f"Write {name}(t - delay)."
        if name in ("log", "ln"):
            return (
                "It is the natural logarithm. For another base write log10(N), log2(N) or log(N)/log(base)."
            )
        return f"Write {name}(a, b)." if name in BINARY_FUNCTIONS else f"Write {name}(a)."

    def expect(self, wanted: str) -> None:
        if (token := self.tokens.pop()) == wanted:
            return
        if re.fullmatch(rf"{_NUMBER}|{NAME}|\(", token):
            if re.fullmatch(r"[-+]?\d{1,3}( \d{3})+([.,]\d+)?", self.text):
                raise InputError(
                    f"'{self.text}' has spaces in it. Write {self.text.replace(' ', '').replace(',', '.')}."
                )
            raise InputError(
                f"an operator is missing before '{token}' in '{self.text}'. Write products with *."
            )
        raise self.unexpected(token)

    def unexpected(self, token: str) -> InputError:
        if token == "," and (number := _COMMA_IN_NUMBER.search(self.text)):
            return InputError(on_comma(number[0]))
        if meant := {"=": "== to compare", "&": "and", "|": "or", "!": "not"}.get(token):
            return InputError(f"unexpected {token!r} in '{self.text}'. Write {meant}.")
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
