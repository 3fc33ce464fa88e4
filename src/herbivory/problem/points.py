"""Parameter points, and the states that a set-up's formulas give at them."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from herbivory.analysis.stability.equilibrium import choose_equilibrium, newton
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.formula import Node, evaluate, names
from herbivory.model.model import Values
from herbivory.problem.memory_start import changes_before_the_start, past_value, remembered
from herbivory.problem.problem import Problem


def combinations(axes: Mapping[str, Array]) -> dict[str, Array]:
    """One column per axis, with every combination once. The last axis changes fastest."""
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}


@dataclass(frozen=True)
class Points:
    problem: Problem
    count: int
    values: dict[str, Any]  # parameters and <var>_eq: an array over the points, or one number for all

    def take(self, rows: Array) -> "Points":
        if self.count == len(rows) == 1:  # with what it has computed
            return self
        values = {name: value[rows] if value.ndim else value for name, value in self.values.items()}
        return Points(self.problem, len(rows), values)

    def one(self, row: int) -> dict[str, Any]:
        return {name: value[row] if value.ndim else value for name, value in self.values.items()}

    def column(self, value: Any) -> Array:
        return np.full(self.count, value, float)

    @property
    def delays(self) -> Array:
        """Indexed [point, delay]. One that varies is NaN."""
        delays = [self.column(delay) for delay in self.problem.model.delay_values(self.values)]
        return np.array(delays).reshape(len(delays), self.count).T

    def field(self, variable: str, formula: Node, t: Any = 0.0, state: Values | None = None) -> Array:
        """A formula of the set-up on all lanes: the cells of one point in space, or else the points."""
        grid = self.problem.grid
        if grid and not (np.ndim(t) or state or "noise" in names(formula)):
            return grid.evaluate(formula, {**self.values, "t": t})
        extra = {"t": t, **grid.places} if grid else {"t": t}
        if "noise" in names(formula):
            extra["noise"] = self._noise(self.problem.model.variables.index(variable))
        return evaluate(formula, {**self.values, **extra, **(state or {})}) + np.zeros(self.lanes)

    @property
    def lanes(self) -> int:
        return self.problem.cells if self.problem.grid else self.count

    def initial(self) -> Array:
        """Indexed [variable, lane]."""
        return self._initial.copy()

    @cached_property
    def _initial(self) -> Array:
        starts, variables = self._memories, self.problem.model.variables
        return np.array(
            [
                starts[name] if name in starts else self.field(name, self.problem.initial[name])
                for name in variables
            ]
        )

    def history(self, variable: str, t: Any) -> Array:
        formulas = self.problem.history if variable in self.problem.history else self.problem.initial
        return self.field(variable, formulas[variable], t)

    def jump(self, index: int, state: Array, t: float = 0.0) -> None:
        """Apply a jump to a state indexed [variable, lane]."""
        jump, variables = self.problem.jumps[index], self.problem.model.variables
        before = dict(zip(variables, state.copy(), strict=True))
        for variable in jump.set:
            state[variables.index(variable)] = self.field(variable, jump.set[variable], t, before)
        for variable in jump.add:
            state[variables.index(variable)] += self.field(variable, jump.add[variable], t, before)

    def _noise(self, variable: int) -> Array:
        """From RandomState, whose numbers numpy promises never to change. Replicate 0 has those of a plain run."""
        numbers = np.ravel(self.values.get(self.problem.replicate, 0)) % 2**32
        streams = ([self.problem.seed, variable, *[number] * bool(number)] for number in numbers.tolist())
        return np.concatenate(
            [np.random.RandomState(each).standard_normal(self.problem.cells) for each in streams]
        )

    @cached_property
    def _memories(self) -> dict[str, Array]:
        grid, starts = self.problem.grid, {}
        place = grid.places if grid else {}
        for name, memory in self.problem.model.memories.items():
            if not changes_before_the_start(memory.formula, set(self.problem.history)):
                start = past_value(memory.formula, self.history, self.values | place, 0.0)
            else:
                each = map(self.take, np.arange(self.count)[:, None])
                start = np.ravel([remembered(memory, one.history, one.one(0) | place) for one in each])
            starts[name] = start + np.zeros(self.lanes)
        return starts


def make_points(problem: Problem, varied: Mapping[str, Array]) -> Points:
    count = max(map(len, varied.values()), default=1)
    values = problem.model.values(varied)
    if problem.replicate in varied:
        values[problem.replicate] = varied[problem.replicate]
    if problem.equilibrium_users:
        states = equilibria_at(problem, Points(problem, count, values))
        values |= {
            f"{name}_eq": column for name, column in zip(problem.model.variables, states.T, strict=True)
        }
    return Points(problem, count, values)


def equilibria_at(problem: Problem, points: Points) -> Array:
    """Each point's equilibrium, or NaN. The search starts from that of the unvaried parameters."""
    model, near = problem.model, problem.near
    states = np.full((points.count, len(model.variables)), np.nan)
    with contextlib.suppress(InputError):
        states[:] = base = choose_equilibrium(model, model.values(), near)
        if not problem.varied:
            return states
        states = newton(model, states, points.values) if near or (base > 0).all() else states * np.nan
    for row in np.flatnonzero(np.isnan(states).any(axis=1)).tolist():
        with contextlib.suppress(InputError):
            states[row] = choose_equilibrium(model, points.one(row), near)
    return states
