"""Create the history of a run, and manage its memory as the run goes on.

The compiled code in `delays.py` reads the past only as polynomial pieces. So the history before t = 0, which
the user gives as formulas, is turned into such pieces too. Its time span is cut wherever a formula switches,
each part is interpolated at Chebyshev points, and parts that miss the tolerance are halved until they fit.

Compiled code cannot allocate memory. It returns to Python when the arrays of the history are full
(`make_room`), or when a delay that varies reaches further back than has been fitted (`extend_backwards`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.model.switches import switch_points
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.state import (
    DEGREE,
    RECORD_ROWS,
    SMALLEST_ERROR_FLOOR,
    SMOOTH,
    STATE_JUMP,
    Coordinates,
    History,
)
from herbivory.solve.memory import history_shortage

# Breaking points are propagated while a derivative below this order jumps. With many delays they multiply
# quickly, and the limit is one lower.
_SMOOTHNESS_LIMIT = 4
_MANY_DELAYS = 4
# It is not known how far back a varying delay reads. The history first spans _FIRST_SPAN times the run's
# length, and grows by at least the factor _SPAN_GROWTH whenever that is not enough.
_FIRST_SPAN = 1e-6
_SPAN_GROWTH = 1.25

# When old pieces must go although delays vary, this many times the longest delay so far is kept.
_DELAY_MARGIN = 3
# The arrays get room for this many times the pieces that they hold, so that they are seldom copied.
_ROOM_FACTOR = 3
# They get room for at least so many pieces, and for at least so many stored numbers.
_MIN_ROOM_PIECES = 16
_MIN_ROOM_VALUES = 500_000
# In that count each piece weighs this many numbers more, so that tiny pieces do not get a vast room.
_PIECE_OVERHEAD = 100
# This many pieces are kept before the first that starts within the reach of the delays.
_SPARE_PIECES = 2

# Chebyshev's points between 0 and 1. None lies on an end, where a formula may jump.
_NODES = (1 - np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
# A fit is tested near both ends, and at two irrational places so that no round period hides.
_PROBES = np.array([1e-3, 1 / np.sqrt(7), 1 / np.sqrt(2), 1 - 1e-3])
_NODE_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_COEFFICIENTS_TO_PROBE_VALUES = np.vander(_PROBES, DEGREE + 1, increasing=True)

# A fit starts with this many pieces, or with fewer if pieces times components would pass _FIRST_PIECE_VALUES.
_FIRST_PIECES = 128
_FIRST_PIECE_VALUES = 200_000
# After this many halvings, a piece across a singularity is too short to matter.
_MAX_HALVINGS = 40
# The rounding of a formula, as a fraction of its largest value. It stands out near the formula's zeros, where
# halving does not help, and so is allowed for after some halvings.
_FORMULA_ROUNDING = 1e-13
_HALVINGS_BEFORE_ROUNDING = 6


class _Pieces(NamedTuple):
    """Consecutive pieces, with arrays as in `History`."""

    starts: Array
    widths: Array
    smoothness: Array
    coefficients: Array


def create_history(
    point: Points,
    coordinates: Coordinates,
    delayed_variables: list[str],
    delays: Array,
    tolerance: float,
    twin_count: int,
) -> History:
    """Return the history up to t = 0, with room for the first steps.

    Args:
        point: The one point that is solved.
        coordinates: Which components are logarithms.
        delayed_variables: The variables whose past is read, in the order of the compiled right-hand side.
        delays: The length of each delay, or NaN for one that varies.
        tolerance: The relative error that the fit of the history's formulas may have.
        twin_count: The number of switches of which each piece holds a record.
    """
    problem = point.problem
    variables = problem.model.variables
    components = np.arange(len(variables) * problem.cells).reshape(len(variables), problem.cells)
    stored_components = components[[variables.index(name) for name in delayed_variables]].ravel()

    is_varying = np.isnan(delays)
    any_varying = bool(is_varying.any())
    delays = np.where(is_varying, 0.0, delays)
    span = delays.max(initial=0)
    if any_varying:
        span = max(span, _FIRST_SPAN * problem.time.end)
    pieces = _build_pieces(point, coordinates, stored_components, -span, 0.0, tolerance)
    is_constant = set(delayed_variables).isdisjoint(problem.history)

    smoothness_limit = _SMOOTHNESS_LIMIT
    if len(delays) > _MANY_DELAYS:
        smoothness_limit -= 1
    history = History(
        delays=delays,
        shortest_delay=delays.min(initial=np.inf),
        stored_components=stored_components,
        smoothness_limit=smoothness_limit,
        piece_count=len(pieces.starts),
        # The first step starts at t = 0, where the state may differ from the history.
        starts=np.append(pieces.starts, 0.0),
        widths=np.append(pieces.widths, 0.0),
        smoothness=np.append(pieces.smoothness, STATE_JUMP),
        pieces=pieces.coefficients,
        records=np.full((len(pieces.starts), twin_count, RECORD_ROWS, problem.cells), np.nan),
        cursors=np.zeros(len(delays), np.int64),
        is_varying=is_varying.astype(np.int64),
        any_varying=any_varying,
        delayed_times=np.zeros(len(delays)),
        interval_starts=np.full(len(delays), -np.inf),
        interval_ends=np.full(len(delays), np.inf),
        earliest_time=-np.inf if is_constant else -span,
    )
    make_room(history, problem)
    return history


def extend_backwards(history: History, point: Points, coordinates: Coordinates, tolerance: float) -> None:
    """Fit more of the history before t = 0, at least back to `history.failure_time`.

    Raises:
        RunError: If that time belongs to steps that have been dropped.
    """
    if history.earliest_time > 0:
        raise RunError(
            f"a delay has grown so fast that it reads t = {history.failure_time:.6g}, which is no longer in "
            "memory. Lower time.end, or use fewer cells."
        )
    start = min(history.failure_time, _SPAN_GROWTH * history.earliest_time)
    older = _build_pieces(
        point, coordinates, history.stored_components, start, history.earliest_time, tolerance
    )
    history.starts = np.concatenate([older.starts, history.starts])
    history.widths = np.concatenate([older.widths, history.widths])
    history.smoothness = np.concatenate([older.smoothness, history.smoothness])
    history.pieces = np.concatenate([older.coefficients, history.pieces])
    no_records = np.full((len(older.starts), *history.records.shape[1:]), np.nan)
    history.records = np.concatenate([no_records, history.records])
    history.piece_count += len(older.starts)
    history.earliest_time = start


def make_room(history: History, problem: Problem) -> None:
    """Drop the pieces that no delay reaches any more, and add room for new ones.

    Raises:
        RunError: If the pieces that must be kept are too many for the memory.
    """
    values_per_piece = (DEGREE + 1) * len(history.stored_components) + history.records[0].size
    value_limit = limits.history_values(problem.cells)
    oldest_time = _find_oldest_time_to_keep(history, values_per_piece, value_limit)
    first_in_reach = int(np.searchsorted(history.starts[: history.piece_count], oldest_time))
    dropped = max(first_in_reach - _SPARE_PIECES, 0)
    if history.any_varying and dropped > 0:
        # A positive time tells `extend_backwards` that what lies before it cannot be fitted again.
        history.earliest_time = max(history.starts[dropped], np.finfo(float).tiny)

    kept = history.piece_count - dropped
    shortage = history_shortage(problem, kept * values_per_piece)
    if shortage:
        raise RunError(shortage)

    affordable_room = min(_ROOM_FACTOR * kept, value_limit // (values_per_piece + 1))
    room = max(affordable_room, _MIN_ROOM_PIECES, _MIN_ROOM_VALUES // (values_per_piece + _PIECE_OVERHEAD))
    # The piece after the finished ones already has its start and its smoothness.
    in_use = slice(dropped, history.piece_count + 1)
    history.starts = _copy_with_room(history.starts[in_use], kept + room)
    history.widths = _copy_with_room(history.widths[in_use], kept + room)
    history.smoothness = _copy_with_room(history.smoothness[in_use], kept + room)
    history.pieces = _copy_with_room(history.pieces[in_use], kept + room)
    history.records = _copy_with_room(history.records[in_use], kept + room)
    history.piece_count = kept
    history.cursors[:] = np.maximum(history.cursors - dropped, 0)


def _find_oldest_time_to_keep(history: History, values_per_piece: int, value_limit: float) -> float:
    now = float(history.starts[history.piece_count])
    if not history.any_varying:
        return now - float(history.delays.max(initial=0))

    # A delay that varies may yet reach anywhere, so everything is kept while it fills only a small part of
    # the limit.
    is_cheap = history.piece_count * values_per_piece <= value_limit / _DELAY_MARGIN**2
    oldest_time = now - _DELAY_MARGIN * history.longest_delay
    if oldest_time > 0 and not is_cheap:
        return oldest_time
    return -np.inf


def _copy_with_room(array: Array, length: int) -> Array:
    """Return a copy whose first axis has this length. The added entries are undefined."""
    longer = np.empty((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def _build_pieces(
    point: Points, coordinates: Coordinates, components: Array, start: float, end: float, tolerance: float
) -> _Pieces:
    """Return pieces that describe the given components from `start` to `end`, which is at most 0."""
    problem = point.problem
    first_components = components[:: problem.cells]
    variables = [problem.model.variables[component // problem.cells] for component in first_components]

    def evaluate_history(times: Array) -> Array:
        """Return the components at these times, along one more axis."""
        column = times[..., None]
        # The empty array serves a model without delays.
        fields = [np.zeros((*times.shape, 0))]
        for name in variables:
            # The sum gives the axes of the times to a formula that does not mention t.
            fields.append(point.history(name, column) + 0 * column)
        return coordinates.to_state(np.concatenate(fields, axis=-1), components)

    if set(variables).isdisjoint(problem.history):
        constant = np.zeros((1, DEGREE + 1, len(components)))
        constant[0, 0] = evaluate_history(np.zeros(()))
        return _Pieces(np.array([start]), np.array([end - start]), np.array([SMOOTH]), constant)

    breaking_points = _find_breaking_points(point, variables, start, end)
    piece_count = min(_FIRST_PIECES, _FIRST_PIECE_VALUES // len(components) + 1)
    cuts = np.union1d(np.linspace(start, end, piece_count + 1), breaking_points)
    floors = np.where(coordinates.is_logarithm[components], 1.0, SMALLEST_ERROR_FLOOR)
    starts, widths, coefficients = _fit_adaptively(evaluate_history, cuts, tolerance, floors)
    smoothness = np.where(np.isin(starts, breaking_points), STATE_JUMP, SMOOTH)
    return _Pieces(starts, widths, smoothness, coefficients)


def _find_breaking_points(point: Points, variables: list[str], start: float, end: float) -> Array:
    """Return the times at which a formula of the history switches, in the first cell.

    If they differ from cell to cell, the halving of pieces finds the others.
    """
    problem = point.problem
    values: dict[str, float | Array] = {"x": 0.0, "noise": 0.0}
    if problem.grid:
        values |= problem.grid.places_of(0)
    values |= point.values_at(0)

    found = [np.zeros(0)]
    for name in variables:
        if name in problem.history:
            found.append(switch_points(problem.history[name], "t", values, start, end))
    times = np.concatenate(found)
    return np.unique(times[times < end])


def _fit_adaptively(
    evaluate: Callable[[Array], Array], cuts: Array, tolerance: float, floors: Array
) -> tuple[Array, Array, Array]:
    """Fit polynomials between the cuts, and halve each piece until it meets the tolerance.

    Args:
        evaluate: Returns the components at an array of times, along one more axis.
        cuts: The ends of the first pieces, in increasing order.
        tolerance: The relative error that is allowed.
        floors: For each component, the size below which errors count as absolute.

    Returns:
        The starts and the widths of the pieces in the order of time, and their coefficients, indexed
        [piece, power, component].
    """
    # These are the pieces that are still to be fitted.
    starts = cuts[:-1]
    widths = np.diff(cuts)
    finished_starts, finished_widths, finished_coefficients = [], [], []
    largest_sizes = np.zeros(len(floors))

    for halvings in range(_MAX_HALVINGS + 1):
        if len(starts) * (DEGREE + 1) * len(floors) > limits.HISTORY_VALUES / 2:
            raise RunError(
                "the history changes too fast to follow. Check its formula, or raise solver.tolerance."
            )
        at_nodes = evaluate(starts[:, None] + widths[:, None] * _NODES)
        at_probes = evaluate(starts[:, None] + widths[:, None] * _PROBES)
        with np.errstate(all="ignore"):
            coefficients = _interpolate(at_nodes)
            sizes = np.abs(at_nodes).max(axis=1, keepdims=True)
            largest_sizes = np.maximum(largest_sizes, np.nan_to_num(sizes, posinf=0).max(axis=0))
            allowed = tolerance * (floors + sizes)
            if halvings > _HALVINGS_BEFORE_ROUNDING:
                allowed = allowed + _FORMULA_ROUNDING * largest_sizes
            errors = np.abs(_COEFFICIENTS_TO_PROBE_VALUES @ coefficients - at_probes)
            must_halve = (errors > allowed).any(axis=(1, 2)) | _is_partly_undefined(at_nodes, at_probes)
        if halvings == _MAX_HALVINGS:
            # What still does not fit is too short to matter, and becomes a constant.
            coefficients[must_halve, 1:] = 0
            must_halve[:] = False

        finished_starts.append(starts[~must_halve])
        finished_widths.append(widths[~must_halve])
        finished_coefficients.append(coefficients[~must_halve])
        if not must_halve.any():
            break
        half_widths = widths[must_halve] / 2
        starts = np.concatenate([starts[must_halve], starts[must_halve] + half_widths])
        widths = np.tile(half_widths, 2)

    starts = np.concatenate(finished_starts)
    order = np.argsort(starts)
    return starts[order], np.concatenate(finished_widths)[order], np.concatenate(finished_coefficients)[order]


def _interpolate(at_nodes: Array) -> Array:
    """Return the coefficients of the polynomials through values that are indexed [piece, node, component]."""
    # Working with the differences from the first node reproduces a constant exactly.
    coefficients: Array = _NODE_VALUES_TO_COEFFICIENTS @ (at_nodes - at_nodes[:, :1])
    coefficients[:, 0] += at_nodes[:, 0]
    return coefficients


def _is_partly_undefined(at_nodes: Array, at_probes: Array) -> Array:
    """Return for each piece whether a formula's domain ends within it, so that only some values are NaN."""
    is_undefined = np.isnan(np.concatenate([at_nodes, at_probes], axis=1))
    is_mixed = is_undefined.any(axis=1) & ~is_undefined.all(axis=1)
    return np.asarray(is_mixed.any(axis=1))
