"""exp and expm1 for kernels. The C library's take one number at a time, and so undo the gain of vectors.

With x = k ln 2 + r and a whole k, exp(x) is 2^k exp(r), and r is small enough for Taylor's series
(Cody and Waite's reduction). Both are right to a few units in the last place.
"""

import math

import numpy as np

from herbivory.compiling.language import fma, power_of_two

LEAST, MOST = -746.0, 710.0  # beyond these, exp is 0 or infinite
ONE_IS_LOST = 40.0  # from here on, expm1 equals exp
PER_LN2 = 1 / math.log(2)
LN2_HEAD = 0.6931471803691238  # it has so few bits that k times it is exact
LN2_TAIL = 1.9082149292705877e-10
C = tuple(1 / math.factorial(n) for n in range(14))  # the first term that is left out is below 5e-18


def series(r: float) -> float:
    """exp(r) - 1, by Estrin's scheme: the processor works on its parts at the same time."""
    square = r * r
    fourth = square * square
    low = fma(square, fma(r, C[5], C[4]), fma(r, C[3], C[2]))
    middle = fma(square, fma(r, C[9], C[8]), fma(r, C[7], C[6]))
    high = fma(square, fma(r, C[13], C[12]), fma(r, C[11], C[10]))
    return fma(square, fma(fourth, fma(fourth, high, middle), low), r)


def reduced(x: float) -> tuple[float, float]:
    """k and r."""
    x = LEAST if x < LEAST else x
    x = MOST if x > MOST else x
    k = np.floor(fma(x, PER_LN2, 0.5))
    return k, fma(-k, LN2_TAIL, fma(-k, LN2_HEAD, x))


def exp(x: float) -> float:
    k, r = reduced(x)
    half = np.floor(0.5 * k)  # 2^k itself may be out of range where the result is not
    return (1.0 + series(r)) * power_of_two(half) * power_of_two(k - half)


def expm1(x: float) -> float:
    k, r = reduced(-ONE_IS_LOST if x < -ONE_IS_LOST else x)
    scale = power_of_two(k)
    return exp(x) if x > ONE_IS_LOST else fma(scale, series(r), scale - 1.0)


REPLACEMENTS = {np.exp: exp, np.expm1: expm1}
