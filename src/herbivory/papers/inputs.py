"""The section `analysis` of a paper file: named inputs of its formulas and of its Python."""

import contextlib
from collections.abc import Mapping
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.model.parser import parse
from herbivory.problem.schema import Range


class Inputs(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        raise InputError(f"the paper file has no '{name}' under `analysis`. {suggest(name, self)}")


def read_inputs(section: Mapping[str, Any], source: Source) -> Inputs:
    """Arithmetic becomes a number, and a range an array."""
    inputs = Inputs()
    for name, value in section.items():
        with source.at(name):
            number = parse(value) if isinstance(value, str) else value
        inputs[name] = _read(number, source.under(name))
    return inputs


def numbers_among(inputs: Inputs) -> dict[str, float]:
    return {name: value for name, value in inputs.items() if isinstance(value, float)}


def _read(value: Any, source: Source) -> Any:
    if isinstance(value, Mapping) and "from" in value:
        return Range.check(value, source).values()
    if isinstance(value, Mapping):
        return Inputs({name: _read(each, source.under(name)) for name, each in value.items()})
    if isinstance(value, list):
        return [_read(each, source.under(index)) for index, each in enumerate(value)]
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        with contextlib.suppress(InputError):  # a formula of parameters stays a text
            return parse(value)
    return value
