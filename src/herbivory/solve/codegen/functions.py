"""The compiled functions that generated formulas call."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, inner


@inlined
def choose(condition: float, first: float, second: float) -> float:
    return first if condition != 0.0 else second


@inlined
def choose_held(held: float, condition: float, first: float, second: float) -> float:
    """A step may overshoot the switch into where the branch that is held has no value, as under a root."""
    value = first if held != 0.0 else second
    return value if value == value else choose(condition, first, second)


@inner
def table_position(times: Array, repeat: float, time: float) -> float:
    """The number of the row, counted through all repeats, plus the share of the way to the next."""
    laps = np.floor((time - times[0]) / repeat) if repeat else 0.0
    time -= laps * repeat
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    share = (time - times[low]) / (times[high] - times[low])
    return float(laps * (len(times) - 1) + low + min(max(share, 0.0), 1.0))


@inner
def table_value(
    times: Array, values: Array, steps: bool, repeat: float, position: float, time: float
) -> float:
    """On the line that starts at that position's row."""
    intervals = len(times) - 1
    laps = np.floor(position / intervals) if repeat else 0.0
    row = int(position - laps * intervals)
    if steps or row == intervals:
        return float(values[row])
    slope = (values[row + 1] - values[row]) / (times[row + 1] - times[row])
    return float(values[row] + slope * (time - laps * repeat - times[row]))
