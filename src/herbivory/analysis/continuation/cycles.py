"""Follow a branch of cycles from its birth, and find its bifurcations.

A branch is born at a Hopf point, as a cycle of zero amplitude, or at a period doubling, as two rounds of
another cycle. Its first tangent is the critical perturbation there. The equations are those of
`collocation.py`. Before each step the mesh is adapted to the last cycle. After it, the cycle is solved again
on a mesh with half the intervals, and if the two differ too much, the step is repeated with more intervals.

A bifurcation is where a Floquet multiplier crosses the unit circle: at 1 a fold of cycles or a branch point,
at -1 a period doubling, and elsewhere a torus (Neimark-Sacker) bifurcation. See Kuznetsov (2004), Elements of
Applied Bifurcation Theory. `diagram.py` decides which births are followed.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from herbivory.analysis.continuation.collocation import (
    LOG_PERIOD,
    Coordinates,
    CycleEquations,
    transfer_to_mesh,
)
from herbivory.analysis.continuation.floquet import make_generic_vector
from herbivory.analysis.continuation.mesh import DEGREE, Mesh
from herbivory.analysis.continuation.system import System
from herbivory.analysis.tracing.corrector import Point, SparseMatrix, correct, factorise
from herbivory.analysis.tracing.crossings import Crossing, find_crossings
from herbivory.analysis.tracing.curve import Curve, End, Segment
from herbivory.analysis.tracing.tracer import Tracer
from herbivory.arrays import Array
from herbivory.model.model import Values

# Whether a variable stays positive is tested at so many random states, within so many powers of ten of the
# equilibrium.
_POSITIVITY_TRIALS = 200
_POSITIVITY_DECADES = 3
# A variable whose entry of the unit eigenvector is below this takes no part in the small cycle.
_NOT_OSCILLATING = 1e-9
# This is added to the diagonal of a singular matrix, so that inverse iteration can factorise it.
_REGULARISATION = 1e-12

# The most by which the fine and the coarse mesh may differ: in log T and the weighted parameter, in the
# scaled profile, and in the leading multiplier. The fine one, which is reported, is many times more accurate.
_PERIOD_TOLERANCE = 1e-6
_PROFILE_TOLERANCE = 1e-3
_MULTIPLIER_TOLERANCE = 2e-4
# The most by which the trivial multiplier may differ from 1.
_TRIVIAL_TOLERANCE = 1e-4
# On the way out of the range nothing is reported, so the tolerances are larger by this factor.
_LOOSER_OUTSIDE = 100
# The factors by which the number of intervals changes: if an error is too large, and if all errors are below
# the given fraction of their tolerances.
_REFINEMENT = 1.4
_COARSENING = 0.85
_NEEDLESSLY_FINE = 0.02
# The limits on the size of a mesh. The upper ones bound the time and the memory of a step.
_FEWEST_INTERVALS = 8
_MOST_INTERVALS = 1500
_MOST_UNKNOWNS = 60_000
# Refining is given up after so many refinements in a row that do not halve the multiplier's error.
_MOST_FUTILE_REFINEMENTS = 2

# The weighted lengths of the first step and of the longest ones.
_FIRST_STEP = 0.004
_LONGEST_STEP = 0.1
_LONGEST_STEP_OUTSIDE = 0.3
# It takes at least so many steps to change the parameter by its scale, inside the range and outside.
_FEWEST_STEPS_ACROSS = 25
_FEWEST_STEPS_ACROSS_OUTSIDE = _FEWEST_STEPS_ACROSS / 4
# One step takes at most this fraction off the amplitude, so that a branch cannot pass through a birth.
_MOST_SHRINKING = 0.7

# A branch is given up after so many steps in a row away from the range.
_MOST_STEPS_AWAY = 8
# A variable has died out, or is unbounded, beyond these multiples of its size at the birth.
_EXTINCT = 1e-7
_UNBOUNDED = 1e6
# Not far below this logarithm, a value underflows.
_LOWEST_LOGARITHM = -650
# The parameter stands still if its weighted change is below this, per unit of length or of log T.
_STANDSTILL = 1e-5
# The extremes stand still if they change by less than this fraction of their range, per unit of log T.
_SAME_EXTREMES = 1e-2

# A bifurcation is located to this fraction of a segment.
_BIFURCATION_PRECISION = 1e-7
# A multiplier whose modulus stays this close to 1 moves only by numerical error.
_NEUTRAL = 1e-7
# Beside an exponent above this, the multipliers near the unit circle are lost to rounding.
_OVERWHELMING_EXPONENT = math.log(1e6)
# A multiplier within this angle of the real axis is real, in radians.
_REAL_ANGLE = 1e-3

SHRUNK = End("it shrinks onto a Hopf point or a period doubling")


@dataclass(frozen=True)
class Birth:
    """The start of a branch of cycles.

    Attributes:
        point: The degenerate first cycle, whose tangent leads onto the branch.
        doublings: The number of period doublings between this branch and a Hopf point.
    """

    point: Point
    doublings: int


@dataclass
class CycleBranch:
    """A branch of cycles with its bifurcations.

    Attributes:
        curve: The branch. Position 0 is its birth.
        bifurcations: The kind of each bifurcation by its position, as `find_cycle_bifurcations` gives them.
        tail: If the branch ends by shrinking onto another birth, the last stretch as followed from there.
    """

    curve: Curve
    bifurcations: dict[float, str] = field(default_factory=dict)
    tail: Curve | None = None


def start_at_hopf_point(equilibrium: Point, frequency: float) -> Birth:
    """Return an equilibrium as a cycle of zero amplitude, whose tangent is the critical oscillation."""
    system = equilibrium.equations.system.for_cycles
    state = equilibrium.equations.state(equilibrium)
    values = system.values(equilibrium.x[-1:])
    linear = system.linearise(state, values)
    _, _, right_vectors = np.linalg.svd(linear.characteristic(1j * frequency))
    eigenvector = right_vectors[-1].conj()

    coordinates = Coordinates(
        is_logarithmic=_find_positive_variables(system, state, values), unit=_choose_units(state, eigenvector)
    )
    mesh = Mesh.even(_FEWEST_INTERVALS)
    equations = CycleEquations(system, equilibrium.equations.span, coordinates, mesh)
    oscillation = np.outer(np.exp(2j * np.pi * mesh.points), eigenvector / coordinates.unit).real
    at_rest = np.where(coordinates.is_logarithmic, 0.0, state / coordinates.unit)
    profile = np.broadcast_to(at_rest, oscillation.shape)
    x = np.append(profile, [np.log(2 * np.pi / frequency), equilibrium.value])
    return Birth(Point.with_direction(equations, x, np.append(oscillation, [0, 0])), doublings=0)


def _choose_units(state: Array, eigenvector: Array) -> Array:
    """Return a unit for each variable, which is the size of its equilibrium.

    If that is zero, the critical oscillation is scaled up until the amplitude of some other variable equals
    that one's equilibrium. The unit is then the variable's own amplitude, or 1 if it does not oscillate.
    """
    sizes = np.abs(state)
    swings = np.abs(eigenvector)
    oscillates = swings > _NOT_OSCILLATING
    is_reference = oscillates & (sizes > 0)
    amplitude = 1.0
    if is_reference.any():
        amplitude = (sizes[is_reference] / swings[is_reference]).min()
    unit_if_zero = np.where(oscillates, amplitude * swings, 1.0)
    return np.where(sizes > 0, sizes, unit_if_zero)


def _find_positive_variables(system: System, state: Array, values: Values) -> Array:
    """Return, for each variable, whether it stays positive, so that its logarithm can be used.

    It must be positive at the equilibrium. And its rate must never be negative when it is zero, as long as
    the densities and the other such variables are positive. That is tested at random states.
    """
    random = np.random.RandomState(0)
    shape = (1 + len(system.model.delays), _POSITIVITY_TRIALS, system.size)
    decades = random.uniform(-_POSITIVITY_DECADES, _POSITIVITY_DECADES, shape)
    sizes = np.where(state == 0, 1, np.abs(state)) * 10**decades
    signs = random.choice([-1, 1], shape)
    is_positive = state > 0

    def can_turn_negative(variable: int) -> bool:
        states = sizes * np.where(is_positive | system.is_density, 1, signs)
        states[0, :, variable] = 0
        return bool((system.rates(states, values).values[:, variable] < 0).any())

    # A variable that can turn negative may drag others along, so the test is repeated until none fails.
    while True:
        failing = [
            variable for variable in np.flatnonzero(is_positive).tolist() if can_turn_negative(variable)
        ]
        if not failing:
            return is_positive
        is_positive[failing] = False


def start_at_period_doubling(cycle: Point, doublings: int) -> Birth:
    """Return two rounds of a cycle, whose tangent is the perturbation that changes its sign with each round.

    Args:
        cycle: A cycle that has the multiplier -1.
        doublings: The number of period doublings between the new branch and a Hopf point.
    """
    equations = cycle.equations
    size = len(cycle.x) - 2  # The profile is all the unknowns but log T and the parameter.
    # The perturbation is the null vector of the linearised equations under v(s - 1) = -v(s).
    jacobian = equations.collocate(cycle.x).by_profile
    # Columns of earlier periods are negative. Those an odd number of periods back change their sign.
    signs = np.where(jacobian.columns // size % 2, -1, 1)
    antiperiodic = SparseMatrix(jacobian.rows, jacobian.columns % size, signs * jacobian.values)
    diagonal = SparseMatrix(np.arange(size), np.arange(size), np.full(size, _REGULARISATION))
    solve = factorise(antiperiodic + diagonal, size)
    perturbation = solve(solve(make_generic_vector(size)))  # Two steps of inverse iteration find it.

    profile = cycle.x[:LOG_PERIOD]
    x = np.concatenate([profile, profile, [cycle.x[LOG_PERIOD] + np.log(2), cycle.value]])
    direction = np.concatenate([perturbation, -perturbation, [0, 0]])
    doubled_equations = replace(equations, mesh=equations.mesh.repeat_twice())
    return Birth(Point.with_direction(doubled_equations, x, direction), doublings)


def follow_cycles(birth: Birth) -> Curve:
    """Follow a branch from its birth to its end."""
    segments, end = _CycleTracer(birth).trace(birth.point, _FIRST_STEP)
    return Curve(segments, (SHRUNK, end))  # Seen backwards, the branch shrinks onto its own birth.


def step_from_birth(birth: Birth, target: Point) -> Curve | None:
    """Return one segment from a birth to a small cycle that was reached from the other side, or None."""
    length = float(np.linalg.norm(_departure(target, target.x, birth.doublings)))
    outcome = _CycleTracer(birth).take_step(birth.point, length)
    if isinstance(outcome, Segment):
        return Curve([outcome], (SHRUNK, SHRUNK))
    return None


def _departure(cycle: Point, vector: Array, doublings: int) -> Array:
    """Return the weighted part of a profile by which its branch differs from the one on which it was born.

    After a Hopf point that is the deviation from the mean. After a period doubling it is the deviation from
    the average of the two halves of the period. Its length is called the amplitude here, and is 0 at a birth.

    Args:
        cycle: The cycle that gives the mesh and the weights.
        vector: Its unknowns or its tangent.
        doublings: The number of period doublings between its branch and a Hopf point.
    """
    mesh = cycle.equations.mesh
    profile = cycle.equations.profile(vector)
    weights = cycle.weights[:LOG_PERIOD]
    if doublings:
        average_of_halves = (profile + mesh.interpolate(profile, mesh.points + 0.5)) / 2
        return np.ravel(profile - average_of_halves) * weights
    mean = mesh.quadrature @ profile
    return np.ravel(profile - mean) * weights


class _CycleTracer(Tracer):
    """Follows one branch of cycles, and keeps its mesh fine enough.

    Attributes:
        intervals: The number of intervals for the next step. It is even, so that it can be halved.
        is_multiplier_unresolved: Whether refining has failed to settle the last cycle's multiplier. It is not
            tried again until a multiplier is accurate without it.
    """

    def __init__(self, birth: Birth) -> None:
        equations = birth.point.equations
        self.birth = birth
        self.span = equations.span
        self.bounds = {-1: (self.span.lowest, self.span.highest)}
        self.intervals = equations.mesh.intervals
        self.most_intervals = min(_MOST_INTERVALS, _MOST_UNKNOWNS // (DEGREE * equations.system.size))
        self.is_multiplier_unresolved = False

    def longest_step(self, point: Point) -> float:
        # Each limit is written as a number of steps per unit of length, which may be zero or negative.
        if self.span.is_outside(point.value):
            limits = [1 / _LONGEST_STEP_OUTSIDE, _FEWEST_STEPS_ACROSS_OUTSIDE * point.parameter_speed]
        else:
            limits = [1 / _LONGEST_STEP, _FEWEST_STEPS_ACROSS * point.parameter_speed]
        if point is not self.birth.point:
            departure = _departure(point, point.x, self.birth.doublings)
            its_change = _departure(point, point.tangent, self.birth.doublings)
            relative_shrinking = -(departure @ its_change) / (departure @ departure)
            limits.append(relative_shrinking / _MOST_SHRINKING)
        return float(1 / max(limits))

    def take_step(self, point: Point, length: float) -> Segment | End | None:
        """Take a step on an adapted mesh, and repeat it on finer ones until it is accurate."""
        mesh_guide = point  # The mesh is adapted to this cycle.
        fallback = None  # This is the first attempt in which the cycle was accurate, but not its multiplier.
        least_multiplier_error = np.inf
        futile_refinements = 0
        while True:
            start = point
            if mesh_guide is not self.birth.point:  # A birth keeps the mesh that it was made with.
                start = transfer_to_mesh(point, mesh_guide.equations.adapt_mesh(mesh_guide.x, self.intervals))
            segment = super().take_step(start, length)
            if not isinstance(segment, Segment):
                return segment

            cycle_error, multiplier_error = self._estimate_errors(segment)
            largest_error = max(cycle_error, multiplier_error)
            if largest_error <= 1:
                self.is_multiplier_unresolved = False
                if largest_error < _NEEDLESSLY_FINE:
                    self.intervals = max(2 * int(_COARSENING * self.intervals / 2), _FEWEST_INTERVALS)
                return segment

            if cycle_error <= 1:
                fallback = fallback or segment
                has_improved = multiplier_error < least_multiplier_error / 2
                futile_refinements = 0 if has_improved else futile_refinements + 1
                least_multiplier_error = min(least_multiplier_error, multiplier_error)
            was_futile_before = fallback is not None and self.is_multiplier_unresolved
            is_futile = was_futile_before or futile_refinements == _MOST_FUTILE_REFINEMENTS
            if is_futile or self.intervals >= self.most_intervals:
                return self._stop_refining(fallback)

            mesh_guide = segment.end
            self.intervals = 2 * math.ceil(_REFINEMENT * self.intervals / 2)

    def _stop_refining(self, fallback: Segment | None) -> Segment | End:
        """Accept the attempt that has an accurate cycle, with a warning. Without one, the branch ends."""
        if fallback is None:
            return End(f"{self.intervals} intervals cannot resolve the cycle", is_failure=True)
        self.intervals = fallback.end.equations.mesh.intervals
        self.is_multiplier_unresolved = True
        fallback.warning = "the multiplier does not converge as the mesh is refined"
        return fallback

    def _estimate_errors(self, segment: Segment) -> tuple[float, float]:
        """Return the errors of the new cycle and of its multiplier, as multiples of their tolerances."""
        fine = segment.end
        guess = transfer_to_mesh(fine, fine.equations.mesh.coarsen())
        coarse = correct(guess.equations, guess.x, guess.normal)
        if coarse is None:
            return np.inf, np.inf

        gaps = np.abs(coarse.x - guess.x)
        profile_gap = (coarse.equations.profile(gaps) / guess.equations.profile_scales(guess.x)).max()
        period_or_parameter_gap = max(gaps[LOG_PERIOD], gaps[-1] * fine.weights[-1])
        cycle_error = max(period_or_parameter_gap / _PERIOD_TOLERANCE, profile_gap / _PROFILE_TOLERANCE)
        # Multipliers are costly, so they are not compared if the outcome is already clear.
        if self.span.is_outside(segment.start.value) and self._is_leaving_range(segment):
            return cycle_error / _LOOSER_OUTSIDE, 0.0
        if cycle_error > 1:
            return cycle_error, np.inf

        fine_spectrum = fine.equations.spectrum(fine.x)
        coarse_spectrum = coarse.equations.spectrum(coarse.x)
        leading_error = abs(fine_spectrum.leading - coarse_spectrum.leading) / _MULTIPLIER_TOLERANCE
        trivial_error = abs(fine_spectrum.trivial - 1) / _TRIVIAL_TOLERANCE
        # If the leading multiplier is above 1, the errors count relative to it.
        return cycle_error, max(leading_error, trivial_error) / max(fine_spectrum.leading, 1)

    def _is_leaving_range(self, segment: Segment) -> bool:
        return bool(self.span.distance(segment.end.value) > self.span.distance(segment.start.value))

    def check_for_end(self, segments: list[Segment]) -> End | None:
        last = segments[-1]
        previous_amplitude = np.linalg.norm(_departure(last.start, last.start.x, self.birth.doublings))
        amplitude = np.linalg.norm(_departure(last.end, last.end.x, self.birth.doublings))
        if amplitude < previous_amplitude and amplitude < _FIRST_STEP:
            return SHRUNK
        recent = segments[-_MOST_STEPS_AWAY:]
        if len(recent) == _MOST_STEPS_AWAY and all(self._is_leaving_range(segment) for segment in recent):
            return End("it leaves the range")
        return _check_variables(segments) or _check_for_homoclinic_orbit(last)


def _check_variables(segments: list[Segment]) -> End | None:
    """End a branch on which a variable has left its sensible range. A negative cycle is dropped."""
    cycle = segments[-1].end
    system = cycle.equations.system
    coordinates = cycle.equations.coordinates
    profile = cycle.equations.profile(cycle.x)
    in_units = coordinates.to_values(profile) / coordinates.unit

    def name_first(is_affected: Array) -> str:
        return system.model.variables[is_affected.argmax()]

    is_extinct = coordinates.is_logarithmic & (in_units.max(axis=0) < _EXTINCT)
    if is_extinct.any():
        return End(f"{name_first(is_extinct)} dies out")
    is_negative = system.is_density & (in_units.min(axis=0) < -_PROFILE_TOLERANCE)
    if is_negative.any():
        segments.pop()
        return End(f"{name_first(is_negative)} would turn negative")
    is_unbounded = np.abs(in_units).max(axis=0) > _UNBOUNDED
    if is_unbounded.any():
        return End(f"{name_first(is_unbounded)} grows without bound")
    is_underflowing = coordinates.is_logarithmic & (profile.min(axis=0) < _LOWEST_LOGARITHM)
    if is_underflowing.any():
        return End(f"{name_first(is_underflowing)} falls too low for floating point", is_failure=True)
    return None


def _check_for_homoclinic_orbit(segment: Segment) -> End | None:
    """End a branch whose period grows, while the parameter and the cycle's extremes stand still."""
    start = segment.start
    end = segment.end
    log_period_growth = end.x[LOG_PERIOD] - start.x[LOG_PERIOD]
    parameter_change = abs(end.value - start.value) * end.weights[-1]
    if not parameter_change < _STANDSTILL * log_period_growth:
        return None
    before = start.equations.find_extremes(start.x)
    after = end.equations.find_extremes(end.x)
    if (np.abs(after - before) <= _SAME_EXTREMES * log_period_growth * np.ptp(after, axis=0)).all():
        return End("its period grows without bound, as near a homoclinic orbit")
    return None


def find_cycle_bifurcations(curve: Curve) -> dict[float, str]:
    """Return the kind of each bifurcation by its position: cycle-fold, branch, period-doubling or torus."""
    after_birth = curve.nodes[1:]  # At the birth a second multiplier is 1 in any case.
    crossings = find_crossings(
        curve.exponents, after_birth, precision=_BIFURCATION_PRECISION, neutral=_NEUTRAL
    )
    bifurcations = {}
    for crossing in crossings:
        before = curve.point(math.floor(crossing.position))
        after = curve.point(math.ceil(crossing.position))
        if min(before.exponents[0].real, after.exponents[0].real) > _OVERWHELMING_EXPONENT:
            continue
        has_turned = before.tangent[-1] * after.tangent[-1] <= 0
        parameter_turns = has_turned or curve.point(crossing.position).parameter_speed < _STANDSTILL
        bifurcations[crossing.position] = _name_bifurcation(crossing, parameter_turns)
    return bifurcations


def _name_bifurcation(crossing: Crossing, parameter_turns: bool) -> str:
    angle = abs(crossing.exponent.imag)  # This is the angle at which the multiplier crosses the unit circle.
    if angle < _REAL_ANGLE:
        return "cycle-fold" if parameter_turns else "branch"
    if angle < np.pi - _REAL_ANGLE:
        return "torus"
    return "period-doubling"
