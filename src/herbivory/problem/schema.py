"""The keys of a run or sweep."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sized
from typing import Annotated, Any, Literal, Self

import numpy as np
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
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.schema import Section
from herbivory.model.parser import parse
from herbivory.model.schema import Count, Formula, Number, Positive
from herbivory.problem.problem import OutputTimes
from herbivory.problem.space import Space


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Number = Field(alias="from", description="The first value.")
    to: Number = Field(description="The last value.")
    points: Count | None = Field(None, description="How many values.")
    step: Positive | None = Field(
        None, description="The spacing, instead of points; a factor on a log scale."
    )
    scale: Literal["linear", "log"] = Field("linear", description="Equal differences, or equal ratios.")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if (self.points is None) == (self.step is None):
            raise ValueError("needs either `points` or `step`. Give one of them.")
        if self.to < self.start or (self.points is not None and self.points < 1):
            raise ValueError("is an empty range. `to` must be above `from`, and `points` at least 1.")
        if self.points is not None and (self.points == 1) != (self.to == self.start):
            raise ValueError("needs two or more points between different ends. For one value, write [value].")
        if self.scale == "log" and (self.start <= 0 or (self.step is not None and self.step <= 1)):
            raise ValueError("on a log scale, `from` must be above 0 and `step` is a factor above 1.")
        return self

    def __len__(self) -> int:
        if self.step is None:
            return min(self.points or 0, 10**18)
        steps = (self._scaled(self.to) - self._scaled(self.start)) / self._scaled(self.step)
        return math.floor(min(steps + 1e-9, 1e18)) + 1

    def values(self) -> Array:
        """Rounded to 13 digits, so that a longer range repeats the same numbers."""
        first, last = self._scaled(self.start), self._scaled(self.to)
        if self.step is not None:
            last = first + (len(self) - 1) * self._scaled(self.step)
        values = np.linspace(first, last, len(self))
        if self.scale == "log":
            values = 10**values
        else:
            values[np.abs(values) < 1e-14 * (last - first)] = 0
        return np.array([float(f"{value:.13g}") for value in values.tolist()])

    def _scaled(self, value: float) -> float:
        return math.log10(value) if self.scale == "log" else value


def _axis(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError("must be a list such as [1, 2.5], or a range such as {from: 1, to: 5, points: 9}.")
    if isinstance(value, Sized) and len(value) > limits.POINTS:
        raise ValueError(f"has over {limits.POINTS:,} values. Use fewer.")
    return list(value)


Axis = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[list[Number], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<range>"),
    BeforeValidator(_axis),
]


class Time(Section):
    """The run starts at 0. Its output covers discard..end, both included."""

    end: Positive = Field(description="When the run ends; with `at`, by default the last of those times.")
    discard: Number = Field(0.0, description="When the output starts; with `at`, by default the first.")
    sample: Positive | None = Field(
        None, description="The spacing of the output; by default it suits the step."
    )
    at: Axis | None = Field(None, description="In place of `sample`: the exact times of the output.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= self.discard < self.end:
            raise ValueError(
                f"`discard` is {self.discard:g}, but must be from 0 to below `end` ({self.end:g}). "
                "Lower it, or raise `end`."
            )
        return self

    def resolved(self) -> OutputTimes:
        """Return these times in the form that the solvers take."""
        at = self.at.values().tolist() if isinstance(self.at, Range) else self.at
        return OutputTimes(self.end, self.discard, self.sample, None if at is None else tuple(at))


def _number_if_constant(value: str | float) -> str | float:
    with contextlib.suppress(InputError):
        return float(parse(value))  # type: ignore[arg-type]
    return value


Timing = Annotated[Formula, AfterValidator(_number_if_constant)]


class Jump(Section):
    """A sudden change of the state."""

    at: Timing | None = Field(None, description="Its time, or its first: a formula of parameters.")
    every: Timing | None = Field(None, description="It repeats after this long.")
    until: Timing | None = Field(None, description="It repeats up to this time; by default to the end.")
    when: str | None = Field(None, description="In place of `at`: it happens each time that this turns true.")
    add: dict[str, Formula] = Field({}, description="Amounts added: formulas, also of the state just before.")
    set: dict[str, Formula] = Field({}, description="New values, set before anything is added.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.at is None) == (self.when is None):
            raise ValueError("needs either a time `at`, or a condition `when`. Give one of them.")
        if self.when is not None and (self.every, self.until) != (None, None):
            raise ValueError("`every` and `until` go with `at`. To limit `when`, add to it: and t < 100.")
        if self.until is not None and self.every is None:
            raise ValueError("has `until`, but does not repeat. Add `every`.")
        return self


class Solver(Section):
    """How to integrate."""

    method: Literal["auto", "rk4", "euler", "stiff"] = Field(
        "auto", description="auto picks the method that the model needs."
    )
    step: Positive | None = Field(None, description="The largest step; by default it follows the tolerance.")
    tolerance: Positive = Field(1e-6, description="The relative error allowed in rates and periods.")

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.method == "euler" and self.step is None:
            raise ValueError("euler needs a `step`. Add one, such as step: 0.01.")
        if not 1e-12 <= self.tolerance <= 1e-2:
            raise ValueError(f"`tolerance` must be from 1e-12 to 1e-2, not {self.tolerance:g}.")
        return self


class SweepFile(Section):
    """A run or a sweep: config/sweeps/<name>.yaml."""

    model: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = Field(
        description="A built-in id, a name in config/models, a path, or the keys of a model file."
    )
    description: str = Field("", description="Shown in the report.")
    parameters: dict[str, Formula] = Field({}, description="Values that replace the model's defaults.")
    vary: dict[str, Axis] = Field(
        {}, description="A list or a range per parameter; all combinations are run."
    )
    space: Space | None = Field(None, description="Leave it out for a well-mixed run.")
    initial: dict[str, Formula] = Field(
        {}, description="The state at t = 0: formulas of x, <var>_eq and noise."
    )
    history: dict[str, Formula] = Field({}, description="The state before t = 0; by default the initial one.")
    near: dict[str, Number] = Field({}, description="Picks the equilibrium where several are positive.")
    seed: Annotated[Count, Field(ge=0, lt=2**32)] = Field(0, description="The seed of the noise.")
    jumps: list[Jump] = Field([], max_length=limits.JUMPS, description="Sudden changes.")
    replicates: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="How often each point is run, with other noise."
    )
    below: dict[str, Formula] | None = Field(
        None, description="Per variable, a level: adds <var>_fell_below."
    )
    time: Time = Field(description="How long to run, and what to keep.")
    solver: Solver = Field(Solver.model_validate({}), description="How to integrate.")
    bifurcations: bool | None = Field(
        None, description="Follow the branches over its one axis, or the curves over two."
    )
    lyapunov: bool | None = Field(None, description="Add the largest Lyapunov exponent to the summary.")
    keep: Literal["summary", "trajectories"] = Field("summary", description="What a sweep stores.")
    chunk: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="Points per job; by default some seconds' worth."
    )
