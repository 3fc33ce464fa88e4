"""The compiled steps with noise, which are the same for every model. Load them with `cache.compiled`.

For dy = f dt + g dW in Itô's sense, a step of length h with the Wiener increment dW is

    predicted = y + h f(t, y) + g(t + h/2, y + h f(t, y)/2) dW,
    new = predicted + h (f(t + h, predicted) - f(t, y))/2.

The drift is thus that of Heun's method, of second order. The noise is evaluated half way along the drift, but
never at a state that it has itself moved, which would give Stratonovich's solution in place of Itô's. With
`method: euler` the step is the Euler-Maruyama step y + h f(t, y) + g(t, y) dW. Where such a step could take
a density below zero, `near_zero.py` draws its new value from another law.

Source: Kloeden and Platen (1992), Numerical Solution of Stochastic Differential Equations.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import entry, inlined, inner
from herbivory.solve.noisy import near_zero, statistics, windows
from herbivory.solve.noisy.batch import DRIFT, LATER_DRIFT, PREDICTED, VARIANCE, ReplicateBatch
from herbivory.solve.noisy.normals import draw_normal, hash_counter
from herbivory.solve.noisy.stages import (
    INSIDE,
    add_scaled,
    clip_at_zero,
    evaluate,
    look_ahead,
    look_up_delayed_values,
    store_in_history,
)

# A sample of a density is at least this fraction of its value at the node from which the sample is taken.
LEAST_FRACTION_OF_NODE = 0.5


@entry
def advance_batch(batch: ReplicateBatch, first: int, after: int, has_jumped: bool) -> None:
    """Take the samples at each of some nodes, and the step that starts there.

    Args:
        batch: The replicates, whose state is that at the node `first`.
        first: The index of the first node.
        after: The index after that of the last node. The run's final node has samples, but no step.
        has_jumped: Whether Python has just applied a jump, whose result the history does not yet hold.
    """
    derive_stream_keys(batch)
    if has_jumped:
        store_in_history(batch, batch.times[first], batch.state)

    for node in range(first, after):
        is_final = node + 1 == len(batch.times)
        neighbour = node - 1 if is_final else node + 1
        time = batch.times[node] + INSIDE * (batch.times[neighbour] - batch.times[node])
        look_up_delayed_values(batch, time)
        evaluate(batch, batch.drift_function, time, batch.state, batch.scratch[DRIFT])
        take_samples(batch, node)
        is_in_output = node >= batch.first_output_node
        if is_in_output:
            statistics.observe_node(batch, node, time)
        if not is_final:
            if len(batch.totals.variables):
                windows.update_windows(batch, node)
            take_step(batch, node)
            if is_in_output:
                statistics.observe_end_of_interval(batch, node + 1)


@inlined
def derive_stream_keys(batch: ReplicateBatch) -> None:
    """Give each source in each replicate its own stream of random numbers, which follows from the seed."""
    count = len(batch.replicates)
    seed_key = hash_counter(batch.seed, 1)
    for stream in range(len(batch.stream_keys)):
        replicate_key = hash_counter(seed_key, batch.replicates[stream % count])
        source = stream // count
        batch.stream_keys[stream] = np.int64(hash_counter(replicate_key, source))


@inner
def take_step(batch: ReplicateBatch, node: int) -> None:
    """Advance the state from this node to the next. The drift at the node is already in the scratch space."""
    time = batch.times[node]
    step = batch.times[node + 1] - time
    state = batch.state
    drift = batch.scratch[DRIFT]
    predicted = batch.scratch[PREDICTED]

    # Evaluate the terms of the noise, at a state that only the drift has moved.
    fraction = 0.0 if batch.is_euler else 0.5
    add_scaled(state, fraction * step, drift, predicted)
    clip_at_zero(batch, predicted, False)
    evaluate(batch, batch.noise_function, time + max(fraction, INSIDE) * step, predicted, batch.terms)

    # Predict the new state.
    draw_increments(batch, node, step)
    add_scaled(state, step, drift, predicted)
    add_noise(batch, step)
    is_near_zero = near_zero.is_any_density_near_zero(batch, step)
    if is_near_zero:
        near_zero.draw_new_densities(batch, time, step)
        near_zero.impose_new_densities(batch, predicted, step)
    if node >= batch.first_output_node:
        statistics.note_dips(batch, is_near_zero)
    for variable in range(len(state)):
        for lane in range(state.shape[1]):
            state[variable, lane] = predicted[variable, lane]

    if not batch.is_euler:
        correct_drift(batch, time, step)
        if is_near_zero:
            near_zero.impose_new_densities(batch, state, step)
    clip_at_zero(batch, state, True)
    store_in_history(batch, time + step, state)


@inlined
def add_noise(batch: ReplicateBatch, step: float) -> None:
    """Add each term times its increment to the predicted state, and work out the variance of those sums."""
    predicted = batch.scratch[PREDICTED]
    variances = batch.scratch[VARIANCE]
    for variable in range(len(variances)):
        for lane in range(variances.shape[1]):
            variances[variable, lane] = 0.0
    for term in range(len(batch.terms)):
        values = predicted[batch.term_variables[term]]
        variance = variances[batch.term_variables[term]]
        coefficients = batch.terms[term]
        increments = batch.increments[batch.term_sources[term]]
        for lane in range(len(values)):
            values[lane] += coefficients[lane] * increments[lane]
            variance[lane] += step * coefficients[lane] * coefficients[lane]


@inlined
def correct_drift(batch: ReplicateBatch, time: float, step: float) -> None:
    """Apply Heun's correction to the state: half a step times the change of the drift over the step."""
    state = batch.state
    predicted = batch.scratch[PREDICTED]
    drift = batch.scratch[DRIFT]
    later_drift = batch.scratch[LATER_DRIFT]
    clip_at_zero(batch, predicted, False)
    end_of_step = look_ahead(batch, time, step, predicted)
    evaluate(batch, batch.drift_function, end_of_step, predicted, later_drift)
    for variable in range(len(state)):
        for lane in range(state.shape[1]):
            state[variable, lane] += 0.5 * step * (later_drift[variable, lane] - drift[variable, lane])


@inner
def draw_increments(batch: ReplicateBatch, node: int, step: float) -> None:
    """Draw the increment of each Wiener process over the step that starts at this node."""
    replicates = len(batch.replicates)
    draws = batch.draws_per_step
    standard_deviation = np.sqrt(step / draws)
    for source in range(len(batch.increments)):
        increments = batch.increments[source]
        keys = batch.stream_keys[source * replicates :]
        for lane in range(replicates):
            total = 0.0
            for draw in range(draws):
                total += draw_normal(keys[lane], node * draws + draw)
            increments[lane] = standard_deviation * total
        # In space, the other lanes are cells of the one replicate, which all feel the same noise.
        for lane in range(replicates, len(increments)):
            increments[lane] = increments[0]


@inner
def take_samples(batch: ReplicateBatch, node: int) -> None:
    """Record the samples that belong to this node: its state, moved along the drift to the sample's time.

    A straight line between two nodes would average their noise, and so lose variance.
    """
    drift = batch.scratch[DRIFT]
    variables = len(drift)
    while batch.samples_taken < len(batch.sample_nodes) and batch.sample_nodes[batch.samples_taken] == node:
        time = batch.sample_times[batch.samples_taken]
        row = batch.recorded[batch.sample_rows[batch.samples_taken]]
        state = row[:variables]
        add_scaled(batch.state, time - batch.times[node], drift, state)
        keep_densities_alive(batch, state)
        clip_at_zero(batch, state, False)
        if len(row) > variables:
            evaluate(batch, batch.output_function, time, state, row[variables:])
        batch.samples_taken += 1


@inlined
def keep_densities_alive(batch: ReplicateBatch, sample: Array) -> None:
    """Keep a sample from showing a density as extinct that is not.

    A sample before its node is found by following the drift backwards. Near zero, that can take away more
    immigrants than the density at the node holds.
    """
    for variable in range(len(sample)):
        if batch.stays_at_zero[variable]:
            at_node = batch.state[variable]
            values = sample[variable]
            for lane in range(len(values)):
                least = LEAST_FRACTION_OF_NODE * at_node[lane]
                values[lane] = least if values[lane] < least else values[lane]
