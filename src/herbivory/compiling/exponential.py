"""Versions of exp and expm1 that can be vectorised, for generated modules.

The C library's functions take one number at a time, and so undo the gain of vectorising a loop. These consist
of arithmetic alone. `translate.py` inlines them wherever a generated module calls `np.exp` or `np.expm1`.

The argument is split as x = k ln 2 + r, with a whole number k and |r| <= (ln 2)/2. Then

    exp(x) = 2^k exp(r),    expm1(x) = 2^k (exp(r) - 1) + (2^k - 1),

and r is small enough for the Taylor series of exp(r) - 1. Both are right to a few units in the last place.
The reduction to r is that of Cody and Waite (1980), "Software Manual for the Elementary Functions". The
series is summed by the scheme of Estrin (1960), "Organization of computer systems: the fixed plus variable
structure computer".

The functions keep to the subset of `language.py`. They choose with conditional expressions, because those
compile without jumps.
"""

import math

import numpy as np

from herbivory.compiling.language import fma, power_of_two

# Beyond these arguments, exp is 0 or infinite in double precision.
LOWEST_ARGUMENT = -746.0
HIGHEST_ARGUMENT = 710.0
# Above this argument expm1 rounds to exp, and below its negative to -1.
EXPM1_LIMIT = 40.0

INVERSE_LN2 = 1 / math.log(2)
# The sum of these is ln 2 to more than double precision. The head has so few bits that k times it is exact.
LN2_HEAD = 0.6931471803691238
LN2_TAIL = 1.9082149292705877e-10

# The coefficients 1/n! of the series. The first term that is left out is below 5e-18.
TAYLOR = tuple(1 / math.factorial(n) for n in range(14))


def reduce_argument(x: float) -> tuple[float, float]:
    """Return the whole number k and the remainder r for which x = k ln 2 + r."""
    x = LOWEST_ARGUMENT if x < LOWEST_ARGUMENT else x
    x = HIGHEST_ARGUMENT if x > HIGHEST_ARGUMENT else x
    k = np.floor(fma(x, INVERSE_LN2, 0.5))
    r = fma(-k, LN2_TAIL, fma(-k, LN2_HEAD, x))
    return k, r


def sum_series(r: float) -> float:
    """Return exp(r) - 1 for a small r, as r + r^2 (low + r^4 (middle + r^4 high)).

    Each of low, middle and high holds four terms of the series. They do not depend on one another, so the
    processor works on them at the same time. In Horner's scheme, each operation would wait for the last.
    """
    square = r * r
    fourth = square * square
    low = fma(square, fma(r, TAYLOR[5], TAYLOR[4]), fma(r, TAYLOR[3], TAYLOR[2]))
    middle = fma(square, fma(r, TAYLOR[9], TAYLOR[8]), fma(r, TAYLOR[7], TAYLOR[6]))
    high = fma(square, fma(r, TAYLOR[13], TAYLOR[12]), fma(r, TAYLOR[11], TAYLOR[10]))
    bracket = fma(fourth, fma(fourth, high, middle), low)
    return fma(square, bracket, r)


def exp(x: float) -> float:
    """Return e to the power x."""
    k, r = reduce_argument(x)
    # 2^k may be out of range where the result is not, so it is applied as two factors.
    half = np.floor(0.5 * k)
    return (1.0 + sum_series(r)) * power_of_two(half) * power_of_two(k - half)


def expm1(x: float) -> float:
    """Return exp(x) - 1, without losing digits where x is near 0."""
    # The lower bound keeps 2^k in the range of `power_of_two`. For a large x, `otherwise` is not used.
    bounded = -EXPM1_LIMIT if x < -EXPM1_LIMIT else x
    k, r = reduce_argument(bounded)
    scale = power_of_two(k)
    is_large = x > EXPM1_LIMIT
    if_large = exp(x)
    otherwise = fma(scale, sum_series(r), scale - 1.0)
    return if_large if is_large else otherwise


# The translator compiles the function on the right where a generated module calls the one on the left.
REPLACEMENTS = {np.exp: exp, np.expm1: expm1}
