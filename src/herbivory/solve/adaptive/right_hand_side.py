"""The derivative of the solver's state, which is all that the two methods see of the model.

The model's compiled right-hand side gives the rates for plain values and for fixed levels of the switches.
`evaluate_derivative` adds what the solver needs beyond that: logarithms, delays that vary, the immigration
that prevents underflow, and sliding.

The solution slides along a switch where the rates on both sides push it towards the switch, as under a
harvest that starts at a threshold. The limit of ever faster switching is a mixture of the two sides,

    f = f_lower + w (f_upper - f_lower),    w = g_lower / (g_lower - g_upper),

where g_lower and g_upper are the rates at which the event function changes under f_lower and f_upper. This
weight w keeps the event function constant. Sliding lasts while the sliding condition min(g_lower, -g_upper)
is positive. See Filippov (1988), Differential Equations with Discontinuous Righthand Sides. `switches.py`
decides where sliding starts and ends.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner
from herbivory.solve.adaptive.delays import read_varying_delays
from herbivory.solve.adaptive.state import SIGN, Solver
from herbivory.solve.adaptive.vectors import convert_to_values, copy_into
from herbivory.solve.codegen import interface

# Sliding ends if the event function drifts faster than this fraction of the sliding condition.
MAX_SLIDING_DRIFT = 1e-6

# The directions in which `shift_sliding_levels` moves a level.
TO_UPPER_SIDE = 1
TO_LOWER_SIDE = -1

call_rates = caller(interface.rates)
call_event_functions = caller(interface.switches)


@inner
def evaluate_derivative(solver: Solver, t: float, state: Array, out: Array) -> None:
    """Write the derivative of each component into `out`.

    `read_constant_delays` must have been called for the time t. That is left to the caller, because one call
    serves all evaluations at that time.
    """
    system = solver.system
    values = convert_to_values(system, state)
    if solver.history.any_varying:
        read_varying_delays(solver, t, values)
    call_rates(system.rates_address, (system.inputs, t, values, out))
    if solver.switches.any_sliding:
        mix_sliding_rates(solver, t, values, out)

    if system.any_per_capita:
        # A per-capita rate is the derivative of the logarithm. A plain component needs the whole rate.
        for i in range(len(out)):
            if system.is_per_capita[i] and not system.is_logarithm[i]:
                out[i] *= values[i]
    if system.any_immigration:
        immigration = system.immigration
        for i in range(len(out)):
            out[i] += immigration[i]


@inner
def evaluate_event_functions(solver: Solver, t: float, values: Array) -> None:
    """Evaluate the event function of each switch at time t, into `solver.system.inputs.arguments`."""
    system = solver.system
    if solver.history.any_varying:
        read_varying_delays(solver, t, values)
    # The last argument is a direction of motion. It affects only the slopes, which are not needed here.
    call_event_functions(system.event_functions_address, (system.inputs, t, values, values))


@inner
def evaluate_event_slopes(solver: Solver, t: float, values: Array, rates: Array) -> None:
    """Find how fast the event functions change, into `solver.system.inputs.argument_slopes`.

    The values move at the given rates, which are per capita where those of the compiled right-hand side are.
    """
    system = solver.system
    direction = solver.switches.state_direction
    for i in range(len(values)):
        if system.any_per_capita and system.is_per_capita[i]:
            direction[i] = rates[i] * values[i]
        else:
            direction[i] = rates[i]
    call_event_functions(system.event_functions_address, (system.inputs, t, values, direction))


@inner
def mix_sliding_rates(solver: Solver, t: float, values: Array, rates: Array) -> None:
    """Replace the rates on the lower sides of all sliding switches by Filippov's mixture.

    This also sets the sliding conditions and the weights of the upper sides. The switches are treated one
    after another, each starting from the mixture that the earlier ones have left.
    """
    system = solver.system
    switches = solver.switches
    lower_rates = switches.lower_rates
    upper_rates = switches.upper_rates
    copy_into(rates, lower_rates)
    for switch in range(len(switches.step_functions)):
        if not shift_sliding_levels(solver, switch, TO_UPPER_SIDE):
            continue
        call_rates(system.rates_address, (system.inputs, t, values, upper_rates))
        shift_sliding_levels(solver, switch, TO_LOWER_SIDE)
        # The effect of this switch alone is added to the mixture so far.
        for i in range(len(rates)):
            upper_rates[i] = rates[i] + (upper_rates[i] - lower_rates[i])
        mix_across_switch(solver, switch, t, values, rates)

    # Treating each switch alone fails if a later one pushes the solution off an earlier one. A negative
    # sliding condition then ends the sliding along the earlier one. The last switch has no later one.
    evaluate_event_slopes(solver, t, values, rates)
    drifts = system.inputs.argument_slopes
    conditions = switches.sliding_conditions
    for switch in range(len(switches.step_functions) - 1):
        for cell in range(system.cells):
            if abs(drifts[switch, cell]) > MAX_SLIDING_DRIFT * abs(conditions[switch, cell]):
                conditions[switch, cell] = -abs(conditions[switch, cell])


@inlined
def mix_across_switch(solver: Solver, switch: int, t: float, values: Array, rates: Array) -> None:
    """Move `rates` towards `solver.switches.upper_rates`, until a switch's event function is constant."""
    switches = solver.switches
    cells = solver.system.cells
    upper_rates = switches.upper_rates
    event_slopes = solver.system.inputs.argument_slopes[switch]
    conditions = switches.sliding_conditions[switch]

    # The second evaluation overwrites the first, whose result waits in the array of the conditions.
    evaluate_event_slopes(solver, t, values, rates)
    copy_into(event_slopes, conditions)
    evaluate_event_slopes(solver, t, values, upper_rates)

    for cell in range(cells):
        if not switches.is_sliding[switch, cell]:
            continue
        lower_slope = conditions[cell]
        upper_slope = event_slopes[cell]
        weight = lower_slope / (lower_slope - upper_slope)
        switches.upper_weights[switch, cell] = weight
        conditions[cell] = min(lower_slope, -upper_slope)
        for component in range(cell, len(rates), cells):
            rates[component] += weight * (upper_rates[component] - rates[component])


@inlined
def shift_sliding_levels(solver: Solver, switch: int, direction: int) -> bool:
    """Move a switch's level to its other side in the cells that slide along it, and return whether any do."""
    is_sliding = solver.switches.is_sliding[switch]
    levels = solver.system.inputs.levels[switch]
    # The two sides of a sign are -1 and 1. Those of the other step functions are 1 apart.
    gap = 2.0 if solver.switches.step_functions[switch] == SIGN else 1.0
    slides_anywhere = False
    for cell in range(len(is_sliding)):
        if is_sliding[cell]:
            levels[cell] += direction * gap
            slides_anywhere = True
    return slides_anywhere
