"""The description of what is to be solved. It is all that a solver sees.

A `Problem` holds the model, the domain, the start, the history, the jumps and the output times, with every
formula already parsed and every default filled in. It does not hold the values of the parameters, so one
problem serves all the points of a sweep: `points.py` adds those values. `setup.py` builds a problem from the
keys of a sweep file.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from herbivory.domain.grid import Grid
from herbivory.model.formula import Call, Node, names
from herbivory.model.model import Model

# The name by which a message refers to a part of the input, such as ("jumps", 0, "add", "N").
Key = tuple[str | int, ...]


@dataclass(frozen=True)
class OutputTimes:
    """How long a run lasts, and at which times its state is kept. Every run starts at t = 0.

    Attributes:
        end: The time at which the run stops.
        discard: The time at which the output and the measures begin.
        sample: The spacing of evenly spaced output, or None to have one chosen.
        at: The exact times of the output in increasing order, or None for evenly spaced output.
    """

    end: float
    discard: float = 0.0
    sample: float | None = None
    at: tuple[float, ...] | None = None

    @property
    def span(self) -> float:
        """The length of the time that the output covers."""
        return self.end - self.discard

    @property
    def requested_samples(self) -> float | None:
        """About how many samples `at` or `sample` asks for, or None if their number is left to the solver."""
        if self.at is not None:
            return len(self.at)
        if self.sample is not None:
            return self.span / self.sample + 1
        return None


@dataclass(frozen=True)
class SolverSettings:
    """What the user has asked of the integration.

    Attributes:
        method: "auto", "rk4", "euler" or "stiff". It limits the choice among the rows of `solve/methods.py`.
        step: The largest step, or None to have it follow from the tolerance.
        tolerance: The relative error that is allowed in rates and periods.
    """

    method: str
    step: float | None
    tolerance: float


@dataclass(frozen=True)
class Jump:
    """A sudden change of the state, at given times or whenever a condition turns true.

    Attributes:
        at: The time of the jump, or of its first occurrence. The three times are formulas of the parameters.
        every: The interval after which it repeats, or None if it happens once.
        until: The time after which it no longer repeats, or None for the end of the run.
        when: The condition that triggers it, in place of the three times.
        set: The new value of some variables. These are formulas of the state just before the jump.
        add: The amount that is then added to some variables, in formulas of that same state.
    """

    at: Node | None
    every: Node | None
    until: Node | None
    when: Node | None
    set: Mapping[str, Node]
    add: Mapping[str, Node]

    @property
    def timings(self) -> list[Node]:
        """The formulas that decide at which times the jump is due."""
        return [formula for formula in (self.at, self.every, self.until) if formula is not None]


@dataclass(frozen=True)
class StateFormula:
    """A formula that gives a variable a value from outside its equation.

    Attributes:
        role: Whether it is the initial state, the history, the value at a fixed end, or a part of a jump.
        variable: The variable that receives the value.
        formula: The parsed formula.
        key: The name by which a message refers to it.
    """

    role: Literal["initial", "history", "end", "set", "add"]
    variable: str
    formula: Node
    key: Key

    @property
    def is_jump(self) -> bool:
        return self.role in ("set", "add")


@dataclass(frozen=True, eq=False)
class Problem:
    """A model with all that is needed to solve it, except for the values of the varied parameters.

    Problems compare by identity, so that what is derived from one can be cached cheaply.

    Attributes:
        model: The equations, with the default values of their parameters.
        grid: The cells of a line or a rectangle, or None if the run is well mixed.
        initial: The state at t = 0, for each variable that the user declared.
        history: The state before t = 0. A variable that is not listed stays at its initial state.
        end_values: For each variable, its values at the lower and the upper fixed end, if there are any.
        jumps: The sudden changes. Those that fall on the same time happen in this order.
        time: The end of the run and the times of its output.
        solver: The method, step and tolerance that were asked for.
        near: A rough state that picks the equilibrium for `<var>_eq`, where there are several.
        seed: The seed of all random numbers.
        varied: The parameters whose values differ from point to point.
        replicate: The name under which a point holds the number of its replicate; empty without replicates.
        point_count: How many points are solved together. It limits the default number of samples of each.
        keeps_trajectories: Whether the samples are wanted. Otherwise only their measures are.
    """

    model: Model
    grid: Grid | None
    initial: Mapping[str, Node]
    history: Mapping[str, Node]
    end_values: Mapping[str, tuple[Node, Node]]
    jumps: tuple[Jump, ...]
    time: OutputTimes
    solver: SolverSettings
    near: Mapping[str, float]
    seed: int
    varied: tuple[str, ...]
    replicate: str
    point_count: int
    keeps_trajectories: bool

    @property
    def cells(self) -> int:
        """The number of cells. A well-mixed run counts as one."""
        return self.grid.cells if self.grid else 1

    @property
    def positions(self) -> tuple[str, ...]:
        """The names of the coordinates: none, x, or x and y."""
        return self.grid.names if self.grid else ()

    @property
    def is_plane(self) -> bool:
        return self.grid is not None and self.grid.is_plane

    @property
    def is_random(self) -> bool:
        """Whether the problem has noise or replicates, so that its summary holds a variance."""
        return bool(self.model.noise or self.replicate)

    @property
    def is_forced(self) -> bool:
        """Whether the problem has jumps or uses the time, so that even samples may meet only some phases."""
        return bool(self.jumps) or self.model.uses("t")

    @cached_property
    def state_formulas(self) -> list[StateFormula]:
        """All formulas that set a state: the start, the history, the fixed ends and the jumps."""
        found = []
        for variable, formula in self.initial.items():
            found.append(StateFormula("initial", variable, formula, ("initial", variable)))
        for variable, formula in self.history.items():
            found.append(StateFormula("history", variable, formula, ("history", variable)))
        for variable, ends in self.end_values.items():
            for side, formula in enumerate(ends):
                found.append(StateFormula("end", variable, formula, ("space", "values", variable, side)))
        for index, jump in enumerate(self.jumps):
            for variable, formula in jump.set.items():
                found.append(StateFormula("set", variable, formula, ("jumps", index, "set", variable)))
            for variable, formula in jump.add.items():
                found.append(StateFormula("add", variable, formula, ("jumps", index, "add", variable)))
        return found

    @property
    def timed_formulas(self) -> list[Node]:
        """The formulas that are evaluated continuously in time: the equations and the history."""
        return [*self.model.equations.values(), *self.history.values()]

    @cached_property
    def equilibrium_users(self) -> list[StateFormula]:
        """The formulas that mention `<var>_eq`. If there are any, each point needs its equilibrium."""
        equilibrium_names = {f"{variable}_eq" for variable in self.model.variables}
        return [each for each in self.state_formulas if names(each.formula) & equilibrium_names]

    @cached_property
    def conditions(self) -> dict[int, Node]:
        """The condition of each jump that has one, by the jump's index."""
        return {index: jump.when for index, jump in enumerate(self.jumps) if jump.when is not None}

    @cached_property
    def repeated_jumps(self) -> dict[int, tuple[Node, ...]]:
        """The repeating jumps that compiled code can apply, by their index.

        Each is given as the formula for the new value of every variable. Compiled code knows the state, the
        parameters, the time and the position. A jump that needs more, such as an equilibrium, is left out,
        and Python applies it.
        """
        variables = self.model.variables
        known = {*variables, *self.model.file.parameters, "t", *self.positions}
        found = {}
        for index, jump in enumerate(self.jumps):
            if jump.every is None:
                continue
            new_state = [Call("+", (jump.set.get(name, name), jump.add.get(name, 0.0))) for name in variables]
            if all(names(formula) <= known for formula in new_state):
                found[index] = tuple[Node, ...](new_state)
        return found

    @property
    def has_jumps_of_the_state(self) -> bool:
        """Whether the time or the size of some jump depends on the state."""
        return bool(self.conditions) or not self._names_in_jumps.isdisjoint(self.model.variables)

    @property
    def has_unforeseen_jumps(self) -> bool:
        """Whether what some jump does is known only when it happens, as it uses the state, t or `noise`."""
        return self.has_jumps_of_the_state or not self._names_in_jumps.isdisjoint({"t", "noise"})

    @cached_property
    def has_plain_jumps(self) -> bool:
        """Whether every jump happens once, at a time given as a number, and uses neither the state nor t."""
        happen_once = all(isinstance(jump.at, float) and jump.every is None for jump in self.jumps)
        return happen_once and "t" not in self._names_in_jumps and not self.has_jumps_of_the_state

    @cached_property
    def _names_in_jumps(self) -> set[str]:
        return {name for each in self.state_formulas if each.is_jump for name in names(each.formula)}
