"""Divide the cells of one run among threads. What happens in a cell does not depend on who computes it."""

import ctypes
import functools

import numpy as np

from herbivory.compiling.cache import compiled
from herbivory.problem.problem import Problem
from herbivory.solve.codegen.interface import APART, LANES, Share

_LEAST_CELLS = 4000  # per thread. With fewer, waiting costs more than it saves


def most_threads(problem: Problem) -> int:
    """That one run can keep busy."""
    return max(min(problem.cells // _LEAST_CELLS, problem.grid.shape[0]), 1) if problem.grid else 1


def divide(problem: Problem, threads: int) -> list[Share]:
    rows, row = (
        (problem.grid.shape[0], problem.cells // problem.grid.shape[0]) if problem.grid else (LANES, 1)
    )
    arrivals, alarms = np.zeros(APART * threads, np.int64), np.zeros(threads, np.int64)
    lock, wait_for_lock = _busy_lock()
    return [
        Share(
            first=rows * rank // threads * row,
            after=rows * (rank + 1) // threads * row,
            rank=rank,
            threads=threads,
            wait=compiled("herbivory.solve.fixed.march").wait.address,
            arrivals=arrivals,
            alarms=alarms,
            lock=lock,
            wait_for_lock=wait_for_lock,
        )
        for rank in range(threads)
    ]


@functools.cache
def _busy_lock() -> tuple[int, int]:
    """The addresses of a lock that is never released, and of the function that waits for it."""
    python = ctypes.pythonapi
    lock = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", python))()
    python.PyThread_acquire_lock(ctypes.c_void_p(lock), 0)
    return lock, ctypes.cast(python.PyThread_acquire_lock_timed, ctypes.c_void_p).value or 0
