"""A problem together with values of its parameters, and the states that its formulas give there.

A *point* is one set of parameter values. The solvers treat many well-mixed points at once, but a run in space
one point at a time. So a state always has two indices, [variable, lane], where the *lanes* are the points if
the problem is well mixed, and otherwise the cells of the one point.
"""

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.analysis.stability.newton import newton
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.derivatives import jacobians
from herbivory.model.differences import evaluate_accurately
from herbivory.model.formula import Node, evaluate, names
from herbivory.model.memories import Stage, Total, Window
from herbivory.model.model import Values
from herbivory.problem.memory_start import changes_before_the_start, evaluate_in_past, integrate_history
from herbivory.problem.problem import Problem
from herbivory.problem.random_numbers import Occurrence, noise_of_jump, noise_of_start

# A start in space is linearised in at most this many evenly spread cells, and where it is extreme.
_LINEARISED_CELLS = 200
# The equilibrium at the default parameters is cached for this many problems.
_REMEMBERED_PROBLEMS = 64


@dataclass(frozen=True)
class Points:
    """Some points of a problem.

    Attributes:
        problem: What is to be solved at each point.
        count: The number of points.
        values: Each parameter, as an array over the points or as one numpy number for all of them. It also
            holds `<var>_eq` if a formula uses it, and the number of the replicate if there are replicates.
    """

    problem: Problem
    count: int
    values: dict[str, Any]

    def take(self, rows: Array) -> "Points":
        """Return the points in these rows."""
        if self.count == len(rows) == 1:
            return self  # This keeps what the point has computed already.
        return Points(self.problem, len(rows), self._values_in(rows))

    def at(self, row: int) -> "Points":
        """Return the one point in this row."""
        return self.take(np.array([row]))

    def values_at(self, row: int) -> dict[str, Any]:
        """Return the values of the point in this row, each as a single number."""
        return self._values_in(row)

    def _values_in(self, rows: Array | int) -> dict[str, Any]:
        return {name: value[rows] if value.ndim else value for name, value in self.values.items()}

    def column(self, value: Any) -> Array:
        """Return an array over the points, from such an array or from one number for all."""
        return np.full(self.count, value, float)

    @property
    def lanes(self) -> int:
        """The length of a state's second index: the number of cells in space, or else of points."""
        return self.problem.cells if self.problem.grid else self.count

    @property
    def delays(self) -> Array:
        """The length of each delay, indexed [point, delay]. One that varies during a run is NaN."""
        columns = [self.column(delay) for delay in self.problem.model.delay_values(self.values)]
        return np.array(columns).reshape(len(columns), self.count).T

    def initial(self) -> Array:
        """Return a fresh copy of the state at t = 0, indexed [variable, lane]."""
        return self._initial.copy()

    def history(self, variable: str, t: Any) -> Array:
        """Return a variable in all lanes at a time before the start. By default it is the initial state.

        For the total of a window, the result is its rate, which the solver integrates.
        """
        model = self.problem.model
        if variable in model.totals:
            positions = self.problem.grid.places if self.problem.grid else {}
            rate = evaluate_in_past(model.equations[variable], self.history, self.values | positions, t)
            return np.asarray(rate + np.zeros(self.lanes))
        formulas = self.problem.history if variable in self.problem.history else self.problem.initial
        return self.field(variable, formulas[variable], t)

    def jump(self, index: int, state: Array, t: float = 0.0, times_before: int = 0) -> None:
        """Apply a jump to a state.

        Args:
            index: The place of the jump in the problem's list.
            state: The state, indexed [variable, lane]. It changes in place.
            t: The time of the jump.
            times_before: How often this jump has happened before in the run. Each time has its own `noise`.
        """
        jump, variables = self.problem.jumps[index], self.problem.model.variables
        before = dict(zip(variables, state.copy(), strict=True))
        occurrence = Occurrence(index, times_before)
        for variable, formula in jump.set.items():
            state[variables.index(variable)] = self.field(variable, formula, t, before, occurrence)
        for variable, formula in jump.add.items():
            state[variables.index(variable)] += self.field(variable, formula, t, before, occurrence)

    def field(
        self,
        variable: str,
        formula: Node,
        t: Any = 0.0,
        state: Values | None = None,
        occurrence: Occurrence | None = None,
    ) -> Array:
        """Evaluate a formula of the start, the history or a jump in all lanes.

        Args:
            variable: The variable that receives the value. It selects the random numbers for `noise`.
            formula: The formula to evaluate.
            t: The time, as a number or as an array that broadcasts against the lanes.
            state: For a jump, each variable's values just before it.
            occurrence: For a jump, which one it is and how often it has happened before. These too select
                the random numbers.
        """
        grid = self.problem.grid
        has_noise = "noise" in names(formula)
        if grid and np.ndim(t) == 0 and not state and not has_noise:
            # This is only a shortcut, which computes a part that uses one coordinate just along its axis.
            return grid.evaluate(formula, {**self.values, "t": t})

        known = {**self.values, "t": t}
        if grid:
            known |= grid.places
        if has_noise:
            known["noise"] = self._draw_noise(self.problem.model.variables.index(variable), occurrence)
        if state:
            known |= state
            return evaluate_accurately(formula, known, tuple(state)) + np.zeros(self.lanes)
        return evaluate(formula, known) + np.zeros(self.lanes)

    @cached_property
    def linearised_start(self) -> Array:
        """The coefficients of the model's linearisation at the initial state, as `jacobians` gives them.

        They are indexed [point, delay, order of the space derivative, equation, variable], where the delay
        with the index 0 is the present. In space the first index runs over a selection of cells instead, and
        the terms with a dispersal kernel are left out. The solvers with equal steps choose their first step
        from these coefficients.
        """
        model, grid = self.problem.model, self.problem.grid
        states = self.initial().T
        if grid is None:
            return jacobians(model, states, self.values)
        spread_out = np.linspace(0, grid.cells - 1, min(grid.cells, _LINEARISED_CELLS)).astype(int)
        cells = np.unique([*spread_out, *states.argmin(axis=0), *states.argmax(axis=0)])
        values = model.for_short_waves(self.values)
        return jacobians(model, states[cells], values, 0.0, **grid.places_of(cells))

    @cached_property
    def _initial(self) -> Array:
        memories = self.problem.model.memories
        fields = []
        for variable in self.problem.model.variables:
            memory = memories.get(variable)
            if isinstance(memory, Total):
                fields.append(self.history(variable, 0.0))
            elif memory is not None:
                fields.append(self._start_of_memory(memory) + np.zeros(self.lanes))
            else:
                fields.append(self.field(variable, self.problem.initial[variable]))
        return np.array(fields)

    def _start_of_memory(self, memory: Window | Stage) -> Any:
        """Return the initial value of an average or a gamma stage, in a form that broadcasts to the lanes."""
        positions = self.problem.grid.places if self.problem.grid else {}
        if not changes_before_the_start(memory.formula, set(self.problem.history)):
            return evaluate_in_past(memory.formula, self.history, self.values | positions, 0.0)
        starts = []
        for row in range(self.count):
            point = self.at(row)
            starts.append(integrate_history(memory, point.history, point.values_at(0) | positions))
        return np.ravel(starts)

    def _draw_noise(self, variable_index: int, occurrence: Occurrence | None) -> Array:
        """Return the numbers that `noise` stands for in one variable's jump, or else in its start."""
        problem = self.problem
        replicates = tuple(np.ravel(self.values.get(problem.replicate, 0)).tolist())
        if occurrence is None:
            return noise_of_start(problem.seed, variable_index, replicates, problem.cells)
        return noise_of_jump(problem.seed, variable_index, replicates, problem.cells, occurrence)


def combinations(axes: Mapping[str, Array]) -> dict[str, Array]:
    """Return one column per axis. Their rows hold every combination once, with the last axis fastest."""
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}


def make_points(problem: Problem, varied: Mapping[str, Array]) -> Points:
    """Return the points at which some parameters have the given values, and the others their defaults.

    Args:
        problem: What is to be solved.
        varied: Columns of equal length, one for each varied parameter and perhaps one for the replicate.
            Without any, there is a single point.
    """
    count = max(map(len, varied.values()), default=1)
    values = problem.model.values(varied)
    if problem.replicate in varied:
        values[problem.replicate] = varied[problem.replicate]
    if problem.equilibrium_users:
        equilibria = equilibria_at(Points(problem, count, values))
        for variable, column in zip(problem.model.variables, equilibria.T, strict=True):
            values[f"{variable}_eq"] = column
    return Points(problem, count, values)


def equilibria_at(points: Points) -> Array:
    """Return the equilibrium of each point, indexed [point, variable], or NaN where none can be chosen.

    Newton's method starts all points at once from the equilibrium of the default parameters. Only the
    points at which it fails get a full search, which is far slower.
    """
    problem, model = points.problem, points.problem.model
    equilibria = np.full((points.count, len(model.variables)), np.nan)
    default = _equilibrium_of_defaults(problem)
    if default is not None:
        starts = np.tile(default, (points.count, 1))
        if not problem.varied:
            return starts
        # From a state in which a species is absent, Newton's method would never find one with it.
        if problem.near or (default > 0).all():
            equilibria = newton(model, starts, points.values)

    for row in np.flatnonzero(np.isnan(equilibria).any(axis=1)).tolist():
        with contextlib.suppress(InputError):
            equilibria[row] = choose_equilibrium(model, points.values_at(row), problem.near)
    return equilibria


@functools.lru_cache(maxsize=_REMEMBERED_PROBLEMS)
def _equilibrium_of_defaults(problem: Problem) -> Array | None:
    """Return the equilibrium at the model's own parameters, or None if there is none or no clear choice."""
    try:
        return choose_equilibrium(problem.model, problem.model.values(), problem.near)
    except InputError:
        return None
