"""A claim: what a paper prints, and which of our quantities answers it."""

from typing import Literal, Self

from pydantic import Field, StrictStr, model_validator

from herbivory.claims.printed import read_printed
from herbivory.files.schema import Section


class Shortcut(Section):
    """Another computation, which may recover the printed value."""

    computed: str = Field(description="A formula of the paper's parameters and our quantities.")
    by: str = Field(description="What the shortcut is; it follows the words 'recovered by'.")
    status: Literal["stated", "inferred", "fitted"] = Field(
        description="Whether the paper says that it did so."
    )


class Claim(Section):
    """One checkable statement. There is no key for its verdict."""

    claim: str = Field(description="The statement, in our words.")
    where: str = Field(description="Its place in the paper.")
    printed: StrictStr = Field(
        "yes", description='In quotes, with every printed digit: "2.50", "about 15", "4..5".'
    )
    formula: str | None = Field(None, description="A printed formula, to evaluate in place of `printed`.")
    computed: str | None = Field(
        None, description="A formula of our quantities, or comparisons joined by 'and'."
    )
    readings: dict[str, str] = Field({}, description="In place of `computed`: one per way to read the paper.")
    shortcut: Shortcut | None = Field(None, description="Tried if the model gives another value.")
    damaged: bool = Field(False, description="The formula may only be damaged in our copy of the text.")
    sensitive: bool = Field(False, description="Its numbers depend on rounding, though its verdict does not.")
    headline: str = Field(
        "", description="Makes it a main finding of the report. Each {formula} in it is computed."
    )
    note: str = Field("", description="How it was computed. Results do not belong here.")

    @model_validator(mode="after")
    def _answerable(self) -> Self:
        if (self.computed is None) == (not self.readings):
            raise ValueError("needs either `computed` or `readings`. Give one of them.")
        read_printed(self.printed)
        return self
