"""Convolve fields with a kernel, by the FFT or, where that is slower or too rough, by a plain sum."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.cache import compiled
from herbivory.domain.axis import SIDES
from herbivory.domain.grid import Grid
from herbivory.model.formula import Call, Node, Past, kernel_of

# The FFT's rounding is 1e-16 of the largest value everywhere. Ahead of an invasion, that would grow.
_SMALL = 1e-6  # of the largest result: below it, results are summed
_FFT_COST, _FFT_OVERHEAD = 100, 200_000  # in products of the plain sum: per cell, and per call


def convolved_name(index: int) -> str:
    """How a formula refers to a convolution. No declared name has a space."""
    return f"convolved {index}"


@dataclass
class ConvolutionFinder:
    """Collects the convolutions of formulas."""

    variables: Collection[str]
    has_fixed_end: bool
    found: list[Call] = field(default_factory=list)

    def replace(self, node: Node) -> Node:
        """The formula with a name in place of each."""
        if not isinstance(node, Call):
            return node
        if not kernel_of(node):
            return Call(node.name, tuple(map(self.replace, node.args)))
        if node not in self.found:
            self.found.append(node)
        return convolved_name(self.found.index(node))

    @property
    def sources(self) -> list[Node]:
        """What each convolves: in the domain, and then with the values of the left and the right fixed ends."""
        sources = []
        for call in self.found:
            outside = [self._held(call.args[0], side) for side in SIDES if self.has_fixed_end]
            sources += [call.args[0], *outside]
        return sources

    def _held(self, node: Node, side: str) -> Node:
        if isinstance(node, Call):
            return Call(node.name, tuple(self._held(arg, side) for arg in node.args))
        name = node.variable if isinstance(node, Past) else node
        return f"{side} {name}" if name in self.variables else node


class Convolution:
    """Its results go on for `margin` cells beyond each end, so that they can be differenced there."""

    def __init__(self, weights: Array, grid: Grid, margin: int) -> None:
        continued = [
            axis.continued(margin + count // 2) for axis, count in zip(grid.axes, weights.shape, strict=True)
        ]
        cells = np.ravel_multi_index(np.ix_(*(cells for cells, _ in continued)), grid.shape)
        sides = np.maximum.reduce(np.meshgrid(*(sides for _, sides in continued), indexing="ij"))

        self.lookup = np.atleast_2d(sides * grid.cells + cells)
        self.field = np.empty(self.lookup.shape)
        self.weights = np.ascontiguousarray(np.atleast_2d(weights))
        self.mass, self.magnitude = float(weights.sum()), float(np.abs(weights).sum())
        self.shape = tuple(np.subtract(self.field.shape, self.weights.shape) + 1)
        self.sum_where_small = compiled("herbivory.domain.sums").sum_where_small

        self.spectrum = None
        if weights.size * math.prod(self.shape) > _FFT_COST * self.field.size + _FFT_OVERHEAD:
            from scipy import fft

            self.lengths = list(map(partial(fft.next_fast_len, real=True), self.field.shape))
            self.spectrum = fft.rfft2(self.weights, self.lengths).conj()

    def apply(self, sources: Array, results: Array) -> None:
        """`sources` are indexed [inside or beyond which end, cell]."""
        out = results.reshape(self.shape)
        sources.take(self.lookup, out=self.field, mode="clip")
        if self.spectrum is None:
            out[:] = 0
            self.sum_where_small(self.weights, self.field, np.inf, out)
            return

        from scipy import fft

        level = self.field[0, 0]  # taken out first, so that a uniform field stays exactly so
        spectrum = fft.rfft2(self.field - level, self.lengths)
        spectrum *= self.spectrum
        varying = fft.irfft2(spectrum, self.lengths)
        np.add(varying[: len(out), : out.shape[1]], self.mass * level, out=out)

        sizes = np.abs(self.field)
        if sizes.min() < (small := _SMALL * sizes.max()):
            self.sum_where_small(self.weights, self.field, small * self.magnitude, out)
