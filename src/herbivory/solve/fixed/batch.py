"""What Python and the compiled loop of fixed steps hand to one another.

A batch is up to LANES well-mixed points, one to a lane, or one point in space with a cell to a lane.
Times are counted in steps, unless it says otherwise.
"""

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct
from herbivory.landmarks.tracker import Tracker
from herbivory.solve.codegen.interface import Convolver, Share

VALUES, RATES = range(2)  # the parts of a node
WHEN, WHICH_VARIABLE, WHAT_VALUE = range(3)  # the columns of Batch.breakdown

# The sums that the error estimate keeps for each variable and lane. A defect is what a pair of steps gets wrong.
DEFECTS, CHANGES, WORST_DEFECT, LARGEST, SMALLEST = range(5)
SUMS = 5


class Plan(Struct):
    """What all batches of a pass share. Each thread has its own."""

    advance: int  # the address of the kernel's function
    share: Share
    convolver: Convolver
    euler: bool
    spatial: bool
    block: int  # the most steps that are taken before they are looked at
    errors_from: float  # the step from which they count
    negative_slack: float  # how far a density may fall below zero, as a share of its largest size
    delayed: Ints1  # the variables that have a history
    jump: int  # the address of the kernel's function, or 0 if Python applies the jumps
    jump_times: Floats1  # in order, and in the model's time
    jump_numbers: Ints1
    after_jumps: Floats2
    sample_times: Floats1  # in order, and in the model's time
    sample_rows: Ints1  # of each in the output
    nodes: Floats4  # [node of a block, value or rate, variable, lane]
    work: Floats4
    tracker: Tracker
    ranges: Ints2  # [point, 2]: the nodes of a block that the tracker needs

    # The block of steps that has just been taken.
    start: float = 0.0
    dt: float = 1.0
    count: int = 0
    opens_leg: bool = False
    closes_leg: bool = False


class Batch(Struct):
    # Indexed [variable, lane].
    state: Floats2
    floor: Floats2  # below this size, errors count as absolute
    lowest: Floats2  # 0 for a density, and otherwise -HUGE
    sums: Floats3  # [sum, variable, lane]

    stop: Floats1  # [lane]: the end; it never rises along a batch
    constants: Floats2  # [constant, lane]
    ring: Floats4  # [slot, value or rate, delayed variable, lane]

    # Indexed by point first.
    step: Floats1  # in the model's time
    sampled: Ints1  # how many samples have been taken
    breakdown: Floats2  # WHEN is inf while there has been none
    recorded: Floats4  # [point, variable, row, cell]

    jumped: int = 0  # how many jumps the kernel has applied

    # Euler's method in space is only looked at now and then, since a look costs more than a step.
    next_look: float = 0.0
    look_interval: int = 1
