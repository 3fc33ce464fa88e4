"""Axis and legend text. Users' labels are shown as they are, never as mathematics."""

import re
import textwrap

import xarray as xr

from herbivory.model.formula import FUNCTIONS
from herbivory.model.model import Model
from herbivory.model.names import GREEK
from herbivory.model.parser import NAME, parse
from herbivory.model.typeset import latex, number, on_one_line, symbol


def plain(text: object, width: int = 44, most_lines: int = 3) -> str:
    lines = textwrap.wrap(str(text), width, max_lines=most_lines, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def math(name: object) -> str:
    return f"${symbol('t' if name == 'time' else str(name))}$"


def label(values: xr.DataArray, *, with_symbol: bool = True) -> str:
    """Such as: maturation delay $tau$ (years). A name that is a word gives way to its long name."""
    name = str(values.name)
    meaning = values.attrs.get("long_name", name)
    is_short = name == "time" or re.fullmatch(rf"(\w|[A-Z]{{2}}|{'|'.join(GREEK.values())})\d*", name)
    parts = [plain(meaning)] * (meaning != name or name == "time") + [math(name)] * bool(
        is_short and with_symbol
    )
    return with_units(" ".join(parts) or math(name), values)


def name_in(model: Model, name: str) -> str:
    """The `label` of a variable or a parameter."""
    return label(xr.DataArray(0, name=name, attrs=model.attributes(name)))


def with_units(text: str, values: xr.DataArray) -> str:
    units = values.attrs.get("units")
    return f"{text} ({plain(units)})" if units else text


def typeset(formula: str) -> str:
    """A formula that has been checked."""
    words = [word for word in re.findall(NAME, formula) if word not in (*FUNCTIONS, *_keywords(formula))]
    return f"${latex(on_one_line(parse(formula, words, delayable=words)))}$"


def _keywords(formula: str) -> list[str]:
    return ["if"] * ("if(" in formula.replace(" ", "")) + ["and", "or", "not"] * bool(
        re.search("[<>=]", formula)
    )


def setting(name: object, value: float) -> str:
    """Such as: $tau$ = 4."""
    return f"{math(name)} = ${number(value, 4)}$"
