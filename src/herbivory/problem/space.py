"""The key `space` of a run or sweep, which describes a line or a rectangle and its ends.

Several of its keys have more than one form: one value, a pair, or a mapping by axis. Each form carries a tag
in angle brackets. A discriminator picks the tag from the shape of the data, so that a mistake is reported
against the form that the user meant. The tags are left out of messages.
"""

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
from herbivory.io.schema import Section, normalise_choice
from herbivory.model.schema import Count, Formula, Positive

# The widest stencil reaches two cells to each side.
_FEWEST_CELLS = 4


def _one_or_pair(value: Any) -> str:
    return "<pair>" if isinstance(value, list | tuple) else "<one>"


def _one_or_pair_or_by_axis(value: Any) -> str:
    if isinstance(value, Mapping | Section):
        return "<axes>"
    return _one_or_pair(value)


def _require_periodic_at_both(ends: list[str]) -> list[str]:
    if ends.count("periodic") == 1:
        raise ValueError("periodic joins the two ends. Give it to both, or to neither.")
    return ends


def _for_both_ends(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


_EXACTLY_TWO = Field(min_length=2, max_length=2)
_EndKind = Literal["periodic", "zero-flux", "zero-gradient", "fixed"]
# The kind of an end may be written in any case, and with a hyphen, an underscore or a space.
_End = Annotated[_EndKind, BeforeValidator(lambda word: normalise_choice(word, _EndKind))]
_SameEnds = Annotated[_End, Tag("<one>")]
_TwoEnds = Annotated[list[_End], _EXACTLY_TWO, AfterValidator(_require_periodic_at_both), Tag("<pair>")]
_EndValues = Annotated[
    list[Formula],
    _EXACTLY_TWO,
    BeforeValidator(_for_both_ends),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]


class Sides(Section):
    """The ends of a rectangle."""

    x: Annotated[_SameEnds | _TwoEnds, Discriminator(_one_or_pair)] = Field(
        "zero-flux", description="At x = 0 and the length."
    )
    y: Annotated[_SameEnds | _TwoEnds, Discriminator(_one_or_pair)] = Field(
        "zero-flux", description="At y = 0 and the width."
    )


class Space(Section):
    """An interval from 0 to length, or a rectangle, with values at the centres of its cells."""

    length: Annotated[
        Annotated[Positive, Tag("<one>")] | Annotated[list[Positive], _EXACTLY_TWO, Tag("<pair>")],
        Discriminator(_one_or_pair),
    ] = Field(description="The length of the domain, or the two sides of a rectangle.")
    cells: Annotated[
        Annotated[Count, Tag("<one>")] | Annotated[list[Count], _EXACTLY_TWO, Tag("<pair>")],
        Discriminator(_one_or_pair),
    ] = Field(100, description="The number of cells along each side.")
    boundary: Annotated[
        _SameEnds | _TwoEnds | Annotated[Sides, Tag("<axes>")], Discriminator(_one_or_pair_or_by_axis)
    ] = Field(
        "zero-flux", description="What all ends do; or [left, right]; or in the plane, those of x and y."
    )
    values: dict[str, _EndValues] = Field(
        {}, description="At fixed ends: one value, or [left, right], per variable."
    )
    prescribed: bool | None = Field(
        None, description="These very cells are meant, so a coarse grid gives no warning."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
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
            in_all = " in all" if is_plane else ""
            raise ValueError(
                f"`cells` must be from {_FEWEST_CELLS} to {limits.CELLS:,}{in_all}, not {self.cells}."
            )
        if self.values and not self.grid.has_fixed_end:
            raise ValueError("`values` are for fixed ends. Add `boundary: fixed`, or remove them.")
        return self

    @property
    def grid(self) -> Grid:
        """The cells and ends that these keys describe."""
        return Grid.of(self.plain())
