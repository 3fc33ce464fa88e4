"""Turn a dispersal kernel into weights for the cells around a cell, which `convolution.py` applies.

The weights are made in four steps, and always add up to the kernel's integral:

1. The kernel is sampled at the centres of the cells. For a smooth kernel this rule is better than any of
   finite order (Trefethen and Weideman 2014, The exponentially convergent trapezoidal rule).
2. If those samples miss the integral, the kernel jumps, is infinite somewhere, or is narrower than a cell.
   It is then integrated over each cell instead, which is of second order.
3. Offsets that are so long that they reach the same values as shorter ones are added to those.
4. A tail that reaches too far to be sampled is spread evenly.

The integrals that the weights must match come from the kernel's *panels* (`model/quadrature.py`), which are a
piecewise polynomial fit of it. `panels.between(a, b)` is its integral over the distances from a to b.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Axis, Grid
from herbivory.model.kernels import SpatialKernel

# This fraction of a kernel is cut off. It is far less than rounding, since a tail drives an invasion.
_NEGLECTED_TAIL = 1e-30
# The kernel is sampled at about so many places in all.
_MOST_SAMPLES = 4_000_000
# It is followed as far as those samples allow, within these bounds in lengths of the domain.
_LEAST_REACH = 2
_MOST_REACH = 32
# The samples at the centres are the weights if they give the integral with a relative error below this.
_RESOLVED = 1e-7
# Otherwise each cell is cut into at most so many parts along each axis.
_MOST_PARTS = 255
# The cells up to this offset are sampled apart from the others, and so more finely.
_CORE_CELLS = 8


def cell_weights(kernel: SpatialKernel, values: Mapping[str, Any], grid: Grid) -> Array:
    """Return the weights of a kernel at one parameter point.

    Returns:
        An array indexed by the offset along each axis, with the offset 0 in the middle. It is cached for
        all runs of the point, so it must not be changed.
    """
    parameters = tuple((name, float(values[name])) for name in kernel.parameters)
    return _compute_weights(kernel, parameters, grid)


@functools.lru_cache(maxsize=4)
def _compute_weights(kernel: SpatialKernel, parameters: tuple[tuple[str, float], ...], grid: Grid) -> Array:
    values = {name: np.float64(value) for name, value in parameters}
    whole_kernel = kernel.panels(values)

    # The kernel is sampled up to the distance `far`. Everything within `near` lies in the central cell.
    farthest = _farthest_sampled_distance(grid)
    near = grid.spacing / 2
    far = float(np.clip(whole_kernel.radius(_NEGLECTED_TAIL), grid.spacing, farthest))
    panels = kernel.panels(values, (near, far))
    integral = panels.between(0, far)

    extents = np.array([math.ceil(far / axis.spacing) for axis in grid.axes])
    weights = _integrate_over_cells(kernel, values, grid, extents, distances=(0.0, far), most_parts=1)
    is_resolved = abs(weights.sum() - integral) <= _RESOLVED * whole_kernel.magnitude
    if not is_resolved:
        weights = _integrate_finely(kernel, values, grid, extents, distances=(near, far))
        # The middle may be narrow or have a pole, so it comes from the kernel's own quadrature.
        weights[tuple(extents)] += panels.between(0, near)
    if weights.any():
        # What is still missing of the integral is shared out in proportion to the weights.
        weights += (integral - weights.sum()) * np.abs(weights) / np.abs(weights).sum()

    for index, axis in enumerate(grid.axes):
        merged = _merge_equivalent_offsets(np.moveaxis(weights, index, 0), axis)
        weights = np.moveaxis(merged, 0, index)
    if far == farthest:
        weights += panels.between(far, np.inf) * _spread_tail(grid, weights.shape)
    return weights


def _farthest_sampled_distance(grid: Grid) -> float:
    samples_per_axis = _MOST_SAMPLES ** (1 / len(grid.axes))
    affordable = grid.spacing / 2 * samples_per_axis
    longest_side = max(axis.length for axis in grid.axes)
    return float(np.clip(affordable, _LEAST_REACH * longest_side, _MOST_REACH * longest_side))


def _integrate_finely(
    kernel: SpatialKernel,
    values: Mapping[str, Any],
    grid: Grid,
    extents: Array,
    distances: tuple[float, float],
) -> Array:
    """Integrate over each cell in as many parts as can be afforded, which is more for the central cells."""
    weights = _integrate_over_cells(kernel, values, grid, extents, distances, _MOST_PARTS)
    core_extents = np.minimum(extents, _CORE_CELLS)
    core = tuple(
        slice(middle - extent, middle + extent + 1)
        for middle, extent in zip(extents, core_extents, strict=True)
    )
    weights[core] = _integrate_over_cells(kernel, values, grid, core_extents, distances, _MOST_PARTS)
    return weights


def _integrate_over_cells(
    kernel: SpatialKernel,
    values: Mapping[str, Any],
    grid: Grid,
    extents: Array,
    distances: tuple[float, float],
    most_parts: int,
) -> Array:
    """Integrate the kernel over each cell, by the midpoint rule on equal parts of the cell.

    Args:
        kernel: The kernel.
        values: A number for each of its parameters.
        grid: The grid, which gives the size of a cell.
        extents: The largest offset along each axis.
        distances: The least and the greatest distance from the middle at which the kernel counts.
        most_parts: The most parts of a cell along each axis.
    """
    cell_counts = 2 * extents + 1
    affordable_parts = (_MOST_SAMPLES / cell_counts.prod()) ** (1 / len(cell_counts))
    parts = int(np.clip(affordable_parts, 1, most_parts))

    displacements = []
    for cells, axis in zip(cell_counts, grid.axes, strict=True):
        count = cells * parts
        displacements.append((np.arange(count) - (count - 1) / 2) * (axis.spacing / parts))
    # A kernel is a function of the signed displacement on a line, and of the distance in the plane.
    places = displacements[0]
    if grid.is_plane:
        places = np.hypot.outer(*displacements)

    samples = np.nan_to_num(kernel.at(places, values), posinf=0, neginf=0)
    least, greatest = distances
    samples[(np.abs(places) < least) | (np.abs(places) > greatest)] = 0

    # Split each axis into the cell and the part within it, and average over the parts.
    by_cell = samples.reshape([size for cells in cell_counts for size in (cells, parts)])
    part_axes = tuple(range(1, by_cell.ndim, 2))
    cell_volume = math.prod(axis.spacing for axis in grid.axes)
    return np.asarray(cell_volume * by_cell.mean(axis=part_axes))


def _merge_equivalent_offsets(weights: Array, axis: Axis) -> Array:
    """Add up the weights of the offsets, along the first index, that reach the same values on this axis."""
    offsets = np.arange(len(weights)) - len(weights) // 2
    if axis.period:
        half_period = axis.period // 2
        wrapped = (offsets + half_period) % axis.period - half_period
        offsets = np.where(np.abs(offsets) > half_period, wrapped, offsets)
    else:
        offsets = np.clip(offsets, -axis.offset_beyond_fixed_end, axis.offset_beyond_fixed_end)
    extent = np.abs(offsets).max()
    merged = np.zeros((2 * extent + 1, *weights.shape[1:]))
    np.add.at(merged, offsets + extent, weights)
    return merged


def _spread_tail(grid: Grid, shape: tuple[int, ...]) -> Array:
    """Return each offset's fraction of what comes from very far away.

    Along an axis that repeats, it comes from all cells alike. Otherwise it comes from beyond the fixed ends.
    """
    fractions_by_axis = []
    for axis, count in zip(grid.axes, shape, strict=True):
        fractions = np.zeros(count)
        if axis.period:
            fractions[:] = 1 / axis.period
        # The two outermost offsets bring the sum to 1. In an even period they are one and the same cell.
        fractions[[0, -1]] += (1 - fractions.sum()) / 2
        fractions_by_axis.append(fractions)
    return functools.reduce(np.multiply.outer, fractions_by_axis)
