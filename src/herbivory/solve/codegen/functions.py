"""The functions that kernels call. They are translated with them, and so keep to `compiling.language`."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.language import call
from herbivory.solve.codegen.interface import Share


def choose(condition: float, first: float, second: float) -> float:
    return first if condition != 0.0 else second


def choose_held(held: float, condition: float, first: float, second: float) -> float:
    """A step may overshoot the switch into where the branch that is held has no value, as under a root."""
    value = first if held != 0.0 else second
    return value if value == value else choose(condition, first, second)


def table_position(times: Array, repeat: float, time: float) -> float:
    """The number of the row, counted through all repeats, plus the share of the way to the next."""
    laps = np.floor((time - times[0]) / repeat) if repeat != 0.0 else 0.0
    time = time - laps * repeat
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    share = (time - times[low]) / (times[high] - times[low])
    return laps * (len(times) - 1) + low + min(max(share, 0.0), 1.0)


def table_value(
    times: Array, values: Array, steps: bool, repeat: float, position: float, time: float
) -> float:
    """On the line that starts at that position's row."""
    intervals = len(times) - 1
    laps = np.floor(position / intervals) if repeat != 0.0 else 0.0
    row = int(position - laps * intervals) if position == position else 0
    following = min(row + 1, intervals)
    slope = (values[following] - values[row]) / (times[following] - times[row])
    on_line = values[row] + slope * (time - laps * repeat - times[row])
    return values[row] if steps != 0 or row == intervals else on_line


def around(ring: Array, slot: int) -> int:
    """A slot that may lie up to one turn before the ring or after it."""
    slot = slot + len(ring) if slot < 0 else slot
    return slot - len(ring) if slot >= len(ring) else slot


def wait_for_neighbours(share: Share) -> None:
    if share.threads > 1:
        call(share.wait, share)
