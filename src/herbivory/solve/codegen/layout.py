"""Where in a kernel's arrays each value of a formula lies, in the loops of `rates.py.jinja`."""

from dataclasses import dataclass

from herbivory.domain.profiles import MARGIN
from herbivory.domain.stencil import Cell
from herbivory.solve.codegen.formulas import Read


@dataclass(frozen=True)
class Layout:
    """The lane is i = ix*ny + iy. After the other constants come all profiles at one position, then at the next."""

    reach: int
    constants: int
    profiles: int

    def bounds(self, index: int | None, cells: str, low: str = "", high: str = "") -> str:
        """The first index of a kind of cell along an axis, and the one after its last; perhaps within limits."""
        if index is None:
            first, after = str(self.reach), f"{cells} - {self.reach}"
        elif index < 0:
            first, after = f"{cells} - {-index}", f"{cells} - {-index - 1}"
        else:
            first, after = str(index), str(index + 1)
        return f"max({first}, {low}), min({after}, {high})" if low else f"{first}, {after}"

    def element(self, read: Read, cell: Cell = ()) -> str:
        """The array element that a formula reads."""
        if read.array == "profiles":
            place = _on_wider_grid([MARGIN + 1 + offset for offset in read.offsets], 2, 2 * MARGIN + 1)
            return f"c[{self.constants + read.row} + {self.profiles}*({place}), 0]"
        if read.array == "convolved":
            place = _on_wider_grid([self.reach + offset for offset in read.offsets], 1, 2 * self.reach)
            return f"convolved[{read.row}, {place}]"

        strides = ("ny", "one")[-len(cell) :]
        steps = map(_around_the_ring, cell, read.offsets, ("nx", "ny"))
        moves = [f" + ({step})*{stride}" for step, stride in zip(steps, strides, strict=False) if step != "0"]
        return f"{read.array}[{read.row}, i{''.join(moves)}]"


def _on_wider_grid(shifts: list[int], per_cell: int, margins: int) -> str:
    """On a grid with so many positions per cell, and so many more along each axis."""
    across = f"{per_cell}*ix + {shifts[0]}"
    if len(shifts) == 1:
        return across
    return f"({across})*({per_cell}*ny + {margins}) + {per_cell}*iy + {shifts[1]}"


def _around_the_ring(index: int | None, offset: int, cells: str) -> str:
    if index is None or (index < 0) == (index + offset < 0):
        return str(offset)
    return f"{offset} {'-' if index < 0 else '+'} {cells}"
