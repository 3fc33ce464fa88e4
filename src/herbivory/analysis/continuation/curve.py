"""Pseudo-arclength continuation (Keller 1977): step along the tangent, and correct at right angles to it."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from herbivory.analysis.continuation.newton import Point, at_value, corrected
from herbivory.arrays import Array

MOST_STEPS = 1500
_SHORTEST_STEP = 1e-7
_LEAST_TURN, _WANTED_TURN, _MOST_TURN = 0.02, 0.15, 0.4  # radians, from one tangent to the next
_MOST_GROWTH = 2.0
_NARROW, _WIDE = 1e-3, 5e-2  # of a segment: between points this close, interpolation is exact, or doubtful
_UNEVEN = 0.4987  # so that bisection does not hit a point of symmetry
_PLAIN_SLOPES = 3  # the ratio of a coordinate's slopes at two ends up to which no fold is near
_SAME = 1e-6  # a weighted distance


@dataclass(frozen=True)
class End:
    reason: str
    is_failure: bool = False


STUCK = End("no step along it converges", is_failure=True)
AT_THE_BOUND = End("the parameter can go no further")
CLOSED = End("it is a closed loop")


@dataclass(eq=False)
class Segment:
    """One step. Its points lie on parallel hyperplanes, and are named by their share of the way."""

    start: Point
    end: Point
    normal: Array
    known: dict[float, Point] = field(default_factory=dict)
    doubt: str = ""

    def __post_init__(self) -> None:
        self.known |= {0.0: self.start, 1.0: self.end}

    @property
    def turn(self) -> float:
        """The larger of the angles from the first tangent to the last one and, doubled, to the chord."""
        return max(_angle(self.start, self.end.tangent), 2 * _angle(self.start, self.end.x - self.start.x))

    def reversed(self) -> "Segment":
        return Segment(self.end.reversed(), self.start.reversed(), -self.normal)

    def guess(self, share: float) -> Array:
        """Hermite's cubic between the nearest points that are known."""
        low, high = self._bracket(share)
        first, last = self.known[low], self.known[high]
        rise, s = last.x - first.x, (share - low) / (high - low)
        leave, arrive = (
            each.tangent * (self.normal @ rise) / (self.normal @ each.tangent) for each in (first, last)
        )
        return np.asarray(first.x + s * rise + s * (1 - s) * ((1 - s) * (leave - rise) - s * (arrive - rise)))

    def point(self, share: float) -> Point:
        """Next to a branch point, Newton's method may fail or take the other branch. There it is interpolated."""
        while share not in self.known:
            low, high = self._bracket(share)
            trials = (share, (low + share) / 2, (share + high) / 2) if high - low > _NARROW else ()
            if not any(self._solve(trial, low, high) for trial in trials if trial not in self.known):
                self.known[share] = Point.heading(
                    self.start.equations, self.guess(share), self.known[low].tangent
                )
                if high - low > _WIDE:
                    self.doubt = "a point could only be interpolated"
        return self.known[share]

    def _solve(self, share: float, low: float, high: float) -> bool:
        found = corrected(self.start.equations, self.guess(share), self.normal)
        if found and _angle(self.known[low], found.tangent) < _LEAST_TURN + 2 * _MOST_TURN * (high - low):
            self.known[share] = found
        return share in self.known

    def _bracket(self, share: float) -> tuple[float, float]:
        low = max(each for each in self.known if each <= share and each < 1)
        return low, min(each for each in self.known if each > low and each >= share)


@dataclass
class Curve:
    """A place on it is the number of a segment plus a share of that."""

    segments: list[Segment]
    ends: tuple[End, End]

    @property
    def nodes(self) -> list[float]:
        return [float(place) for place in range(len(self.segments) + 1)] if self.segments else []

    def point(self, place: float) -> Point:
        segment, share = self._locate(place)
        return segment.point(share)

    def doubt(self, place: float) -> str:
        return self._locate(place)[0].doubt

    def zero(
        self, test: Callable[[Point], float], low: float, high: float, precision: float = 1e-10
    ) -> float:
        return float(brentq(lambda place: test(self.point(place)), low, high, xtol=precision))

    def singular_zero(self, test: Callable[[Point], float], low: float, high: float) -> float:
        """Where another branch may cross. Bisection keeps Newton's method clear of it, until interpolation is exact."""
        while high - low > _NARROW:
            middle = low + _UNEVEN * (high - low)
            is_beyond = (test(self.point(middle)) > 0) == (test(self.point(high)) > 0)
            low, high = (low, middle) if is_beyond else (middle, high)
        return self.zero(test, low, high)

    def sign_changes(self, test: Callable[[Point], float], places: Sequence[float]) -> list[float]:
        signs = [test(self.point(place)) > 0 for place in places]
        return [
            self.singular_zero(test, places[n], places[n + 1])
            for n in np.flatnonzero(np.diff(signs)).tolist()
        ]

    def passing(
        self, value: float, places: Sequence[float], index: int = -1
    ) -> Iterator[tuple[float, Point]]:
        """Where one unknown has this value. It must not turn between two of the places."""
        gaps = [self.point(place).x[index] - value for place in places]
        for n, place in enumerate(places):
            if gaps[n] == 0:
                yield place, self.point(place)
            elif n and gaps[n - 1] * gaps[n] < 0:
                yield self._passing(value, index, places[n - 1], place)

    def holds(self, point: Point, index: int = -1) -> bool:
        """Whether it passes through the point, across which this unknown changes."""
        turns = self.sign_changes(lambda each: each.tangent[index], self.nodes)
        found = self.passing(point.x[index], sorted({*self.nodes, *turns}), index)
        near = itertools.chain((each for _, each in found), map(self.point, [*self.nodes, *turns]))
        return any(is_same(point, each) for each in near)

    def _locate(self, place: float) -> tuple[Segment, float]:
        """A node counts as the end of a step, which is the one that was checked."""
        number = max(int(np.ceil(place)) - 1, 0)
        return self.segments[number], place - number

    def _passing(self, value: float, index: int, low: float, high: float) -> tuple[float, Point]:
        segment, last = self._locate(high)
        first, offset = last - (high - low), high - last
        slopes = [segment.point(share).tangent[index] for share in (max(first, 0), last)]

        def gap(share: float) -> float:
            return float(segment.guess(max(share, 0))[index] - value)

        is_plain = slopes[1] != 0 and 1 / _PLAIN_SLOPES < slopes[0] / slopes[1] < _PLAIN_SLOPES
        if is_plain and gap(first) * gap(last) < 0:
            share = brentq(gap, first, last)
            if found := at_value(segment.point(last), segment.guess(share), index, value):
                return offset + share, found
        place = self.zero(lambda point: point.x[index] - value, low, high, precision=1e-12)
        found = self.point(place)
        x = found.x.copy()
        x[index] = value
        return place, Point(found.equations, x, found.tangent)


def _angle(point: Point, direction: Array) -> float:
    cosine = point.normal @ direction / np.linalg.norm(direction * point.weights)
    return float(np.arccos(np.clip(cosine, -1, 1)))


def is_same(one: Point, other: Point) -> bool:
    return bool(np.abs((one.x - other.x) * one.weights).max() < _SAME)


class Tracer:
    """Follows a curve in one direction. A subclass says how long its steps may be, and where it ends."""

    bounds: dict[int, tuple[float, float]]  # of some unknowns

    def longest_step(self, point: Point) -> float:
        raise NotImplementedError

    def ending(self, segments: list[Segment]) -> End | None:
        return None

    def advance(self, point: Point, length: float) -> Segment | End | None:
        """One step, which lands on a bound that it would pass. None if it fails."""
        guess = point.x + length * point.tangent
        end = corrected(point.equations, guess, point.normal) if self._is_inside(guess) else None
        for index, (low, high) in self.bounds.items():
            reached = end.x if end else guess
            if (bound := float(np.clip(reached[index], low, high))) != reached[index]:
                share = (bound - point.x[index]) / (reached[index] - point.x[index])
                end = at_value(point, point.x + share * (reached - point.x), index, bound)
        if end is None or not self._is_inside(end.x) or not point.normal @ (end.x - point.x) > 0:
            return None
        segment = Segment(point, end, point.normal)
        return segment if segment.turn <= _MOST_TURN else None

    def trace(self, point: Point, length: float) -> tuple[list[Segment], End]:
        segments: list[Segment] = []
        while len(segments) < MOST_STEPS:
            if self._is_at_bound(point):
                return segments, AT_THE_BOUND
            length = min(length, self.longest_step(point))
            if length < _SHORTEST_STEP:
                return segments, STUCK
            step = self.advance(point, length)
            if isinstance(step, End):
                return segments, step
            if step is None:
                length /= 2
                continue

            segments.append(step)
            if end := self.ending(segments):
                return segments, end
            point = step.end
            length *= _WANTED_TURN / max(step.turn, _WANTED_TURN / _MOST_GROWTH)
        return segments, End(f"it has taken {MOST_STEPS} steps", is_failure=True)

    def both_ways(self, seed: Point, length: float) -> Curve:
        forward, last = self.trace(seed, length)
        if last is CLOSED:
            return Curve(forward, (last, last))
        backward, first = self.trace(seed.reversed(), length)
        return Curve([segment.reversed() for segment in reversed(backward)] + forward, (first, last))

    def _is_inside(self, x: Array) -> bool:
        return all(low <= x[index] <= high for index, (low, high) in self.bounds.items())

    def _is_at_bound(self, point: Point) -> bool:
        """Or next to one at which the model is undefined."""
        for index, (low, high) in self.bounds.items():
            gap = high - point.x[index] if point.tangent[index] > 0 else point.x[index] - low
            if point.tangent[index] and gap * point.weights[index] < _SAME:
                return True
        return False


def cut_at_zero(segments: list[Segment], index: int) -> None:
    """Make the last step end where an unknown reaches zero."""
    last = segments.pop()
    if last.start.x[index] > 0:
        end = last.point(Curve([last], (STUCK, STUCK)).singular_zero(lambda point: point.x[index], 0, 1))
        segments.append(Segment(last.start, end, last.normal))


def closing(segments: list[Segment]) -> End | None:
    """If the last step has passed the first point, it is made to end there."""
    first, last = segments[0].start, segments[-1]
    if len(segments) < 3:
        return None
    share = float(last.normal @ (first.x - last.start.x) / (last.normal @ (last.end.x - last.start.x)))
    if not 0 < share <= 1:
        return None
    length = np.linalg.norm((last.end.x - last.start.x) * first.weights)
    is_near = np.linalg.norm((last.guess(share) - first.x) * first.weights) < length
    if not (is_near and is_same(first, last.point(share))):
        return None
    segments[-1] = Segment(last.start, last.point(share), last.normal)
    return CLOSED
