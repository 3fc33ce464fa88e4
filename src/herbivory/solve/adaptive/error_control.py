"""The error that a step may make in each component, and the range that the state must stay in.

The allowed error is relative to the component's own size, however small that is, since a density may break
out again from any depth. For a step of length h from `old` to `new` it is

    tolerance * (floor + size + CHANGE_WEIGHT * change) + rounding,

where size = max(|old|, |new|) and change = |new - old|. For a logarithm the floor is 1, and the size and the
change drop out. `rounding` is what no step could avoid: the rounding of the rates over h, of the component
itself, and of the time. Both methods multiply their error estimates by the reciprocals, the error weights,
and take the largest product.

The floor is next to nothing, except where relative accuracy has no meaning:

- A field that takes both signs has zeros that move through the cells. Its floor is a fraction of its size.
- A component that starts at zero, as in the tail ahead of a front, has the *tail floor* until it exceeds it.

`set_error_weights` runs for every attempt, and `update_floors` every few steps. The latter also watches for
two ways in which values that are too tiny to trust could decide the result: a peak that grows out of a tail,
and a density that recovers from near underflow. `refinement.py` acts on both.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, inlined, inner, vectorised
from herbivory.solve.adaptive.delays import read_constant_delays
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import (
    EPSILON,
    NEAR_UNDERFLOW,
    NO_VARIABLE,
    SMALLEST_ERROR_FLOOR,
    ErrorControl,
    Solver,
)
from herbivory.solve.adaptive.vectors import convert_to_values, current_time

# The change in this many steps counts towards the size, so that passing through zero needs no short steps.
CHANGE_WEIGHT = 4.0
# The relative rounding errors that are allowed for: of a component, of a term in the rates, and of the time.
STATE_ROUNDING = 4 * EPSILON
RATE_ROUNDING = 4 * EPSILON
TIME_ROUNDING = 16 * EPSILON
# The rounding of the time never excuses more than this fraction of a step's change.
MAX_TIME_ROUNDING = 1e-4

# A step is tiny if it is at most TINY_STEP * t + TINY_FIRST_STEP * end. The second term serves t = 0.
TINY_STEP = 1e-9
TINY_FIRST_STEP = 1e-15
# A component rises from nothing if its old value is below this fraction of its new one.
NEXT_TO_NOTHING = 1e-6
# A value is negligible if it is below this fraction of the largest size.
NEGLIGIBLE = 1e-12

# A field takes both signs once its minimum is below minus this fraction of its size.
SIGNED_THRESHOLD = 1e-6
# The floor of such a field, as a fraction of its size.
SIGNED_FLOOR = 1e-3
# Errors may leave a density below zero by this many step tolerances of its largest size.
NEGATIVE_SLACK = 10.0
# A component that was near underflow has recovered once it is above this, far beyond its immigrants.
RECOVERED = 1e20 * NEAR_UNDERFLOW

# The relative perturbation of the state that shows how its rounding affects the rates.
PERTURBATION = 1e-7
# The multiples of this ratio, modulo 1, are spread evenly and never repeat. They give each component a
# perturbation of another relative size, so that no two cancel.
GOLDEN_RATIO = (1 + 5**0.5) / 2


@inner
def get_step_tolerance(solver: Solver) -> float:
    """Return the relative error that one step of the method in use may make."""
    return solver.bdf.tolerance if solver.choice.uses_bdf else solver.explicit.tolerance


@inlined
def is_plain(control: ErrorControl, component: int) -> bool:
    """Return whether a component is a value, and not its logarithm."""
    return control.relative_factors[component] == 1.0


@inner
def set_error_weights(solver: Solver) -> None:
    """Set the error weights for the step from the state to the new state."""
    control = solver.control
    t = current_time(solver)
    compute_weights(
        old=solver.state,
        new=solver.new_state,
        floors=control.floors,
        relative_factors=control.relative_factors,
        rate_rounding=control.rate_rounding,
        weights=control.weights,
        tolerance=get_step_tolerance(solver),
        step=solver.step,
        max_rate_rounding=control.max_rate_rounding,
        time_rounding=min(TIME_ROUNDING * t / solver.step, MAX_TIME_ROUNDING),
    )
    if solver.step <= TINY_STEP * t + TINY_FIRST_STEP * solver.end:
        excuse_rises_from_nothing(control, solver.state, solver.new_state)


@vectorised
def compute_weights(
    old: Array,
    new: Array,
    floors: Array,
    relative_factors: Array,
    rate_rounding: Array,
    weights: Array,
    tolerance: float,
    step: float,
    max_rate_rounding: float,
    time_rounding: float,
) -> None:
    """Evaluate the module's formula. The arrays are separate arguments so that the loop is vectorised."""
    for i in range(len(weights)):
        size = fmax(abs(old[i]), abs(new[i]))
        change = abs(new[i] - old[i])
        allowed = tolerance * (floors[i] + relative_factors[i] * (size + CHANGE_WEIGHT * change))
        from_rates = min(step * rate_rounding[i], max_rate_rounding)
        rounding = from_rates + STATE_ROUNDING * size + time_rounding * change
        weights[i] = 1.0 / (allowed + rounding)


@inlined
def excuse_rises_from_nothing(control: ErrorControl, old: Array, new: Array) -> None:
    """Exempt the components that are just leaving zero from the error test.

    What rises from zero like a high power of t has the same relative error in its first step, however short
    that is. So the step is left to shrink until it is tiny and its error does not matter, and then passes.
    """
    for i in range(len(old)):
        was_nothing = abs(old[i]) <= NEXT_TO_NOTHING * abs(new[i])
        is_negligible = abs(new[i]) < control.negligible_sizes[i]
        is_rising = abs(new[i]) > abs(old[i])
        if (was_nothing or is_negligible) and is_rising and is_plain(control, i):
            control.weights[i] = 0.0


@inner
def is_new_state_in_range(solver: Solver) -> bool:
    """Return whether no component of the new state is NaN, vast, or negative where it must not be."""
    new_state = solver.new_state
    lower_bounds = solver.control.lower_bounds
    upper_bounds = solver.control.upper_bounds
    # The loop has no early exit, so that it is vectorised.
    is_in_range = True
    for i in range(len(new_state)):
        is_in_range &= (new_state[i] >= lower_bounds[i]) & (new_state[i] <= upper_bounds[i])
    return is_in_range


@inner
def update_floors(solver: Solver) -> None:
    """Update all that follows the state only slowly: the rounding of the rates, the floors and the bounds.

    `read_constant_delays` must have been called for the present time.
    """
    estimate_rate_rounding(solver)
    values = convert_to_values(solver.system, solver.state)
    largest = 0.0
    for value in values:
        largest = fmax(largest, abs(value))
    tail_floor = max(solver.control.tail_depth * largest, RECOVERED)
    solver.control.max_rate_rounding = NEGLIGIBLE * largest

    cells = solver.system.cells
    for variable in range(len(values) // cells):
        field = values[variable * cells : (variable + 1) * cells]
        update_floors_of_variable(solver, variable, field, tail_floor)
    solver.control.updated_at = current_time(solver)


@inner
def estimate_rate_rounding(solver: Solver) -> None:
    """Estimate the rounding error of each rate.

    A rate that is the small difference of large terms carries the rounding of those terms. An uneven
    perturbation of the state keeps them from cancelling, and so reveals their size.
    """
    control = solver.control
    state = solver.state
    perturbed_state = solver.scratch_state
    for i in range(len(state)):
        size = abs(state[i])
        if not is_plain(control, i):
            size += 1.0
        perturbed_state[i] = state[i] + uneven_perturbation(i) * size
    # The total of a window starts from zero again and again, so it feels the rounding of delayed values too.
    has_totals = len(solver.windows.origins) > 0
    if has_totals:
        pasts = solver.system.inputs.pasts
        for delay in range(len(pasts)):
            for i in range(pasts.shape[1]):
                pasts[delay, i] *= 1.0 + uneven_perturbation(len(state) * (delay + 1) + i)

    # The array for the result holds the perturbed rates until it is overwritten below.
    perturbed_rates = control.rate_rounding
    rates = solver.scratch_rates
    evaluate_derivative(solver, current_time(solver), perturbed_state, perturbed_rates)
    if has_totals:
        read_constant_delays(solver, current_time(solver))
    evaluate_derivative(solver, current_time(solver), state, rates)
    rate_rounding = control.rate_rounding
    for i in range(len(state)):
        rounding = abs(perturbed_rates[i] - rates[i]) * (RATE_ROUNDING / PERTURBATION)
        rate_rounding[i] = rounding if rounding < np.inf else 0.0


@inlined
def uneven_perturbation(index: int) -> float:
    """Return a relative perturbation that differs for every index."""
    multiple = index * GOLDEN_RATIO
    return PERTURBATION * (0.5 + multiple - np.floor(multiple))


@inner
def update_floors_of_variable(solver: Solver, variable: int, field: Array, tail_floor: float) -> None:
    """Update the floors and the lower bounds of one variable, whose value in each cell is in `field`."""
    control = solver.control
    system = solver.system
    lowest = 0.0
    present_size = 0.0
    for value in field:
        lowest = min(lowest, value)
        present_size = max(present_size, abs(value))
    largest_size = max(control.largest_sizes[variable], present_size)
    control.largest_sizes[variable] = largest_size
    if lowest < -SIGNED_THRESHOLD * present_size:
        control.is_signed[variable] = True

    floor = SMALLEST_ERROR_FLOOR
    if control.is_signed[variable] and len(field) > 1:
        floor += SIGNED_FLOOR * present_size
    # Errors that the explicit method has left behind must still be allowed under the finer tolerance of BDF.
    tolerance = max(get_step_tolerance(solver), solver.explicit.tolerance)
    negative_slack = NEGATIVE_SLACK * tolerance * largest_size

    # The total of a window is no population, and is tiny whenever its origin has just moved.
    is_total = solver.windows.is_total[variable] != 0
    for cell in range(len(field)):
        component = variable * len(field) + cell
        if not is_plain(control, component):
            continue
        if not control.has_left_zero[component] and abs(field[cell]) > tail_floor:
            control.has_left_zero[component] = True
            if not is_total:
                check_for_growth_from_tail(control, field, variable, cell)

        if control.has_left_zero[component]:
            if (field[cell] < NEAR_UNDERFLOW or system.immigration[component] > 0.0) and not is_total:
                guard_against_underflow(solver, component, variable)
            control.floors[component] = floor
        else:
            control.floors[component] = floor + tail_floor
        control.negligible_sizes[component] = NEGLIGIBLE * largest_size
        if control.is_density[variable]:
            control.lower_bounds[component] = -negative_slack - control.floors[component]


@inner
def check_for_growth_from_tail(control: ErrorControl, field: Array, variable: int, cell: int) -> None:
    """Note the variable if a cell that has just risen above the tail floor is a peak.

    A front would have reached a neighbour first. A peak has grown on its own, from values that had no
    relative accuracy.
    """
    row_length = control.row_length
    row_start = cell - cell % row_length
    # The ends are taken as joined, as on a ring. On a line, the cells above and below are the cell itself.
    left = abs(field[row_start + (cell + row_length - 1) % row_length])
    right = abs(field[row_start + (cell + 1) % row_length])
    above = abs(field[cell - row_length])
    below = abs(field[(cell + row_length) % len(field)])

    size = abs(field[cell])
    is_peak = size >= max(left, right, above, below)
    if is_peak and size < NEGLIGIBLE * control.largest_sizes[variable]:
        control.grown_from_tail = variable


@inner
def guard_against_underflow(solver: Solver, component: int, variable: int) -> None:
    """Give a component near underflow a tiny immigration, or take that away and note that it has recovered.

    An exact zero could never grow back, and would pass for an extinction. With the immigration it can, and
    `refinement.py` then finds out whether the immigration was the cause.
    """
    control = solver.control
    system = solver.system
    value = solver.state[component]
    if 0.0 < value < NEAR_UNDERFLOW:
        system.immigration[component] = control.immigration_rate
        system.any_immigration = True
    elif value > RECOVERED:
        t = current_time(solver)
        system.immigration[component] = 0.0
        if control.recovered_variable == NO_VARIABLE:
            control.recovered_variable = variable
            control.recovered_at = t
        control.recovery_time_sum += t
        control.recovery_time_uncertainty += t - control.updated_at
