"""The keys of a quantity."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from herbivory.arrays import Array
from herbivory.io.schema import Section
from herbivory.model.schema import Formula, Number
from herbivory.papers.quantities.selection import At
from herbivory.problem.schema import Axis, Range, Space

_OF_MODEL = {"parameters", "near", "over"}
_OF_MODES = _OF_MODEL | {"wavenumber", "about"}
_OF_RUN = {"run", "at", "take", "along"}
# By the key that says what a quantity is, the others that it may have.
_KINDS = {
    "measure": _OF_RUN | {"regime"},
    "show": _OF_RUN,
    "equilibrium": _OF_MODEL,
    "root": _OF_MODES,
    "onset": _OF_MODES | {"range", "space", "direction", "take"},
    "cycle": _OF_MODEL | {"along", "range", "stable"},
    "bifurcation": _OF_MODEL | {"along", "range"},
    "formula": {"over"},
}
_OF_ALL = {"label", "units"}


def _ascending(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError("is empty. Give [low, high], with low below high.")
    return ends


Interval = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
Wavenumber = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[Formula, Tag("<formula>")],
    Discriminator(lambda value: "<range>" if isinstance(value, Mapping | Range) else "<formula>"),
]


class Quantity(Section):
    """A named number, or an array of them. A formula alone may stand for the whole mapping."""

    measure: str | None = Field(None, description="A formula of a run's measures, such as N_period.")
    show: str | None = Field(None, description="A formula of a run's variables.")
    equilibrium: str | None = Field(None, description="A variable, or a formula of them, at the equilibrium.")
    root: Literal["real", "imaginary", "wavenumber", "wavelength"] | None = Field(
        None, description="This part of the leading characteristic root."
    )
    onset: str | None = Field(None, description="A parameter: its first value at which a root crosses.")
    cycle: str | None = Field(
        None, description="A formula of a cycle's period, multiplier, N_min, N_max and N_amplitude."
    )
    bifurcation: Literal["fold", "branch", "hopf", "cycle-fold", "period-doubling", "torus"] | None = Field(
        None, description="The lowest value of the parameter `along` at which one of this kind lies."
    )
    formula: Formula | None = Field(None, description="Of the parameters and of other quantities.")

    run: str | None = Field(None, description="The run that is measured or shown.")
    at: At = Field({}, description="Per axis of the run: a value, a list, or {from: , to: }.")
    regime: Literal["steady", "periodic", "irregular", "any"] | None = Field(
        None, description="Count only such points. Without it, one that has not settled is an error."
    )
    take: str | None = Field(None, description="How many values become one, or which property of an onset.")
    along: str | None = Field(
        None, description="The one axis that `take` removes; or the parameter of a continuation."
    )

    parameters: dict[str, Formula] = Field({}, description="Values that replace the paper's.")
    near: dict[str, Number] = Field({}, description="Picks the equilibrium where several are positive.")
    about: list[Number] | None = Field(None, description="Linearise about this state, not the equilibrium.")
    wavenumber: Wavenumber = Field(
        0.0, description="Of the mode; or a range, in which the leading one is sought."
    )
    space: Space | None = Field(None, description="A domain, all of whose modes count for an onset.")
    range: Interval | None = Field(None, description="Where an onset is sought. A delay needs none.")
    direction: Literal["destabilising", "stabilising"] | None = Field(
        None, description="Count only such onsets."
    )
    stable: bool | None = Field(None, description="Count only the stable cycles, or only the unstable ones.")
    over: dict[str, Axis] = Field({}, description="Makes it an array over parameters, or over new names.")

    label: str = Field("", description="What it is, in words that can follow 'the'.")
    units: str = Field("", description="Shown after its value.")

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        kinds = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise ValueError(f"needs exactly one of {', '.join(_KINDS)}, which says what it is.")
        allowed = _KINDS[kinds[0]] | _OF_ALL
        for key in sorted(self.model_fields_set - allowed - {kinds[0]}):
            raise ValueError(
                f"`{key}` does not go with `{kinds[0]}`, which takes {', '.join(sorted(allowed))}."
            )
        if "run" in allowed and not self.run:
            raise ValueError(f"`{kinds[0]}` needs a `run`. Add the name of one under `runs`.")
        if (self.cycle or self.bifurcation) and not (self.along and self.range):
            raise ValueError("needs the parameter to follow and its range, as in along: tau, range: [0, 10].")
        if self.space and "wavenumber" in self.model_fields_set:
            raise ValueError("has both `space` and `wavenumber`. Keep one.")
        return self

    @property
    def result(self) -> str | None:
        """The stored result that it reads."""
        return self.run and f"{'summaries' if self.measure else 'runs'}/{self.run}"


def _whole(value: Any) -> Any:
    return value if isinstance(value, Mapping | Quantity) else {"formula": value}


QuantityEntry = Annotated[Quantity, BeforeValidator(_whole, json_schema_input_type=Quantity | str | float)]


def axis_values(axis: Range | list[float]) -> Array:
    return axis.values() if isinstance(axis, Range) else np.array(axis, float)
