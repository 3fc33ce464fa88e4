"""Conservative second-order differences, derived from a formula's grad, div and laplace.

Positions are counted in half cells: odd at centres, even on faces. A flux is evaluated on faces, with
values averaged there, so what leaves one cell enters the next. Near an end, position 0 is the wall and
the cells of the right end have negative positions, as they have negative indices in Python.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import sympy

from herbivory.model.formula import MOVEMENT, Call, Node, Past, Table
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, to_sympy

DX, LENGTH, X = sympy.symbols("dx length x")
_HALF = sympy.Float(0.5, 17)


@dataclass
class Stencil:
    """The formulas of one cell: an inner cell if `cell` is None, else the cell with that index."""

    boundary: str | None  # None is well mixed
    cell: int | None
    variables: Collection[str]
    profiles: Collection[str]  # coefficients that are tabulated at every position
    uniform: Mapping[str, Expr]  # names that mean the same at every position
    # What the formulas use, by its symbol: a value at an offset in cells, and a profile at one in half cells.
    values_read: dict[Expr, tuple[str | Past, int]] = field(default_factory=dict)
    profiles_read: dict[Expr, tuple[str, int]] = field(default_factory=dict)

    @property
    def centre(self) -> int:
        return 2 * (self.cell or 0) + 1

    def at_centre(self, node: Node) -> Expr:
        return self._value(node, self.centre)

    def _value(self, node: Node, position: int) -> Expr:
        def special(part: Node) -> Expr | None:
            if isinstance(part, Call):
                return self._derivative(part, position) if part.name in MOVEMENT else None
            if isinstance(part, float | Table):
                return None
            if isinstance(part, Past) or part in self.variables:
                return self._state(part, position)
            if part in self.profiles:
                return self._profile(part, position)
            if part == "x" and self.boundary:
                return self._place(position)
            return self.uniform.get(part)

        return to_sympy(node, special)

    def _inward(self, position: int) -> int:
        """On a wall, the direction of the cell next to it. Otherwise 0."""
        if self.cell is None or self.boundary == "periodic" or position != 0:
            return 0
        return 1 if self.cell >= 0 else -1

    def _state(self, what: str | Past, position: int) -> Expr:
        name = identifier(what.variable if isinstance(what, Past) else what)
        if inward := self._inward(position):
            if self.boundary == "fixed":
                return sympy.Symbol(f"{'left' if inward > 0 else 'right'}_{name}")
            return self._state(what, inward)
        if position % 2 == 0:
            return _HALF * (self._state(what, position - 1) + self._state(what, position + 1))
        offset = (position - self.centre) // 2
        symbol = sympy.Symbol(f"{what!r}{offset}")
        self.values_read[symbol] = what, offset
        return symbol

    def _profile(self, name: str, position: int) -> Expr:
        offset = position - self.centre
        symbol = sympy.Symbol(f"{name} {offset}")
        self.profiles_read[symbol] = name, offset
        return symbol

    def _derivative(self, call: Call, position: int) -> Expr:
        inner = Call("grad", call.args) if call.name == "laplace" else call.args[0]
        sealed = self.boundary == "zero-flux"

        def at(where: int) -> Expr:
            if sealed and call.name != "grad" and self._inward(where):
                return sympy.S.Zero  # nothing flows through the wall
            return self._value(inner, where)

        if not (inward := self._inward(position)):
            scale = DX if call.name == "laplace" else 1  # one division for both differences
            return (scale * at(position + 1) - scale * at(position - 1)) / (scale * DX)
        if call.name == "grad":
            return sympy.S.Zero if sealed else 2 * inward * (at(inward) - at(0)) / DX
        # A fourth-order equation needs a second condition: a fixed end has no curvature.
        return self._derivative(call, inward) if sealed else sympy.S.Zero

    def _place(self, position: int) -> Expr:
        if self.cell is None:
            return X + _HALF * (position - self.centre) * DX
        at_right_end = position < 0 or self._inward(position) < 0
        return _HALF * position * DX + (LENGTH if at_right_end else 0)
