"""The predictor-corrector loop that follows every curve: of equilibria, of cycles, of folds, of Hopf points.

A step of length h from the point x with the tangent v predicts x + h v, and corrects that guess on the
hyperplane at right angles to v. A step that fails is halved, and one that succeeds sets the next length. This
is pseudo-arclength continuation: Keller (1977), Numerical solution of bifurcation and nonlinear eigenvalue
problems. If the equations give a tangent along the parameter's axis, the same loop is natural-parameter
continuation, which `stability/branch.py` uses.
"""

import numpy as np

from herbivory.analysis.tracing.corrector import Point, correct, correct_at_value
from herbivory.analysis.tracing.curve import MOST_TURN, SAME_POINT, Curve, End, Segment, is_same_point
from herbivory.arrays import Array

# A curve that has not ended after so many steps in one direction is given up.
_MOST_STEPS = 1500
# The length of the steps is adapted so that the curve turns by about this angle in each, in radians.
_WANTED_TURN = 0.15
# A step is at most this many times as long as the one before.
MOST_GROWTH = 2.0
# With fewer segments, a curve cannot have come back to its start.
_FEWEST_SEGMENTS_IN_A_LOOP = 3

STUCK = End("no step along it converges", is_failure=True)
AT_THE_BOUND = End("the parameter can go no further")
CLOSED = End("it is a closed loop")


class Tracer:
    """Follows a curve step by step. A subclass sets the bounds, limits the steps, and says where it ends.

    Attributes:
        bounds: The lowest and highest value of some unknowns, by their index.
        shortest_step: The weighted length below which a step is no longer tried.
    """

    bounds: dict[int, tuple[float, float]]
    shortest_step = 1e-7

    def longest_step(self, point: Point) -> float:
        """Return the greatest weighted length that a step from this point may have."""
        raise NotImplementedError

    def is_acceptable(self, segment: Segment) -> bool:
        """Return whether a step that has converged can be trusted to have stayed on its curve."""
        return segment.turn <= MOST_TURN

    def step_factor(self, segment: Segment) -> float:
        """Return the factor by which the length of the step changes after this one."""
        return _WANTED_TURN / max(segment.turn, _WANTED_TURN / MOST_GROWTH)

    def check_for_end(self, segments: list[Segment]) -> End | None:
        """Return why the curve ends with the last segment, or None. This may shorten or drop that segment."""
        return None

    def take_step(self, point: Point, length: float) -> Segment | End | None:
        """Predict and correct once. A step that would pass a bound lands exactly on it.

        Returns:
            The new segment, or None if a shorter step should be tried. A subclass may return an `End`, if
            no shorter step would help.
        """
        guess = point.x + length * point.tangent
        solution = None
        if self._is_within_bounds(guess):
            solution = correct(point.equations, guess, point.normal)

        # If the guess or the corrected point lies beyond a bound, the solution on that bound is sought.
        for index, (low, high) in self.bounds.items():
            reached = guess if solution is None else solution.x
            bound = float(np.clip(reached[index], low, high))
            if bound != reached[index]:
                fraction = (bound - point.x[index]) / (reached[index] - point.x[index])
                solution = correct_at_value(point, point.x + fraction * (reached - point.x), index, bound)

        if solution is None or not self._is_within_bounds(solution.x):
            return None
        has_advanced = point.normal @ (solution.x - point.x) > 0
        segment = Segment(point, solution, point.normal)
        if has_advanced and self.is_acceptable(segment):
            return segment
        return None

    def trace(self, point: Point, length: float) -> tuple[list[Segment], End]:
        """Follow the curve in the direction of a point's tangent.

        Args:
            point: The point at which to start.
            length: The weighted length of the first step that is tried.

        Returns:
            The segments in order, and why there are no more.
        """
        segments: list[Segment] = []
        while len(segments) < _MOST_STEPS:
            if self._is_at_bound(point):
                return segments, AT_THE_BOUND
            length = min(length, self.longest_step(point))
            if length < self.shortest_step:
                return segments, STUCK

            outcome = self.take_step(point, length)
            if isinstance(outcome, End):
                return segments, outcome
            if outcome is None:
                length /= 2
                continue

            segments.append(outcome)
            end = self.check_for_end(segments)
            if end is not None:
                return segments, end
            point = outcome.end
            length *= self.step_factor(outcome)
        return segments, End(f"it has taken {_MOST_STEPS} steps", is_failure=True)

    def trace_both_ways(self, seed: Point, length: float) -> Curve:
        """Return the whole curve through a point, oriented like its tangent. `length` is as in `trace`."""
        forward, last_end = self.trace(seed, length)
        if last_end is CLOSED:
            return Curve(forward, (CLOSED, CLOSED))
        backward, first_end = self.trace(seed.reversed(), length)
        up_to_seed = [segment.reversed() for segment in reversed(backward)]
        return Curve(up_to_seed + forward, (first_end, last_end))

    def _is_within_bounds(self, x: Array) -> bool:
        return all(low <= x[index] <= high for index, (low, high) in self.bounds.items())

    def _is_at_bound(self, point: Point) -> bool:
        """Return whether the point has reached a bound towards which it is heading.

        Being very near is enough, since the model may be undefined on the bound itself.
        """
        for index, (low, high) in self.bounds.items():
            if point.tangent[index] == 0:
                continue
            ahead = high if point.tangent[index] > 0 else low
            gap = (ahead - point.x[index]) * np.sign(point.tangent[index])
            if gap * point.weights[index] < SAME_POINT:
                return True
        return False


def cut_at_zero(segments: list[Segment], index: int) -> None:
    """Shorten the last segment, in which the unknown `index` has turned negative, to end where it is zero.

    If the unknown was not positive at the start of that segment, the segment is dropped.
    """
    last = segments.pop()
    if last.start.x[index] > 0:
        alone = Curve([last], (STUCK, STUCK))  # The reasons for its ends are never read.
        fraction = alone.find_singular_zero(lambda point: point.x[index], 0, 1)
        segments.append(Segment(last.start, last.point(fraction), last.normal))


def close_loop(segments: list[Segment]) -> End | None:
    """If the last segment passes through the first point, shorten it to end there and return `CLOSED`."""
    if len(segments) < _FEWEST_SEGMENTS_IN_A_LOOP:
        return None
    first = segments[0].start
    last = segments[-1]
    chord = last.end.x - last.start.x
    fraction = float(last.normal @ (first.x - last.start.x) / (last.normal @ chord))
    if not 0 < fraction <= 1:
        return None

    # The cheap test with an interpolated point comes first, and spares most calls of the corrector.
    distance = np.linalg.norm((last.interpolate(fraction) - first.x) * first.weights)
    is_near = distance < np.linalg.norm(chord * first.weights)
    if not (is_near and is_same_point(first, last.point(fraction))):
        return None
    segments[-1] = Segment(last.start, last.point(fraction), last.normal)
    return CLOSED
