"""The cells of a domain, and the waves that its ends admit."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array


@dataclass(frozen=True)
class Grid:
    """Equal cells from 0 to `length`, with values at their centres and fluxes on their faces."""

    length: float
    cells: int
    boundary: str  # periodic, zero-flux or fixed

    @property
    def spacing(self) -> float:
        return self.length / self.cells

    @property
    def centres(self) -> Array:
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    def is_ring(self) -> bool:
        return self.boundary == "periodic"

    @property
    def fundamental(self) -> float:
        """The wavenumber of mode 1. The domain admits its whole multiples."""
        return (2 if self.is_ring else 1) * np.pi / self.length

    @property
    def first_mode(self) -> int:
        """Fixed ends admit no uniform change."""
        return int(self.boundary == "fixed")

    @property
    def wavenumbers(self) -> Array:
        """Those that the ends admit and the cells can carry."""
        count = self.cells // 2 + 1 if self.is_ring else self.cells
        return self.fundamental * (self.first_mode + np.arange(count))

    @property
    def largest_felt_wavenumber(self) -> float:
        """Central differences treat the wavenumber k as (2/dx) sin(k dx/2), which is never more than this."""
        return 2 / self.spacing

    def band(self, variables: int, couplings: list[tuple[int, int]]) -> tuple[Array, int]:
        """An order of the flat state that keeps its Jacobian in a narrow band, and the band's half-width.

        A coupling says how far an equation reaches: in cells, and in variables. The order interleaves the
        variables, and folds a ring flat so that its two ends lie side by side.
        """
        cells = np.arange(self.cells)
        if self.is_ring:
            cells = np.argsort(np.minimum(2 * cells, 2 * (self.cells - cells) - 1))
            reaches = [2 * abs(far) * variables + abs(rows) for far, rows in couplings]
        else:
            reaches = [abs(far * variables + rows) for far, rows in couplings]
        order = (cells[:, None] + self.cells * np.arange(variables)).ravel()
        return order, min(max(reaches, default=0), len(order) - 1)


WELL_MIXED = Grid(length=1.0, cells=1, boundary="zero-flux")
