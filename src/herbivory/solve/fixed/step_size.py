"""The choice of a step: from the model's rates, from the grid, and so that it divides the delay."""

from dataclasses import dataclass

import numpy as np

from herbivory.analysis.stability.linear import at_wavenumber
from herbivory.arrays import Array
from herbivory.model.formula import evaluate
from herbivory.model.seasons import season_angles
from herbivory.problem.points import Points
from herbivory.solve.fixed.jumps import shortest_period
from herbivory.solve.memory import can_be_implicit

_RK4_STABILITY = 2.785  # the largest step x decay rate at which the method is stable
_PILOT_GRID = 2.2  # step x rate of the shortest waves in the pilot pass: safely stable
_PILOT_REACTION = 0.7  # step x the fastest other rate: about nine steps to a cycle
_PILOT_STEPS = 128  # at least
_PILOT_STEPS_PER_JUMP = 4  # at least
# Of the pilot's step. A coarser trial costs more than it saves: it asks for too short a step, and confirms fewer runs.
_TRIAL = 0.55
_SHORT_DELAY = 0.25  # of the wanted step: a shorter delay is not worth dividing
_ROUNDING = 1e-12

_STIFF_LINE, _STIFF_PLANE = 500, 5000  # the rate of the shortest waves over that of the reactions, ...
_MOST_STIFF_STEPS = 20_000  # ... in a run of more steps than this


@dataclass(frozen=True)
class Rates:
    """The fastest rates at the start of a run."""

    reaction: Array  # per point
    grid: Array  # eigenvalues of the shortest waves; empty if well mixed


def is_stiff_grid(points: Points, rates: Rates, step: Array) -> Array:
    """Whether the stiff method is the better choice than such steps."""
    problem = points.problem
    ratio = _STIFF_PLANE if problem.is_plane else _STIFF_LINE
    is_long = problem.time.end / step > _MOST_STIFF_STEPS
    is_free = problem.solver.method == "auto" and can_be_implicit(problem)
    return np.asarray((np.abs(rates.grid).max(initial=0) > ratio * rates.reaction) & is_long & is_free)


def fastest_rates(points: Points, coefficients: Array) -> Rates:
    """From the result of `jacobians` at the start."""
    present = np.nan_to_num(coefficients[:, 0], posinf=0, neginf=0)
    reaction = np.abs(np.linalg.eigvals(present[:, 0])).max(axis=1)
    if (grid := points.problem.grid) is None:
        return Rates(reaction, np.zeros(0))
    # A central first difference peaks at 1/dx, and every even order at (2/dx)^order.
    halved = np.where(np.arange(present.shape[1]) == 1, 0.5, 1)[:, None, None]
    waves = np.linalg.eigvals(at_wavenumber(present * halved, grid.largest_felt_wavenumber)).ravel()
    return Rates(reaction.max(keepdims=True), waves)


def stable_step(rates: Rates, method: str) -> float:
    """The longest step at which the shortest waves, which should decay, do not grow."""
    decaying = rates.grid[rates.grid.real < 0].astype(complex)
    if method == "euler":
        return float((-2 * decaying.real / np.abs(decaying) ** 2).min(initial=np.inf))
    return float((_RK4_STABILITY / np.abs(decaying)).min(initial=np.inf))


def pilot_step(points: Points, rates: Rates) -> Array:
    """A coarse step for the first pass, whose error tells which step is needed."""
    problem = points.problem
    fastest = np.maximum(rates.reaction, _season_frequency(points)) / _PILOT_REACTION
    fastest = np.maximum(fastest, np.abs(rates.grid).max(initial=0) / _PILOT_GRID)
    fastest = np.maximum(fastest, _PILOT_STEPS_PER_JUMP / shortest_period(points))
    return 1 / np.maximum(fastest, _PILOT_STEPS / problem.time.end)


def _season_frequency(points: Points) -> Array:
    """The sum of the seasons' angular frequencies, which no product of two of them exceeds."""
    problem, total = points.problem, np.zeros(points.count)
    far_corner = (
        dict(zip(problem.positions, (axis.length for axis in problem.grid.axes), strict=True))
        if problem.grid
        else {}
    )
    values = {"x": 0.0, **far_corner, "noise": 1.0} | points.values
    for angle in dict.fromkeys(season_angles(problem.timed_formulas, problem.model.variables) or []):
        total += np.abs(evaluate(angle, values | {"t": 1.0}) - evaluate(angle, values | {"t": 0.0}))
    return total


def dividing_step(points: Points, wanted: Array) -> Array:
    """The longest step up to `wanted` that divides the shortest delay that is not far below it."""
    delay = _delay_to_divide(points, wanted)
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(delay), delay / np.ceil(delay / wanted * (1 - _ROUNDING)), wanted)


def shared_step(points: Points, wanted: Array) -> Array:
    """As `dividing_step`, but into 4, 5, 6 or 7 times a power of two, so that many points share a mesh."""
    unit = _span_to_divide(points, wanted)
    count = np.ceil(unit / wanted * (1 - _ROUNDING))
    if points.problem.is_plane:  # a shorter step than is needed would cost too much memory
        return np.asarray(unit / count)
    power = 2 ** np.maximum(np.floor(np.log2(count)) - 2, 0)
    return np.asarray(unit / (power * np.ceil(count / power)))


def trial_step(points: Points, pilot: Array) -> Array:
    """For the first pass of well-mixed points. It divides the delay into a power of two, since few meshes are cheap."""
    wanted = _TRIAL * pilot
    unit = _span_to_divide(points, wanted)
    return np.asarray(unit / 2 ** np.maximum(np.round(np.log2(unit / wanted)), 0))


def _span_to_divide(points: Points, wanted: Array) -> Array:
    delay = _delay_to_divide(points, wanted)
    return np.where(np.isfinite(delay), delay, np.minimum(shortest_period(points), points.problem.time.end))


def _delay_to_divide(points: Points, wanted: Array) -> Array:
    delays = points.delays
    return np.where(delays >= _SHORT_DELAY * wanted[:, None], delays, np.inf).min(axis=1, initial=np.inf)
