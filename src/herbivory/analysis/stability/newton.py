"""Newton's method for the uniform equilibria of a model, from many starts at once.

At an equilibrium every delayed value equals the present one and all space derivatives vanish, so the rates
are a function f(u) of the state alone. f(u) = 0 is solved in one of two forms: as it stands, or as f(u)/u = 0
for log u. A conserved total takes the place of one equation, and `rounding.py` checks the results.
"""

import functools

import numpy as np

from herbivory.analysis.stability.conservation import Totals, conserved_totals, is_singular, may_conserve
from herbivory.analysis.stability.rounding import are_certain, solve_precisely
from herbivory.analysis.stability.transit import at_origin, well_mixed
from herbivory.arrays import Array
from herbivory.model.derivatives import jacobians, rates
from herbivory.model.formula import Call, Node, at_rest
from herbivory.model.model import Model, Values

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
RATE_PRECISION = 1e-12

# An equilibrium is degenerate if its Jacobian has a singular value below this fraction of the largest.
_DEGENERATE = 1e-9
# It is also degenerate if a change of the state by this fraction doubles the determinant of the Jacobian.
_STATE_PRECISION = 1e-11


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
        totals = conserved_totals(model, values)
        return confirm(model, iterate(model, starts, values, per_capita, totals), values, totals)

    # Totals can be found for only one set of values at a time. So the starts that may have one are solved
    # singly, and all others together.
    states = np.full(starts.shape, np.nan)
    may_have_total = may_conserve(model, values, len(starts))
    plain = np.flatnonzero(~may_have_total)
    found = iterate(model, starts[plain], _select(values, plain), per_capita, totals=None)
    states[plain] = confirm(model, found, _select(values, plain), totals=None)
    for row in np.flatnonzero(may_have_total).tolist():
        states[row] = newton(model, starts[row : row + 1], _select(values, row), per_capita=per_capita)[0]
    return states


def confirm(model: Model, states: Array, values: Values, totals: Totals | None) -> Array:
    """Return the states, with each that rounding may have made replaced by a true equilibrium or by NaN.

    The arguments are those of `evaluate_conditions`. Each state keeps the totals that it has.
    """
    states = states.copy()
    for row in np.flatnonzero(are_doubtful(model, states, values, totals)).tolist():
        conditions, known = _write_conditions(model, states[row], _select(values, row), totals)
        states[row] = solve_precisely(conditions, model.variables, states[row], known)
    return states


def are_doubtful(model: Model, states: Array, values: Values, totals: Totals | None) -> Array:
    """Return, for each finite state, whether only a computation in high precision can confirm it."""
    is_doubtful = np.asarray(np.isfinite(states).all(axis=1))
    rows = np.flatnonzero(is_doubtful)
    if len(rows):
        values = _select(values, rows)
        _, jacobian = evaluate_conditions(model, states[rows], values, totals, amounts=0.0)
        conditions, known = _write_conditions(model, states[rows], values, totals)
        is_doubtful[rows] = ~are_certain(conditions, jacobian, model.variables, states[rows], known)
    return is_doubtful


def are_degenerate(model: Model, states: Array, values: Values, totals: Totals | None) -> Array:
    """Return, for each equilibrium, whether its Jacobian is singular, as it is on a line of equilibria."""
    _, jacobian = evaluate_conditions(model, states, values, totals, amounts=0.0)
    # An entry such as 1 - N at N = 1 may be left with a rounding error, which scaling would magnify.
    factors = 1 + _STATE_PRECISION * np.linspace(1, 2, states.shape[1])
    _, nearby = evaluate_conditions(model, states * factors, values, totals, amounts=0.0)
    with np.errstate(all="ignore"):
        growth = np.linalg.slogdet(nearby)[1] - np.linalg.slogdet(jacobian)[1]
    return np.asarray(is_singular(jacobian, _DEGENERATE) | (growth > np.log(2)))


def _write_conditions(
    model: Model, states: Array, values: Values, totals: Totals | None
) -> tuple[list[Node], Values]:
    """Return the formulas of `evaluate_conditions`, with the amounts that these states have.

    Also return the value of each name in them that is no variable.
    """
    conditions = list(_write_rates_at_rest(model))
    known = at_origin(values)
    if totals is not None:
        amounts = totals.at_rest(states)
        for index, (pivot, formula) in enumerate(zip(totals.pivots, totals.mean_formulas, strict=True)):
            name = f"amount {index}"  # No declared name has a space.
            known[name] = amounts[..., index]
            conditions[pivot] = Call("-", (at_rest(formula), name))
    return conditions, known


@functools.lru_cache(maxsize=64)
def _write_rates_at_rest(model: Model) -> tuple[Node, ...]:
    return tuple(at_rest(well_mixed(rate)) for rate in model.equations.values())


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
        residual[:, totals.pivots] = totals.at_rest(states) - amounts
        jacobian[:, totals.pivots] = totals.gradients(states)
    return residual, jacobian


def iterate(model: Model, starts: Array, values: Values, per_capita: bool, totals: Totals | None) -> Array:
    """Do the iterations of `newton`, without `confirm`. Starts drop out as they converge or fail."""
    if totals is None:
        amounts = np.zeros((len(starts), 0))
    elif totals.amounts is None:
        amounts = totals.at_rest(starts)
    else:
        amounts = np.tile(totals.amounts, (len(starts), 1))

    # The condition for a logarithmic total is linear in the logarithm, so it is not divided by its variable.
    is_divided = np.ones(starts.shape[1], bool)
    if totals is not None:
        is_divided[[total.pivot for total in totals.members if total.is_logarithmic]] = False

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
                new = old * np.exp(_compute_logarithmic_step(old, residual, jacobian, is_divided))
            else:
                new = old + _compute_step(residual, jacobian)
            new[np.abs(new) < _ZERO_AFTER_ONE_STEP * np.abs(old)] = 0
            new[np.abs(new) < _ZERO_SINCE_THE_START * np.abs(starts[active])] = 0
            states[active] = new

            is_done = (np.abs(new - old) <= _CONVERGED * np.abs(new)).all(axis=1)
            has_converged[active[is_done]] = True
            active = active[~is_done & np.isfinite(new).all(axis=1)]

        if totals is not None:
            error = np.abs(totals.at_rest(states) - amounts)
            allowed_error = _TOTAL_PRECISION * np.abs(totals.gradients(states) * states[:, None]).sum(axis=2)
            has_converged &= (error <= allowed_error).all(axis=1)
        states[~(has_converged & has_small_rates(model, states, values))] = np.nan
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


def _compute_logarithmic_step(states: Array, residual: Array, jacobian: Array, is_divided: Array) -> Array:
    """Return the damped Newton step in log u for f(u)/u = 0. Variables that are zero do not move.

    After row i is multiplied by u_i, the derivative of f_i/u_i by log u_j is J_ij u_j, less f_i if i = j.
    The conditions for which `is_divided` is false are solved as f_i = 0.
    """
    identity = np.eye(states.shape[1])
    is_absent = states == 0
    jacobian = jacobian * states[:, None, :] - residual[:, :, None] * np.diag(is_divided)
    jacobian = np.where(is_absent[:, :, None] | is_absent[:, None, :], identity, jacobian)
    step = _compute_step(np.where(is_absent, 0, residual), jacobian)
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / _LONGEST_LOGARITHMIC_STEP)


def has_small_rates(model: Model, states: Array, values: Values) -> Array:
    """Return, for each state, whether its rates are as small as a tiny relative error in it would explain."""
    # These are the terms without a space derivative, indexed [..., delay, equation, variable].
    derivatives = np.nan_to_num(jacobians(model, states, values)[..., 0, :, :])
    sensitivity = np.abs(derivatives).sum(axis=-3)
    rate_scale = (sensitivity * np.abs(states)[..., None, :]).sum(axis=-1)
    return np.asarray((np.abs(rates(model, states, values)) <= RATE_PRECISION * rate_scale).all(axis=-1))


def _select(values: Values, rows: Array | int) -> Values:
    """Return the values of the parameters that belong to some of the starts."""
    return {name: value[rows] if np.ndim(value) else value for name, value in values.items()}
