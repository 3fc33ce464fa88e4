"""Branches of cycles. The mesh is adapted at each step, and each cycle is checked on one with half the intervals."""

import math
from dataclasses import dataclass, field

import numpy as np

from herbivory.analysis.continuation.births import FEWEST_INTERVALS
from herbivory.analysis.continuation.collocation import moved
from herbivory.analysis.continuation.crossings import crossings
from herbivory.analysis.continuation.curve import Curve, End, Segment, Tracer
from herbivory.analysis.continuation.mesh import DEGREE
from herbivory.analysis.continuation.newton import Point, corrected
from herbivory.arrays import Array

# The most by which the two meshes may differ. The finer one, which is reported, is many times better.
_PERIOD_ERROR, _PROFILE_ERROR, _MULTIPLIER_ERROR = 1e-6, 1e-3, 2e-4
TRIVIAL_ERROR = 1e-4
_ROUGH = 100  # times those, on the way out of the range
_REFINEMENT, _COARSENING, _TOO_FINE = 1.4, 0.85, 0.02
_MOST_UNKNOWNS, _MOST_INTERVALS = 60_000, 1500
_FUTILE_REFINEMENTS = 2  # in a row, that do not halve the multiplier's error

FIRST_STEP = 0.004
_LONGEST_STEP, _LONGEST_STEP_OUTSIDE = 0.1, 0.3
_STEPS_ACROSS = 25  # the range, at least
_STEPS_AWAY = 8  # from the range, after which a branch is given up
_SHRINKING = 0.7  # of the amplitude, in one step
_EXTINCT = 1e-7  # of a density at the branch's birth
_UNBOUNDED = 1e6  # likewise
_DEEPEST = -650  # logarithm
_STALLED = 1e-5  # the change of the parameter, by its scale, for each e-folding of the period
_SAME_SHAPE = 1e-2  # likewise, of the extremes
_NEUTRAL = 1e-7
_VAST = math.log(1e6)  # beside a larger multiplier, those near 1 are lost to rounding
_COMPLEX = 1e-3  # radians

SHRUNK = End("it shrinks onto a Hopf point or a period doubling")


@dataclass
class CycleBranch:
    curve: Curve
    bifurcations: dict[float, str] = field(default_factory=dict)

    def find_bifurcations(self) -> None:
        """The birth is left out, where a second multiplier is 1 in any case."""
        curve = self.curve
        for place, exponent in crossings(curve, curve.nodes[1:], _NEUTRAL, precision=1e-7):
            around = [curve.point(end) for end in (math.floor(place), math.ceil(place))]
            if min(point.exponents[0].real for point in around) > _VAST:
                continue
            if abs(exponent.imag) < _COMPLEX:
                turns = around[0].tangent[-1] * around[1].tangent[-1] <= 0 or _is_level(curve.point(place))
                self.bifurcations[place] = "cycle-fold" if turns else "branch"
            else:
                self.bifurcations[place] = (
                    "torus" if abs(exponent.imag) < np.pi - _COMPLEX else "period-doubling"
                )


def follow_cycles(birth: Point, doublings: int) -> CycleBranch:
    segments, end = _Tracer(birth, doublings).trace(birth, FIRST_STEP)
    return CycleBranch(Curve(segments, (SHRUNK, end)))


def first_stretch(birth: Point, doublings: int, until: Point) -> Curve | None:
    """From a birth to a small cycle that was reached from the other side."""
    length = float(np.linalg.norm(_departure(until, until.x, doublings)))
    step = _Tracer(birth, doublings).advance(birth, length)
    return Curve([step], (SHRUNK, SHRUNK)) if isinstance(step, Segment) else None


def _departure(point: Point, vector: Array, doublings: int) -> Array:
    """The weighted part of a profile that tells its branch from that on which it was born."""
    equations = point.equations
    mesh, profile = equations.mesh, equations.profile(vector)
    shared = (profile + mesh.at(profile, mesh.points + 0.5)) / 2 if doublings else mesh.quadrature @ profile
    return np.ravel(profile - shared) * point.weights[:-2]


def _is_level(point: Point) -> bool:
    return bool(abs(point.tangent[-1]) * point.weights[-1] < _STALLED)


class _Tracer(Tracer):
    def __init__(self, birth: Point, doublings: int) -> None:
        self.birth, self.doublings, self.span = birth, doublings, birth.equations.span
        self.bounds = {-1: (self.span.lowest, self.span.highest)}
        self.intervals = birth.equations.mesh.intervals
        self.most_intervals = min(_MOST_INTERVALS, _MOST_UNKNOWNS // (DEGREE * birth.equations.system.size))
        self.is_in_doubt = False  # about the last multiplier, so that refining is not tried again at once

    def longest_step(self, point: Point) -> float:
        longest = _LONGEST_STEP_OUTSIDE if self.span.distance(point.value) else _LONGEST_STEP
        size, growth = (_departure(point, each, self.doublings) for each in (point.x, point.tangent))
        shrinking = -(size @ growth) / (size @ size) if point is not self.birth else 0
        speed = abs(point.tangent[-1]) * point.weights[-1] * (1 if longest == _LONGEST_STEP else 0.25)
        return float(1 / max(1 / longest, _STEPS_ACROSS * speed, shrinking / _SHRINKING))

    def advance(self, point: Point, length: float) -> Segment | End | None:
        model, best, futile, first = point, np.inf, 0, None
        while True:
            is_birth = point is self.birth and model is point
            start = point if is_birth else moved(point, model.equations.suited_mesh(model.x, self.intervals))
            segment = super().advance(start, length)
            if not isinstance(segment, Segment):
                return segment
            of_cycle, of_multiplier = self._errors(segment)
            if max(of_cycle, of_multiplier) <= 1:
                self.is_in_doubt = False
                if max(of_cycle, of_multiplier) < _TOO_FINE:
                    self.intervals = max(2 * int(_COARSENING * self.intervals / 2), FEWEST_INTERVALS)
                return segment

            if of_cycle <= 1:
                first, futile = first or segment, 0 if of_multiplier < best / 2 else futile + 1
                best = min(best, of_multiplier)
            is_futile = futile == _FUTILE_REFINEMENTS or (first and self.is_in_doubt)
            if is_futile or self.intervals >= self.most_intervals:
                if first is None:
                    return End(f"{self.intervals} intervals cannot resolve the cycle", is_failure=True)
                self.intervals = first.end.equations.mesh.intervals
                self.is_in_doubt = True
                first.doubt = "the multiplier does not converge as the mesh is refined"
                return first
            model, self.intervals = segment.end, 2 * math.ceil(_REFINEMENT * self.intervals / 2)

    def _errors(self, segment: Segment) -> tuple[float, float]:
        """Of the cycle and of its multiplier, as shares of what is allowed."""
        fine = segment.end
        guess = moved(fine, fine.equations.mesh.halved())
        if (coarse := corrected(guess.equations, guess.x, guess.normal)) is None:
            return np.inf, np.inf
        gaps = np.abs(coarse.x - guess.x)
        of_profile = (coarse.equations.profile(gaps) / guess.equations.sizes(guess.x)).max() / _PROFILE_ERROR
        of_cycle = max(max(gaps[-2], gaps[-1] * fine.weights[-1]) / _PERIOD_ERROR, of_profile)
        if self.span.distance(segment.start.value) and self._is_leaving(segment):
            return of_cycle / _ROUGH, 0.0
        if of_cycle > 1:
            return of_cycle, np.inf

        found, again = (each.equations.spectrum(each.x) for each in (fine, coarse))
        size = max(found.leading, 1)
        errors = (
            abs(found.leading - again.leading) / _MULTIPLIER_ERROR,
            abs(found.trivial - 1) / TRIVIAL_ERROR,
        )
        return of_cycle, max(errors) / size

    def _is_leaving(self, segment: Segment) -> bool:
        return bool(self.span.distance(segment.end.value) > self.span.distance(segment.start.value))

    def ending(self, segments: list[Segment]) -> End | None:
        last, equations = segments[-1], segments[-1].end.equations
        sizes = [np.linalg.norm(_departure(each, each.x, self.doublings)) for each in (last.start, last.end)]
        if sizes[1] < sizes[0] and sizes[1] < FIRST_STEP:
            return SHRUNK
        if len(segments) >= _STEPS_AWAY and all(map(self._is_leaving, segments[-_STEPS_AWAY:])):
            return End("it leaves the range")

        profile, coordinates = equations.profile(last.end.x), equations.coordinates
        values = coordinates.values(profile) / coordinates.unit
        tests = {
            "{} dies out": coordinates.logarithmic & (values.max(axis=0) < _EXTINCT),
            "{} would turn negative": equations.system.densities & (values.min(axis=0) < -_PROFILE_ERROR),
            "{} grows without bound": np.abs(values).max(axis=0) > _UNBOUNDED,
            "{} falls too low for floating point": coordinates.logarithmic & (profile.min(axis=0) < _DEEPEST),
        }
        for text, holds in tests.items():
            for row in np.flatnonzero(holds):
                if "negative" in text:
                    segments.pop()
                return End(text.format(equations.system.model.variables[row]), is_failure="floating" in text)
        return _homoclinic(last)


def _homoclinic(segment: Segment) -> End | None:
    """The period grows, while the parameter and the cycle's extent stand still."""
    start, end = segment.start, segment.end
    growth = end.x[-2] - start.x[-2]
    if not abs(end.value - start.value) * end.weights[-1] < _STALLED * growth:
        return None
    before, after = (each.equations.extremes(each.x) for each in (start, end))
    if (np.abs(after - before) <= _SAME_SHAPE * growth * np.ptp(after, axis=0)).all():
        return End("its period grows without bound, as near a homoclinic orbit")
    return None
