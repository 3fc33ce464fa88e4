"""Delays that depend on time or on the state.

Each reads the past between two break points, and keeps to that stretch for a whole step, so that the rates stay
smooth. If it has left the stretch by the step's end, the step is cut there: the break point has an echo.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inner
from herbivory.solve.adaptive.history import SAME_TIME, now, piece_at, restore_values
from herbivory.solve.adaptive.state import NEEDS_PAST, SMOOTH, Solver
from herbivory.solve.adaptive.vectors import evaluate
from herbivory.solve.codegen import interface

call_lags = caller(interface.lags)


@inner
def read_past(solver: Solver, delay: int, time: float) -> None:
    history, past, start = solver.history, solver.system.inputs.pasts[delay], now(solver)
    history.read_at[delay] = time
    inside = max(min(time, np.nextafter(history.upper[delay], -np.inf)), history.lower[delay])
    if inside >= start and not history.overlapping:
        history.overreached |= time > start * (1.0 + SAME_TIME)
        for row in range(len(past)):
            past[row] = solver.state[history.elements[row]]
    else:
        n = piece_at(history, delay, inside, history.count + history.overlapping)
        evaluate(history.pieces[n], (time - history.starts[n]) / history.widths[n], past)
    restore_values(solver, past)


@inner
def look_back_varying(solver: Solver, t: float, values: Array) -> None:
    """One delay may depend on the delayed values of those before it. In a trial step it may be negative."""
    history, system = solver.history, solver.system
    for delay in range(len(history.delays)):
        if history.varying[delay]:
            call_lags(system.lags, (system.inputs, t, values))
            read_past(solver, delay, t - max(system.inputs.lags[delay], 0.0))


@inner
def note_lags(solver: Solver) -> None:
    """Those that the kernel has last given hold now."""
    history = solver.history
    history.shortest_delay = np.inf
    for delay in range(len(history.delays)):
        if history.varying[delay]:
            history.delays[delay] = max(solver.system.inputs.lags[delay], 0.0)
        history.shortest_delay = min(history.shortest_delay, history.delays[delay])
        history.longest_delay = max(history.longest_delay, history.delays[delay])


@inner
def has_left_the_history(solver: Solver, time: float) -> bool:
    history = solver.history
    if time < history.earliest + SAME_TIME * history.earliest:
        history.needed, solver.status = time, NEEDS_PAST
    return solver.status == NEEDS_PAST


@inner
def hold_stretches(solver: Solver, values: Array) -> int:
    """Find the break points on both sides of where each delay reads now. Returns the smoothness of any echo."""
    history, system, t, smoothness = solver.history, solver.system, now(solver), SMOOTH
    for delay in range(len(history.delays)):
        if not history.varying[delay]:
            continue
        call_lags(system.lags, (system.inputs, t, values))
        time = t - max(system.inputs.lags[delay], 0.0)
        if has_left_the_history(solver, time):
            return smoothness

        here = piece_at(history, delay, time, history.count + 1)
        below, above = here, here + 1
        while below >= 0 and history.smoothness[below] >= history.tracked_smoothness:
            below -= 1
        while above <= history.count and history.smoothness[above] >= history.tracked_smoothness:
            above += 1
        if time >= history.upper[delay] and below >= 0:
            smoothness = min(smoothness, history.smoothness[below] + 1)
        if time < history.lower[delay] and above <= history.count:
            smoothness = min(smoothness, history.smoothness[above] + 1)
        history.lower[delay] = history.starts[below] if below >= 0 else -np.inf
        history.upper[delay] = history.starts[above] if above <= history.count else np.inf
        read_past(solver, delay, time)
    note_lags(solver)
    return smoothness
