"""The cells of a line or a rectangle, the conditions at their ends, and the waves that those admit.

An `Axis` is one direction, cut into equal cells with values at their centres and fluxes on their faces. A
`Grid` has one axis or two. A field on it is a flat array, in which y changes fastest.

The modes of an axis of length L are the eigenfunctions of the second derivative. Their wavenumbers are

    2 pi n/L          on a ring,                           for n = 0, 1, 2, ...
    pi n/L            between two mirrors,                 for n = 0, 1, 2, ...
    pi n/L            between two fixed ends,              for n = 1, 2, 3, ...
    pi (n + 1/2)/L    between a fixed end and a mirror,    for n = 0, 1, 2, ...

A mirror is a zero-flux or a zero-gradient end. A mode of a rectangle is the product of a mode of each axis,
and has the wavenumber sqrt(kx^2 + ky^2). The stability analysis asks which of these modes grow.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import POSITIONS, Node, evaluate

# The conditions at 0 and at the length of an axis. Each is "periodic", "fixed" or one of the MIRRORS.
Ends: TypeAlias = tuple[str, str]
# Beyond these ends a field goes on as its mirror image. They differ only for a drift, which the first stops.
MIRRORS = "zero-flux", "zero-gradient"
# The names of those two ends. In a formula, "left u" stands for the value of u at the fixed end at 0.
SIDES = "left", "right"
# Where a cell of an extended axis lies: in the domain or an image of it, or beyond one of its fixed ends.
INSIDE, BEYOND_LEFT, BEYOND_RIGHT = range(3)

# Stencils read at most so many cells beyond an end.
_STENCIL_REACH = 2
# So many modes of a rectangle are listed. Its shorter waves lie so close together that evenly spaced
# wavenumbers stand in for them.
_LISTED_MODES = 20_000
# Two wavenumbers count as one if their relative difference is below this.
_SAME_WAVENUMBER = 1e-12
# In the plane each frame holds many cells, so this many frames are enough to judge a run.
_JUDGED_FRAMES_IN_PLANE = 6


@dataclass(frozen=True)
class Axis:
    """One direction of a domain: `cells` equal cells from 0 to `length`, with a condition at each end."""

    length: float
    cells: int
    ends: Ends

    @property
    def spacing(self) -> float:
        """The width of a cell."""
        return self.length / self.cells

    @property
    def centres(self) -> Array:
        """The position of each cell's centre."""
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    def is_ring(self) -> bool:
        return "periodic" in self.ends

    @property
    def fundamental(self) -> float:
        """The difference between the wavenumbers of one mode and the next."""
        half_waves = 2 if self.is_ring else 1
        return half_waves * np.pi / self.length

    @property
    def first_mode(self) -> int:
        """The number of the longest wave. It is 1 between two fixed ends, which admit no uniform change."""
        return 1 if self.ends == ("fixed", "fixed") else 0

    @property
    def mode_shift(self) -> float:
        """What is added to a mode's number. Between a fixed end and a mirror lies an extra quarter wave."""
        has_one_fixed_end = self.ends.count("fixed") == 1
        return 0.5 if has_one_fixed_end else 0.0

    @property
    def wavenumbers(self) -> Array:
        """The wavenumbers that the ends admit and the cells can carry, in increasing order."""
        count = self.cells // 2 + 1 if self.is_ring else self.cells
        return self.fundamental * (self.first_mode + self.mode_shift + np.arange(count))

    @property
    def period(self) -> int:
        """The number of cells after which the axis repeats under `extend`, or 0 if it has a fixed end."""
        if "fixed" in self.ends:
            return 0
        if self.is_ring:
            return self.cells
        return 2 * self.cells  # The axis and its mirror image alternate.

    @property
    def offset_beyond_fixed_end(self) -> int:
        """An offset that leads beyond a fixed end in either direction, from any cell that a stencil reads."""
        # With only one fixed end, the way there may lead through the mirror image in the other.
        lengths = 1 if self.ends == ("fixed", "fixed") else 2
        return lengths * self.cells + _STENCIL_REACH

    def extend(self, margin: int) -> tuple[Array, Array]:
        """Add `margin` cells beyond each end. A ring wraps around, and a mirror reflects.

        Returns:
            For each cell of the extended axis, the cell of the domain that it stands for, and whether it lies
            INSIDE, BEYOND_LEFT or BEYOND_RIGHT. Beyond a fixed end it stands for the cell at that end.
        """
        cells = np.arange(-margin, self.cells + margin)
        last = self.cells - 1
        if self.period:
            cells %= self.period
        if self.ends[0] in MIRRORS:
            cells = np.maximum(cells, -1 - cells)
        if self.ends[1] in MIRRORS:
            cells = np.minimum(cells, 2 * last + 1 - cells)
        regions = np.select([cells < 0, cells > last], [BEYOND_LEFT, BEYOND_RIGHT], INSIDE)
        return np.clip(cells, 0, last), regions


@dataclass(frozen=True)
class Grid:
    """A line, with the one axis x, or a rectangle, with the axes x and y."""

    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, space: Mapping[str, Any]) -> "Grid":
        """Build a grid from the keys of `space`, as a checked sweep file has them.

        Args:
            space: `length` is a number for a line, or two for a rectangle. `cells` is one number for all axes
                or one for each. `boundary` is a condition or a pair of them, or a mapping that gives such an
                entry for x and for y.
        """
        lengths = np.atleast_1d(space["length"]).tolist()
        cell_counts = np.broadcast_to(space["cells"], len(lengths)).tolist()
        axes = []
        for name, length, cells in zip(POSITIONS, lengths, cell_counts, strict=False):
            boundary = space["boundary"]
            if isinstance(boundary, Mapping):
                boundary = boundary[name]
            if isinstance(boundary, str):
                boundary = (boundary, boundary)
            axes.append(Axis(length, cells, tuple(boundary)))
        return cls(tuple(axes))

    @property
    def is_plane(self) -> bool:
        return len(self.axes) > 1

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coordinates: x, or x and y."""
        return POSITIONS[: len(self.axes)]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return tuple(axis.cells for axis in self.axes)

    @property
    def cells(self) -> int:
        """The number of all cells."""
        return math.prod(self.shape)

    @property
    def spacing(self) -> float:
        """The shortest side of a cell."""
        return min(axis.spacing for axis in self.axes)

    @property
    def ends(self) -> tuple[Ends, ...]:
        """The two conditions of each axis."""
        return tuple(axis.ends for axis in self.axes)

    @property
    def has_fixed_end(self) -> bool:
        return any("fixed" in ends for ends in self.ends)

    @property
    def centres(self) -> dict[str, Array]:
        """The centres of the cells along each axis, by the name of its coordinate."""
        return {name: axis.centres for name, axis in zip(self.names, self.axes, strict=True)}

    @functools.cached_property
    def places(self) -> dict[str, Array]:
        """Each coordinate as a field, which gives the position of every cell."""
        coordinates = np.meshgrid(*self.centres.values(), indexing="ij")
        return {name: each.ravel() for name, each in zip(self.names, coordinates, strict=True)}

    def places_of(self, cells: Array | int) -> dict[str, Array]:
        """Return the coordinates of the cells with these indices in a field."""
        return {name: each[cells] for name, each in self.places.items()}

    def evaluate(self, formula: Node, values: Mapping[str, Any]) -> Array:
        """Return a formula as a field. `values` has a number for each of its names but the coordinates."""
        # The coordinates broadcast, so a part that uses only one of them is computed only along its axis.
        coordinates = dict(zip(self.names, np.ix_(*self.centres.values()), strict=True))
        return np.ravel(evaluate(formula, {**values, **coordinates}) + np.zeros(self.shape))

    def unflattened(self, field: Array) -> Array:
        """Reshape the last axis of an array, which holds a field, into one axis for each coordinate."""
        return field.reshape(*field.shape[:-1], *self.shape)

    def refined(self, parts: int) -> "Grid":
        """Return the same domain with each cell cut into so many parts along each axis."""
        return Grid(tuple(replace(axis, cells=parts * axis.cells) for axis in self.axes))

    def choose_frames_to_judge(self, count: int) -> Array:
        """Return the indices of the frames, out of `count`, from which a run's pattern and grid are judged.

        On a line these are all frames. In the plane they are a few, evenly spaced from the first to the last.
        """
        chosen = count
        if self.is_plane:
            chosen = min(count, _JUDGED_FRAMES_IN_PLANE)
        return np.linspace(0, count - 1, chosen).round().astype(int)

    @property
    def first_mode(self) -> int:
        """The number of the mode with the smallest wavenumber.

        On a line, a mode's number is the n of the table at the top of this file. In the plane, the distinct
        wavenumbers are numbered from 0 in increasing order, whatever the ends are.
        """
        return 0 if self.is_plane else self.axes[0].first_mode

    @property
    def fundamental(self) -> float:
        """The smallest difference between the wavenumbers of successive modes of any one axis."""
        return min(axis.fundamental for axis in self.axes)

    def wavenumber(self, mode: Any) -> Any:
        """Return the wavenumber of the mode with this number, or those of an array of numbers.

        The modes are those of the continuous domain, and go on beyond what the cells can carry.
        """
        if not self.is_plane:
            return self.fundamental * (mode + self.axes[0].mode_shift)
        # Beyond the listed modes, the wavenumbers go on evenly.
        listed = _list_rectangle_modes(self.axes)
        last = len(listed) - 1
        return listed[np.minimum(mode, last)] + self.fundamental * np.maximum(mode - last, 0)

    def mode_above(self, wavenumber: float) -> int:
        """Return the number of the first mode whose wavenumber is larger than this."""
        if not self.is_plane:
            return int(wavenumber / self.fundamental - self.axes[0].mode_shift) + 1
        listed = _list_rectangle_modes(self.axes)
        unlisted_below = max(wavenumber - listed[-1], 0) // self.fundamental
        return int(listed.searchsorted(wavenumber, "right") + unlisted_below)

    @property
    def wavenumbers(self) -> Array:
        """The distinct wavenumbers that the ends admit and the cells can carry, in increasing order."""
        if self.is_plane:
            return _combine_wavenumbers(self.axes[0].wavenumbers, self.axes[1].wavenumbers)
        return self.axes[0].wavenumbers

    @property
    def largest_modified_wavenumber(self) -> float:
        """The bound on (2/dx) sin(k dx/2), which is what central differences make of the wavenumber k."""
        return math.hypot(*(2 / axis.spacing for axis in self.axes))


def _combine_wavenumbers(along_x: Array, along_y: Array) -> Array:
    """Return the distinct wavenumbers of all products of a mode along x and one along y, in order."""
    wavenumbers = np.sort(np.hypot.outer(along_x, along_y).ravel())
    is_distinct = np.diff(wavenumbers, prepend=-1) > _SAME_WAVENUMBER * wavenumbers
    return wavenumbers[is_distinct]


@functools.lru_cache(maxsize=8)
def _list_rectangle_modes(axes: tuple[Axis, ...]) -> Array:
    """Return the wavenumbers of all modes in a quarter circle of (kx, ky) that holds `_LISTED_MODES`."""
    x_axis, y_axis = axes
    lowest_x = x_axis.wavenumbers[0]
    lowest_y = y_axis.wavenumbers[0]
    area_per_mode = x_axis.fundamental * y_axis.fundamental
    radius = math.hypot(lowest_x, lowest_y) + math.sqrt(4 / np.pi * _LISTED_MODES * area_per_mode)
    along_x = np.arange(lowest_x, radius, x_axis.fundamental)
    along_y = np.arange(lowest_y, radius, y_axis.fundamental)
    wavenumbers = _combine_wavenumbers(along_x, along_y)
    return wavenumbers[wavenumbers < radius]


# A single sealed cell, for code that treats a well-mixed run like one in space.
WELL_MIXED = Grid((Axis(length=1.0, cells=1, ends=("zero-flux", "zero-flux")),))
