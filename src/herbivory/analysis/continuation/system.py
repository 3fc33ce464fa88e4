"""A well-mixed model as the function f(u(t), u(t - tau_1), ...; p) of its states and its free parameters p.

`System` evaluates f with its exact derivatives, from code that is generated once for each model. The
equations of equilibria, of cycles and of bifurcation curves are all built on it.

If the model conserves a total w . u, each solution belongs to a whole family, one for every amount, and
Newton's method is singular. So the term -k (w . u - amount) is added to the equation of the total's pivot
variable. The solutions that have the right amount stay as they are, but become isolated. The total's root at
zero becomes the harmless root -k, where k is the `restoring_rate`.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.analysis.stability.equilibrium import choose_equilibrium, find_equilibria
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.codecache import load_generated, sources
from herbivory.model.kernels import mass_name, slope_name
from herbivory.model.model import Model, Values
from herbivory.model.structure import require_smooth

# Conserved totals and the masses of dispersal kernels have no formulas, so their derivatives by a parameter
# are finite differences over this fraction of its value.
_DIFFERENCE_STEP = 1e-6
# The restoring rate is this times the model's fastest rate, so that its root never leads.
_RESTORING_FACTOR = 10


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
    """

    model: Model
    free: tuple[str, ...]
    restoring_rate: float = 0.0

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.model.variables)

    @cached_property
    def is_density(self) -> Array:
        """For each variable, whether it must not turn negative."""
        return np.isin(self.model.variables, self.model.file.nonnegative)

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

    def is_defined(self, free_values: Array) -> bool:
        """Return whether all parameters are finite there, and no delay is negative."""
        values = self.values(free_values)
        return bool(np.isfinite(list(values.values())).all() and (self.delays(values) >= 0).all())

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

        result = Rates(
            values=rates.T,
            by_state=by_state.transpose(3, 0, 1, 2),
            by_parameter=by_parameter.transpose(2, 0, 1),
            delays_by_parameter=delays_by_parameter,
        )
        if self.restoring_rate:
            self._add_restoring_terms(result, states[0], values)
        return result

    def rates_at_rest(self, state: Array, values: Values) -> Rates:
        """Evaluate f and its derivatives, as a single point, for a history that is constant at `state`."""
        return self.rates(np.tile(state, (1 + len(self.model.delays), 1, 1)), values)

    def _add_restoring_terms(self, rates: Rates, present_states: Array, values: Values) -> None:
        """Add the terms that draw the conserved totals to their amounts, with their derivatives, in place."""

        def excess(at_values: Values) -> Array:
            totals = conserved_totals(self.model, at_values)
            return np.asarray(present_states @ totals.weights.T - totals.amounts)

        totals = conserved_totals(self.model, values)
        rates.values[:, totals.pivots] -= self.restoring_rate * excess(values)
        rates.by_state[:, 0, totals.pivots] -= self.restoring_rate * totals.weights

        free_values = np.array([values[name] for name in self.free])
        steps = np.diag(_DIFFERENCE_STEP * np.where(free_values == 0, 1, free_values))
        for column, step in enumerate(steps):
            change = excess(self.values(free_values + step)) - excess(values)
            rates.by_parameter[:, totals.pivots, column] -= self.restoring_rate * change / step[column]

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


def make_system(model: Model, free: tuple[str, ...], generic: Array, near: Mapping[str, float]) -> System:
    """Check that a model can be continued, and return its system.

    Args:
        model: The model.
        free: The names of the free parameters.
        generic: Values of them at which nothing special happens. Conserved totals are sought there.
        near: A state that gives the amounts of the totals, if the model's initial state does not.
    """
    require_smooth(model, "continuation")
    model.refuse_to_vary_shapes(free)
    model = model.for_analysis
    values = System(model, free).values(generic)
    totals = conserved_totals(model, values)
    if not totals.pivots:
        return System(model, free)

    if near and totals.amounts is None:
        state = choose_equilibrium(model, values, near)
        model = model.with_initial(dict(zip(model.variables, state.tolist(), strict=True)))
    system = System(model, free)
    fastest_rate = 0.0
    for state in find_equilibria(model, values).states:
        absolute_jacobian = np.abs(system.rates_at_rest(state, values).by_state[0]).sum(axis=0)
        fastest_rate = max(fastest_rate, float(np.abs(np.linalg.eigvals(absolute_jacobian)).max()))
    # A restoring rate of 0 would mean that there is no total, so 1 stands in if no rate was found.
    return replace(system, restoring_rate=_RESTORING_FACTOR * fastest_rate or 1.0)


def refuse_negative_delays(system: System, corners: Array) -> None:
    """Raise an InputError if a delay is negative at a corner of the ranges, indexed [corner, free parameter].

    A corner at which a parameter is merely undefined, as 1/tau is at 0, is allowed. It can be approached.
    """
    for corner in corners:
        if (system.delays(system.values(corner)) < 0).any():
            where = ", ".join(f"{name} = {value:g}" for name, value in zip(system.free, corner, strict=True))
            raise InputError(f"{where} gives a negative delay. Narrow the range.")
