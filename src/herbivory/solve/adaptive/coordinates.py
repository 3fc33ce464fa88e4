"""Which variables are followed by their logarithm, which no trough can underflow."""

from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.model.formula import names
from herbivory.problem.points import Points

_UNITS = 1e-100, 1e100  # so that value/unit can reach all values that matter
_HISTORY_SAMPLES = 257


@dataclass(frozen=True)
class Coordinates:
    """Arrays are indexed by element. The unit of a logarithm is its start, which is then exact."""

    logarithmic: Array
    unit: Array

    def of(self, values: Array, elements: Array | slice = slice(None)) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.logarithmic[elements], np.log(values / self.unit[elements]), values)

    def values(self, state: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.logarithmic, self.unit * np.exp(state), state)


def choose_coordinates(point: Points, allowed: list[bool]) -> Coordinates:
    """Logarithms for the variables that are `allowed` one, and that no formula of the set-up makes zero or negative."""
    variables = point.problem.model.variables
    chosen = [may and _kept_positive(point, name) for name, may in zip(variables, allowed, strict=True)]
    return Coordinates(np.repeat(chosen, point.problem.cells), np.clip(point.initial().ravel(), *_UNITS))


def _kept_positive(point: Points, variable: str) -> bool:
    """A jump that depends on the state is checked when it happens."""
    problem = point.problem
    past = np.linspace(-np.nan_to_num(point.delays).max(initial=0), 0, _HISTORY_SAMPLES)
    for each in problem.state_formulas:
        formula = each.formula
        if (
            each.variable != variable
            or each.role == "end"
            or (each.is_jump and names(formula) & {"t", *problem.model.variables})
        ):
            continue
        if problem.model.varying_delays and "t" in names(formula):
            return False  # it is not known how far back it is read
        least = point.field(variable, formula, past).min()
        if not (least >= 0 if each.role == "add" else least > 0):
            return False
    return True
