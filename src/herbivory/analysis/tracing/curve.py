"""A curve of solutions that has been followed, and the points on it between the steps.

`tracer.py` produces a `Segment` for each step, and a `Curve` is a chain of them. Any point inside a segment
is computed on demand: cubic Hermite interpolation gives a guess, and `corrector.py` makes it exact. So a test
function of a point becomes a function of one number, the position, whose zeros Brent's method can find. That
is how folds and branch points are located; see Kuznetsov (2004), Elements of Applied Bifurcation Theory.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from herbivory.analysis.tracing.corrector import Point, correct, correct_at_value
from herbivory.arrays import Array

# The most by which the curve may turn within one segment, in radians.
MOST_TURN = 0.4
# Two points are the same if no unknown differs by this much, after weighting.
SAME_POINT = 1e-6

# However close two points of a curve are, their tangents may differ by this angle, in radians.
_TURN_ALWAYS_ALLOWED = 0.02
# Between points that are this fraction of a segment apart, interpolation is as good as solving.
_NARROW_GAP = 1e-3
# Between points that are further apart than this fraction, an interpolated point earns a warning.
_WIDE_GAP = 5e-2
# Bisection cuts slightly off the middle, so that it does not hit a branch point that lies there by symmetry.
_OFF_CENTRE = 0.4987
# If an unknown's slopes at two points differ by less than this factor, it has no turning point nearby.
_SIMILAR_SLOPES = 3

# A function whose zero marks a special point of a curve.
TestFunction = Callable[[Point], float]


@dataclass(frozen=True)
class End:
    """Why a curve was followed no further.

    Attributes:
        reason: A clause for the user, such as "it grows without bound".
        is_failure: Whether the curve really goes on, and the method could not follow it.
    """

    reason: str
    is_failure: bool = False


@dataclass(eq=False)
class Segment:
    """The part of a curve that one step covers.

    Parallel hyperplanes cut it, each in one point. A point is named by the fraction of the way from the
    start's hyperplane to the end's.

    Attributes:
        start: The point at the fraction 0.
        end: The point at the fraction 1.
        normal: The normal vector of the hyperplanes.
        known: The points that have been computed so far, by their fraction.
        warning: Why its points may be inaccurate, or "" if there is no such reason.
    """

    start: Point
    end: Point
    normal: Array
    known: dict[float, Point] = field(default_factory=dict)
    warning: str = ""

    def __post_init__(self) -> None:
        self.known |= {0.0: self.start, 1.0: self.end}

    @property
    def turn(self) -> float:
        """The angle by which the curve turns, in radians.

        On a circular arc, the angle between the end tangents is twice that between the first tangent and the
        chord. Taking the larger of the two also reveals a jump to a parallel curve.
        """
        between_tangents = _angle_to_tangent(self.start, self.end.tangent)
        to_chord = _angle_to_tangent(self.start, self.end.x - self.start.x)
        return max(between_tangents, 2 * to_chord)

    def reversed(self) -> "Segment":
        return Segment(self.end.reversed(), self.start.reversed(), -self.normal)

    def interpolate(self, fraction: float) -> Array:
        """Estimate the unknowns at a fraction, by Hermite's cubic between the nearest known points."""
        low, high = self._find_known_neighbours(fraction)
        first = self.known[low]
        last = self.known[high]
        chord = last.x - first.x
        # The tangents are scaled so that they advance through the hyperplanes as fast as the chord does.
        first_slope = first.tangent * (self.normal @ chord) / (self.normal @ first.tangent)
        last_slope = last.tangent * (self.normal @ chord) / (self.normal @ last.tangent)
        done = (fraction - low) / (high - low)
        remaining = 1 - done
        bend = remaining * (first_slope - chord) - done * (last_slope - chord)
        return np.asarray(first.x + done * chord + done * remaining * bend)

    def point(self, fraction: float) -> Point:
        """Return the point at a fraction, and remember it.

        Next to a branch point, Newton's method may fail or converge to the other branch. Then points halfway
        to the known neighbours are solved for, to improve the guess. If that fails too, or the neighbours
        are very close, the interpolated point is taken.
        """
        while fraction not in self.known:
            low, high = self._find_known_neighbours(fraction)
            if high - low > _NARROW_GAP and self._add_point_near(fraction, low, high):
                continue
            self.known[fraction] = Point.with_direction(
                self.start.equations, self.interpolate(fraction), self.known[low].tangent
            )
            if high - low > _WIDE_GAP:
                self.warning = "a point could only be interpolated"
        return self.known[fraction]

    def _add_point_near(self, fraction: float, low: float, high: float) -> bool:
        """Solve at the fraction, or else halfway to a known neighbour. Return whether a point was added."""
        # A tangent that has turned by more than this belongs to another branch.
        allowed_turn = _TURN_ALWAYS_ALLOWED + 2 * MOST_TURN * (high - low)
        for trial in (fraction, (low + fraction) / 2, (fraction + high) / 2):
            if trial in self.known:
                continue
            solution = correct(self.start.equations, self.interpolate(trial), self.normal)
            if solution is not None and _angle_to_tangent(self.known[low], solution.tangent) < allowed_turn:
                self.known[trial] = solution
                return True
        return False

    def _find_known_neighbours(self, fraction: float) -> tuple[float, float]:
        """Return the fractions of the two consecutive known points that enclose this one."""
        low = max(known for known in self.known if known <= fraction and known < 1)
        high = min(known for known in self.known if known > low and known >= fraction)
        return low, high


@dataclass
class Curve:
    """A chain of segments. A position on it is the index of a segment plus a fraction of that segment.

    Attributes:
        segments: The segments in order. There are none if not even one step succeeded.
        ends: Why the curve ends at its first point, and why at its last.
    """

    segments: list[Segment]
    ends: tuple[End, End]

    @property
    def nodes(self) -> list[float]:
        """The positions at which segments start or end."""
        if not self.segments:
            return []
        return [float(position) for position in range(len(self.segments) + 1)]

    def point(self, position: float) -> Point:
        segment, fraction = self._locate(position)
        return segment.point(fraction)

    def exponents(self, position: float) -> Array:
        return self.point(position).exponents

    def warning(self, position: float) -> str:
        """Return why the point at a position may be inaccurate, or "" if there is no such reason."""
        segment, _ = self._locate(position)
        return segment.warning

    def find_zero(self, test: TestFunction, low: float, high: float, precision: float = 1e-10) -> float:
        """Return the position of a zero of `test`, which has opposite signs at the positions low and high."""
        return float(brentq(lambda position: test(self.point(position)), low, high, xtol=precision))

    def find_singular_zero(self, test: TestFunction, low: float, high: float) -> float:
        """Do as `find_zero`, where the zero may be a branch point, at which the corrector is singular.

        Brent's method would ask for points very near the zero at once. Bisection keeps clear of it until the
        bracket is so narrow that all further points are interpolated.
        """
        while high - low > _NARROW_GAP:
            middle = low + _OFF_CENTRE * (high - low)
            if (test(self.point(middle)) > 0) == (test(self.point(high)) > 0):
                high = middle
            else:
                low = middle
        return self.find_zero(test, low, high)

    def find_sign_changes(self, test: TestFunction, positions: Sequence[float]) -> list[float]:
        """Return a zero of `test` between each two consecutive positions at which its signs differ."""
        is_positive = [test(self.point(position)) > 0 for position in positions]
        changes = np.flatnonzero(np.diff(is_positive)).tolist()
        return [self.find_singular_zero(test, positions[before], positions[before + 1]) for before in changes]

    def find_points_at(
        self, value: float, positions: Sequence[float], index: int = -1
    ) -> Iterator[tuple[float, Point]]:
        """Yield the position and the point wherever one unknown has a given value.

        Args:
            value: The value.
            positions: Ascending positions that include the nodes. The unknown must be monotonic between them.
            index: Which unknown it is; by default the parameter.
        """
        gaps = [self.point(position).x[index] - value for position in positions]
        for number, position in enumerate(positions):
            if gaps[number] == 0:
                yield position, self.point(position)
            elif number > 0 and gaps[number - 1] * gaps[number] < 0:
                yield self._find_point_between(value, index, positions[number - 1], position)

    def contains(self, point: Point, index: int = -1) -> bool:
        """Return whether the curve passes through a point, at which the unknown `index` is changing."""
        turning_points = self.find_sign_changes(lambda each: each.tangent[index], self.nodes)
        positions = [*self.nodes, *turning_points]
        at_same_value = self.find_points_at(point.x[index], sorted(set(positions)), index)
        candidates = itertools.chain((each for _, each in at_same_value), map(self.point, positions))
        return any(is_same_point(point, candidate) for candidate in candidates)

    def _locate(self, position: float) -> tuple[Segment, float]:
        """Return the segment and the fraction of a position.

        A node counts as the end of the earlier segment, since that is the point whose accuracy was checked.
        """
        number = max(int(np.ceil(position)) - 1, 0)
        return self.segments[number], position - number

    def _find_point_between(self, value: float, index: int, low: float, high: float) -> tuple[float, Point]:
        """Return where the unknown `index` passes `value`, between two positions of one segment."""
        segment, last_fraction = self._locate(high)
        first_fraction = last_fraction - (high - low)
        segment_start = high - last_fraction
        first_slope = segment.point(max(first_fraction, 0)).tangent[index]
        last_slope = segment.point(last_fraction).tangent[index]

        def interpolated_gap(fraction: float) -> float:
            return float(segment.interpolate(max(fraction, 0))[index] - value)

        # Away from a turning point, it is enough to correct once, with the unknown held at the value.
        slopes_agree = last_slope != 0 and 1 / _SIMILAR_SLOPES < first_slope / last_slope < _SIMILAR_SLOPES
        if slopes_agree and interpolated_gap(first_fraction) * interpolated_gap(last_fraction) < 0:
            fraction = brentq(interpolated_gap, first_fraction, last_fraction)
            guess = segment.interpolate(fraction)
            solution = correct_at_value(segment.point(last_fraction), guess, index, value)
            if solution is not None:
                return segment_start + fraction, solution

        # Near a turning point that system is almost singular, so the search goes along the curve.
        position = self.find_zero(lambda point: point.x[index] - value, low, high, precision=1e-12)
        nearest = self.point(position)
        x = nearest.x.copy()
        x[index] = value
        return position, Point(nearest.equations, x, nearest.tangent)


def is_same_point(one: Point, other: Point) -> bool:
    return bool(np.abs((one.x - other.x) * one.weights).max() < SAME_POINT)


def _angle_to_tangent(point: Point, direction: Array) -> float:
    """Return the angle between a direction and the tangent of a point, after weighting, in radians."""
    cosine = point.normal @ direction / np.linalg.norm(direction * point.weights)
    return float(np.arccos(np.clip(cosine, -1, 1)))
