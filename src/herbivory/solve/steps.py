"""The choice of a step: from the model's rates, from the grid, and so that it divides the delay."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.experiment.points import Points
from herbivory.model.derivatives import jacobians
from herbivory.stability.linear import at_wavenumber


@dataclass(frozen=True)
class Rates:
    """The fastest rates at the start of a run."""

    reaction: Array  # per point
    grid: Array  # eigenvalues of the shortest waves; empty if well mixed


def linearised_start(points: Points) -> Array:
    """The result of `jacobians` at the initial state: per point if well mixed, else in up to 200 cells."""
    space, state = points.setup.file.space, points.initial().T
    if space is None:
        return jacobians(points.setup.model, state, points.values)
    spread = np.linspace(0, space.cells - 1, min(space.cells, 200)).astype(int)
    cells = np.unique([*spread, *state.argmin(axis=0), *state.argmax(axis=0)])
    return jacobians(points.setup.model, state[cells], points.values, 0.0, space.centres[cells])


def fastest_rates(points: Points, coefficients: Array) -> Rates:
    present = np.nan_to_num(coefficients[:, 0], posinf=0, neginf=0)
    reaction = np.abs(np.linalg.eigvals(present[:, 0])).max(axis=1)
    if (space := points.setup.file.space) is None:
        return Rates(reaction, np.zeros(0))
    # A central first difference peaks at 1/dx, and every even order at (2/dx)^order.
    halved = np.where(np.arange(present.shape[1]) == 1, 0.5, 1)[:, None, None]
    grid = np.linalg.eigvals(at_wavenumber(present * halved, 2 / space.spacing)).ravel()
    return Rates(reaction.max(keepdims=True), grid)


def stable_step(rates: Rates, method: str) -> float:
    """The longest step at which the shortest waves, which should decay, do not grow."""
    decaying = rates.grid[rates.grid.real < 0].astype(complex)
    if method == "euler":
        return float((-2 * decaying.real / np.abs(decaying) ** 2).min(initial=np.inf))
    return float((2.785 / np.abs(decaying)).min(initial=np.inf))


def first_step(points: Points, rates: Rates) -> Array:
    """A coarse step for the pilot pass, whose error tells which step is needed."""
    fastest = np.maximum(rates.reaction / 0.7, np.abs(rates.grid).max(initial=0) / 2.2)
    return 1 / np.maximum(fastest, 128 / points.setup.file.time.end)


def fit_step(points: Points, wanted: Array, *, shared: bool) -> Array:
    """The longest step up to `wanted` that divides the shortest delay that is not far below it.

    With `shared`, the number of steps is rounded up to 4, 5, 6 or 7 times a power of two. Many points then
    have the same number and can advance together.
    """
    delays = points.delays
    unit = np.where(delays >= wanted[:, None] / 4, delays, np.inf).min(axis=1, initial=np.inf)
    if not shared:
        divides = np.isfinite(unit)
        unit = np.where(divides, unit, wanted)
        return np.where(divides, unit / np.ceil(unit / wanted * (1 - 1e-12)), wanted)
    unit = np.where(np.isfinite(unit), unit, points.setup.file.time.end)
    count = np.ceil(unit / wanted * (1 - 1e-12))
    rung = 2 ** np.maximum(np.floor(np.log2(count)) - 2, 0)
    return unit / (rung * np.ceil(count / rung))
