"""What Python, the generated kernels and the compiled stiff solver hand to one another.

A state is flat: all cells of the first variable, then all of the next. Each of its numbers is an element.
"""

from typing import NamedTuple

import numpy as np

from herbivory.arrays import Floats1, Floats2, Floats3, Ints1, Ints2

EPSILON = 2.0**-52
ORDER = 5  # the highest that is stable enough
RUNNING, ARRIVED, BROKE, STALLED = range(4)

# A kernel's flat_rates(t, state, pasts, constants, out)
RATES = "void(f8, f8[::1], f8[:, ::1], f8[:, ::1], f8[::1])"


class Problem(NamedTuple):
    rates: int  # the address of flat_rates
    constants: Floats2
    delays: Floats1
    delayed: Ints1  # the elements that have a history
    banded: Ints1  # all elements, in the order that keeps the Jacobian in a narrow band
    tolerance: float  # relative, of one step
    floor: Floats1  # below this size, errors count as absolute
    slack: Floats1  # the most error that the rounding of time may excuse
    lowest: Floats1  # below this value, the run has broken down
    longest_step: float


class Curves(NamedTuple):
    """Polynomials in Newton's form, each of which holds up to its end.

    Curve n is the sum over j of terms[n, j] times the product over i < j of (t - end + gaps[n, i]) / gaps[n, i + 1].
    So gaps[n, i] is how far its ith node lies before its end, and the terms are like backward differences.
    """

    ends: Floats1
    gaps: Floats2
    terms: Floats3  # [curve, term, element]


class Work(NamedTuple):
    trial: Floats1  # the state at the end of the step that is being tried
    slope: Floats1  # of the prediction there
    correction: Floats1  # from the prediction to the trial
    rate: Floats1  # the model's, at the trial
    weight: Floats1  # of each element's error
    spare: Floats2
    gaps: Floats1  # of the curve through the latest steps, with two nodes to spare
    terms: Floats2
    scales: Floats1  # that carry each term forward by one step
    pasts: Floats2  # [delay, delayed element]
    cursors: Ints1  # the curve of the history at which each delay last looked
    matrix: Floats2
    pivots: Ints2

    @classmethod
    def empty(cls, problem: Problem, band: int) -> "Work":
        size, delays, terms = len(problem.floor), len(problem.delays), ORDER + 3
        return cls(
            trial=np.zeros(size),
            slope=np.zeros(size),
            correction=np.zeros(size),
            rate=np.zeros(size),
            weight=np.zeros(size),
            spare=np.zeros((2, size)),
            gaps=np.zeros(terms),
            terms=np.zeros((terms, size)),
            scales=np.zeros(terms),
            pasts=np.zeros((delays, len(problem.delayed))),
            cursors=np.zeros(delays, np.int64),
            matrix=np.zeros((size, 3 * band + 1)),
            pivots=np.zeros((size, 2), np.int64),
        )


class Output(NamedTuple):
    times: Floats1
    rows: Ints1
    recorded: Floats3  # [variable, row, cell]
    sunk: Ints1  # per variable, if well mixed: steps far below its floor, or -1 until it has been above it
    resurfaced: Floats1  # when it first came back from there


class Progress(NamedTuple):
    status: int
    elapsed: float  # since the last discontinuity
    step: float  # the next to try; 0 to begin afresh
    order: int
    steps: int
    sampled: int
    curves: int  # in the history
