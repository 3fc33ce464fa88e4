"""A claim: what a paper prints, and which of our quantities answers it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from herbivory.io.schema import Section
from herbivory.papers.claims.printed import read_printed


class Shortcut(Section):
    """Another computation, which may recover the printed value."""

    computed: str = Field(description="A formula of the paper's parameters and our quantities.")
    by: str = Field(description="What the shortcut is; it follows the words 'recovered by'.")
    status: Literal["stated", "inferred", "fitted"] = Field(
        description="Whether the paper says that it did so. A fit to the printed value explains nothing."
    )


def _quoted(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError(f'must be in quotes, with every printed digit, as in "{value}". A last 0 counts.')
    return value


class Claim(Section):
    """One checkable statement. There is no key for its verdict."""

    claim: str = Field(description="The statement, in your own words.")
    where: str = Field(description="Its place in the paper.")
    printed: Annotated[str, BeforeValidator(_quoted)] = Field(
        "yes", description='In quotes, with every printed digit: "2.50", "about 15", "4..5".'
    )
    formula: str | None = Field(None, description="A printed formula, to evaluate in place of `printed`.")
    computed: str | None = Field(
        None, description="A formula of the quantities, or comparisons joined by 'and'."
    )
    readings: dict[str, str] = Field({}, description="In place of `computed`: one per way to read the paper.")
    each: str | None = Field(None, description="An axis of the quantities. Each of its values is a reading.")
    shortcut: Shortcut | None = Field(None, description="Tried if the model gives another value.")
    chosen: str = Field("", description="What the paper leaves unstated here, so that we had to choose it.")
    damaged: bool = Field(False, description="The formula may only be damaged in our copy of the text.")
    sensitive: bool = Field(False, description="Its numbers depend on rounding, though its verdict does not.")
    field_counts: bool = Field(False, description="It is judged only if the config names field counts.")
    finding: str = Field(
        "", description="The result of a reading in words. Each {formula} in it is computed."
    )
    headline: str = Field("", description="Makes it a main finding. Each {formula} in it is computed.")
    note: str = Field("", description="How it was computed. Results do not belong here.")
    figure: str | None = Field(
        None, description="The figure that it stands beside; by default that in `where`."
    )
    program: str = Field(
        "", alias="check", description="A few lines of Python with which a reader can check the result."
    )

    @model_validator(mode="after")
    def _answerable(self) -> Self:
        if (self.computed is None) == (not self.readings):
            raise ValueError("needs either `computed` or `readings`. Give one of them.")
        if self.formula and self.printed != "yes":
            raise ValueError("has both `printed` and `formula`. Keep one.")
        if self.formula and self.formula in self.formulas.values():
            raise ValueError(
                "compares a formula with itself, so it cannot fail. Give `computed` another route."
            )
        read_printed(self.printed)
        return self

    @property
    def formulas(self) -> dict[str, str]:
        """By the name of the reading, which is empty if there is only one."""
        return self.readings or {"": self.computed or ""}

    @property
    def is_in_words(self) -> bool:
        return self.printed == "yes" and not self.formula
