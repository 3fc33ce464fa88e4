"""Read and write the past, and find where its break points echo in the present."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner, unsigned
from herbivory.solve.adaptive.state import DEGREE, EPSILON, SMOOTH, History, Solver
from herbivory.solve.adaptive.vectors import evaluate

SAME_TIME = 16 * EPSILON  # relative
MOST_PIECES = 6  # that one step may look back over, or it could miss a brief event in the past


@inlined
def now(solver: Solver) -> float:
    return solver.origin + solver.elapsed


@inlined
def piece_at(history: History, delay: int, time: float, pieces: int) -> int:
    """Which of the first `pieces` holds at a time. The search starts where this delay last looked."""
    starts, n = history.starts, min(history.cursors[delay], pieces - 1)
    while n > 0 and starts[unsigned(n)] > time:
        n -= 1
    while n + 1 < pieces and starts[unsigned(n + 1)] <= time:
        n += 1
    history.cursors[delay] = n
    return n


@inlined
def restore_values(solver: Solver, past: Array) -> None:
    """From their logarithms."""
    system = solver.system
    for row in range(len(past) if system.any_per_capita else 0):
        element = solver.history.elements[row]
        if system.logarithmic[element]:
            past[row] = system.unit[element] * np.exp(past[row])


@inner
def look_back(solver: Solver, t: float) -> None:
    """Give the kernel the delayed values for a time within the step, where their delays are constant."""
    history, system, start = solver.history, solver.system, now(solver)
    for delay in range(len(history.delays)):
        if history.varying[delay]:
            continue
        lag, past = history.delays[delay], system.inputs.pasts[delay]
        # At the step's two ends, the piece is chosen from just inside: the past may jump right there.
        margin = SAME_TIME * (start + lag)
        inside = max(min(t, start + solver.step - margin), start + margin)
        n = piece_at(history, delay, inside - lag, history.count + history.overlapping)
        theta = (t - lag - history.starts[n]) / history.widths[n]
        evaluate(history.pieces[n], min(max(theta, 0.0), 1.0), past)
        restore_values(solver, past)


@inner
def store_piece(solver: Solver) -> None:
    """Make the step's piece the one after those that count."""
    history, source = solver.history, solver.piece
    elements, target = history.elements, history.pieces[history.count]
    history.widths[history.count] = solver.step
    cells = solver.system.cells
    for power in range(DEGREE + 1):
        for first in range(0, len(elements), cells):
            own, stored = source[power, elements[first] :], target[power, first:]
            for cell in range(cells):
                stored[cell] = own[cell]


@inner
def next_echo(solver: Solver) -> tuple[float, float]:
    """When a break point in the past next reaches the present, and the longest step that the past allows."""
    history, t = solver.history, now(solver)
    echo = longest = np.inf
    for delay in range(len(history.delays)):
        lag = history.delays[delay]
        first = piece_at(history, delay, t + SAME_TIME * (t + lag) - lag, history.count + 1)
        for n in range(first + 1, min(first + MOST_PIECES, history.count) + 1):
            if history.smoothness[n] < history.tracked_smoothness:
                echo = echo if history.varying[delay] else min(echo, history.starts[n] + lag)
                break
            if n == first + MOST_PIECES:
                longest = min(longest, history.starts[n] + lag - t)
    return echo, longest


@inner
def smoothness_of_echoes(solver: Solver) -> int:
    """Of the solution now, as far as the past decides it. Each delay makes a break point smoother by one order."""
    history, t, smoothness = solver.history, now(solver), SMOOTH
    for delay in range(len(history.delays)):
        lag = history.delays[delay]
        margin = SAME_TIME * (t + lag)
        n = piece_at(history, delay, t + margin - lag, history.count)
        while n >= 0 and history.starts[n] >= t - margin - lag and not history.varying[delay]:
            smoothness = min(smoothness, history.smoothness[n] + 1)
            n -= 1
    return smoothness
