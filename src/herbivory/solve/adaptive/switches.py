"""Locate the changes of the switches.

A switch is a step function of an event function, such as heaviside(N - 5). The compiled right-hand side reads
the switch's level in its place, and the solver holds that level during a step. So the rates and the event
functions stay smooth, even beyond the place where the switch should have changed.

This module finds that place. A timed switch is searched ahead of the steps, over the rest of the run. Any
other is searched along the dense output of the step that has just been tried. The search samples the
*margin* of each switch, which is the distance of its event function from changing the level. It looks for a
sample at which a level has changed, or else for a dip of a margin between samples. Bisection then finds the
place. For event location see Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I.
Once a step has ended there, `crossing.py` sets the new levels.

A *sample* is here one of the evenly spaced positions of a search, and no sample of the output.
"""

import numpy as np

from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive.delays import read_constant_delays
from herbivory.solve.adaptive.levels import call_event_functions, find_margin, has_left_level
from herbivory.solve.adaptive.right_hand_side import evaluate_derivative, evaluate_event_functions
from herbivory.solve.adaptive.state import NOT_SLIDING, RATE_JUMP, TIMED_SEARCH_INTERVALS, Solver, Switches
from herbivory.solve.adaptive.vectors import convert_to_values, current_time, evaluate_polynomial

# The kinds of search. A position is a time in the first, and a theta in the other two.
TIMED = 0  # It covers the switches that do not depend on the state.
RATE_JUMPS = 1  # It covers the switches of the state at which the rates jump.
RATE_JUMPS_AND_KINKS = 2  # It covers all switches of the state.

# A search divides a step into this many intervals. A few are enough, since the error control keeps the
# solution nearly straight within a step.
STEP_SEARCH_INTERVALS = 4
# The row of `Switches.margins` for positions that are not among the samples.
SPARE_ROW = -1
# These limits let the two iterations narrow a position down to about its rounding.
MAX_BISECTIONS = 70
GOLDEN_SECTION_ITERATIONS = 60
GOLDEN_SECTION = (3 - 5**0.5) / 2
# A dip is looked into if its parabola's lowest margin is below this fraction of its second difference.
NEAR_MISS = 0.25
# Close to a change, rounding decides the level. A further search ends this fraction of its range before it.
CLEARANCE = 1e-12


@inner
def locate_first_change(solver: Solver, low: float, high: float, search: int) -> float:
    """Return the first position from `low` to `high` at which a switch has left its level, or inf.

    Args:
        solver: The solver. Unless the search is TIMED, it must hold the dense output of the step.
        low: The position at which the search begins.
        high: The position at which it ends.
        search: TIMED, RATE_JUMPS or RATE_JUMPS_AND_KINKS.
    """
    first_change = np.inf
    # Bisection finds some change, but a brief one may lie before it. So that part is searched again.
    while high > low:
        before, after = bracket_change(solver, low, high, search)
        if after == np.inf:
            break
        for _ in range(MAX_BISECTIONS):
            middle = 0.5 * (before + after)
            if not before < middle < after:
                break
            if has_changed(solver, middle, search, SPARE_ROW):
                after = middle
            else:
                before = middle
        first_change = after
        high = before - CLEARANCE * (after - low)
    return first_change


@inner
def bracket_change(solver: Solver, low: float, high: float, search: int) -> tuple[float, float]:
    """Return a position before a change and one after it. The second is inf if no change is found."""
    intervals = TIMED_SEARCH_INTERVALS if search == TIMED else STEP_SEARCH_INTERVALS
    spacing = (high - low) / intervals
    for sample in range(intervals + 1):
        position = high if sample == intervals else low + sample * spacing
        # The first sample is taken only for its margins.
        if has_changed(solver, position, search, sample) and sample > 0:
            return low + (sample - 1) * spacing, position

    # No sample shows a change, but a switch may have changed and changed back between two of them.
    margins = solver.switches.margins
    for sample in range(1, intervals):
        for switch in range(margins.shape[1]):
            for cell in range(margins.shape[2]):
                before = margins[sample - 1, switch, cell]
                middle = margins[sample, switch, cell]
                after = margins[sample + 1, switch, cell]
                if not may_dip_to_zero(before, middle, after):
                    continue
                dip_start = low + (sample - 1) * spacing
                found = search_dip(solver, dip_start, dip_start + 2.0 * spacing, search, switch, cell)
                if found < np.inf:
                    return dip_start, found
    return low, np.inf


@inner
def may_dip_to_zero(before: float, middle: float, after: float) -> bool:
    """Return whether the parabola through three margins has a minimum among them, near or below zero."""
    curvature = before - 2.0 * middle + after
    slope = 0.5 * (after - before)
    has_minimum_inside = abs(slope) < curvature
    if not has_minimum_inside:
        return False
    minimum = middle - 0.5 * slope * (slope / curvature)
    return minimum < NEAR_MISS * curvature


@inner
def search_dip(solver: Solver, low: float, high: float, search: int, switch: int, cell: int) -> float:
    """Approach the minimum of one margin by golden-section search.

    Returns:
        The first trial position at which any switch has changed, or inf if there is none.
    """
    margins = solver.switches.margins[SPARE_ROW]
    best = low
    least_margin = np.inf
    for _ in range(GOLDEN_SECTION_ITERATIONS):
        farther_end = high if high - best > best - low else low
        trial = best + GOLDEN_SECTION * (farther_end - best)
        if has_changed(solver, trial, search, SPARE_ROW):
            return trial

        # The worse of the two positions becomes an end of the range.
        worse = trial
        if margins[switch, cell] < least_margin:
            least_margin = margins[switch, cell]
            worse = best
            best = trial
        if worse < best:
            low = worse
        else:
            high = worse
    return np.inf


@inner
def has_changed(solver: Solver, position: float, search: int, row: int) -> bool:
    """Return whether any switch of a search has left its level, or has stopped sliding, at a position.

    The margins there are written into the given row of `solver.switches.margins`. The margin of a sliding
    switch is its sliding condition, and that of a switch outside the search is NaN.
    """
    switches = solver.switches
    inputs = solver.system.inputs
    evaluate_switches_at(solver, position, search)

    margins = switches.margins[row]
    any_changed = False
    for switch in range(len(switches.step_functions)):
        step_function = switches.step_functions[switch]
        is_covered = is_covered_by_search(switches, switch, search)
        for cell in range(solver.system.cells):
            if not is_covered:
                margins[switch, cell] = np.nan
            elif solver.sliding.leaders[switch, cell] != NOT_SLIDING:
                condition = solver.sliding.conditions[switch, cell]
                margins[switch, cell] = condition
                any_changed |= condition <= 0.0
            else:
                event_value = inputs.arguments[switch, cell]
                held_level = inputs.levels[switch, cell]
                margins[switch, cell] = find_margin(step_function, event_value, held_level)
                any_changed |= has_left_level(solver, switch, cell)
    return any_changed


@inlined
def evaluate_switches_at(solver: Solver, position: float, search: int) -> None:
    """Evaluate the event functions and the sliding conditions at a position of a search."""
    system = solver.system
    if search == TIMED:
        # Timed switches need no delayed values, and none could be read so far ahead.
        values = convert_to_values(system, solver.state)
        call_event_functions(system.event_functions_address, (system.inputs, position, values, values))
        return

    t = current_time(solver) + position * solver.step
    state = solver.scratch_state
    evaluate_polynomial(solver.dense_output, position, state)
    read_constant_delays(solver, t)
    if solver.sliding.any_sliding:
        # The sliding conditions are a by-product of the derivative.
        evaluate_derivative(solver, t, state, solver.scratch_rates)
    values = convert_to_values(system, state)
    evaluate_event_functions(solver, t, values)


@inlined
def is_covered_by_search(switches: Switches, switch: int, search: int) -> bool:
    if switches.is_timed[switch]:
        return search == TIMED
    if switches.is_replayed[switch]:
        # It changes at the breaking points that its delay propagates.
        return False
    if search == RATE_JUMPS:
        return switches.smoothness[switch] == RATE_JUMP
    return search == RATE_JUMPS_AND_KINKS
