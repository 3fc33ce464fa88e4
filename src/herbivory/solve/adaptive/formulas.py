"""The model's `outputs` along the solution: their samples, and their nodes for the tracker."""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inner
from herbivory.landmarks.feeding import call_add_field, call_add_node
from herbivory.solve.adaptive.control import step_tolerance
from herbivory.solve.adaptive.history import look_back, now
from herbivory.solve.adaptive.lags import look_back_varying
from herbivory.solve.adaptive.state import Solver
from herbivory.solve.adaptive.system import derivative, shift_sliding_levels, values_of
from herbivory.solve.adaptive.vectors import copy, evaluate
from herbivory.solve.codegen import interface

POINTS = 5  # evenly spaced; they give the slopes at both ends, and the error of the cubic between those
NODE_TOLERANCE = 20.0  # in step tolerances
FLOOR = 1e-6  # of an output's largest size: errors in smaller values count against this
NARROWEST = 1 / 256  # of a step

call_outputs = caller(interface.rates)


@inner
def outputs_at(solver: Solver, t: float, state: Array, out: Array) -> None:
    """Along a switch, they are mixed from its two sides as the rates are."""
    system, switches, output = solver.system, solver.switches, solver.output
    look_back(solver, t)
    if switches.any_sliding:
        derivative(solver, t, state, solver.scratch[1])
    values = values_of(system, state)
    if solver.history.any_varying:
        look_back_varying(solver, t, values)
    call_outputs(system.outputs, (system.inputs, t, values, out))

    lower, upper = output.scratch[POINTS], output.scratch[POINTS + 1]
    copy(out, lower)
    for switch in range(len(switches.function) if switches.any_sliding else 0):
        if shift_sliding_levels(solver, switch, 1):
            call_outputs(system.outputs, (system.inputs, t, values, upper))
            shift_sliding_levels(solver, switch, -1)
            for i in range(len(out)):
                if switches.sliding[switch, i % system.cells]:
                    out[i] += switches.share[switch, i % system.cells] * (upper[i] - lower[i])


@inner
def sample_outputs(solver: Solver, t: float, state: Array, sample: int) -> None:
    output, cells, found = solver.output, solver.system.cells, solver.output.scratch[0]
    outputs_at(solver, t, state, found)
    for n in range(len(output.largest)):
        copy(found[n * cells :], output.recorded[len(output.highest) + n, output.rows[sample]])
    output.sampled_outputs = sample + 1


@inner
def is_cubic(solver: Solver) -> bool:
    output, cells, found = solver.output, solver.system.cells, solver.output.scratch
    allowed, fits = NODE_TOLERANCE * max(step_tolerance(solver), solver.explicit.tolerance), True
    for i in range(found.shape[1]):
        size = max(abs(found[0, i]), abs(found[2, i]), abs(found[4, i]))
        output.largest[i // cells] = max(output.largest[i // cells], size)
        fourth = found[0, i] - 4.0 * found[1, i] + 6.0 * found[2, i] - 4.0 * found[3, i] + found[4, i]
        fits &= not abs(fourth) > allowed * (size + FLOOR * output.largest[i // cells])
    return fits


@inner
def add_end(solver: Solver, t: float, width: float, side: int) -> None:
    """The first or the last of the points, with the slope of the quartic through them all."""
    output, cells, found = solver.output, solver.system.cells, solver.output.scratch
    end, inward, slopes = side * (POINTS - 1), 1 - 2 * side, found[POINTS]
    for i in range(len(slopes)):
        rise = 16.0 * (found[end + inward, i] - found[end, i]) - 12.0 * (
            found[end + 2 * inward, i] - found[end, i]
        )
        rise += 16.0 / 3.0 * (found[end + 3 * inward, i] - found[end, i]) - (
            found[end + 4 * inward, i] - found[end, i]
        )
        slopes[i] = inward * rise

    tracker = output.tracker
    for n in range(len(output.largest)):
        series, own = len(output.highest) + n, slice(n * cells, (n + 1) * cells)
        if cells > 1:
            call_add_field(tracker.add_field, (tracker, series, t, found[end][own], slopes[own], width))
        else:
            call_add_node(tracker.add_node, (tracker, series, t, found[end, n], slopes[n] / width))


@inner
def track_outputs(solver: Solver, reach: float) -> None:
    """An output may change faster than the state, so the step is halved until each part is a cubic."""
    state, start, width = solver.scratch[0], 0.0, 1.0
    while start < 1.0:
        for point in range(POINTS):
            share = reach * (start + width * point / (POINTS - 1))
            evaluate(solver.piece, share, state)
            outputs_at(solver, now(solver) + share * solver.step, state, solver.output.scratch[point])
        if not is_cubic(solver) and width > NARROWEST:
            width *= 0.5
            continue
        for side in range(2):
            share = reach * (start + side * width)
            add_end(solver, now(solver) + share * solver.step, reach * width * solver.step, side)
        start += width
