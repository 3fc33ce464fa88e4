"""The keys that say how to read a table. They mean the same in every config file that names one."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from herbivory.io.dates import DateOrder
from herbivory.io.numbers import DecimalMark
from herbivory.io.schema import Section


def _as_text_or_number(value: Any) -> Any:
    """Turn a date or a truth value, as YAML reads them, into a text that a cell can be compared with."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value)
    if not isinstance(value, str | int | float):
        raise ValueError("must be a number, a date or a text.")
    return value


# What a cell is compared with: a number, or a text, which may be a date.
Value = Annotated[Any, BeforeValidator(_as_text_or_number), WithJsonSchema({"type": ["number", "string"]})]


class Between(Section):
    """The values between two ends, both included."""

    start: Value = Field(None, alias="from", description="The least number, or the first date.")
    to: Value = Field(None, description="The greatest number, or the last date.")

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.start is None and self.to is None:
            raise ValueError("needs `from`, `to` or both.")
        return self


def _form_of_condition(value: Any) -> str:
    """Return the tag of a form of `Condition`. Its angle brackets keep it out of `schema.py`'s messages."""
    if isinstance(value, Mapping | Between):
        return "<range>"
    return "<list>" if isinstance(value, list | tuple) else "<one>"


Condition = Annotated[
    Annotated[Between, Tag("<range>")]
    | Annotated[list[Value], Tag("<list>")]
    | Annotated[Value, Tag("<one>")],
    Discriminator(_form_of_condition),
]


class TableKeys(Section):
    """How to read a table."""

    sheet: str | None = Field(None, description="In a workbook, the name of the sheet.")
    where: dict[str, Condition] | None = Field(
        None, description="Keep only the rows that have this value, one of a list, or a range, in a column."
    )
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark, where the numbers do not show it."
    )
    dates: DateOrder | None = Field(None, description="The order within dates, where they do not show it.")
    origin: Value = Field(None, description="The date, or the number, from which the times are counted.")
