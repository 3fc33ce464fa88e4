"""Estimates of the RAM that a run in space needs, so that one that cannot fit is refused beforehand.

A run holds three large things: the history of its delayed variables, its samples, and the working arrays of
a step. The stiff method also holds the factors of its Jacobian.
"""

import contextlib
import functools
import sys
from pathlib import Path

import numpy as np
import psutil

from herbivory import limits
from herbivory.problem.problem import Problem
from herbivory.solve.sampling import sampling_without_step

_BYTES_PER_VALUE = 8
# The stages of a step and its error estimate take about this many values for each cell and variable.
_WORKING_VALUES = 50
# The rest of the memory is left to Python and the system.
_USABLE_FRACTION = 0.9
# The sparse LU factors of a rectangle with n cells and m coupled variables have about c m^2 n log2(n)
# entries. This is c.
_FILL_IN = 4
# These files hold the limit of a container, under versions 2 and 1 of Linux's control groups.
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


@functools.cache
def machine_bytes() -> int:
    """Return the memory of this machine, or the part of it that this process is allowed.

    What is free at the moment is not used, since a run would then be refused on some days and not on others.
    """
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        # The file may be missing, or hold the word "max" for no limit.
        with contextlib.suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    if sys.platform == "linux":
        soft_limit, _ = psutil.Process().rlimit(psutil.RLIMIT_AS)
        sizes.append(soft_limit)
    return int(min(size for size in sizes if size > 0))


def memory_shortage(problem: Problem, history_values: float) -> str:
    """Say why a run with so many values in its history does not fit, or return an empty text if it fits."""
    values_per_frame = problem.cells * (len(problem.model.variables) + len(problem.model.outputs))
    recorded_times, _ = sampling_without_step(problem).schedule
    sample_values = values_per_frame * len(recorded_times)
    needed = _BYTES_PER_VALUE * (history_values + sample_values + _WORKING_VALUES * values_per_frame)
    if needed <= _USABLE_FRACTION * machine_bytes():
        return ""

    largest_part = _BYTES_PER_VALUE * max(history_values, sample_values)
    if history_values > sample_values:
        purpose, remedy = "the delay's history", "shorten the delay"
    else:
        purpose, remedy = "the samples", "raise time.sample"
    return (
        f"the run needs about {_in_gigabytes(needed)} of memory, {_in_gigabytes(largest_part)} of it for "
        f"{purpose}, and this machine has {_in_gigabytes(machine_bytes())}. Lower space.cells, or {remedy}."
    )


def history_shortage(problem: Problem, history_values: float) -> str:
    """Say why a history of so many values is too long, or return an empty text if it is not.

    In the plane only the memory limits it. Elsewhere the limit is fixed, because it also decides between the
    methods, and that choice must be the same on every machine.
    """
    if problem.is_plane:
        return memory_shortage(problem, history_values)
    if history_values <= limits.history_values(problem.cells):
        return ""
    return (
        f"its history is past the limit, at {_in_gigabytes(_BYTES_PER_VALUE * history_values)}. Lower "
        "space.cells, shorten the delay, or raise solver.tolerance."
    )


def can_be_implicit(problem: Problem) -> bool:
    """Tell whether the factors of the Jacobian are small enough for the stiff method. On a line they are."""
    if not problem.is_plane:
        return True
    # Differences that read two cells to each side are counted like twice as many variables.
    coupled = len(problem.model.variables) * problem.model.reach
    entries = _FILL_IN * coupled**2 * problem.cells * np.log2(problem.cells)
    return bool(entries <= limits.FACTOR_ENTRIES)


def _in_gigabytes(size: float) -> str:
    rounded = float(f"{size / 1e9:.2g}")
    return f"{rounded:,g} GB"
