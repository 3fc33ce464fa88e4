"""Names and formulas in the part of LaTeX that matplotlib can set."""

import re

from herbivory.model.formula import CHOICE, Call, Node, kernel_of
from herbivory.model.logic import COMPARISONS
from herbivory.model.memories import AVERAGE, GAMMA
from herbivory.model.names import GREEK, spelt_out

_LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_RELATIONS = dict(zip(COMPARISONS, ("<", r"\leq ", ">", r"\geq ", "=", r"\neq "), strict=True))
_RELATIONS |= {word: rf"\;\mathrm{{{word}}}\;" for word in ("and", "or")}
_FORMS = {CHOICE: "if", AVERAGE: "average", GAMMA: "gamma_delay"}
_SIGNS = {"grad": r"\nabla ", "div": r"\nabla\cdot ", "laplace": r"\nabla^2 "}


def symbol(name: str) -> str:
    """tau is a Greek letter, d2, DI and r_max have subscripts, and other words stay upright."""
    name = spelt_out(name)
    match = re.fullmatch(r"([A-Za-z]+)(?:_(\w+)|(\d+))", name) or re.fullmatch("([A-Z])([A-Z])()", name)
    stem, subscript = (match[1], match[2] or match[3]) if match else (name, "")
    stem = rf"\{stem} " if stem in GREEK.values() else _word(stem)
    return f"{{{stem}}}_{{{_word(subscript)}}}" if subscript else stem


def number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return mantissa + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")


def latex(node: Node) -> str:
    return _set(node)[0]


def on_one_line(node: Node) -> Node:
    """With a slash for each fraction, as a label needs."""
    if not isinstance(node, Call):
        return node
    node = node.written or node
    return Call("//" if node.name == "/" else node.name, tuple(map(on_one_line, node.args)))


def _is_either(node: Node) -> bool:
    return isinstance(node, Call) and (node.written or node).name == "or"


def _word(text: str) -> str:
    return text if len(text) == 1 and text != "_" else r"\mathrm{" + text.replace("_", r"\_") + "}"


def _tight(node: Node, least: int) -> str:
    text, binding = _set(node)
    return text if binding >= least else rf"\left({text}\right)"


def _set(node: Node) -> tuple[str, int]:
    """The text, and how tightly it holds together."""
    if isinstance(node, str):
        return symbol(node), _ATOM
    if not isinstance(node, Call):
        assert isinstance(node, float)  # as written, a delay is a call
        text = number(node, 7)
        return text, _SUM if "-" in text or r"\times" in text else _ATOM
    node = node.written or node
    first, last = node.args[0], node.args[-1]
    match node.name:
        case "not":
            return rf"\mathrm{{not}}\;{_tight(first, _ATOM)}", _LOGIC
        case name if name in _RELATIONS:
            least = _LOGIC + 1 if name in COMPARISONS else _LOGIC
            sides = [
                _tight(side, _SUM if name == "and" and _is_either(side) else least) for side in (first, last)
            ]
            return _RELATIONS[name].join(sides), _LOGIC
        case "+" | "-":
            return f"{_tight(first, _SUM)} {node.name} {_tight(last, _PRODUCT)}", _SUM
        case "negative":
            return f"-{_tight(first, _PRODUCT)}", _SUM
        case "*":
            signed = isinstance(first, Call) and first.name == "negative"
            left, right = latex(first) if signed else _tight(first, _PRODUCT), _tight(last, _PRODUCT)
            return left + (r"\cdot " if right[0].isdigit() else r"\,") + right, _SUM if signed else _PRODUCT
        case "/":
            return rf"\dfrac{{{latex(first)}}}{{{latex(last)}}}", _PRODUCT
        case "//":
            return f"{_tight(first, _PRODUCT)}/{_tight(last, _POWER)}", _PRODUCT
        case "^":
            return f"{{{_tight(first, _ATOM)}}}^{{{latex(last)}}}", _POWER
        case _ if kernel := kernel_of(node):
            return rf"\left({symbol(kernel)}\ast {_tight(first, _POWER)}\right)", _ATOM
        case "grad" | "div" | "laplace":
            return _SIGNS[node.name] + _tight(first, _POWER), _POWER
    return (
        rf"{symbol(_FORMS.get(node.name, node.name))}\left({', '.join(map(latex, node.args))}\right)",
        _ATOM,
    )
