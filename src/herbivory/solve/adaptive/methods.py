"""One step by the method in use, and the choice between the two."""

from herbivory.compiling.jit import inner
from herbivory.solve.adaptive import bdf, dormand_prince
from herbivory.solve.adaptive.history import now, store_piece
from herbivory.solve.adaptive.state import DEGREE, Solver
from herbivory.solve.adaptive.vectors import UNDEFINED, copy, norm

SWEEPS = 8  # over a step that contains its own past
SWEPT = 0.1  # of the allowed error: the change by a last sweep
OVERLAP_RECOVERY = 1.02  # per step, of the longest step for which the sweeps are trusted to converge

STIFF = 1.0  # step x fastest rate. Accuracy alone would keep it near 0.1
STIFF_STEPS = 30  # that are seen before BDF is tried; doubled each time that it was tried in vain
MOST_PATIENCE = 7  # such doublings
WORTHWHILE_STEPS = 300  # explicit steps that must lie ahead, or starting BDF costs more than it saves
BDF_COST = 2.0  # of a step, in explicit ones
SPARSE_BDF_COST = 40.0  # the same in the plane
BDF_CHANGE = 0.02  # relative: about what a step of BDF can cover
SLOW_BDF_STEPS = 150  # in a row that do not earn their cost, after which the explicit method takes over again


@inner
def attempt_once(solver: Solver, with_piece: bool) -> float:
    if solver.choice.implicit:
        error = bdf.attempt(solver)
        if with_piece:
            bdf.write_piece(solver)
    else:
        error = dormand_prince.attempt(solver)
        if with_piece:
            dormand_prince.write_piece(solver)
    return error


@inner
def attempt(solver: Solver, with_piece: bool) -> float:
    """Compute the new state, its slope and perhaps the piece. Returns the error, as a share of what is allowed.

    A step that is longer than a delay starts from a straight line as its own past, and is repeated until it settles.
    """
    history, piece, earlier = solver.history, solver.piece, solver.scratch[3]
    if history.overlapping:
        for i in range(len(earlier)):
            piece[0, i] = solver.state[i]
            piece[1, i] = solver.step * solver.slope[i]
            for power in range(2, DEGREE + 1):
                piece[power, i] = 0.0
            earlier[i] = piece[0, i] + piece[1, i]

    last_change = UNDEFINED
    for sweep in range(SWEEPS):
        if history.overlapping:
            store_piece(solver)
        error = attempt_once(solver, with_piece)
        if not history.overlapping:
            return error

        for i in range(len(earlier)):
            earlier[i] -= solver.new_state[i]
        change = norm(earlier, solver.control.weight)
        if change < SWEPT and sweep > 0:
            history.longest_overlap *= OVERLAP_RECOVERY
            return error
        if change >= last_change:
            break
        last_change = change
        copy(solver.new_state, earlier)
    history.longest_overlap = 0.5 * solver.step
    return UNDEFINED


@inner
def reject(solver: Solver, error: float) -> None:
    solver.rejections += 1
    if solver.choice.implicit:
        bdf.reject(solver, error)
    else:
        dormand_prince.reject(solver, error)


@inner
def accept(solver: Solver, error: float) -> None:
    solver.last_step = solver.step
    if solver.choice.implicit:
        bdf.accept(solver, error)
    else:
        dormand_prince.accept(solver, error)
    solver.rejections = 0


@inner
def change_method(solver: Solver) -> bool:
    """Take up the other method if the last steps speak for it. Returns whether it did."""
    choice, is_sparse = solver.choice, solver.bdf.sparse.address != 0
    cost = SPARSE_BDF_COST if is_sparse else BDF_COST
    if choice.implicit:
        pays = solver.step > cost * choice.explicit_step
        choice.evidence = 0 if pays else choice.evidence + 1
        if solver.step > WORTHWHILE_STEPS * choice.explicit_step:
            choice.patience = 0
        due = choice.evidence >= SLOW_BDF_STEPS
    else:
        choice.explicit_step = solver.step
        choice.evidence = max(choice.evidence + (1 if solver.explicit.stiffness > STIFF else -1), 0)
        worthwhile = solver.target - now(solver) > WORTHWHILE_STEPS * cost / BDF_COST * solver.step
        due = worthwhile and choice.evidence >= STIFF_STEPS * 2**choice.patience
        if due and is_sparse:  # a vain trial would be costly
            change = solver.step * solver.explicit.tolerance * norm(solver.slope, solver.control.weight)
            due = cost * change < BDF_CHANGE

    if not (due and choice.automatic):
        return False
    if choice.implicit:
        choice.patience = min(choice.patience + 1, MOST_PATIENCE)
    choice.implicit, choice.evidence = not choice.implicit, 0
    return True
