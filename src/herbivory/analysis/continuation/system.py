"""A well-mixed model as the function f(u(t), u(t - tau_1), ...; p) of its states and its free parameters p.

`System` evaluates f with its exact derivatives, from code that is generated once for each model. The
equations of equilibria, of cycles and of bifurcation curves are all built on it.

If the model conserves a total, each solution belongs to a whole family, one for every amount, and Newton's
method is singular. So for equilibria, the term -k (total - amount) is added to the equation of the total's
pivot variable, where k is the `restoring_rate`. Those with the right amount stay as they are, but become
isolated. Cycles get the conditions of `cycle_totals.py` instead.

An `average` has two forms here. Equilibria use the weighted sum of single delays that all analyses of
stability use, and cycles use the running sum.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.analysis.continuation.span import Span
from herbivory.analysis.stability.conservation import Totals, conserved_totals, warn_of_fixed_survival
from herbivory.analysis.stability.equilibrium import choose_equilibrium, find_equilibria
from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.stability.transit import well_mixed
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.codecache import load_generated, sources
from herbivory.model.formula import Call, Node, evaluate
from herbivory.model.kernels import mass_name, slope_name
from herbivory.model.memories import Window
from herbivory.model.model import Model, Values
from herbivory.model.structure import require_smooth

# Conserved totals and the masses of dispersal kernels have no formulas, so their derivatives by a parameter
# are finite differences over this fraction of its value.
_DIFFERENCE_STEP = 1e-6
# The restoring rate is this times the model's fastest rate, so that it weighs as much as the other terms.
_RESTORING_FACTOR = 10
# At equilibria, the variable of a window acts on nothing, and relaxes to the window's formula at this rate
# over a typical width. The root that it adds then lies far to the left.
_RELAXATION_RATE = 1e4


@dataclass(frozen=True)
class Rates:
    """The function f and its derivatives, at several points in time.

    Attributes:
        values: The rates, indexed [point, equation].
        by_state: Their derivatives, indexed [point, delay, equation, variable]. Delay 0 is the present.
        by_parameter: Their derivatives at fixed states, indexed [point, equation, free parameter].
        delays_by_parameter: The derivatives of the delays, indexed [delay, free parameter].
    """

    values: Array
    by_state: Array
    by_parameter: Array
    delays_by_parameter: Array


@dataclass(frozen=True, eq=False)
class System:
    """A model with one or two free parameters.

    Attributes:
        model: The model, as `Model.for_analysis` gives it. Its movement is ignored.
        free: The names of the free parameters.
        restoring_rate: The rate at which a conserved total is drawn to its amount, or 0 if there is none.
        pivots: The pivot variable of each total. One that only special parameters conserve is left out.
        fixed_totals: The totals, if their weights do not depend on the free parameters.
        windows: What the variable of each `average` stands for.
        with_running_sums: If there are windows, the form of the model that cycles use.
        resting_model: In the result of `for_cycles`, the form that equilibria use, which has the totals.
    """

    model: Model
    free: tuple[str, ...]
    restoring_rate: float = 0.0
    pivots: tuple[int, ...] = ()
    fixed_totals: Totals | None = None
    windows: dict[str, Window] = field(default_factory=dict)
    with_running_sums: Model | None = None
    resting_model: Model | None = None

    @cached_property
    def for_cycles(self) -> "System":
        """The same system in the form whose cycles are followed."""
        if self.with_running_sums is None:
            return self
        return replace(self, model=self.with_running_sums, resting_model=self.model)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.model.variables)

    @cached_property
    def is_density(self) -> Array:
        """Tell for each variable whether it must not turn negative."""
        return self.model.is_density

    def values(self, free_values: Array) -> Values:
        """Return all the named values that the generated code needs, given those of the free parameters."""
        given = dict(zip(self.free, free_values, strict=True))
        values = self.model.values(given)
        # On a uniform state, a convolution multiplies by the mass of its kernel.
        for kernel, name in itertools.product(self.model.kernels, self.free):
            step = _DIFFERENCE_STEP * (given[name] or 1)
            on_both_sides = self.model.values(given | {name: given[name] + np.array([-step, step])})
            below, above = np.broadcast_to(on_both_sides[mass_name(kernel)], 2)
            values[slope_name(kernel, name)] = (above - below) / (2 * step)
        return values

    def delays(self, values: Values) -> Array:
        """Return the delays, after a zero that stands for the present."""
        return np.array([0.0, *self.model.delay_values(values)])

    def has_negative_delay(self, values: Values) -> bool:
        """Return whether a delay is negative, or a window ends before it begins."""
        widths = [evaluate(window.width, values) for window in self.windows.values()]
        return bool((np.append(self.delays(values), widths) < 0).any())

    def is_defined(self, free_values: Array) -> bool:
        """Return whether all parameters and delays are finite there, and no delay is negative."""
        values = self.values(free_values)
        is_finite = np.isfinite([*values.values(), *self.delays(values)]).all()
        return bool(is_finite) and not self.has_negative_delay(values)

    def rates(self, states: Array, values: Values) -> Rates:
        """Evaluate f and its derivatives at states that are indexed [delay, point, variable]."""
        delay_count, points, size = states.shape
        # The generated code gives each non-zero entry for all points at once, so the points come last here.
        rates = np.zeros((size, points))
        by_state = np.zeros((delay_count, size, size, points))
        by_parameter = np.zeros((size, len(self.free), points))
        delays_by_parameter = np.zeros((delay_count, len(self.free)))
        arrays = rates, by_state, by_parameter, delays_by_parameter
        with np.errstate(all="ignore"):
            for array, entries in zip(arrays, self._generated.linearised(states, values), strict=True):
                for index, value in entries.items():
                    array[index] = value
        # The derivative of u^a by a is u^a log u. At u = 0 that evaluates to NaN, but its limit is 0.
        by_parameter[np.isnan(by_parameter)] = 0

        return Rates(
            values=rates.T,
            by_state=by_state.transpose(3, 0, 1, 2),
            by_parameter=by_parameter.transpose(2, 0, 1),
            delays_by_parameter=delays_by_parameter,
        )

    def rates_at_rest(self, state: Array, values: Values) -> Rates:
        """Evaluate f with its restoring terms, as a single point, for a history that is constant at `state`.

        Those terms hold only at rest. So only the sum of the derivatives over the delays has a meaning.
        """
        rates = self._rates_without_restoring(state, values)
        if self.pivots:
            self._add_restoring_terms(rates, state, values)
        return rates

    def linearise(self, state: Array, values: Values) -> Linearisation:
        """Return the linear system at an equilibrium. Each total gives it a root at zero."""
        return Linearisation(self._rates_without_restoring(state, values).by_state[0], self.delays(values))

    @property
    def mean_condition_count(self) -> int:
        return len(self.pivots) + len(self.windows)

    def write_mean_conditions(self, values: Values) -> dict[int, Node]:
        """Return the formulas whose mean over a cycle must be zero, by the index of their pivot variable."""
        # The condition stays NaN for a total that is not conserved at these values, or has no amount.
        conditions: dict[int, Node] = dict.fromkeys(self.pivots, np.nan)
        totals = self._find_totals(values)
        if totals.amounts is not None:
            for pivot, formula, amount in zip(
                totals.pivots, totals.mean_formulas, totals.amounts, strict=True
            ):
                if pivot in conditions:
                    conditions[pivot] = Call("-", (formula, float(amount)))
        for name, window in self.windows.items():
            conditions[self.model.variables.index(name)] = Call("-", (name, well_mixed(window.formula)))
        return conditions

    def _find_totals(self, values: Values) -> Totals:
        if self.fixed_totals is not None:
            return self.fixed_totals.with_values(values)
        return conserved_totals(self.resting_model or self.model, values)

    def _rates_without_restoring(self, state: Array, values: Values) -> Rates:
        return self.rates(np.tile(state, (1 + len(self.model.delays), 1, 1)), values)

    def _add_restoring_terms(self, rates: Rates, state: Array, values: Values) -> None:
        """Add the terms that draw the conserved totals to their amounts, with their derivatives, in place."""
        pivots = list(self.pivots)
        excess, gradients = self._measure_totals(state, values)
        rates.values[0, pivots] -= self.restoring_rate * excess
        rates.by_state[0, 0, pivots] -= self.restoring_rate * gradients

        free_values = np.array([values[name] for name in self.free])
        steps = np.diag(_DIFFERENCE_STEP * np.where(free_values == 0, 1, free_values))
        for column, step in enumerate(steps):
            next_excess, _ = self._measure_totals(state, self.values(free_values + step))
            rates.by_parameter[0, pivots, column] -= (
                self.restoring_rate * (next_excess - excess) / step[column]
            )

    def _measure_totals(self, state: Array, values: Values) -> tuple[Array, Array]:
        """Return the excess of each total over its amount, and its gradient.

        All are NaN if, at these values, any of the totals is not conserved or has no amount.
        """
        totals = self._find_totals(values)
        if totals.amounts is None or not set(self.pivots) <= set(totals.pivots):
            return np.full(len(self.pivots), np.nan), np.full((len(self.pivots), self.size), np.nan)
        rows = [totals.pivots.index(pivot) for pivot in self.pivots]
        return (totals.at_rest(state) - totals.amounts)[rows], totals.gradients(state)[rows]

    @cached_property
    def _generated(self) -> Any:
        """The module with the model's derivatives. It is written on first use, and then cached on disk."""

        def write() -> str:
            from herbivory.model.derivative_code import write_linearisation

            return write_linearisation(self.model, self.free)

        # Parameters that are formulas of the free ones enter the derivatives by the chain rule.
        dependent = sorted(self.model.dependents(set(self.free)) - set(self.free))
        formulas = repr([(name, self.model.formulas[name]) for name in dependent])
        key = [self.model.structure, self.free, formulas, sources(Path(__file__).parents[2] / "model")]
        return load_generated("linearisation", key, write)


def make_system(model: Model, ranges: Mapping[str, tuple[float, float]], near: Mapping[str, float]) -> System:
    """Check that a model can be continued, and return its system.

    Args:
        model: The model.
        ranges: The lowest and the highest value of each free parameter.
        near: A state that gives the amounts of the totals, if the model's initial state does not.
    """
    free = tuple(ranges)
    require_smooth(model, "continuation")
    model.refuse_to_vary_shapes(free)
    # A total may be conserved only at special values, such as a death rate of zero. So the totals are sought
    # at the samples of the ranges, which are taken to be generic. They are indexed [sample, free parameter].
    generic = np.transpose([Span.exact(low, high).samples() for low, high in ranges.values()])
    values = System(model, free).values(generic[0])
    system = _with_windows(model, free, values)
    _refuse_negative_delays(system, corners=np.array(list(itertools.product(*ranges.values()))))

    model = system.model
    totals = conserved_totals(model, values)
    if not totals.pivots:
        return replace(system, fixed_totals=totals)
    if near and totals.amounts is None:
        # The state belongs to the model's own parameters, if those are in the ranges.
        own = np.array([np.clip(model.parameters[name], *ranges[name]) for name in free])
        state = choose_equilibrium(model, system.values(own), near)
        model = model.with_initial(dict(zip(model.variables, state.tolist(), strict=True)))
    for name, ends in ranges.items():
        warn_of_fixed_survival(model, name, ends)

    fastest_rate = 0.0
    for state in find_equilibria(model, values).states:
        absolute_jacobian = np.abs(system.linearise(state, values).matrices).sum(axis=0)
        fastest_rate = max(fastest_rate, float(np.abs(np.linalg.eigvals(absolute_jacobian)).max()))
    # A restoring rate of 0 would restore nothing, so 1 stands in if no rate was found.
    restoring_rate = _RESTORING_FACTOR * fastest_rate or 1.0
    system = replace(system, model=model, restoring_rate=restoring_rate, pivots=tuple(totals.pivots))

    totals = conserved_totals(model, values)
    # The second parameter takes its samples in another order, so that the ratio of the two changes as well.
    elsewhere = [system.values(np.append(one[:1], other[1:])) for one, other in itertools.pairwise(generic)]
    if all(totals.is_like(conserved_totals(model, other)) for other in elsewhere):
        return replace(system, fixed_totals=totals)
    return system


def _with_windows(model: Model, free: tuple[str, ...], generic_values: Values) -> System:
    """Return the system of a model, with both forms of each `average`, but still without its totals."""
    windows = model.windows
    if not windows:
        return System(model.for_analysis, free)
    # The rate of relaxation is made a number, so that a range may begin at a window of the width zero.
    equations = dict(model.for_analysis.equations)
    for name, window in windows.items():
        rate = _RELAXATION_RATE / float(evaluate(window.width, generic_values))
        equations[name] = Call("*", (rate, Call("-", (window.formula, name))))
    return System(
        replace(model.for_analysis, equations=equations),
        free,
        windows=windows,
        with_running_sums=replace(model.for_analysis, equations=model.equations),
    )


def _refuse_negative_delays(system: System, corners: Array) -> None:
    """Raise an InputError if a delay is negative at a corner of the ranges, indexed [corner, free parameter].

    A corner at which a parameter is merely undefined, as 1/tau is at 0, is allowed. It can be approached.
    """
    for corner in corners:
        if system.has_negative_delay(system.values(corner)):
            where = ", ".join(f"{name} = {value:g}" for name, value in zip(system.free, corner, strict=True))
            raise InputError(
                f"{where} gives a negative delay, or a window that ends before it begins. Narrow the range."
            )
