"""The levels of the switches: which one an event function calls for, and those on the two sides of a surface.

A switch changes where its event function passes a *threshold*, which is 0, or for floor any whole number. The
states at which that happens form its *surface*. While the solution slides along a surface, all its switches
are held at their levels on its lower side. `move_to_upper_side` gives them the other levels for a moment, so
that the formulas can be evaluated there too.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner
from herbivory.solve.adaptive.state import EQUALITY, FLOOR, HEAVISIDE, NOT_SLIDING, SIGN, Solver
from herbivory.solve.adaptive.vectors import copy_rows
from herbivory.solve.codegen import interface

# The two sides of a threshold, as the sign of the event function's distance from it.
LOWER_SIDE = -1.0
UPPER_SIDE = 1.0

call_event_functions = caller(interface.switches)


@inlined
def find_level(step_function: int, event_value: float) -> float:
    """Return the level that a switch should have at this value of its event function."""
    if step_function == HEAVISIDE:
        return 1.0 if event_value >= 0.0 else 0.0
    if step_function == FLOOR:
        return np.floor(event_value)
    return np.sign(event_value)


@inlined
def find_margin(step_function: int, event_value: float, level: float) -> float:
    """Return how far an event function is from leaving this level. The result is negative once it has."""
    if step_function == FLOOR:
        return min(event_value - level, level + 1.0 - event_value)
    return event_value if level > 0.0 else -event_value


@inlined
def levels_differ(level: float, other_level: float) -> bool:
    """Return whether two levels differ. Unlike with `!=`, a level that is NaN does not count as a change."""
    return abs(level - other_level) > 0.0


@inlined
def has_left_level(solver: Solver, switch: int, cell: int) -> bool:
    """Return whether an event function, as last evaluated, has left its level by its slack or more."""
    step_function = solver.switches.step_functions[switch]
    event_value = solver.system.inputs.arguments[switch, cell]
    level = solver.system.inputs.levels[switch, cell]
    if not levels_differ(find_level(step_function, event_value), level):
        return False
    is_within_slack = (
        abs(find_margin(step_function, event_value, level)) < solver.switches.slacks[switch, cell]
    )
    return not is_within_slack


@inlined
def find_distance(solver: Solver, switch: int, cell: int) -> float:
    """Return an event function, as last evaluated, minus its nearest threshold."""
    event_value: float = solver.system.inputs.arguments[switch, cell]
    if solver.switches.step_functions[switch] == FLOOR:
        return event_value - np.floor(event_value + 0.5)
    return event_value


@inner
def find_level_on_side(solver: Solver, switch: int, cell: int, side: float) -> float:
    """Return a switch's level on one side of its nearest threshold. An equality holds on both sides."""
    step_function = solver.switches.step_functions[switch]
    if step_function == EQUALITY:
        return 0.0
    threshold = 0.0
    if step_function == FLOOR:
        threshold = np.floor(solver.system.inputs.arguments[switch, cell] + 0.5)
    return find_level(step_function, threshold + 0.5 * side)


@inner
def move_to_upper_side(solver: Solver, leader: int, t: float, values: Array, saved_levels: Array) -> bool:
    """Give the switches of one surface their levels on its upper side, in the cells that slide along it.

    Args:
        solver: The solver.
        leader: The switch that stands for the surface.
        t: The time.
        values: The state at that time.
        saved_levels: Receives the levels as they were. The caller must copy them back.

    Returns:
        Whether the switch leads a surface in any cell. If not, nothing has been done.
    """
    sliding = solver.sliding
    leads_anywhere = False
    for cell in range(solver.system.cells):
        leads_anywhere |= sliding.leaders[leader, cell] == leader
    if not leads_anywhere:
        return False

    levels = solver.system.inputs.levels
    save_levels(solver, t, values, saved_levels)
    for switch in range(len(levels)):
        for cell in range(solver.system.cells):
            if sliding.leaders[switch, cell] == leader:
                levels[switch, cell] += sliding.level_changes[switch, cell]
    update_nested_levels(solver, t, values)
    return True


@inner
def move_onto_surfaces(solver: Solver, t: float, values: Array, saved_levels: Array) -> None:
    """Give all sliding switches the levels that they have exactly at their thresholds.

    So N >= 40 holds while N slides along 40, and N > 40 does not. The caller must copy `saved_levels` back.
    """
    sliding = solver.sliding
    levels = solver.system.inputs.levels
    save_levels(solver, t, values, saved_levels)
    for switch in range(len(levels)):
        for cell in range(solver.system.cells):
            if sliding.leaders[switch, cell] == NOT_SLIDING:
                continue
            if solver.switches.step_functions[switch] == SIGN:
                levels[switch, cell] = 0.0
            else:
                levels[switch, cell] += max(sliding.level_changes[switch, cell], 0.0)
    update_nested_levels(solver, t, values)


@inner
def save_levels(solver: Solver, t: float, values: Array, saved_levels: Array) -> None:
    """Copy the levels before some are changed, and keep the event functions for `update_nested_levels`."""
    system = solver.system
    copy_rows(system.inputs.levels, saved_levels)
    if solver.switches.any_nested:
        call_event_functions(system.event_functions_address, (system.inputs, t, values, values))
        copy_rows(system.inputs.arguments, solver.sliding.saved_event_values)


@inner
def update_nested_levels(solver: Solver, t: float, values: Array) -> None:
    """Update the switches whose event functions have jumped with the levels inside them since `save_levels`.

    An example is the outer switch of if(catch > 0, ...), where catch is itself an `if`.
    """
    system = solver.system
    switches = solver.switches
    inputs = system.inputs
    for switch in range(len(switches.step_functions)):
        if not switches.is_nested[switch]:
            continue
        call_event_functions(system.event_functions_address, (inputs, t, values, values))
        for cell in range(system.cells):
            event_value = inputs.arguments[switch, cell]
            has_jumped = event_value != solver.sliding.saved_event_values[switch, cell]
            if has_jumped and solver.sliding.leaders[switch, cell] == NOT_SLIDING:
                inputs.levels[switch, cell] = find_level(switches.step_functions[switch], event_value)
