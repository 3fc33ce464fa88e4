"""The key `at`, which picks the part of a run that a quantity or a panel is about.

    at: {tau: 2, x: [0, 5], time: {from: 100}}

For each axis it gives a *selector*: one value, a list of values, or a span. A varied parameter can be
selected only at the values that were run, whereas times and places are interpolated. `remaining_axes` checks
the selectors before the run is made, and `select` applies them to its result.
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

# A selected value matches one on an axis if they agree to this relative difference. The values of a range are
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


def _tag_selector(selector: Any) -> str:
    """Choose the member of the union `Selector`, so that a message is only about the one that was meant."""
    if isinstance(selector, Mapping | Span):
        return "<span>"
    if isinstance(selector, list):
        return "<list>"
    return "<number>"


Selector = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=1), Tag("<list>")]
    | Annotated[Span, Tag("<span>")],
    Discriminator(_tag_selector),
]

# The value of the key `at`: a selector for each of some axes.
At = dict[str, Selector]


def select(data: Data, at: At) -> Data:
    """Return the selected part of a result. Values between the samples are interpolated by cubic splines.

    Args:
        data: Trajectories, a summary, or an array that was computed from those.
        at: The selectors.

    Returns:
        The part, with every axis in ascending order, and without the axes that have only one value left.
    """
    for name, selector in at.items():
        axis = axis_named(name, [str(dim) for dim in data.dims])
        data = _select_on_axis(data, axis, selector)
        if not data.sizes[axis]:
            raise InputError(f"`at` leaves no value of {axis}. Widen it.")

    unsorted = [dim for dim in data.dims if dim in data.coords and (np.diff(data[dim]) < 0).any()]
    if unsorted:
        data = data.sortby(unsorted)
    return data.squeeze()


def remaining_axes(
    setup: Setup, at: At, source: Source, *, of_summary: bool, clip: bool = False
) -> list[str]:
    """Check the selectors against a run that has not been made yet.

    Args:
        setup: The run.
        at: The selectors.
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

    for name, selector in at.items():
        with source.at(name):
            if of_summary and name in TIME_AND_SPACE and name not in has_several:
                raise InputError("a measure is of the whole run. Set time.discard in the run, or use `show`.")
            axis = axis_named(name, list(has_several))
            if axis in extents:
                _require_within(selector, extents[axis], clip)
                has_several[axis] = isinstance(selector, Span) or np.size(selector) > 1
            else:
                has_several[axis] = _count_selected_values(selector, setup.axes[axis]) > 1
    return [axis for axis in has_several if has_several[axis]]


def axis_named(name: str, axes: list[str]) -> str:
    """Return the one of `axes` that a user means, who may write t for time, or τ for tau."""
    wanted = "time" if name == "t" else name
    for axis in axes:
        if spelt_out(axis) == spelt_out(wanted):
            return axis
    raise InputError(f"there is no axis '{name}' here: a run has those of its `vary`. {suggest(name, axes)}")


def _select_on_axis(data: Data, axis: str, selector: Selector) -> Data:
    values = data[axis].values
    if isinstance(selector, Span):
        return data.isel({axis: selector.contains(values)})
    indexes = _find_indexes(values, selector)
    if indexes is not None:
        return data.isel({axis: indexes})
    # The ends of a domain may lie half a cell beyond the outermost samples, hence the extrapolation.
    return data.interp({axis: np.ravel(selector)}, "cubic", kwargs={"fill_value": "extrapolate"})


def _find_indexes(values: Array, selector: float | list[float]) -> list[int] | None:
    """Return the index of each selected value on an axis, or None if one of them is not on it."""
    indexes = []
    for wanted in np.ravel(selector):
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


def _count_selected_values(selector: Selector, values: Array) -> int:
    """Count the selected values of a varied parameter. Refuse a value that is not run, and an empty span."""
    if isinstance(selector, Span):
        count = int(selector.contains(values).sum())
    else:
        indexes = _find_indexes(values, selector)
        count = len(indexes or [])
    if count == 0:
        listed = ", ".join(f"{value:.10g}" for value in values[:_MOST_LISTED_VALUES])
        if len(values) > _MOST_LISTED_VALUES:
            listed += ", ..."
        raise InputError(f"the run has no such value. Choose from {listed}, or add it to the run's `vary`.")
    return count


def _require_within(selector: Selector, extent: tuple[float, float], clip: bool) -> None:
    """Refuse times or places outside the extent of a run. With `clip`, a span need only overlap it."""
    low, high = extent
    if isinstance(selector, Span):
        first = low if selector.start is None else selector.start
        last = high if selector.to is None else selector.to
        if clip:
            first, last = max(low, first), min(last, high)
        is_inside = low <= first < last <= high
    else:
        is_inside = bool(low <= np.min(selector) and np.max(selector) <= high)
    if not is_inside:
        raise InputError(f"the run keeps only {low:g} to {high:g}. Choose within that, or change the run.")
