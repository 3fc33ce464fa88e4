"""Notice where the weights of a sliding solution do not determine the value of a formula.

There are two such cases, and this module adds up the time that a run spends in each. `refinement.py` warns
if that time matters.

- A switch *hovers*: the sliding holds it at its threshold, but it has no weight, so errors decide its level.
  That happens to S < 60 if I slides along 40 and S + I = 100, since the two gradients differ. It also happens
  to a delayed switch that has no twin, such as N(t - 1) + N(t - 2) > 80.
- Two surfaces *interact*, as in if(N > 40 and N(t - 2) > 40, ...). The effects of their upper sides then do
  not add up, and the result depends on how often both are on at once, which the two weights do not tell.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import inner
from herbivory.solve.adaptive.levels import find_distance, move_to_upper_side
from herbivory.solve.adaptive.right_hand_side import call_rates, evaluate_derivative, evaluate_event_slopes
from herbivory.solve.adaptive.state import EQUALITY, NEAR_UNDERFLOW, NOT_SLIDING, Solver
from herbivory.solve.adaptive.surfaces import (
    RELATIVE_ROUNDING,
    can_slide,
    find_gradient_ratio,
    measure_gradients,
)
from herbivory.solve.adaptive.vectors import convert_to_values, copy_rows, current_time

# A switch is at its threshold if the errors of this many steps could have carried it there.
HOVERING_ERRORS = 100.0
# The effects of several surfaces add up if they miss their sum by less than this fraction of the results.
INTERACTION_TOLERANCE = 1e-9


@inner
def check_sliding(solver: Solver) -> None:
    """Add the step that has just ended to the time of each case that holds at its end."""
    sliding = solver.sliding
    is_hovering = has_hovering_switch(solver)
    # A switch that merely crosses its threshold is there at the end of one step at most.
    if is_hovering and sliding.was_hovering:
        sliding.hovering_time += solver.step
    sliding.was_hovering = is_hovering

    if count_surfaces(solver) > 1:
        system = solver.system
        output_count = len(solver.output.lower_outputs)
        do_interact = do_surfaces_interact(solver, system.rates_address, len(solver.state))
        if output_count:
            do_interact |= do_surfaces_interact(solver, system.outputs_address, output_count)
        if do_interact:
            sliding.interacting_time += solver.step


@inner
def has_hovering_switch(solver: Solver) -> bool:
    """Return whether any switch without a weight is held at its threshold by the sliding along another."""
    sliding = solver.sliding
    is_measured = False
    for switch in range(len(sliding.leaders)):
        for cell in range(solver.system.cells):
            if not may_hover(solver, switch, cell):
                continue
            if not is_measured:
                measure_motion(solver)
                is_measured = True
            if hovers(solver, switch, cell):
                return True
    return False


@inner
def may_hover(solver: Solver, switch: int, cell: int) -> bool:
    """Return whether a switch has no weight, although it may read a time at which the solution slides."""
    sliding = solver.sliding
    if sliding.lacks_twin[switch]:
        return True
    is_free = sliding.leaders[switch, cell] == NOT_SLIDING
    is_equality = solver.switches.step_functions[switch] == EQUALITY
    return sliding.any_sliding and is_free and can_slide(solver, switch) and not is_equality


@inner
def measure_motion(solver: Solver) -> None:
    """Find the gradients of the event functions, and during sliding their slopes on the lower side."""
    t = current_time(solver)
    measure_gradients(solver)
    if solver.sliding.any_sliding:
        # The rates on the lower side are a by-product of the derivative.
        evaluate_derivative(solver, t, solver.state, solver.scratch_rates)
        values = convert_to_values(solver.system, solver.state)
        evaluate_event_slopes(solver, t, values, solver.sliding.lower_rates)


@inner
def hovers(solver: Solver, switch: int, cell: int) -> bool:
    """Return whether one switch hovers. `measure_motion` must have been called."""
    sliding = solver.sliding
    size = sliding.roundings[switch, cell] / RELATIVE_ROUNDING
    error = HOVERING_ERRORS * solver.explicit.tolerance * size
    # A species that is absent is exactly at the threshold 0, and there is no doubt about it.
    if not (error > NEAR_UNDERFLOW and abs(find_distance(solver, switch, cell)) < error):
        return False
    if sliding.lacks_twin[switch]:
        return True

    for leader in range(len(sliding.leaders)):
        # Parallel surfaces are told apart down to their rounding.
        if (
            sliding.leaders[leader, cell] == leader
            and find_gradient_ratio(solver, switch, cell, leader) != 0.0
        ):
            return False
    # A variable that would stay at its threshold without any sliding is simply at rest there.
    return abs(solver.system.inputs.argument_slopes[switch, cell]) * solver.step > error


@inner
def count_surfaces(solver: Solver) -> int:
    """Return how many switches lead a sliding surface in some cell, at present or with a delay."""
    leaders = solver.sliding.leaders
    count = 0
    for switch in range(len(leaders)):
        for cell in range(solver.system.cells):
            if leaders[switch, cell] == switch:
                count += 1
                break
    return count


@inner
def do_surfaces_interact(solver: Solver, address: int, count: int) -> bool:
    """Return whether the effect of all upper sides together differs from the sum of their single effects.

    Args:
        solver: The solver.
        address: The address of the compiled function for the rates, or of that for the outputs.
        count: The number of values that this function writes.
    """
    sliding = solver.sliding
    inputs = solver.system.inputs
    t = current_time(solver)
    values = convert_to_values(solver.system, solver.state)
    lower = solver.replay.lower_results[:count]
    upper = solver.replay.upper_results[:count]
    effects = sliding.summed_effects[:count]
    sizes = sliding.summed_sizes[:count]

    call_rates(address, (inputs, t, values, lower))
    for i in range(count):
        effects[i] = 0.0
        sizes[i] = abs(lower[i])
    for leader in range(len(sliding.leaders)):
        if move_to_upper_side(solver, leader, t, values, sliding.saved_levels):
            call_rates(address, (inputs, t, values, upper))
            copy_rows(sliding.saved_levels, inputs.levels)
            for i in range(count):
                effects[i] += upper[i] - lower[i]
                sizes[i] += abs(upper[i])

    evaluate_all_upper_sides(solver, address, t, values, upper)
    do_interact = False
    for i in range(count):
        do_interact |= abs(upper[i] - lower[i] - effects[i]) > INTERACTION_TOLERANCE * sizes[i]
    return do_interact


@inner
def evaluate_all_upper_sides(solver: Solver, address: int, t: float, values: Array, out: Array) -> None:
    """Evaluate the compiled rates or outputs with every sliding surface on its upper side."""
    inputs = solver.system.inputs
    copy_rows(inputs.levels, solver.sliding.saved_levels)
    for leader in range(len(inputs.levels)):
        move_to_upper_side(solver, leader, t, values, solver.replay.saved_levels)
    call_rates(address, (inputs, t, values, out))
    copy_rows(solver.sliding.saved_levels, inputs.levels)
