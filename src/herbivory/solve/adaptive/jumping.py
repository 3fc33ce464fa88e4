"""Jumps that repeat are applied here, without a return to Python, as long as nothing special comes of them."""

import numpy as np

from herbivory.compiling.jit import inner
from herbivory.solve.adaptive.history import now
from herbivory.solve.adaptive.state import LOST, Solver
from herbivory.solve.adaptive.system import call_rates, values_of
from herbivory.solve.adaptive.vectors import copy


@inner
def jump(solver: Solver) -> bool:
    """That at the stop which has been reached. Returns whether it was applied."""
    jumps, system, control, new = solver.jumps, solver.system, solver.control, solver.new_state
    if jumps.blocks[jumps.next] < 0:
        return False
    before = values_of(system, solver.state)
    call_rates(jumps.address, (system.inputs, now(solver), before, jumps.results))

    after = jumps.results[jumps.blocks[jumps.next] * len(new) :]
    for i in range(len(new)):
        new[i] = solver.state[i]
        if after[i] != before[i] or (system.logarithmic[i] and before[i] < LOST):
            new[i] = np.log(after[i] / system.unit[i]) if system.logarithmic[i] else after[i]
            if not (abs(after[i]) > LOST and control.lowest[i] <= new[i] <= control.highest[i]):
                return False
    copy(new, solver.state)
    return True
