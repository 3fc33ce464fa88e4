"""Convolutions with a dispersal kernel: find them in formulas, and compute them during a run.

On the grid, convolve(w, u) in the cell i is the sum of weights[j] u[i + j] over the offsets j, with the
weights from `weights.py`. Beyond a ring's end the field wraps around, beyond a mirror it is reflected, and
beyond a fixed end the variables keep their values at that end.

A narrow kernel is applied by that plain sum (`sums.py`), and a wide one by the fast Fourier transform (FFT).
The FFT's rounding error is about 1e-16 of the largest value in every cell. Ahead of an invasion such an error
would grow into a population. So if the field is anywhere far smaller than its largest value, the small
results are computed again by the plain sum.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.domain.grid import SIDES, Grid
from herbivory.model.formula import Call, Node, Past, kernel_of

# Results below this fraction of the largest possible one are not left to the FFT.
_SMALL = 1e-6
# The FFT takes as long as so many products of the plain sum: for each cell, and once for each call.
_FFT_COST = 100
_FFT_OVERHEAD = 200_000


def convolved_name(index: int) -> str:
    """Return the name by which a formula refers to a convolution. A user's names never have a space."""
    return f"convolved {index}"


@dataclass
class ConvolutionFinder:
    """Replaces the convolutions in formulas by names, and collects them.

    Attributes:
        variables: The names of the variables.
        has_fixed_end: Whether the domain has a fixed end.
        found: The convolutions found so far. Each is named by its index here.
    """

    variables: Collection[str]
    has_fixed_end: bool
    found: list[Call] = field(default_factory=list)

    def replace(self, node: Node) -> Node:
        """Return the formula with a name in place of each convolution."""
        if not isinstance(node, Call):
            return node
        if not kernel_of(node):
            return Call(node.name, tuple(self.replace(argument) for argument in node.args))
        if node not in self.found:
            self.found.append(node)
        return convolved_name(self.found.index(node))

    @property
    def sources(self) -> list[Node]:
        """The formulas that are convolved.

        With a fixed end, each is followed by its forms beyond the left and beyond the right end.
        """
        sources = []
        for call in self.found:
            source = call.args[0]
            sources.append(source)
            if self.has_fixed_end:
                sources.extend(self._with_end_values(source, side) for side in SIDES)
        return sources

    def _with_end_values(self, node: Node, side: str) -> Node:
        """Replace each variable of a formula, delayed or not, by its value at the fixed end on this side."""
        if isinstance(node, Call):
            return Call(node.name, tuple(self._with_end_values(argument, side) for argument in node.args))
        name = node.variable if isinstance(node, Past) else node
        if name in self.variables:
            return f"{side} {name}"
        return node


class Convolution:
    """Applies the weights of one kernel to fields on one grid. A line is treated as a rectangle of one row.

    Args:
        weights: The weight of each offset, from `cell_weights`.
        grid: The cells.
        margin: For how many cells the results go on beyond each end, so that a stencil can difference them.
    """

    def __init__(self, weights: Array, grid: Grid, margin: int) -> None:
        self._source_indices = _index_extended_field(grid, weights.shape, margin)
        extended_shape: tuple[int, ...] = self._source_indices.shape
        self._extended = np.empty(extended_shape)
        self._weights = np.ascontiguousarray(np.atleast_2d(weights))
        self._total_weight = float(weights.sum())
        self._total_magnitude = float(np.abs(weights).sum())
        self._result_shape = tuple(np.subtract(extended_shape, self._weights.shape) + 1)
        self._sum_where_small = compiled("herbivory.domain.sums").sum_where_small

        cost_of_sum = weights.size * math.prod(self._result_shape)
        cost_of_fft = _FFT_COST * self._extended.size + _FFT_OVERHEAD
        self._uses_fft = cost_of_sum > cost_of_fft
        if self._uses_fft:
            from scipy import fft

            self._fft_shape = [fft.next_fast_len(length, real=True) for length in extended_shape]
            # The conjugate makes the sum run over u[i + j], where the plain transform would give u[i - j].
            self._weight_spectrum = fft.rfft2(self._weights, self._fft_shape).conj()

    def apply(self, sources: Array, results: Array) -> None:
        """Convolve one field.

        Args:
            sources: The values of the formulas in `ConvolutionFinder.sources`, indexed [INSIDE or BEYOND_LEFT
                or BEYOND_RIGHT, cell].
            results: The flat array that receives the result, with its margins.
        """
        out = results.reshape(self._result_shape)
        # All indices are valid. The mode "clip" only spares numpy a buffer.
        sources.take(self._source_indices, out=self._extended, mode="clip")
        if not self._uses_fft:
            out[:] = 0
            self._sum_where_small(self._weights, self._extended, np.inf, out)
            return

        self._convolve_by_fft(out)
        magnitudes = np.abs(self._extended)
        small = _SMALL * magnitudes.max()
        if magnitudes.min() < small:
            self._sum_where_small(self._weights, self._extended, small * self._total_magnitude, out)

    def _convolve_by_fft(self, out: Array) -> None:
        from scipy import fft

        # A constant is taken out first, so that a uniform field stays exactly uniform.
        level = self._extended[0, 0]
        spectrum = fft.rfft2(self._extended - level, self._fft_shape)
        spectrum *= self._weight_spectrum
        varying = fft.irfft2(spectrum, self._fft_shape)
        rows, columns = out.shape
        np.add(varying[:rows, :columns], self._total_weight * level, out=out)


def _index_extended_field(grid: Grid, weight_shape: tuple[int, ...], margin: int) -> Array:
    """Extend the grid as far as the weights reach, and return each cell's index in the flattened sources."""
    cells_by_axis = []
    regions_by_axis = []
    for axis, weight_count in zip(grid.axes, weight_shape, strict=True):
        cells, regions = axis.extend(margin + weight_count // 2)
        cells_by_axis.append(cells)
        regions_by_axis.append(regions)
    flat_cells = np.ravel_multi_index(np.ix_(*cells_by_axis), grid.shape)
    # A corner that lies beyond a left and a right end takes the values of the right one.
    flat_regions = np.maximum.reduce(np.meshgrid(*regions_by_axis, indexing="ij"))
    return np.atleast_2d(flat_regions * grid.cells + flat_cells)
