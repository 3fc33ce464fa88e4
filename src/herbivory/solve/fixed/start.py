"""Fill the arrays of a pass with what is known at its start: the initial state, and the history before t = 0.

The compiled stepper reads all delayed values from the nodes in its ring. So a history that the user gave as a
formula is first turned into nodes, each with a value and a rate. The rate comes from a cubic through four
values of the formula within one step, in Newton's form with forward differences:

    y(u) = y0 + u (d1 + (u - 1) (d2 + (u - 2) d3)),

where u counts thirds of that step, and d1, d2 and d3 are the differences of each order over its factorial.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.landmarks.table import UNDERFLOW
from herbivory.problem.points import Points
from herbivory.solve.fixed.batch import DEEPEST, LARGEST, RATES, SMALLEST, TOTALS, VALUES, Layout, Workspace
from herbivory.solve.fixed.mesh import Mesh
from herbivory.solve.outcome import HUGE

# Near zero a relative error means nothing, so below a floor errors count as absolute. A variable that starts
# positive has no floor but underflow. In space, any other has this fraction of its largest magnitude.
_FLOOR_OF_FIELD = 1e-3
# A well-mixed variable that starts negative has this fraction of its initial magnitude.
_FLOOR_OF_NEGATIVE_START = 1e-9
# One that starts at zero has this fraction of the largest magnitude that an earlier pass saw.
_FLOOR_OF_ZERO_START = 1e-6
# This floor is absolute. It serves a variable that starts at zero, until a pass has shown its size.
_FLOOR_OF_UNKNOWN_SIZE = 1e-9

# A part of a step that is shorter than this is too short to fit a cubic to.
_NEGLIGIBLE_WIDTH = 1e-6
# The history is evaluated in pieces of about so many values, which limits the memory for temporary arrays.
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class StateArrays:
    """The fields of `Batch` with these names, for all batches of a pass. The batch is the first axis."""

    state: Array
    error_floor: Array
    lower_bound: Array
    totals: Array
    falls: Array


def make_state_arrays(points: Points, layout: Layout, initial: Array, size: Array) -> StateArrays:
    """Set up the state of all batches of a pass.

    Args:
        points: The points, repeated so that they fill whole batches.
        layout: The sizes of the arrays.
        initial: The initial state, indexed [variable, lane of any batch].
        size: The largest magnitude that an earlier pass saw, or 0. Indexed [point, variable].
    """
    if points.problem.grid:
        error_floor = _error_floor_in_space(initial, size.T)
    else:
        error_floor = _error_floor_of_points(initial, size.T)
    lower_bound = np.where(points.problem.model.is_density[:, None], 0.0, -HUGE)

    state = layout.copy_into_batches(initial)
    totals = layout.zeros(len(state), TOTALS, layout.variables)
    totals[:, LARGEST] = np.abs(state)
    totals[:, SMALLEST] = HUGE
    falls = np.zeros((len(state), 2, len(points.problem.model.windows), layout.lanes))
    falls[:, DEEPEST] = 1
    in_every_lane = np.zeros(initial.shape)
    return StateArrays(
        state=state,
        error_floor=layout.copy_into_batches(error_floor + in_every_lane),
        lower_bound=layout.copy_into_batches(lower_bound + in_every_lane),
        totals=totals,
        falls=falls,
    )


def _error_floor_in_space(initial: Array, size: Array) -> Array:
    """Return a column with one floor for each variable, which holds in all cells."""
    largest = np.maximum(np.abs(initial).max(axis=1, keepdims=True), size)
    scale = np.where(largest > 0, largest, 1)
    is_positive = (initial > 0).all(axis=1, keepdims=True)
    return np.where(is_positive, UNDERFLOW, _FLOOR_OF_FIELD * scale)


def _error_floor_of_points(initial: Array, size: Array) -> Array:
    """Return the floors of well-mixed points. All three arrays are indexed [variable, point]."""
    floor = np.where(size > 0, _FLOOR_OF_ZERO_START * size, _FLOOR_OF_UNKNOWN_SIZE)
    floor = np.where(initial < 0, _FLOOR_OF_NEGATIVE_START * np.abs(initial), floor)
    return np.where(initial > 0, UNDERFLOW, floor)


def make_rings(points: Points, layout: Layout, workspace: Workspace, mesh: Mesh, step: Array) -> Array:
    """Return the ring of each batch of a mesh group, filled with the history before t = 0.

    Args:
        points: The points of the group, repeated so that they fill whole batches.
        layout: The sizes of the arrays.
        workspace: Any workspace of the pass. It names the method and the delayed variables.
        mesh: The mesh that the points share.
        step: The nominal step of each point.

    Returns:
        An array indexed [batch, slot, VALUES or RATES, delayed variable, lane]. Euler's method has no rates.
    """
    batches = points.lanes // layout.used_lanes
    parts = 1 if workspace.is_euler else 2
    rings = layout.zeros(batches, mesh.ring_length, parts, len(workspace.delayed))

    # Up to t = 0, a node's slot is its time in steps. A negative slot wraps around the ring, as an index
    # does.
    nodes = np.arange(-mesh.ring_length, 0) + mesh.first_slot[0]
    for row, index in enumerate(workspace.delayed):
        variable = points.problem.model.variables[index]
        of_variable = rings[:, :, :, row, : layout.used_lanes]
        for slots, values, rates in _history_nodes(points, variable, nodes, step):
            of_variable[:, slots, VALUES] = layout.split_into_batches(values)
            if not workspace.is_euler:
                of_variable[:, slots, RATES] = layout.split_into_batches(rates)
    return rings


def _history_nodes(
    points: Points, variable: str, nodes: Array, step: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield some of the nodes at a time, with their values and rates, which are indexed [node, lane]."""
    if variable not in points.problem.history:
        # The variable stays at its initial state, so one row serves for all nodes.
        initial = points.history(variable, np.zeros(1))[None]
        yield nodes, initial, np.zeros_like(initial)
        return
    pieces = len(nodes) * points.lanes // _VALUES_AT_ONCE + 1
    for piece in np.array_split(nodes, pieces):
        values, rates = _fit_cubics(points, variable, piece[:, None], step)
        yield piece, values, rates


def _fit_cubics(points: Points, variable: str, nodes: Array, step: Array) -> tuple[Array, Array]:
    """Return the values and rates at a column of nodes, each from a cubic over the step that follows it.

    The node at 0 uses the step before it. A history need only be defined as far back as the longest delay. So
    the cubic is fitted to the part of the step that is later than that, and continued to the node.
    """
    # All times are in steps. `oldest` is the earliest time that a delay can reach. A step that ends before it
    # is never read, and its node just gets the history at `oldest`.
    step_start = np.minimum(nodes, -1)
    step_end = step_start + 1
    oldest = -points.delays.max(axis=1) / step
    is_needed = step_end > oldest + _NEGLIGIBLE_WIDTH
    fit_start = np.where(is_needed, np.maximum(step_start, oldest), oldest)
    width = np.where(is_needed, step_end - fit_start, _NEGLIGIBLE_WIDTH)
    y0, y1, y2, y3 = (points.history(variable, (fit_start + width * third / 3) * step) for third in range(4))

    d1 = y1 - y0
    d2 = (y2 - 2 * y1 + y0) / 2
    d3 = (y3 - 3 * y2 + 3 * y1 - y0) / 6
    u = np.where(is_needed, 3 * (nodes - fit_start) / width, 0)
    values = y0 + u * (d1 + (u - 1) * (d2 + (u - 2) * d3))
    slopes_by_u = d1 + (2 * u - 1) * d2 + (3 * u * (u - 2) + 2) * d3
    return values, 3 / width * slopes_by_u
