"""Follow a front in the plane by its contour line, whichever way it runs. `speed.py` calls this.

A contour is the set of places at which the field passes a level between two neighbouring cells. Each place p
of one frame is paired with the nearest place q of the frame before that faces the same way. With the unit
normal n, which is along the gradient of the field, the front has advanced there by

    |(p - q) . n|.

This is exact for a straight front and for a circle, wherever along the line the two places lie. The advance
of the whole front is the median over its places, so the parts that bend towards an edge do not count.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from herbivory.arrays import Array
from herbivory.domain.grid import Grid

_FRAMES = 7  # A contour is followed through at most this many frames.
_FEWEST_PLACES = 4  # A contour with fewer places has left the domain.
# A cell passes the level once in a front, and twice in a pulse. In a train of waves it does so more often,
# and one wave could be taken for the next.
_MOST_PASSAGES = 2
# A front runs into a region at rest, unlike the contours that sweep over a field that oscillates as a whole.
_AT_REST = 0.05  # A cell rests if it changes by less than this fraction of the field's range,
_LEAST_REGION = 0.25  # and this fraction of the cells must do so.
_SAME_ADVANCE = 0.1  # Two places keep pace if their advances differ by less than this fraction.
_SAME_DIRECTION = np.cos(np.radians(10))  # They run the same way if the cosine of their angle is above this.
_MAJORITY = 0.5  # A front is uniform, or straight, if this fraction of its places is.


@dataclass(frozen=True)
class Advance:
    """How a contour has moved.

    Attributes:
        times: The times at which it was seen.
        distances: How far it had advanced by each of them.
        direction: The median of its places' directions of motion, along x and y. It is a unit vector for a
            straight front, and near zero for a circle.
        is_uniform: Whether most of its places keep pace with each other.
        is_straight: Whether most of them run the same way.
        has_left: Whether it has left the domain before the last frame.
    """

    times: Array
    distances: Array
    direction: Array
    is_uniform: bool
    is_straight: bool
    has_left: bool


def follow_contour(times: Array, frames: Array, grid: Grid, level: float) -> Advance | None:
    """Return how the contour at a level moves, or None if it is that of no front or pulse that moves.

    Args:
        times: The times of the frames, in increasing order.
        frames: The frames [time, x, y].
        grid: The rectangle that they fill.
        level: The value of the field on the contour.
    """
    from scipy.spatial import KDTree  # It is slow to import.

    is_above = frames > level
    passages = (is_above[1:] != is_above[:-1]).sum(axis=0)
    place_counts = np.diff(is_above, axis=1).sum(axis=(1, 2)) + np.diff(is_above, axis=2).sum(axis=(1, 2))
    count = np.logical_and.accumulate(place_counts >= _FEWEST_PLACES).sum()
    # A contour that advances by one cell passes about as many cells as it has places.
    has_moved = passages.sum() >= _MAJORITY * place_counts[0]
    if count < 2 or not has_moved or passages.max() > _MOST_PASSAGES:
        return None
    is_at_rest = np.ptp(frames, axis=0) < _AT_REST * np.ptp(frames[0])
    if is_at_rest.mean() < _LEAST_REGION:
        return None

    chosen = np.linspace(0, count - 1, min(count, _FRAMES)).round().astype(int)
    contours = [_contour(frames[frame], grid, level) for frame in chosen]

    # In the search for the nearest place, facing the other way counts as lying a whole side apart.
    weight = min(axis.length for axis in grid.axes) / 2
    advances, keep_pace, directions = [0.0], [], []
    for (earlier, earlier_normals), (later, later_normals) in itertools.pairwise(contours):
        tree = KDTree(np.hstack([earlier, weight * earlier_normals]))
        _, nearest = tree.query(np.hstack([later, weight * later_normals]))
        normals = _unit_vectors(later_normals + earlier_normals[nearest])
        along_normals = ((later - earlier[nearest]) * normals).sum(axis=1)
        advance = float(np.median(np.abs(along_normals)))
        advances.append(advance)
        keep_pace.append(np.abs(np.abs(along_normals) - advance) <= _SAME_ADVANCE * advance)
        directions.append(np.sign(along_normals)[:, None] * normals)

    all_directions = np.vstack(directions)
    direction = np.median(all_directions, axis=0)
    return Advance(
        times=times[chosen],
        distances=np.cumsum(advances),
        direction=direction,
        is_uniform=bool(np.concatenate(keep_pace).mean() >= _MAJORITY),
        is_straight=bool((all_directions @ direction >= _SAME_DIRECTION).mean() >= _MAJORITY),
        has_left=bool(count < len(times)),
    )


def _contour(frame: Array, grid: Grid, level: float) -> tuple[Array, Array]:
    """Return the places at which a frame [x, y] passes a level, and the normals there [place, x or y]."""
    spacings = np.array([axis.spacing for axis in grid.axes])
    gradient = np.moveaxis(np.gradient(frame, *spacings), 0, -1)
    places, normals = [], []
    for axis, to_neighbour in enumerate(np.eye(2, dtype=int)):
        cells = np.argwhere(np.diff(frame > level, axis=axis))
        own, neighbours = tuple(cells.T), tuple((cells + to_neighbour).T)
        fractions = ((level - frame[own]) / (frame[neighbours] - frame[own]))[:, None]
        places.append((cells + fractions * to_neighbour) * spacings)
        normals.append((1 - fractions) * gradient[own] + fractions * gradient[neighbours])
    return np.vstack(places), _unit_vectors(np.vstack(normals))


def _unit_vectors(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1.0))
