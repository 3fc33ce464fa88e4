"""Backward differentiation formulas of orders 1 to 5, with a variable step and a banded Jacobian.

The curve through the last few states predicts the next. Newton's method then corrects it, and the size of
that correction estimates the error. Load this module with `codecache.compiled`.
"""

from typing import Any

import numba

from herbivory.arrays import Array
from herbivory.jit import INNER, SEPARATE, entry, fmax
from herbivory.solve.batches import HUGE
from herbivory.solve.curves import evaluate, extend, look_back, predict, remember
from herbivory.solve.implicit import (
    ARRIVED,
    BROKE,
    EPSILON,
    ORDER,
    RUNNING,
    STALLED,
    Curves,
    Output,
    Problem,
    Progress,
    Work,
)
from herbivory.solve.newton import call_rates, correct, norm

AIM = 0.25  # of the tolerance, when a step is chosen
OLDEST = 20  # steps for which a Jacobian serves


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
    problem: Problem, work: Work, history: Curves, output: Output, progress: Progress,
    start: float, stop: float, most_steps: int,
) -> tuple[Any, ...]:  # fmt: skip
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
        call_rates(problem.rates, (start, terms[0], work.pasts, problem.constants, slope))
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
        if not correct(problem, work, t, lead, factored):
            if not factored:
                step, unchanged, refused = 0.25 * step, 0, refused + 1
                order = order if refused < 3 else 1
            factored = 0.0
            continue
        factored = factored or lead

        blur = 16.0 * EPSILON * t / step
        weigh(problem.tolerance, blur, problem.floor, problem.slack, terms[0], state, weight)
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
    # A plain tuple: numba crashes if Ctrl-C is pending while it makes a named one.
    return status, elapsed, step, order, steps, sampled, curves
