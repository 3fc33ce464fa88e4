"""How generated numpy code reads a table. Kernels have compiled functions of the same names."""

from typing import Any

import numpy as np

from herbivory.arrays import Array


def table_position(times: Array, repeat: float, time: Any) -> Any:
    """Within one period."""
    return np.interp(times[0] + np.mod(time - times[0], repeat) if repeat else time, times, range(len(times)))


def table_value(times: Array, values: Array, steps: bool, repeat: float, position: Any, time: Any) -> Any:
    return np.interp(np.floor(position) if steps else position, range(len(values)), values)
