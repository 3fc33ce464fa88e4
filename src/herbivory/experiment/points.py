"""Parameter points, and the states that a set-up's formulas give at them."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.experiment.setup import Setup
from herbivory.model.formula import evaluate, names
from herbivory.stability.equilibrium import choose_equilibrium, newton


def combinations(axes: Mapping[str, Array]) -> dict[str, Array]:
    """One column per axis, with every combination once. The last axis changes fastest."""
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}


@dataclass(frozen=True)
class Points:
    setup: Setup
    count: int
    values: dict[str, Any]  # parameters and <var>_eq: an array over the points, or one number for all

    def take(self, rows: Array) -> "Points":
        values = {name: value[rows] if value.ndim else value for name, value in self.values.items()}
        return Points(self.setup, len(rows), values)

    def one(self, row: int) -> dict[str, Any]:
        return {name: value[row] if value.ndim else value for name, value in self.values.items()}

    def column(self, value: Any) -> Array:
        return np.full(self.count, value, float)

    @property
    def delays(self) -> Array:
        """Indexed [point, delay]."""
        delays = [self.column(delay) for delay in self.setup.model.delay_values(self.values)]
        return np.array(delays).reshape(len(delays), self.count).T

    def field(self, key: tuple[str | int, ...], t: Any = 0.0) -> Array:
        """A formula of the set-up on all lanes: the cells of one point in space, or else the points."""
        grid, formula = self.setup.grid, self.setup.formulas[key]
        extra = {"t": t, "x": grid.centres} if grid else {"t": t}
        if "noise" in names(formula):
            # RandomState, since numpy promises never to change its numbers.
            stream = [self.setup.file.seed, self.setup.model.variables.index(str(key[-1]))]
            extra["noise"] = np.random.RandomState(stream).standard_normal(self.setup.cells)
        return evaluate(formula, self.values | extra) + np.zeros(grid.cells if grid else self.count)

    def initial(self) -> Array:
        """Indexed [variable, lane]."""
        return np.array([self.field(("initial", variable)) for variable in self.setup.model.variables])

    def history(self, variable: str, t: Array) -> Array:
        section = "history" if variable in self.setup.file.history else "initial"
        return self.field((section, variable), t)

    def jump(self, index: int, state: Array) -> None:
        """Apply a jump to a state indexed [variable, lane]."""
        for row, variable in enumerate(self.setup.model.variables):
            if (key := ("jumps", index, "set", variable)) in self.setup.formulas:
                state[row] = self.field(key)
            if (key := ("jumps", index, "add", variable)) in self.setup.formulas:
                state[row] += self.field(key)


def make_points(setup: Setup, varied: Mapping[str, Array]) -> Points:
    count = max(map(len, varied.values()), default=1)
    values = setup.model.values(varied)
    if setup.equilibrium_users:
        states = equilibria_at(setup, Points(setup, count, values))
        values |= {f"{name}_eq": column for name, column in zip(setup.model.variables, states.T, strict=True)}
    return Points(setup, count, values)


def equilibria_at(setup: Setup, points: Points) -> Array:
    """Each point's equilibrium, or NaN. The search starts from that of the unvaried parameters."""
    model, near = setup.model, setup.file.near
    states = np.full((points.count, len(model.variables)), np.nan)
    with contextlib.suppress(InputError):
        states[:] = base = choose_equilibrium(model, model.values(), near)
        if not setup.file.vary:
            return states
        states = newton(model, states, points.values) if near or (base > 0).all() else states * np.nan
    for row in np.flatnonzero(np.isnan(states).any(axis=1)).tolist():
        with contextlib.suppress(InputError):
            states[row] = choose_equilibrium(model, points.one(row), near)
    return states
