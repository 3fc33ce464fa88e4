"""Backward differentiation formulas of orders 1 to 5, with a variable step and a banded Jacobian.

The curve through the last few states predicts the next. Newton's method then corrects it until the slope of
the new curve equals the model's rates, and the size of that correction estimates the error.
Load this module with `codecache.compiled`.
"""

from typing import Any

import numba

from herbivory.arrays import Array
from herbivory.jit import INNER, SEPARATE, entry, fma, fmax
from herbivory.solve.band import factorise, index, solve
from herbivory.solve.batches import HUGE
from herbivory.solve.implicit import (
    ARRIVED,
    BROKE,
    ORDER,
    RUNNING,
    STALLED,
    Curves,
    Output,
    Problem,
    Progress,
    Rates,
    Work,
)

EPSILON = 2.0**-52
AIM = 0.25  # of the tolerance, when a step is chosen
OLDEST = 20  # steps for which a Jacobian serves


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


@numba.njit(**SEPARATE)
def norm(vector: Array, weight: Array) -> float:
    """The largest weighted element; 1e300 if one is NaN."""
    largest = 0.0
    for i in range(len(vector)):
        size = abs(vector[i]) * weight[i]
        largest = fmax(largest, size if size < 1e300 else 1e300)
    return largest


@numba.njit(**INNER)
def linearise(rates: Any, problem: Problem, work: Work, t: float, lead: float) -> None:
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
        rates(t, nudged, work.pasts, problem.constants, moved)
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
def correct(rates: Any, problem: Problem, work: Work, t: float, lead: float, factored: float) -> bool:
    """Newton's method, with the matrix that was `factored` for a similar lead, or a new one if that is 0."""
    state, slope, correction, rate, weight = work.trial, work.slope, work.correction, work.rate, work.weight
    banded, old, change, ordered = problem.banded, work.terms[0], work.spare[0], work.spare[1]
    for i in range(len(state)):
        correction[i] = 0.0
    # An old lead makes slow elements overshoot and leaves stiff ones right, so meet halfway.
    damping, before = 2.0 * factored / (factored + lead) if factored else 1.0, 0.0
    for iteration in range(5):
        rates(t, state, work.pasts, problem.constants, rate)
        if not factored and not iteration:
            linearise(rates, problem, work, t, lead)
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


@numba.njit(**SEPARATE)
def add(change: Array, old: Array, floor: Array, state: Array, correction: Array, weight: Array) -> None:
    for i in range(len(state)):
        state[i] += change[i]
        correction[i] += change[i]
        weight[i] = 1.0 / (floor[i] + fmax(abs(old[i]), abs(state[i])))


@numba.njit(**SEPARATE)
def weigh(
    tolerance: float, blur: float, floor: Array, slack: Array, old: Array, state: Array, weight: Array
) -> None:
    """One over the error that is allowed.

    A density that rises from nothing at some instant cannot be followed to a share of its size, since that
    instant is rounded. `blur` is the share of this step that rounding covers.
    """
    for i in range(len(state)):
        excused = min(blur * abs(state[i] - old[i]), slack[i])
        weight[i] = 1.0 / (tolerance * (floor[i] + fmax(abs(old[i]), abs(state[i]))) + excused)


@numba.njit(**INNER)
def growth(difference: Array, weight: Array, order: int) -> float:
    """The factor by which the step may grow at an order, judged by the next higher difference."""
    return (AIM * (order + 1) / (norm(difference, weight) + 1e-30)) ** (1.0 / (order + 1))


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


@numba.njit(**INNER)
def sound(state: Array, lowest: Array) -> bool:
    inside = True
    for i in range(len(state)):
        inside &= (state[i] >= lowest[i]) & (state[i] <= HUGE)
    return inside


@numba.njit(**INNER)
def watch(state: Array, floor: Array, output: Output, t: float) -> None:
    """Note well-mixed variables that sink into the noise below their floor, and come back."""
    for i in range(len(state) if len(state) == len(output.sunk) else 0):
        size = abs(state[i]) / floor[i]
        if size > 1.0 if output.sunk[i] < 0 else size < 1e-2:
            output.sunk[i] += 1
        if output.sunk[i] > 2 and size > 1e3:
            output.resurfaced[i] = min(output.resurfaced[i], t)


@entry
def integrate(
    rates: Rates, problem: Problem, work: Work, history: Curves, output: Output, progress: Progress,
    start: float, stop: float, most_steps: int,
) -> Progress:  # fmt: skip
    """Step from one discontinuity towards the next, until `most_steps` are taken or the history is full.

    The state is work.terms[0]. The clock restarts at `start`, so that tiny first steps are not lost to rounding.
    """
    status, elapsed, step, order, steps, sampled, curves = progress
    gaps, terms, scales = work.gaps, work.terms, work.scales
    state, slope, correction, weight = work.trial, work.slope, work.correction, work.weight
    # The delays look just inside the interval, to land on the right side of a jump.
    early, late = start + 1e-14 * stop, stop - 1e-14 * stop
    if not step:
        step, order = 1e-12 * min(stop - start, problem.longest_step), 1
        look_back(problem, work, history, curves, early)
        rates(start, terms[0], work.pasts, problem.constants, slope)
        for j in range(len(gaps)):
            gaps[j] = j * step
        for i in range(len(state)):
            terms[1, i] = step * slope[i]
    factored, age, unchanged, refused = 0.0, 0, 0, 0
    while status == RUNNING and steps < most_steps and curves < len(history.ends):
        left = stop - start - elapsed
        step = min(step, problem.longest_step)
        step = left if left <= step else min(step, 0.5 * left)
        if step < 2.0 * EPSILON * elapsed + 1e-300 and step < left:
            status = STALLED
            break
        t = stop if step == left else start + (elapsed + step)
        look_back(problem, work, history, curves, min(max(t, early), late))
        lead = predict(gaps, terms, order, step, scales, state, slope)
        if age >= OLDEST or not 0.75 * lead < factored < 1.33 * lead:
            factored, age = 0.0, 0
        if not correct(rates, problem, work, t, lead, factored):
            if not factored:
                step, unchanged, refused = 0.25 * step, 0, refused + 1
                order = order if refused < 3 else 1
            factored = 0.0
            continue
        factored = factored or lead

        weigh(
            problem.tolerance,
            16.0 * EPSILON * t / step,
            problem.floor,
            problem.slack,
            terms[0],
            state,
            weight,
        )
        error = norm(correction, weight) * max(1.0 / (order + 1), step / (step + gaps[order]))
        factor = (AIM / (error + 1e-30)) ** (1.0 / (order + 1))
        healthy = sound(state, problem.lowest)
        if error > 1.0 or (not healthy and step > 1e-7 * elapsed + 1e-30):  # a breakdown is tracked down
            unchanged, refused = 0, refused + 1
            step *= max(factor, 0.1) if refused < 3 and healthy else 0.2
            order = order if refused < 3 else 1
            continue

        extend(gaps, terms, order, step, scales, correction)
        elapsed, steps, age, unchanged, refused = elapsed + step, steps + 1, age + 1, unchanged + 1, 0
        status = BROKE if not healthy else ARRIVED if step == left else RUNNING
        watch(state, problem.floor, output, t)
        if len(problem.delays):
            remember(problem, work, order, history, curves, t)
            curves += 1
        # A sample at `stop` belongs to the next interval, after any jump.
        while sampled < len(output.times) and output.times[sampled] < min(t, stop - 1e-10 * stop):
            for variable in range(len(output.recorded)):
                row = output.recorded[variable, output.rows[sampled]]
                evaluate(gaps, terms, order, output.times[sampled] - t, variable * len(row), row)
            sampled += 1

        chosen = order
        if unchanged > order:  # the differences above and below are only comparable after equal steps
            for other in range(max(order - 1, 1), min(order + 1, ORDER) + 1):
                gain = growth(terms[other + 1], weight, other) if other != order else 0.0
                if gain > factor:
                    chosen, factor = other, gain
        if factor < 0.9 or chosen != order or (unchanged > order and factor > 1.15):
            step, order, unchanged = step * min(factor, 10.0 if chosen == 1 else 3.0), chosen, 0
    return Progress(status, elapsed, step, order, steps, sampled, curves)
