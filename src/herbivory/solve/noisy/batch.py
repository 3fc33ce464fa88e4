"""The record that `replicates.py` sets up, and that the compiled steps in `stepping.py` advance.

It has a file of its own so that Python can fill it in without importing the compiler.
"""

from herbivory.arrays import Floats1, Floats2, Floats3, Ints1
from herbivory.compiling.struct import Struct
from herbivory.solve.codegen.interface import Convolver

# The kinds of extreme: the lowest and the highest value at a node, and an estimate of the lowest value of the
# continuous path, which also dips between the nodes.
LOWEST, HIGHEST, DEEPEST = range(3)
# The rows of `ReplicateBatch.integrals`: a series' first value in the output, and the integrals of its
# deviation from that value and of the square. Unlike the plain squares, these keep a small variance's digits.
ORIGIN, DEVIATION, SQUARED_DEVIATION = range(3)
# The rows of `ReplicateBatch.scratch`: the drift at the start of a step, the predicted state, the drift at
# that prediction, and the variance that the noise adds over the step.
DRIFT, PREDICTED, LATER_DRIFT, VARIANCE = range(4)
# Four more serve `near_zero.py`: a state without the noise, the drift where a density is zero, the new
# densities that have been drawn, and 1 where such a density has so many immigrants that it cannot reach zero.
NOISELESS, DRIFT_AT_ZERO, NEW_DENSITY, AVOIDS_ZERO = range(4, 8)
SCRATCH_ROWS = 8


class Totals(Struct):
    """The totals from which the model's averages are read (see `problem/window_totals.py`).

    Attributes:
        variables: The index of each among the variables.
        rows: Its index among the delayed variables.
        widths: The width of its window.
        origins: The time at which it is zero, indexed [total, lane].
    """

    variables: Ints1
    rows: Ints1
    widths: Floats1
    origins: Floats2


class ReplicateBatch(Struct):
    """Some well-mixed replicates of a point, or one replicate in space, during their run.

    Attributes:
        drift_function: The address of the compiled drift.
        noise_function: The address of the compiled terms of the noise.
        output_function: The address of the compiled outputs, or 0 if the model has none.
        constants: The constants of those functions, indexed [constant, replicate].
        convolver: What those functions call to have their convolutions computed.
        is_euler: Whether to take Euler-Maruyama steps, and not Heun's.

        times: The times of the nodes.
        state: The present state, indexed [variable, lane].
        scratch: Room for the stages of a step, indexed [row, variable, lane].
        held_at_zero: For each variable, 1 if it is kept from falling below zero.
        stays_at_zero: For each variable, 1 if it is a density whose noise vanishes at zero.
        has_drawn_near_zero: Whether any step has been one of `near_zero.py`.
        was_clipped: 1 where the model would have taken a variable below zero. Indexed [variable, lane].

        seed: The seed of all random numbers.
        replicates: The number of each replicate.
        draws_per_step: How many normal numbers make up the increment of a step. With 2, the path of the noise
            is that of a run with half the step.
        stream_keys: The key of each stream of random numbers, by source and then by replicate.
        increments: The increments of the Wiener processes over the present step, indexed [source, lane].
        term_variables: The variable on which each term acts.
        term_sources: The source of each term.
        terms: The present value of each term, indexed [term, lane].

        delays: The delays that are not zero.
        delayed: The indices of the variables that have a history.
        ring: The history, as a circular buffer indexed [slot, delayed variable, lane]. Two entries at one
            time are the two sides of a jump.
        ring_times: The time of each slot.
        stored: How many entries the ring has received. Entry n lies in the slot n modulo its length.
        cursors: For each delay, the entry after which its delayed time was last found.
        delayed_values: The values that the formulas read, indexed [delay, delayed variable, lane].
        totals: The totals of the averages.

        sample_times: The times of the samples, in order.
        sample_nodes: The node from which each sample is taken.
        sample_rows: The row of each sample in `recorded`.
        samples_taken: How many samples have been taken.
        recorded: The samples, indexed [row, variable or output, lane].

        first_output_node: The node at which the output begins.
        interval_bounds: The nodes at the required times, from that one on. They bound the intervals of equal
            steps.
        interval: The index of the interval that the run is in.
        outputs: The present value of each of the model's outputs, indexed [output, lane].
        extremes: The extremes so far, indexed [kind, variable or output, lane].
        integrals: The integrals over the output so far, indexed [row, variable or output, lane].
    """

    drift_function: int
    noise_function: int
    output_function: int
    constants: Floats2
    convolver: Convolver
    is_euler: bool

    times: Floats1
    state: Floats2
    scratch: Floats3
    held_at_zero: Ints1
    stays_at_zero: Ints1
    has_drawn_near_zero: bool = False
    was_clipped: Floats2

    seed: int
    replicates: Ints1
    draws_per_step: int = 1
    stream_keys: Ints1
    increments: Floats2
    term_variables: Ints1
    term_sources: Ints1
    terms: Floats2

    delays: Floats1
    delayed: Ints1
    ring: Floats3
    ring_times: Floats1
    stored: int
    cursors: Ints1
    delayed_values: Floats3
    totals: Totals

    sample_times: Floats1
    sample_nodes: Ints1
    sample_rows: Ints1
    samples_taken: int = 0
    recorded: Floats3

    first_output_node: int
    interval_bounds: Ints1
    interval: int = 0
    outputs: Floats2
    extremes: Floats3
    integrals: Floats3
