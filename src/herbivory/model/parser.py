"""Read the text of a formula into a tree (see `formula.py`).

The text is cut into tokens, which are parsed by precedence climbing: read an operand, and then keep taking an
operator with its right side for as long as that operator binds more tightly than the one before the operand.
Only numbers, known names, known functions, operators and brackets are accepted.

Three things are settled while parsing, so that no later step has to know of them:

- Arithmetic on plain numbers is done at once.
- A function that the registry defines by a formula is replaced by that formula.
- A condition is written with step functions, whose switches the solvers find: a >= b is heaviside(a - b).

In the last two cases, `Call.written` keeps the user's form for typesetting. Much of the rest of this module
works out what a mistaken formula was meant to say, so that the error can name the fix.
"""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace

from herbivory import limits
from herbivory.errors import InputError, suggest
from herbivory.io.numbers import explain_comma
from herbivory.io.text import MINUS_SIGNS
from herbivory.model.formula import (
    AVERAGE,
    CHOICE,
    COMPARISONS,
    CONNECTIVES,
    CONVOLUTION,
    GAMMA,
    MOVEMENT,
    Call,
    Node,
    depth,
    evaluate,
    is_condition,
    substituted,
    walk,
)
from herbivory.model.functions import FUNCTIONS
from herbivory.model.names import declared, our_name, spelt_out

# A name is a letter of any alphabet, followed by letters, digits and underscores.
NAME = r"[^\W\d_]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_END = ""  # the token after the last one

# Numbers as some countries write them: 0,5 and 1,000, and 10 000.
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:,\d+)+(?:\.\d+)?")
# Two numbers with a bare comma between them that could be one: 0,5 or 1,000.5 or 1.000,5.
_ONE_NUMBER_OR_TWO = re.compile(r"\d+,\d+([eE][-+]?\d+)?|[1-9]\d{0,2},\d{3}\.\d*|[1-9]\d{0,2}\.\d{3},\d+")
_SPACES_IN_NUMBER = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d+)?")

# The signs of a formula that was pasted from a paper, and what they stand for.
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PASTED_SIGNS = (
    MINUS_SIGNS
    | str.maketrans("×·⋅∗÷⁄", "****//")
    | str.maketrans("[]{}", "()()")
    | str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})
)
# The operators of other languages, and what to write in their place.
_FOREIGN_OPERATORS = {"=": "== to compare", "&": "and", "|": "or", "!": "not"}

# What R, Excel, numpy and Matlab call our functions. Excel's LOG is missing, since its base is 10.
_IN_CAPITALS = "if exp ln log10 sqrt sin cos tan asin acos atan sinh cosh tanh abs sign min max mod"
FOREIGN_FUNCTIONS = {
    **{name.upper(): name for name in _IN_CAPITALS.split()},
    **dict.fromkeys(("If", "ifelse", "if_else", "iif", "where"), "if"),
    **dict.fromkeys(("pmin", "minimum"), "min"),
    **dict.fromkeys(("pmax", "maximum"), "max"),
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
}
_PYTHON_MODULE = re.compile(rf"(?<![\w.])(?:np|numpy|math)\.(?={NAME}\s*\(|pi\b)")

# How tightly each operator binds. A sign binds less tightly than a power, so that -x^2 is -(x^2).
_LOOSEST, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(8)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "^": _POWER,
}
# A bracket counts as this many levels of nesting, since it takes several Python calls to parse one.
_LEVELS_PER_BRACKET = 5

# The words that look like functions but have rules of their own, each with an example for messages.
_SPECIAL_FORMS = {
    "if": "if(condition, then, otherwise)",
    "average": "average(N, t - 3, t - 1)",
    "gamma_delay": "gamma_delay(N, mean, shape)",
    "convolve": "convolve(w, N), where w is listed under `kernels`",
}
_MEMORIES = {"average": AVERAGE, "gamma_delay": GAMMA}

# An unknown name of up to this many characters is tried as a product of known ones. The limit is
# needed because the time of that search can grow exponentially with the length.
_LONGEST_RUN_TOGETHER = 12


def parse(text: str | float, known: Collection[str] = (), *, delayable: Collection[str] = ()) -> Node:
    """Read a formula.

    Args:
        text: The formula, or a number.
        known: The names that it may use.
        delayable: The names that may be followed by a time, as in N(t - 1). If there are any, the formula is
            part of a model, and may also have movement, convolutions and memories.

    Returns:
        The tree, which is a float if the formula has no names.

    Raises:
        InputError: The formula has a mistake, or is too large.
    """
    if not isinstance(text, str):
        return _require_finite(float(text))
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"is over {limits.FORMULA_CHARACTERS:,} characters long. Split it into definitions.")
    node = _Parser(_in_plain_signs(text), known, delayable).read_formula()
    if depth(node) > limits.FORMULA_DEPTH:
        raise InputError(f"chains over {limits.FORMULA_DEPTH} operations. Split it into definitions.")
    return node


def fill_in(text: str, arguments: Mapping[str, Node]) -> Node:
    """Return a formula from a function's record, such as its derivative, for the arguments of one call."""
    return substituted(_parse_once(text, tuple(arguments)), arguments)


_parse_once = functools.cache(parse)


def _in_plain_signs(text: str) -> str:
    """Replace typographic signs, so that 2×a² reads 2*a^(2), and drop the `np.` of np.exp(a)."""
    text = _SUPERSCRIPT.sub(lambda power: f"^({power[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(_PASTED_SIGNS)
    return _PYTHON_MODULE.sub("", text)


class _Parser:
    """Reads one formula. Each `read_` method consumes the tokens of one construct, and returns its tree.

    Their argument `nesting` counts how deeply the construct is nested, which is limited to protect
    Python's stack.

    Attributes:
        text: The formula.
        known: The names that it may use.
        delayable: The names that may be followed by a time.
        bound: Trees that take the place of some names: the arguments of a function whose formula is being
            read.
        tokens: The tokens that are still to be read, with the next one last.
        doubtful_commas: The commas that may belong to a number, each with that number. The key is the length
            of `tokens` when the comma is next.
    """

    def __init__(
        self,
        text: str,
        known: Collection[str],
        delayable: Collection[str] = (),
        bound: Mapping[str, Node] | None = None,
    ) -> None:
        self.text = text
        self.known = known
        self.delayable = delayable
        self.bound = bound or {}
        matches = list(_TOKEN.finditer(text))
        self.tokens = [_END, *(match[0].replace("**", "^") for match in reversed(matches))]
        self.doubtful_commas = {}
        for place, (before, after) in enumerate(zip(matches, matches[2:], strict=False)):
            number = text[before.start() : after.end()]
            if _ONE_NUMBER_OR_TWO.fullmatch(number):
                self.doubtful_commas[len(matches) - place] = number

    @property
    def next_token(self) -> str:
        return self.tokens[-1]

    # The grammar.

    def read_formula(self) -> Node:
        node = self.read_expression(_LOOSEST, nesting=0)
        self.expect(_END)
        return node

    def read_expression(self, outer_precedence: int, nesting: int) -> Node:
        """Read operands, and the operators between them that bind more tightly than `outer_precedence`."""
        if nesting > limits.FORMULA_DEPTH:
            raise InputError("is nested too deeply. Use fewer brackets.")
        left = self.read_operand(nesting)
        last_compared: Node | None = None
        while True:
            operator = self.keyword_or_token(self.next_token)
            precedence = _PRECEDENCE.get(operator, _LOOSEST)
            if precedence <= outer_precedence:
                return left
            self.tokens.pop()
            if operator == "^":
                # Powers group from the right: 2^3^2 is 2^(3^2). With the next lower precedence, the right
                # side takes in any further ^.
                precedence = _SIGN
            right = self.read_expression(precedence, nesting + 1)

            if operator in COMPARISONS and last_compared is not None:
                # A chain such as 1 < N < 5 means 1 < N and N < 5.
                left = _condition("and", left, _condition(operator, last_compared, right))
            elif operator in COMPARISONS + CONNECTIVES:
                left = _condition(operator, left, right)
            else:
                left = _apply(operator, left, right)
            last_compared = right if operator in COMPARISONS else None

    def read_operand(self, nesting: int) -> Node:
        """Read a number, a name, a call, a bracket, or a sign or `not` with what it applies to."""
        token = self.tokens.pop()
        if token == "+":
            return self.read_expression(_SIGN, nesting + 1)
        if token == "-":
            return _apply("negative", self.read_expression(_SIGN, nesting + 1))
        if self.keyword_or_token(token) == "not":
            return _condition("not", self.read_expression(_AND, nesting + 1))
        if token == "(":
            inner = self.read_expression(_LOOSEST, nesting + _LEVELS_PER_BRACKET)
            self.expect(")")
            return inner
        if re.fullmatch(_NUMBER, token):
            return _require_finite(float(token))
        if not re.fullmatch(NAME, token):
            raise self.explain_unexpected(token)
        if self.next_token == "(":
            return self.read_call(token, nesting)
        if spelt_out(token) == "pi":
            return math.pi
        if not self.is_known(token):
            self.raise_if_intent_is_clear(token)
        name = declared(token, self.known)
        return self.bound.get(name, name)

    def read_call(self, name: str, nesting: int) -> Node:
        """Read the brackets after a name: of a special form, a function, a space derivative or a delay."""
        keyword = self.keyword_or_token(name)
        if keyword in _SPECIAL_FORMS:
            return self.read_special_form(keyword, nesting)
        spelling = self.function_meant_by(name)
        if spelling is not None:
            return self.read_function_call(spelling, nesting)

        ours = self.translation_of(name)
        if ours == "if":
            return self.read_special_form(ours, nesting)
        if ours is not None:
            return self.read_function_call(ours, nesting)

        if self.is_delayable(name):
            name = declared(name, self.delayable)
            advice = f"Write {name}(t - delay)."
        elif self.delayable and name in MOVEMENT:
            advice = f"Write {name}(a)."
        else:
            raise self.explain_unknown_function(name)
        args = self.read_arguments(nesting)
        self.check_argument_count(name, len(args), 1, advice)
        return Call(name, tuple(args))

    def read_function_call(self, spelling: str, nesting: int) -> Node:
        function = FUNCTIONS[spelling]
        doubtful_numbers: list[str] = []
        args = self.read_arguments(nesting, doubtful_numbers)
        if function.folds and len(args) > len(function.arguments):
            if doubtful_numbers:
                # A call such as max(0,5, N) may mean max(0.5, N).
                raise InputError(
                    f"{doubtful_numbers[0]} in {spelling}() may be one number or two. Put a space after a "
                    "comma between arguments, and write decimals with a point."
                )
            return functools.reduce(functools.partial(_apply_function, spelling), args)
        advice = function.hint or f"Write {spelling}({', '.join(function.arguments)})."
        self.check_argument_count(spelling, len(args), len(function.arguments), advice)
        return _apply_function(spelling, *args)

    def read_special_form(self, word: str, nesting: int) -> Node:
        if word != "if" and not self.delayable:
            raise InputError(f"{word} can stand only in a model's equations, definitions, outputs and noise.")
        if word == "convolve":
            return self.read_convolution(nesting)
        args = self.read_arguments(nesting)
        if len(args) != 3:
            raise InputError(f"{word}() takes 3 arguments, not {len(args)}. Write {_SPECIAL_FORMS[word]}.")
        if word == "if":
            condition, if_true, if_false = args
            return _apply(CHOICE, _as_condition(condition), if_true, if_false)
        return Call(_MEMORIES[word], tuple(args))

    def read_convolution(self, nesting: int) -> Node:
        self.expect("(")
        kernel = self.tokens.pop()
        if re.fullmatch(NAME, kernel) and self.next_token == ",":
            args = self.read_arguments(nesting)
            if len(args) == 1:
                return Call(CONVOLUTION + kernel, tuple(args))
        raise InputError(
            f"convolve() takes the name of a kernel and a formula. Write {_SPECIAL_FORMS['convolve']}."
        )

    def read_arguments(self, nesting: int, doubtful_numbers: list[str] | None = None) -> list[Node]:
        """Read from the bracket or the comma before the first argument to the closing bracket.

        If a comma between two arguments may belong to a number, that number is added to `doubtful_numbers`.
        """
        args: list[Node] = []
        while not args or self.next_token == ",":
            if doubtful_numbers is not None and len(self.tokens) in self.doubtful_commas:
                doubtful_numbers.append(self.doubtful_commas[len(self.tokens)])
            self.tokens.pop()
            args.append(self.read_expression(_LOOSEST, nesting + _LEVELS_PER_BRACKET))
        self.expect(")")
        return args

    def expect(self, wanted: str) -> None:
        """Consume the next token, which must be the wanted one."""
        token = self.tokens.pop()
        if token == wanted:
            return
        starts_an_operand = re.fullmatch(rf"{_NUMBER}|{NAME}|\(", token)
        if not starts_an_operand:
            raise self.explain_unexpected(token)
        if _SPACES_IN_NUMBER.fullmatch(self.text):
            number = self.text.replace(" ", "").replace(",", ".")
            raise InputError(f"'{self.text}' has spaces in it. Write {number}.")
        raise InputError(f"an operator is missing before '{token}' in '{self.text}'. Write products with *.")

    # Whose name a token is. A name that the user has declared wins, and ours then takes a trailing
    # underscore.

    def is_known(self, name: str) -> bool:
        return spelt_out(name) in map(spelt_out, self.known)

    def is_delayable(self, name: str) -> bool:
        return spelt_out(name) in map(spelt_out, self.delayable)

    def keyword_or_token(self, token: str) -> str:
        """Return the keyword, such as "and" or "if", that a token stands for.

        A token that does not look like a keyword is returned as it is. One that only looks like a keyword,
        because it is a name of the user's, gives an empty string.
        """
        word = token.rstrip("_")
        if word not in CONNECTIVES and word not in _SPECIAL_FORMS:
            return token
        if token == our_name(word, self.known):
            return word
        return ""

    def function_meant_by(self, name: str) -> str | None:
        """Return the key in `FUNCTIONS` for a name that is followed by a bracket, or None if it has none."""
        spelling = name.rstrip("_")
        if spelling not in FUNCTIONS:
            return None
        if FUNCTIONS[spelling].is_reserved:
            return spelling if name == spelling else None
        if self.is_known(name) or self.is_delayable(name):
            return None
        return spelling

    def translation_of(self, name: str) -> str | None:
        """Return our name for a function of another language, or None unless that is surely what is meant."""
        ours = FOREIGN_FUNCTIONS.get(name.rstrip("_"))
        if ours is None or self.is_known(name) or self.is_delayable(name):
            return None
        # In a model with the names L and N, LN(t - 1) may be meant as L*N(t - 1).
        takes_one_argument = ours in FUNCTIONS and len(FUNCTIONS[ours].arguments) == 1
        if takes_one_argument and self.split_into_factors(name):
            return None
        return ours

    # The messages for mistakes.

    def check_argument_count(self, name: str, given: int, wanted: int, advice: str) -> None:
        if given == wanted:
            return
        number = _COMMA_IN_NUMBER.search(self.text)
        if number:
            advice = f"If it is one number, {explain_comma(number[0])}"
        noun = "argument" if wanted == 1 else "arguments"
        raise InputError(f"{name}() takes {wanted} {noun}, not {given}. {advice}")

    def raise_if_intent_is_clear(self, name: str) -> None:
        """Raise an error about an unknown name, if more can be said than that it is unknown."""
        if name == "e":
            raise InputError(
                "'e' is not declared. For Euler's number write exp(1), and for a power of it exp(...), "
                "as in exp(-N)."
            )
        if name in FUNCTIONS or (self.delayable and name in MOVEMENT):
            argument = "..."
            if re.fullmatch(rf"{NAME}|{_NUMBER}", self.next_token):
                argument = self.next_token
            advice = f"Write {name}({argument})"
            if self.next_token == "^":
                advice += f", and a power of it as {name}(...)^2"
            raise InputError(f"'{name}' is a function, and needs brackets. {advice}.")
        if not self.known:
            raise InputError(f"must be a number, not '{self.text}'.")
        factors = self.split_into_factors(name)
        if factors:
            raise InputError(
                f"unknown name '{name}'. For a product, write {'*'.join(factors)}. "
                f"{suggest(name, self.known)}"
            )

    def explain_unknown_function(self, name: str) -> InputError:
        if self.is_known(name):
            message = f"'{name}' is not a function. To multiply, write {name}*(...)."
            if name in FUNCTIONS:
                message += f" For the built-in function, write {our_name(name, self.known)}(...)."
            return InputError(message)

        factors = self.split_into_factors(name)
        if factors:
            product = "*".join(factors)
            advice = f"{product}(...)" if factors[-1] in FUNCTIONS else f"{product}*(...)"
            if factors[-1] in self.delayable:
                advice += f", or {product}(t - delay) for a delay"
            if name in FOREIGN_FUNCTIONS:
                advice += f". For the function, write {FOREIGN_FUNCTIONS[name]}(...)"
            return InputError(f"unknown function '{name}'. For a product, write {advice}.")
        if name == "LOG":
            return InputError("LOG may have the base 10 or e. Write log10(...) or ln(...).")

        choices = list(FUNCTIONS)
        if self.delayable:
            choices += [*MOVEMENT, *self.delayable]
        return InputError(f"unknown function '{name}'. {suggest(name, choices)}")

    def split_into_factors(self, name: str) -> list[str]:
        """Return the known names, with perhaps a function at the end, that spell a name when run together.

        So "rN" gives ["r", "N"]. The list is empty if there are no such names.
        """
        if len(name) > _LONGEST_RUN_TOGETHER:
            return []
        if self.is_known(name) or name in FUNCTIONS:
            return [name]
        for cut in range(len(name) - 1, 0, -1):
            if self.is_known(name[:cut]):
                rest = self.split_into_factors(name[cut:])
                if rest:
                    return [name[:cut], *rest]
        return []

    def explain_unexpected(self, token: str) -> InputError:
        number = _COMMA_IN_NUMBER.search(self.text)
        if token == "," and number:
            return InputError(explain_comma(number[0]))
        if token in _FOREIGN_OPERATORS:
            return InputError(f"unexpected {token!r} in '{self.text}'. Write {_FOREIGN_OPERATORS[token]}.")
        if token == _END:
            return InputError(
                f"'{self.text}' ends too early. Check its brackets; "
                "inside {...}, quote a formula with a comma."
            )
        return InputError(
            f"unexpected {token!r} in '{self.text}'. Use numbers, names, + - * / ^ and brackets."
        )


# Building the nodes.


def _apply(name: str, *args: Node) -> Node:
    """Return a call, or its value if all its arguments are numbers.

    That value is computed in floating point, so 9**9**9**9 simply overflows and takes no time.
    """
    node = Call(name, args)
    if all(isinstance(arg, float) for arg in args):
        return _require_finite(float(evaluate(node, {})))
    return node


def _apply_function(spelling: str, *args: Node) -> Node:
    """Return a call of a primitive under its main name, or else the formula that defines the function."""
    function = FUNCTIONS[spelling]
    written = Call(function.name_in_tree(spelling), args)
    if function.formula is None:
        node = _apply(function.name_in_tree(), *args)
    else:
        bound = dict(zip(function.arguments, args, strict=True))
        node = _Parser(function.formula, function.arguments, bound=bound).read_formula()
        _refuse_too_many_terms(node, spelling)
    if isinstance(node, Call) and node != written:
        return replace(node, written=written)
    return node


def _refuse_too_many_terms(node: Node, spelling: str) -> None:
    """Stop the doubling of a tree by nested calls of a function whose formula uses an argument twice."""
    beyond_the_limit = itertools.islice(walk(node), limits.FORMULA_TERMS, None)
    if next(beyond_the_limit, None) is not None:
        raise InputError(
            f"has over {limits.FORMULA_TERMS:,} terms once {spelling}() is written out. Simplify it."
        )


def _require_finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("has a number that is infinite or undefined. Keep numbers below 1e308.")
    return value


def _condition(operator: str, *args: Node) -> Node:
    """Return a comparison or a connective as a formula that is 1 where it holds, and otherwise 0."""
    operands = args
    if operator in CONNECTIVES:
        operands = tuple(map(_as_condition, args))
    formula = _with_step_functions(operator, *operands)
    if all(isinstance(arg, float) for arg in args):
        return float(evaluate(formula, {}))
    return replace(formula, written=Call(operator, args))


def _as_condition(node: Node) -> Node:
    """Return a formula that is 1 or 0. Any number but zero counts as true."""
    if is_condition(node):
        return node
    return _condition("!=", node, 0.0)


def _with_step_functions(operator: str, first: Node, second: Node = 0.0) -> Call:
    """Write a comparison of two numbers, or a connective of truth values, with heaviside and sign."""
    match operator:
        case ">=":
            return Call("heaviside", (Call("-", (first, second)),))
        case "<=":
            return _with_step_functions(">=", second, first)
        case "<":
            return _negation(_with_step_functions(">=", first, second))
        case ">":
            return _negation(_with_step_functions("<=", first, second))
        case "!=":
            return Call("^", (Call("sign", (Call("-", (first, second)),)), 2.0))
        case "==":
            return _negation(_with_step_functions("!=", first, second))
        case "and":
            return Call("*", (first, second))
        case "or":
            return _negation(_with_step_functions("and", _negation(first), _negation(second)))
    assert operator == "not"
    return _negation(first)


def _negation(truth_value: Node) -> Call:
    return Call("-", (1.0, truth_value))
