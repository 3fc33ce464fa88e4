"""The derivative of the elements: the model's rates, for logarithms and along switches too."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner, substituted
from herbivory.solve.adaptive.lags import look_back_varying
from herbivory.solve.adaptive.state import SIGN, Solver, System
from herbivory.solve.adaptive.vectors import copy
from herbivory.solve.codegen import interface

OFF_COURSE = 1e-6  # of a switch's pull: a drift away from it that ends the sliding

call_rates = caller(interface.rates)
call_switches = caller(interface.switches)


@inner
def exponentiate(system: System, state: Array) -> None:
    values = system.values
    for i in range(len(state)):
        values[i] = system.unit[i] * np.exp(state[i]) if system.logarithmic[i] else state[i]


@substituted
def values_of(system: System, state: Array) -> Array:
    """Valid until the next call."""
    if not system.any_per_capita:
        return state
    exponentiate(system, state)
    return system.values


@inner
def find_arguments(solver: Solver, t: float, values: Array) -> None:
    """Of the switches."""
    if solver.history.any_varying:
        look_back_varying(solver, t, values)
    call_switches(solver.system.switches, (solver.system.inputs, t, values, values))


@inner
def find_argument_slopes(solver: Solver, t: float, values: Array, rates: Array) -> None:
    """How fast the switches' arguments change under these rates of the kernel."""
    system, direction = solver.system, solver.switches.scratch[0]
    for i in range(len(values)):
        direction[i] = rates[i] * values[i] if system.any_per_capita and system.per_capita[i] else rates[i]
    call_switches(system.switches, (system.inputs, t, values, direction))


@inlined
def shift_sliding_levels(solver: Solver, switch: int, direction: int) -> bool:
    """Raise or lower a switch's level where the solution slides along it. Returns whether it does anywhere."""
    sliding, levels = solver.switches.sliding[switch], solver.system.inputs.levels[switch]
    gap = 2.0 if solver.switches.function[switch] == SIGN else 1.0
    anywhere = False
    for cell in range(len(sliding)):
        if sliding[cell]:
            levels[cell] += direction * gap
            anywhere = True
    return anywhere


@inner
def slide(solver: Solver, t: float, values: Array, rates: Array) -> None:
    """Mix the rates from the two sides of each sliding switch, so that its argument stays constant.

    This is Filippov's solution: the limit of ever faster switching. `rates` come as those of the lower sides.
    """
    system, switches, cells = solver.system, solver.switches, solver.system.cells
    lower, upper = switches.scratch[1], switches.scratch[2]
    slopes = system.inputs.argument_slopes
    copy(rates, lower)
    for switch in range(len(switches.function)):
        if not shift_sliding_levels(solver, switch, 1):
            continue
        call_rates(system.rates, (system.inputs, t, values, upper))
        shift_sliding_levels(solver, switch, -1)
        for i in range(len(rates)):
            upper[i] = rates[i] + (upper[i] - lower[i])

        grip, from_above = switches.grip[switch], slopes[switch]
        find_argument_slopes(solver, t, values, rates)
        copy(slopes[switch], grip)
        find_argument_slopes(solver, t, values, upper)
        for cell in range(cells):
            if switches.sliding[switch, cell]:
                share = switches.share[switch, cell] = grip[cell] / (grip[cell] - from_above[cell])
                grip[cell] = min(grip[cell], -from_above[cell])
                for i in range(cell, len(rates), cells):
                    rates[i] += share * (upper[i] - rates[i])

    # Each switch was treated alone. That fails if a later one pushes the solution off an earlier one.
    find_argument_slopes(solver, t, values, rates)
    for switch in range(len(switches.function) - 1):
        for cell in range(cells):
            if abs(slopes[switch, cell]) > OFF_COURSE * abs(switches.grip[switch, cell]):
                switches.grip[switch, cell] = -abs(switches.grip[switch, cell])


@inner
def derivative(solver: Solver, t: float, state: Array, out: Array) -> None:
    """`look_back` must have been called for this time."""
    system = solver.system
    values = values_of(system, state)
    if solver.history.any_varying:
        look_back_varying(solver, t, values)
    call_rates(system.rates, (system.inputs, t, values, out))
    if solver.switches.any_sliding:
        slide(solver, t, values, out)
    if system.any_per_capita:
        for i in range(len(out)):
            if system.per_capita[i] and not system.logarithmic[i]:
                out[i] *= values[i]
    if system.any_immigration:
        immigration = system.immigration
        for i in range(len(out)):
            out[i] += immigration[i]
