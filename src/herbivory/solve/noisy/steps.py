"""Steps with Ito noise, for every model. Load this module with `cache.compiled`.

The drift is Heun's, of second order. The noise is taken half way along the drift, never at a state that it has
itself moved, which would give Stratonovich's solution. The past is read on straight lines.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, entry, fmax, fmin, inlined, inner, vectorised
from herbivory.solve.codegen import interface
from herbivory.solve.noisy.normals import mixed, normal
from herbivory.solve.noisy.state import DEEPEST, HIGHEST, LOWEST, Lanes

INSIDE = 1e-6  # of a step: formulas are read this far within it, since they may switch at its ends
# Between two nodes a path dips lower than at either: by this many standard deviations of a step, in effect
# (Broadie, Glasserman and Kou 1997).
UNSEEN_DIP = 0.5826

call_kernel = caller(interface.on_lanes)


@inlined
def evaluate(lanes: Lanes, function: int, t: float, state: Array, out: Array) -> None:
    call_kernel(function, (t, state, lanes.pasts, lanes.constants, lanes.convolver, out))


@vectorised
def blend(first: Array, second: Array, factor: float, out: Array) -> None:
    for v in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[v, i] = first[v, i] + factor * second[v, i]


@inner
def remember(lanes: Lanes, t: float, state: Array) -> None:
    slot = lanes.stored % len(lanes.ring)
    lanes.ring_times[slot] = t
    for row in range(len(lanes.delayed)):
        source, target = state[lanes.delayed[row]], lanes.ring[slot, row]
        for i in range(len(target)):
            target[i] = source[i]
    lanes.stored += 1


@inner
def look_back(lanes: Lanes, t: float) -> None:
    times, size = lanes.ring_times, len(lanes.ring)
    for delay in range(len(lanes.delays)):
        wanted, n = t - lanes.delays[delay], lanes.cursors[delay]
        while n + 2 < lanes.stored and times[(n + 1) % size] <= wanted:
            n += 1
        lanes.cursors[delay] = n
        before, after = n % size, (n + 1) % size
        share = min((wanted - times[before]) / (times[after] - times[before]), 1.0)
        for row in range(len(lanes.delayed)):
            first, second, past = lanes.ring[before, row], lanes.ring[after, row], lanes.pasts[delay, row]
            for i in range(len(past)):
                past[i] = first[i] + share * (second[i] - first[i])


@inner
def draw(lanes: Lanes, node: int, step: float) -> None:
    count, size = len(lanes.replicates), np.sqrt(step / lanes.merged)
    for source in range(len(lanes.kicks)):
        kicks, keys = lanes.kicks[source], lanes.keys[source * count :]
        for i in range(count):
            total = 0.0
            for part in range(lanes.merged):
                total += normal(keys[i], node * lanes.merged + part)
            kicks[i] = size * total
        for i in range(count, len(kicks)):
            kicks[i] = kicks[0]


@inner
def keep_positive(lanes: Lanes, state: Array, counts: bool) -> None:
    for v in range(len(state)):
        values, clipped = state[v], lanes.clipped[v]
        for i in range(len(values) if lanes.absorbs[v] else 0):
            is_negative = values[i] < 0.0
            clipped[i] = 1.0 if is_negative and counts else clipped[i]
            values[i] = 0.0 if is_negative else values[i]


@inner
def take_samples(lanes: Lanes, node: int, drift: Array) -> None:
    """Each from the nearest node, moved along the drift. Between two nodes, a line would lose variance."""
    while lanes.sampled < len(lanes.sample_nodes) and lanes.sample_nodes[lanes.sampled] == node:
        t, row = lanes.times[node], lanes.recorded[lanes.sample_rows[lanes.sampled]]
        state = row[: len(drift)]
        blend(lanes.state, drift, lanes.sample_times[lanes.sampled] - t, state)
        keep_positive(lanes, state, False)
        if len(row) > len(drift):
            evaluate(lanes, lanes.outputs, lanes.sample_times[lanes.sampled], state, row[len(drift) :])
        lanes.sampled += 1


@inner
def note_extremes(lanes: Lanes, variances: Array) -> None:
    for v in range(len(lanes.state)):
        values, variance = lanes.state[v], variances[v]
        lowest, highest, deepest = (
            lanes.extremes[LOWEST, v],
            lanes.extremes[HIGHEST, v],
            lanes.extremes[DEEPEST, v],
        )
        for i in range(len(values)):
            lowest[i], highest[i] = fmin(lowest[i], values[i]), fmax(highest[i], values[i])
            deepest[i] = fmin(deepest[i], values[i] - UNSEEN_DIP * np.sqrt(variance[i]))


@inner
def take_step(lanes: Lanes, node: int) -> None:
    t, step, state = lanes.times[node], lanes.times[node + 1] - lanes.times[node], lanes.state
    drift, trial, later, variances = lanes.scratch[0], lanes.scratch[1], lanes.scratch[2], lanes.scratch[3]
    share = 0.0 if lanes.is_euler else 0.5
    blend(state, drift, share * step, trial)
    keep_positive(lanes, trial, False)
    evaluate(lanes, lanes.noise, t + max(share, INSIDE) * step, trial, lanes.terms)
    draw(lanes, node, step)

    blend(state, drift, step, trial)
    for v in range(len(state)):
        for i in range(state.shape[1]):
            variances[v, i] = 0.0
    for term in range(len(lanes.terms)):
        values, variance = trial[lanes.term_variables[term]], variances[lanes.term_variables[term]]
        sizes, kicks = lanes.terms[term], lanes.kicks[lanes.term_sources[term]]
        for i in range(len(values)):
            values[i] += sizes[i] * kicks[i]
            variance[i] += step * sizes[i] * sizes[i]
    if t >= lanes.begin:
        note_extremes(lanes, variances)

    for v in range(len(state)):
        for i in range(state.shape[1]):
            state[v, i] = trial[v, i]
    if not lanes.is_euler:
        keep_positive(lanes, trial, False)
        remember(lanes, t + step, trial)  # for a delay that is shorter than the step
        look_back(lanes, t + (1.0 - INSIDE) * step)
        lanes.stored -= 1
        evaluate(lanes, lanes.drift, t + (1.0 - INSIDE) * step, trial, later)
        for v in range(len(state)):
            for i in range(state.shape[1]):
                state[v, i] += 0.5 * step * (later[v, i] - drift[v, i])
    keep_positive(lanes, state, True)
    remember(lanes, t + step, state)


@entry
def advance(lanes: Lanes, first: int, last: int, has_jumped: bool) -> None:
    """From the node `first` to the node `last`. The samples at the end of the run need one node more."""
    count = len(lanes.replicates)
    for n in range(len(lanes.keys)):
        lanes.keys[n] = np.int64(mixed(mixed(mixed(lanes.seed, 1), lanes.replicates[n % count]), n // count))
    if has_jumped:
        remember(lanes, lanes.times[first], lanes.state)

    for node in range(first, last):
        is_end = node + 1 == len(lanes.times)
        t = lanes.times[node] + INSIDE * (lanes.times[node - 1 if is_end else node + 1] - lanes.times[node])
        look_back(lanes, t)
        evaluate(lanes, lanes.drift, t, lanes.state, lanes.scratch[0])
        take_samples(lanes, node, lanes.scratch[0])
        if not is_end:
            take_step(lanes, node)
