"""The stiff solver's polynomials: the one through its latest steps, and those of its history.

`implicit.Curves` gives their form.
"""

import numba

from herbivory.arrays import Array
from herbivory.jit import INNER, SEPARATE, fma
from herbivory.solve.implicit import ORDER, Curves, Problem, Work


@numba.njit(**SEPARATE)
def evaluate(gaps: Array, terms: Array, order: int, offset: float, first: int, out: Array) -> None:
    """A curve's elements from `first` on, at `offset` from its end."""
    factor = 1.0
    for j in range(order + 1):
        term = terms[j, first:]
        for i in range(len(out)):
            out[i] = fma(factor, term[i], out[i]) if j else term[i]
        if j < order:
            factor *= (offset + gaps[j]) / gaps[j + 1]


@numba.njit(**SEPARATE)
def predict(
    gaps: Array, terms: Array, order: int, step: float, scales: Array, state: Array, slope: Array
) -> float:
    """Continue the curve by one step. Returns how much its slope there changes per unit change of its value."""
    for i in range(len(state)):
        state[i], slope[i] = terms[0, i], 0.0
    scales[0], lead = 1.0, 0.0
    for j in range(1, order + 2):
        scales[j] = scales[j - 1] * (step + gaps[j - 1]) / gaps[j]
    for j in range(1, order + 1):
        lead += 1.0 / (step + gaps[j - 1])
        scale, steepness = scales[j], scales[j] * lead
        for i in range(len(state)):
            state[i], slope[i] = fma(scale, terms[j, i], state[i]), fma(steepness, terms[j, i], slope[i])
    return lead


@numba.njit(**SEPARATE)
def extend(gaps: Array, terms: Array, order: int, step: float, scales: Array, correction: Array) -> None:
    """Make the corrected state the end of the curve."""
    for i in range(len(correction)):
        terms[order + 2, i] = correction[i] - scales[order + 1] * terms[order + 1, i]
        terms[order + 1, i] = correction[i]
    for j in range(order, -1, -1):
        term, higher, scale = terms[j], terms[j + 1], scales[j]
        for i in range(len(correction)):
            term[i] = fma(scale, term[i], higher[i])
    for j in range(len(gaps) - 1, 0, -1):
        gaps[j] = gaps[j - 1] + step


@numba.njit(**INNER)
def look_back(problem: Problem, work: Work, history: Curves, curves: int, t: float) -> None:
    for d in range(len(problem.delays)):
        then, n = t - problem.delays[d], min(work.cursors[d], curves - 1)
        while n and history.ends[n - 1] > then:
            n -= 1
        while n < curves - 1 and history.ends[n] <= then:
            n += 1
        work.cursors[d] = n
        offset = min(then - history.ends[n], 0.0)
        evaluate(history.gaps[n], history.terms[n], ORDER, offset, 0, work.pasts[d])


@numba.njit(**INNER)
def remember(problem: Problem, work: Work, order: int, history: Curves, n: int, t: float) -> None:
    history.ends[n] = t
    for j in range(ORDER + 1):
        history.gaps[n, j] = work.gaps[j] if j <= order else 1.0
        for i in range(len(problem.delayed)):
            history.terms[n, j, i] = work.terms[j, problem.delayed[i]] if j <= order else 0.0
