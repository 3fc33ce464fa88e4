"""One direction of a domain: its cells, its ends, and the waves that they admit."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from herbivory.arrays import Array

Ends: TypeAlias = tuple[str, str]  # at 0 and at the length: periodic, zero-flux or fixed
SIDES = "left", "right"  # "left u" stands for the value of u at a fixed end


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
    def period(self) -> int:
        """The cells after which `continued` repeats; 0 if there is a fixed end."""
        return 0 if "fixed" in self.ends else self.cells * (1 if self.is_ring else 2)

    @property
    def horizon(self) -> int:
        """With a fixed end: an offset that leads beyond it from every cell, and from two more at each end."""
        return self.cells * (3 - self.ends.count("fixed")) + 2

    def continued(self, margin: int) -> tuple[Array, Array]:
        """The axis with more cells at each end. A ring wraps around, and a sealed end is a mirror.

        Returns the cell that each stands for, and 1 or 2 where it lies beyond the left or the right fixed end.
        """
        cells, last = np.arange(-margin, self.cells + margin), self.cells - 1
        if self.period:
            cells %= self.period
        if self.ends[0] == "zero-flux":
            cells = np.maximum(cells, -1 - cells)
        if self.ends[1] == "zero-flux":
            cells = np.minimum(cells, 2 * last + 1 - cells)
        return np.clip(cells, 0, last), (cells < 0) + 2 * (cells > last)

    @property
    def folded(self) -> Array:
        """An order of the cells in which neighbours are close. A ring is folded flat, with its ends side by side."""
        cells = np.arange(self.cells)
        return np.argsort(np.minimum(2 * cells, 2 * (self.cells - cells) - 1)) if self.is_ring else cells
