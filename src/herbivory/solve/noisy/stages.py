"""What the stages of a noisy step have in common: the model's functions, the history, and the bound at zero.

This is compiled into `stepping.py`. Delayed values are interpolated linearly between the nodes.
"""

from herbivory.arrays import Array
from herbivory.compiling.jit import caller, inlined, inner, vectorised
from herbivory.solve.codegen import interface
from herbivory.solve.noisy.batch import ReplicateBatch

# Formulas may switch at a node, so they are evaluated this fraction of a step away from it, inside the step.
INSIDE = 1e-6

call_compiled = caller(interface.on_lanes)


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
def clip_at_zero(batch: ReplicateBatch, state: Array, is_step_result: bool) -> None:
    """Raise the negative values of the variables that are held at zero. For a step's result, note where."""
    for variable in range(len(state)):
        if not batch.held_at_zero[variable]:
            continue
        values = state[variable]
        was_clipped = batch.was_clipped[variable]
        # A variable whose exact path stays at zero can only have overshot, which is no fault of the model.
        is_noted = is_step_result and not batch.stays_at_zero[variable]
        for lane in range(len(values)):
            is_negative = values[lane] < 0.0
            was_clipped[lane] = 1.0 if is_negative and is_noted else was_clipped[lane]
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
def look_ahead(batch: ReplicateBatch, time: float, step: float, predicted: Array) -> float:
    """Look up the delayed values at the end of the step from this time, and return the time of that end.

    A delay that is shorter than the step needs the predicted state, so the history holds it for a moment.
    """
    end_of_step = time + (1.0 - INSIDE) * step
    store_in_history(batch, time + step, predicted)
    look_up_delayed_values(batch, end_of_step)
    batch.stored -= 1
    return end_of_step
