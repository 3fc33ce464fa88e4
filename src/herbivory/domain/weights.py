"""A kernel as weights of the cells around a cell. They always add up to its integral."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.axis import Axis
from herbivory.domain.grid import Grid
from herbivory.model.kernels import SpatialKernel

_TAIL = (
    1e-30  # the share of a kernel that is cut off. Far less than rounding, since a tail drives an invasion
)
_FARTHEST = 2, 32  # domains, as far as the samples allow: the tail beyond is spread evenly
_RESOLVED = 1e-7  # the relative error of the integral, up to which the values at the centres are the weights
_SAMPLES, _MOST_PARTS = 4_000_000, 255  # of the kernel in all, and of a cell along each axis
_CORE = 8  # cells around the centre that are sampled apart, and so more finely


def cell_weights(kernel: SpatialKernel, values: Mapping[str, Any], grid: Grid) -> Array:
    """Indexed by the offset along each axis, with 0 in the middle. All passes and replicates of a point share them."""
    return _cell_weights(kernel, tuple((name, float(values[name])) for name in kernel.parameters), grid)


@functools.lru_cache(maxsize=4)
def _cell_weights(kernel: SpatialKernel, parameters: tuple[tuple[str, float], ...], grid: Grid) -> Array:
    values = {name: np.float64(value) for name, value in parameters}
    whole = kernel.panels(values)
    domains = np.multiply(_FARTHEST, max(axis.length for axis in grid.axes))
    farthest = float(np.clip(grid.spacing / 2 * _SAMPLES ** (1 / len(grid.axes)), *domains))
    near, far = grid.spacing / 2, float(np.clip(whole.radius(_TAIL), grid.spacing, farthest))
    panels = kernel.panels(values, (near, far))
    inside, tail = panels.between(0, far), panels.between(far, np.inf)

    def sampled(extents: Array, ring: tuple[float, float], most_parts: int) -> Array:
        return _sampled(lambda places: kernel.at(places, values), grid, 2 * extents + 1, ring, most_parts)

    # For a smooth kernel this rule is better than any of finite order.
    extents = np.array([math.ceil(far / axis.spacing) for axis in grid.axes])
    weights = sampled(extents, (0.0, far), 1)
    if not abs(weights.sum() - inside) <= _RESOLVED * whole.magnitude:
        core = np.minimum(extents, _CORE)
        weights = sampled(extents, (near, far), _MOST_PARTS)
        weights[tuple(map(slice, extents - core, extents + core + 1))] = sampled(
            core, (near, far), _MOST_PARTS
        )
        weights[tuple(extents)] += panels.between(0, near)  # it may be narrow, or have a pole
    if weights.any():
        weights += (inside - weights.sum()) * np.abs(weights) / np.abs(weights).sum()

    for n, axis in enumerate(grid.axes):
        weights = np.moveaxis(_folded(np.moveaxis(weights, n, 0), axis), 0, n)
    if far == farthest:
        weights += tail * functools.reduce(np.multiply.outer, map(_far_away, grid.axes, weights.shape))
    return weights


def _sampled(
    weight: Callable[[Array], Array], grid: Grid, counts: Array, ring: tuple[float, float], most_parts: int
) -> Array:
    """The integral over each cell by the midpoint rule on its parts, within a ring of distances."""
    parts = int(np.clip((_SAMPLES / counts.prod()) ** (1 / len(counts)), 1, most_parts))
    along = [
        (np.arange(count * parts) - (count * parts - 1) / 2) * (axis.spacing / parts)
        for count, axis in zip(counts, grid.axes, strict=True)
    ]
    places = np.hypot.outer(*along) if grid.is_plane else along[0]
    samples = np.nan_to_num(weight(places), posinf=0, neginf=0)
    samples *= (ring[0] <= np.abs(places)) & (np.abs(places) <= ring[1])

    by_cell = samples.reshape([size for count in counts for size in (count, parts)])
    volume = math.prod(axis.spacing for axis in grid.axes)
    return np.asarray(volume * by_cell.mean(axis=tuple(range(1, by_cell.ndim, 2))))


def _folded(weights: Array, axis: Axis) -> Array:
    """Offsets that reach the same values, along the first index, are put together."""
    offsets = np.arange(len(weights)) - len(weights) // 2
    if axis.period:
        half = axis.period // 2
        offsets = np.where(np.abs(offsets) > half, (offsets + half) % axis.period - half, offsets)
    else:
        offsets = np.clip(offsets, -axis.horizon, axis.horizon)
    extent = np.abs(offsets).max()
    folded = np.zeros((2 * extent + 1, *weights.shape[1:]))
    np.add.at(folded, offsets + extent, weights)
    return folded


def _far_away(axis: Axis, count: int) -> Array:
    """The shares of the offsets in what comes from very far: from all cells alike, or from beyond the ends."""
    shares = np.full(count, 1 / axis.period if axis.period else 0.0)
    shares[[0, -1]] += (1 - shares.sum()) / 2
    return shares
