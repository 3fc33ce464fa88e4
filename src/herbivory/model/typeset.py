"""Typeset names, numbers and formulas, in the part of LaTeX that matplotlib's mathtext can draw.

The formulas are trees as `parser.py` returns them, before their definitions and delays are written out. Each
part is typeset together with its precedence, and is put in brackets only where its place demands a higher
one.
"""

import re
from string import Template

from herbivory.model.formula import AVERAGE, CHOICE, COMPARISONS, GAMMA, Call, Node, kernel_of
from herbivory.model.functions import find_function, spelling_of
from herbivory.model.names import GREEK, spelt_out

# How tightly a piece of typeset text holds together, from the loosest to the tightest.
_LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_SIGNIFICANT_DIGITS = 7  # of a number in a formula
_SLASH = "//"  # the name of a division that is set on one line

_RELATIONS = {
    "<": "<",
    "<=": r"\leq ",
    ">": ">",
    ">=": r"\geq ",
    "==": "=",
    "!=": r"\neq ",
    "and": r"\;\mathrm{and}\;",
    "or": r"\;\mathrm{or}\;",
}
_SPECIAL_FORMS = {CHOICE: "if", AVERAGE: "average", GAMMA: "gamma_delay"}
_SPACE_DERIVATIVES = {"grad": r"\nabla ", "div": r"\nabla\cdot ", "laplace": r"\nabla^2 "}


def symbol(name: str) -> str:
    """Typeset a name: tau as a Greek letter, d2, DI and r_max with subscripts, and other words upright."""
    stem, subscript = _split_off_subscript(spelt_out(name))
    text = _word(stem)
    if stem in GREEK.values():
        text = rf"\{stem} "
    if not subscript:
        return text
    return f"{{{text}}}_{{{_word(subscript)}}}"


def number(value: float, digits: int) -> str:
    """Typeset a number with so many significant digits, and with a power of ten if it is large or small."""
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return rf"{mantissa}\times 10^{{{int(exponent)}}}"


def latex(node: Node) -> str:
    """Typeset a formula. The result has no dollar signs around it."""
    text, _ = _typeset(node)
    return text


def on_one_line(node: Node) -> Node:
    """Return a tree that `latex` sets with a slash for each fraction, as an axis label needs."""
    if not isinstance(node, Call):
        return node
    call = node.written or node
    name = _SLASH if call.name == "/" else call.name
    return Call(name, tuple(map(on_one_line, call.args)))


def _split_off_subscript(name: str) -> tuple[str, str]:
    for pattern in (r"([A-Za-z]+)_(\w+)", r"([A-Za-z]+)(\d+)", "([A-Z])([A-Z])"):
        match = re.fullmatch(pattern, name)
        if match:
            return match[1], match[2]
    return name, ""


def _word(text: str) -> str:
    """Leave a single letter in italics, and set anything longer upright."""
    if len(text) == 1 and text != "_":
        return text
    return r"\mathrm{" + text.replace("_", r"\_") + "}"


def _operand(node: Node, least_precedence: int) -> str:
    """Typeset a part of a formula, in brackets if it holds together less tightly than its place demands."""
    text, precedence = _typeset(node)
    if precedence >= least_precedence:
        return text
    return rf"\left({text}\right)"


def _typeset(node: Node) -> tuple[str, int]:
    """Return the text of a formula, and how tightly it holds together."""
    if isinstance(node, str):
        return symbol(node), _ATOM
    if isinstance(node, Call):
        return _typeset_call(node.written or node)
    assert isinstance(node, float)  # Before it is written out, a delayed variable is a call.
    text = number(node, _SIGNIFICANT_DIGITS)
    has_operator = "-" in text or r"\times" in text
    return text, _SUM if has_operator else _ATOM


def _typeset_call(call: Call) -> tuple[str, int]:
    name, first, last = call.name, call.args[0], call.args[-1]
    if name == "not":
        return rf"\mathrm{{not}}\;{_operand(first, _ATOM)}", _LOGIC
    if name in _RELATIONS:
        return _side_of(name, first) + _RELATIONS[name] + _side_of(name, last), _LOGIC
    if name in ("+", "-"):
        return f"{_operand(first, _SUM)} {name} {_operand(last, _PRODUCT)}", _SUM
    if name == "negative":
        return f"-{_operand(first, _PRODUCT)}", _SUM
    if name == "*":
        return _typeset_product(first, last)
    if name == "/":
        return rf"\dfrac{{{latex(first)}}}{{{latex(last)}}}", _PRODUCT
    if name == _SLASH:
        return f"{_operand(first, _PRODUCT)}/{_operand(last, _POWER)}", _PRODUCT
    if name == "^":
        return f"{{{_operand(first, _ATOM)}}}^{{{latex(last)}}}", _POWER
    if name in _SPACE_DERIVATIVES:
        return _SPACE_DERIVATIVES[name] + _operand(first, _POWER), _POWER
    if kernel_of(call):
        return rf"\left({symbol(kernel_of(call))}\ast {_operand(first, _POWER)}\right)", _ATOM
    return _typeset_function(call), _ATOM


def _side_of(relation: str, side: Node) -> str:
    """Typeset one side of a comparison or a connective.

    A side that is itself a condition gets brackets inside a comparison, and so does an `or` inside an `and`.
    """
    is_or = isinstance(side, Call) and (side.written or side).name == "or"
    if relation in COMPARISONS or (relation == "and" and is_or):
        return _operand(side, _SUM)
    return latex(side)


def _typeset_product(first: Node, second: Node) -> tuple[str, int]:
    right = _operand(second, _PRODUCT)
    # A number right after another factor would be misread without a dot.
    times = r"\cdot " if right[0].isdigit() else r"\,"
    if isinstance(first, Call) and first.name == "negative":
        # The product (-a) b is set as -a b, which then holds together no better than a sum.
        return latex(first) + times + right, _SUM
    return _operand(first, _PRODUCT) + times + right, _PRODUCT


def _typeset_function(call: Call) -> str:
    """Typeset a function as its record asks. Without such a wish, and for a delay, set name(arguments)."""
    args = [latex(arg) for arg in call.args]
    function = find_function(call.name)
    if function is not None and function.latex is not None:
        return Template(function.latex).substitute(dict(zip(function.arguments, args, strict=True)))
    name = _SPECIAL_FORMS.get(call.name, spelling_of(call.name))
    return rf"{symbol(name)}\left({', '.join(args)}\right)"
