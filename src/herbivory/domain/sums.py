"""A convolution as a plain sum. Load this module with `cache.compiled`."""

from herbivory.arrays import Array, Floats2
from herbivory.compiling.jit import entry, fma, inlined_vectorised, unsigned


@inlined_vectorised
def add_row(weights: Array, field: Array, out: Array) -> None:
    """Four weights at a time, which saves most of the stores."""
    whole = len(weights) // 4 * 4
    for j in range(0, whole, 4):
        a, b, c, d, shifted = weights[j], weights[j + 1], weights[j + 2], weights[j + 3], field[j:]
        for i in range(len(out)):
            far = fma(c, shifted[unsigned(i + 2)], fma(d, shifted[unsigned(i + 3)], out[i]))
            out[i] = fma(a, shifted[i], fma(b, shifted[unsigned(i + 1)], far))
    for j in range(whole, len(weights)):
        weight, shifted = weights[j], field[j:]
        for i in range(len(out)):
            out[i] = fma(weight, shifted[i], out[i])


@entry
def sum_where_small(weights: Floats2, field: Floats2, least: float, out: Floats2) -> None:
    """Compute each stretch of `out` anew that is below `least`. The field is larger by the extent of the weights."""
    for row in range(len(out)):
        line, first = out[row], 0
        while first < len(line):
            after = first
            while after < len(line) and not abs(line[after]) >= least:
                line[after] = 0.0
                after += 1
            if after > first:
                for j in range(len(weights)):
                    add_row(weights[j], field[row + j][first:], line[first:after])
            first = after + 1
