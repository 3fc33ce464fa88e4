"""A well-mixed model as a function of its delayed states and of one or two free parameters."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.arrays import Array
from herbivory.io.codecache import load_generated, sources
from herbivory.model.kernels import mass_name, slope_name
from herbivory.model.model import Model, Values

_NUDGE = 1e-6  # relative, of a parameter on which a conserved total or the mass of a kernel may depend


@dataclass(frozen=True)
class Rates:
    values: Array  # [point, equation]
    by_state: Array  # [point, delay, equation, variable]; delay 0 is the present
    by_parameter: Array  # [point, equation, free parameter]
    delays_by_parameter: Array  # [delay, free parameter]


@dataclass(frozen=True, eq=False)
class System:
    """A conserved total would give a whole family of each solution. It is pulled to its amount at the rate `pull`."""

    model: Model
    free: tuple[str, ...]
    pull: float = 0.0

    @property
    def size(self) -> int:
        return len(self.model.variables)

    @cached_property
    def densities(self) -> Array:
        """Which variables must not turn negative."""
        return np.isin(self.model.variables, self.model.file.nonnegative)

    def values(self, free: Array) -> Values:
        given = dict(zip(self.free, free, strict=True))
        values = self.model.values(given)
        for kernel, name in itertools.product(self.model.kernels, self.free):
            nudge = _NUDGE * (given[name] or 1)
            masses = self.model.values(given | {name: given[name] + np.array([-nudge, nudge])})[
                mass_name(kernel)
            ]
            values[slope_name(kernel, name)] = np.diff(np.broadcast_to(masses, 2))[0] / (2 * nudge)
        return values

    def delays(self, values: Values) -> Array:
        return np.array([0.0, *self.model.delay_values(values)])

    def is_defined(self, free: Array) -> bool:
        values = self.values(free)
        return bool(np.isfinite(list(values.values())).all() and (self.delays(values) >= 0).all())

    def rates(self, states: Array, values: Values) -> Rates:
        """The states are indexed [delay, point, variable]."""
        lags, points, size = states.shape
        shapes = (size,), (lags, size, size), (size, len(self.free))
        arrays = [*(np.zeros((*shape, points)) for shape in shapes), np.zeros((lags, len(self.free)))]
        with np.errstate(all="ignore"):
            for array, entries in zip(arrays, self._generated.linearised(states, values), strict=True):
                for index, value in entries.items():
                    array[index] = value
        arrays[2][np.isnan(arrays[2])] = 0  # 0^a has the slope 0 log(0) in a
        rates = Rates(arrays[0].T, arrays[1].transpose(3, 0, 1, 2), arrays[2].transpose(2, 0, 1), arrays[3])
        if self.pull:
            self._pull_totals(rates, states[0], values)
        return rates

    def at_rest(self, state: Array, values: Values) -> Rates:
        return self.rates(np.tile(state, (1 + len(self.model.delays), 1, 1)), values)

    def _pull_totals(self, rates: Rates, states: Array, values: Values) -> None:
        def excess(where: Values) -> Array:
            found = conserved_totals(self.model, where)
            return np.asarray(states @ found.weights.T - found.amounts)

        totals = conserved_totals(self.model, values)
        rates.values[:, totals.pivots] -= self.pull * excess(values)
        rates.by_state[:, 0, totals.pivots] -= self.pull * totals.weights
        free = np.array([values[name] for name in self.free])
        for column, nudge in enumerate(np.diag(_NUDGE * np.where(free == 0, 1, free))):
            change = excess(self.values(free + nudge)) - excess(values)
            rates.by_parameter[:, totals.pivots, column] -= self.pull * change / nudge[column]

    @cached_property
    def _generated(self) -> Any:
        def write() -> str:
            from herbivory.model.differentiate import write_linearisation  # sympy, only if not cached

            return write_linearisation(self.model, self.free)

        following = sorted(self.model.dependents(set(self.free)) - set(self.free))
        formulas = repr([(name, self.model.formulas[name]) for name in following])
        key = [self.model.structure, self.free, formulas, sources(Path(__file__).parents[2] / "model")]
        return load_generated("linearisation", key, write)
