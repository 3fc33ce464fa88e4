"""What is kept of an accepted step: its samples, and the nodes from which landmarks are found."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, inner
from herbivory.landmarks.feeding import call_add_field, call_add_node
from herbivory.landmarks.table import UNDERFLOW
from herbivory.solve.adaptive.control import step_tolerance
from herbivory.solve.adaptive.formulas import sample_outputs, track_outputs
from herbivory.solve.adaptive.history import now
from herbivory.solve.adaptive.state import LOST, Solver
from herbivory.solve.adaptive.system import values_of
from herbivory.solve.adaptive.vectors import copy, differentiate, evaluate

LOG_UNDERFLOW = np.log(UNDERFLOW)

# Between two nodes the tracker takes a cubic, whose error is 1/384 of the fourth derivative by theta.
CUBIC_ERROR = 1 / 384
NODE_TOLERANCE = 20.0  # in step tolerances; unlike those, these errors do not add up
MOST_NODES = 64  # in a step, for the sake of its own polynomial
DEEP = 1e-8  # of a variable's highest output: further down, only its turns need to be accurate
LARGEST_LOG_CHANGE = 1.0  # between two nodes


@inner
def take_samples(solver: Solver, before: float) -> None:
    """Those that are due before a time in the step."""
    output, state, cells = solver.output, solver.scratch[0], solver.system.cells
    while output.sampled < len(output.times) and output.times[output.sampled] < before:
        theta = (output.times[output.sampled] - solver.origin - solver.elapsed) / solver.step
        evaluate(solver.piece, max(theta, 0.0), state)
        values = values_of(solver.system, state)
        for variable in range(len(output.highest)):
            copy(values[variable * cells :], output.recorded[variable, output.rows[output.sampled]])
        if len(output.largest):
            sample_outputs(solver, max(output.times[output.sampled], now(solver)), state, output.sampled)
        output.sampled += 1


@inner
def track(solver: Solver, t: float, state: Array, slope: Array, unit: float) -> None:
    """Give the tracker a node. The slope is the change per `unit` of time."""
    system, tracker, cells = solver.system, solver.output.tracker, solver.system.cells
    for variable in range(len(state) // cells):
        if cells > 1:
            own = slice(variable * cells, (variable + 1) * cells)
            call_add_field(tracker.add_field, (tracker, variable, t, state[own], slope[own], unit))
            continue

        value, change = state[variable], slope[variable] / unit
        if system.logarithmic[variable]:
            logarithm = value
            value = system.unit[variable] * np.exp(logarithm)
            change *= value
            if value < UNDERFLOW:  # a stand-in that still rises and falls with it
                value, change = UNDERFLOW * LOG_UNDERFLOW / (logarithm + np.log(system.unit[variable])), 0.0
        elif abs(value) < LOST:
            value = change = 0.0
        solver.output.highest[variable] = max(solver.output.highest[variable], value)
        call_add_node(tracker.add_node, (tracker, variable, t, value, change))


@inner
def nodes_for_logarithm(solver: Solver, variable: int) -> float:
    """However smooth a logarithm is, its exponential is a cubic only over a small change."""
    piece, unit = solver.piece, solver.system.unit[variable]
    old, new = solver.state[variable], solver.new_state[variable]
    highest = unit * np.exp(max(old, new))
    if highest < UNDERFLOW:
        return 1.0
    turns = (solver.slope[variable] > 0.0) != (solver.new_slope[variable] > 0.0)
    change = LARGEST_LOG_CHANGE
    if turns or highest > DEEP * solver.output.highest[variable]:
        change = min(np.sqrt(np.sqrt(NODE_TOLERANCE * step_tolerance(solver) / CUBIC_ERROR)), change)
    bend = abs(piece[2, variable]) + abs(piece[3, variable])
    return (abs(piece[1, variable]) + 2.0 * bend + 2.0 * np.sqrt(bend)) / change


@inner
def track_step(solver: Solver, reach: float) -> None:
    """Give the tracker the step up to the share `reach`, with as many nodes as its cubics need."""
    piece, weight, system = solver.piece, solver.control.weight, solver.system
    fourth_derivative = 0.0
    for i in range(len(weight)):
        fourth_derivative = fmax(
            fourth_derivative, (24.0 * abs(piece[4, i]) + 120.0 * abs(piece[5, i])) * weight[i]
        )
    needed = min(np.sqrt(np.sqrt(fourth_derivative * CUBIC_ERROR / NODE_TOLERANCE)), MOST_NODES)
    for variable in range(len(weight) if system.any_per_capita else 0):
        if system.logarithmic[variable]:
            needed = max(needed, nodes_for_logarithm(solver, variable))

    nodes, state, slope = int(needed) + 1, solver.scratch[0], solver.scratch[1]
    for node in range(1, nodes + 1):
        theta = reach * node / nodes
        evaluate(piece, theta, state)
        differentiate(piece, theta, slope)
        track(solver, now(solver) + theta * solver.step, state, slope, solver.step)
    if len(solver.output.largest):
        track_outputs(solver, reach)
