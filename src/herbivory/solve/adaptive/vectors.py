"""Small compiled helpers that all other compiled modules use: the present time, and loops over a state.

The loops write into arrays that they are given, because the compiled code allocates no memory.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, fmax, inlined, inner, substituted, vectorised
from herbivory.solve.adaptive.state import DEGREE, Solver, System

# This stands for the norm of a vector with a NaN in it, and for the error of an attempt that has failed.
# Unlike NaN, it compares as larger than any error.
HUGE_ERROR = 1e300


@inlined
def current_time(solver: Solver) -> float:
    """Return the time that the solution has reached, which is the start of the step that is being tried."""
    return solver.clock_origin + solver.elapsed


@vectorised
def copy_into(source: Array, target: Array) -> None:
    """Fill `target` from the start of `source`, which may be longer."""
    for i in range(len(target)):
        target[i] = source[i]


@inner
def copy_rows(source: Array, target: Array) -> None:
    """Copy an array with two axes into another of the same shape."""
    for row in range(target.shape[0]):
        for column in range(target.shape[1]):
            target[row, column] = source[row, column]


@vectorised
def weighted_norm(vector: Array, weights: Array) -> float:
    """Return the largest |vector[i]| * weights[i], or HUGE_ERROR if one of them is NaN or larger still."""
    largest = 0.0
    for i in range(len(vector)):
        size = abs(vector[i]) * weights[i]
        size = size if size < HUGE_ERROR else HUGE_ERROR
        largest = fmax(largest, size)
    return largest


@vectorised
def evaluate_polynomial(coefficients: Array, theta: float, out: Array) -> None:
    """Evaluate a polynomial whose coefficients are indexed [power, component], by Horner's rule."""
    for i in range(len(out)):
        value = coefficients[DEGREE, i]
        for power in range(DEGREE - 1, -1, -1):
            value = fma(value, theta, coefficients[power, i])
        out[i] = value


@vectorised
def evaluate_polynomial_slope(coefficients: Array, theta: float, out: Array) -> None:
    """Evaluate the derivative by theta of a polynomial whose coefficients are indexed [power, component]."""
    for i in range(len(out)):
        slope = DEGREE * coefficients[DEGREE, i]
        for power in range(DEGREE - 1, 0, -1):
            slope = fma(slope, theta, power * coefficients[power, i])
        out[i] = slope


@substituted
def convert_to_values(system: System, state: Array) -> Array:
    """Convert the solver's state, in which some densities are logarithms, to plain values.

    The result is either the state itself or a buffer that the next call overwrites.
    """
    if not system.any_per_capita:
        return state
    fill_value_buffer(system, state)
    return system.value_buffer


@inner
def fill_value_buffer(system: System, state: Array) -> None:
    values = system.value_buffer
    for i in range(len(state)):
        if system.is_logarithm[i]:
            values[i] = system.log_units[i] * np.exp(state[i])
        else:
            values[i] = state[i]
