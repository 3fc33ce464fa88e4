"""The linear growth rate over a sweep's grid. Its zero is the stability boundary in the sweep's figure."""

import contextlib
from collections.abc import Mapping

import numpy as np
import xarray as xr

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.errors import HerbivoryError
from herbivory.model.names import our_name
from herbivory.problem.points import combinations, equilibria_at, make_points
from herbivory.problem.setup import Setup
from herbivory.sweeps.axes import facet_indices, is_logarithmic
from herbivory.sweeps.run import attributes, axis_variables

_CURVE_VALUES, _MAP_VALUES, _COSTLY_MAP_VALUES = 101, 25, 13  # along each of the first two axes
_MANY_VARIABLES = 20
_LARGE_CURVE_VALUES, _LARGE_MAP_VALUES = 17, 7  # for a model with more
_FINEST_MODE = 16  # times the cells
_REFINEMENTS = 2  # of each interval of a curve in which the stability changes
_PARTS = 6  # into which it is then cut


def growth_rates(setup: Setup) -> xr.Dataset:
    """The largest real part of a root at each point's equilibrium; NaN where there is none to choose.

    In space it is the largest over the modes that the domain admits.
    """
    box = _box(setup)
    growth = _growth(setup, box)
    for _ in range(_REFINEMENTS if len(box) == 1 else 0):
        ((name, values),) = box.items()
        changes = np.flatnonzero(growth[:-1] * growth[1:] < 0)
        added = np.linspace(values[changes], values[changes + 1], _PARTS + 1)[1:-1].ravel()
        order = np.argsort(np.append(values, added))
        box = {name: np.append(values, added)[order]}
        growth = np.append(growth, _growth(setup, {name: added}) if len(added) else [])[order]

    shape = [len(values) for values in box.values()]
    described = list(box), growth.reshape(shape), {"long_name": "linear growth rate at the equilibrium"}
    return xr.Dataset({our_name("growth", box): described}, axis_variables(setup, box), attributes(setup))


def _box(setup: Setup) -> dict[str, Array]:
    """Even values along the first two axes, and those of the others that the figure shows."""
    axes = list(setup.parameter_axes.items())
    box = {}
    for name, values in axes[:2]:
        spread = np.geomspace if is_logarithmic(values) else np.linspace
        box[name] = np.unique(spread(values.min(), values.max(), _values_per_axis(setup)))
    facets = facet_indices([len(values) for _, values in axes[2:]])
    return box | {
        name: np.sort(values)[chosen] for (name, values), chosen in zip(axes[2:], facets, strict=True)
    }


def _values_per_axis(setup: Setup) -> int:
    is_large = len(setup.model.variables) > _MANY_VARIABLES
    if len(setup.parameter_axes) == 1:
        return _LARGE_CURVE_VALUES if is_large else _CURVE_VALUES
    if is_large:
        return _LARGE_MAP_VALUES
    return _COSTLY_MAP_VALUES if setup.problem.grid or len(setup.parameter_axes) > 2 else _MAP_VALUES


def _growth(setup: Setup, box: Mapping[str, Array]) -> Array:
    points, grid = (
        make_points(setup.problem, combinations(box)),
        setup.problem.grid if setup.model.moves else None,
    )
    growth = np.full(points.count, np.nan)
    for row, state in enumerate(equilibria_at(setup.problem, points) if box else ()):
        with contextlib.suppress(HerbivoryError):
            if not np.isfinite(state).all():
                continue
            dispersion = dispersion_at(setup.model, state, points.one(row))
            if grid:
                growth[row] = dispersion.fastest_mode(grid, _FINEST_MODE * grid.cells)[1]
            else:
                growth[row] = dispersion.growth(np.zeros(1))[0]
    return growth
