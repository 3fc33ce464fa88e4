"""The keys of a claim: what a paper prints, and which formula of our quantities answers it.

This module checks only that the keys go together. `check.py` checks the names in the formulas.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from herbivory.io.schema import Section
from herbivory.papers.claims.printed import IN_WORDS, read_printed


class Shortcut(Section):
    """Another computation, which may recover the printed value."""

    computed: str = Field(description="A formula of the paper's parameters and our quantities.")
    by: str = Field(description="What the shortcut is; it follows the words 'recovered by'.")
    status: Literal["stated", "inferred", "fitted"] = Field(
        description="Whether the paper says that it did so. A fit to the printed value explains nothing."
    )


def _require_quotes(value: Any) -> Any:
    """Refuse a bare number. YAML would read 2.50 as 2.5, and so widen the tolerance tenfold."""
    if not isinstance(value, str):
        raise ValueError(f'must be in quotes, with every printed digit, as in "{value}". A last 0 counts.')
    return value


class Claim(Section):
    """One checkable statement. There is no key for its verdict."""

    claim: str = Field(description="The statement, in your own words.")
    where: str = Field(description="Its place in the paper.")
    printed: Annotated[str, BeforeValidator(_require_quotes)] = Field(
        IN_WORDS, description='The value in quotes, with every printed digit: "2.50", "about 15", "4..5".'
    )
    formula: str | None = Field(None, description="A printed formula, to evaluate in place of `printed`.")
    computed: str | None = Field(
        None, description="A formula of the quantities, or comparisons joined by 'and'."
    )
    readings: dict[str, str] = Field(
        {}, description="In place of `computed`: a formula for each way to read the paper."
    )
    each: str | None = Field(None, description="An axis of the quantities. Each of its values is a reading.")
    shortcut: Shortcut | None = Field(
        None, description="Another computation, for when the model gives another value."
    )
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
    def _check_combination(self) -> Self:
        has_computed = self.computed is not None
        has_readings = bool(self.readings)
        if has_computed == has_readings:
            raise ValueError("needs either `computed` or `readings`. Give one of them.")
        if self.formula and self.printed != IN_WORDS:
            raise ValueError("has both `printed` and `formula`. Keep one.")
        if self.formula and self.formula in self.formulas.values():
            raise ValueError(
                "compares a formula with itself, so it cannot fail. Give `computed` another route."
            )
        read_printed(self.printed)  # This raises a ValueError if the text cannot be read.
        return self

    @property
    def formulas(self) -> dict[str, str]:
        """Our formula for each reading, by the reading's name. A lone `computed` has the empty name."""
        return self.readings or {"": self.computed or ""}

    @property
    def is_in_words(self) -> bool:
        """Whether the paper prints neither a number nor a formula, so that comparisons must answer it."""
        return self.printed == IN_WORDS and not self.formula
