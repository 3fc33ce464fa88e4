"""One direction of a domain: its cells, its ends, and the waves that they admit."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from herbivory.arrays import Array

Ends: TypeAlias = tuple[str, str]  # at 0 and at the length: periodic, zero-flux or fixed


@dataclass(frozen=True)
class Axis:
    """Equal cells from 0 to `length`, with values at their centres and fluxes on their faces."""

    length: float
    cells: int
    ends: Ends

    @property
    def spacing(self) -> float:
        return self.length / self.cells

    @property
    def centres(self) -> Array:
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    def is_ring(self) -> bool:
        return "periodic" in self.ends

    @property
    def fundamental(self) -> float:
        """The step from the wavenumber of one mode to that of the next."""
        return (2 if self.is_ring else 1) * np.pi / self.length

    @property
    def first_mode(self) -> int:
        """Two fixed ends admit no uniform change."""
        return int(self.ends == ("fixed", "fixed"))

    @property
    def mode_shift(self) -> float:
        """Between a fixed and a sealed end, every mode has an extra quarter of a wave."""
        return 0.5 if self.ends.count("fixed") == 1 else 0.0

    @property
    def wavenumbers(self) -> Array:
        """Those that the ends admit and the cells can carry."""
        count = self.cells // 2 + 1 if self.is_ring else self.cells
        return self.fundamental * (self.first_mode + self.mode_shift + np.arange(count))

    @property
    def folded(self) -> Array:
        """An order of the cells in which neighbours are close. A ring is folded flat, with its ends side by side."""
        cells = np.arange(self.cells)
        return np.argsort(np.minimum(2 * cells, 2 * (self.cells - cells) - 1)) if self.is_ring else cells
