"""What Python, the generated kernels and the compiled loop of fixed steps hand to one another.

A batch is up to LANES well-mixed points, one to a lane, or one point in space with a cell to a lane.
"""

from typing import NamedTuple

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Floats5, Ints1

HUGE = 1e150  # a larger value has blown up

# A kernel's advance(nodes, ring, work, constants, back, weights, start, dt, count, slot, passes, width)
ADVANCE = (
    "void(f8[:, :, :, ::1], f8[:, :, :, ::1], f8[:, :, :, ::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1],"
    " f8, f8, i8, i8, i8, i8)"
)


class Plan(NamedTuple):
    """What all batches of a pass share."""

    advance: int  # its address
    cubic: bool  # Runge-Kutta, not Euler
    last_only: bool  # a block keeps its last step alone, and so ends at each sample
    block: int  # steps that are taken before they are looked at
    audit_from: float  # the step from which errors count
    delayed: Ints1  # the variables that have a history
    times: Floats1  # of the samples, in order
    rows: Ints1  # of each sample in the output
    nodes: Floats4  # [step of a block, value or rate, variable, lane]
    work: Floats4


class Batches(NamedTuple):
    """Indexed [batch, variable, lane], unless it says otherwise."""

    state: Floats3
    floor: Floats3  # below this size, errors count as absolute
    lowest: Floats3  # below this value, a run has broken down
    error: Floats3
    change: Floats3
    peak: Floats3  # twice the largest size
    stop: Floats2  # [batch, lane]: the end, in steps; it never rises along a batch
    constants: Floats3  # [batch, constant, lane]
    ring: Floats5  # [batch, slot, part, delayed variable, lane]


class Runs(NamedTuple):
    """Indexed by point first."""

    step: Floats1
    sampled: Ints1  # how many samples have been taken
    broke: Floats2  # at which step (inf if it did not), in which variable, with which value
    recorded: Floats4  # [point, variable, row, cell]
