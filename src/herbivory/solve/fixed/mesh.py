"""The mesh: where the steps fall, and where each of them finds its delayed values.

Time is counted in nominal steps. The nodes are the whole numbers, and also the *breaking points*, at which
the solution or one of its low derivatives is discontinuous. The start and each jump are breaking points, and
the delays propagate them: one delay later, the discontinuity returns in the next higher derivative. A step
across a breaking point would lose its order of accuracy, so the mesh has a node at each, for up to three
delays after its origin. Points whose delays and jump times are equal in these units share a mesh.

A delayed value lies at some fraction f of an earlier step of width w, with the values y0 and y1 and the
rates k0 and k1 at its ends. RK4 reads it from the cubic Hermite interpolant

    y = (1 - r) y0 + r y1 + w f (1 - f)^2 k0 - w f^2 (1 - f) k1,    where r = f^2 (3 - 2 f),

and Euler's method from the straight line. These weights are the same for long runs of steps, the *segments*
of the mesh. So they are computed here once, and the compiled stepper never has to search its history.

The ring that holds the history has a slot for each node. Where the value or the rate jumps, it has two
slots, one for each side.

Source: Bellen and Zennaro (2003), Numerical Methods for Delay Differential Equations.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array, Floats1, Floats4, Ints1, Ints3
from herbivory.compiling.struct import Struct
from herbivory.model.formula import evaluate
from herbivory.problem.jumps import occurrences
from herbivory.problem.points import Points

# A time is moved by this many steps to put it on one side of a node, and weights that are this close are
# equal. Nodes that are only a few times as far apart are merged.
_SAME = 1e-7
# A breaking point is propagated by up to this many delays. Later ones are too smooth to lower RK4's order.
_GENERATIONS = 3
# A generation with more breaking points than this is left out, since the mesh would be too costly.
_MOST_BREAKING_POINTS = 50_000
# A step that is longer than a delay reads its own result, so it is iterated. Each round gains one order.
_ITERATIONS = 5

# RK4 needs delayed values at the start, in the middle and at the end of a step. The index "stage" of the
# arrays below runs over these three times, since the two middle stages of RK4 share their delayed values.
_STAGE_FRACTIONS = np.array([0.0, 0.5, 1.0])
# If such a value lies on a node, it is taken from the step after that node (1) or from the one before (-1).
_STAGE_SIDES = np.array([1, 1, -1])
# A node between whole numbers, or one with two sides, adds a slot to the ring. That can change the lookups of
# the steps at these offsets from the node, and from one delay after it.
_AFFECTED_OFFSETS = np.arange(-1, 4)


class Mesh(Struct):
    """The steps of a run, as segments of equal steps that all look up their delayed values alike.

    Attributes:
        start: The time at which each segment starts.
        dt: The length of each segment's steps. It is 1, except next to a breaking point.
        step_count: The number of steps in each segment. It is infinite for the last.
        first_slot: The slot of each segment's first node, counted on without wrapping around the ring.
        iterations: How often each step of a segment is taken. It is 1 unless the step exceeds a delay.
        slots_back: How many slots before the present one the step begins that holds a delayed value.
            Indexed [segment, delay, stage].
        weights: The weights of y0, y1, k0 and k1 of that earlier step. Indexed [segment, delay, stage, 4].
        jump_segments: For each jump, the segment at whose start it happens.
        ring_length: The number of slots that the ring must have.
    """

    start: Floats1
    dt: Floats1
    step_count: Floats1
    first_slot: Ints1
    iterations: Ints1
    slots_back: Ints3
    weights: Floats4
    jump_segments: Ints1
    ring_length: int


def make_mesh(delays: Sequence[float], jumps: Sequence[float], *, cubic: bool) -> Mesh:
    """Return the mesh for these delays and jumps.

    Args:
        delays: The delays that are not zero, in nominal steps.
        jumps: The times of the jumps in increasing order, in nominal steps.
        cubic: True for RK4 with its cubic history, and False for Euler's method with its linear one.
    """
    if jumps:
        # Such a mesh can be large, and is seldom needed again.
        return _build_mesh(tuple(delays), tuple(jumps), cubic)
    return _cached_mesh(tuple(delays), cubic)


@functools.lru_cache(maxsize=256)
def _cached_mesh(delays: tuple[float, ...], cubic: bool) -> Mesh:
    return _build_mesh(delays, (), cubic)


@dataclass(frozen=True)
class _IrregularNodes:
    """The nodes that add a slot to the ring, beyond the one for each whole number.

    Attributes:
        fractional: The nodes that lie between whole numbers, in increasing order.
        two_sided: The nodes at which the value or the rate jumps, in increasing order.
    """

    fractional: Array
    two_sided: Array

    def locate_steps(self, times: Array, sides: Array | int) -> tuple[Array, Array, Array]:
        """Return the first slot, the start and the end of the step that contains each time.

        For a time on a node, a side of 1 picks the step after it, and -1 the step before it.
        """
        times = times + sides * _SAME
        whole = np.floor(times)
        fractional_passed = self.fractional.searchsorted(times, "right")
        two_sided_passed = self.two_sided.searchsorted(times, "right")
        slots = whole.astype(np.int64) + fractional_passed + two_sided_passed

        bounds = np.concatenate([[-np.inf], self.fractional, [np.inf]])
        starts = np.maximum(whole, bounds[fractional_passed])
        ends = np.minimum(whole + 1, bounds[fractional_passed + 1])
        return slots, starts, ends


def _build_mesh(delays: tuple[float, ...], jumps: tuple[float, ...], cubic: bool) -> Mesh:
    origins = np.array([0.0, *jumps])
    # Euler's method is of first order, which a discontinuous derivative does not lower.
    generations = _GENERATIONS if cubic else 0
    breaking_points = _merge_close(_propagate(origins, delays, generations))

    # The value jumps at an origin, and the rate one delay later. A cubic history needs both sides of these.
    two_sided = np.zeros(0)
    if cubic and delays:
        nearest = _nearest_index(breaking_points, _propagate(origins, delays, generations=1))
        two_sided = np.unique(breaking_points[nearest])
    fractional = breaking_points[breaking_points != np.round(breaking_points)]
    nodes = _IrregularNodes(fractional, two_sided)

    # Start a segment wherever one may be needed, and then drop those that only continue the one before.
    start = _possible_segment_starts(breaking_points, nodes, delays)
    dt = np.minimum(np.diff(start, append=np.inf), 1.0)
    first_slot, _, _ = nodes.locate_steps(start, sides=1)
    past_slots, weights = _look_up_delayed_values(nodes, start, dt, delays, cubic)
    slots_back = first_slot[:, None, None] - past_slots

    is_needed = ~_continues_previous(dt, slots_back, weights)
    is_needed[_nearest_index(start, breaking_points)] = True
    start = start[is_needed]
    dt = dt[is_needed]
    slots_back = slots_back[is_needed]

    reads_own_step = (slots_back == 0).any(axis=(1, 2))
    # RK4 stores the present node and the next in the ring. Euler's method stores only the present one.
    newest_slots = 2 if cubic else 1
    return Mesh(
        start=start,
        dt=dt,
        step_count=np.round(np.diff(start, append=np.inf) / dt),
        first_slot=first_slot[is_needed],
        iterations=np.where(reads_own_step, _ITERATIONS, 1),
        slots_back=slots_back,
        weights=weights[is_needed],
        jump_segments=_nearest_index(start, origins[1:]),
        ring_length=slots_back.max(initial=0) + newest_slots,
    )


def _propagate(origins: Array, delays: tuple[float, ...], generations: int) -> Array:
    """Return the origins, and each of them plus every sum of up to `generations` delays."""
    offsets = np.zeros(1)
    latest = np.zeros(1)
    for _ in range(generations):
        latest = np.unique(np.add.outer(latest, delays))
        if len(latest) * len(origins) > _MOST_BREAKING_POINTS:
            break  # Later generations are smoother, and the error estimate still sees their effect.
        offsets = np.concatenate([offsets, latest])
    return np.add.outer(origins, offsets).ravel()


def _possible_segment_starts(
    breaking_points: Array, nodes: _IrregularNodes, delays: tuple[float, ...]
) -> Array:
    """Return the breaking points, and the whole numbers at which a lookup may pass an irregular node."""
    irregular = np.concatenate([nodes.fractional, nodes.two_sided])
    now_or_delayed = np.add.outer(irregular, [0.0, *delays])
    affected = np.add.outer(np.floor(now_or_delayed), _AFFECTED_OFFSETS)
    return _merge_close(np.concatenate([breaking_points, affected[affected > 0]]))


def _look_up_delayed_values(
    nodes: _IrregularNodes, start: Array, dt: Array, delays: tuple[float, ...], cubic: bool
) -> tuple[Array, Array]:
    """Find the delayed values of the first step of each segment.

    Returns:
        The first slot of the step that holds each value, indexed [segment, delay, stage], and the four
        weights that interpolate it, along one more axis.
    """
    stage_times = start[:, None, None] + dt[:, None, None] * _STAGE_FRACTIONS
    past_times = stage_times - np.array(delays)[:, None]
    slots, past_start, past_end = nodes.locate_steps(past_times, _STAGE_SIDES)
    width = past_end - past_start
    fraction = np.clip((past_times - past_start) / width, 0.0, 1.0)

    if cubic:
        end_value = fraction**2 * (3 - 2 * fraction)
        start_rate = width * fraction * (1 - fraction) ** 2
        end_rate = -width * fraction**2 * (1 - fraction)
    else:
        end_value = fraction
        start_rate = end_rate = np.zeros_like(fraction)
    return slots, np.stack([1 - end_value, end_value, start_rate, end_rate], axis=-1)


def _continues_previous(dt: Array, slots_back: Array, weights: Array) -> Array:
    """Tell for each segment whether it takes full steps in just the way of the segment before it."""
    both_full = (dt[1:] == 1) & (dt[:-1] == 1)
    same_slots = (slots_back[1:] == slots_back[:-1]).all(axis=(1, 2))
    same_weights = (np.abs(weights[1:] - weights[:-1]) < _SAME).all(axis=(1, 2, 3))
    continues = np.zeros(len(dt), bool)
    continues[1:] = both_full & same_slots & same_weights
    return continues


def _nearest_index(nodes: Array, times: Array) -> Array:
    """Return for each time the index of the nearest of the sorted nodes."""
    midpoints = (nodes[1:] + nodes[:-1]) / 2
    return midpoints.searchsorted(times)


def _merge_close(times: Array) -> Array:
    """Sort the times, and merge those so close that `locate_steps` could not tell the two sides of each."""
    # A time that is not moved onto a whole number stays over 4*_SAME away from it, and over 8*_SAME after the
    # time before it. So a shift by _SAME never passes a second node.
    whole = np.round(times)
    snapped = np.where(np.abs(times - whole) <= 4 * _SAME, whole, times)
    ordered = np.unique(snapped)
    is_apart = np.diff(ordered, prepend=-np.inf) > 8 * _SAME
    is_whole = ordered == np.round(ordered)
    return ordered[is_apart | is_whole]


@dataclass(frozen=True)
class JumpSchedule:
    """Every occurrence of a jump during a run, in the order in which they happen.

    Attributes:
        times: The time of each occurrence, in the model's time.
        indices: The index in `Problem.jumps` of the jump that occurs.
    """

    times: Array
    indices: Array


def schedule_jumps(points: Points, row: int) -> JumpSchedule:
    """List the jumps of the point in this row."""
    return JumpSchedule(*occurrences(points.problem, points.values_at(row)))


def shortest_jump_interval(points: Points) -> Array:
    """Return for each point the shortest interval at which a jump repeats, or inf if none does."""
    shortest = points.column(np.inf)
    for jump in points.problem.jumps:
        if jump.every is not None:
            shortest = np.minimum(shortest, evaluate(jump.every, points.values))
    return shortest


def breaking_points_fit(points: Points) -> Array:
    """Tell for each point whether its jumps are so few that every breaking point can have a node."""
    problem = points.problem
    most_jumps = len(problem.jumps) * (problem.time.end / shortest_jump_interval(points) + 1)
    origins = most_jumps + 1
    # The last generation is the largest. It has a member for each choice of delays, with repetition.
    delay_sums = math.comb(len(problem.model.delays) + _GENERATIONS - 1, _GENERATIONS)
    return origins * max(delay_sums, 1) <= _MOST_BREAKING_POINTS
