"""The keys of a run or sweep, and what each of them may hold.

Each class is one section of a sweep file, and pydantic checks the user's data against it. These checks need
no model: names and formulas are checked when `setup.py` resolves the file. The descriptions also go into the
JSON schema that editors use for completion.
"""

import datetime
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sized
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidationError,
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

# The values of a range are rounded to this many digits, so that a longer range repeats the very same numbers
# and the finished chunks of a sweep, which are the points of one job each, can be reused.
_RANGE_DIGITS = 13
# Python cannot give a larger length. Such a range is refused for its size later.
_LONGEST_RANGE = 10**18
# A last value that misses `to` by less than this fraction of a step is included.
_STEP_ROUNDING = 1e-9
# A value within this fraction of the range's width from zero is meant to be zero.
_ZERO_ROUNDING = 1e-14

_FINEST_TOLERANCE, _COARSEST_TOLERANCE = 1e-12, 1e-2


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
    def _has_values(self) -> Self:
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
            return min(self.points or 0, _LONGEST_RANGE)
        steps = (self._on_scale(self.to) - self._on_scale(self.start)) / self._on_scale(self.step)
        return math.floor(min(steps + _STEP_ROUNDING, _LONGEST_RANGE)) + 1

    def values(self) -> Array:
        """Return the values of the range in increasing order."""
        first, last = self._on_scale(self.start), self._on_scale(self.to)
        if self.step is not None:
            last = first + (len(self) - 1) * self._on_scale(self.step)
        values = np.linspace(first, last, len(self))
        if self.scale == "log":
            values = 10**values
        else:
            values[np.abs(values) < _ZERO_ROUNDING * (last - first)] = 0
        return np.array([float(f"{value:.{_RANGE_DIGITS}g}") for value in values.tolist()])

    def _on_scale(self, value: float) -> float:
        """Convert a value to the scale on which the range is evenly spaced."""
        if self.scale == "log":
            return math.log10(value)
        return value


def _as_range_or_list(value: Any) -> Any:
    """Pass a mapping on as a range, and turn any other collection, such as a numpy array, into a list."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError("must be a list such as [1, 2.5], or a range such as {from: 1, to: 5, points: 9}.")
    if isinstance(value, Sized) and len(value) > limits.POINTS:
        raise ValueError(f"has over {limits.POINTS:,} values. Use fewer.")
    return list(value)


# The tags in angle brackets tell pydantic which form to check, and are left out of messages.
Axis = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[list[Number], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<range>"),
    BeforeValidator(_as_range_or_list),
]


def axis_values(axis: Range | list[float]) -> Array:
    """Return the values of a range or a list as an array."""
    if isinstance(axis, Range):
        return axis.values()
    return np.array(axis) + 0.0  # Adding zero turns -0.0 into 0.0.


def _check_output_times(at: Range | list[float]) -> Range | list[float]:
    if len(at) > limits.POINTS:
        raise ValueError(f"has over {limits.POINTS:,} times. Use fewer.")
    times = axis_values(at).tolist()
    for earlier, later in itertools.pairwise(times):
        if later == earlier:
            raise ValueError(f"has the time {later:g} twice. Give each of them once.")
        if later < earlier:
            raise ValueError(f"has {later:g} after {earlier:g}. Sort the times.")
    if times[0] < 0:
        raise ValueError(f"starts at {times[0]:g}, but a run starts at 0. Count the times from its start.")
    return at


def _refuse_dates(value: Any) -> Any:
    if isinstance(value, Collection) and any(
        isinstance(time, datetime.date | np.datetime64) for time in value
    ):
        raise ValueError("has dates. Give the days since the start of the run, as numbers.")
    return value


OutputAxis = Annotated[Axis, BeforeValidator(_refuse_dates), AfterValidator(_check_output_times)]


def _require_end_or_at(schema: dict[str, Any]) -> None:
    """Tell editors that either key will do, since `at` supplies a missing `end`."""
    del schema["required"]
    schema["anyOf"] = [{"required": ["end"]}, {"required": ["at"]}]


class Time(Section):
    """The run starts at 0. Its output covers discard..end, both included."""

    model_config = ConfigDict(json_schema_extra=_require_end_or_at)

    # This key stands first, so that a mistake in it is reported, and not the `end` that it fails to supply.
    at: OutputAxis | None = Field(None, description="In place of `sample`: the exact times of the output.")
    end: Positive = Field(description="When the run ends; with `at`, by default the last of those times.")
    discard: Number = Field(0.0, description="When the output starts; with `at`, by default the first.")
    sample: Positive | None = Field(
        None, description="The spacing of the output; by default it suits the step."
    )

    @model_validator(mode="before")
    @classmethod
    def _take_defaults_from_at(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.get("at") is None:
            return data
        try:
            at = TypeAdapter(OutputAxis).validate_python(data["at"])
        except ValidationError:
            return data  # The check of the key itself reports the mistake.

        times = axis_values(at).tolist()
        if times[-1] == 0 and data.get("end") is None:
            raise ValueError("`at` has no time after the start at 0. Add one.")
        # `discard` must be below `end`, so it is 0 by default if the only output time is the end.
        first = times[0]
        if len(times) == 1 and data.get("end") in (None, first):
            first = 0.0
        given = {key: value for key, value in data.items() if value is not None}
        # A list is passed on as it was checked, since that check may have used up an iterator.
        return {"end": times[-1], "discard": first, **given, "at": at if isinstance(at, list) else data["at"]}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.at is not None:
            self._check_against_at(axis_values(self.at))
        if not 0 <= self.discard < self.end:
            raise ValueError(
                f"`discard` is {self.discard:g}, but must be from 0 to below `end` ({self.end:g}). "
                "Lower it, or raise `end`."
            )
        return self

    def _check_against_at(self, times: Array) -> None:
        if self.sample is not None:
            raise ValueError("has both `at` and `sample`, which each set the times of the output. Keep one.")
        if times[-1] > self.end:
            raise ValueError(f"`at` goes on to {times[-1]:g}, but `end` is {self.end:g}. Remove `end`.")
        if times[0] < self.discard:
            raise ValueError(
                f"`at` starts at {times[0]:g}, but `discard` is {self.discard:g}. Remove `discard`, or the "
                "earlier times."
            )

    def resolved(self) -> OutputTimes:
        """Return these times in the form that the solvers take."""
        at = None
        if self.at is not None:
            at = tuple(axis_values(self.at).tolist())
        return OutputTimes(self.end, self.discard, self.sample, at)


def _number_if_constant(text: str | float) -> str | float:
    """Turn a formula without names, such as "2*pi", into its value. Return any other as it is."""
    try:
        formula = parse(text)
    except InputError:
        return text
    return formula if isinstance(formula, float) else text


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
    def _has_one_trigger(self) -> Self:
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
    def _is_usable(self) -> Self:
        if self.method == "euler" and self.step is None:
            raise ValueError("euler needs a `step`. Add one, such as step: 0.01.")
        if not _FINEST_TOLERANCE <= self.tolerance <= _COARSEST_TOLERANCE:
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
