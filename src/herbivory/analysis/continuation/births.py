"""The first point of a branch of cycles: at a Hopf point, or at a period doubling."""

from dataclasses import replace

import numpy as np

from herbivory.analysis.continuation.collocation import Coordinates, Cycles
from herbivory.analysis.continuation.mesh import Mesh
from herbivory.analysis.continuation.newton import Entries, Point, factorised
from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.model.model import Values

FEWEST_INTERVALS = 8
_TRIALS = 200  # states at which the sign of a rate is tested
_DECADES = 3  # on each side of the equilibrium, of those states
_STILL = 1e-9  # of the eigenvector: a variable with less takes no part in the cycle
_REGULARISATION = 1e-12


def at_hopf_point(equilibrium: Point, frequency: float) -> Point:
    """The equilibrium as a cycle of no amplitude, heading along the critical mode."""
    system, state = equilibrium.equations.system, equilibrium.equations.state(equilibrium)
    values = system.values(equilibrium.x[-1:])
    linear = Linearisation(system.at_rest(state, values).by_state[0], system.delays(values))
    mode = np.linalg.svd(linear.characteristic(1j * frequency))[2][-1].conj()

    coordinates = Coordinates(_stay_positive(system, state, values), _units(state, mode))
    equations = Cycles(system, equilibrium.equations.span, coordinates, Mesh.even(FEWEST_INTERVALS))
    wave = np.outer(np.exp(2j * np.pi * equations.mesh.points), mode / coordinates.unit).real
    rest = np.where(coordinates.logarithmic, 0.0, state / coordinates.unit)
    x = np.append(np.broadcast_to(rest, wave.shape), [np.log(2 * np.pi / frequency), equilibrium.value])
    return Point.heading(equations, x, np.append(wave, [0, 0]))


def at_period_doubling(cycle: Point) -> Point:
    """Two rounds of the cycle, heading along the perturbation that changes its sign with each."""
    equations, size = cycle.equations, len(cycle.x) - 2
    entries = equations.collocated(cycle.x).by_profile
    signs = np.where(entries.columns // size % 2, -1, 1)
    alternating = Entries(entries.rows, entries.columns % size, signs * entries.values)
    diagonal = Entries(np.arange(size), np.arange(size), np.full(size, _REGULARISATION))
    solve = factorised(alternating + diagonal, size)
    mode = solve(solve(np.cos(np.arange(size) ** 2)))  # inverse iteration

    x = np.concatenate([cycle.x[:-2], cycle.x[:-2], [cycle.x[-2] + np.log(2), cycle.value]])
    doubled = replace(equations, mesh=equations.mesh.twice())
    return Point.heading(doubled, x, np.concatenate([mode, -mode, [0, 0]]))


def _units(state: Array, mode: Array) -> Array:
    """A variable's equilibrium. If that is zero, its swing when another has swung by its own equilibrium."""
    sizes, swings = np.abs(state), np.abs(mode)
    moves = swings > _STILL
    known = moves & (sizes > 0)
    amplitude = (sizes[known] / swings[known]).min() if known.any() else 1.0
    return np.where(sizes > 0, sizes, np.where(moves, amplitude * swings, 1.0))


def _stay_positive(system: System, state: Array, values: Values) -> Array:
    """The positive variables whose rates are never negative at zero, as long as the others of them are positive."""
    random = np.random.RandomState(0)
    shape = 1 + len(system.model.delays), _TRIALS, system.size
    sizes = np.where(state == 0, 1, np.abs(state)) * 10 ** random.uniform(-_DECADES, _DECADES, shape)
    signs, positive = random.choice([-1, 1], shape), state > 0
    plain = replace(system, pull=0.0)

    def can_fall(row: int) -> bool:
        states = sizes * np.where(positive | system.densities, 1, signs)
        states[0, :, row] = 0
        return bool((plain.rates(states, values).values[:, row] < 0).any())

    while falling := [row for row in np.flatnonzero(positive).tolist() if can_fall(row)]:
        positive[falling] = False
    return positive
