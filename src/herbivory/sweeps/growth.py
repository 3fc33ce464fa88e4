"""The linear growth rate of the equilibrium over the range of a sweep.

The growth rate is the largest real part of a characteristic root, and in space the largest over the modes
that the domain admits. The sweep's figure draws its zero as the stability boundary. It is computed on a grid
of its own, which may be finer or coarser than that of the sweep.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from herbivory.analysis.stability.bounded.ends import DomainError, held_state
from herbivory.analysis.stability.bounded.operator import Domain
from herbivory.analysis.stability.bounded.spectrum import growth_on
from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.arrays import Array
from herbivory.errors import HerbivoryError
from herbivory.model.model import Values
from herbivory.model.names import our_name
from herbivory.problem.points import combinations, equilibria_at, make_points
from herbivory.problem.problem import Problem
from herbivory.problem.setup import Setup
from herbivory.progress import counter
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
    """Return the growth rate over the sweep's axes. It is NaN where no equilibrium can be chosen.

    Warns:
        UserWarning: At some points the uniform state is no equilibrium between the ends of the domain, or its
            modes there are not known. The growth rate is NaN at those too.
    """
    axes = _choose_axes(setup)
    growth, reason = _growth_over(setup.problem, axes)
    if reason:
        where = "at some points" if np.isfinite(growth).any() else "in this sweep"
        warnings.warn(f"The figure has no line of linear stability {where}: {reason}", stacklevel=2)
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
    added_growth, _ = _growth_over(problem, {name: added})
    growth = np.append(growth, added_growth)
    order = np.argsort(values)
    return values[order], growth[order]


def _growth_over(problem: Problem, axes: Mapping[str, Array]) -> tuple[Array, str]:
    """Compute the growth rate at every combination of the axes' values.

    Returns:
        The rates as a flat array, and the reason why the domain leaves some of them NaN, or an empty text.
    """
    points = make_points(problem, combinations(axes))
    growth = np.full(points.count, np.nan)
    reason = ""
    if not axes:
        return growth, reason
    held = held_state(problem.model, problem.end_values)
    if held and not problem.near:  # Ends that are held at zero ask about the empty state.
        points = replace(points, problem=replace(problem, near=held))

    count_one = counter(points.count)
    for row, equilibrium in enumerate(equilibria_at(points)):
        try:
            if np.isfinite(equilibrium).all():
                growth[row] = _growth_at(problem, equilibrium, points.values_at(row))
        except DomainError as error:
            reason = str(error)
        except HerbivoryError:
            pass  # The model has no roots at this point, with or without a domain.
        count_one()
    return growth, reason


def _growth_at(problem: Problem, equilibrium: Array, values: Values) -> float:
    if problem.grid and problem.model.moves:
        domain = Domain(problem.grid, problem.end_values)
        return growth_on(problem.model, equilibrium, values, domain, _FINEST_MODE * problem.grid.cells)
    return float(dispersion_at(problem.model, equilibrium, values).growth(np.zeros(1))[0])
