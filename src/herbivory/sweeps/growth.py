"""The linear growth rate of the equilibrium over the range of a sweep.

The growth rate is the largest real part of a characteristic root, and in space the largest over the modes that
the domain admits. The sweep's figure draws its zero as the stability boundary. It is computed on a grid of
its own, which may be finer or coarser than that of the sweep.
"""

import contextlib
from collections.abc import Mapping

import numpy as np
import xarray as xr

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.errors import HerbivoryError
from herbivory.model.model import Values
from herbivory.model.names import our_name
from herbivory.problem.points import combinations, equilibria_at, make_points
from herbivory.problem.problem import Problem
from herbivory.problem.setup import Setup
from herbivory.sweeps.axes import facet_indices, is_logarithmic
from herbivory.sweeps.run import attributes, axis_variables

# The number of values along each of the first two axes. A map in space or with facets costs more per point.
_VALUES_OF_CURVE = 101
_VALUES_OF_MAP = 25
_VALUES_OF_COSTLY_MAP = 13
# The roots of a model with more variables than this are slow to find, so it gets fewer values.
_MANY_VARIABLES = 20
_VALUES_OF_LARGE_CURVE = 17
_VALUES_OF_LARGE_MAP = 7

# Along a single axis, each interval in which the stability changes is cut into parts, and then once more.
_REFINEMENTS = 2
_PARTS_PER_REFINEMENT = 6
# Modes up to this many times the number of cells are searched.
_FINEST_MODE = 16


def growth_rates(setup: Setup) -> xr.Dataset:
    """Return the growth rate over the sweep's axes. It is NaN where no equilibrium can be chosen."""
    axes = _choose_axes(setup)
    growth = _growth_over(setup.problem, axes)
    if len(axes) == 1:
        (name,) = axes
        for _ in range(_REFINEMENTS):
            axes[name], growth = _refine_sign_changes(setup.problem, name, axes[name], growth)

    shape = [len(values) for values in axes.values()]
    variable = list(axes), growth.reshape(shape), {"long_name": "linear growth rate at the equilibrium"}
    return xr.Dataset({our_name("growth", axes): variable}, axis_variables(setup, axes), attributes(setup))


def _choose_axes(setup: Setup) -> dict[str, Array]:
    """Spread values evenly along the first two axes, and take those of the others that the figure shows."""
    names = list(setup.parameter_axes)
    axes = {}
    for name in names[:2]:
        values = setup.axes[name]
        spread = np.geomspace if is_logarithmic(values) else np.linspace
        axes[name] = np.unique(spread(values.min(), values.max(), _values_per_axis(setup)))

    facets = facet_indices([len(setup.axes[name]) for name in names[2:]])
    for name, shown in zip(names[2:], facets, strict=True):
        axes[name] = np.sort(setup.axes[name])[shown]
    return axes


def _values_per_axis(setup: Setup) -> int:
    is_large = len(setup.model.variables) > _MANY_VARIABLES
    if len(setup.parameter_axes) == 1:
        return _VALUES_OF_LARGE_CURVE if is_large else _VALUES_OF_CURVE
    if is_large:
        return _VALUES_OF_LARGE_MAP
    if setup.problem.grid or len(setup.parameter_axes) > 2:
        return _VALUES_OF_COSTLY_MAP
    return _VALUES_OF_MAP


def _refine_sign_changes(problem: Problem, name: str, values: Array, growth: Array) -> tuple[Array, Array]:
    """Add values of a parameter wherever the growth rate changes its sign, and return both in order."""
    changes = np.flatnonzero(growth[:-1] * growth[1:] < 0)
    if not len(changes):
        return values, growth
    added = np.linspace(values[changes], values[changes + 1], _PARTS_PER_REFINEMENT + 1)[1:-1].ravel()
    values = np.append(values, added)
    growth = np.append(growth, _growth_over(problem, {name: added}))
    order = np.argsort(values)
    return values[order], growth[order]


def _growth_over(problem: Problem, axes: Mapping[str, Array]) -> Array:
    """Return the growth rate at every combination of the axes' values, as a flat array."""
    points = make_points(problem, combinations(axes))
    growth = np.full(points.count, np.nan)
    if not axes:
        return growth
    for row, equilibrium in enumerate(equilibria_at(points)):
        if np.isfinite(equilibrium).all():
            with contextlib.suppress(HerbivoryError):
                growth[row] = _growth_at(problem, equilibrium, points.values_at(row))
    return growth


def _growth_at(problem: Problem, equilibrium: Array, values: Values) -> float:
    dispersion = dispersion_at(problem.model, equilibrium, values)
    if problem.grid and problem.model.moves:
        _, growth = dispersion.fastest_mode(problem.grid, _FINEST_MODE * problem.grid.cells)
        return float(growth)
    return float(dispersion.growth(np.zeros(1))[0])
