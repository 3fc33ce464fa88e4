"""Find the surfaces on which the solution lies at a breaking point, and decide along which it slides.

N > 40, N/K > 0.4 and log(N) > log(40) are three switches, but for K = 100 they have one surface, and must
change together and slide with one weight. No algebra on their text could always tell that, so it is found
from numbers. Two event functions g and h share their surface at the present state if

    grad h = c grad g    and    h = c g, up to rounding,

for some number c. If c is negative, the upper side of one is the lower side of the other. The gradients are
compared by their products with a few fixed directions. The first switch that is found on a surface is its
*leader*, and the others are its *followers*.

Rounding may leave a follower just short of its threshold when its leader has passed it. The follower then
gets the level of the far side all the same, and a *slack*: a distance from the threshold within which it
keeps that level. An equality, as in `when: N == 80`, is held true in the same way as the solution passes.

`right_hand_side.py` has the formulas of sliding, and `crossing.py` calls this module.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive.levels import (
    LOWER_SIDE,
    UPPER_SIDE,
    call_event_functions,
    find_distance,
    find_level_on_side,
    levels_differ,
)
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative
from herbivory.solve.adaptive.state import EQUALITY, NEAR_UNDERFLOW, NOT_SLIDING, RATE_JUMP, Solver
from herbivory.solve.adaptive.vectors import convert_to_values, copy_rows, current_time

# The values of `Sliding.contacts`.
NO_CONTACT = 0
HAS_RISEN = 1  # The switch has just changed to a higher level.
HAS_FALLEN = 2  # It has just changed to a lower one.
HAS_SLID = 3  # The solution was sliding along it.

# The rounding of an event function is its change if the state and the time change by this fraction. It allows
# for a state that is the exponential of a large logarithm.
RELATIVE_ROUNDING = 1e-12
# A switch that is given a level keeps it within this many roundings. Then it has clearly left its surface.
SLACK_IN_ROUNDINGS = 2.0
# The errors of the steps let a sliding solution drift off its surface, to where the gradients of two
# spellings are no longer quite parallel. They may differ by this fraction.
PARALLEL_TOLERANCE = 1e-3
# For the same reason, h may differ from c g by this fraction of itself.
DISTANCE_TOLERANCE = 0.01


@inner
def assume_sliding(solver: Solver) -> bool:
    """Suppose that the solution slides along each surface that it has just crossed or was sliding along.

    The levels and the event functions must be those of the far side of the breaking point.

    Returns:
        Whether an equality has turned true.
    """
    switches = solver.switches
    if not (mark_contacts(solver) or switches.any_equality):
        return False
    measure_gradients(solver)
    drop_contacts_after_jumps(solver)
    has_turned_true = hold_equalities(solver)

    sliding = solver.sliding
    for switch in range(len(switches.step_functions)):
        if switches.step_functions[switch] == EQUALITY:
            continue
        for cell in range(solver.system.cells):
            if sliding.contacts[switch, cell] != NO_CONTACT and sliding.leaders[switch, cell] == NOT_SLIDING:
                gather_surface(solver, switch, cell)
                sliding.any_sliding = True
    return has_turned_true


@inlined
def can_slide(solver: Solver, switch: int) -> bool:
    """Return whether a switch makes the rates jump with the present state alone.

    The slope of one that reads the past would need the rate of the past, which is not at hand.
    """
    switches = solver.switches
    is_of_present_state = not (switches.is_timed[switch] or switches.reads_past[switch])
    return is_of_present_state and switches.smoothness[switch] == RATE_JUMP


@inner
def mark_contacts(solver: Solver) -> bool:
    """Note which switches have just changed or were sliding, and end all sliding. Return whether any have."""
    switches = solver.switches
    sliding = solver.sliding
    any_contact = False
    sliding.any_sliding = False
    for switch in range(len(switches.step_functions)):
        is_equality = switches.step_functions[switch] == EQUALITY
        for cell in range(solver.system.cells):
            sliding.contacts[switch, cell] = NO_CONTACT
            if not (can_slide(solver, switch) or is_equality):
                continue
            level = solver.system.inputs.levels[switch, cell]
            level_before = switches.levels_before[switch, cell]
            # An equality that turns false is leaving its surface, and does not cross it.
            is_leaving = is_equality and level_before == 0.0
            if sliding.leaders[switch, cell] != NOT_SLIDING:
                sliding.contacts[switch, cell] = HAS_SLID
            elif levels_differ(level, level_before) and not is_leaving:
                sliding.contacts[switch, cell] = HAS_RISEN if level > level_before else HAS_FALLEN
            sliding.leaders[switch, cell] = NOT_SLIDING
            any_contact |= sliding.contacts[switch, cell] != NO_CONTACT
    return any_contact


@inner
def measure_gradients(solver: Solver) -> None:
    """Find the slope of each event function along each of the fixed directions, and its rounding."""
    system = solver.system
    sliding = solver.sliding
    t = current_time(solver)
    values = convert_to_values(system, solver.state)
    direction = sliding.state_direction
    slopes = system.inputs.argument_slopes

    # A slope includes the change with the time, which is all that is left if the state does not move.
    time_slopes = sliding.lower_slopes
    for i in range(len(direction)):
        direction[i] = 0.0
    call_event_functions(system.event_functions_address, (system.inputs, t, values, direction))
    copy_rows(slopes, time_slopes)

    for probe in range(len(sliding.probes)):
        for i in range(len(direction)):
            direction[i] = sliding.probes[probe, i // system.cells] * (abs(values[i]) + NEAR_UNDERFLOW)
        call_event_functions(system.event_functions_address, (system.inputs, t, values, direction))
        for switch in range(len(slopes)):
            for cell in range(system.cells):
                sliding.gradients[switch, cell, probe] = slopes[switch, cell] - time_slopes[switch, cell]

    for switch in range(len(slopes)):
        for cell in range(system.cells):
            gradient = sliding.gradients[switch, cell]
            size = abs(t * time_slopes[switch, cell]) + abs(gradient[find_steepest(gradient)])
            # The slopes of kinks and of most timed switches are NaN.
            sliding.roundings[switch, cell] = RELATIVE_ROUNDING * size if size < np.inf else 0.0


@inlined
def find_steepest(gradient: Array) -> int:
    """Return the index of the largest slope in magnitude."""
    steepest = 0
    for probe in range(1, len(gradient)):
        if abs(gradient[probe]) > abs(gradient[steepest]):
            steepest = probe
    return steepest


@inner
def drop_contacts_after_jumps(solver: Solver) -> None:
    """Forget the contact of each switch whose event function has jumped, and so has left the surface."""
    sliding = solver.sliding
    event_values = solver.system.inputs.arguments
    for switch in range(len(event_values)):
        for cell in range(solver.system.cells):
            change = event_values[switch, cell] - solver.switches.event_values_before[switch, cell]
            if not abs(change) <= sliding.roundings[switch, cell]:
                sliding.contacts[switch, cell] = NO_CONTACT


@inner
def hold_equalities(solver: Solver) -> bool:
    """Make each equality true that has crossed or touches its surface, and return whether any was false."""
    switches = solver.switches
    sliding = solver.sliding
    levels = solver.system.inputs.levels
    has_turned_true = False
    for switch in range(len(switches.step_functions)):
        if switches.step_functions[switch] != EQUALITY:
            continue
        for cell in range(solver.system.cells):
            is_touching = abs(find_distance(solver, switch, cell)) <= sliding.roundings[switch, cell]
            if is_touching or sliding.contacts[switch, cell] != NO_CONTACT:
                has_turned_true |= levels[switch, cell] != 0.0
                hold_level(solver, switch, cell, 0.0)
    return has_turned_true


@inner
def hold_level(solver: Solver, switch: int, cell: int, level: float) -> None:
    """Give a switch at its surface a level, and the slack to keep it whatever its event function says now."""
    slack = abs(find_distance(solver, switch, cell))
    slack += SLACK_IN_ROUNDINGS * solver.sliding.roundings[switch, cell]
    solver.system.inputs.levels[switch, cell] = level
    solver.switches.slacks[switch, cell] = np.nextafter(slack, np.inf)
    solver.switches.any_slack = True


@inner
def gather_surface(solver: Solver, leader: int, cell: int) -> None:
    """Let a switch slide in one cell, together with all others that share its surface."""
    sliding = solver.sliding
    join_surface(solver, leader, cell, leader, 1.0)
    for switch in range(len(solver.switches.step_functions)):
        if can_slide(solver, switch) and sliding.leaders[switch, cell] == NOT_SLIDING:
            orientation = find_orientation(solver, switch, cell, leader)
            if orientation != 0.0:
                join_surface(solver, switch, cell, leader, orientation)


@inner
def find_orientation(solver: Solver, switch: int, cell: int, leader: int) -> float:
    """Return the sign of c in the module's formulas, or 0 if a switch does not share the leader's surface."""
    ratio = find_gradient_ratio(solver, switch, cell, leader)
    distance = find_distance(solver, switch, cell)
    gap = abs(distance - ratio * find_distance(solver, leader, cell))
    if gap <= solver.sliding.roundings[switch, cell] + DISTANCE_TOLERANCE * abs(distance):
        return np.sign(ratio)
    return 0.0


@inner
def find_gradient_ratio(solver: Solver, switch: int, cell: int, leader: int) -> float:
    """Return c in the module's formulas, or 0 if a switch's gradient is not parallel to the leader's."""
    gradient = solver.sliding.gradients[switch, cell]
    leading_gradient = solver.sliding.gradients[leader, cell]
    steepest = find_steepest(leading_gradient)
    ratio: float = gradient[steepest] / leading_gradient[steepest]
    for probe in range(len(gradient)):
        mismatch = abs(gradient[probe] - ratio * leading_gradient[probe])
        if not mismatch < PARALLEL_TOLERANCE * abs(gradient[steepest]):
            return 0.0
    return ratio


@inner
def join_surface(solver: Solver, switch: int, cell: int, leader: int, orientation: float) -> None:
    """Let a switch slide with a leader, and hold it at the level that it has on the leader's lower side."""
    lower_level = find_level_on_side(solver, switch, cell, orientation * LOWER_SIDE)
    upper_level = find_level_on_side(solver, switch, cell, orientation * UPPER_SIDE)
    solver.system.inputs.levels[switch, cell] = lower_level
    solver.sliding.level_changes[switch, cell] = upper_level - lower_level
    solver.sliding.leaders[switch, cell] = leader


@inner
def end_invalid_sliding(solver: Solver) -> bool:
    """End the sliding wherever one side does not push back, and return whether that was so anywhere."""
    # The sliding conditions are a by-product of the derivative.
    evaluate_derivative(solver, current_time(solver), solver.state, solver.scratch_rates)
    # A surface that is merely crossed has a meaningless weight, which upsets the conditions of the others.
    return end_sliding_on(solver, new_surfaces=True) or end_sliding_on(solver, new_surfaces=False)


@inner
def end_sliding_on(solver: Solver, new_surfaces: bool) -> bool:
    """End the invalid sliding on the surfaces that have just been reached, or else on all the others."""
    sliding = solver.sliding
    any_ended = False
    sliding.any_sliding = False
    for switch in range(len(sliding.leaders)):
        if solver.switches.is_replayed[switch]:
            continue
        for cell in range(solver.system.cells):
            leader = sliding.leaders[switch, cell]
            if leader == NOT_SLIDING:
                continue
            is_judged = (sliding.contacts[leader, cell] != HAS_SLID) == new_surfaces
            if is_judged and not sliding.conditions[leader, cell] > 0.0:
                leave_surface(solver, leader, cell)
                any_ended = True
            elif is_judged and not sliding.conditions[switch, cell] > 0.0:
                # This follower's surface has parted from its leader's.
                sliding.leaders[switch, cell] = NOT_SLIDING
                any_ended = True
            else:
                sliding.any_sliding = True
    return any_ended


@inner
def leave_surface(solver: Solver, leader: int, cell: int) -> None:
    """End the sliding along a surface in one cell, and put all its switches on the same side of it."""
    sliding = solver.sliding
    contact = sliding.contacts[leader, cell]
    if contact != HAS_SLID:
        is_above = contact == HAS_RISEN
    elif abs(sliding.pushes[leader, cell]) > 0.0:
        # After sliding, the sign of the distance tells only how the solution has drifted.
        is_above = sliding.pushes[leader, cell] > 0.0
    else:
        is_above = find_distance(solver, leader, cell) >= 0.0

    for switch in range(len(sliding.leaders)):
        if sliding.leaders[switch, cell] == leader:
            sliding.leaders[switch, cell] = NOT_SLIDING
            level = solver.system.inputs.levels[switch, cell]
            if is_above:
                level += sliding.level_changes[switch, cell]
            hold_level(solver, switch, cell, level)
