"""The key `at`, which picks the part of a run that a quantity or a panel is about.

    at: {tau: 2, x: [0, 5], time: {from: 100}}

For each axis it makes a *choice*: one value, a list of values, or a span. A varied parameter can be chosen only
at the values that were run, whereas times and places are interpolated. `remaining_axes` checks the choices
before the run is made, and `select` applies them to its result.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
import xarray as xr
from pydantic import Discriminator, Field, Tag

from herbivory.arrays import Array
from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.io.schema import Section
from herbivory.model.formula import POSITIONS
from herbivory.model.names import spelt_out
from herbivory.model.schema import Number
from herbivory.problem.setup import Setup

# A chosen value matches one on an axis if they agree to this relative difference. The values of a range are
# computed, so they may differ in their last digits from what a user types.
MATCHING_TOLERANCE = 1e-9

# The axes that run along one solution, and not across the points of a run. "t" may stand for "time".
TIME_AND_SPACE = ("time", "t", *POSITIONS)

# A message lists at most this many values of an axis.
_MOST_LISTED_VALUES = 12

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


class Span(Section):
    """All values from one to another."""

    start: Number | None = Field(None, alias="from", description="The lowest; by default the first.")
    to: Number | None = Field(None, description="The highest; by default the last.")

    def contains(self, values: Array) -> Array:
        """Return for each value of an axis whether it lies in the span. The ends count, up to rounding."""
        margin = MATCHING_TOLERANCE * np.abs(values).max()
        low = -math.inf if self.start is None else self.start
        high = math.inf if self.to is None else self.to
        return (low - margin <= values) & (values <= high + margin)


def _tag_choice(choice: Any) -> str:
    """Choose the member of the union `Choice`, so that a message is only about the one that was meant."""
    if isinstance(choice, Mapping | Span):
        return "<span>"
    if isinstance(choice, list):
        return "<list>"
    return "<number>"


Choice = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=1), Tag("<list>")]
    | Annotated[Span, Tag("<span>")],
    Discriminator(_tag_choice),
]

# The value of the key `at`: a choice for each of some axes.
At = dict[str, Choice]


def select(data: Data, at: At) -> Data:
    """Return the chosen part of a result. Values between the samples are interpolated by cubic splines.

    Args:
        data: Trajectories, a summary, or an array that was computed from those.
        at: The choices.

    Returns:
        The part, with every axis in ascending order, and without the axes that have only one value left.
    """
    for name, choice in at.items():
        axis = axis_named(name, [str(dim) for dim in data.dims])
        data = _select_on_axis(data, axis, choice)
        if not data.sizes[axis]:
            raise InputError(f"`at` leaves no value of {axis}. Widen it.")

    unsorted = [dim for dim in data.dims if dim in data.coords and (np.diff(data[dim]) < 0).any()]
    if unsorted:
        data = data.sortby(unsorted)
    return data.squeeze()


def remaining_axes(
    setup: Setup, at: At, source: Source, *, of_summary: bool, clip: bool = False
) -> list[str]:
    """Check the choices against a run that has not been made yet.

    Args:
        setup: The run.
        at: The choices.
        source: The place of the key `at`.
        of_summary: Whether they are applied to the run's summary, which has no time and no space.
        clip: Whether a span may reach beyond the time or the domain of the run, as long as they overlap.

    Returns:
        The axes that `select` will leave, which are those with more than one value.
    """
    extents = {}
    if not of_summary:
        extents = _extents_in_time_and_space(setup)
    has_several = {name: len(values) > 1 for name, values in setup.axes.items()}
    has_several |= dict.fromkeys(extents, True)

    for name, choice in at.items():
        with source.at(name):
            if of_summary and name in TIME_AND_SPACE and name not in has_several:
                raise InputError("a measure is of the whole run. Set time.discard in the run, or use `show`.")
            axis = axis_named(name, list(has_several))
            if axis in extents:
                _require_within(choice, extents[axis], clip)
                has_several[axis] = isinstance(choice, Span) or np.size(choice) > 1
            else:
                has_several[axis] = _count_chosen_values(choice, setup.axes[axis]) > 1
    return [axis for axis in has_several if has_several[axis]]


def axis_named(name: str, axes: list[str]) -> str:
    """Return the one of `axes` that a user means, who may write t for time, or τ for tau."""
    wanted = "time" if name == "t" else name
    for axis in axes:
        if spelt_out(axis) == spelt_out(wanted):
            return axis
    raise InputError(f"there is no axis '{name}' here: a run has those of its `vary`. {suggest(name, axes)}")


def _select_on_axis(data: Data, axis: str, choice: Choice) -> Data:
    values = data[axis].values
    if isinstance(choice, Span):
        return data.isel({axis: choice.contains(values)})
    indexes = _find_indexes(values, choice)
    if indexes is not None:
        return data.isel({axis: indexes})
    # The ends of a domain may lie half a cell beyond the outermost samples, hence the extrapolation.
    return data.interp({axis: np.ravel(choice)}, "cubic", kwargs={"fill_value": "extrapolate"})


def _find_indexes(values: Array, choice: float | list[float]) -> list[int] | None:
    """Return the index of each chosen value on an axis, or None if one of them is not on it."""
    indexes = []
    for wanted in np.ravel(choice):
        matches = np.flatnonzero(np.isclose(values, wanted, rtol=MATCHING_TOLERANCE, atol=0))
        if not matches.size:
            return None
        indexes.append(int(matches[0]))
    return indexes


def _extents_in_time_and_space(setup: Setup) -> dict[str, tuple[float, float]]:
    """Return the lowest and the highest value of the time that a run keeps, and of each position."""
    time = setup.problem.time
    grid = setup.problem.grid
    extents = {"time": (time.discard, time.end)}
    if grid:
        for name, axis in zip(grid.names, grid.axes, strict=True):
            extents[name] = (0, axis.length)
    return extents


def _count_chosen_values(choice: Choice, values: Array) -> int:
    """Count the chosen values of a varied parameter. Refuse a value that is not run, and an empty span."""
    if isinstance(choice, Span):
        count = int(choice.contains(values).sum())
    else:
        count = len(_find_indexes(values, choice) or [])
    if count == 0:
        listed = ", ".join(f"{value:.10g}" for value in values[:_MOST_LISTED_VALUES])
        if len(values) > _MOST_LISTED_VALUES:
            listed += ", ..."
        raise InputError(f"the run has no such value. Choose from {listed}, or add it to the run's `vary`.")
    return count


def _require_within(choice: Choice, extent: tuple[float, float], clip: bool) -> None:
    """Refuse times or places outside the extent of a run. With `clip`, a span need only overlap it."""
    low, high = extent
    if isinstance(choice, Span):
        first = low if choice.start is None else choice.start
        last = high if choice.to is None else choice.to
        if clip:
            first, last = max(low, first), min(last, high)
        is_inside = low <= first < last <= high
    else:
        is_inside = bool(low <= np.min(choice) and np.max(choice) <= high)
    if not is_inside:
        raise InputError(f"the run keeps only {low:g} to {high:g}. Choose within that, or change the run.")
