"""Conservative second-order differences, derived from a formula's grad, div and laplace.

Along each axis, positions are counted in half cells: odd at centres, even on faces. A flux is evaluated on faces,
with values averaged there, so what leaves one cell enters the next. Near an end, position 0 is the wall and the
cells of the far end have negative positions, as they have negative indices in Python.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy

from herbivory.domain.axis import SIDES, Ends
from herbivory.domain.vectors import along_axes
from herbivory.model.formula import MOVEMENT, POSITIONS, Call, Node, Past, Table
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, to_sympy

SPACINGS, LENGTHS, PLACES = (sympy.symbols(names) for names in ("dx dy", "length width", "x place_y"))
_HALF = sympy.Float(0.5, 17)

Cell: TypeAlias = tuple[int | None, ...]  # along each axis: its index if it is near an end, and else None
Position: TypeAlias = tuple[int, ...]


@dataclass
class Stencil:
    """The formulas of one kind of cell."""

    ends: tuple[Ends, ...]  # empty if well mixed
    cell: Cell
    variables: Collection[str]
    convolved: Collection[str]  # fields that go on beyond the ends
    profiles: Collection[str]  # coefficients that are tabulated at every position
    uniform: Mapping[str, Expr]  # names that mean the same at every position
    # What the formulas use, by its symbol: a value at offsets in cells, and a profile at offsets in half cells.
    values_read: dict[Expr, tuple[str | Past, Position]] = field(default_factory=dict)
    profiles_read: dict[Expr, tuple[str, Position]] = field(default_factory=dict)

    @property
    def centre(self) -> Position:
        return tuple(2 * (index or 0) + 1 for index in self.cell)

    def at_centre(self, node: Node) -> Expr:
        return self._value(along_axes(node) if len(self.ends) > 1 else node, self.centre)

    def _value(self, node: Node, position: Position) -> Expr:
        def special(part: Node) -> Expr | None:
            if isinstance(part, Call):
                return self._derivative(part, position) if part.name in MOVEMENT else None
            if isinstance(part, float | Table):
                return None
            if isinstance(part, Past) or part in self.variables or part in self.convolved:
                return self._state(part, position)
            if part.partition(" ")[0] in SIDES and " " in part:
                return _end_value(*part.split())
            if part in self.profiles:
                return self._profile(part, position)
            if part in POSITIONS[: len(self.ends)]:
                return self._place(position, POSITIONS.index(part))
            return self.uniform.get(part)

        return to_sympy(node, special)

    def _end(self, axis: int) -> str:
        """The condition at the end that this cell is near; empty if there is none."""
        index = self.cell[axis]
        return "" if index is None else self.ends[axis][index < 0]

    def _inward(self, position: Position, axis: int) -> int:
        """On a wall, the direction of the cell next to it. Otherwise 0."""
        if self._end(axis) in ("", "periodic") or position[axis] != 0:
            return 0
        return 1 if self.centre[axis] > 0 else -1

    def _state(self, what: str | Past, position: Position) -> Expr:
        name = what.variable if isinstance(what, Past) else what
        walls = [
            0 if name in self.convolved else self._inward(position, axis) for axis in range(len(position))
        ]
        for axis, inward in enumerate(walls):
            if inward and self._end(axis) == "fixed":
                return _end_value(SIDES[inward < 0], name)
        for axis, inward in enumerate(walls):
            if inward:
                return self._state(what, _moved(position, axis, inward))
            if position[axis] % 2 == 0:
                sides = (self._state(what, _moved(position, axis, side)) for side in (-1, 1))
                return _HALF * sympy.Add(*sides)
        offsets = tuple(offset // 2 for offset in self._offsets(position))
        symbol = sympy.Symbol(f"{what!r}{offsets}")
        self.values_read[symbol] = what, offsets
        return symbol

    def _profile(self, name: str, position: Position) -> Expr:
        offsets = self._offsets(position)
        symbol = sympy.Symbol(f"{name} {offsets}")
        self.profiles_read[symbol] = name, offsets
        return symbol

    def _offsets(self, position: Position) -> Position:
        return tuple(place - centre for place, centre in zip(position, self.centre, strict=True))

    def _derivative(self, call: Call, position: Position) -> Expr:
        axis = int(call.args[1] == 1.0) if call.args[1:] else 0
        inner = Call("grad", call.args) if call.name == "laplace" else call.args[0]
        sealed, spacing = self._end(axis) == "zero-flux", SPACINGS[axis]

        def at(step: int) -> Expr:
            where = _moved(position, axis, step)
            if sealed and call.name != "grad" and self._inward(where, axis):
                return sympy.S.Zero  # nothing flows through the wall
            return self._value(inner, where)

        if not (inward := self._inward(position, axis)):
            scale = spacing if call.name == "laplace" else 1  # one division for both differences
            return (scale * at(1) - scale * at(-1)) / (scale * spacing)
        if call.name == "grad":
            return sympy.S.Zero if sealed else 2 * inward * (at(inward) - at(0)) / spacing
        # A fourth-order equation needs a second condition: a fixed end has no curvature.
        return self._derivative(call, _moved(position, axis, inward)) if sealed else sympy.S.Zero

    def _place(self, position: Position, axis: int) -> Expr:
        if self.cell[axis] is None:
            return PLACES[axis] + _HALF * self._offsets(position)[axis] * SPACINGS[axis]
        at_far_end = position[axis] < 0 or self._inward(position, axis) < 0
        return _HALF * position[axis] * SPACINGS[axis] + (LENGTHS[axis] if at_far_end else 0)


def _end_value(side: str, variable: str) -> Expr:
    return sympy.Symbol(f"{side}_{identifier(variable)}")


def _moved(position: Position, axis: int, step: int) -> Position:
    return tuple(place + step * (n == axis) for n, place in enumerate(position))
