"""The step of a density that is so near to zero that a normal increment could make it negative.

Raising such a result to zero would add individuals from nowhere. With demographic noise, such as sqrt(N), a
small population is that near to zero most of the time, and its mean would come out far too high. So the new
density is drawn from a law that has no negative values (`feller.py`), with the mean and the variance that
Heun's step has:

    mean = the result of the step without noise,
    variance = h g^2 (1 + h b/2)^2,

where g^2 is the sum of the squared terms of the noise, and b is the slope of the drift between zero and the
present density. The drift at zero is the immigration, which decides whether the population can die out.

Other variables may share a source of noise with the density, as the susceptible do with the infected. They
follow the change by their regression on it. That keeps their means and their covariances with the density,
and also any total that the noise conserves.

Every decision is made lane by lane, so a replicate does not depend on the others in its batch. This is
compiled into `stepping.py`.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fmax, inlined, inner
from herbivory.solve.noisy.batch import (
    AVOIDS_ZERO,
    DRIFT,
    DRIFT_AT_ZERO,
    LATER_DRIFT,
    NEW_DENSITY,
    NOISELESS,
    PREDICTED,
    VARIANCE,
    ReplicateBatch,
)
from herbivory.solve.noisy.feller import draw_density
from herbivory.solve.noisy.stages import add_scaled, clip_at_zero, evaluate, look_ahead

# A density is near zero within so many standard deviations of a step. From further away, a normal increment
# takes it below zero less than once in three million steps.
NEAR = 5.0
# The value in the row NEW_DENSITY for a lane that takes the ordinary step.
NOT_DRAWN = -1.0
# The step resolves the rates, so a value of h*b beyond this comes from rounding or from a steep front.
LARGEST_GROWTH = 1.0


@inlined
def is_near_zero(expected: float, variance: float) -> bool:
    """Tell whether a step with this expected result and this variance could end below zero."""
    return (variance > 0.0) & (NEAR * NEAR * variance > expected * abs(expected))


@inner
def is_any_density_near_zero(batch: ReplicateBatch, step: float) -> bool:
    """Tell whether any lane needs this module in the present step, whose variance has been worked out.

    It also notes where a jump or the drift would take a density below zero after all.
    """
    count = 0
    for variable in range(len(batch.state)):
        if batch.stays_at_zero[variable]:
            values = batch.state[variable]
            drift = batch.scratch[DRIFT, variable]
            variance = batch.scratch[VARIANCE, variable]
            was_clipped = batch.was_clipped[variable]
            for lane in range(len(values)):
                is_pushed_down = (values[lane] < 0.0) | ((values[lane] == 0.0) & (drift[lane] < 0.0))
                was_clipped[lane] = fmax(was_clipped[lane], 1.0 if is_pushed_down else 0.0)
                count += is_near_zero(values[lane] + step * drift[lane], variance[lane])
    return count > 0


@inner
def draw_new_densities(batch: ReplicateBatch, time: float, step: float) -> None:
    """Fill the row NEW_DENSITY for the step from this time. The ordinary prediction has been made."""
    batch.has_drawn_near_zero = True
    noiseless = batch.scratch[NOISELESS]
    add_scaled(batch.state, step, batch.scratch[DRIFT], noiseless)
    clip_at_zero(batch, noiseless, False)
    end_of_step = look_ahead(batch, time, step, noiseless)
    evaluate(batch, batch.drift_function, end_of_step, noiseless, batch.scratch[LATER_DRIFT])

    for variable in range(len(noiseless)):
        if batch.stays_at_zero[variable]:
            find_drift_at_zero(batch, variable, end_of_step)
            for lane in range(noiseless.shape[1]):
                batch.scratch[NEW_DENSITY, variable, lane] = draw_in_lane(batch, variable, lane, step)


@inlined
def find_drift_at_zero(batch: ReplicateBatch, variable: int, time: float) -> None:
    """Evaluate the drift at the noiseless state, but with one variable at zero in all lanes."""
    values = batch.scratch[NOISELESS, variable]
    kept = batch.scratch[NEW_DENSITY, variable]  # This row is still free.
    for lane in range(len(values)):
        kept[lane] = values[lane]
        values[lane] = 0.0
    evaluate(batch, batch.drift_function, time, batch.scratch[NOISELESS], batch.scratch[DRIFT_AT_ZERO])
    for lane in range(len(values)):
        values[lane] = kept[lane]


@inlined
def draw_in_lane(batch: ReplicateBatch, variable: int, lane: int, step: float) -> float:
    """Return a variable's new density in one lane, or NOT_DRAWN if it is not near zero."""
    scratch = batch.scratch
    drift = scratch[DRIFT, variable, lane]
    variance = scratch[VARIANCE, variable, lane]
    mean = batch.state[variable, lane] + step * drift
    if not is_near_zero(mean, variance):
        return NOT_DRAWN
    normal = (scratch[PREDICTED, variable, lane] - mean) / np.sqrt(variance)

    immigration = scratch[DRIFT_AT_ZERO, variable, lane]
    if not np.isfinite(immigration):  # A rate such as N*log(K/N) is undefined at zero, where it vanishes.
        immigration = 0.0
    # This is Feller's condition 2a >= s^2, since the variance is h s^2 times the density half way.
    half_way = mean - 0.5 * step * drift
    scratch[AVOIDS_ZERO, variable, lane] = 2.0 * step * immigration * half_way >= variance

    # What enters in the middle of the step grows by this factor until its end.
    growth = 1.0
    if not batch.is_euler:
        later_drift = scratch[LATER_DRIFT, variable, lane]
        if mean > 0.0:
            slope = (later_drift - immigration) / mean
            growth += 0.5 * min(max(step * slope, -LARGEST_GROWTH), LARGEST_GROWTH)
        mean += 0.5 * step * (later_drift - drift)
    if np.isnan(mean):
        return NOT_DRAWN  # The ordinary step will report the breakdown.
    return float(draw_density(mean, variance * growth * growth, step * immigration * growth, normal))


@inner
def impose_new_densities(batch: ReplicateBatch, state: Array, step: float) -> None:
    """Put the drawn densities into a state, and move the variables that share their noise along."""
    for variable in range(len(state)):
        if batch.stays_at_zero[variable]:
            move_partners(batch, state, variable, step)
    # This comes last, since two such densities may be partners of each other.
    for variable in range(len(state)):
        if batch.stays_at_zero[variable]:
            drawn = batch.scratch[NEW_DENSITY, variable]
            values = state[variable]
            for lane in range(len(values)):
                values[lane] = drawn[lane] if drawn[lane] >= 0.0 else values[lane]


@inlined
def move_partners(batch: ReplicateBatch, state: Array, variable: int, step: float) -> None:
    """Add to each other variable the change of this density, times their covariance over its variance."""
    drawn = batch.scratch[NEW_DENSITY, variable]
    variance = batch.scratch[VARIANCE, variable]
    terms = batch.terms
    for own in range(len(terms)):
        if batch.term_variables[own] != variable:
            continue
        for other in range(len(terms)):
            if other == own or batch.term_sources[other] != batch.term_sources[own]:
                continue
            partner = state[batch.term_variables[other]]
            for lane in range(len(drawn)):
                if drawn[lane] >= 0.0:
                    regression = step * terms[own, lane] * terms[other, lane] / variance[lane]
                    partner[lane] += regression * (drawn[lane] - state[variable, lane])
