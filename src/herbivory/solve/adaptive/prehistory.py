"""The history before t = 0, as pieces that follow the set-up's formulas."""

from collections.abc import Callable

import numpy as np

from herbivory import limits
from herbivory.arrays import Array
from herbivory.errors import RunError
from herbivory.model.switches import switch_points
from herbivory.problem.points import Points
from herbivory.problem.problem import Problem
from herbivory.solve.adaptive.coordinates import Coordinates
from herbivory.solve.adaptive.state import DEEPEST_FLOOR, DEGREE, SMOOTH, STATE_JUMP, History
from herbivory.solve.memory import history_problem

# Chebyshev's points, none of which lies on an end, where a formula may jump.
_NODES = (1 - np.cos(np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1))) / 2
# Irrational, so that no round period hides.
_PROBES = np.array([1e-3, 1 / np.sqrt(7), 1 / np.sqrt(2), 1 - 1e-3])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_AT_PROBES = np.vander(_PROBES, DEGREE + 1, increasing=True)

_FIRST_PIECES = 128
_FIRST_VALUES = 200_000  # pieces x elements
_HALVINGS = 40  # a piece across a singularity ends up too short to matter
# Of a formula's largest value. It stands out near its zeros, and halving does not help.
_FORMULA_ROUNDING = 1e-13
_ROUNDING_FROM = 6  # halvings

_MANY_DELAYS = 4
# The derivative up to which jumps are tracked; one less with many delays, whose echoes multiply.
_SMOOTHEST_ECHO = 4
_FIRST_REACH = 1e-6  # of the end, for delays that vary
_FURTHER = 1.25  # times as far back, once that is not enough
_MARGIN = 3  # times the longest of them so far, once not all can be kept
_ROOM_VALUES = 500_000
_LEAST_ROOM = 16


def start_history(
    point: Points, coordinates: Coordinates, delayed: list[str], delays: Array, tolerance: float
) -> History:
    variables, cells = point.problem.model.variables, point.problem.cells
    elements = (
        np.arange(len(variables) * cells)
        .reshape(-1, cells)[[variables.index(name) for name in delayed]]
        .ravel()
    )
    varying = np.isnan(delays)
    delays = np.where(varying, 0.0, delays)
    reach = max(delays.max(initial=0), _FIRST_REACH * point.problem.time.end * varying.any())
    has_formula = bool(set(delayed) & set(point.problem.history))
    starts, widths, smoothness, pieces = _pieces(point, coordinates, elements, (-reach, 0.0), tolerance)

    history = History(
        delays=delays,
        shortest_delay=delays.min(initial=np.inf),
        elements=elements,
        tracked_smoothness=_SMOOTHEST_ECHO - (len(delays) > _MANY_DELAYS),
        count=len(starts),
        starts=np.append(starts, 0.0),
        widths=np.append(widths, 0.0),
        smoothness=np.append(smoothness, STATE_JUMP),
        pieces=pieces,
        cursors=np.zeros(len(delays), np.int64),
        varying=varying.astype(np.int64),
        any_varying=bool(varying.any()),
        read_at=np.zeros(len(delays)),
        lower=np.full(len(delays), -np.inf),
        upper=np.full(len(delays), np.inf),
        earliest=-reach if has_formula else -np.inf,
    )
    make_room(history, point.problem)
    return history


def reach_further_back(history: History, point: Points, coordinates: Coordinates, tolerance: float) -> None:
    """For a delay that varies: how far it reads is known only as the run goes."""
    if history.earliest > 0:
        raise RunError(
            f"a delay has grown so fast that it reads t = {history.needed:.6g}, which is no longer in memory. "
            "Lower time.end, or use fewer cells."
        )
    span = min(history.needed, _FURTHER * history.earliest), history.earliest
    older = _pieces(point, coordinates, history.elements, span, tolerance)
    for name, part in zip(("starts", "widths", "smoothness", "pieces"), older, strict=True):
        setattr(history, name, np.concatenate([part, getattr(history, name)]))
    history.count += len(older[0])
    history.earliest = span[0]


def make_room(history: History, problem: Problem) -> None:
    """Drop the pieces that no delay reaches any more, and add room for new ones."""
    now, values = history.starts[history.count], (DEGREE + 1) * len(history.elements)
    most = limits.history_values(problem.cells)
    oldest = now - history.delays.max(initial=0)
    if history.any_varying:  # it may yet reach anywhere, so all is kept as long as that is cheap
        oldest = (
            now - _MARGIN * history.longest_delay if history.count * values > most / _MARGIN**2 else -np.inf
        )
        oldest = oldest if oldest > 0 else -np.inf
    first = max(int(np.searchsorted(history.starts[: history.count], oldest)) - 2, 0)
    if history.any_varying and first:
        history.earliest = max(history.starts[first], np.finfo(float).tiny)
    kept = history.count - first
    if shortage := history_problem(problem, kept * values):
        raise RunError(shortage)

    room = kept + max(min(3 * kept, most // (values + 1)), _LEAST_ROOM, _ROOM_VALUES // (values + 100))
    for name in ("starts", "widths", "smoothness", "pieces"):
        old = getattr(history, name)[first : history.count + 1]
        new = np.empty((room, *old.shape[1:]), old.dtype)
        new[: len(old)] = old
        setattr(history, name, new)
    history.count = kept
    history.cursors[:] = np.maximum(history.cursors - first, 0)


def _pieces(
    point: Points, coordinates: Coordinates, elements: Array, span: tuple[float, float], tolerance: float
) -> tuple[Array, Array, Array, Array]:
    """Their starts, widths, smoothness and polynomials."""
    problem = point.problem
    delayed = [problem.model.variables[element // problem.cells] for element in elements[:: problem.cells]]

    def states(times: Array) -> Array:
        """With one more axis, of the stored elements."""
        column = times[..., None]
        values = [point.history(name, column) + 0 * column for name in delayed]
        return coordinates.of(np.concatenate([np.zeros((*times.shape, 0)), *values], axis=-1), elements)

    if not set(delayed) & set(problem.history):
        pieces = np.zeros((1, DEGREE + 1, len(elements)))
        pieces[0, 0] = states(np.zeros(()))
        return np.array(span[:1]), np.diff(span), np.array([SMOOTH]), pieces

    breaks = _break_points(point, delayed, span)
    cuts = np.union1d(np.linspace(*span, min(_FIRST_PIECES, _FIRST_VALUES // len(elements) + 1) + 1), breaks)
    floor = np.where(coordinates.logarithmic[elements], 1.0, DEEPEST_FLOOR)
    starts, widths, pieces = _fit(states, cuts, tolerance, floor)
    return starts, widths, np.where(np.isin(starts, breaks), STATE_JUMP, SMOOTH), pieces


def _break_points(point: Points, delayed: list[str], span: tuple[float, float]) -> Array:
    """Where a formula switches. If that differs from cell to cell, the halving of pieces finds the other places."""
    formulas = [point.problem.history[name] for name in delayed if name in point.problem.history]
    values = {
        "x": 0.0,
        **(grid.places_of(0) if (grid := point.problem.grid) else {}),
        "noise": 0.0,
    } | point.one(0)
    found = np.concatenate([[], *(switch_points(formula, "t", values, *span) for formula in formulas)])
    return np.unique(found[found < span[1]])


def _fit(
    states: Callable[[Array], Array], cuts: Array, tolerance: float, floor: Array
) -> tuple[Array, Array, Array]:
    """The starts, widths and polynomials of pieces between the cuts, each halved until it meets the tolerance."""
    starts, widths = cuts[:-1], np.diff(cuts)
    fitted, largest = [], np.zeros(len(floor))
    for halvings in range(_HALVINGS + 1):
        if len(starts) * (DEGREE + 1) * len(floor) > limits.HISTORY_VALUES / 2:
            raise RunError(
                "the history changes too fast to follow. Check its formula, or raise solver.tolerance."
            )
        nodes, probes = (states(starts[:, None] + widths[:, None] * places) for places in (_NODES, _PROBES))
        with np.errstate(all="ignore"):
            pieces = _TO_POWERS @ (nodes - nodes[:, :1])
            pieces[:, 0] += nodes[:, 0]
            size = np.abs(nodes).max(axis=1, keepdims=True)
            largest = np.maximum(largest, np.nan_to_num(size, posinf=0).max(axis=0))
            allowed = tolerance * (floor + size) + _FORMULA_ROUNDING * largest * (halvings > _ROUNDING_FROM)
            rough = (np.abs(_AT_PROBES @ pieces - probes) > allowed).any(axis=(1, 2))
        is_undefined = np.isnan(np.concatenate([nodes, probes], axis=1))
        rough |= (is_undefined.any(axis=1) & ~is_undefined.all(axis=1)).any(
            axis=1
        )  # the formula's domain ends here
        if halvings == _HALVINGS:
            pieces[rough, 1:] = 0
            rough[:] = False

        fitted.append((starts[~rough], widths[~rough], pieces[~rough]))
        starts, widths = starts[rough], widths[rough] / 2
        starts, widths = np.concatenate([starts, starts + widths]), np.tile(widths, 2)
        if not len(starts):
            break
    starts, widths, pieces = map(np.concatenate, zip(*fitted, strict=True))
    order = np.argsort(starts)
    return starts[order], widths[order], pieces[order]
