"""Uniform equilibria, by Newton's method from many starts."""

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

_STARTS = 1200
_MANY_VARIABLES = 20  # with more, each start costs so much that fewer are tried, ...
_FEWEST_STARTS = 120  # ... down to these
_KINDS_OF_START = 12  # their number is a multiple of this, so that each kind has as many
_DECADES = (-9, 12)  # of the starts; Newton's method may travel beyond them
_STATES_ELSEWHERE = 8  # of the starts, at which coefficients are compared ...
_ELSEWHERE = np.sqrt(2) * np.geomspace(1e-2, 1e4, 200)  # ... over these times and places
_MOST_DEGENERATE = 8  # equilibria with a singular Jacobian. More are samples of a whole line of them
_DEGENERATE = 1e-9  # a relative singular value


@dataclass(frozen=True)
class Equilibria:
    states: Array  # the isolated ones that respect `nonnegative`, one per row, in ascending order
    on_a_line: Array | None  # one of those that are not isolated, if there are any


def find_equilibria(model: Model, values: Values) -> Equilibria:
    """Where the model conserves a total, those that have the total of its start."""
    model = model.for_analysis
    totals = conserved_totals(model, values)
    if totals.amounts is None:
        raise InputError(
            f"{model.name} conserves {' and '.join(totals.formulas(model.variables))}, so it has other equilibria "
            "for every total. Give each of these variables a number in `initial`, or give the equilibrium as `near`."
        )
    values = {name: np.float64(values[name]) for name in model.value_names}
    # Any parameter may switch on a forcing, which the search refuses.
    deciding = model.value_names if _may_be_forced(model) else parameters_in_rates(model)
    parameters = tuple(values[name] for name in deciding)
    conserved = totals.weights.tobytes(), totals.amounts.tobytes()
    return _search(_Problem(model, values, (model.structure, _signed(model), parameters, conserved)))


@dataclass(frozen=True)
class _Problem:
    """Two are equal if they have the same equilibria. So a scan of a delay searches only once."""

    model: Model = field(compare=False)
    values: Values = field(compare=False)
    essence: Hashable


def _signed(model: Model) -> tuple[bool, ...]:
    """For each variable, whether it may be negative."""
    return tuple(variable not in model.file.nonnegative for variable in model.variables)


@functools.cache
def _starts(signed: tuple[bool, ...]) -> Array:
    size, random = len(signed), np.random.RandomState(0)
    wanted = np.clip(_STARTS * (_MANY_VARIABLES / size) ** 2, _FEWEST_STARTS, _STARTS)
    count = _KINDS_OF_START * int(wanted / _KINDS_OF_START)

    # Half of the starts are near 1; the rest share a random scale or each have their own.
    exponents = random.uniform(-2, 2, (count, size))
    exponents[0::4] += random.uniform(*_DECADES, (count // 4, 1))
    exponents[1::4] = random.uniform(*_DECADES, (count // 4, size))
    starts = 10**exponents
    starts[count // 2 :] *= np.where(signed, random.choice([-1, 1], (count // 2, size)), 1)
    starts[2::3] *= random.randint(2, size=(count // 3, size))  # some species absent
    return starts


@functools.lru_cache(maxsize=256)
def _search(problem: _Problem) -> Equilibria:
    model, values = problem.model, problem.values
    signed = np.array(_signed(model))
    starts = _starts(_signed(model))
    _refuse_forcing(model, np.abs(starts[:_STATES_ELSEWHERE]), values)

    found = np.concatenate([newton(model, starts, values, per_capita=flag) for flag in (True, False)])
    found = found[np.isfinite(found).all(axis=1) & ((found >= 0) | signed).all(axis=1)]
    totals = conserved_totals(model, values)
    resting = starts[~rates(model, starts, values).any(axis=1)]
    found, resting = _distinct(found), _distinct(resting[: 10 * _MOST_DEGENERATE])

    def degenerate(states: Array) -> Array:
        return is_singular(_equations(model, states, values, totals, 0.0)[1], _DEGENERATE)

    on_lines = np.vstack([found[degenerate(found)], resting[degenerate(resting)]])
    if len(on_lines) > _MOST_DEGENERATE:
        return Equilibria(found[~degenerate(found)], on_lines[np.count_nonzero(on_lines, axis=1).argmax()])
    return Equilibria(found, None)


def _distinct(states: Array) -> Array:
    distinct, size = [], states.shape[1]
    while len(states):
        distinct.append(states[0] + 0.0)
        states = states[~np.isclose(states, states[0], rtol=1e-6, atol=0).all(axis=1)]
    distinct.sort(key=lambda state: [float(f"{value:.8g}") for value in state])
    return np.array(distinct).reshape(-1, size)


def described(model: Model, state: Array) -> str:
    return ", ".join(f"{name}: {value:.6g}" for name, value in zip(model.own_variables, state, strict=False))


def choose_equilibrium(model: Model, values: Values, near: Mapping[str, float] | None = None) -> Array:
    """The equilibrium closest to `near`; without it, the only positive one, or the only one of all."""
    model = model.for_analysis
    only_near = len(near or ()) == len(model.variables) and conserved_totals(model, values).amounts is None
    found = np.zeros((0, len(model.variables))) if only_near else find_equilibria(model, values).states.copy()
    if near:
        columns = [model.variables.index(declared(name, model.variables, "variable")) for name in near]
        target = np.array(list(near.values()), float)
        if len(near) == len(model.variables):
            start = target[np.argsort(columns)]
            if _balanced(model, start, values):  # even if it is not isolated, as under pure movement
                return start
            found = np.vstack([found, newton(model, start[None], values, per_capita=False)])
        if np.isfinite(found).any():
            scale = np.where(target == 0, 1, np.abs(target))
            return found[np.nanargmin((((found[:, columns] - target) / scale) ** 2).sum(axis=1))]
    positive = found[(found > 0).all(axis=1)]
    for candidates in (positive, found):
        if len(candidates) == 1:
            return candidates[0]
    if not np.isfinite(found).any():
        raise InputError(
            f"no isolated equilibrium of {model.name} was found. If you know one, give it as `near`."
        )
    listed = "; ".join(described(model, state) for state in found[:8])
    raise InputError(
        f"{model.name} has {len(positive) or 'no'} positive equilibria here. Choose one with `near` from: {listed}."
    )


def newton(model: Model, starts: Array, values: Values, *, per_capita: bool = True) -> Array:
    """The equilibrium that each start leads to, or NaN. No row's result depends on another row.

    With `per_capita`, it solves rate/state = 0 for the logarithm of the state. That keeps signs and zeros,
    and is at ease with variables of any size. A conserved total is that of the model's start, or else of each row.
    """
    model = model.for_analysis
    if not any(np.ndim(value) for value in values.values()):
        return _newton(model, starts, values, per_capita, conserved_totals(model, values))
    states = _newton(model, starts, values, per_capita, None)
    for row in np.flatnonzero(may_conserve(model, values, len(starts))).tolist():
        states[row] = newton(model, starts[row : row + 1], _rows(values, row), per_capita=per_capita)[0]
    return states


def _newton(model: Model, starts: Array, values: Values, per_capita: bool, totals: Totals | None) -> Array:
    amounts = np.zeros((len(starts), 0))
    if totals:
        amounts = (
            starts @ totals.weights.T if totals.amounts is None else np.tile(totals.amounts, (len(starts), 1))
        )
    state = np.array(starts, float)
    converged = np.zeros(len(state), bool)
    active = np.arange(len(state))
    with np.errstate(all="ignore"):
        for _ in range(100):
            if not len(active):
                break
            now = state[active]
            step = _newton_step(
                now, *_equations(model, now, _rows(values, active), totals, amounts[active]), per_capita
            )
            new = now * np.exp(step) if per_capita else now + step
            new[np.abs(new) < 1e-13 * np.abs(now)] = 0
            new[np.abs(new) < 1e-20 * np.abs(starts[active])] = 0
            state[active] = new
            done = (np.abs(new - now) <= 1e-11 * np.abs(new)).all(axis=1)
            converged[active[done]] = True
            active = active[~done & np.isfinite(new).all(axis=1)]
        if totals:
            missed = np.abs(state @ totals.weights.T - amounts)
            converged &= (missed <= 1e-9 * np.abs(state) @ np.abs(totals.weights.T)).all(axis=1)
        state[~(converged & _balanced(model, state, values))] = np.nan
    return state


def _equations(
    model: Model, state: Array, values: Values, totals: Totals | None, amounts: Array | float
) -> tuple[Array, Array]:
    """The rates and their Jacobian. A conserved total makes one rate redundant, and takes its place."""
    rate = rates(model, state, values)
    slope = jacobians(model, state, values)[:, :, 0].sum(axis=1)
    if totals and totals.pivots:
        rate[:, totals.pivots] = state @ totals.weights.T - amounts
        slope[:, totals.pivots] = totals.weights
    return rate, slope


def _newton_step(state: Array, rate: Array, slope: Array, per_capita: bool) -> Array:
    identity = np.eye(state.shape[1])
    if per_capita:
        absent = state == 0
        slope = slope * state[:, None, :] - rate[:, :, None] * identity
        slope = np.where(absent[:, :, None] | absent[:, None, :], identity, slope)
        rate = np.where(absent, 0, rate)
    sign, size = np.linalg.slogdet(slope)
    solvable = (sign != 0) & np.isfinite(size)
    step = -np.linalg.solve(np.where(solvable[:, None, None], slope, identity), rate[..., None])[..., 0]
    step[~solvable] = np.nan
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 2) if per_capita else step


def _balanced(model: Model, state: Array, values: Values) -> Array:
    """Whether the rates are as small as a relative change of 1e-12 in the state would make them."""
    slope = np.abs(np.nan_to_num(jacobians(model, state, values)[..., 0, :, :])).sum(axis=-3)
    scale = (slope * np.abs(state)[..., None, :]).sum(axis=-1)
    return np.asarray((np.abs(rates(model, state, values)) <= 1e-12 * scale).all(axis=-1))


def _rows(values: Values, rows: Array | int) -> Values:
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}


def _may_be_forced(model: Model) -> bool:
    return model.uses("t") or model.uses_position


def _refuse_forcing(model: Model, states: Array, values: Values) -> None:
    if not _may_be_forced(model):
        return
    states = np.broadcast_to(states[:, None], (len(states), len(_ELSEWHERE), states.shape[1]))
    for function in (rates, jacobians):
        elsewhere = function(model, states, values, _ELSEWHERE, _ELSEWHERE[::-1], np.roll(_ELSEWHERE, 1))
        if not np.allclose(elsewhere, function(model, states, values), rtol=1e-12, atol=0, equal_nan=True):
            raise InputError(
                f"the coefficients of {model.name} change with t or the position, so it has no uniform equilibrium. "
                "Give numbers instead, or set the parameters that switch this change off."
            )
