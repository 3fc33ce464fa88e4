"""Whether a run in space fits into this machine's memory."""

import contextlib
import functools
import sys
from pathlib import Path

import numpy as np
import psutil

from herbivory import limits
from herbivory.problem.problem import Problem
from herbivory.solve.sampling import sampling_without_step

_VALUE_BYTES = 8
_FILL = 4  # entries of sparse factors, per cell, pair of coupled variables and doubling of the cells
_WORKING_VALUES = 50  # per cell and variable: the stages of a step, and what judges them
_USABLE = 0.9  # of the memory
_OF_CONTAINERS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


@functools.cache
def machine_bytes() -> int:
    """All that it has, or that this process may have. What is free at the moment would make a refusal erratic."""
    sizes = [psutil.virtual_memory().total]
    for path in _OF_CONTAINERS:
        with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
            sizes.append(int(Path(path).read_text()))
    if sys.platform == "linux":
        sizes.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(size for size in sizes if size > 0))


def shortage(problem: Problem, history: float) -> str:
    """Why a run with so many values in its history does not fit; empty if it does."""
    field = problem.cells * (len(problem.model.variables) + len(problem.model.outputs))
    frames = field * len(sampling_without_step(problem).schedule[0])
    needed = _VALUE_BYTES * (history + frames + _WORKING_VALUES * field)
    if needed <= _USABLE * machine_bytes():
        return ""

    part = _VALUE_BYTES * max(history, frames)
    what, other_key = (
        ("the delay's history", "shorten the delay")
        if history > frames
        else ("the samples", "raise time.sample")
    )
    return (
        f"the run needs about {_gigabytes(needed)} of memory, {_gigabytes(part)} of it for {what}, and this machine "
        f"has {_gigabytes(machine_bytes())}. Lower space.cells, or {other_key}."
    )


def history_problem(problem: Problem, values: float) -> str:
    """In the plane, only the memory limits a history. Elsewhere a fixed limit also decides between the methods."""
    if problem.is_plane:
        return shortage(problem, values)
    if values <= limits.history_values(problem.cells):
        return ""
    return (
        f"its history is past the limit, at {_gigabytes(_VALUE_BYTES * values)}. Lower space.cells, shorten the "
        "delay, or raise solver.tolerance."
    )


def _gigabytes(size: float) -> str:
    return f"{float(f'{size / 1e9:.2g}'):,g} GB"


def can_be_implicit(problem: Problem) -> bool:
    """Whether the factors of the Jacobian are within the limit."""
    if not problem.is_plane:
        return True
    coupled = len(problem.model.variables) * problem.model.reach
    return bool(_FILL * coupled**2 * problem.cells * np.log2(problem.cells) <= limits.FACTOR_ENTRIES)
