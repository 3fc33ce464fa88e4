"""The helper functions that generated code calls.

They are translated and inlined together with it, so they keep to the small part of Python that the package
`compiling` accepts. In particular each has one `return`, as its last line, and chooses between values by
`a if condition else b`. That computes both and does not branch, so a loop around it can still be vectorised.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.language import call
from herbivory.solve.codegen.interface import CellRange


def choose(condition: float, first: float, second: float) -> float:
    """Compute if(condition, first, second)."""
    return first if condition != 0.0 else second


def choose_held(held: float, condition: float, first: float, second: float) -> float:
    """Compute if(condition, first, second) with the branch that the solver holds during its step.

    A step may overshoot the switch into where that branch has no value, as when the argument of a square
    root turns negative. Then the actual condition decides.
    """
    value = first if held != 0.0 else second
    is_defined = value == value  # Only NaN differs from itself.
    by_actual_condition = choose(condition, first, second)
    return value if is_defined else by_actual_condition


def table_position(times: Array, repeat: float, time: float) -> float:
    """Return the row's number, counted through all periods, plus the fraction of the way to the next.

    Args:
        times: The times of the rows.
        repeat: The table's period, or 0 if it has none. Outside its rows, the position is then that of an
            end.
        time: When the table is read.
    """
    periods = np.floor((time - times[0]) / repeat) if repeat != 0.0 else 0.0
    time = time - periods * repeat

    # Bisect for the two rows around that time.
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    fraction = (time - times[low]) / (times[high] - times[low])
    return periods * (len(times) - 1) + low + min(max(fraction, 0.0), 1.0)


def table_value(
    times: Array, values: Array, steps: bool, repeat: float, position: float, time: float
) -> float:
    """Return a table's value on the line that starts at one row, even if the time lies beyond the next row.

    Args:
        times: The times of the rows.
        values: Their values.
        steps: Whether each value holds until the next row.
        repeat: The table's period, or 0 if it has none.
        position: The row, counted through all periods, as `table_position` gives it or a solver holds it.
        time: When the table is read.
    """
    last_row = len(times) - 1
    whole_periods = np.floor(position / last_row)
    periods = whole_periods if repeat != 0.0 else 0.0
    is_defined = position == position  # Only NaN differs from itself.
    within_period = position - periods * last_row if is_defined else 0.0
    row = int(within_period)

    following = min(row + 1, last_row)
    slope = (values[following] - values[row]) / (times[following] - times[row])
    on_line = values[row] + slope * (time - periods * repeat - times[row])
    return values[row] if steps != 0 or row == last_row else on_line


def wrap_slot(ring: Array, slot: int) -> int:
    """Return the index in a ring buffer of a slot that may lie up to its length beyond either end."""
    length = len(ring)
    slot = slot + length if slot < 0 else slot
    return slot - length if slot >= length else slot


def wait_for_neighbours(cell_range: CellRange) -> None:
    """Wait until all threads of the run have come this far, so that their cells can be read."""
    if cell_range.threads > 1:
        call(cell_range.wait, cell_range)
