"""The functions that a kernel offers to the solvers, which are compiled once for all models."""

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct

# Well-mixed points that advance together: five vectors of eight. With a power of two, one point's values
# at successive steps would all compete for the same few places in the processor's cache.
LANES = 40
APART = 16  # integers between two threads' counts, which then share no line of the processor's cache


class Share(Struct):
    """The lanes that one thread advances. In the plane they are whole rows of cells."""

    first: int
    after: int
    rank: int  # of this thread
    threads: int
    wait: int  # the address of `fixed.team.wait`
    arrivals: Ints1  # all threads' counts of their waits
    alarms: Ints1  # per thread, whether its lanes may have broken down
    lock: int  # one that is never free, and the function that waits some time for it
    wait_for_lock: int


class Convolver(Struct):
    """The kernel writes `sources`, calls the function at `address`, and reads `results`."""

    address: int
    sources: Floats2  # [source, cell]
    results: Floats2  # [convolution, cell], with as many cells beyond each end as the stencils reach


def advance(
    nodes: Floats4, ring: Floats4, work: Floats4, constants: Floats2, back: Ints2, weights: Floats3,
    start: float, dt: float, count: int, slot: int, sweeps: int, share: Share, convolver: Convolver,
) -> None:  # fmt: skip
    """Take `count` fixed steps of length `dt` from the time `start`, both in units of the nominal step.

    A lane is a well-mixed point, or a cell of one point in space.

    nodes: [node, value or rate, variable, lane], from the state in nodes[0, 0].
    ring: the history, [slot, value or rate, delayed variable, lane]. `slot` is for the node at `start`.
    back, weights, sweeps: how these steps find their past; see `fixed.mesh.Mesh`.
    """


def jump(t: float, state: Floats2, constants: Floats2, out: Floats2) -> None:
    """Write the state after each of the jumps that repeat, one below the other."""


class Inputs(Struct):
    """What the formulas of an adaptive kernel read besides the time and the state, and what its switches write."""

    constants: Floats2  # [constant, 1]
    pasts: Floats2  # [delay, delayed variable and cell]
    lags: Floats1  # per delay; those that vary are written here
    levels: Floats2  # [switch, cell]
    arguments: Floats2  # [switch, cell]
    argument_slopes: Floats2  # [switch, cell]
    convolver: Convolver


def rates(inputs: Inputs, t: float, state: Floats1, out: Floats1) -> None:
    """The rates, or per-capita rates, of a flat state: all cells of the first variable, then all of the next."""


def switches(inputs: Inputs, t: float, state: Floats1, direction: Floats1) -> None:
    """Write the switches' arguments, and how fast those would change if the state moved at the rate `direction`."""


def lags(inputs: Inputs, t: float, state: Floats1) -> None:
    """Write the delays that vary."""


def on_lanes(
    t: float, state: Floats2, pasts: Floats3, constants: Floats2, convolver: Convolver, out: Floats2
) -> None:
    """With noise: the drift, the terms of the noise, or the outputs. The last axis of each array is the lane."""
