"""What Python sets up and the compiled steps advance. A lane is a well-mixed replicate, or a cell of one in space."""

from herbivory.arrays import Floats1, Floats2, Floats3, Ints1
from herbivory.compiling.struct import Struct
from herbivory.solve.codegen.interface import Convolver

LOWEST, HIGHEST, DEEPEST = range(3)  # of Lanes.extremes


class Lanes(Struct):
    drift: int  # the addresses of the kernel's functions
    noise: int
    outputs: int
    constants: Floats2
    convolver: Convolver
    is_euler: bool

    times: Floats1  # of the nodes between the steps
    state: Floats2  # [variable, lane]
    scratch: Floats3
    absorbs: Ints1  # per variable, 1 if it is kept from falling below zero
    clipped: Floats2  # 1 where that was needed

    seed: int
    replicates: Ints1  # per lane, or one for all
    merged: int  # normal numbers per step. With 2, the path is that of a run with half the step
    keys: Ints1  # by source, and then by replicate
    kicks: Floats2  # [source, lane]: the increments of the Wiener processes
    term_variables: Ints1
    term_sources: Ints1
    terms: Floats2  # [term, lane]

    # The history is a ring. Nodes are counted on without wrapping, and two at one time are the sides of a jump.
    delays: Floats1
    delayed: Ints1
    ring: Floats3  # [node, delayed variable, lane]
    ring_times: Floats1
    stored: int
    cursors: Ints1
    pasts: Floats3  # [delay, delayed variable, lane]

    begin: float  # of the output
    sample_times: Floats1
    sample_nodes: Ints1
    sample_rows: Ints1
    sampled: int = 0
    recorded: Floats3  # [row, variable or output, lane]
    extremes: Floats3  # [kind, variable, lane]
