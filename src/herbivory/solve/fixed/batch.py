"""The memory that Python shares with the compiled loop of fixed steps, and its division among threads.

`passes.py` fills in a `Batch` for each batch of points and a `Workspace` for each thread, and `stepping.py`
works on them. The last axis of most arrays is the lane: a well-mixed point of the batch, or a cell of its one
point in space. `Layout` gives those arrays sizes that suit the processor's cache.

Times are counted in nominal steps, unless a field says otherwise.
"""

import ctypes
import functools
import math
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array, Floats1, Floats2, Floats3, Floats4, Ints1, Ints2, aligned_zeros
from herbivory.compiling.cache import compiled
from herbivory.compiling.struct import Struct
from herbivory.landmarks.tracker import NODE_ROOM, Tracker
from herbivory.problem.problem import Problem
from herbivory.solve.codegen.interface import COUNTER_SPACING, LANES, CellRange, Convolver

# The two parts of a node.
VALUES, RATES = range(2)
# The columns of `Batch.breakdown`.
BREAKDOWN_TIME, BREAKDOWN_VARIABLE, BREAKDOWN_VALUE = range(3)
# The rows of `Batch.totals`: the sums of the relative defects and of the relative changes, the worst relative
# defect, the largest magnitude and the smallest value. `error_estimate.py` says what a defect is.
DEFECTS, CHANGES, WORST_DEFECT, LARGEST, SMALLEST = range(5)
TOTALS = 5
# The rows of `Batch.falls`: the largest size so far, and the smallest fraction of that which has followed it.
PEAK, DEEPEST = range(2)

# A node takes a value and a rate for each variable and lane.
_NODE_BYTES = 16
# A block of nodes of this size stays in the processor's cache while it is read.
_BLOCK_BYTES = 260_000
# The tracker takes up each well-mixed series anew in each block, so a shorter block than this would cost more
# than the cache saves.
_FEWEST_BLOCK_STEPS = 64
# The error estimate reads so many steps at a time. A block's full length is a multiple of this.
_STEPS_READ_AT_ONCE = 4
# Long rows whose length is a multiple of a memory page would all compete for the same places in the cache.
# So they are padded until they exceed such a multiple by `_PAGE_REMAINDER`. All three sizes count floats.
_LONG_ROW = 2048
_PAGE = 512
_PAGE_REMAINDER = 296

# With fewer cells for each thread, waiting for the other threads costs more than they save.
_FEWEST_CELLS_PER_THREAD = 4000


class Workspace(Struct):
    """What one thread needs to step the batches of a pass. The threads of a run share its large arrays.

    Attributes:
        stepper: The address of the compiled stepper, which takes a block of steps.
        cell_range: The lanes that this thread advances, and its means to wait for the other threads. In a
            well-mixed batch there is one thread, and its "cells" are the points.
        convolver: What the stepper calls to have its convolutions computed.
        is_euler: Whether the method is Euler's, and not RK4.
        is_spatial: Whether the lanes are cells, and not points.
        block_steps: The most steps in a block.
        errors_from: The time from which errors count.
        negative_slack: How far a density may fall below zero, as a fraction of its largest magnitude.
        delayed: The indices of the variables that have a history.
        windows: The indices of the variables that are the running sum of an `average`.
        jump_function: The address of the compiled jumps, or 0 if Python applies the jumps.
        jump_times: The time of each occurrence of a jump, in order and in the model's time.
        jump_indices: Which of the problem's jumps occurs at each of those times.
        jump_results: Room for the state after each of the problem's jumps, indexed
            [jump*variables + variable, lane].
        sample_times: The times of the samples, in order and in the model's time.
        sample_rows: The row of each sample in `Batch.recorded`.
        nodes: The nodes of the present block, indexed [node, VALUES or RATES, variable, lane].
        scratch: Room for the stepper's stages and delayed values, indexed [row, 4, variable, lane]. Each
            stepper decides for itself what it keeps where.
        tracker: The tracker that finds the landmarks.
        tracked_nodes: For each point, the first node of the block that the tracker needs, and the one after
            the last.
        start: The time at which the present block starts.
        dt: The length of its steps, in nominal steps. It is 1 except next to a breaking point.
        count: The number of its steps.
        opens_segment: Whether it is the first block of its segment of the mesh.
        closes_segment: Whether it is the last.
    """

    stepper: int
    cell_range: CellRange
    convolver: Convolver
    is_euler: bool
    is_spatial: bool
    block_steps: int
    errors_from: float
    negative_slack: float
    delayed: Ints1
    windows: Ints1
    jump_function: int
    jump_times: Floats1
    jump_indices: Ints1
    jump_results: Floats2
    sample_times: Floats1
    sample_rows: Ints1
    nodes: Floats4
    scratch: Floats4
    tracker: Tracker
    tracked_nodes: Ints2

    start: float = 0.0
    dt: float = 1.0
    count: int = 0
    opens_segment: bool = False
    closes_segment: bool = False


class Batch(Struct):
    """The state and the results of up to `LANES` well-mixed points, or of one point in space.

    Attributes:
        state: The state between two calls of the compiled loop, indexed [variable, lane].
        error_floor: The magnitude below which errors count as absolute, indexed [variable, lane].
        lower_bound: The lowest value allowed, which is 0 for a density and otherwise -HUGE. Indexed
            [variable, lane].
        totals: What the error estimate has gathered so far, indexed [kind of total, variable, lane].
        falls: How far the running sums have fallen, indexed [PEAK or DEEPEST, window, lane].
        end: The time at which each lane's run ends. It never rises from one lane to the next.
        constants: The stepper's constants, indexed [constant, lane].
        ring: The history, indexed [slot, VALUES or RATES, delayed variable, lane].
        step: The nominal step of each point, in the model's time.
        samples_taken: How many samples of each point have been taken.
        breakdown: For each point, the time, the variable and the value of its breakdown. The time is inf as
            long as there has been none.
        recorded: The samples, indexed [point, variable, row, cell]. In space, the rows of the samples are
            followed by those of the snapshots (see `solve/sampling.py`).
        jumps_applied: How many occurrences of jumps the compiled loop has applied.
        next_tracking: For Euler's method in space, the time at which the tracker next gets the field.
        tracking_interval: The number of steps between two such times.
    """

    state: Floats2
    error_floor: Floats2
    lower_bound: Floats2
    totals: Floats3
    falls: Floats3
    end: Floats1
    constants: Floats2
    ring: Floats4

    step: Floats1
    samples_taken: Ints1
    breakdown: Floats2
    recorded: Floats4

    jumps_applied: int = 0
    next_tracking: float = 0.0
    tracking_interval: int = 1


@dataclass(frozen=True)
class Layout:
    """The sizes of the arrays of a batch.

    Attributes:
        variables: The number of variables.
        points_per_batch: `LANES` if the run is well mixed, and 1 in space.
        used_lanes: The number of lanes that hold a point or a cell.
        lanes: The length of the last axis, which may have some padding after the used lanes.
        aligned_lane: The lane that starts a cache line, since the vector instructions start there. In space
            it is the first cell whose stencil does not reach an end.
        block_steps: How many steps are taken before their nodes are read.
    """

    variables: int
    points_per_batch: int
    used_lanes: int
    lanes: int
    aligned_lane: int
    block_steps: int

    def zeros(self, *shape: int) -> Array:
        """Return aligned zeros with these leading axes, and the lane as the last axis."""
        return aligned_zeros((*shape, self.lanes), self.aligned_lane)

    def split_into_batches(self, values: Array) -> Array:
        """Reshape [lane of any batch] to [batch, lane], or [row, lane of any batch] to [batch, row, lane]."""
        batches = math.ceil(values.shape[-1] / self.used_lanes)
        return values.reshape(*values.shape[:-1], batches, -1).swapaxes(0, -2)

    def copy_into_batches(self, values: Array) -> Array:
        """Split the values into batches in a new, aligned array, whose padding repeats the last used lane."""
        split = self.split_into_batches(values)
        batched = self.zeros(*split.shape[:-1])
        batched[..., : self.used_lanes] = split
        batched[..., self.used_lanes :] = split[..., -1:]
        return batched


@functools.lru_cache(maxsize=8)
def choose_layout(problem: Problem) -> Layout:
    """Return the sizes of the arrays for this problem."""
    variables = len(problem.model.variables)
    if problem.grid is None:
        return Layout(
            variables=variables,
            points_per_batch=LANES,
            used_lanes=LANES,
            lanes=LANES,
            aligned_lane=0,
            block_steps=max(_steps_fitting_the_cache(variables, LANES), _FEWEST_BLOCK_STEPS),
        )
    cells = problem.cells
    padding = 0
    if cells >= _LONG_ROW:
        padding = (_PAGE_REMAINDER - cells) % _PAGE
    return Layout(
        variables=variables,
        points_per_batch=1,
        used_lanes=cells,
        lanes=cells + padding,
        aligned_lane=problem.model.reach,
        block_steps=max(_steps_fitting_the_cache(variables, cells), _STEPS_READ_AT_ONCE),
    )


def _steps_fitting_the_cache(variables: int, lanes: int) -> int:
    steps = _BLOCK_BYTES // (_NODE_BYTES * variables * lanes)
    steps = min(steps, NODE_ROOM // 4)  # The tracker takes blocks of no more steps than this.
    return steps - steps % _STEPS_READ_AT_ONCE


def most_threads(problem: Problem) -> int:
    """Return the largest number of threads that one run can keep busy."""
    if problem.grid is None:
        return 1
    rows_of_cells = problem.grid.shape[0]
    return max(min(problem.cells // _FEWEST_CELLS_PER_THREAD, rows_of_cells), 1)


def divide_lanes(problem: Problem, threads: int) -> list[CellRange]:
    """Return the range of lanes of each thread. In the plane, each thread gets whole rows of cells.

    What happens in a cell does not depend on the thread that computes it, so neither does the result.
    """
    if problem.grid:
        rows = problem.grid.shape[0]
        lanes_per_row = problem.cells // rows
    else:
        rows = LANES
        lanes_per_row = 1

    # The ranges share these, for the barrier and the alarms in `stepping.py`.
    arrivals = np.zeros(COUNTER_SPACING * threads, np.int64)
    alarms = np.zeros(threads, np.int64)
    barrier = compiled("herbivory.solve.fixed.stepping").barrier.address
    lock, wait_for_lock = _make_held_lock()
    return [
        CellRange(
            first=rows * rank // threads * lanes_per_row,
            after=rows * (rank + 1) // threads * lanes_per_row,
            rank=rank,
            threads=threads,
            wait=barrier,
            arrivals=arrivals,
            alarms=alarms,
            lock=lock,
            wait_for_lock=wait_for_lock,
        )
        for rank in range(threads)
    ]


@functools.cache
def _make_held_lock() -> tuple[int, int]:
    """Return the addresses of a lock that is never released, and of the function that waits for a lock.

    Waiting for it with a timeout is a way for compiled code to sleep that works on every system.
    """
    python = ctypes.pythonapi
    allocate_lock = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", python))
    lock = allocate_lock()
    python.PyThread_acquire_lock(ctypes.c_void_p(lock), 0)
    wait_for_lock = ctypes.cast(python.PyThread_acquire_lock_timed, ctypes.c_void_p).value
    assert wait_for_lock is not None
    return lock, wait_for_lock
