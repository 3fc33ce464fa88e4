"""A convolution as a plain sum, compiled for `convolution.py`. Load this module with `cache.compiled`.

It computes out[i, j] = sum over m and n of weights[m, n] field[i + m, j + n]. A line is a single row. Unlike
the FFT, the sum keeps the relative accuracy of results that are far smaller than the largest.

`fma(a, b, c)` is a*b + c. An index is made `unsigned` to spare the check for a negative one.
"""

from herbivory.arrays import Array, Floats2
from herbivory.compiling.jit import entry, fma, inlined_vectorised, unsigned


@entry
def sum_where_small(weights: Floats2, field: Floats2, threshold: float, out: Floats2) -> None:
    """Replace each result that is smaller in magnitude than the threshold, or is NaN, by its plain sum.

    Args:
        weights: The weight of each offset.
        field: What is convolved. Along each axis it is longer than `out` by the weights' length less one.
        threshold: The magnitude from which a result is kept. With inf and an `out` of zeros, all are summed.
        out: The results so far.
    """
    for row in range(len(out)):
        results = out[row]
        first = 0
        while first < len(results):
            # Clear the run of small results that starts here, and then sum it as a whole, which vectorises.
            after = first
            while after < len(results) and not abs(results[after]) >= threshold:
                results[after] = 0.0
                after += 1
            if after > first:
                for offset in range(len(weights)):
                    add_row(weights[offset], field[row + offset][first:], results[first:after])
            first = after + 1


@inlined_vectorised
def add_row(weights: Array, field: Array, out: Array) -> None:
    """Add what one row of the weights contributes. Taking four weights at a time saves most of the stores."""
    in_fours = len(weights) // 4 * 4
    for offset in range(0, in_fours, 4):
        first = weights[offset]
        second = weights[offset + 1]
        third = weights[offset + 2]
        fourth = weights[offset + 3]
        shifted = field[offset:]
        for cell in range(len(out)):
            total = fma(fourth, shifted[unsigned(cell + 3)], out[cell])
            total = fma(third, shifted[unsigned(cell + 2)], total)
            total = fma(second, shifted[unsigned(cell + 1)], total)
            out[cell] = fma(first, shifted[cell], total)
    for offset in range(in_fours, len(weights)):
        weight = weights[offset]
        shifted = field[offset:]
        for cell in range(len(out)):
            out[cell] = fma(weight, shifted[cell], out[cell])
