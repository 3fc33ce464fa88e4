"""Standard normal numbers that depend only on a key and a counter, and so not on the order of the work."""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import inlined, unsigned

# SplitMix64 (Steele, Lea and Flood 2014).
INCREMENT, FIRST, SECOND = (
    np.uint64(0x9E3779B97F4A7C15),
    np.uint64(0xBF58476D1CE4E5B9),
    np.uint64(0x94D049BB133111EB),
)

# Acklam's rational approximations of the normal quantile, good to 1.2e-9, with the highest power first.
TAIL = 0.02425
CENTRE_TOP = np.array(
    [
        -39.69683028665376,
        220.9460984245205,
        -275.9285104469687,
        138.3577518672690,
        -30.66479806614716,
        2.506628277459239,
    ]
)
CENTRE_BOTTOM = np.array(
    [-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0]
)
TAIL_TOP = np.array(
    [
        -0.007784894002430293,
        -0.3223964580411365,
        -2.400758277161838,
        -2.549732539343734,
        4.374664141464968,
        2.938163982698783,
    ]
)
TAIL_BOTTOM = np.array(
    [0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0]
)


@inlined
def mixed(key: int, counter: int) -> int:
    bits = unsigned(key) + unsigned(counter) * INCREMENT
    bits = (bits ^ (bits >> unsigned(30))) * FIRST
    bits = (bits ^ (bits >> unsigned(27))) * SECOND
    return bits ^ (bits >> unsigned(31))


@inlined
def rational(top: Array, bottom: Array, x: float) -> float:
    above = below = 0.0
    for power in range(6):
        above, below = above * x + top[power], below * x + bottom[power]
    return above / below


@inlined
def normal(key: int, counter: int) -> float:
    centred = (np.int64(mixed(key, counter) >> unsigned(12)) + 0.5) * 2.0**-52 - 0.5
    if abs(centred) <= 0.5 - TAIL:
        return float(centred * rational(CENTRE_TOP, CENTRE_BOTTOM, centred * centred))
    return float(
        -np.sign(centred) * rational(TAIL_TOP, TAIL_BOTTOM, np.sqrt(-2.0 * np.log(0.5 - abs(centred))))
    )
