"""Find the weighted sums of the variables that the equations leave unchanged, such as S + I + R.

The sum w . u is conserved if w . f = 0 at every state, where f is the vector of rates. Then w . J = 0 for the
Jacobian J as well. So the weights w are the left null vectors of a matrix whose columns are rates and columns
of Jacobians at many generic states. The singular value decomposition finds them.

A model with such a total has an equilibrium for every amount of it. The one that counts is the amount in the
model's initial state. `equilibrium.py` puts that condition in the place of a redundant equation, and
`linear.py` leaves out the root at zero that belongs to the total.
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

# The number of generic states, and the powers of ten that their sizes span. The range is wide, so that a
# term which acts only above or below a threshold is seen.
_GENERIC_STATES = 24
_GENERIC_DECADES = (-3, 6)
# A singular value below this fraction of the largest one is a rounding error.
_SINGULAR = 1e-11
# In the elimination, a column with less than this fraction of the largest entry gives no pivot.
_SMALLEST_PIVOT = 1e-6
# After the elimination, a weight below this is a rounding error.
_NEGLIGIBLE_WEIGHT = 100 * _SINGULAR


@dataclass(frozen=True)
class Totals:
    """The conserved totals of a model. Most models have none, and then all three fields are empty.

    Attributes:
        weights: The weights of the sums, indexed [total, variable].
        pivots: For each total, the index of a variable that has the weight 1 in it and 0 in the others.
        amounts: The totals in the model's initial state, or None if that state does not determine them.
    """

    weights: Array
    pivots: list[int]
    amounts: Array | None

    def formulas(self, variables: tuple[str, ...]) -> list[str]:
        """Return each total as a text, such as "S + 2*I", given the names of the variables."""
        formulas = []
        for row in self.weights:
            terms = [_write_term(weight, name) for weight, name in zip(row, variables, strict=True) if weight]
            formulas.append(" ".join(terms).removeprefix("+ "))
        return formulas


def _write_term(weight: float, name: str) -> str:
    sign = "-" if weight < 0 else "+"
    size = f"{abs(weight):.6g}"
    if size == "1":
        return f"{sign} {name}"
    return f"{sign} {size}*{name}"


def conserved_totals(model: Model, values: Values) -> Totals:
    """Return the totals that a model conserves, where `values` has a single number for each parameter."""
    model = model.for_analysis
    return _find_totals(model, tuple((name, float(values[name])) for name in model.value_names))


def may_conserve(model: Model, values: Values, points: int) -> Array:
    """Test many sets of parameter values at once for a conserved total.

    A total makes the Jacobian singular at every state, so one generic state can rule it out.

    Args:
        model: The model.
        values: For each parameter, a number or an array over the points.
        points: The number of sets of values.

    Returns:
        For each point, False if there is no total, and True if there may be one.
    """
    size = len(model.variables)
    states = np.broadcast_to(_make_generic_states(size)[0], (points, size))
    # The index 0 selects the terms without a space derivative, and the sum is over the delays.
    return is_singular(jacobians(model, states, values)[:, :, 0].sum(axis=1))


def is_singular(matrices: Array, threshold: float = _SINGULAR) -> Array:
    """Return whether each matrix of a stack is singular, whatever the units of its rows and columns.

    It is so if, after scaling, its smallest singular value is at most `threshold` times its largest.
    """
    scaled, _ = _equilibrate(np.nan_to_num(matrices, posinf=0, neginf=0))
    singular_values = np.linalg.svd(scaled, compute_uv=False)
    return np.asarray(singular_values[..., -1] <= threshold * singular_values[..., 0])


@functools.lru_cache(maxsize=256)
def _find_totals(model: Model, parameters: tuple[tuple[str, float], ...]) -> Totals:
    values = {name: np.float64(value) for name, value in parameters}
    if not may_conserve(model, values, points=1)[0]:
        return Totals(np.zeros((0, len(model.variables))), [], np.zeros(0))

    scaled, row_sizes = _equilibrate(_sample_rates_and_derivatives(model, values))
    left_vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    is_null = singular_values <= _SINGULAR * singular_values.max(initial=0)
    weights, pivots = _row_reduce(left_vectors.T[is_null])
    # This undoes the scaling of the rows, and keeps the weight 1 at each pivot.
    weights = weights / row_sizes.T * row_sizes[pivots]
    return Totals(weights, pivots, _compute_initial_amounts(model, values, weights))


def _sample_rates_and_derivatives(model: Model, values: Values) -> Array:
    """Return a matrix with a row for each equation, whose left null vectors are the weights of the totals."""
    states = _make_generic_states(len(model.variables))
    # These are the terms without a space derivative, indexed [state, delay, equation, variable].
    derivatives = jacobians(model, states, values)[:, :, 0]

    # What is in transit through a delay is missing from the sum, so the terms of each delay must balance on
    # their own. A delay that varies has the value NaN, and gets a negative label that equals no other delay.
    delays = np.array([0.0, *model.delay_values(values)])
    delays = np.where(np.isnan(delays), -np.arange(len(delays)), delays)
    by_delay = [derivatives[:, delays == delay].sum(axis=1) for delay in np.unique(delays)]

    columns = np.hstack([rates(model, states, values).T, *np.concatenate(by_delay)])
    return columns[:, np.isfinite(columns).all(axis=0)]


@functools.cache
def _make_generic_states(size: int) -> Array:
    """Return fixed pseudo-random positive states, indexed [state, variable]. The first is of order 1."""
    random = np.random.RandomState(0)
    decades = np.vstack([[0.0], random.uniform(*_GENERIC_DECADES, (_GENERIC_STATES - 1, 1))])
    return np.asarray(10 ** (decades + random.uniform(-0.5, 0.5, (_GENERIC_STATES, size))))


def _equilibrate(matrices: Array) -> tuple[Array, Array]:
    """Scale the columns and then the rows to a largest entry of 1. Also return the rows' divisors."""
    column_sizes = np.abs(matrices).max(axis=-2, keepdims=True)
    matrices = matrices / np.where(column_sizes > 0, column_sizes, 1)
    row_sizes = np.abs(matrices).max(axis=-1, keepdims=True, initial=0)
    row_sizes = np.where(row_sizes > 0, row_sizes, 1)
    return matrices / row_sizes, row_sizes


def _row_reduce(rows: Array) -> tuple[Array, list[int]]:
    """Return the reduced row echelon form and its pivot columns, by Gauss-Jordan elimination.

    This turns an arbitrary basis of the totals into sums that a reader recognises.
    """
    rows = rows.copy()
    pivots = []
    for current in range(len(rows)):
        column_sizes = np.abs(rows[current:]).max(axis=0)
        pivot = int(np.argmax(column_sizes > _SMALLEST_PIVOT * column_sizes.max()))
        pivots.append(pivot)
        largest = current + int(np.abs(rows[current:, pivot]).argmax())
        rows[[current, largest]] = rows[[largest, current]]
        rows[current] /= rows[current, pivot]
        others = np.arange(len(rows)) != current
        rows[others] -= np.outer(rows[others, pivot], rows[current])
    rows[np.abs(rows) < _NEGLIGIBLE_WEIGHT] = 0
    return rows, pivots


def _compute_initial_amounts(model: Model, values: Values, weights: Array) -> Array | None:
    """Return the totals in the initial state, without its noise.

    Return None if a variable in a total has no initial value, or one that needs more than the parameters.
    """
    initial_state = np.zeros(len(model.variables))
    known = {**values, "noise": 0.0}  # In a formula of `initial`, this name stands for a random number.
    for variable in np.flatnonzero(weights.any(axis=0)):
        text = model.file.initial.get(model.variables[variable])
        if text is None:
            return None
        formula = parse(text, start_names(model))
        if not names(formula) <= known.keys():
            return None
        initial_state[variable] = evaluate(formula, known)
    return np.asarray(weights @ initial_state)
