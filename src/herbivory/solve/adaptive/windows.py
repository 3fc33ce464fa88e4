"""Keep each `average` accurate, by moving the origin of its total along with the window.

`problem/window_totals.py` explains the totals and their origin. To move the origin to the present, the total
is set to zero, and the constant term of each piece of its history becomes minus the sum of the increments
from that piece on. The increments are in the other terms, which no origin affects.

The origin moves about once in each window, so the cost per step does not depend on the number of pieces.
"""

from herbivory.compiling.jit import fma, inlined, inner
from herbivory.problem.window_totals import LARGEST_FALL_OF_RATE
from herbivory.solve.adaptive.delays import SAME_TIME, read_constant_delays
from herbivory.solve.adaptive.state import DEGREE, Solver
from herbivory.solve.adaptive.vectors import current_time


@inner
def update_windows(solver: Solver) -> None:
    """Move the origins that would spoil the planned step, and note how far the running sums have fallen."""
    windows = solver.windows
    for total in range(len(windows.origins)):
        if windows.origins[total] < current_time(solver) and needs_new_origin(solver, total):
            move_origin(solver, total)
            read_constant_delays(solver, current_time(solver))

    for i in range(len(windows.sum_components)):
        component = windows.sum_components[i]
        # The second term keeps a mean that merely changes its sign from counting as small.
        size = abs(solver.state[component]) + windows.sum_widths[i] * abs(solver.slope[component])
        windows.sum_peaks[i] = max(windows.sum_peaks[i], size)
        if size < windows.deepest_fall * windows.sum_peaks[i]:
            windows.deepest_fall = size / windows.sum_peaks[i]


@inlined
def needs_new_origin(solver: Solver, total: int) -> bool:
    """Return whether the origin would leave the window in this step, or the total's rate has fallen far."""
    windows = solver.windows
    age = current_time(solver) - windows.origins[total]
    if age + solver.step > windows.widths[total]:
        return True
    first = windows.first_components[total]
    for component in range(first, first + solver.system.cells):
        at_present_rate = age * abs(solver.slope[component])
        if (
            abs(solver.state[component])
            > LARGEST_FALL_OF_RATE * at_present_rate + solver.control.floors[component]
        ):
            return True
    return False


@inner
def move_origin(solver: Solver, total: int) -> None:
    """Make a total zero at the present time, and shift its history within the window to match."""
    windows = solver.windows
    history = solver.history
    cells = solver.system.cells
    t = current_time(solver)
    first_component = windows.first_components[total]
    first_column = windows.first_columns[total]
    time_rounding = SAME_TIME * (t + windows.widths[total])
    oldest_time = t - windows.widths[total] - time_rounding

    later_sums = solver.scratch_state
    for cell in range(cells):
        later_sums[cell] = 0.0
        solver.state[first_component + cell] = 0.0
        if solver.choice.uses_bdf:
            solver.bdf.differences[0, first_component + cell] = 0.0

    piece = history.piece_count - 1
    while piece >= 0 and history.starts[piece + 1] >= oldest_time:
        coefficients = history.pieces[piece]
        duration = history.starts[piece + 1] - history.starts[piece]
        theta = min(duration / history.widths[piece], 1.0)
        for cell in range(cells):
            column = first_column + cell
            per_theta = coefficients[DEGREE, column]
            for power in range(DEGREE - 1, 0, -1):
                per_theta = fma(per_theta, theta, coefficients[power, column])
            later_sums[cell] += per_theta * theta
            # A piece may be read a rounding error beyond its end. This margin keeps the sign right there.
            margin = per_theta * time_rounding / max(history.widths[piece], time_rounding)
            coefficients[0, column] = -(later_sums[cell] + margin)
        piece -= 1
    windows.origins[total] = t
