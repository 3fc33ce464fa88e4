"""Standard normal numbers that depend only on a key and a counter. This is compiled into `stepping.py`.

The generator keeps no state, so a replicate gets the same numbers in whatever batch, order or thread it is
run. The key and the counter are hashed to 64 random bits by SplitMix64. These give a uniform number, which
the inverse of the normal distribution function turns into a normal one.

Sources: Steele, Lea and Flood (2014), Fast splittable pseudorandom number generators. The inverse is Peter
Acklam's pair of rational approximations, whose relative error is below 1.2e-9.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, unsigned

# The constants of SplitMix64.
INCREMENT = np.uint64(0x9E3779B97F4A7C15)
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

# A uniform number takes so many of the 64 bits, which a float holds exactly even with a half added.
UNIFORM_BITS = 52
UNIFORM_SPACING = 2.0**-UNIFORM_BITS

# One approximation serves each tail, which has this probability, and the other serves the centre.
TAIL_PROBABILITY = 0.02425
# Each polynomial has so many coefficients, with that of the highest power first.
COEFFICIENTS = 6
CENTRE_NUMERATOR = np.array(
    [
        -39.69683028665376,
        220.9460984245205,
        -275.9285104469687,
        138.3577518672690,
        -30.66479806614716,
        2.506628277459239,
    ]
)
CENTRE_DENOMINATOR = np.array(
    [-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0]
)
TAIL_NUMERATOR = np.array(
    [
        -0.007784894002430293,
        -0.3223964580411365,
        -2.400758277161838,
        -2.549732539343734,
        4.374664141464968,
        2.938163982698783,
    ]
)
TAIL_DENOMINATOR = np.array(
    [0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0]
)


@inlined
def hash_counter(key: int, counter: int) -> int:
    """Return the 64 bits at the place `counter` of the SplitMix64 sequence whose seed is `key`."""
    bits = unsigned(key) + unsigned(counter) * INCREMENT
    bits = (bits ^ (bits >> unsigned(30))) * FIRST_MULTIPLIER
    bits = (bits ^ (bits >> unsigned(27))) * SECOND_MULTIPLIER
    return bits ^ (bits >> unsigned(31))


@inlined
def evaluate_rational(numerator: Array, denominator: Array, argument: float) -> float:
    """Return the ratio of two polynomials, each by Horner's rule."""
    above = 0.0
    below = 0.0
    for place in range(COEFFICIENTS):
        above = above * argument + numerator[place]
        below = below * argument + denominator[place]
    return above / below


@inlined
def draw_normal(key: int, counter: int) -> float:
    """Return the standard normal number at the place `counter` of the stream with this key."""
    whole = np.int64(hash_counter(key, counter) >> unsigned(64 - UNIFORM_BITS))
    uniform = (whole + 0.5) * UNIFORM_SPACING  # It is never 0 or 1.
    centred = uniform - 0.5
    if abs(centred) <= 0.5 - TAIL_PROBABILITY:
        return float(centred * evaluate_rational(CENTRE_NUMERATOR, CENTRE_DENOMINATOR, centred * centred))

    tail_probability = 0.5 - abs(centred)
    argument = np.sqrt(-2.0 * np.log(tail_probability))
    in_lower_tail = evaluate_rational(TAIL_NUMERATOR, TAIL_DENOMINATOR, argument)
    return float(-np.sign(centred) * in_lower_tail)
