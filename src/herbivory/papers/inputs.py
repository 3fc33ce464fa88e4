"""Read the section `analysis` of a paper file, which holds named inputs.

    analysis:
      rounding: 1/200                                 # becomes a number
      delays: {from: 1, to: 5, points: 9}             # becomes an array
      cases: {low: {r: 0.1}, high: {r: 2*K}}          # stays nested, and 2*K stays a text

The paper's script gets all of them as `paper.inputs`. The numbers at the top level are also quantities, which
any formula in the paper file may use.
"""

from collections.abc import Mapping
from typing import Any

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.model.parser import parse
from herbivory.problem.schema import Range


class Inputs(dict[str, Any]):
    """A dict of inputs, in which a missing name gives a message that says where to add it."""

    def __missing__(self, name: str) -> Any:
        raise InputError(f"the paper file has no '{name}' under `analysis`. {suggest(name, self)}")


def read_inputs(section: Mapping[str, Any], source: Source) -> Inputs:
    """Convert the section's arithmetic to floats, and its ranges to arrays.

    Args:
        section: The section as it was written. A text at its top level must be arithmetic on numbers, whereas
            deeper ones may be anything.
        source: The place of the section.
    """
    inputs = Inputs()
    for name, value in section.items():
        if isinstance(value, str):
            with source.at(name):
                value = parse(value)
        inputs[name] = _convert(value, source.under(name))
    return inputs


def select_numbers(inputs: Inputs) -> dict[str, float]:
    """Return those inputs that are single numbers."""
    return {name: value for name, value in inputs.items() if isinstance(value, float)}


def _convert(value: Any, source: Source) -> Any:
    """Convert one value, and all the values inside it."""
    if isinstance(value, Mapping):
        if "from" in value:
            return Range.check(value, source).values()
        return Inputs({name: _convert(item, source.under(name)) for name, item in value.items()})
    if isinstance(value, list):
        return [_convert(item, source.under(index)) for index, item in enumerate(value)]
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    try:
        return parse(value)
    except InputError:
        # It is a word, or a formula of parameters that the script may hand on to the model.
        return value
