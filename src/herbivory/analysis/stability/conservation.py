"""Find the totals that the equations leave unchanged, such as S + I + R.

The sum w . u is conserved if w . f = 0 at every state, where f is the vector of rates. Then w . J = 0 for the
Jacobian J as well. So the weights w are the left null vectors of a matrix whose columns are rates and columns
of Jacobians at many generic states. The singular value decomposition finds them.

With delays, a total may also hold what is in transit, which is an integral over the past. Its weights are the
null vectors of the rates with their terms advanced to the present, as `transit.py` explains. In the same way
the logarithm of one variable, such as the survival through a stage, may form a total with such integrals.

A model with a total has an equilibrium for every amount of it. The one that counts is the amount that the
model's initial state and history give, at the same parameters. `newton.py` puts that condition in the place
of a redundant equation, and `linear.py` leaves out the root at zero that belongs to the total.
"""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.transit import (
    History,
    Start,
    Term,
    at_origin,
    split_into_terms,
    well_mixed,
)
from herbivory.arrays import Array
from herbivory.model.derivatives import jacobians, multilinear, rates
from herbivory.model.formula import Call, Node, add_up, at_rest, evaluate, moves, names
from herbivory.model.model import Model, Values
from herbivory.model.structure import per_capita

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
# The number of generic histories, for each generic state. They oscillate by this angle in the longest delay.
_HISTORIES_PER_STATE = 4
_HISTORY_RADIANS = 7.3
# Two amounts of a logarithmic total differ if their gap is above this.
_SAME_AMOUNT = 1e-6


@dataclass(frozen=True)
class Total:
    """One conserved total.

    Attributes:
        weights: The weight of each variable.
        pivot: The index of a variable that has the weight 1 in this total, and 0 in the others.
        is_logarithmic: Whether the total holds the logarithm of that variable. It then holds no other one.
        in_transit: The terms whose integrals over a delay belong to the total, each with its weight.
    """

    weights: Array
    pivot: int
    is_logarithmic: bool = False
    in_transit: tuple[tuple[float, Term], ...] = ()

    def mean_formula(self, variables: Sequence[str], values: Values) -> Node:
        """Return a formula whose mean over time is the total, on an equilibrium or on a cycle."""
        pairs = zip(self.weights.tolist(), variables, strict=True)
        terms: list[Node] = [Call("*", (weight, name)) for weight, name in pairs if weight]
        if self.is_logarithmic:
            terms = [Call("log", (variables[self.pivot],))]
        for weight, term in self.in_transit:
            terms.append(Call("*", (weight * term.shortest_delay(values), term.formula)))
        return add_up(terms)

    def describe(self, variables: Sequence[str]) -> str:
        """Return the total as a text, such as "S + 2*I"."""
        pairs = zip(self.weights, variables, strict=True)
        text = " ".join(_write_term(weight, name) for weight, name in pairs if weight).removeprefix("+ ")
        if self.is_logarithmic:
            text = f"log({text})"
        if self.in_transit:
            text += " plus an integral over the delay"
        return text


@dataclass(frozen=True, eq=False)
class Totals:
    """The conserved totals of a model at one set of parameter values. Most models have none.

    Attributes:
        model: The model, as `Model.for_analysis` gives it.
        values: The values of the parameters.
        members: The totals.
        amounts: Their values at the model's start, or None if that does not determine them.
    """

    model: Model
    values: Values
    members: tuple[Total, ...]
    amounts: Array | None

    @functools.cached_property
    def weights(self) -> Array:
        """The weights of the variables, indexed [total, variable]."""
        return np.array([total.weights for total in self.members]).reshape(-1, len(self.model.variables))

    @property
    def pivots(self) -> list[int]:
        return [total.pivot for total in self.members]

    @property
    def has_integrals(self) -> bool:
        return any(total.in_transit for total in self.members)

    @property
    def is_local(self) -> Array:
        """Tell for each total whether none of its variables moves, so that it is conserved at each place."""
        is_moving = [moves(rate) for rate in self.model.equations.values()]
        return np.asarray(~self.weights[:, is_moving].any(axis=1))

    @functools.cached_property
    def mean_formulas(self) -> list[Node]:
        return [total.mean_formula(self.model.variables, self.values) for total in self.members]

    def formulas(self, variables: tuple[str, ...]) -> list[str]:
        """Return each total as a text, given the names of the variables."""
        return [total.describe(variables) for total in self.members]

    def is_like(self, other: "Totals") -> bool:
        """Return whether the totals at other values of the parameters have the same weights."""
        if self.pivots != other.pivots:
            return False
        return np.allclose(self.weights, other.weights, rtol=_SINGULAR, atol=0)

    def with_values(self, values: Values) -> "Totals":
        """Return the same totals with their amounts at other parameters. That is far quicker than a search."""
        return _with_amounts(self.model, values, self.members, Start.of(self.model, values))

    def at_rest(self, states: Array) -> Array:
        """Return the totals, indexed [..., total], of histories that are constant at these states."""
        result = np.asarray(states @ self.weights.T)
        if self.has_integrals:
            by_variable = np.moveaxis(states, -1, 0)
            known = at_origin(self.values) | dict(zip(self.model.variables, by_variable, strict=True))
            for index, formula in enumerate(self.mean_formulas):
                result[..., index] = evaluate(at_rest(formula), known)
        return result

    def gradients(self, states: Array) -> Array:
        """Return the derivatives of `at_rest`, indexed [..., total, variable].

        They are w (I + sum_j tau_j A_j), where A_j is the Jacobian by the state at the delay tau_j. For a
        logarithm, that is divided by its variable.
        """
        if not self.has_integrals:
            return np.broadcast_to(self.weights, (*states.shape[:-1], *self.weights.shape))
        # These are the terms without a space derivative, indexed [..., delay, equation, variable].
        by_delay = jacobians(self.model, states, self.values)[..., 0, :, :]
        # The derivatives of equations outside the totals may be undefined, and must not spoil the product.
        by_delay = np.where(np.asarray(self.weights.any(axis=0))[:, None], by_delay, 0)
        with np.errstate(all="ignore"):
            in_transit = (self._delays[1:, None, None] * by_delay[..., 1:, :, :]).sum(axis=-3)
            return np.asarray((self.weights + self.weights @ in_transit) / self._divisors(states)[..., None])

    def balance_oscillation(self, state: Array, frequency: float, eigenvector: Array) -> Array:
        """Return by how much the mean of a small cycle must change `at_rest`, so that no total changes.

        A total with an integral is not linear, so the oscillation z phi + conj(z phi) adds to its mean. The
        result is per unit of |z|^2, in the notation of `hopf.py`. It follows from the terms of the second
        order in dQ/dt = w . (u' - f), which holds for a total Q along any path u, solution or not.
        """
        if not self.has_integrals:
            return np.zeros(len(self.members))
        delays = self._delays[:, None]
        phi = np.exp(-1j * frequency * delays) * eigenvector
        change = -self.weights @ multilinear(self.model, state, self.values, delays * phi, phi.conj())

        # A logarithm's weight 1/u changes with the oscillation too.
        by_delay = jacobians(self.model, state, self.values)[:, 0]
        slope = eigenvector + np.einsum("dev,dv->e", by_delay, delays * phi)
        for index, total in enumerate(self.members):
            if total.is_logarithmic:
                change[index] += slope[total.pivot] * eigenvector[total.pivot].conj() / state[total.pivot]
        return np.asarray(change.real / self._divisors(state))

    @functools.cached_property
    def _delays(self) -> Array:
        return np.array([0.0, *self.model.delay_values(self.values)])

    def _divisors(self, states: Array) -> Array:
        """Return the variable of each logarithmic total, and 1 for any other, indexed [..., total]."""
        return np.where([total.is_logarithmic for total in self.members], states[..., self.pivots], 1.0)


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


def warn_of_fixed_survival(model: Model, parameter: str, ends: Sequence[float]) -> None:
    """Warn if a parameter changes the amount of a logarithmic total, since a start does not follow it.

    The survival through a stage should start at exp(-the integral of the mortality). If a number stands for
    that, it is right for one length of the stage only, and any other length gives another model.
    """
    first, last = (conserved_totals(model, model.values({parameter: end})) for end in ends)
    if first.amounts is None or last.amounts is None:
        return
    last_amounts = dict(zip(last.pivots, last.amounts, strict=True))
    for total, amount in zip(first.members, first.amounts, strict=True):
        last_amount = last_amounts.get(total.pivot, amount)
        if not total.is_logarithmic or abs(last_amount - amount) <= _SAME_AMOUNT:
            continue
        name = model.variables[total.pivot]
        if not names(Start.of(model, first.values).initial[name]) & model.dependents({parameter}):
            warnings.warn(
                f"{total.describe(model.variables)} is conserved. The start makes it {amount:.6g} at "
                f"{parameter} = {ends[0]:g}, but {last_amount:.6g} at {parameter} = {ends[1]:g}, and the "
                f"results are those of runs from that start. If {name} is the survival through a stage, "
                f"write its `initial` as a formula of {parameter}: exp(-the length of the stage times its "
                "mortality).",
                stacklevel=2,
            )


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
    # The index 0 selects the terms without a space derivative.
    by_delay = np.nan_to_num(jacobians(model, states, values)[:, :, 0], posinf=0, neginf=0)
    jacobian = by_delay.sum(axis=1)
    # A row in which the delays cancel may be left with rounding errors, which scaling would magnify.
    has_cancelled = np.abs(jacobian).max(axis=2) <= _SINGULAR * np.abs(by_delay).max(axis=(1, 3))
    return np.asarray(has_cancelled.any(axis=1) | is_singular(jacobian))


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
        return Totals(model, values, members=(), amounts=np.zeros(0))

    start = Start.of(model, values)
    samples = _sample_rates_and_derivatives(model, values)
    scaled, row_sizes = _equilibrate(samples)
    totals = [Total(weights, pivot) for weights, pivot in _find_null_weights(scaled, row_sizes)]
    if model.delays and not model.varying_delays:
        with_transit = _find_totals_with_transit(model, values, start)
        # This second search covers plain sums too, so its result replaces the first and is not added to it.
        if len(with_transit) >= len(totals) and any(total.in_transit for total in with_transit):
            totals = with_transit
    return _with_amounts(model, values, totals, start)


def _with_amounts(model: Model, values: Values, totals: Sequence[Total], start: Start) -> Totals:
    amounts = np.array([_compute_amount(total, model, start) for total in totals])
    return Totals(model, values, tuple(totals), amounts if np.isfinite(amounts).all() else None)


def _find_null_weights(scaled: Array, row_sizes: Array) -> list[tuple[Array, int]]:
    """Return the left null vectors of a matrix whose rows were divided by `row_sizes`, with their pivots."""
    left_vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    is_null = singular_values <= _SINGULAR * singular_values.max(initial=1)
    weights, pivots = _row_reduce(left_vectors.T[is_null])
    # This undoes the scaling of the rows, and keeps the weight 1 at each pivot.
    weights = weights / row_sizes.T * row_sizes[pivots]
    return list(zip(weights, pivots, strict=True))


def _find_totals_with_transit(model: Model, values: Values, start: Start) -> list[Total]:
    """Return the totals of a model with constant delays: first the logarithmic ones, and then the sums."""
    variables = model.variables
    history = _make_generic_history(model, values)
    unit_weights = np.eye(len(variables))
    totals = []
    terms_by_variable = {}
    for index, (variable, equation) in enumerate(model.equations.items()):
        rate = well_mixed(equation)
        rate_of_logarithm = per_capita(rate, variable)
        # A start that is not known is NaN, and may be positive.
        if rate_of_logarithm is not None and not start.at_zero(variable) <= 0:
            terms = [(1.0, term) for term in split_into_terms(rate_of_logarithm, variables)]
            in_transit = _select_delayed(terms, history, values)
            if in_transit and _cancel_when_advanced(terms, history, values):
                totals.append(Total(unit_weights[index], index, is_logarithmic=True, in_transit=in_transit))
                continue
        terms_by_variable[index] = [(1.0, term) for term in split_into_terms(rate, variables)]
    if not terms_by_variable:
        return totals

    # `sums` and `sizes` are indexed [variable, history]. The rows and columns of `sums` are scaled by the
    # sizes of the terms before they cancel, so that a rounding error is not magnified.
    advanced = [_advance(terms, history, values) for terms in terms_by_variable.values()]
    of_all_histories = np.zeros_like(history(variables[0], 0.0))  # A constant rate is only one number.
    sums = np.array([total + of_all_histories for total, _ in advanced])
    sizes = np.array([size + of_all_histories for _, size in advanced])
    is_defined = np.isfinite(sizes).all(axis=0)
    column_sizes = sizes[:, is_defined].max(axis=0)
    sums = sums[:, is_defined] / np.where(column_sizes > 0, column_sizes, 1)
    _, row_sizes = _equilibrate(sizes[:, is_defined])

    indices = list(terms_by_variable)
    for weights, pivot in _find_null_weights(sums / row_sizes, row_sizes):
        terms = []
        for weight, index in zip(weights.tolist(), indices, strict=True):
            terms += [(weight, term) for _, term in terms_by_variable[index] if weight]
        in_transit = _select_delayed(terms, history, values)
        totals.append(Total(weights @ unit_weights[indices], indices[pivot], in_transit=in_transit))
    return totals


def _advance(terms: Sequence[tuple[float, Term]], history: History, values: Values) -> tuple[Array, Array]:
    """Return the weighted sum of terms that are advanced to the present, and the sum of their sizes."""
    with np.errstate(all="ignore"):
        advanced = [weight * term.at(term.shortest_delay(values), history, values) for weight, term in terms]
        return np.asarray(sum(advanced)), np.asarray(sum(map(np.abs, advanced)))


def _cancel_when_advanced(terms: Sequence[tuple[float, Term]], history: History, values: Values) -> bool:
    """Return whether the advanced terms add up to zero in every history in which they are defined."""
    total, size = _advance(terms, history, values)
    is_defined = np.isfinite(size)
    return bool(is_defined.any() and (np.abs(total) <= _SINGULAR * size)[is_defined].all())


def _select_delayed(
    terms: Sequence[tuple[float, Term]], history: History, values: Values
) -> tuple[tuple[float, Term], ...]:
    """Return the terms that read only the past, or none if their integrals cancel, as in S + I + R."""
    delayed = [
        (weight, term) for weight, term in terms if term.inputs and all(each.delay for each in term.inputs)
    ]
    by_length: dict[float, list[tuple[float, Term]]] = {}
    for weight, term in delayed:
        by_length.setdefault(term.shortest_delay(values), []).append((weight, term))
    if all(_cancel_when_advanced(group, history, values) for group in by_length.values()):
        return ()
    return tuple(delayed)


def _make_generic_history(model: Model, values: Values) -> History:
    """Return a function that gives a variable in many histories at once, which oscillate at random phases."""
    size = len(model.variables)
    repeats = _HISTORIES_PER_STATE * (1 + size // _GENERIC_STATES)
    states = np.tile(_make_generic_states(size), (repeats, 1))
    phases = _make_generic_phases(states.shape)
    frequency = _HISTORY_RADIANS / (max(model.delay_values(values)) or 1)

    def history(variable: str, time: float) -> Array:
        index = model.variables.index(variable)
        return np.asarray(states[:, index] * np.exp(np.sin(frequency * time + phases[:, index])))

    return history


@functools.cache
def _make_generic_phases(shape: tuple[int, int]) -> Array:
    return np.random.RandomState(0).uniform(0, 2 * np.pi, shape)


def _sample_rates_and_derivatives(model: Model, values: Values) -> Array:
    """Return a matrix with a row for each equation, whose left null vectors are the weights of the totals."""
    states = _make_generic_states(len(model.variables))
    # These are the terms without a space derivative, indexed [state, delay, equation, variable].
    derivatives = jacobians(model, states, values)[:, :, 0]

    # What is in transit through a delay is missing from a plain sum, so the terms of each delay must balance on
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


def _compute_amount(total: Total, model: Model, start: Start) -> float:
    """Return a total at the start, or NaN if that needs a formula which is missing or is not a number."""
    indices = np.flatnonzero(total.weights)
    present = np.array([start.at_zero(model.variables[index]) for index in indices])
    if total.is_logarithmic:
        present = np.log(np.where(present > 0, present, np.nan))
    in_transit = sum(weight * start.integrate(term) for weight, term in total.in_transit)
    return float(total.weights[indices] @ present + in_transit)
