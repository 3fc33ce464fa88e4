"""Weighted sums of the variables that the equations leave unchanged, such as S + I + R.

Such a model has an equilibrium for every value of the total. The one that counts is the total of its start.
"""

import functools
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.model.derivatives import jacobians, rates
from herbivory.model.formula import evaluate, names
from herbivory.model.load import start_names
from herbivory.model.model import Model, Values
from herbivory.model.parser import parse

_STATES = 24
_DECADES = (-3, 6)  # of the states that are tried, so that a threshold hides no term
_SINGULAR = 1e-11  # a relative singular value that is rounding


@dataclass(frozen=True)
class Totals:
    weights: Array  # [total, variable]
    pivots: list[int]  # per total, a variable that has the weight 1 in it, and 0 in the others
    amounts: Array | None  # at the model's own start; None if that does not give them

    def formulas(self, variables: tuple[str, ...]) -> list[str]:
        def term(weight: float, name: str) -> str:
            size = f"{abs(weight):.6g}"
            return f"{'-' if weight < 0 else '+'} {name if size == '1' else f'{size}*{name}'}"

        terms = ([term(w, name) for w, name in zip(row, variables, strict=True) if w] for row in self.weights)
        return [" ".join(each).removeprefix("+ ") for each in terms]


def conserved_totals(model: Model, values: Values) -> Totals:
    """At one parameter point."""
    model = model.for_analysis
    return _totals(model, tuple((name, float(values[name])) for name in model.value_names))


def may_conserve(model: Model, values: Values, points: int) -> Array:
    """A quick test of many points: a conserved total makes the Jacobian singular at every state."""
    state = np.broadcast_to(_generic_states(len(model.variables))[0], (points, len(model.variables)))
    return is_singular(jacobians(model, state, values)[:, :, 0].sum(axis=1))


def is_singular(matrices: Array, threshold: float = _SINGULAR) -> Array:
    """Whatever the units of their rows and columns."""
    values = np.linalg.svd(_equilibrated(np.nan_to_num(matrices, posinf=0, neginf=0))[0], compute_uv=False)
    return np.asarray(values[..., -1] <= threshold * values[..., 0])


@functools.lru_cache(maxsize=256)
def _totals(model: Model, parameters: tuple[tuple[str, float], ...]) -> Totals:
    values, size = {name: np.float64(value) for name, value in parameters}, len(model.variables)
    if not may_conserve(model, values, 1)[0]:
        return Totals(np.zeros((0, size)), [], np.zeros(0))

    # What is in transit through a delay is missing from the sum, so each delay must balance on its own.
    states = _generic_states(size)
    slopes, lags = jacobians(model, states, values)[:, :, 0], np.array([0.0, *model.delay_values(values)])
    lags = np.where(np.isnan(lags), -np.arange(len(lags)), lags)  # one that varies equals no other
    by_delay = [slopes[:, lags == lag].sum(axis=1) for lag in np.unique(lags)]
    columns = np.hstack([rates(model, states, values).T, *np.concatenate(by_delay)])
    scaled, row_sizes = _equilibrated(columns[:, np.isfinite(columns).all(axis=0)])
    vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    weights, pivots = _row_reduced(vectors.T[singular_values <= _SINGULAR * singular_values.max(initial=0)])
    weights = weights / row_sizes.T * row_sizes[pivots]
    return Totals(weights, pivots, _amounts(model, values, weights))


@functools.cache
def _generic_states(size: int) -> Array:
    random = np.random.RandomState(0)
    scales = np.vstack([[0.0], random.uniform(*_DECADES, (_STATES - 1, 1))])
    return np.asarray(10 ** (scales + random.uniform(-0.5, 0.5, (_STATES, size))))


def _equilibrated(matrices: Array) -> tuple[Array, Array]:
    """With columns and then rows of size 1, and the sizes by which the rows were divided."""
    columns = np.abs(matrices).max(axis=-2, keepdims=True)
    matrices = matrices / np.where(columns > 0, columns, 1)
    rows = np.abs(matrices).max(axis=-1, keepdims=True, initial=0)
    rows = np.where(rows > 0, rows, 1)
    return matrices / rows, rows


def _row_reduced(rows: Array) -> tuple[Array, list[int]]:
    """Gauss-Jordan elimination, which turns any basis of the totals into sums that a reader recognises."""
    rows, pivots = rows.copy(), []
    for n in range(len(rows)):
        sizes = np.abs(rows[n:]).max(axis=0)
        pivots.append(int(np.argmax(sizes > 1e-6 * sizes.max())))
        best = n + int(np.abs(rows[n:, pivots[-1]]).argmax())
        rows[[n, best]] = rows[[best, n]]
        rows[n] /= rows[n, pivots[-1]]
        others = np.arange(len(rows)) != n
        rows[others] -= np.outer(rows[others, pivots[-1]], rows[n])
    rows[np.abs(rows) < 100 * _SINGULAR] = 0
    return rows, pivots


def _amounts(model: Model, values: Values, weights: Array) -> Array | None:
    start, known = np.zeros(len(model.variables)), {**values, "noise": 0.0}
    for column in np.flatnonzero(weights.any(axis=0)):
        if (text := model.file.initial.get(model.variables[column])) is None:
            return None
        formula = parse(text, start_names(model))
        if not names(formula) <= known.keys():
            return None
        start[column] = evaluate(formula, known)
    return np.asarray(weights @ start)
