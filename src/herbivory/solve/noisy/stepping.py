"""The compiled steps with noise, which are the same for every model. Load them with `cache.compiled`.

For dy = f dt + g dW in Itô's sense, a step of length h with the Wiener increment dW is

    predicted = y + h f(t, y) + g(t + h/2, y + h f(t, y)/2) dW,
    new = predicted + h (f(t + h, predicted) - f(t, y))/2.

The drift is thus that of Heun's method, of second order. The noise is evaluated half way along the drift, but
never at a state that it has itself moved, which would give Stratonovich's solution in place of Itô's. With
`method: euler` the step is the Euler-Maruyama step y + h f(t, y) + g(t, y) dW. Delayed values are
interpolated linearly between the nodes.

Sources: Kloeden and Platen (1992), Numerical Solution of Stochastic Differential Equations. For the dips
between the nodes, Broadie, Glasserman and Kou (1997), A continuity correction for discrete barrier options.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, entry, fmax, fmin, inlined, inner, vectorised
from herbivory.solve.codegen import interface
from herbivory.solve.noisy.batch import (
    DEEPEST,
    DRIFT,
    HIGHEST,
    LATER_DRIFT,
    LOWEST,
    PREDICTED,
    VARIANCE,
    ReplicateBatch,
)
from herbivory.solve.noisy.normals import draw_normal, hash_counter

# Formulas may switch at a node, so they are evaluated this fraction of a step away from it, inside the step.
INSIDE = 1e-6
# Between two nodes a path dips lower than at either, in effect by so many standard deviations of a step.
# This is the constant -zeta(1/2)/sqrt(2 pi) of Broadie, Glasserman and Kou.
UNSEEN_DIP = 0.5826

call_compiled = caller(interface.on_lanes)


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
        if not is_final:
            take_step(batch, node)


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
    if time >= batch.output_begin:
        note_extremes(batch)
    for variable in range(len(state)):
        for lane in range(state.shape[1]):
            state[variable, lane] = predicted[variable, lane]

    if not batch.is_euler:
        correct_drift(batch, time, step)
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
    end_of_step = time + (1.0 - INSIDE) * step
    clip_at_zero(batch, predicted, False)

    # A delay that is shorter than the step needs the prediction, so the history holds it for a moment.
    store_in_history(batch, time + step, predicted)
    look_up_delayed_values(batch, end_of_step)
    batch.stored -= 1

    evaluate(batch, batch.drift_function, end_of_step, predicted, later_drift)
    for variable in range(len(state)):
        for lane in range(state.shape[1]):
            state[variable, lane] += 0.5 * step * (later_drift[variable, lane] - drift[variable, lane])


@inlined
def evaluate(batch: ReplicateBatch, function: int, time: float, state: Array, out: Array) -> None:
    """Call the model's compiled function at this address, with the delayed values last looked up."""
    call_compiled(function, (time, state, batch.delayed_values, batch.constants, batch.convolver, out))


@vectorised
def add_scaled(state: Array, factor: float, rates: Array, out: Array) -> None:
    """Write state + factor*rates."""
    for variable in range(out.shape[0]):
        for lane in range(out.shape[1]):
            out[variable, lane] = state[variable, lane] + factor * rates[variable, lane]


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
def clip_at_zero(batch: ReplicateBatch, state: Array, is_step_result: bool) -> None:
    """Raise the negative values of the variables that are held at zero. For a step's result, note where."""
    for variable in range(len(state)):
        if not batch.held_at_zero[variable]:
            continue
        values = state[variable]
        was_clipped = batch.was_clipped[variable]
        for lane in range(len(values)):
            is_negative = values[lane] < 0.0
            was_clipped[lane] = 1.0 if is_negative and is_step_result else was_clipped[lane]
            values[lane] = 0.0 if is_negative else values[lane]


@inner
def store_in_history(batch: ReplicateBatch, time: float, state: Array) -> None:
    """Append the delayed variables of a state to the ring, in place of its oldest entry."""
    slot = batch.stored % len(batch.ring)
    batch.ring_times[slot] = time
    for row in range(len(batch.delayed)):
        source = state[batch.delayed[row]]
        target = batch.ring[slot, row]
        for lane in range(len(target)):
            target[lane] = source[lane]
    batch.stored += 1


@inner
def look_up_delayed_values(batch: ReplicateBatch, time: float) -> None:
    """Interpolate the history at each delay before this time, into `batch.delayed_values`."""
    times = batch.ring_times
    slots = len(batch.ring)
    for delay in range(len(batch.delays)):
        # The wanted times never fall, so the search goes on from where the last one ended. It stops at
        # the last entry but one, since the interpolation also needs the entry after the cursor.
        wanted = time - batch.delays[delay]
        cursor = batch.cursors[delay]
        while cursor + 2 < batch.stored and times[(cursor + 1) % slots] <= wanted:
            cursor += 1
        batch.cursors[delay] = cursor

        before = cursor % slots
        after = (cursor + 1) % slots
        fraction = min((wanted - times[before]) / (times[after] - times[before]), 1.0)
        for row in range(len(batch.delayed)):
            earlier = batch.ring[before, row]
            later = batch.ring[after, row]
            values = batch.delayed_values[delay, row]
            for lane in range(len(values)):
                values[lane] = earlier[lane] + fraction * (later[lane] - earlier[lane])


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
        clip_at_zero(batch, state, False)
        if len(row) > variables:
            evaluate(batch, batch.output_function, time, state, row[variables:])
        batch.samples_taken += 1


@inner
def note_extremes(batch: ReplicateBatch) -> None:
    """Update the extremes with the present state, and with the dip that the step's variance implies."""
    for variable in range(len(batch.state)):
        values = batch.state[variable]
        variance = batch.scratch[VARIANCE, variable]
        lowest = batch.extremes[LOWEST, variable]
        highest = batch.extremes[HIGHEST, variable]
        deepest = batch.extremes[DEEPEST, variable]
        for lane in range(len(values)):
            lowest[lane] = fmin(lowest[lane], values[lane])
            highest[lane] = fmax(highest[lane], values[lane])
            deepest[lane] = fmin(deepest[lane], values[lane] - UNSEEN_DIP * np.sqrt(variance[lane]))
