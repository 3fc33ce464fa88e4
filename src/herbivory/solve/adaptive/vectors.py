"""Loops over all elements."""

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, fmax, vectorised
from herbivory.solve.adaptive.state import DEGREE

UNDEFINED = 1e300  # the norm of a vector with a NaN in it


@vectorised
def copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@vectorised
def norm(vector: Array, weight: Array) -> float:
    """The largest weighted element."""
    largest = 0.0
    for i in range(len(vector)):
        size = abs(vector[i]) * weight[i]
        largest = fmax(largest, size if size < UNDEFINED else UNDEFINED)
    return largest


@vectorised
def evaluate(piece: Array, theta: float, out: Array) -> None:
    """A piece at the share theta of its width, by Horner's rule."""
    for i in range(len(out)):
        value = piece[DEGREE, i]
        for power in range(DEGREE - 1, -1, -1):
            value = fma(value, theta, piece[power, i])
        out[i] = value


@vectorised
def differentiate(piece: Array, theta: float, out: Array) -> None:
    """The derivative of a piece by theta."""
    for i in range(len(out)):
        slope = DEGREE * piece[DEGREE, i]
        for power in range(DEGREE - 1, 0, -1):
            slope = fma(slope, theta, power * piece[power, i])
        out[i] = slope
