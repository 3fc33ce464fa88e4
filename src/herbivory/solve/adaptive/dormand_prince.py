"""The explicit Runge-Kutta pair of orders 5 and 4 by Dormand and Prince (1980), with its dense output of order 4.

The step control and the test for stiffness are those of Hairer and Wanner, Solving Ordinary Differential
Equations II, section IV.2.
"""

import numpy as np

from herbivory.arrays import Array
from herbivory.compiling.jit import fma, inner, vectorised
from herbivory.solve.adaptive.control import weigh
from herbivory.solve.adaptive.history import look_back, now
from herbivory.solve.adaptive.state import STAGES, Solver
from herbivory.solve.adaptive.system import derivative
from herbivory.solve.adaptive.vectors import copy, norm

C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
A = np.array([
    [0, 0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
])  # fmt: skip
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The weights of the stages in the term theta^2 (1 - theta)^2, by which the dense output differs from Hermite's cubic.
BULGE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip

SAFETY = 0.9
# The exponent of the last error in the PI controller, which calms steps at the limit of stability.
MEMORY = 0.04
EXPONENT = 1 / 5 - 0.75 * MEMORY
LEAST_ERROR = 1e-4
MOST_SHRINK, MOST_GROWTH = 0.2, 5.0


@vectorised
def combine(stages: Array, weights: Array, count: int, step: float, out: Array) -> None:
    """The step times a weighted sum of the first `count` stages."""
    first = step * weights[0]
    for i in range(len(out)):
        out[i] = first * stages[0, i]
    for stage in range(1, count):
        weight = step * weights[stage]
        for i in range(len(out)):
            out[i] = fma(weight, stages[stage, i], out[i])


@inner
def attempt(solver: Solver) -> float:
    """Compute the new state and slope. Returns the estimated error, as a share of what is allowed."""
    stages, state, step, t = solver.explicit.stages, solver.state, solver.step, now(solver)
    copy(solver.slope, stages[0])
    for stage in range(1, STAGES):
        trial = solver.new_state if stage == STAGES - 1 else solver.scratch[0]
        combine(stages, A[stage], stage, step, trial)
        for i in range(len(trial)):
            trial[i] += state[i]
        if C[stage] != C[stage - 1]:
            look_back(solver, t + C[stage] * step)
        derivative(solver, t + C[stage] * step, trial, stages[stage])
    copy(stages[-1], solver.new_slope)

    weigh(solver)
    solver.explicit.stiffness = stiffness(solver)
    combine(stages, ERROR, STAGES, step, solver.scratch[0])
    return norm(solver.scratch[0], solver.control.weight)


@inner
def stiffness(solver: Solver) -> float:
    """The last two stages share their time, so their rates differ by the Jacobian times their states' difference."""
    stages, weight = solver.explicit.stages, solver.control.weight
    new, states, rates = solver.new_state, solver.scratch[0], solver.scratch[1]
    for i in range(len(new)):
        states[i] -= new[i]
        rates[i] = stages[-2, i] - stages[-1, i]
    return solver.step * norm(rates, weight) / norm(states, weight)


@inner
def write_piece(solver: Solver) -> None:
    piece, step, stages = solver.piece, solver.step, solver.explicit.stages
    state, rises, bulges = solver.state, solver.scratch[0], piece[4]
    combine(stages, A[-1], STAGES - 1, step, rises)
    combine(stages, BULGE, STAGES, step, bulges)
    for i in range(len(state)):
        first, last, rise, bulge = step * stages[0, i], step * stages[-1, i], rises[i], bulges[i]
        piece[0, i] = state[i]
        piece[1, i] = first
        piece[2, i] = 3.0 * rise - 2.0 * first - last + bulge
        piece[3, i] = first + last - 2.0 * rise - 2.0 * bulge
        piece[5, i] = 0.0


@inner
def reject(solver: Solver, error: float) -> None:
    solver.wanted = solver.step * max(SAFETY * error**-EXPONENT, MOST_SHRINK)


@inner
def accept(solver: Solver, error: float) -> None:
    """Choose the next step."""
    error = max(error, LEAST_ERROR)
    growth = SAFETY * error**-EXPONENT * solver.explicit.last_error**MEMORY
    growth = min(growth if error > LEAST_ERROR else MOST_GROWTH, 1.0 if solver.rejections else MOST_GROWTH)
    # A step that was cut short for another reason says nothing against the one that was wanted.
    solver.wanted = max(solver.step * growth, solver.wanted if growth >= 1.0 else 0.0)
    solver.explicit.last_error = error
