"""The keys of a quantity in a paper file.

All kinds share one section, `Quantity`. Which of its keys go together is laid down by each kind, in `kinds/`.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from herbivory.arrays import Array
from herbivory.io.schema import Section
from herbivory.model.schema import Formula, Number
from herbivory.papers.quantities.kinds.kind import Kind, SimulatedKind
from herbivory.papers.quantities.kinds.registry import KINDS
from herbivory.papers.quantities.selection import At
from herbivory.problem.schema import Axis, Range, Space

_KEYS_OF_EVERY_KIND = {"label", "units"}


def _require_ascending(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError("is empty. Give [low, high], with low below high.")
    return ends


def _tag_wavenumber(value: Any) -> str:
    """Choose the member of the union `Wavenumber`, so that a message is only about the one that was meant."""
    if isinstance(value, Mapping | Range):
        return "<range>"
    return "<formula>"


# A pair [low, high].
Interval = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_require_ascending)]

# The formula of one wavenumber, or a range of wavenumbers to search.
Wavenumber = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[Formula, Tag("<formula>")], Discriminator(_tag_wavenumber)
]


class Quantity(Section):
    """A named number, or an array of them. A formula alone may stand for the whole mapping."""

    # Exactly one of these keys is given. It says which kind the quantity is.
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
    formula: Formula | None = Field(None, description="A formula of the parameters and of other quantities.")

    # These keys say which part of a run is read. Some exact kinds give `take` and `along` their own meaning.
    run: str | None = Field(None, description="The run that is measured or shown.")
    at: At = Field({}, description="Per axis of the run: a value, a list, or {from: , to: }.")
    regime: Literal["steady", "periodic", "irregular", "any"] | None = Field(
        None, description="Count only such points. Without it, one that has not settled is an error."
    )
    take: str | None = Field(None, description="How many values become one, or which property of an onset.")
    along: str | None = Field(
        None, description="The one axis that `take` removes; or the parameter of a continuation."
    )

    # These keys are for the exact kinds.
    parameters: dict[str, Formula] = Field({}, description="Values that replace the paper's.")
    near: dict[str, Number] = Field({}, description="Picks the equilibrium where several are positive.")
    about: list[Number] | None = Field(None, description="Linearise about this state, not the equilibrium.")
    wavenumber: Wavenumber = Field(
        0.0, description="The wavenumber of the mode, or a range in which the leading mode is sought."
    )
    space: Space | None = Field(None, description="A domain, all of whose modes count for an onset.")
    range: Interval | None = Field(None, description="Where an onset is sought. A delay needs none.")
    direction: Literal["destabilising", "stabilising"] | None = Field(
        None, description="Count only such onsets."
    )
    stable: bool | None = Field(None, description="Count only the stable cycles, or only the unstable ones.")
    over: dict[str, Axis] = Field({}, description="Makes it an array over parameters, or over new names.")

    label: str = Field("", description="What it is, in words that can follow 'the'.")
    units: str = Field("", description="The units that are shown after its value.")

    @model_validator(mode="after")
    def _check_keys_of_kind(self) -> Self:
        """Require that it is of exactly one kind, and has the keys of that kind and no others."""
        if len(self._named_kinds()) != 1:
            raise ValueError(f"needs exactly one of {', '.join(KINDS)}, which says what it is.")
        kind = self.kind
        allowed = kind.keys | _KEYS_OF_EVERY_KIND
        foreign = self.model_fields_set - allowed - {kind.name}
        if foreign:
            raise ValueError(
                f"`{min(foreign)}` does not go with `{kind.name}`, which takes {', '.join(sorted(allowed))}."
            )
        if kind.check_keys is not None:
            kind.check_keys(self)
        return self

    def _named_kinds(self) -> list[Kind]:
        return [kind for name, kind in KINDS.items() if getattr(self, name) is not None]

    @property
    def kind(self) -> Kind:
        """The record that says how to check and compute it."""
        return self._named_kinds()[0]

    @property
    def result(self) -> str | None:
        """The stored result that it is read from, such as "summaries/cycles", or None if it names no run."""
        kind = self.kind
        if isinstance(kind, SimulatedKind):
            return f"{kind.result_folder}/{self.run}"
        return None


def _expand_bare_formula(value: Any) -> Any:
    """Let `name: 2*pi/frequency` stand for `name: {formula: 2*pi/frequency}`."""
    if isinstance(value, Mapping | Quantity):
        return value
    return {"formula": value}


# An entry under `quantities` in a paper file.
QuantityEntry = Annotated[
    Quantity, BeforeValidator(_expand_bare_formula, json_schema_input_type=Quantity | str | float)
]


def axis_values(axis: Range | list[float]) -> Array:
    """Return the values of an axis under `over`, which is written as a range or as a list."""
    if isinstance(axis, Range):
        return axis.values()
    return np.array(axis, float)
