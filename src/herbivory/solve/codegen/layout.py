"""Where in a kernel's arrays each value of a formula lies."""

from dataclasses import dataclass

from herbivory.grid.profiles import MARGIN
from herbivory.grid.stencil import Cell
from herbivory.solve.codegen.formulas import Read


@dataclass(frozen=True)
class Layout:
    """After the other constants come all profiles at the first position, then all at the next."""

    reach: int
    constants: int
    profiles: int

    def element(self, read: Read, cell: Cell = ()) -> str:
        """The array element that a formula reads, in the loops of `rates.py.jinja`."""
        if len(cell) == 2:
            return self._in_plane(read, cell)
        index, offset = next(iter(cell), None), next(iter(read.offsets), 0)
        if read.array == "profiles":
            first = self.constants + (MARGIN + 1 + offset) * self.profiles + read.row
            place = "i" if index is None else f"(y.shape[1] - {-index})" if index < 0 else index
            return f"c[{first} + {2 * self.profiles}*{place}, 0]"
        if index is not None:
            return f"{read.array}[{read.row}, {index + offset}]"
        if not offset:
            return f"{read.array}[{read.row}, i]"
        sign = "-" if offset < 0 else "+"
        return f"{read.array}[{read.row}, unsigned(n + {self.reach} {sign} {abs(offset)}*one)]"

    def _in_plane(self, read: Read, cell: Cell) -> str:
        """The cell is number n = ix*ny + iy."""
        if read.array == "profiles":
            across, along = (MARGIN + 1 + offset for offset in read.offsets)
            place = f"(2*ix + {across})*(2*ny + {2 * MARGIN + 1}) + 2*iy + {along}"
            return f"c[{self.constants + read.row} + {self.profiles}*({place}), 0]"
        if not any(read.offsets):
            return f"{read.array}[{read.row}, unsigned(n)]"
        rows, columns = map(_around_the_ring, cell, read.offsets, ("nx", "ny"))
        return f"{read.array}[{read.row}, unsigned(n + ({rows})*ny + ({columns})*one)]"


def _around_the_ring(index: int | None, offset: int, cells: str) -> str:
    if index is None or (index < 0) == (index + offset < 0):
        return str(offset)
    return f"{offset} {'-' if index < 0 else '+'} {cells}"
