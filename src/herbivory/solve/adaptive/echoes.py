"""Search a step for the place at which a varying delay reaches a break point in the past."""

import numpy as np

from herbivory.compiling.jit import inner
from herbivory.solve.adaptive.history import look_back, now
from herbivory.solve.adaptive.lags import has_left_the_history, look_back_varying
from herbivory.solve.adaptive.state import FUTURE, RUNNING, Solver
from herbivory.solve.adaptive.system import values_of
from herbivory.solve.adaptive.vectors import evaluate

SAMPLES = 3
BISECTIONS = 60
TOUCHES_ZERO = (
    1e-6  # of the longest delay so far, or of the step: errors may take a delay this far below zero
)


@inner
def has_left_its_stretch(solver: Solver, share: float) -> bool:
    history, state, t = solver.history, solver.scratch[0], now(solver) + share * solver.step
    evaluate(solver.piece, share, state)
    look_back(solver, t)
    look_back_varying(solver, t, values_of(solver.system, state))
    has_left = False
    for delay in range(len(history.delays)):
        if history.varying[delay]:
            has_left |= (
                history.read_at[delay] >= history.upper[delay]
                or history.read_at[delay] < history.lower[delay]
            )
    return has_left


@inner
def check_lags(solver: Solver, share: float) -> None:
    history = solver.history
    for delay in range(len(history.delays)):
        if history.varying[delay] and not has_left_the_history(solver, history.read_at[delay]):
            least = -TOUCHES_ZERO * max(history.longest_delay, solver.step)
            if not solver.system.inputs.lags[delay] >= least and solver.status == RUNNING:
                history.needed, solver.status = now(solver) + share * solver.step, FUTURE


@inner
def first_echo(solver: Solver, reach: float) -> float:
    """The share of the step, up to `reach`, or inf. The status tells if a delay has left what can be read."""
    before = 0.0
    for sample in range(1, SAMPLES + 1):
        after = reach * sample / SAMPLES
        if has_left_its_stretch(solver, after):
            for _ in range(BISECTIONS):
                middle = 0.5 * (before + after)
                before, after = (before, middle) if has_left_its_stretch(solver, middle) else (middle, after)
            return after
        check_lags(solver, after)
        before = after
    return np.inf
