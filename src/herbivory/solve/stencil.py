"""Conservative second-order differences, derived from a formula's grad, div and laplace.

Positions are counted in half cells: odd at centres, even on faces. A flux is evaluated on faces, with
values averaged there, so what leaves one cell enters the next. Near an end, position 0 is the wall and
the cells of the right end have negative positions, as they have negative indices in Python.
"""

from dataclasses import dataclass, field

import sympy

from herbivory.model.formula import MOVEMENT, Call, Node, Past
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, to_sympy

DX, LENGTH = sympy.symbols("dx length")
_HALF = sympy.Float(0.5, 17)


@dataclass
class Stencil:
    """The formulas of one cell: an inner cell if `cell` is None, else the cell with that index."""

    boundary: str
    cell: int | None
    reads: dict[Expr, tuple[str | Past, int]] = field(default_factory=dict)  # value and offset in cells

    @property
    def centre(self) -> int:
        return 2 * (self.cell or 0) + 1

    def value(self, node: Node, variables: tuple[str, ...], position: int | None = None) -> Expr:
        here = self.centre if position is None else position

        def special(part: Node) -> Expr | None:
            if isinstance(part, Past) or (isinstance(part, str) and part in variables):
                return self._state(part, here)
            if isinstance(part, Call) and part.name in MOVEMENT:
                return self._derivative(part, variables, here)
            if part == "x":
                return self._place(here)
            return sympy.Symbol("t") if part == "t" else None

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
        self.reads[symbol] = what, offset
        return symbol

    def _derivative(self, call: Call, variables: tuple[str, ...], position: int) -> Expr:
        inner = Call("grad", call.args) if call.name == "laplace" else call.args[0]
        sealed = self.boundary == "zero-flux"

        def at(where: int) -> Expr:
            if sealed and call.name != "grad" and self._inward(where):
                return sympy.S.Zero  # nothing flows through the wall
            return self.value(inner, variables, where)

        if not (inward := self._inward(position)):
            scale = DX if call.name == "laplace" else 1  # one division for both differences
            return (scale * at(position + 1) - scale * at(position - 1)) / (scale * DX)
        if call.name == "grad":
            return sympy.S.Zero if sealed else 2 * inward * (at(inward) - at(0)) / DX
        # A fourth-order equation needs a second condition: a fixed end has no curvature.
        return self._derivative(call, variables, inward) if sealed else sympy.S.Zero

    def _place(self, position: int) -> Expr:
        if self.cell is None:
            return sympy.Symbol("x") + _HALF * (position - self.centre) * DX
        return _HALF * position * DX + (LENGTH if position < 0 or self._inward(position) < 0 else 0)
