"""Correct a predicted step of the stiff solver, until the slope of its curve equals the model's rates."""

import numba

from herbivory.arrays import Array
from herbivory.jit import INNER, SEPARATE, caller, fma, fmax
from herbivory.solve.band import factorise, index, solve
from herbivory.solve.implicit import EPSILON, RATES, Problem, Work

call_rates = caller(RATES)


@numba.njit(**SEPARATE)
def norm(vector: Array, weight: Array) -> float:
    """The largest weighted element; 1e300 if one is NaN."""
    largest = 0.0
    for i in range(len(vector)):
        size = abs(vector[i]) * weight[i]
        largest = fmax(largest, size if size < 1e300 else 1e300)
    return largest


@numba.njit(**SEPARATE)
def add(change: Array, old: Array, floor: Array, state: Array, correction: Array, weight: Array) -> None:
    for i in range(len(state)):
        state[i] += change[i]
        correction[i] += change[i]
        weight[i] = 1.0 / (floor[i] + fmax(abs(old[i]), abs(state[i])))


@numba.njit(**INNER)
def linearise(problem: Problem, work: Work, t: float, lead: float) -> None:
    """Factorise lead - Jacobian. Elements that are a whole band apart are nudged together."""
    matrix, banded, band = work.matrix, problem.banded, work.matrix.shape[1] // 3
    state, rate, nudged, moved = work.trial, work.rate, work.spare[0], work.spare[1]
    size = len(state)
    for i in range(size):
        nudged[i] = state[i]
        for j in range(2 * band + 1, matrix.shape[1]):
            matrix[i, j] = 0.0
    for first in range(min(2 * band + 1, size)):
        for column in range(first, size, 2 * band + 1):
            e = banded[column]
            nudged[e] += 1.5e-8 * (abs(state[e]) + problem.floor[e] + abs(rate[e]) / lead)
        call_rates(problem.rates, (t, nudged, work.pasts, problem.constants, moved))
        for column in range(first, size, 2 * band + 1):
            e = banded[column]
            inverse, nudged[e] = 1.0 / (nudged[e] - state[e]), state[e]
            for row in range(max(column - band, 0), min(column + band + 1, size)):
                r = index(banded[index(row)])
                matrix[index(row), index(column - row + band)] = (rate[r] - moved[r]) * inverse
            matrix[column, band] += lead
    for row in range(size):
        e = banded[row]
        nudged[row] = 1.0 / (abs(state[e]) + problem.floor[e] + abs(rate[e]) / lead)
    factorise(matrix, nudged, work.pivots)


@numba.njit(**INNER)
def correct(problem: Problem, work: Work, t: float, lead: float, factored: float) -> bool:
    """Newton's method, with the matrix that was `factored` for a similar lead, or a new one if that is 0."""
    state, slope, correction, rate, weight = work.trial, work.slope, work.correction, work.rate, work.weight
    banded, old, change, ordered = problem.banded, work.terms[0], work.spare[0], work.spare[1]
    for i in range(len(state)):
        correction[i] = 0.0
    # An old lead makes slow elements overshoot and leaves stiff ones right, so meet halfway.
    damping, before = 2.0 * factored / (factored + lead) if factored else 1.0, 0.0
    for iteration in range(5):
        call_rates(problem.rates, (t, state, work.pasts, problem.constants, rate))
        if not factored and not iteration:
            linearise(problem, work, t, lead)
        for row in range(len(state)):
            e = index(banded[row])
            ordered[row] = rate[e] - fma(lead, correction[e], slope[e])
        solve(work.matrix, work.pivots, ordered)
        for row in range(len(state)):
            change[index(banded[row])] = damping * ordered[row]
        add(change, old, problem.floor, state, correction, weight)
        size = norm(change, weight) / problem.tolerance
        if size < 1e-4 + 4.0 * EPSILON / problem.tolerance:
            return True
        if size > 1e200 or (iteration and size > 0.8 * before):
            break
        if iteration and size * size < 0.1 * (before - size):  # what is still to come, if it shrinks alike
            return True
        before = size
    return False
