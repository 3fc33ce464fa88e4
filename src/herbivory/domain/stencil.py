"""Turn a formula's grad, div and laplace into conservative differences of second order.

Every derivative is the difference of its argument half a cell to each side, over the width dx of a cell. So
at the centre of the cell i, div(F) becomes (F[i + 1/2] - F[i - 1/2])/dx, and the flux F is evaluated on the
two faces. There, grad(u) is the difference of the two neighbouring cells over dx, and u is their mean. Both
neighbours compute the same flux, so what leaves one cell enters the next. The code generator makes a
`Stencil` for the inner cells, and one for each cell near an end.

Along each axis, positions are counted in half cells: they are odd at centres, and even on faces. Near an end,
position 0 is the wall, and the cells of the far end have negative positions, as they have negative indices in
Python. An inner cell has its centre at position 1, and there no position is a wall.

On a wall, the condition decides. At a fixed end a variable has its given value, and no curvature. At a mirror
it has the value of the cell next to the wall, and no gradient. If the mirror is sealed (zero-flux), nothing
flows through it either. For a drift that is not written with div, `drift.py` sees to that.

Source: Hundsdorfer and Verwer (2003), Numerical Solution of Time-Dependent Advection-Diffusion-Reaction
Equations.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy

from herbivory.domain.grid import MIRRORS, SIDES, Ends
from herbivory.domain.terms import axis_of, is_derivative
from herbivory.domain.vectors import along_axes
from herbivory.model.formula import MOVEMENT, POSITIONS, Call, Node, Past, Table, walk
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, to_sympy

# For each axis, the symbols of the cells' width, of the domain's length, and of an inner cell's centre.
SPACINGS = sympy.symbols("dx dy")
LENGTHS = sympy.symbols("length width")
PLACES = sympy.symbols("x place_y")
# With 17 digits, the numbers that are derived from this one keep the full precision of a float.
_HALF = sympy.Float(0.5, 17)

# A kind of cell. Along each axis it has its index if it is near an end, negative at the far one, or else
# None.
Cell: TypeAlias = tuple[int | None, ...]
# A position or an offset, with a whole number for each axis.
Position: TypeAlias = tuple[int, ...]


@dataclass
class Stencil:
    """Discretises formulas for one kind of cell, and notes which values they read.

    Attributes:
        ends: The conditions of each axis. It is empty if the run is well mixed.
        cell: The kind of cell.
        variables: The names of the variables.
        convolved: The names of the convolutions. These fields go on beyond the ends, and so have no walls.
        profiles: The names of the coefficients that are tabulated at every centre and face.
        uniform: The expressions for names that mean the same at every position.
        values_read: For each symbol that stands for a field's value, the field and its offsets in cells.
        profiles_read: For each symbol that stands for a profile's value, the profile and its offsets in half
            cells.
    """

    ends: tuple[Ends, ...]
    cell: Cell
    variables: Collection[str]
    convolved: Collection[str]
    profiles: Collection[str]
    uniform: Mapping[str, Expr]
    values_read: dict[Expr, tuple[str | Past, Position]] = field(default_factory=dict)
    profiles_read: dict[Expr, tuple[str, Position]] = field(default_factory=dict)

    @property
    def centre(self) -> Position:
        """The position of the cell's centre."""
        return tuple(1 if index is None else 2 * index + 1 for index in self.cell)

    def at_centre(self, formula: Node) -> Expr:
        """Return the discretised formula at the centre of the cell."""
        if len(self.ends) > 1:
            formula = along_axes(formula)
        return self._formula_at(formula, self.centre)

    def _formula_at(self, formula: Node, position: Position) -> Expr:
        return to_sympy(formula, lambda part: self._spatial_part_at(part, position))

    def _spatial_part_at(self, part: Node, position: Position) -> Expr | None:
        """Translate a part of a formula that needs the grid. For any other, None lets `to_sympy` do so."""
        if isinstance(part, Call):
            if part.name in MOVEMENT:
                return self._derivative_at(part, position)
            return None
        if isinstance(part, float | Table):
            return None
        if isinstance(part, Past) or self._is_field(part):
            return self._field_at(part, position)
        side, _, variable = part.partition(" ")
        if side in SIDES and variable:
            return _end_value(side, variable)
        if part in self.profiles:
            return self._profile_at(part, position)
        if part in POSITIONS[: len(self.ends)]:
            return self._coordinate_at(position, POSITIONS.index(part))
        return self.uniform.get(part)

    def _derivative_at(self, call: Call, position: Position) -> Expr:
        """Return the difference that stands for grad, div or laplace along one axis."""
        axis = axis_of(call)
        spacing = SPACINGS[axis]
        is_sealed = self._nearby_condition(axis) == "zero-flux"
        is_mirror = self._nearby_condition(axis) in MIRRORS
        argument = call.args[0]
        if call.name == "laplace":
            argument = Call("grad", call.args)

        def argument_at(offset: int) -> Expr:
            shifted = _shift(position, axis, offset)
            is_flux = call.name != "grad"
            if is_flux and is_sealed and self._inward_direction(shifted, axis):
                return sympy.S.Zero  # Nothing flows through the wall.
            return self._formula_at(argument, shifted)

        inward = self._inward_direction(position, axis)
        if not inward:
            # Cancelling the inner division of laplace leaves one division for both of its differences.
            scale = spacing if call.name == "laplace" else 1
            return (scale * argument_at(1) - scale * argument_at(-1)) / (scale * spacing)

        if call.name == "grad":
            if is_mirror:
                return self._gradient_on_mirror(argument, position, axis)
            # The difference is one-sided, over the half cell from the wall to the centre next to it.
            return 2 * inward * (argument_at(inward) - argument_at(0)) / spacing

        # A second derivative on a wall occurs only in an equation of fourth order, which needs a second
        # condition. At a mirror it equals that in the cell next to the wall. At a fixed end it is zero.
        if is_mirror:
            return self._derivative_at(call, _shift(position, axis, inward))
        return sympy.S.Zero

    def _gradient_on_mirror(self, formula: Node, wall: Position, axis: int) -> Expr:
        """Return the gradient of a formula on a wall on which the variables have none.

        What remains comes from the position itself, as in the velocity grad(v*x). It is the slope at the wall
        of the parabola through the three nearest positions inside, with the variables held as on the wall.
        """
        inward = self._inward_direction(wall, axis)

        def value_at(half_cells: int) -> Expr:
            def part_at(part: Node) -> Expr | None:
                is_held = self._is_field(part) or (
                    is_derivative(part) and any(map(self._is_field, walk(part)))
                )
                position = wall if is_held else _shift(wall, axis, inward * half_cells)
                return self._spatial_part_at(part, position)

            return to_sympy(formula, part_at)

        first, second, third = map(value_at, (1, 2, 3))
        return inward * (5 * (second - first) - 3 * (third - second)) / SPACINGS[axis]

    def _is_field(self, part: Node) -> bool:
        return isinstance(part, Past) or part in self.variables or part in self.convolved

    def _field_at(self, source: str | Past, position: Position) -> Expr:
        """Return the value of a variable, a delayed variable or a convolution."""
        name = source.variable if isinstance(source, Past) else source
        axes = range(len(position))
        if name in self.convolved:
            inward = [0 for _ in axes]
        else:
            inward = [self._inward_direction(position, axis) for axis in axes]

        # In a corner, a fixed end prevails over a mirror.
        for axis in axes:
            if inward[axis] and self._nearby_condition(axis) == "fixed":
                side = SIDES[0] if inward[axis] > 0 else SIDES[1]
                return _end_value(side, name)
        for axis in axes:
            if inward[axis]:
                return self._field_at(source, _shift(position, axis, inward[axis]))
            is_on_face = position[axis] % 2 == 0
            if is_on_face:
                before = self._field_at(source, _shift(position, axis, -1))
                after = self._field_at(source, _shift(position, axis, 1))
                return _HALF * (before + after)

        offsets = tuple(half_cells // 2 for half_cells in self._offsets_from_centre(position))
        symbol = sympy.Symbol(f"{source!r}{offsets}")
        self.values_read[symbol] = source, offsets
        return symbol

    def _profile_at(self, name: str, position: Position) -> Expr:
        offsets = self._offsets_from_centre(position)
        symbol = sympy.Symbol(f"{name} {offsets}")
        self.profiles_read[symbol] = name, offsets
        return symbol

    def _coordinate_at(self, position: Position, axis: int) -> Expr:
        """Return the value of x or y."""
        if self.cell[axis] is None:
            return PLACES[axis] + _HALF * self._offsets_from_centre(position)[axis] * SPACINGS[axis]
        from_wall = _HALF * position[axis] * SPACINGS[axis]
        is_at_far_end = position[axis] < 0 or self._inward_direction(position, axis) < 0
        if is_at_far_end:
            return from_wall + LENGTHS[axis]
        return from_wall

    def _offsets_from_centre(self, position: Position) -> Position:
        return tuple(place - centre for place, centre in zip(position, self.centre, strict=True))

    def _nearby_condition(self, axis: int) -> str:
        """Return the condition at the end of this axis that the cell is near, or "" for an inner cell."""
        index = self.cell[axis]
        if index is None:
            return ""
        at_zero, at_length = self.ends[axis]
        return at_length if index < 0 else at_zero

    def _inward_direction(self, position: Position, axis: int) -> int:
        """On a wall across this axis, return the direction into the domain, 1 or -1. Elsewhere return 0."""
        has_wall = self._nearby_condition(axis) in ("fixed", *MIRRORS)
        if not has_wall or position[axis] != 0:
            return 0
        return 1 if self.centre[axis] > 0 else -1


def _end_value(side: str, variable: str) -> Expr:
    """Return the symbol for the given value of a variable at a fixed end."""
    return sympy.Symbol(f"{side}_{identifier(variable)}")


def _shift(position: Position, axis: int, half_cells: int) -> Position:
    shifted = list(position)
    shifted[axis] += half_cells
    return tuple(shifted)
