"""The agreement between the solvers, which are compiled once for all models, and each model's generated code.

The functions here are prototypes without a body. Their annotations give the types with which a solver calls
the generated function by its address, and the templates declare with `@callback(prototype)` which one they
implement. The records are what the solvers pass in besides plain arrays.

A *lane* is one place along the last axis of an array, over which the processor computes several values at
once (SIMD). It is a well-mixed point of a batch, a replicate, or a cell of one run in space.
"""

from herbivory.arrays import Floats1, Floats2, Floats3, Floats4, Ints1, Ints2
from herbivory.compiling.struct import Struct

# So many well-mixed points take fixed steps together: five vectors of eight. With a power of two, one point's
# values at successive steps would all compete for the same few places in the processor's cache.
LANES = 40
# Two threads' counters lie so many integers apart, so that they are not in one line of the processor's cache.
COUNTER_SPACING = 16


class Convolver(Struct):
    """To convolve, generated code writes `sources`, calls `address`, and reads `results`.

    Attributes:
        address: That of a function which takes this record.
        sources: The fields that are convolved, indexed [source, cell].
        results: Indexed [convolution, cell], with as many cells beyond each end as the stencils reach.
    """

    address: int
    sources: Floats2
    results: Floats2


# Fixed steps.


class CellRange(Struct):
    """The lanes that one thread advances, and what it needs to keep in step with the run's other threads.

    Attributes:
        first: The first lane. In the plane, a range holds whole rows of cells.
        after: The lane after the last.
        rank: The number of this thread, from 0.
        threads: How many threads the run has.
        wait: The address of the barrier, a function of this record that returns once all threads have called
            it.
        arrivals: How often each thread has come to the barrier, at the index COUNTER_SPACING*rank.
        alarms: For each thread, whether the solution in its lanes may have broken down.
        lock: The address of a lock that is never free. Waiting for it is a way to sleep on every system.
        wait_for_lock: The address of the function that waits a given time for that lock.
    """

    first: int
    after: int
    rank: int
    threads: int
    wait: int
    arrivals: Ints1
    alarms: Ints1
    lock: int
    wait_for_lock: int


def advance(
    nodes: Floats4,
    ring: Floats4,
    work: Floats4,
    constants: Floats2,
    back: Ints2,
    weights: Floats3,
    start: float,
    dt: float,
    count: int,
    slot: int,
    sweeps: int,
    cell_range: CellRange,
    convolver: Convolver,
) -> None:
    """Take a block of equal steps, which all lie in one segment of the mesh. This is the compiled stepper.

    A segment is a run of steps that share `dt`, `back` and `weights` (see `solve/fixed/mesh.py`). Times are
    in units of each lane's nominal step, which is the length of a full step, and rates are multiplied by it.

    Args:
        nodes: The solution at the ends of the steps, indexed [node, value or rate, variable, lane]. The state
            at the start is given in nodes[0, 0], and the stepper writes the rest. Euler's method writes no
            rates, and in space it keeps only the two ends of its last step.
        ring: The history, as a ring buffer indexed [slot, value or rate, delayed variable, lane]. The stepper
            adds the new nodes to it.
        work: Scratch space, indexed [row, buffer, variable, lane]. It has as many rows as the module's
            `WORK`, with four buffers in each. Each template says how it uses them.
        constants: Indexed [constant, lane]. In space, all cells use its only column.
        back: Where to find the delayed values, indexed [delay, stage]. For a step that begins at the slot s,
            a value lies between the nodes in the slots s - back and s - back + 1. The stages here are three
            times: the start, the middle and the end of the step.
        weights: The weights that interpolate between those two nodes, indexed [delay, stage, 4]. They belong
            to the earlier value, the later value, the earlier rate and the later rate.
        start: The time of the first node.
        dt: The length of each step.
        count: The number of steps.
        slot: The slot of the first node in the ring.
        sweeps: The number of iterations of each step. It exceeds 1 if a delay is shorter than the step, so
            that the step reads its own result. Euler's method ignores it.
        cell_range: The lanes to advance.
        convolver: Computes the convolutions.
    """


def jump(t: float, state: Floats2, constants: Floats2, out: Floats2) -> None:
    """Compute the state that each of the repeating jumps would leave, for a batch of well-mixed points.

    `state` is indexed [variable, lane]. `out` gets the rows of one such state for each jump.
    """


# Variable steps. Here a state is flat: all cells of the first variable, then all cells of the next.


class Inputs(Struct):
    """What the formulas read besides the time and the state, and where the delays and switches are written.

    Attributes:
        constants: Indexed [constant, 1].
        pasts: The flat state of the delayed variables at each delay, indexed [delay, variable and cell].
        lags: The length of each delay. The function `lags` writes those that vary.
        levels: The level at which each switch is held, indexed [switch, cell].
        arguments: The argument of each switch, indexed [switch, cell]. The function `switches` writes it.
        argument_slopes: The rate at which each argument changes, likewise.
        convolver: Computes the convolutions.
    """

    constants: Floats2
    pasts: Floats2
    lags: Floats1
    levels: Floats2
    arguments: Floats2
    argument_slopes: Floats2
    convolver: Convolver


def rates(inputs: Inputs, t: float, state: Floats1, out: Floats1) -> None:
    """Write the rates of a flat state to `out`, some of them per capita (see `variant.Equations`).

    The functions for the outputs and for the repeating jumps have this prototype too.
    """


def switches(inputs: Inputs, t: float, state: Floats1, direction: Floats1) -> None:
    """Write the switches' arguments, and their slopes if the state moves at the rate `direction`."""


def lags(inputs: Inputs, t: float, state: Floats1) -> None:
    """Write the lengths of the delays that vary."""


# Noise.


def on_lanes(
    t: float, state: Floats2, pasts: Floats3, constants: Floats2, convolver: Convolver, out: Floats2
) -> None:
    """Compute the drift, the factors of the noise or the outputs in all lanes.

    Args:
        t: The time, in the unit for which the constants were computed.
        state: Indexed [variable, lane].
        pasts: Indexed [delay, delayed variable, lane].
        constants: Indexed [constant, lane]. In space, all cells use its only column.
        convolver: Computes the convolutions.
        out: Receives the results, indexed [formula, lane].
    """
