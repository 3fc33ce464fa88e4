"""The key `space` of a run or sweep."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from herbivory import limits
from herbivory.domain.grid import Grid
from herbivory.io.schema import Section, as_listed
from herbivory.model.schema import Count, Formula, Positive

_FEWEST_CELLS = 4


def _form(value: Any) -> str:
    if isinstance(value, Mapping | Section):
        return "<axes>"
    return "<pair>" if isinstance(value, list | tuple) else "<one>"


def _is_pair(value: Any) -> str:
    return "<pair>" if isinstance(value, list | tuple) else "<one>"


def _ends(pair: list[str]) -> list[str]:
    if pair.count("periodic") == 1:
        raise ValueError("periodic joins the two ends. Give it to both, or to neither.")
    return pair


_TWO = Field(min_length=2, max_length=2)
_Word = Literal["periodic", "zero-flux", "fixed"]
_End = Annotated[_Word, BeforeValidator(lambda word: as_listed(word, _Word))]
_Both = Annotated[_End, Tag("<one>")]
_Each = Annotated[list[_End], _TWO, AfterValidator(_ends), Tag("<pair>")]
_Values = Annotated[
    list[Formula],
    _TWO,
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value, value]),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]


class Sides(Section):
    """The ends of a rectangle."""

    x: Annotated[_Both | _Each, Discriminator(_is_pair)] = Field(
        "zero-flux", description="At x = 0 and the length."
    )
    y: Annotated[_Both | _Each, Discriminator(_is_pair)] = Field(
        "zero-flux", description="At y = 0 and the width."
    )


class Space(Section):
    """An interval from 0 to length, or a rectangle, with values at the centres of its cells."""

    length: Annotated[
        Annotated[Positive, Tag("<one>")] | Annotated[list[Positive], _TWO, Tag("<pair>")],
        Discriminator(_is_pair),
    ] = Field(description="The length of the domain, or the two sides of a rectangle.")
    cells: Annotated[
        Annotated[Count, Tag("<one>")] | Annotated[list[Count], _TWO, Tag("<pair>")], Discriminator(_is_pair)
    ] = Field(100, description="The number of cells along each side.")
    boundary: Annotated[_Both | _Each | Annotated[Sides, Tag("<axes>")], Discriminator(_form)] = Field(
        "zero-flux", description="What all ends do; or [left, right]; or in the plane, those of x and y."
    )
    values: dict[str, _Values] = Field(
        {}, description="At fixed ends: one value, or [left, right], per variable."
    )
    prescribed: bool | None = Field(
        None, description="These very cells are meant, so a coarse grid gives no warning."
    )

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        is_plane = isinstance(self.length, list)
        if not is_plane and (isinstance(self.cells, list) or isinstance(self.boundary, Sides)):
            raise ValueError(
                "`cells` or `boundary` is that of a rectangle. Give `length` two sides, as in [100, 50]."
            )
        if is_plane and isinstance(self.boundary, list):
            raise ValueError(
                "say which axis has these ends, as in `boundary: {x: [fixed, zero-flux], y: periodic}`."
            )
        if min(self.grid.shape) < _FEWEST_CELLS or self.grid.cells > limits.CELLS:
            raise ValueError(
                f"`cells` must be from {_FEWEST_CELLS} to {limits.CELLS:,}{' in all' * is_plane}, not {self.cells}."
            )
        if self.values and not self.grid.has_fixed_end:
            raise ValueError("`values` are for fixed ends. Add `boundary: fixed`, or remove them.")
        return self

    @property
    def grid(self) -> Grid:
        return Grid.of(self.plain())
