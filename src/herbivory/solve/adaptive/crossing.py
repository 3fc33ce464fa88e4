"""Take the switches across a breaking point, and notice the conditions that trigger jumps.

On the far side, a delayed switch takes its level from the history if that has a record of it (`replay.py`).
Every other switch takes the level that its event function calls for. Then `surfaces.py` finds those that lie
on one surface, and decides along which surfaces the solution slides.
"""

from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive.levels import find_level, has_left_level, move_onto_surfaces
from herbivory.solve.adaptive.replay import replay_levels
from herbivory.solve.adaptive.right_hand_side import evaluate_event_functions
from herbivory.solve.adaptive.state import EQUALITY, JUMP_TRIGGERED, NOT_SLIDING, RATE_JUMP, SMOOTH, Solver
from herbivory.solve.adaptive.surfaces import assume_sliding, end_invalid_sliding
from herbivory.solve.adaptive.vectors import convert_to_values, copy_into, copy_rows, current_time


@inner
def remember_near_side(solver: Solver) -> None:
    """Remember the levels, event functions and delayed weights at a breaking point, before any jump."""
    switches = solver.switches
    replay = solver.replay
    inputs = solver.system.inputs
    values = convert_to_values(solver.system, solver.state)
    evaluate_event_functions(solver, current_time(solver), values)
    copy_rows(inputs.levels, switches.levels_before)
    copy_rows(inputs.arguments, switches.event_values_before)
    for index in range(len(replay.switches)):
        copy_into(solver.sliding.weights[replay.switches[index]], replay.weights_before[index])


@inner
def set_far_side(solver: Solver) -> int:
    """Set the levels and the sliding for the time after a breaking point.

    Sliding is first assumed wherever it is possible, and then ended wherever its condition does not hold.

    Returns:
        The smoothness of the roughest change, or SMOOTH if nothing has changed.
    """
    smoothness = RATE_JUMP if replay_levels(solver) else SMOOTH
    smoothness = min(smoothness, update_levels(solver, RATE_JUMP))
    if assume_sliding(solver):
        smoothness = RATE_JUMP
    # Each change of the sliding changes levels, and other switches may have those in their event functions.
    smoothness = min(smoothness, update_levels(solver, RATE_JUMP))
    while solver.sliding.any_sliding and end_invalid_sliding(solver):
        smoothness = RATE_JUMP
        update_levels(solver, RATE_JUMP)
    solver.sliding.has_slid |= solver.sliding.any_sliding
    return smoothness


@inner
def update_levels(solver: Solver, least_smoothness: int) -> int:
    """Give switches the levels that their event functions have now, except where they slide or are replayed.

    Args:
        solver: The solver.
        least_smoothness: Switches that are rougher than this are left alone. RATE_JUMP includes them all.

    Returns:
        The smoothness of the roughest switch that has changed, or SMOOTH if none has.
    """
    switches = solver.switches
    values = convert_to_values(solver.system, solver.state)
    smoothness = SMOOTH
    # An event function may contain the levels of earlier switches, so each change starts the loop again.
    is_settled = False
    while not is_settled:
        is_settled = True
        evaluate_event_functions(solver, current_time(solver), values)
        for switch in range(len(switches.step_functions)):
            is_included = switches.smoothness[switch] >= least_smoothness and not switches.is_replayed[switch]
            if is_included and update_level(solver, switch):
                smoothness = min(smoothness, switches.smoothness[switch])
                is_settled = False
                break
    if switches.any_slack:
        drop_needless_slacks(solver)
    return smoothness


@inlined
def update_level(solver: Solver, switch: int) -> bool:
    """Set one switch's level in each cell that does not slide, and return whether any has changed."""
    step_function = solver.switches.step_functions[switch]
    inputs = solver.system.inputs
    any_changed = False
    for cell in range(solver.system.cells):
        if has_left_level(solver, switch, cell) and solver.sliding.leaders[switch, cell] == NOT_SLIDING:
            inputs.levels[switch, cell] = find_level(step_function, inputs.arguments[switch, cell])
            any_changed = True
    return any_changed


@inner
def drop_needless_slacks(solver: Solver) -> None:
    """Take the slack from each switch whose event function has come to agree with its level."""
    switches = solver.switches
    inputs = solver.system.inputs
    switches.any_slack = False
    for switch in range(len(switches.step_functions)):
        step_function = switches.step_functions[switch]
        for cell in range(solver.system.cells):
            level = inputs.levels[switch, cell]
            # Without its slack, rounding could turn an equality false and then true once more.
            is_true_equality = step_function == EQUALITY and level == 0.0
            if level == find_level(step_function, inputs.arguments[switch, cell]) and not is_true_equality:
                switches.slacks[switch, cell] = 0.0
            switches.any_slack |= switches.slacks[switch, cell] > 0.0


@inner
def check_triggers(solver: Solver) -> None:
    """Mark each jump with `when` whose condition has turned true, and stop so that Python can apply it."""
    switches = solver.switches
    levels = solver.system.inputs.levels
    if len(switches.trigger_switches) == 0:
        return
    is_sliding = solver.sliding.any_sliding or solver.replay.any_sliding
    if is_sliding:
        values = convert_to_values(solver.system, solver.state)
        move_onto_surfaces(solver, current_time(solver), values, solver.sliding.saved_levels)

    for trigger in range(len(switches.trigger_switches)):
        for cell in range(solver.system.cells):
            condition_holds = levels[switches.trigger_switches[trigger], cell] > 0.0
            if condition_holds and switches.is_armed[trigger, cell]:
                switches.has_fired[trigger, cell] = True
                solver.status = JUMP_TRIGGERED
            switches.is_armed[trigger, cell] = not condition_holds
    if is_sliding:
        copy_rows(solver.sliding.saved_levels, levels)
