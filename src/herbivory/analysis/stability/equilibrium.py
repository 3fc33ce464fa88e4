"""Find the spatially uniform equilibria of a model at given values of its parameters, and choose one.

At an equilibrium every delayed value equals the present one and all space derivatives vanish, so the rates
are a function f(u) of the state alone. f(u) = 0 is solved by Newton's method from many fixed starts at once,
in two forms: as it stands, and as f(u)/u = 0 for log u. This is a search, and no proof that there are no
other equilibria. A model is forced if its rates change with t or the position, and is then refused.

The file has three parts: the search, the choice of one equilibrium, and Newton's method for many starts. To
follow an equilibrium as a parameter changes is the job of `branch.py`.
"""

import functools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from herbivory.analysis.stability.conservation import Totals, conserved_totals, is_singular, may_conserve
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.model.derivatives import jacobians, parameters_in_rates, rates
from herbivory.model.model import Model, Values
from herbivory.model.names import declared

# The number of starts. Beyond _MANY_VARIABLES each start costs so much that fewer are tried.
_MOST_STARTS = 1200
_FEWEST_STARTS = 120
_MANY_VARIABLES = 20
# The starts are divided into halves, thirds and quarters, so their number is a multiple of this.
_STARTS_MULTIPLE = 12
# The powers of ten that the starts span. Newton's method may travel beyond them.
_MODERATE_DECADES = (-2, 2)
_ALL_DECADES = (-9, 12)

# Forcing is detected by comparing the rates of this many starts at these irregular times and places.
_FORCING_TEST_STATES = 8
_FORCING_TEST_COORDINATES = np.sqrt(2) * np.geomspace(1e-2, 1e4, 200)

# Two results that agree to this relative precision are one equilibrium.
_SAME_EQUILIBRIUM = 1e-6
# An equilibrium is degenerate if its Jacobian has a singular value below this fraction of the largest.
_DEGENERATE = 1e-9
# More degenerate equilibria than this are taken to be samples of a whole line of equilibria.
_MOST_DEGENERATE = 8
# An error message lists at most this many equilibria.
_MOST_LISTED = 8

# Newton's method needs many iterations from a start that is wrong by many powers of ten.
_MOST_ITERATIONS = 100
# It has converged when no variable changes by more than this fraction of itself.
_CONVERGED = 1e-11
# A variable that tends to zero never passes that test. It is set to zero when it falls below the first
# fraction of its previous value, or below the second fraction of its start.
_ZERO_AFTER_ONE_STEP = 1e-13
_ZERO_SINCE_THE_START = 1e-20
# No iteration changes the logarithm of a variable by more than this.
_LONGEST_LOGARITHMIC_STEP = 2
# A result must have its conserved totals to this relative precision.
_TOTAL_PRECISION = 1e-9
# Its rates must be no larger than this relative change of the state would make them.
_RATE_PRECISION = 1e-12


@dataclass(frozen=True)
class Equilibria:
    """The result of a search.

    Attributes:
        states: The isolated equilibria without a negative density, indexed [equilibrium, variable], in
            ascending order. Searches share this array, so it must not be changed.
        on_a_line: One of the equilibria that are not isolated, or None if there are none.
    """

    states: Array
    on_a_line: Array | None


def find_equilibria(model: Model, values: Values) -> Equilibria:
    """Search for all equilibria. If the model conserves a total, they have that of its initial state.

    Args:
        model: The model.
        values: A single number for each parameter.

    Raises:
        InputError: The initial state does not give a conserved total, or the model is forced.
    """
    model = model.for_analysis
    totals = conserved_totals(model, values)
    if totals.amounts is None:
        conserved = " and ".join(totals.formulas(model.variables))
        raise InputError(
            f"{model.name} conserves {conserved}, so it has other equilibria for every total. "
            "Give each of these variables a number in `initial`, or give the equilibrium as `near`."
        )
    values = {name: np.float64(values[name]) for name in model.value_names}

    relevant_names = list(model.value_names)
    if not _may_be_forced(model):  # Otherwise any parameter may switch on a forcing, which must be refused.
        relevant_names = parameters_in_rates(model)
    cache_key = (
        model.structure,
        _find_signed_variables(model),
        tuple(values[name] for name in relevant_names),
        totals.weights.tobytes(),
        totals.amounts.tobytes(),
    )
    return _search(_SearchRequest(model, values, cache_key))


@dataclass(frozen=True)
class _SearchRequest:
    """The arguments of a search. Two are equal if their `cache_key` shows that they have the same equilibria.

    So a scan over a delay or a coefficient of diffusion searches only once.
    """

    model: Model = field(compare=False)
    values: Values = field(compare=False)
    cache_key: Hashable


@functools.lru_cache(maxsize=256)
def _search(request: _SearchRequest) -> Equilibria:
    model = request.model
    values = request.values
    is_signed = _find_signed_variables(model)
    starts = _make_starts(is_signed)
    _refuse_forcing(model, np.abs(starts[:_FORCING_TEST_STATES]), values)

    from_logarithms = newton(model, starts, values, per_capita=True)
    from_plain_values = newton(model, starts, values, per_capita=False)
    found = np.concatenate([from_logarithms, from_plain_values])
    has_allowed_signs = ((found >= 0) | np.array(is_signed)).all(axis=1)
    found = _sort_distinct(found[np.isfinite(found).all(axis=1) & has_allowed_signs])

    # Newton's method fails where the Jacobian is exactly singular, so a line of equilibria may show only in
    # starts that happen to lie on it. More than _MOST_DEGENERATE of them show a line, so ten times that
    # number are enough to test.
    starts_at_rest = starts[~rates(model, starts, values).any(axis=1)]
    starts_at_rest = _sort_distinct(starts_at_rest[: 10 * _MOST_DEGENERATE])
    totals = conserved_totals(model, values)

    def is_degenerate(states: Array) -> Array:
        _, jacobian = evaluate_conditions(model, states, values, totals, amounts=0.0)
        return is_singular(jacobian, _DEGENERATE)

    degenerate = np.vstack([found[is_degenerate(found)], starts_at_rest[is_degenerate(starts_at_rest)]])
    if len(degenerate) <= _MOST_DEGENERATE:
        return Equilibria(found, on_a_line=None)
    with_most_species = degenerate[np.count_nonzero(degenerate, axis=1).argmax()]
    return Equilibria(found[~is_degenerate(found)], on_a_line=with_most_species)


def _find_signed_variables(model: Model) -> tuple[bool, ...]:
    """Return, for each variable, whether it may be negative."""
    return tuple(variable not in model.file.nonnegative for variable in model.variables)


@functools.cache
def _make_starts(is_signed: tuple[bool, ...]) -> Array:
    """Return fixed pseudo-random starts for Newton's method, indexed [start, variable]."""
    size = len(is_signed)
    random = np.random.RandomState(0)
    wanted = np.clip(_MOST_STARTS * (_MANY_VARIABLES / size) ** 2, _FEWEST_STARTS, _MOST_STARTS)
    count = _STARTS_MULTIPLE * int(wanted / _STARTS_MULTIPLE)

    # Half of the starts are of moderate size. In a quarter all variables have a common extreme scale, and in
    # the last quarter each has its own.
    decades = random.uniform(*_MODERATE_DECADES, (count, size))
    decades[0::4] += random.uniform(*_ALL_DECADES, (count // 4, 1))
    decades[1::4] = random.uniform(*_ALL_DECADES, (count // 4, size))
    starts = 10**decades

    # In half of them the signed variables get random signs, and in a third some species are absent.
    starts[count // 2 :] *= np.where(is_signed, random.choice([-1, 1], (count // 2, size)), 1)
    starts[2::3] *= random.randint(2, size=(count // 3, size))
    return starts


def _sort_distinct(states: Array) -> Array:
    """Return the states without repetitions, in ascending order."""
    size = states.shape[1]
    distinct = []
    while len(states):
        distinct.append(states[0] + 0.0)  # Adding zero turns -0.0 into 0.0.
        is_same = np.isclose(states, states[0], rtol=_SAME_EQUILIBRIUM, atol=0).all(axis=1)
        states = states[~is_same]
    # The key is rounded, so that rounding errors in one variable do not decide the order.
    distinct.sort(key=lambda state: [float(f"{value:.8g}") for value in state])
    return np.array(distinct).reshape(-1, size)


def _may_be_forced(model: Model) -> bool:
    return model.uses("t") or model.uses_position


def _refuse_forcing(model: Model, states: Array, values: Values) -> None:
    """Raise an InputError if, at these states, the rates or their derivatives change with time or place."""
    if not _may_be_forced(model):
        return
    coordinates = _FORCING_TEST_COORDINATES
    states = np.broadcast_to(states[:, None], (len(states), len(coordinates), states.shape[1]))
    for function in (rates, jacobians):
        elsewhere = function(model, states, values, coordinates, coordinates[::-1], np.roll(coordinates, 1))
        at_origin = function(model, states, values)
        if not np.allclose(elsewhere, at_origin, rtol=_RATE_PRECISION, atol=0, equal_nan=True):
            raise InputError(
                f"the coefficients of {model.name} change with t or the position, so it has no uniform "
                "equilibrium. Give numbers instead, or set the parameters that switch this change off."
            )


def choose_equilibrium(model: Model, values: Values, near: Mapping[str, float] | None = None) -> Array:
    """Return the state of the one equilibrium that the user means.

    Args:
        model: The model.
        values: A single number for each parameter.
        near: Approximate values of some or all variables. The closest equilibrium is chosen. Without them
            it is the only positive equilibrium, or else the only one of all.

    Raises:
        InputError: No equilibrium was found, or the choice is ambiguous.
    """
    model = model.for_analysis
    near = near or {}
    is_whole_state = len(near) == len(model.variables)
    if is_whole_state and conserved_totals(model, values).amounts is None:
        # Only `near` gives the amounts of the totals, so there is no search for other equilibria.
        candidates = np.zeros((0, len(model.variables)))
    else:
        candidates = find_equilibria(model, values).states.copy()

    if near:
        columns = [model.variables.index(declared(name, model.variables, "variable")) for name in near]
        target = np.array(list(near.values()), float)
        if is_whole_state:
            state = target[np.argsort(columns)]
            if _is_equilibrium(model, state, values):  # It need not be isolated, as under pure movement.
                return state
            candidates = np.vstack([candidates, newton(model, state[None], values, per_capita=False)])
        if np.isfinite(candidates).any():
            relative_gaps = (candidates[:, columns] - target) / np.where(target == 0, 1, np.abs(target))
            return candidates[np.nanargmin((relative_gaps**2).sum(axis=1))]

    positive = candidates[(candidates > 0).all(axis=1)]
    if len(positive) == 1:
        return positive[0]
    if len(candidates) == 1:
        return candidates[0]
    if not np.isfinite(candidates).any():
        raise make_no_equilibrium_error(model)
    listed = "; ".join(describe_state(model, state) for state in candidates[:_MOST_LISTED])
    raise InputError(
        f"{model.name} has {len(positive) or 'no'} positive equilibria here. "
        f"Choose one with `near` from: {listed}."
    )


def make_no_equilibrium_error(model: Model) -> InputError:
    return InputError(
        f"no isolated equilibrium of {model.name} was found. If you know one, give it as `near`."
    )


def describe_state(model: Model, state: Array) -> str:
    """Return the variables that the user declared as a text for messages, such as "N: 2, P: 0.5"."""
    return ", ".join(f"{name}: {value:.6g}" for name, value in zip(model.own_variables, state, strict=False))


def newton(model: Model, starts: Array, values: Values, *, per_capita: bool = True) -> Array:
    """Run Newton's method from many starts at once. No start's result depends on another start.

    A conserved total gets its amount from the model's initial state, or else from each start.

    Args:
        model: The model.
        starts: The states from which to start, indexed [start, variable].
        values: For each parameter, a number or an array over the starts.
        per_capita: Whether to solve rate/state = 0 for the logarithm of the state. That keeps the signs and
            the zeros of the start, and copes with variables of any size.

    Returns:
        The equilibrium to which each start leads, or a row of NaN where the method fails.
    """
    model = model.for_analysis
    if not any(np.ndim(value) for value in values.values()):
        return _iterate(model, starts, values, per_capita, conserved_totals(model, values))

    # Totals can be found for only one set of values at a time. So all starts are first solved as if there
    # were none, and those that may have one are then solved again singly.
    states = _iterate(model, starts, values, per_capita, totals=None)
    for row in np.flatnonzero(may_conserve(model, values, len(starts))).tolist():
        states[row] = newton(model, starts[row : row + 1], _select(values, row), per_capita=per_capita)[0]
    return states


def evaluate_conditions(
    model: Model, states: Array, values: Values, totals: Totals | None, amounts: Array | float
) -> tuple[Array, Array]:
    """Evaluate the equations that an equilibrium solves.

    They are the rates. But a conserved total makes the rate of its pivot variable redundant, and the total's
    excess over its amount takes that place.

    Args:
        model: The model, as `Model.for_analysis` gives it.
        states: The states, indexed [state, variable].
        values: For each parameter, a number or an array over the states.
        totals: The conserved totals, or None to ignore them.
        amounts: The amounts that the totals should have, indexed [total] or [state, total].

    Returns:
        The residuals, indexed [state, equation], and their Jacobians, indexed [state, equation, variable].
    """
    residual = rates(model, states, values)
    # The index 0 selects the terms without a space derivative, and the sum is over the delays.
    jacobian = jacobians(model, states, values)[:, :, 0].sum(axis=1)
    if totals is not None and totals.pivots:
        residual[:, totals.pivots] = states @ totals.weights.T - amounts
        jacobian[:, totals.pivots] = totals.weights
    return residual, jacobian


def _iterate(model: Model, starts: Array, values: Values, per_capita: bool, totals: Totals | None) -> Array:
    """Do the iterations of `newton`. Starts drop out of the work as they converge or fail."""
    if totals is None:
        amounts = np.zeros((len(starts), 0))
    elif totals.amounts is None:
        amounts = starts @ totals.weights.T
    else:
        amounts = np.tile(totals.amounts, (len(starts), 1))

    states = np.array(starts, float)
    has_converged = np.zeros(len(states), bool)
    active = np.arange(len(states))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            if not len(active):
                break
            old = states[active]
            residual, jacobian = evaluate_conditions(
                model, old, _select(values, active), totals, amounts[active]
            )
            if per_capita:
                new = old * np.exp(_compute_logarithmic_step(old, residual, jacobian))
            else:
                new = old + _compute_step(residual, jacobian)
            new[np.abs(new) < _ZERO_AFTER_ONE_STEP * np.abs(old)] = 0
            new[np.abs(new) < _ZERO_SINCE_THE_START * np.abs(starts[active])] = 0
            states[active] = new

            is_done = (np.abs(new - old) <= _CONVERGED * np.abs(new)).all(axis=1)
            has_converged[active[is_done]] = True
            active = active[~is_done & np.isfinite(new).all(axis=1)]

        if totals is not None:
            error = np.abs(states @ totals.weights.T - amounts)
            allowed_error = _TOTAL_PRECISION * np.abs(states) @ np.abs(totals.weights.T)
            has_converged &= (error <= allowed_error).all(axis=1)
        states[~(has_converged & _is_equilibrium(model, states, values))] = np.nan
    return states


def _compute_step(residual: Array, jacobian: Array) -> Array:
    """Return the Newton step of each state, or NaN where its Jacobian is singular."""
    sign, log_determinant = np.linalg.slogdet(jacobian)
    is_regular = (sign != 0) & np.isfinite(log_determinant)
    # One singular matrix would make the whole stack fail, so the identity stands in for it.
    solvable = np.where(is_regular[:, None, None], jacobian, np.eye(residual.shape[1]))
    step = -np.linalg.solve(solvable, residual[..., None])[..., 0]
    step[~is_regular] = np.nan
    return step


def _compute_logarithmic_step(states: Array, residual: Array, jacobian: Array) -> Array:
    """Return the damped Newton step in log u for f(u)/u = 0. Variables that are zero do not move.

    After row i is multiplied by u_i, the derivative of f_i/u_i by log u_j is J_ij u_j, less f_i if i = j.
    """
    identity = np.eye(states.shape[1])
    is_absent = states == 0
    jacobian = jacobian * states[:, None, :] - residual[:, :, None] * identity
    jacobian = np.where(is_absent[:, :, None] | is_absent[:, None, :], identity, jacobian)
    step = _compute_step(np.where(is_absent, 0, residual), jacobian)
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / _LONGEST_LOGARITHMIC_STEP)


def _is_equilibrium(model: Model, states: Array, values: Values) -> Array:
    """Return, for each state, whether its rates are as small as a tiny relative error in it would explain."""
    # These are the terms without a space derivative, indexed [..., delay, equation, variable].
    derivatives = np.nan_to_num(jacobians(model, states, values)[..., 0, :, :])
    sensitivity = np.abs(derivatives).sum(axis=-3)
    rate_scale = (sensitivity * np.abs(states)[..., None, :]).sum(axis=-1)
    return np.asarray((np.abs(rates(model, states, values)) <= _RATE_PRECISION * rate_scale).all(axis=-1))


def _select(values: Values, rows: Array | int) -> Values:
    """Return the values of the parameters that belong to some of the starts."""
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}
