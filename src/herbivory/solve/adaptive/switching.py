"""The levels of the switches. They are held during a step, and set anew at each break point."""

import numpy as np

from herbivory.compiling.jit import inlined, inner
from herbivory.solve.adaptive.history import now
from herbivory.solve.adaptive.state import FLOOR, HEAVISIDE, RATE_JUMP, SIGN, SMOOTH, TRIGGERED, Solver
from herbivory.solve.adaptive.system import derivative, find_arguments, values_of
from herbivory.solve.adaptive.vectors import copy


@inlined
def level_of(function: int, argument: float) -> float:
    if function == HEAVISIDE:
        return 1.0 if argument >= 0.0 else 0.0
    return np.sign(argument) if function == SIGN else np.floor(argument)


@inlined
def margin_of(function: int, argument: float, level: float) -> float:
    """How far the argument is from leaving this level."""
    if function == FLOOR:
        return min(argument - level, level + 1.0 - argument)
    return argument if level > 0.0 else -argument


@inner
def update_levels(solver: Solver, roughest: int) -> int:
    """Give each switch that is no rougher than this its present level. Returns the smoothness that is left."""
    system, switches, inputs = solver.system, solver.switches, solver.system.inputs
    values = values_of(system, solver.state)
    smoothness, changed = SMOOTH, True
    while changed:  # an argument may contain the levels of switches before it
        changed = False
        find_arguments(solver, now(solver), values)
        for switch in range(len(switches.function)):
            for cell in range(system.cells if switches.smoothness[switch] >= roughest else 0):
                level = level_of(switches.function[switch], inputs.arguments[switch, cell])
                if abs(level - inputs.levels[switch, cell]) > 0.0 and not switches.sliding[switch, cell]:
                    inputs.levels[switch, cell], changed = level, True
                    smoothness = min(smoothness, switches.smoothness[switch])
            if changed:
                break
    return smoothness


@inner
def note_arrival(solver: Solver) -> None:
    """Remember the switches as they are on the near side of a break point."""
    system, switches, inputs = solver.system, solver.switches, solver.system.inputs
    values = values_of(system, solver.state)
    find_arguments(solver, now(solver), values)
    for switch in range(len(switches.function)):
        copy(inputs.levels[switch], switches.earlier_levels[switch])
        copy(inputs.arguments[switch], switches.earlier_arguments[switch])


@inner
def try_sliding(solver: Solver) -> None:
    """Suppose that the solution slides along each switch that it has just crossed, and on along those it was on."""
    switches, inputs = solver.switches, solver.system.inputs
    for switch in range(len(switches.function)):
        may_slide = switches.smoothness[switch] == RATE_JUMP and not switches.timed[switch]
        for cell in range(solver.system.cells if may_slide else 0):
            level, earlier = inputs.levels[switch, cell], switches.earlier_levels[switch, cell]
            if inputs.arguments[switch, cell] != switches.earlier_arguments[switch, cell]:
                switches.sliding[switch, cell] = False  # a jump has carried it away from the switch
            elif level != earlier:
                switches.sliding[switch, cell] = switches.any_sliding = True
                lower = -1.0 if switches.function[switch] == SIGN else min(level, earlier)
                inputs.levels[switch, cell] = lower


@inner
def release(solver: Solver) -> bool:
    """End the sliding wherever one side no longer pushes back. Returns whether that was anywhere."""
    switches, released = solver.switches, False
    derivative(solver, now(solver), solver.state, solver.scratch[0])
    switches.any_sliding = False
    for switch in range(len(switches.function)):
        for cell in range(solver.system.cells):
            if switches.sliding[switch, cell] and not switches.grip[switch, cell] > 0.0:
                switches.sliding[switch, cell], released = False, True
            switches.any_sliding |= switches.sliding[switch, cell] != 0
    return released


@inner
def cross(solver: Solver) -> int:
    """Set the switches for the far side of a break point. Returns the smoothness that they leave."""
    smoothness = update_levels(solver, RATE_JUMP)
    try_sliding(solver)
    while solver.switches.any_sliding and release(solver):
        smoothness = RATE_JUMP
        update_levels(solver, RATE_JUMP)
    return min(smoothness, update_levels(solver, RATE_JUMP))


@inner
def pull_triggers(solver: Solver) -> None:
    """Stop for Python's jump wherever a condition has turned true."""
    switches, levels = solver.switches, solver.system.inputs.levels
    for trigger in range(len(switches.triggers)):
        for cell in range(solver.system.cells):
            holds = levels[switches.triggers[trigger], cell] > 0.0
            if holds and switches.armed[trigger, cell]:
                switches.fired[trigger, cell], solver.status = True, TRIGGERED
            switches.armed[trigger, cell] = not holds
