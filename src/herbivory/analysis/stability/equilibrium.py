"""Find the spatially uniform equilibria of a model at given values of its parameters, and choose one.

The search runs `newton.py` from many fixed starts, so it is no proof that there are no other equilibria. It
is repeated for the models of `sliding.py`, whose equilibria are the resting states on a switch. A model is
forced if its rates change with t or the position, and is then refused.

To follow an equilibrium as a parameter changes is the job of `branch.py`.
"""

import functools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.analysis.stability.conservation import Totals, conserved_totals
from herbivory.analysis.stability.newton import (
    RATE_PRECISION,
    are_degenerate,
    are_doubtful,
    confirm,
    has_small_rates,
    iterate,
    newton,
)
from herbivory.analysis.stability.rounding import has_stayed
from herbivory.analysis.stability.sliding import make_sliding_models, measure_attraction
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
# More degenerate equilibria than this are taken to be samples of a whole line of equilibria.
_MOST_DEGENERATE = 8
# So many of those are checked in high precision, since rounding may have made them.
_CHECKED_ON_A_LINE = 3
# Rounding may make hundreds of false equilibria, and each is costly to refute. So the check in high precision
# takes the most moderate states first, whose variables are the fewest powers of ten from 1. It gives up on
# the rest after so many have proved false.
_MOST_REFUTED = 12
# A guess within this fraction of an equilibrium is taken to mean that one.
_CLOSE_GUESS = 0.1
# An error message lists at most this many equilibria.
_MOST_LISTED = 8


@dataclass(frozen=True)
class Equilibria:
    """The result of a search.

    Attributes:
        states: The isolated equilibria without a negative density, indexed [equilibrium, variable], in
            ascending order. Searches share this array, so it must not be changed.
        on_a_line: One of the equilibria that are not isolated, or None if there are none.
        around_a_switch: A state on a switch at which the rates can balance, although the switch does not act
            at once on the formula in its condition, or None. A run may oscillate about it, or come to rest
            there.
    """

    states: Array
    on_a_line: Array | None
    around_a_switch: Array | None = None


def find_equilibria(model: Model, values: Values) -> Equilibria:
    """Do as `find_ordinary_equilibria`, and add the states at which the model slides to rest on a switch."""
    model = model.for_analysis
    found = find_ordinary_equilibria(model, values)
    size = len(model.variables)
    for sliding_model in make_sliding_models(model, values, _make_starts(_find_signed_variables(model))):
        if conserved_totals(sliding_model, values).amounts is None:
            continue  # Some condition on the weights is redundant, so they have no isolated solution.
        for state in find_ordinary_equilibria(sliding_model, values).states:
            weights = state[size:]
            if (weights < 0).any() or (weights > 1).any():
                continue
            attraction = measure_attraction(sliding_model, size, state, values)
            if attraction > 0:
                found = replace(found, states=_sort_distinct(np.vstack([found.states, state[:size]])))
            elif attraction == 0 and ((weights > 0) & (weights < 1)).all():
                found = replace(found, around_a_switch=state[:size])
    return found


def find_ordinary_equilibria(model: Model, values: Values) -> Equilibria:
    """Search for all states at which the rates are zero. A conserved total has the amount of the start.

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
        needed = "all variables" if totals.has_integrals else "each of these variables"
        raise InputError(
            f"{model.name} conserves {conserved}, so it has other equilibria for every total. "
            f"Give {needed} a number in `initial`, or give the equilibrium as `near`."
        )
    values = {name: np.float64(values[name]) for name in model.value_names}

    relevant_names = list(model.value_names)
    # Any parameter may switch on a forcing, which must be refused. And an integral depends on its delay.
    if not (_may_be_forced(model) or totals.has_integrals):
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
    totals = conserved_totals(model, values)

    def select_allowed(states: Array) -> Array:
        has_allowed_signs = ((states >= 0) | np.array(is_signed)).all(axis=1)
        return _sort_distinct(states[np.isfinite(states).all(axis=1) & has_allowed_signs])

    from_logarithms = iterate(model, starts, values, per_capita=True, totals=totals)
    from_plain_values = iterate(model, starts, values, per_capita=False, totals=totals)
    found = select_allowed(np.concatenate([from_logarithms, from_plain_values]))

    # Newton's method fails where the Jacobian is exactly singular, so a line of equilibria may show only in
    # starts that happen to lie on it. More than _MOST_DEGENERATE of them show a line, so ten times that
    # number are enough to test.
    is_at_rest = ~rates(model, starts, values).any(axis=1) & np.isfinite(totals.at_rest(starts)).all(axis=1)
    candidates = np.vstack([found, _sort_distinct(starts[is_at_rest][: 10 * _MOST_DEGENERATE])])
    is_degenerate = are_degenerate(model, candidates, values, totals)

    # If a few examples show that the line is real, its members are left out of the isolated equilibria.
    on_a_line = None
    if is_degenerate.sum() > _MOST_DEGENERATE:
        moderate_first = candidates[is_degenerate][_order_by_moderation(candidates[is_degenerate])]
        most_species_first = np.argsort(-np.count_nonzero(moderate_first, axis=1), kind="stable")
        examples = moderate_first[most_species_first[:_CHECKED_ON_A_LINE]]
        if all(_is_confirmed(model, example, values, totals) for example in examples):
            on_a_line = examples[0]
            found = found[~is_degenerate[: len(found)]]
    return Equilibria(select_allowed(_confirm_many(model, found, values, totals)), on_a_line)


def _confirm_many(model: Model, states: Array, values: Values, totals: Totals) -> Array:
    """Do as `confirm`, with a bound on the work. The states that are left unchecked are dropped."""
    is_doubtful = are_doubtful(model, states, values, totals)
    confirmed = [states[~is_doubtful]]
    doubtful = states[is_doubtful]
    refuted = 0
    for state in doubtful[_order_by_moderation(doubtful)]:
        confirmed.append(confirm(model, state[None], values, totals))
        refuted += not has_stayed(state, confirmed[-1][0])
        if refuted == _MOST_REFUTED:
            break
    return np.vstack(confirmed)


def _is_confirmed(model: Model, state: Array, values: Values, totals: Totals) -> bool:
    return has_stayed(state, confirm(model, state[None], values, totals)[0])


def _order_by_moderation(states: Array) -> Array:
    """Return the order of the states by how many powers of ten their variables are from 1, zeros aside."""
    decades = np.log10(np.where(states == 0, 1, np.abs(states)))
    return np.argsort(np.abs(decades).max(axis=1), kind="stable")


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
        if not np.allclose(elsewhere, at_origin, rtol=RATE_PRECISION, atol=0, equal_nan=True):
            raise InputError(
                f"the coefficients of {model.name} change with t or the position, so it has no uniform "
                "equilibrium. Give numbers instead, or set the parameters that switch this change off."
            )


def choose_equilibrium(
    model: Model, values: Values, near: Mapping[str, float] | None = None, *, may_slide: bool = True
) -> Array:
    """Return the state of the one equilibrium that the user means.

    Args:
        model: The model.
        values: A single number for each parameter.
        near: Approximate values of some or all variables. The closest equilibrium is chosen. Without them
            it is the only positive equilibrium, or else the only one of all. A resting state on a switch
            then counts only if no ordinary equilibrium is positive.
        may_slide: Whether a resting state on a switch may be chosen at all.

    Raises:
        InputError: No equilibrium was found, or the choice is ambiguous.
    """
    model = model.for_analysis
    near = near or {}
    is_whole_state = len(near) == len(model.variables)
    totals = conserved_totals(model, values)
    if is_whole_state and totals.amounts is None:
        # Only `near` gives the amounts of the totals, so there is no search for other equilibria.
        candidates = np.zeros((0, len(model.variables)))
    else:
        candidates = find_ordinary_equilibria(model, values).states.copy()
        if may_slide and (near or not (candidates > 0).all(axis=1).any()):
            candidates = find_equilibria(model, values).states.copy()

    if near:
        columns = [model.variables.index(declared(name, model.variables, "variable")) for name in near]
        target = np.array(list(near.values()), float)
        if is_whole_state:
            state = target[np.argsort(columns)]
            # With an integral in a total, a rounded guess often is an equilibrium for a slightly other amount.
            is_close = np.isclose(candidates, state, rtol=_CLOSE_GUESS, atol=0).all(axis=1)
            is_guess = totals.has_integrals and is_close.any()
            is_at_rest = not is_guess and has_small_rates(model, state, values)
            if is_at_rest and _is_confirmed(model, state, values, totals):
                return state  # It need not be isolated, as under pure movement.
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


def describe_line(model: Model, example: Array) -> str:
    """Return the start of a message about a line of equilibria, given one of them."""
    return f"{model.name} has a whole line of equilibria, such as {describe_state(model, example)}"


def describe_state(model: Model, state: Array) -> str:
    """Return the variables that the user declared as a text for messages, such as "N: 2, P: 0.5"."""
    return ", ".join(f"{name}: {value:.6g}" for name, value in zip(model.own_variables, state, strict=False))
