"""Axis and legend text. Users' labels are shown as they are, never as mathematics."""

import re
import textwrap

import xarray as xr

from herbivory.model.names import GREEK
from herbivory.model.typeset import number, symbol


def plain(text: object, width: int = 44, most_lines: int = 3) -> str:
    lines = textwrap.wrap(str(text), width, max_lines=most_lines, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def math(name: object) -> str:
    return f"${symbol('t' if name == 'time' else str(name))}$"


def label(values: xr.DataArray) -> str:
    """Such as: maturation delay $tau$ (years). A name that is a word gives way to its long name."""
    name = str(values.name)
    meaning, units = values.attrs.get("long_name", name), values.attrs.get("units")
    short = name == "time" or re.fullmatch(rf"(\w|[A-Z]{{2}}|{'|'.join(GREEK.values())})\d*", name)
    parts = [plain(meaning)] * (meaning != name or name == "time") + [math(name)] * bool(short)
    text = " ".join(parts) or math(name)
    return text + (f" ({plain(units)})" if units else "")


def setting(name: object, value: float) -> str:
    return f"{math(name)} = ${number(value, 4)}$"
