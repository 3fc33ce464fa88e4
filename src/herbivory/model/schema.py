"""The keys of a model file, and the kinds of value that all our files share.

These are pydantic schemas. They check the form of a file, while `load.py` checks its meaning. The docstrings
of the classes and the descriptions of their fields are shown to users, through the JSON schemas in
config/schemas.
"""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    WithJsonSchema,
    model_validator,
)

from herbivory.io.schema import Section
from herbivory.io.table_keys import TableKeys
from herbivory.model.parser import NAME, parse

# The key of an equation may be the derivative of its variable: dN/dt, ∂N/∂t or N', each also with N(t).
_DERIVATIVE = re.compile(rf"[d∂] *({NAME})(?:\(t\))? */ *[d∂]t|({NAME}) *['’′](?:\(t\))?")
_LONGEST_QUOTE = 60  # characters of a wrong value that a message repeats


def _as_formula(value: Any) -> str | float:
    """Accept a text or a finite number. The text is parsed later, once the declared names are known."""
    if isinstance(value, str):
        return value
    if getattr(value, "shape", None) == ():  # It is a numpy or xarray scalar.
        value = value.item()
    if value is None:
        raise ValueError("must be a number or a formula, not nothing.")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number or a formula, not {repr(value)[:_LONGEST_QUOTE]}.")
    return _as_number(float(value))


def _as_number(value: Any) -> float:
    """Accept a finite number, or a formula without names such as 2*pi, and return its value."""
    if type(value) is float and math.isfinite(value):  # This spares the parser for long lists of numbers.
        return value
    if not isinstance(value, float):
        value = _as_formula(value)
    number = parse(value)
    assert isinstance(number, float)
    return number


def variable_of(key: Any) -> Any:
    """Return the variable that the key of an equation stands for: N for each of N, dN/dt and N'."""
    derivative = _DERIVATIVE.fullmatch(str(key))
    if derivative is None:
        return key
    return derivative[1] or derivative[2]


def _key_by_variable(equations: Any) -> Any:
    if not isinstance(equations, Mapping):
        return equations  # pydantic then reports the wrong type.
    by_variable = {}
    for key, formula in equations.items():
        variable = variable_of(key)
        if variable in by_variable:
            raise ValueError(f"{variable} has two equations. Keep one.")
        by_variable[variable] = formula
    return by_variable


# The kinds of value. A Formula is kept as the text or the number that the file has. The other three are
# numbers, which the file may give as formulas without names, such as 2*pi.
_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[Any, PlainValidator(_as_formula), _NUMBER_OR_TEXT]
Number = Annotated[float, BeforeValidator(_as_number), _NUMBER_OR_TEXT]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_as_number), _NUMBER_OR_TEXT]
Count = Annotated[int, BeforeValidator(_as_number), _NUMBER_OR_TEXT]


class TableEntry(TableKeys):
    """Values over time, from a spreadsheet."""

    file: str | None = Field(None, description="The path, from the folder of the model file.")
    time: str = Field("time", description="The name of the column of times.")
    value: str = Field("value", description="The name of the column of values.")
    steps: bool = Field(
        False, description="Each value holds until the next, and is not joined to it by a line."
    )
    repeat: Positive | None = Field(None, description="The period after which it starts again.")
    rows: list[Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = Field(
        None, description="Pairs of a time and a value. With them, no file is read."
    )

    @model_validator(mode="after")
    def _require_data(self) -> Self:
        if self.file is None and self.rows is None:
            raise ValueError("needs a `file`, or `rows`.")
        return self


class KernelEntry(Section):
    """The weights of a convolution. They are never normalised."""

    of: str = Field("z", description="The name of the displacement, or in the plane of the distance.")
    formula: Formula = Field(description="A formula of that name and of parameters.")


def _form_of_noise(value: Any) -> str:
    return "<sources>" if isinstance(value, Mapping) else "<formula>"


# The noise of one variable: a formula, or a formula for each named source. The form is told from the value,
# so that a mistake is reported for that form alone.
Noise = Annotated[
    Annotated[dict[str, Formula], Tag("<sources>")] | Annotated[Formula, Tag("<formula>")],
    Discriminator(_form_of_noise),
]


class ModelFile(Section):
    """A model: config/models/<name>.yaml."""

    name: str = Field("", description="What results call the model; by default the name of its file.")
    description: str = Field("", description="One line on what the model is.")
    parameters: dict[str, Formula] = Field(
        {}, description="Default values: numbers or formulas of each other."
    )
    definitions: dict[str, Formula] = Field({}, description="Named parts of the equations.")
    equations: Annotated[dict[str, Formula], BeforeValidator(_key_by_variable)] = Field(
        min_length=1, description="The time derivative of each variable."
    )
    outputs: dict[str, Formula] | None = Field(
        None, description="Formulas that are stored and measured like variables."
    )
    noise: dict[str, Noise] | None = Field(
        None, description="Per variable, the factor of Ito's dW; or one for each named source."
    )
    tables: dict[str, TableEntry] | None = Field(
        None, description="By name, values over time from a spreadsheet."
    )
    kernels: dict[str, KernelEntry] | None = Field(None, description="By name, what `convolve` can use.")
    initial: dict[str, Formula] = Field({}, description="Default state at t = 0.")
    nonnegative: list[str] = Field([], description="A run fails if one of these variables turns negative.")
    labels: dict[str, str] = Field({}, description="Long names of variables, parameters, t and x.")
    units: dict[str, str] = Field({}, description="Units of variables, parameters, t and x.")
