"""Record an accepted step: take its samples, and hand it to the tracker that finds the landmarks.

Both read the dense output, so neither affects the steps. The tracker takes *nodes*, each a time with a value
and a slope, and joins them by Hermite's cubics. Over a fraction w of a step, such a cubic is wrong by at most

    w^4 / 384 * |fourth derivative by theta|,

so a step is given as many nodes as keep that within NODE_TOLERANCE.

The first half of this module treats the variables. The second treats the model's `outputs`, which are
formulas of the state. They have no polynomial of their own, so their slopes and fourth derivatives come from
differences of their values.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, inlined, inner
from herbivory.landmarks.callbacks import call_add_field, call_add_node
from herbivory.landmarks.table import UNDERFLOW
from herbivory.solve.adaptive.delays import read_constant_delays, read_varying_delays
from herbivory.solve.adaptive.error_control import get_step_tolerance
from herbivory.solve.adaptive.right_hand_side import (
    add_upper_side,
    evaluate_derivative,
    evaluate_formulas,
    evaluate_upper_side,
)
from herbivory.solve.adaptive.state import NEAR_UNDERFLOW, OUTPUT_POSITIONS, Solver
from herbivory.solve.adaptive.vectors import (
    convert_to_values,
    copy_into,
    current_time,
    evaluate_polynomial,
    evaluate_polynomial_slope,
)

LOG_UNDERFLOW = np.log(UNDERFLOW)

# The constant in the error of Hermite's cubic.
CUBIC_ERROR = 1 / 384
# The error that a cubic may have, in step tolerances. Unlike the errors of steps, these do not add up.
NODE_TOLERANCE = 20.0
# The most nodes that a step is given for the sake of its own polynomial. Logarithms may ask for more.
MAX_NODES = 64
# Below this fraction of its highest value, a variable needs to be accurate only in a step with an extremum.
DEEP_TROUGH = 1e-8
# The most by which a logarithm may change between two nodes, even in such a trough.
MAX_LOG_CHANGE_PER_NODE = 1.0

# Errors in small values of an output count against this fraction of its largest size.
OUTPUT_ERROR_FLOOR = 1e-6
# A step is halved for the sake of the outputs down to this fraction, and no further.
MIN_PART_WIDTH = 1 / 256


# The variables


@inner
def take_samples(solver: Solver, until: float) -> None:
    """Take the samples of all series that are due before the time `until`, which lies within the step."""
    output = solver.output
    state = solver.scratch_state
    cells = solver.system.cells
    while output.samples_taken < len(output.sample_times):
        sample = output.samples_taken
        sample_time = output.sample_times[sample]
        if not sample_time < until:
            break
        # A sample that is a rounding error before a stop has been held back, and lies before this step.
        theta = (sample_time - solver.clock_origin - solver.elapsed) / solver.step
        evaluate_polynomial(solver.dense_output, max(theta, 0.0), state)

        values = convert_to_values(solver.system, state)
        row = output.sample_rows[sample]
        for variable in range(len(output.highest_values)):
            copy_into(values[variable * cells :], output.recorded[variable, row])
        if len(output.output_sizes):
            sample_outputs(solver, max(sample_time, current_time(solver)), state, sample)
        output.samples_taken += 1


@inlined
def record_far_side(solver: Solver) -> None:
    """Record the state after a breaking point, where the value or the slope may have jumped."""
    output = solver.output
    t = current_time(solver)
    if t >= output.tracker.begin:
        add_variable_nodes(solver, t, solver.state, solver.slope, 1.0)
    if len(output.output_sizes):
        # The samples that Python has taken at a jump still lack their outputs.
        while output.output_samples_taken < output.samples_taken:
            sample_outputs(solver, t, solver.state, output.output_samples_taken)
        if t >= output.tracker.end:
            track_last_outputs(solver, t)


@inner
def track_step(solver: Solver, kept_fraction: float) -> None:
    """Give the tracker the nodes of all series, along the fraction of the step that is kept."""
    state = solver.scratch_state
    slope = solver.scratch_rates
    node_count = count_nodes(solver)
    for node in range(1, node_count + 1):
        theta = kept_fraction * node / node_count
        evaluate_polynomial(solver.dense_output, theta, state)
        evaluate_polynomial_slope(solver.dense_output, theta, slope)
        add_variable_nodes(solver, current_time(solver) + theta * solver.step, state, slope, solver.step)
    if len(solver.output.output_sizes):
        track_outputs(solver, kept_fraction)


@inlined
def count_nodes(solver: Solver) -> int:
    """Return how many evenly spaced nodes the variables need in this step."""
    coefficients = solver.dense_output
    error_weights = solver.control.weights
    system = solver.system
    largest_derivative = 0.0
    for i in range(len(error_weights)):
        # This bounds the fourth derivative of c4 theta^4 + c5 theta^5 within the step.
        fourth_derivative = 24.0 * abs(coefficients[4, i]) + 120.0 * abs(coefficients[5, i])
        largest_derivative = fmax(largest_derivative, fourth_derivative * error_weights[i])
    needed = np.sqrt(np.sqrt(largest_derivative * CUBIC_ERROR / NODE_TOLERANCE))
    needed = min(needed, MAX_NODES)

    if system.any_per_capita:
        for variable in range(len(error_weights)):
            if system.is_logarithm[variable]:
                needed = max(needed, count_nodes_for_logarithm(solver, variable))
    return int(needed) + 1


@inner
def count_nodes_for_logarithm(solver: Solver, variable: int) -> float:
    """Return how many nodes a variable needs that is followed by its logarithm.

    However smooth the logarithm is, its exponential resembles a cubic only over a small change.
    """
    highest_logarithm = max(solver.state[variable], solver.new_state[variable])
    highest_value = solver.system.log_units[variable] * np.exp(highest_logarithm)
    if highest_value < UNDERFLOW:
        return 1.0

    change_per_node = MAX_LOG_CHANGE_PER_NODE
    turns = (solver.slope[variable] > 0.0) != (solver.new_slope[variable] > 0.0)
    if turns or highest_value > DEEP_TROUGH * solver.output.highest_values[variable]:
        # Over a change c of the logarithm, the cubic has a relative error of CUBIC_ERROR * c^4.
        accurate_change = np.sqrt(np.sqrt(NODE_TOLERANCE * get_step_tolerance(solver) / CUBIC_ERROR))
        change_per_node = min(accurate_change, change_per_node)

    # The square root accounts for the curvature near a turn, where the logarithm itself hardly changes.
    coefficients = solver.dense_output
    curvature = abs(coefficients[2, variable]) + abs(coefficients[3, variable])
    change_in_step = abs(coefficients[1, variable]) + 2.0 * curvature + 2.0 * np.sqrt(curvature)
    return change_in_step / change_per_node


@inner
def add_variable_nodes(solver: Solver, t: float, state: Array, slope: Array, time_unit: float) -> None:
    """Give the tracker a node of each variable. `slope` is the change of the state per `time_unit`."""
    system = solver.system
    output = solver.output
    tracker = output.tracker
    cells = system.cells
    for variable in range(len(state) // cells):
        if cells > 1:
            field = slice(variable * cells, (variable + 1) * cells)
            call_add_field(tracker.add_field, (tracker, variable, t, state[field], slope[field], time_unit))
            continue

        value = state[variable]
        rate = slope[variable] / time_unit
        if system.is_logarithm[variable]:
            log_unit = system.log_units[variable]
            value = log_unit * np.exp(state[variable])
            rate *= value
            if value < UNDERFLOW:
                # This stand-in stays below UNDERFLOW, and still rises and falls with the true value.
                value = UNDERFLOW * LOG_UNDERFLOW / (state[variable] + np.log(log_unit))
                rate = 0.0
        elif abs(value) < NEAR_UNDERFLOW or solver.windows.is_total[variable]:
            # The total of a window depends on its origin, so two runs must not be compared by it.
            value = 0.0
            rate = 0.0
        output.highest_values[variable] = max(output.highest_values[variable], value)
        call_add_node(tracker.add_node, (tracker, variable, t, value, rate))


# The model's outputs


@inner
def evaluate_outputs(solver: Solver, t: float, state: Array, out: Array) -> None:
    """Write the model's outputs into `out`: all cells of the first output, then all of the next.

    Where the solution slides along a switch, they are mixed from its two sides as the rates are.
    """
    system = solver.system
    sliding = solver.sliding
    read_constant_delays(solver, t)
    if sliding.any_sliding:
        # The weights of the two sides are a by-product of the derivative.
        evaluate_derivative(solver, t, state, solver.scratch_rates)
    values = convert_to_values(system, state)
    if solver.history.any_varying:
        read_varying_delays(solver, t, values)
    evaluate_formulas(solver, system.outputs_address, t, values, out)
    if not sliding.any_sliding:
        return

    lower = solver.output.lower_outputs
    upper = solver.output.upper_outputs
    copy_into(out, lower)
    for leader in range(len(sliding.leaders)):
        if evaluate_upper_side(solver, leader, system.outputs_address, t, values, upper):
            add_upper_side(solver, leader, lower, upper, out)


@inner
def sample_outputs(solver: Solver, t: float, state: Array, sample: int) -> None:
    """Record the model's outputs at this time and state, as the sample with the given index."""
    output = solver.output
    values = output.output_values[0]
    evaluate_outputs(solver, t, state, values)
    first_series = len(output.highest_values)
    row = output.sample_rows[sample]
    for index in range(len(output.output_sizes)):
        copy_into(values[index * solver.system.cells :], output.recorded[first_series + index, row])
    output.output_samples_taken = sample + 1


@inner
def track_outputs(solver: Solver, kept_fraction: float) -> None:
    """Give the tracker the nodes of the model's outputs, along the fraction of the step that is kept.

    An output may change faster than the state, so the step is halved until each part resembles a cubic.
    """
    state = solver.scratch_state
    step_start = current_time(solver)
    # These two are fractions of what is kept of the step.
    part_start = 0.0
    part_width = 1.0
    while part_start < 1.0:
        for position in range(OUTPUT_POSITIONS):
            theta = kept_fraction * (part_start + part_width * position / (OUTPUT_POSITIONS - 1))
            evaluate_polynomial(solver.dense_output, theta, state)
            t = step_start + theta * solver.step
            evaluate_outputs(solver, t, state, solver.output.output_values[position])
        if not check_outputs_are_cubic(solver) and part_width > MIN_PART_WIDTH:
            part_width *= 0.5
            continue

        part_end = part_start + part_width
        start_time = step_start + kept_fraction * part_start * solver.step
        end_time = step_start + kept_fraction * part_end * solver.step
        duration = kept_fraction * part_width * solver.step
        add_output_nodes(solver, start_time, duration, position=0, inward=1)
        add_output_nodes(solver, end_time, duration, position=OUTPUT_POSITIONS - 1, inward=-1)
        part_start = part_end


@inner
def track_last_outputs(solver: Solver, t: float) -> None:
    """Give the tracker the outputs after a jump at the very end, where no step follows that would do so."""
    values = solver.output.output_values
    evaluate_outputs(solver, t, solver.state, values[0])
    for position in range(1, OUTPUT_POSITIONS):
        copy_into(values[0], values[position])
    add_output_nodes(solver, t, 1.0, position=0, inward=1)


@inner
def check_outputs_are_cubic(solver: Solver) -> bool:
    """Return whether the five values of each output lie close to a cubic, and update the outputs' sizes."""
    output = solver.output
    values = output.output_values
    tolerance = NODE_TOLERANCE * max(get_step_tolerance(solver), solver.explicit.tolerance)
    are_cubic = True
    for i in range(values.shape[1]):
        index = i // solver.system.cells
        size = max(abs(values[0, i]), abs(values[2, i]), abs(values[4, i]))
        output.output_sizes[index] = max(output.output_sizes[index], size)
        fourth_difference = (
            values[0, i] - 4.0 * values[1, i] + 6.0 * values[2, i] - 4.0 * values[3, i] + values[4, i]
        )
        if abs(fourth_difference) > tolerance * (size + OUTPUT_ERROR_FLOOR * output.output_sizes[index]):
            are_cubic = False
    return are_cubic


@inner
def add_output_nodes(solver: Solver, t: float, duration: float, position: int, inward: int) -> None:
    """Give the tracker a node of each output, at one end of a part of the step.

    Its slope is that of the quartic through the five values along the part.

    Args:
        solver: The solver, with those values in `solver.output.output_values`.
        t: The time of that end.
        duration: The length of the part.
        position: The index of that end among the five values.
        inward: 1 or -1, whichever leads from that index to the others.
    """
    output = solver.output
    values = output.output_values
    slopes = output.output_slopes
    for i in range(len(slopes)):
        at_end = values[position, i]
        first = values[position + inward, i] - at_end
        second = values[position + 2 * inward, i] - at_end
        third = values[position + 3 * inward, i] - at_end
        fourth = values[position + 4 * inward, i] - at_end
        # This is the one-sided difference of fourth order, as a change per length of the part.
        slopes[i] = inward * ((16.0 * first - 12.0 * second) + (16.0 / 3.0 * third - fourth))

    tracker = output.tracker
    cells = solver.system.cells
    end_values = values[position]
    for index in range(len(output.output_sizes)):
        series = len(output.highest_values) + index
        if cells > 1:
            field = slice(index * cells, (index + 1) * cells)
            call_add_field(
                tracker.add_field, (tracker, series, t, end_values[field], slopes[field], duration)
            )
        else:
            call_add_node(tracker.add_node, (tracker, series, t, end_values[index], slopes[index] / duration))
