"""The text of axes, titles and legends.

matplotlib sets whatever stands between two dollar signs as mathematics. Symbols and formulas are put between
such signs here, with the LaTeX that `herbivory.model.typeset` writes. A label from a model file is shown as
it was typed, so its dollar signs are escaped.
"""

import re
import textwrap

import xarray as xr

from herbivory.model.functions import FUNCTIONS
from herbivory.model.model import Model
from herbivory.model.names import GREEK
from herbivory.model.parser import FOREIGN_FUNCTIONS, NAME, parse
from herbivory.model.typeset import latex, number, on_one_line, symbol

# A name reads as a symbol if it is one character, two capitals or a Greek letter, perhaps with digits.
_SYMBOL_NAME = rf"(\w|[A-Z]{{2}}|{'|'.join(GREEK.values())})\d*"
_SETTING_DIGITS = 4  # A value in a title or a legend has this many significant digits.


def label(values: xr.DataArray, *, with_symbol: bool = True) -> str:
    """Return the axis label of an array, such as "maturation delay $tau$ (years)".

    Args:
        values: An array, whose name and attributes `long_name` and `units` make the label. A name that is a
            word and no symbol gives way to the long name.
        with_symbol: Whether the symbol follows the long name. Without a long name it is shown anyway.
    """
    name = str(values.name)
    meaning = values.attrs.get("long_name", name)
    is_time = name == "time"

    parts = []
    if is_time or meaning != name:
        parts.append(wrap_plain_text(meaning))
    if with_symbol and (is_time or re.fullmatch(_SYMBOL_NAME, name)):
        parts.append(typeset_name(name))
    return add_units(" ".join(parts) or typeset_name(name), values)


def label_from_model(model: Model, name: str) -> str:
    """Return the axis label of one of a model's variables or parameters."""
    return label(xr.DataArray(0, name=name, attrs=model.attributes(name)))


def add_units(text: str, values: xr.DataArray) -> str:
    """Return the text followed by the units of the array in brackets, if it has any."""
    units = values.attrs.get("units")
    if not units:
        return text
    return f"{text} ({wrap_plain_text(units)})"


def setting(name: object, value: float) -> str:
    """Return the text that gives a parameter's value in a title or a legend, such as "$tau$ = $4$"."""
    return f"{typeset_name(name)} = ${number(value, _SETTING_DIGITS)}$"


def list_settings(data: xr.DataArray | xr.Dataset) -> list[str]:
    """Return a `setting` for each axis on which one value was picked, and which is thus no dimension."""
    return [setting(name, float(value)) for name, value in data.coords.items() if value.ndim == 0]


def name_regime(regime: str) -> str:
    """Return the words by which a figure calls one of the regimes of a summary."""
    return "not yet settled" if regime == "transient" else regime


def typeset_name(name: object) -> str:
    """Return the name of a variable, a parameter or an axis as a mathematical symbol."""
    if name == "time":
        name = "t"
    return f"${symbol(str(name))}$"


def typeset_formula(formula: str) -> str:
    """Return a formula as mathematics on one line.

    The formula must have been checked before: every word in it that is not part of the formula language is
    taken for a known name.
    """
    # A model may use a word of the formula language as a name of its own. So a function or `if` is reserved
    # only if a bracket follows it, and `and`, `or` and `not` only in a formula that has a comparison.
    called = re.findall(rf"({NAME})\s*[(\[{{]", formula)
    reserved = {
        word for word in called if word.rstrip("_") in (*FUNCTIONS, *FOREIGN_FUNCTIONS) or word == "if"
    }
    if re.search("[<>=]", formula):
        reserved.update(("and", "or", "not"))

    names = [word for word in re.findall(NAME, formula) if word not in reserved]
    tree = parse(formula, names, delayable=names)
    return f"${latex(on_one_line(tree))}$"


def wrap_plain_text(text: object, width: int = 44, most_lines: int = 3) -> str:
    """Break a user's text into lines, and keep matplotlib from reading any of it as mathematics.

    Args:
        text: The text, or anything that prints as it.
        width: The most characters in a line. The default fits along one panel.
        most_lines: The number of lines after which the rest gives way to an ellipsis.
    """
    lines = textwrap.wrap(str(text), width, max_lines=most_lines, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def printed_length(text: str) -> int:
    """Estimate how many characters wide a text is once its mathematics is set."""
    without_markup = re.sub(r"[${}^_]|\\mathrm", "", text)
    one_character_per_command = re.sub(r"\\[a-zA-Z]+", "x", without_markup)
    return len(one_character_per_command)
