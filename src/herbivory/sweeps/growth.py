"""The linear growth rate over a sweep's grid. Its zero is the stability boundary in the sweep's figure."""

import contextlib

import numpy as np
import xarray as xr

from herbivory.errors import HerbivoryError
from herbivory.experiment.axes import facet_indices, is_logarithmic
from herbivory.experiment.points import combinations, equilibria_at, make_points
from herbivory.experiment.setup import Setup
from herbivory.stability.linear import linearise
from herbivory.sweeps.run import attributes, axis_variables

_WAVENUMBERS = 12


def growth_rates(setup: Setup) -> xr.Dataset:
    """The largest real part of a root at each point's equilibrium; NaN where there is none to choose.

    In space it is the largest over a dozen of the wavenumbers that the domain admits.
    """
    axes, space = list(setup.axes.items()), setup.file.space
    facets = facet_indices([len(values) for _, values in axes[2:]])
    size = 101 if len(axes) == 1 else 25 if len(axes) == 2 and not space else 13
    box = {}
    for name, values in axes[:2]:
        spread = np.geomspace if is_logarithmic(values) else np.linspace
        box[name] = np.unique(spread(values.min(), values.max(), size))
    box |= {name: np.sort(values)[chosen] for (name, values), chosen in zip(axes[2:], facets, strict=True)}

    wavenumbers = np.zeros(1)
    if space and setup.model.movement_order:
        picks = np.geomspace(1, len(space.wavenumbers), _WAVENUMBERS).round().astype(int) - 1
        wavenumbers = space.wavenumbers[np.unique(picks)]
    points = make_points(setup, combinations(box))
    growth = np.full(points.count, np.nan)
    for row, state in enumerate(equilibria_at(setup, points) if box else ()):
        with contextlib.suppress(HerbivoryError):
            if np.isfinite(state).all():
                linear = (linearise(setup.model, state, points.one(row), k) for k in wavenumbers)
                growth[row] = max(each.roots()[0].real for each in linear)
    shape = [len(values) for values in box.values()]
    data = {
        "growth": (list(box), growth.reshape(shape), {"long_name": "linear growth rate at the equilibrium"})
    }
    return xr.Dataset(data, axis_variables(setup, box), attributes(setup))
