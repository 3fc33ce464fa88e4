"""`at`: the part of a run that a panel or a quantity is about."""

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

_SAME = 1e-9  # the relative difference below which a value is one of an axis
_LISTED = 12  # values, in a message

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


class Span(Section):
    """All values from one to another."""

    start: Number | None = Field(None, alias="from", description="The lowest; by default the first.")
    to: Number | None = Field(None, description="The highest; by default the last.")

    def holds(self, values: Array) -> Array:
        margin = _SAME * np.abs(values).max()
        low = -math.inf if self.start is None else self.start
        high = math.inf if self.to is None else self.to
        return (low - margin <= values) & (values <= high + margin)


def _shape_of(choice: Any) -> str:
    if isinstance(choice, Mapping | Span):
        return "<span>"
    return "<list>" if isinstance(choice, list) else "<number>"


Choice = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=1), Tag("<list>")]
    | Annotated[Span, Tag("<span>")],
    Discriminator(_shape_of),
]
At = dict[str, Choice]


def select(data: Data, at: At) -> Data:
    """With ascending axes, and without those that have one value left. Times and places are interpolated."""
    for name, choice in at.items():
        axis = axis_named(name, list(map(str, data.dims)))
        values = data[axis].values
        if isinstance(choice, Span):
            data = data.isel({axis: choice.holds(values)})
        elif None in (places := _places(values, choice)):
            data = data.interp({axis: np.ravel(choice)}, "cubic", kwargs={"fill_value": "extrapolate"})
        else:
            data = data.isel({axis: places})
        if not data.sizes[axis]:
            raise InputError(f"`at` leaves no value of {axis}. Widen it.")
    unsorted = [dim for dim in data.dims if dim in data.coords and (np.diff(data[dim]) < 0).any()]
    return (data.sortby(unsorted) if unsorted else data).squeeze()


def remaining_axes(
    setup: Setup, at: At, source: Source, *, of_summary: bool, clip: bool = False
) -> list[str]:
    """Check `at` before the run is made. These axes will be left. With `clip`, a span may overhang the run."""
    time, grid = setup.problem.time, setup.problem.grid
    extents = {} if of_summary else {"time": (time.discard, time.end)}
    if grid and not of_summary:
        extents |= {name: (0, axis.length) for name, axis in zip(grid.names, grid.axes, strict=True)}
    left = {name: len(values) > 1 for name, values in setup.axes.items()} | dict.fromkeys(extents, True)

    for name, choice in at.items():
        with source.at(name):
            if of_summary and name in ("time", "t", *POSITIONS) and name not in left:
                raise InputError("a measure is of the whole run. Set time.discard in the run, or use `show`.")
            axis = axis_named(name, list(left))
            if axis in extents:
                left[axis] = _check_within(choice, *extents[axis], clip)
            else:
                left[axis] = _check_among(choice, setup.axes[axis])
    return [axis for axis, has_several in left.items() if has_several]


def axis_named(name: str, axes: list[str]) -> str:
    for axis in axes:
        if spelt_out(axis) == spelt_out("time" if name == "t" else name):
            return axis
    raise InputError(f"there is no axis '{name}' here: a run has those of its `vary`. {suggest(name, axes)}")


def _places(values: Array, choice: float | list[float]) -> list[int | None]:
    matches = [np.flatnonzero(np.isclose(values, wanted, _SAME, 0)) for wanted in np.ravel(choice)]
    return [int(found[0]) if found.size else None for found in matches]


def _check_among(choice: Any, values: Array) -> bool:
    """Whether several values are chosen."""
    count = choice.holds(values).sum() if isinstance(choice, Span) else np.size(choice)
    if not count or (not isinstance(choice, Span) and None in _places(values, choice)):
        listed = ", ".join(f"{value:.10g}" for value in values[:_LISTED]) + ", ..." * (len(values) > _LISTED)
        raise InputError(f"the run has no such value. Choose from {listed}, or add it to the run's `vary`.")
    return bool(count > 1)


def _check_within(choice: Any, low: float, high: float, clip: bool) -> bool:
    """Whether several values are chosen."""
    if isinstance(choice, Span):
        first = low if choice.start is None else choice.start
        last = high if choice.to is None else choice.to
        is_inside = max(low, first) < min(last, high) if clip else low <= first < last <= high
    else:
        is_inside = low <= np.min(choice) and np.max(choice) <= high
    if not is_inside:
        raise InputError(f"the run keeps only {low:g} to {high:g}. Choose within that, or change the run.")
    return isinstance(choice, Span) or np.size(choice) > 1
