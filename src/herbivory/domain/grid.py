"""A domain: a line, or a rectangle. A field is flat, with y changing fastest."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis, Ends
from herbivory.model.formula import POSITIONS, Node, evaluate

_LISTED_MODES = 20_000  # of a rectangle. Its shorter waves lie so close together that any length is admitted
_FRAMES_IN_PLANE = 6
_DIGITS = 12  # to which two wavenumbers must be equal, to count as one


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, space: Mapping[str, Any]) -> "Grid":
        """From the keys `length`, `cells` and `boundary`, as a checked sweep file has them."""
        lengths, boundary = np.atleast_1d(space["length"]).tolist(), space["boundary"]
        cells = np.broadcast_to(space["cells"], len(lengths)).tolist()
        ends = [boundary[name] if isinstance(boundary, Mapping) else boundary for name in POSITIONS]
        pairs = [(each, each) if isinstance(each, str) else tuple(each) for each in ends]
        return cls(tuple(map(Axis, lengths, cells, pairs)))

    @property
    def is_plane(self) -> bool:
        return len(self.axes) > 1

    @property
    def names(self) -> tuple[str, ...]:
        return POSITIONS[: len(self.axes)]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.cells for axis in self.axes)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def spacing(self) -> float:
        """The shortest side of a cell."""
        return min(axis.spacing for axis in self.axes)

    @property
    def ends(self) -> tuple[Ends, ...]:
        return tuple(axis.ends for axis in self.axes)

    @property
    def has_fixed_end(self) -> bool:
        return any("fixed" in ends for ends in self.ends)

    @property
    def centres(self) -> dict[str, Array]:
        """Along each axis."""
        return {name: axis.centres for name, axis in zip(self.names, self.axes, strict=True)}

    @functools.cached_property
    def places(self) -> dict[str, Array]:
        """The position of every cell."""
        spread = np.meshgrid(*self.centres.values(), indexing="ij")
        return {name: each.ravel() for name, each in zip(self.names, spread, strict=True)}

    def evaluate(self, formula: Node, values: Mapping[str, Any]) -> Array:
        """In every cell. A part that depends on one position alone is computed only along its axis."""
        places = dict(zip(self.names, np.ix_(*self.centres.values()), strict=True))
        return np.ravel(evaluate(formula, {**values, **places}) + np.zeros(self.shape))

    def places_of(self, cells: Array | int) -> dict[str, Array]:
        return {name: each[cells] for name, each in self.places.items()}

    def refined(self, parts: int) -> "Grid":
        return Grid(tuple(replace(axis, cells=parts * axis.cells) for axis in self.axes))

    def some_frames(self, count: int) -> Array:
        """Those of so many that are judged, with the first and the last. In the plane, each is a large sample."""
        return (
            np.linspace(0, count - 1, min(count, _FRAMES_IN_PLANE) if self.is_plane else count)
            .round()
            .astype(int)
        )

    def unflattened(self, field: Array) -> Array:
        return field.reshape(*field.shape[:-1], *self.shape)

    @property
    def first_mode(self) -> int:
        """Modes are numbered in the order of their wavenumbers."""
        return 0 if self.is_plane else self.axes[0].first_mode

    def wavenumber(self, mode: Any) -> Any:
        fundamental = min(axis.fundamental for axis in self.axes)
        if not self.is_plane:
            return fundamental * (mode + self.axes[0].mode_shift)
        listed = _rectangle_modes(self.axes)
        last = len(listed) - 1
        return listed[np.minimum(mode, last)] + fundamental * np.maximum(mode - last, 0)

    def mode_above(self, wavenumber: float) -> int:
        """The first mode whose wavenumber is larger."""
        fundamental = min(axis.fundamental for axis in self.axes)
        if not self.is_plane:
            return int(wavenumber / fundamental - self.axes[0].mode_shift) + 1
        listed = _rectangle_modes(self.axes)
        return int(listed.searchsorted(wavenumber, "right") + max(wavenumber - listed[-1], 0) // fundamental)

    @property
    def wavenumbers(self) -> Array:
        """Those that the ends admit and the cells can carry."""
        return (
            _combined([axis.wavenumbers for axis in self.axes]) if self.is_plane else self.axes[0].wavenumbers
        )

    @property
    def largest_felt_wavenumber(self) -> float:
        """Central differences treat the wavenumber k as (2/dx) sin(k dx/2), which is never more than this."""
        return math.hypot(*(2 / axis.spacing for axis in self.axes))


def _combined(along_axes: list[Array]) -> Array:
    wavenumbers = np.sort(np.hypot.outer(*along_axes).ravel())
    return wavenumbers[np.diff(wavenumbers, prepend=-1) > 10.0**-_DIGITS * wavenumbers]


@functools.lru_cache(maxsize=8)
def _rectangle_modes(axes: tuple[Axis, ...]) -> Array:
    """All wavenumbers within a quarter circle that holds about _LISTED_MODES modes."""
    lowest = [axis.wavenumbers[0] for axis in axes]
    radius = math.hypot(*lowest) + math.sqrt(
        4 / np.pi * _LISTED_MODES * math.prod(axis.fundamental for axis in axes)
    )
    found = _combined(
        [np.arange(first, radius, axis.fundamental) for first, axis in zip(lowest, axes, strict=True)]
    )
    return found[found < radius]


WELL_MIXED = Grid.of({"length": 1.0, "cells": 1, "boundary": "zero-flux"})
