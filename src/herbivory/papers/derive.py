"""Steps that several papers' analyses take."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from herbivory.arrays import Array
from herbivory.files.document import Source
from herbivory.model.model import Model
from herbivory.stability.dispersion import linearise
from herbivory.stability.equilibrium import choose_equilibrium
from herbivory.stability.linear import Linearisation


def changed(model: Model, **parameters: Any) -> Model:
    return model.with_parameters(parameters, Source("config/papers", prefix=("analysis",)))


def equilibrium(model: Model) -> Array:
    return choose_equilibrium(model, model.values())


def linear(model: Model, wavenumber: float = 0.0, at: Iterable[float] | None = None) -> Linearisation:
    """At the equilibrium, or `at` a state: one already known, or the one that a paper took for it."""
    return linearise(
        model, equilibrium(model) if at is None else np.array(at, float), model.values(), wavenumber
    )


def leading_root(model: Model, wavenumber: float = 0.0, at: Iterable[float] | None = None) -> complex:
    return complex(linear(model, wavenumber, at).roots()[0])


def peak(function: Callable[[float], float], grid: Array) -> tuple[float, float]:
    """Where the function is largest, and its value there: the best point of the grid, polished."""
    values = np.array([function(point) for point in grid])
    best = int(np.argmax(values))
    around = slice(max(best - 1, 0), best + 2)
    if not np.isfinite(values[around]).all():
        return float(grid[best]), float(values[best])
    found = minimize_scalar(
        lambda point: -function(point), bounds=grid[around][[0, -1]], options={"xatol": 1e-8}
    )
    return float(found.x), float(-found.fun)
