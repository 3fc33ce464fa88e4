"""Find the first change of a switch: ahead of the steps if it is timed, or else along the step just tried.

The arguments are smooth while the levels are held. So a few samples show where one leaves its level, or dips
towards doing so between them. Bisection then finds the place.
"""

import numpy as np

from herbivory.compiling.jit import inner
from herbivory.solve.adaptive.history import look_back, now
from herbivory.solve.adaptive.state import RATE_JUMP, SEARCH_SAMPLES, Solver
from herbivory.solve.adaptive.switching import level_of, margin_of
from herbivory.solve.adaptive.system import call_switches, derivative, find_arguments, values_of
from herbivory.solve.adaptive.vectors import evaluate

# Which switches a search is for. Its position is the time for TIMED ones, and otherwise a share of the step.
TIMED, JUMPS, JUMPS_AND_KINKS = range(3)

STEP_SAMPLES = 4  # enough, since the error control keeps a step nearly straight
SPARE = -1  # the row of Switches.margins that is no sample
BISECTIONS = 70
DIP_ITERATIONS = 60
NEAR_MISS = 0.25  # of a parabola's second difference: a vertex with less margin than this is looked into
GOLDEN = (3 - 5**0.5) / 2
CLEARANCE = 1e-12


@inner
def has_changed(solver: Solver, position: float, sought: int, row: int) -> bool:
    """Whether a switch has left its level there. Writes all margins into a row."""
    system, switches, inputs = solver.system, solver.switches, solver.system.inputs
    t, state = position, solver.state
    if sought != TIMED:
        t, state = now(solver) + position * solver.step, solver.scratch[0]
        evaluate(solver.piece, position, state)
        look_back(solver, t)
        if switches.any_sliding:
            derivative(solver, t, state, solver.scratch[1])  # for the grip
    values = values_of(system, state)
    if sought == TIMED:  # they need no past, and none can be read so far ahead
        call_switches(system.switches, (inputs, t, values, values))
    else:
        find_arguments(solver, t, values)

    changed, margins = False, switches.margins[row]
    for switch in range(len(switches.function)):
        function = switches.function[switch]
        of_kind = switches.timed[switch] == (sought == TIMED)
        counts = of_kind and (sought != JUMPS or switches.smoothness[switch] == RATE_JUMP)
        for cell in range(system.cells):
            argument, level = inputs.arguments[switch, cell], inputs.levels[switch, cell]
            if not counts:
                margins[switch, cell] = np.nan
            elif switches.sliding[switch, cell]:
                margins[switch, cell] = switches.grip[switch, cell]
                changed |= switches.grip[switch, cell] <= 0.0
            else:
                margins[switch, cell] = margin_of(function, argument, level)
                changed |= abs(level_of(function, argument) - level) > 0.0
    return changed


@inner
def search_dip(solver: Solver, low: float, high: float, sought: int, switch: int, cell: int) -> float:
    """A position at which a switch has changed, by golden-section search for one margin's minimum; or inf."""
    margins = solver.switches.margins[SPARE]
    best, least = low, np.inf
    for _ in range(DIP_ITERATIONS):
        farther = high if high - best > best - low else low
        trial = best + GOLDEN * (farther - best)
        if has_changed(solver, trial, sought, SPARE):
            return trial
        if margins[switch, cell] < least:
            best, trial, least = trial, best, margins[switch, cell]
        if trial < best:
            low = trial
        else:
            high = trial
    return np.inf


@inner
def may_dip(before: float, here: float, after: float) -> bool:
    """Whether the parabola through three margins has its vertex between the outer two, and near or below zero."""
    curvature = before - 2.0 * here + after
    slope = 0.5 * (after - before)
    return abs(slope) < curvature and here - 0.5 * slope * (slope / curvature) < NEAR_MISS * curvature


@inner
def bracket(solver: Solver, low: float, high: float, sought: int) -> tuple[float, float]:
    """A position before a change and one after it. The second is inf if nothing changes from low to high."""
    samples = SEARCH_SAMPLES if sought == TIMED else STEP_SAMPLES
    spacing, margins = (high - low) / samples, solver.switches.margins
    for n in range(samples + 1):
        position = high if n == samples else low + n * spacing
        if has_changed(solver, position, sought, n) and n > 0:
            return low + (n - 1) * spacing, position

    for n in range(1, samples):
        for switch in range(margins.shape[1]):
            for cell in range(margins.shape[2]):
                if may_dip(
                    margins[n - 1, switch, cell], margins[n, switch, cell], margins[n + 1, switch, cell]
                ):
                    start = low + (n - 1) * spacing
                    found = search_dip(solver, start, start + 2.0 * spacing, sought, switch, cell)
                    if found < np.inf:
                        return start, found
    return low, np.inf


@inner
def first_change(solver: Solver, low: float, high: float, sought: int) -> float:
    """The first position from low to high at which a switch has left its level, or inf."""
    first = np.inf
    while high > low:  # bisection finds some change; a brief one may lie before it
        before, after = bracket(solver, low, high, sought)
        if after == np.inf:
            break
        for _ in range(BISECTIONS):
            middle = 0.5 * (before + after)
            if not before < middle < after:
                break
            if has_changed(solver, middle, sought, SPARE):
                after = middle
            else:
                before = middle
        # Stay clear of the change, near which rounding decides the level.
        first, high = after, before - CLEARANCE * (after - low)
    return first
