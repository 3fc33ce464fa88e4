"""The extremes of noisy paths, and the integrals for their means and variances. This is compiled code.

Every node of the output counts, for the variables and for the model's outputs. A node at a required time
counts twice, with the values before and after it, since they may jump there. Between two such nodes the steps
are equal, and the integrals follow Gregory's rule. That is the trapezoidal rule with other weights at the
three nodes next to each end,

    h (3/8 y[0] + 7/6 y[1] + 23/24 y[2] + y[3] + ...),

which make it exact for cubics. For two steps it is Simpson's rule. It uses no value between two nodes, where
an interpolation would average their noise and lose variance.

Sources: Press et al., Numerical Recipes, section 4.1, for the weights. For the dips between the nodes,
Broadie, Glasserman and Kou (1997), A continuity correction for discrete barrier options.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, fmin, inlined, inlined_vectorised, inner
from herbivory.solve.noisy.batch import (
    AVOIDS_ZERO,
    DEEPEST,
    DEVIATION,
    HIGHEST,
    LOWEST,
    NEW_DENSITY,
    ORIGIN,
    SQUARED_DEVIATION,
    VARIANCE,
    ReplicateBatch,
)
from herbivory.solve.noisy.stages import INSIDE, evaluate, look_up_delayed_values

# What Gregory's rule adds to the trapezoidal weight of a node, by its distance in steps from an end.
END_CORRECTIONS = np.array([-1 / 8, 1 / 6, -1 / 24])
# Between two nodes a path dips lower than at either, in effect by so many standard deviations of a step.
# This is the constant -zeta(1/2)/sqrt(2 pi) of Broadie, Glasserman and Kou.
UNSEEN_DIP = 0.5826
# If immigration keeps a density from zero, its square root is taken to dip to no less than this fraction.
DEEPEST_ROOT = 0.5


@inner
def observe_node(batch: ReplicateBatch, node: int, time: float) -> None:
    """Count the state at a node, after any jump. `time` is that of the delayed values last looked up."""
    weight = 0.0  # The run's final node has already counted as the end of the last interval.
    if node + 1 < len(batch.times):
        weight = weight_in_interval(batch, node)
    observe(batch, time, weight, node == batch.first_output_node)


@inner
def observe_end_of_interval(batch: ReplicateBatch, node: int) -> None:
    """If the node that has just been reached ends an interval, count its state before any jump."""
    if node < batch.interval_bounds[batch.interval + 1]:
        return
    time = batch.times[node] - INSIDE * (batch.times[node] - batch.times[node - 1])
    if len(batch.outputs):
        look_up_delayed_values(batch, time)
    observe(batch, time, weight_in_interval(batch, node), False)
    batch.interval += 1


@inlined
def weight_in_interval(batch: ReplicateBatch, node: int) -> float:
    """Return the time for which a node stands in the integral over the present interval."""
    first = batch.interval_bounds[batch.interval]
    last = batch.interval_bounds[batch.interval + 1]
    weight = 1.0 if first < node < last else 0.5
    if last - first > 1:
        for distance in (node - first, last - node):
            if distance < len(END_CORRECTIONS):
                weight += END_CORRECTIONS[distance]
    return float(weight * (batch.times[last] - batch.times[first]) / (last - first))


@inner
def observe(batch: ReplicateBatch, time: float, weight: float, is_first: bool) -> None:
    """Add the present state and its outputs to the extremes, and with this weight to the integrals."""
    variables = len(batch.state)
    if len(batch.outputs):
        evaluate(batch, batch.output_function, time, batch.state, batch.outputs)
    integrals = batch.integrals
    for series in range(variables + len(batch.outputs)):
        values = batch.state[series] if series < variables else batch.outputs[series - variables]
        origin = integrals[ORIGIN, series]
        if is_first:
            for lane in range(len(values)):
                origin[lane] = values[lane]
        widen_range(values, batch.extremes[LOWEST, series], batch.extremes[HIGHEST, series])
        integrate(values, origin, weight, integrals[DEVIATION, series], integrals[SQUARED_DEVIATION, series])


@inlined_vectorised
def widen_range(values: Array, lowest: Array, highest: Array) -> None:
    for lane in range(len(values)):
        lowest[lane] = fmin(lowest[lane], values[lane])
        highest[lane] = fmax(highest[lane], values[lane])


@inlined_vectorised
def integrate(values: Array, origin: Array, weight: float, deviations: Array, squares: Array) -> None:
    for lane in range(len(values)):
        deviation = values[lane] - origin[lane]
        deviations[lane] += weight * deviation
        squares[lane] += weight * deviation * deviation


@inner
def note_dips(batch: ReplicateBatch, is_near_zero: bool) -> None:
    """Update the deepest values with the dip below the present state that the step's variance implies.

    The noise of a density near zero weakens as it dips. Its square root has a constant noise, and takes the
    dip in its place. `is_near_zero` tells whether `near_zero.py` has drawn any density in this step.
    """
    for variable in range(len(batch.state)):
        values = batch.state[variable]
        variance = batch.scratch[VARIANCE, variable]
        deepest = batch.extremes[DEEPEST, variable]
        if not (is_near_zero and batch.stays_at_zero[variable]):
            for lane in range(len(values)):
                deepest[lane] = fmin(deepest[lane], values[lane] - UNSEEN_DIP * np.sqrt(variance[lane]))
            continue

        for lane in range(len(values)):
            value = values[lane]
            dip = UNSEEN_DIP * np.sqrt(variance[lane])
            bottom = value - dip
            if batch.scratch[NEW_DENSITY, variable, lane] >= 0.0 and value > 0.0:
                deepest_root = DEEPEST_ROOT * batch.scratch[AVOIDS_ZERO, variable, lane]
                bottom = value * max(1.0 - 0.5 * dip / value, deepest_root) ** 2
            deepest[lane] = fmin(deepest[lane], bottom)
