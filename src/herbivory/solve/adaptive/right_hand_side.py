"""The derivative of the solver's state, which is all that the two methods see of the model.

The model's compiled right-hand side gives the rates for plain values and for fixed levels of the switches.
`evaluate_derivative` adds what the solver needs beyond that: logarithms, delays that vary, the immigration
that prevents underflow, and sliding.

The solution slides along a switch where the rates on both sides push it towards the switch, as under a
harvest that starts at a threshold. The limit of ever faster switching is a mixture of the two sides,

    f = f_lower + w (f_upper - f_lower),    w = g_lower / (g_lower - g_upper),

where g_lower and g_upper are the rates at which the event function changes under f_lower and f_upper. This
weight w keeps the event function constant. Sliding lasts while the sliding condition min(g_lower, -g_upper)
is positive. See Filippov (1988), Differential Equations with Discontinuous Righthand Sides. `surfaces.py`
decides where sliding starts and ends, and which switches slide together. A switch that is read with a delay
is mixed in the same way, with the weight that `replay.py` has recorded.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner
from herbivory.solve.adaptive.delays import read_varying_delays
from herbivory.solve.adaptive.levels import call_event_functions, find_distance, move_to_upper_side
from herbivory.solve.adaptive.state import Solver
from herbivory.solve.adaptive.vectors import convert_to_values, copy_into, copy_rows
from herbivory.solve.codegen import interface

# Sliding ends if the event function drifts faster than this fraction of the sliding condition.
MAX_SLIDING_DRIFT = 1e-6
# A follower has parted from its leader once the gap between their surfaces exceeds so many roundings, plus
# this fraction of its distance from the solution. Both exceed the limits at which `surfaces.py` joins them.
PARTING_ROUNDINGS = 2.0
PARTING_FRACTION = 0.1

call_rates = caller(interface.rates)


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
    evaluate_formulas(solver, system.rates_address, t, values, out)
    if solver.sliding.any_sliding:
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
    direction = solver.sliding.state_direction
    for i in range(len(values)):
        if system.any_per_capita and system.is_per_capita[i]:
            direction[i] = rates[i] * values[i]
        else:
            direction[i] = rates[i]
    call_event_functions(system.event_functions_address, (system.inputs, t, values, direction))


@inlined
def evaluate_formulas(solver: Solver, address: int, t: float, values: Array, out: Array) -> None:
    """Call the compiled rates or outputs at the levels as they stand, and mix in the sliding of the past."""
    call_rates(address, (solver.system.inputs, t, values, out))
    if solver.replay.any_sliding:
        mix_delayed_sliding(solver, address, t, values, out)


@inner
def mix_delayed_sliding(solver: Solver, address: int, t: float, values: Array, out: Array) -> None:
    """Add the effect of the upper side of each delayed surface to the rates or outputs in `out`."""
    replay = solver.replay
    inputs = solver.system.inputs
    lower = replay.lower_results[: len(out)]
    upper = replay.upper_results[: len(out)]
    copy_into(out, lower)
    for leader in replay.switches:
        if move_to_upper_side(solver, leader, t, values, replay.saved_levels):
            call_rates(address, (inputs, t, values, upper))
            copy_rows(replay.saved_levels, inputs.levels)
            add_upper_side(solver, leader, lower, upper, out)


@inner
def add_upper_side(solver: Solver, leader: int, lower: Array, upper: Array, out: Array) -> None:
    """Add a surface's weight times (upper - lower) to `out`, in the cells that slide along it."""
    sliding = solver.sliding
    cells = solver.system.cells
    for cell in range(cells):
        if sliding.leaders[leader, cell] == leader:
            for i in range(cell, len(out), cells):
                out[i] += sliding.weights[leader, cell] * (upper[i] - lower[i])


@inner
def evaluate_upper_side(
    solver: Solver, leader: int, address: int, t: float, values: Array, out: Array
) -> bool:
    """Evaluate the rates or the outputs on the upper side of a surface along which the solution slides now.

    Returns:
        Whether the switch leads such a surface in any cell. If not, nothing has been done.
    """
    saved_levels = solver.sliding.saved_levels
    if solver.switches.is_replayed[leader] or not move_to_upper_side(solver, leader, t, values, saved_levels):
        return False
    evaluate_formulas(solver, address, t, values, out)
    copy_rows(saved_levels, solver.system.inputs.levels)
    return True


@inner
def mix_sliding_rates(solver: Solver, t: float, values: Array, rates: Array) -> None:
    """Replace the rates on the lower sides of all sliding surfaces by Filippov's mixture.

    This also sets the sliding conditions and the weights of the upper sides. The surfaces are treated one
    after another, each starting from the mixture that the earlier ones have left.
    """
    system = solver.system
    sliding = solver.sliding
    lower_rates = sliding.lower_rates
    upper_rates = sliding.upper_rates
    copy_into(rates, lower_rates)
    last_leader = 0
    for leader in range(len(sliding.leaders)):
        if not evaluate_upper_side(solver, leader, system.rates_address, t, values, upper_rates):
            continue
        # The effect of this surface alone is added to the mixture so far.
        for i in range(len(rates)):
            upper_rates[i] = rates[i] + (upper_rates[i] - lower_rates[i])
        mix_across_surface(solver, leader, t, values, rates)
        last_leader = leader

    # Treating each surface alone fails if a later one pushes the solution off an earlier one. A negative
    # sliding condition then ends the sliding along the earlier one.
    evaluate_event_slopes(solver, t, values, rates)
    drifts = system.inputs.argument_slopes
    conditions = sliding.conditions
    for leader in range(last_leader):
        for cell in range(system.cells):
            is_pushed_off = abs(drifts[leader, cell]) > MAX_SLIDING_DRIFT * abs(conditions[leader, cell])
            if is_pushed_off and sliding.leaders[leader, cell] == leader:
                conditions[leader, cell] = -abs(conditions[leader, cell])


@inlined
def mix_across_surface(solver: Solver, leader: int, t: float, values: Array, rates: Array) -> None:
    """Move `rates` towards `solver.sliding.upper_rates`, until a leader's event function is constant."""
    sliding = solver.sliding
    cells = solver.system.cells
    upper_rates = sliding.upper_rates
    slopes = solver.system.inputs.argument_slopes

    evaluate_event_slopes(solver, t, values, rates)
    copy_rows(slopes, sliding.lower_slopes)
    evaluate_event_slopes(solver, t, values, upper_rates)

    for cell in range(cells):
        if sliding.leaders[leader, cell] != leader:
            continue
        lower_slope = sliding.lower_slopes[leader, cell]
        upper_slope = slopes[leader, cell]
        weight = lower_slope / (lower_slope - upper_slope)
        sliding.weights[leader, cell] = weight
        sliding.conditions[leader, cell] = min(lower_slope, -upper_slope)
        sliding.pushes[leader, cell] = lower_slope + upper_slope
        for component in range(cell, len(rates), cells):
            rates[component] += weight * (upper_rates[component] - rates[component])

        for switch in range(len(slopes)):
            if switch != leader and sliding.leaders[switch, cell] == leader:
                sliding.conditions[switch, cell] = find_follower_condition(solver, switch, cell, leader)


@inner
def find_follower_condition(solver: Solver, switch: int, cell: int, leader: int) -> float:
    """Return a number that is positive as long as a follower's surface is that of its leader.

    The slopes on the lower side must be in `Sliding.lower_slopes`, and those on the upper side must be the
    last that were evaluated. Their differences give the ratio of the two event functions.
    """
    sliding = solver.sliding
    upper_slopes = solver.system.inputs.argument_slopes
    slope_change = upper_slopes[switch, cell] - sliding.lower_slopes[switch, cell]
    ratio = slope_change / (upper_slopes[leader, cell] - sliding.lower_slopes[leader, cell])
    distance = find_distance(solver, switch, cell)
    gap = abs(distance - ratio * find_distance(solver, leader, cell))
    return PARTING_ROUNDINGS * sliding.roundings[switch, cell] + PARTING_FRACTION * abs(distance) - gap
