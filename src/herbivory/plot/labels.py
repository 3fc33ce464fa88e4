"""Axis and legend text. Users' labels are shown as they are, never as mathematics."""

import textwrap

import xarray as xr

from herbivory.model.typeset import symbol


def plain(text: object, width: int = 44) -> str:
    lines = textwrap.wrap(str(text), width, max_lines=3, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def math(name: object) -> str:
    return f"${symbol('t' if name == 'time' else str(name))}$"


def label(values: xr.DataArray) -> str:
    """Such as: maturation delay $tau$ (years). Measures, whose names have a _, go without a symbol."""
    name = str(values.name)
    meaning, units = values.attrs.get("long_name", name), values.attrs.get("units")
    if meaning == name:
        text = math(name)
    else:
        text = plain(meaning) + (f" {math(name)}" if "_" not in name and values.name else "")
    return text + (f" ({plain(units)})" if units else "")


def setting(name: object, value: float) -> str:
    digits, _, exponent = f"{value:.4g}".partition("e")
    power = rf"\times 10^{{{int(exponent)}}}" if exponent else ""
    return f"{math(name)} = ${digits}{power}$"
