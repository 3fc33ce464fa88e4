"""The keys of a model file, and the kinds of value that all our files share."""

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

from herbivory.io.numbers import DecimalMark
from herbivory.io.schema import Section
from herbivory.model.parser import NAME, parse

_DERIVATIVE = re.compile(rf"[d∂] *({NAME})(?:\(t\))? */ *[d∂]t|({NAME}) *['’′](?:\(t\))?")


def _formula(value: Any) -> str | float:
    if isinstance(value, str):
        return value
    if getattr(value, "shape", None) == ():  # a numpy or xarray scalar
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(
            f"must be a number or a formula, not {'nothing' if value is None else repr(value)[:60]}."
        )
    return _number(float(value))


def _number(value: Any) -> float:
    if type(value) is float and math.isfinite(value):  # as are the many values of an axis
        return value
    number = parse(value if isinstance(value, float) else _formula(value))
    assert isinstance(number, float)
    return number


def variable_of(key: Any) -> Any:
    """The key of N's equation may also be written dN/dt or N'."""
    derivative = _DERIVATIVE.fullmatch(str(key))
    return (derivative[1] or derivative[2]) if derivative else key


def _by_variable(equations: Any) -> Any:
    if not isinstance(equations, Mapping):
        return equations
    renamed = {}
    for key, formula in equations.items():
        if (name := variable_of(key)) in renamed:
            raise ValueError(f"{name} has two equations. Keep one.")
        renamed[name] = formula
    return renamed


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Formula = Annotated[Any, PlainValidator(_formula), _NUMBER_OR_TEXT]
Number = Annotated[float, BeforeValidator(_number), _NUMBER_OR_TEXT]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number), _NUMBER_OR_TEXT]
Count = Annotated[int, BeforeValidator(_number), _NUMBER_OR_TEXT]


class TableEntry(Section):
    """Values over time, from a spreadsheet."""

    file: str | None = Field(None, description="The path, from the folder of the model file.")
    time: str = Field("time", description="The name of the column of times.")
    value: str = Field("value", description="The name of the column of values.")
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark, where the numbers do not show it."
    )
    steps: bool = Field(
        False, description="Each value holds until the next, and is not joined to it by a line."
    )
    repeat: Positive | None = Field(None, description="The period after which it starts again.")
    rows: list[Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = Field(
        None, description="Pairs of a time and a value. With them, no file is read."
    )

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if self.file is None and self.rows is None:
            raise ValueError("needs a `file`, or `rows`.")
        return self


class KernelEntry(Section):
    """The weights of a convolution. They are never normalised."""

    of: str = Field("z", description="The name of the displacement, or in the plane of the distance.")
    formula: Formula = Field(description="A formula of that name and of parameters.")


Noise = Annotated[
    Annotated[dict[str, Formula], Tag("<sources>")] | Annotated[Formula, Tag("<formula>")],
    Discriminator(lambda value: "<sources>" if isinstance(value, Mapping) else "<formula>"),
]


class ModelFile(Section):
    """A model: config/models/<name>.yaml."""

    name: str = Field("", description="What results call the model; by default the name of its file.")
    description: str = Field("", description="One line on what the model is.")
    parameters: dict[str, Formula] = Field(
        {}, description="Default values: numbers or formulas of each other."
    )
    definitions: dict[str, Formula] = Field({}, description="Named parts of the equations.")
    equations: Annotated[dict[str, Formula], BeforeValidator(_by_variable)] = Field(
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
