"""The three aggregation kernels of eqs 12 to 14. Their moments and transforms come from quadrature."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)


@dataclass(frozen=True)
class Kernel:
    """A symmetric weight of the distance, which vanishes beyond `reach`."""

    weight: Callable[[Array], Array]
    reach: float

    def moment(self, order: int) -> float:
        """The paper's w_j, which includes a factor 1/j!."""
        return self._integral(lambda y: y**order) / math.factorial(order)

    def transform(self, wavenumber: float) -> float:
        return self._integral(lambda y: np.cos(wavenumber * y))

    def _integral(self, factor: Callable[[Array], Array]) -> float:
        distance = self.reach * (_NODES + 1) / 2
        return float(self.reach * _WEIGHTS @ (self.weight(distance) * factor(distance)))


def kernels(b: float, l1: float, l2: float) -> dict[str, Kernel]:
    return {
        "gaussian": Kernel(lambda y: np.sqrt(b / np.pi) * np.exp(-b * y**2), 7 / math.sqrt(b)),
        "box": Kernel(lambda y: (y <= l1) / (2 * l1), l1),
        "tent": Kernel(lambda y: np.maximum(l2 - y, 0) / l2**2, l2),
    }
