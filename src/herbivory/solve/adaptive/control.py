"""The error that a step may make in each element.

It is a share of the element's own size, however small that is, since a density may break out again from any
depth. Three things add to it: a floor where relative accuracy has no meaning, the rounding of the rates, and
the rounding of time.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, inner, vectorised
from herbivory.solve.adaptive.history import now
from herbivory.solve.adaptive.state import DEEPEST_FLOOR, EPSILON, LOST, Control, Solver
from herbivory.solve.adaptive.system import derivative, values_of

# Steps' worth of change that count as size, so that passing through zero needs no short steps.
CHANGE_WEIGHT = 4.0
OWN_ROUNDING = 4 * EPSILON  # of an element
TIME_ROUNDING = 16 * EPSILON  # of the time
MOST_TIME_ROUNDING = 1e-4  # of a step's change

# What rises from nothing like t^k has no relative accuracy in its first step. So that step is made negligible.
TINY_STEP = 1e-9  # of the time
TINY_FIRST_STEP = 1e-15  # of the end
NEXT_TO_NOTHING = 1e-6  # of the new value
NEGLIGIBLE = 1e-12  # of the variable's largest size

SIGNED = 1e-6  # a field whose minimum is below minus this share of its size takes both signs
SIGNED_FLOOR = 1e-3  # of such a field's size
NEGATIVE_SLACK = 10.0  # step tolerances of its largest size, by which errors may leave a density below zero
REGROWN = 1e20 * LOST

NUDGE = 1e-7  # relative, of the state, to see how its rounding shows in the rates
RATE_ROUNDING = 4 * EPSILON
GOLDEN_RATIO = (1 + 5**0.5) / 2


@inner
def step_tolerance(solver: Solver) -> float:
    return solver.bdf.tolerance if solver.choice.implicit else solver.explicit.tolerance


@vectorised
def weigh_elements(
    old: Array, new: Array, floor: Array, relative: Array, rounding: Array, weight: Array,
    tolerance: float, step: float, most_rounding: float, time_rounding: float,
) -> None:  # fmt: skip
    for i in range(len(weight)):
        size, change = fmax(abs(old[i]), abs(new[i])), abs(new[i] - old[i])
        allowed = tolerance * (floor[i] + relative[i] * (size + CHANGE_WEIGHT * change))
        rounded = min(step * rounding[i], most_rounding) + OWN_ROUNDING * size + time_rounding * change
        weight[i] = 1.0 / (allowed + rounded)


@inner
def weigh(solver: Solver) -> None:
    """Set the weights for a step from the state to the new state."""
    control, old, new, t = solver.control, solver.state, solver.new_state, now(solver)
    time_rounding = min(TIME_ROUNDING * t / solver.step, MOST_TIME_ROUNDING)
    weigh_elements(
        old, new, control.floor, control.relative, control.rounding, control.weight,
        step_tolerance(solver), solver.step, control.most_rounding, time_rounding,
    )  # fmt: skip
    if solver.step <= TINY_STEP * t + TINY_FIRST_STEP * solver.end:
        for i in range(len(old)):
            from_nothing = abs(old[i]) <= NEXT_TO_NOTHING * abs(new[i]) or abs(new[i]) < control.negligible[i]
            if from_nothing and abs(new[i]) > abs(old[i]) and control.relative[i] == 1.0:
                control.weight[i] = 0.0


@inner
def in_range(solver: Solver) -> bool:
    """Whether the new state is neither negative where it must not be, nor vast, nor NaN."""
    new, lowest, highest = solver.new_state, solver.control.lowest, solver.control.highest
    inside = True
    for i in range(len(new)):
        inside &= (new[i] >= lowest[i]) & (new[i] <= highest[i])
    return inside


@inner
def estimate_rounding(solver: Solver) -> None:
    """A rate that is the small difference of large terms is noisy. Nudging the state reveals those terms."""
    state, rounding, relative = solver.state, solver.control.rounding, solver.control.relative
    nudged, rates = solver.scratch[0], solver.scratch[1]
    for i in range(len(state)):
        uneven = i * GOLDEN_RATIO  # so that no two nudges cancel
        size = abs(state[i]) if relative[i] == 1.0 else 1.0 + abs(state[i])
        nudged[i] = state[i] + NUDGE * (0.5 + uneven - np.floor(uneven)) * size
    derivative(solver, now(solver), nudged, rounding)
    derivative(solver, now(solver), state, rates)
    for i in range(len(state)):
        noise = abs(rounding[i] - rates[i]) * (RATE_ROUNDING / NUDGE)
        rounding[i] = noise if noise < np.inf else 0.0


@inner
def watch_tail(control: Control, field: Array, variable: int, cell: int) -> None:
    """Note a cell that rises from zero as a peak: it has grown there from tiny values, and no front has reached it."""
    size, row = abs(field[cell]), control.row
    first = cell - cell % row
    # The ends are taken as joined, as on a ring.
    highest = max(abs(field[first + (cell + row - 1) % row]), abs(field[first + (cell + 1) % row]))
    highest = max(highest, abs(field[cell - row]), abs(field[(cell + row) % len(field)]))
    if size >= highest and size < NEGLIGIBLE * control.size[variable]:
        control.grew_from_tail = variable


@inner
def watch_underflow(solver: Solver, element: int, variable: int) -> None:
    """Keep a lost element from reaching zero, and note when it comes back. `run` asks what brought it back."""
    control, system, value = solver.control, solver.system, solver.state[element]
    if 0.0 < value < LOST:
        system.immigration[element], system.any_immigration = control.immigration, True
    elif value > REGROWN:
        system.immigration[element] = 0.0
        if control.regrown < 0:
            control.regrown, control.regrown_at = variable, now(solver)
        control.regrowth_times += now(solver)
        control.regrowth_slack += now(solver) - control.reviewed_at


@inner
def review_variable(solver: Solver, variable: int, field: Array, tail_floor: float) -> None:
    control, system, tolerance = solver.control, solver.system, step_tolerance(solver)
    least = largest = 0.0
    for value in field:
        least, largest = min(least, value), max(largest, abs(value))
    size = control.size[variable] = max(control.size[variable], largest)
    control.is_signed[variable] |= least < -SIGNED * largest
    floor = DEEPEST_FLOOR
    if control.is_signed[variable] and len(field) > 1:
        floor += SIGNED_FLOOR * largest

    for cell in range(len(field)):
        element = variable * len(field) + cell
        if control.relative[element] != 1.0:
            continue
        if not control.emerged[element] and abs(field[cell]) > tail_floor:
            control.emerged[element] = True
            watch_tail(control, field, variable, cell)
        if control.emerged[element] and (field[cell] < LOST or system.immigration[element] > 0.0):
            watch_underflow(solver, element, variable)
        control.floor[element] = floor if control.emerged[element] else floor + tail_floor
        control.negligible[element] = NEGLIGIBLE * size
        if control.is_density[variable]:
            slack = NEGATIVE_SLACK * max(tolerance, solver.explicit.tolerance) * size
            control.lowest[element] = -slack - control.floor[element]


@inner
def review(solver: Solver) -> None:
    """Bring the floors up to date. That is needed every few steps only. `look_back` must have been called for now."""
    estimate_rounding(solver)
    values, cells = values_of(solver.system, solver.state), solver.system.cells
    largest = 0.0
    for value in values:
        largest = fmax(largest, abs(value))
    tail_floor = max(solver.control.tail_depth * largest, REGROWN)
    solver.control.most_rounding = NEGLIGIBLE * largest
    for variable in range(len(values) // cells):
        review_variable(solver, variable, values[variable * cells : (variable + 1) * cells], tail_floor)
    solver.control.reviewed_at = now(solver)
