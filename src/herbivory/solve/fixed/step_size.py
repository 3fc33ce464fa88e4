"""Propose the length of fixed steps, and say which lengths are unstable or too costly.

The first guess comes from the fastest rates at the start of the run, which are the eigenvalues of the
linearised equations. An explicit method is stable only while the step times each rate lies in its region of
stability, and in space the fastest rates are those of the shortest waves that the grid carries. `solve.py`
then corrects the guess by the error that it observes.

That guess is the *pilot step*. In space the first pass uses it. Well-mixed points first make a *trial* pass
with a shorter step, which serves only to be compared with the next.

A step is adjusted so that it divides one of the delays, unless all are far shorter than the step. The nodes
then lie one such delay after other nodes, and points with different delays can share a mesh.

Source: Hairer and Wanner (1996), Solving Ordinary Differential Equations II, for the regions of stability.
"""

import functools
from dataclasses import dataclass

import numpy as np

from herbivory import limits
from herbivory.analysis.stability.linear import at_wavenumber
from herbivory.arrays import Array
from herbivory.model.formula import Node, evaluate
from herbivory.model.structure import season_angles
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.codegen.interface import LANES
from herbivory.solve.fixed.mesh import shortest_jump_interval
from herbivory.solve.memory import can_be_implicit, history_shortage, memory_shortage

# RK4 is stable while the step times the rate of decay is below this.
_RK4_STABILITY_LIMIT = 2.785

# The pilot step times the rate of the shortest waves is at most this, which is safely stable.
_PILOT_STEP_TIMES_GRID_RATE = 2.2
# The pilot step times any other rate is at most this, which gives about nine steps to a cycle.
_PILOT_STEP_TIMES_REACTION_RATE = 0.7
# However slow the start is, there are at least so many pilot steps in a run, and between two jumps.
_FEWEST_PILOT_STEPS = 128
_FEWEST_PILOT_STEPS_PER_JUMP = 4
# The trial step is this fraction of the pilot step. A coarser trial costs more than it saves: it asks for too
# short a step, and confirms fewer runs.
_TRIAL_FRACTION = 0.55

# A delay below this fraction of the wanted step is not worth dividing.
_SHORT_DELAY = 0.25
# A step that divides a delay but for this relative rounding error counts as dividing it.
_ROUNDING = 1e-12

# A grid is stiff if its shortest waves are so many times as fast as the reactions. The ratio is higher in the
# plane, where an implicit step costs far more.
_STIFF_RATIO_ON_LINE = 500
_STIFF_RATIO_IN_PLANE = 5000
# Up to this many steps, fixed steps are kept even on a stiff grid.
_MOST_STIFF_STEPS = 20_000
# The reactions are stiff if their fastest rate times the longest delay is above this.
_STIFF_RATE_TIMES_DELAY = 1000


@dataclass(frozen=True)
class Rates:
    """The fastest rates at the start of a run.

    Attributes:
        reaction: For each point, the largest magnitude of an eigenvalue without movement and delayed terms.
        grid: The complex eigenvalues of the shortest waves. It is empty if the run is well mixed.
    """

    reaction: Array
    grid: Array

    @property
    def fastest_on_grid(self) -> float:
        """The largest magnitude among the rates of the shortest waves, or 0 if the run is well mixed."""
        return np.abs(self.grid).max(initial=0)


def fastest_rates(points: Points, coefficients: Array) -> Rates:
    """Compute the fastest rates from the linearised equations.

    Args:
        points: Well-mixed points, or one point in space.
        coefficients: The result of `jacobians` at the initial state, indexed
            [point or cell, present or delay, order of the spatial derivative, equation, variable].
    """
    undelayed = np.nan_to_num(coefficients[:, 0], posinf=0, neginf=0)
    reaction = np.abs(np.linalg.eigvals(undelayed[:, 0])).max(axis=1)
    grid = points.problem.grid
    if grid is None:
        return Rates(reaction, np.zeros(0))

    # A central difference of even order peaks at (2/dx)^order, but the first difference at only 1/dx.
    orders = np.arange(undelayed.shape[1])
    peak_factors = np.where(orders == 1, 0.5, 1)[:, None, None]
    matrices = at_wavenumber(undelayed * peak_factors, grid.largest_modified_wavenumber)
    return Rates(reaction.max(keepdims=True), np.linalg.eigvals(matrices).ravel())


def stable_step(rates: Rates, method: str) -> float:
    """Return the longest step at which the shortest waves, where they should decay, do not grow.

    Args:
        rates: The rates at the start.
        method: "euler", or any other name for RK4.
    """
    decaying = rates.grid[rates.grid.real < 0].astype(complex)
    if method == "euler":
        # This solves |1 + step*rate| = 1 for the step.
        longest = -2 * decaying.real / np.abs(decaying) ** 2
    else:
        longest = _RK4_STABILITY_LIMIT / np.abs(decaying)
    return float(longest.min(initial=np.inf))


def pilot_step(points: Points, rates: Rates) -> Array:
    """Return for each point a coarse first guess at the step, from its rates, seasons and jumps."""
    reaction_rate = np.maximum(rates.reaction, _season_frequency(points))
    steps_per_time = reaction_rate / _PILOT_STEP_TIMES_REACTION_RATE
    steps_per_time = np.maximum(steps_per_time, rates.fastest_on_grid / _PILOT_STEP_TIMES_GRID_RATE)
    steps_per_time = np.maximum(steps_per_time, _FEWEST_PILOT_STEPS_PER_JUMP / shortest_jump_interval(points))
    steps_per_time = np.maximum(steps_per_time, _FEWEST_PILOT_STEPS / points.problem.time.end)
    return 1 / steps_per_time


def _season_frequency(points: Points) -> Array:
    """Return the sum of the seasons' angular frequencies, which no product of two seasons exceeds.

    A season is a sine or a cosine of time in the model's formulas.
    """
    problem = points.problem
    # A frequency may depend on the position or on `noise`. It is taken in the far corner, at a typical noise.
    values = {"x": 0.0, "noise": 1.0}
    if problem.grid:
        for name, axis in zip(problem.positions, problem.grid.axes, strict=True):
            values[name] = axis.length
    values |= points.values

    total = np.zeros(points.count)
    for angle in _distinct_season_angles(problem):
        total += np.abs(evaluate(angle, values | {"t": 1.0}) - evaluate(angle, values | {"t": 0.0}))
    return total


@functools.lru_cache(maxsize=8)
def _distinct_season_angles(problem: Problem) -> tuple[Node, ...]:
    """Return the arguments of the sines and cosines of time. A fit asks for them at every solve."""
    angles = season_angles(problem.timed_formulas, problem.model.variables) or []
    return tuple(dict.fromkeys(angles))


def dividing_step(points: Points, wanted: Array) -> Array:
    """Return for each point the longest step up to `wanted` that divides a delay.

    That delay is the shortest which is not far below the wanted step. Without one, the step stays as it is.
    """
    delay = _delay_to_divide(points, wanted)
    with np.errstate(invalid="ignore"):
        step_count = np.ceil(delay / wanted * (1 - _ROUNDING))
        return np.where(np.isfinite(delay), delay / step_count, wanted)


def round_to_common_mesh(points: Points, wanted: Array) -> Array:
    """Shorten each step so that the number of steps in a delay is 4, 5, 6 or 7 times a power of two.

    Only few meshes then occur, and many points share each. Fewer than four steps stay as they are.
    """
    span = _span_to_divide(points, wanted)
    step_count = np.ceil(span / wanted * (1 - _ROUNDING))
    if points.problem.is_plane:
        # A shorter step than is needed would cost too much memory for the history.
        return np.asarray(span / step_count)
    # Round the count up to three significant binary digits.
    power_of_two = 2 ** np.maximum(np.floor(np.log2(step_count)) - 2, 0)
    rounded_count = power_of_two * np.ceil(step_count / power_of_two)
    return np.asarray(span / rounded_count)


def choose_trial_step(points: Points, pilot: Array) -> Array:
    """Return the steps for the first pass of well-mixed points, which serves only for comparison.

    They divide the delay into a power of two, so that this pass needs very few meshes. That power is the
    nearest one, so a step may be up to sqrt(2) times as long as `_TRIAL_FRACTION` asks.
    """
    wanted = _TRIAL_FRACTION * pilot
    span = _span_to_divide(points, wanted)
    halvings = np.maximum(np.round(np.log2(span / wanted)), 0)
    return np.asarray(span / 2**halvings)


def _span_to_divide(points: Points, wanted: Array) -> Array:
    """Return the delay that the step should divide, or else the interval of the jumps or the whole run."""
    delay = _delay_to_divide(points, wanted)
    without_delay = np.minimum(shortest_jump_interval(points), points.problem.time.end)
    return np.where(np.isfinite(delay), delay, without_delay)


def _delay_to_divide(points: Points, wanted: Array) -> Array:
    """Return for each point the shortest delay that is not far below the wanted step, or inf."""
    delays = points.delays
    is_long_enough = delays >= _SHORT_DELAY * wanted[:, None]
    return np.where(is_long_enough, delays, np.inf).min(axis=1, initial=np.inf)


def is_stiff_grid(points: Points, rates: Rates, step: Array) -> Array:
    """Tell for each point whether the grid is so stiff that the stiff method should replace these steps."""
    problem = points.problem
    ratio = _STIFF_RATIO_IN_PLANE if problem.is_plane else _STIFF_RATIO_ON_LINE
    is_stiff = rates.fastest_on_grid > ratio * rates.reaction
    is_long = problem.time.end / step > _MOST_STIFF_STEPS
    may_change_method = problem.solver.method == "auto" and can_be_implicit(problem)
    return np.asarray(is_stiff & is_long & may_change_method)


def is_affordable(points: Points, step: Array, method: str) -> Array:
    """Tell for each point whether the number of steps and the size of the history are within the limits."""
    problem = points.problem
    steps_fit = problem.time.end / step <= limits.STEPS
    history = _count_history_values(points, step, method)
    if problem.grid:
        return np.asarray(steps_fit & (not history_shortage(problem, history[0])))
    return np.asarray(steps_fit & (history <= limits.HISTORY_VALUES))


def describe_memory_shortage(point: Points, rates: Rates, step: Array) -> str:
    """Say why a run in space does not fit into the memory. The text is empty if it fits or is well mixed.

    The history of these steps counts only in the plane, and only if the run is not stiff. On a line, and
    where it is stiff, another method with longer steps may yet serve.
    """
    problem = point.problem
    if problem.grid is None:
        return ""
    if not problem.is_plane or _will_use_stiff_method(point, rates, step):
        return memory_shortage(problem, 0)
    # Like Euler's method, the method for noise stores no rates.
    stores_no_rates = problem.solver.method == "euler" or problem.model.noise
    history = _count_history_values(point, step, "euler" if stores_no_rates else "rk4")
    return memory_shortage(problem, np.nan_to_num(history[0]))


def _will_use_stiff_method(point: Points, rates: Rates, step: Array) -> bool:
    problem = point.problem
    if problem.solver.method == "stiff":
        return True
    if problem.solver.method != "auto" or problem.solver.step or problem.model.noise:
        return False
    if not can_be_implicit(problem):
        return False
    longest_delay = np.fmax.reduce(point.delays[0], initial=0)
    has_stiff_reactions = rates.reaction[0] * longest_delay > _STIFF_RATE_TIMES_DELAY
    return bool(has_stiff_reactions or is_stiff_grid(point, rates, step)[0])


def _count_history_values(points: Points, step: Array, method: str) -> Array:
    """Return for each point how many numbers the ring of its batch holds."""
    problem = points.problem
    delayed_variables = len({past.variable for past in problem.model.pasts})
    lanes = problem.cells if problem.grid else LANES
    parts = 2 if method == "rk4" else 1  # RK4 stores a rate with each value.
    values_per_step = parts * delayed_variables * lanes
    return np.asarray(values_per_step * points.delays.max(axis=1, initial=0) / step)
