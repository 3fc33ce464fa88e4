"""Follow the branches of equilibria over one parameter, and find their bifurcations.

The curve is f(u; p) = 0, in the unknowns x = (u, p). The variables are plain values and not logarithms, so
that a branch can reach zero and meet another there. The tests are those of Kuznetsov (2004), Elements of
Applied Bifurcation Theory:

- At a fold, the parameter's entry of the tangent changes its sign.
- At a branch point, the determinant of the Jacobian bordered by the tangent changes its sign.
- At a Hopf point, a complex pair of characteristic roots crosses the imaginary axis.

The branch that crosses at a branch point is followed too. A line of equilibria at one value of the parameter
is no branch, and is only reported.

`diagram.py` starts cycles at the Hopf points, and `bifurcation_curves.py` starts its curves at the folds and
the Hopf points.
"""

import contextlib
import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import connected_components

from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.equilibrium import (
    choose_equilibrium,
    describe_line,
    describe_state,
    find_equilibria,
    make_no_equilibrium_error,
)
from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.tracing.corrector import Equations, Point, SparseMatrix, correct
from herbivory.analysis.tracing.crossings import count_unstable, find_crossings
from herbivory.analysis.tracing.curve import Curve, End, Segment
from herbivory.analysis.tracing.tracer import Tracer, close_loop, cut_at_zero
from herbivory.arrays import Array
from herbivory.errors import AccuracyWarning, InputError, RunError

# The weighted lengths of the first step, of the longest, and of that from a branch point to the other branch.
_FIRST_STEP = 0.01
_LONGEST_STEP = 0.15
_STEP_OFF_BRANCH_POINT = 1e-3
# It takes at least so many steps to cross the range, so that few crossings can hide within one.
_FEWEST_STEPS_ACROSS = 40

# A variable's floor is the size below which its changes are measured absolutely. It is at least this fraction
# of the variable's largest value among the seeds.
_LEAST_FLOOR = 1e-3
# A variable is zero below this fraction of its floor.
_ZERO = 1e-8
# It is unbounded above this multiple of its largest value among the seeds.
UNBOUNDED = 1e7
# Beyond the range, a branch is given up once more roots than this have turned unstable there.
_MOST_NEW_ROOTS_OUTSIDE = 1
# A model with more branches than this probably has infinitely many.
_MOST_BRANCHES = 200
# All branches together may take this many steps, which is several times what so many ordinary ones need.
_MOST_STEPS_IN_ALL = 30_000

# An equilibrium lies on a line if there is another at this weighted distance, for the same parameter.
_STEP_ALONG_A_LINE = 0.01
# That other one is found if so many iterations bring the scaled rates below _RATE_ON_A_LINE.
_ITERATIONS_ONTO_A_LINE = 6
_RATE_ON_A_LINE = 1e-13
# The parameter stands still, but for rounding, if its weighted change per unit of length is below this.
_STANDSTILL = 1e-10

# A Hopf point is located to this fraction of a segment.
_HOPF_PRECISION = 1e-11
# A frequency below this fraction of the model's rates is a rounding error, and the root is real.
_REAL = 1e-7
# A root is on the imaginary axis if its real part is below this fraction of its frequency.
_ON_THE_AXIS = 1e-7
# A real part below this fraction of the model's rates is a rounding error.
_NEUTRAL = 1e-12
# The logarithm of a determinant is limited to this size, so that the determinant fits into a float.
_LARGEST_LOGARITHM = 600


@dataclass(frozen=True, eq=False)
class EquilibriumEquations(Equations):
    """The equations f(u; p) = 0. The unknowns are the state and then the parameter.

    Attributes:
        system: The function f.
        span: The range of the parameter.
        floor: For each variable, the size below which its changes are measured absolutely, not relatively.
        largest: For each variable, its largest size among the seeds, or 1 if it is zero in all of them.
    """

    system: System
    span: Span
    floor: Array
    largest: Array

    @classmethod
    def scaled_for(cls, system: System, span: Span, states: Array) -> "EquilibriumEquations":
        """Return the equations with scales that suit these states, which are indexed [seed, variable]."""
        sizes = np.abs(states)
        largest = np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0)
        smallest_non_zero = np.where(sizes > 0, sizes, largest).min(axis=0)
        return cls(system, span, floor=np.maximum(smallest_non_zero, _LEAST_FLOOR * largest), largest=largest)

    def weights(self, x: Array) -> Array:
        return 1 / np.append(np.maximum(np.abs(x[:-1]), self.floor), self.span.scale(x[-1]))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """Return the rates and their derivatives by all the unknowns."""
        rates = self.system.rates_at_rest(x[:-1], self.system.values(x[-1:]))
        return rates.values[0], np.hstack([rates.by_state[0].sum(axis=0), rates.by_parameter[0]])

    def linearise(self, x: Array, guess: Array) -> tuple[Array, SparseMatrix]:
        rates, jacobian = self._evaluate_scaled(x)
        return rates, SparseMatrix.from_dense(jacobian)

    def exponents(self, x: Array) -> Array:
        """Return the characteristic roots that decide stability, by falling real part."""
        system = self.system
        linear = system.linearise(x[:-1], system.values(x[-1:]))
        matrices = linear.matrices
        is_absent = np.abs(x[:-1]) < _ZERO * self.floor
        roots_by_group = []
        for members in _find_feedback_groups(matrices.any(axis=0).tobytes(), system.size):
            group = Linearisation(matrices[:, members[:, None], members], linear.delays)
            if len(members) == 1 and not group.matrices[1:].any():  # The root of u' = a u is a.
                roots_by_group.append(group.matrices[0, 0] + 0j)
            elif is_absent[members].all() and not np.isin(members, system.pivots).any():
                roots_by_group.append(_find_invasion_roots(group))
            else:
                roots_by_group.append(group.roots())
        roots = np.concatenate(roots_by_group)
        if len(roots) > len(system.pivots):  # Each conserved total has a root at zero, which is left out.
            roots = np.delete(roots, np.argsort(np.abs(roots), kind="stable")[: len(system.pivots)])
        return roots[np.argsort(-roots.real, kind="stable")]

    def state(self, point: Point) -> Array:
        """Return the state of a point, with the variables that are zero but for rounding set to zero."""
        return np.where(np.abs(point.x[:-1]) < _ZERO * self.floor, 0.0, point.x[:-1])

    def null_space(self, x: Array, dimensions: int) -> Array:
        """Return the directions in which the rates change least, indexed [direction, unknown]."""
        weights = self.weights(x)
        _, jacobian = self._evaluate_scaled(x)
        _, _, right_vectors = np.linalg.svd(jacobian / weights)
        return np.asarray(right_vectors[-dimensions:] / weights)

    def lies_on_a_line(self, x: Array) -> bool:
        """Return whether an equilibrium has close neighbours at the same value of the parameter.

        One is sought by the Gauss-Newton method, in the direction in which the rates change least.
        """
        scales = 1 / self.weights(x)[:-1]
        # At the equilibrium itself, the derivatives of an equation may be nothing but rounding errors.
        _, beside = self.evaluate(x + np.append(_STEP_ALONG_A_LINE * scales, 0))
        sizes = np.abs(beside[:, :-1] * scales).max(axis=1)
        sizes[sizes == 0] = 1

        def evaluate_at(offset: Array) -> tuple[Array, Array]:
            rates, jacobian = self.evaluate(x + np.append(offset * scales, 0))
            return rates / sizes, jacobian[:, :-1] * scales / sizes[:, None]

        _, jacobian = evaluate_at(0 * scales)
        if not np.isfinite(jacobian).all():
            return False
        direction = np.linalg.svd(jacobian)[2][-1]
        offset = _STEP_ALONG_A_LINE * direction
        for _ in range(_ITERATIONS_ONTO_A_LINE):
            rates, jacobian = evaluate_at(offset)
            if not (np.isfinite(rates).all() and np.isfinite(jacobian).all()):
                return False
            if np.abs(rates).max() < _RATE_ON_A_LINE:
                return True
            change = np.linalg.lstsq(np.vstack([jacobian, direction]), np.append(rates, 0))[0]
            offset = offset - (change - direction * (direction @ change))
        return False

    def _evaluate_scaled(self, x: Array) -> tuple[Array, Array]:
        """Do as `evaluate`, with each equation scaled so that its largest weighted derivative is 1."""
        rates, jacobian = self.evaluate(x)
        sizes = np.abs(jacobian / self.weights(x)).max(axis=1, initial=np.finfo(float).tiny)
        return rates / sizes, jacobian / sizes[:, None]


@functools.lru_cache(maxsize=64)
def _find_feedback_groups(links: bytes, size: int) -> list[Array]:
    """Return the indices of each group of variables that act on each other, directly or not.

    The characteristic determinant is a product over these groups, so each has roots of its own.

    Args:
        links: The boolean matrix of which variable enters which equation, as bytes so that it can be a key.
        size: The number of variables.
    """
    count, labels = connected_components(np.frombuffer(links, bool).reshape(size, size), connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def _find_invasion_roots(group: Linearisation) -> Array:
    """Return the roots that decide whether a group of absent species can invade.

    If the species only help each other, the leading root is real, and has the same sign as without the
    delays: Smith (1995), Monotone Dynamical Systems. So that root without delay is all that is needed. The
    other roots belong to perturbations that would turn a species negative.
    """
    interactions = group.matrices.copy()
    np.fill_diagonal(interactions[0], 0)
    if (interactions >= 0).all():
        return group.without_delay().roots()[:1]
    return group.roots()


@dataclass
class EquilibriumBranch:
    """A branch of equilibria with its bifurcations.

    Attributes:
        curve: The branch.
        bifurcations: The kind of each bifurcation by its position: "fold", "branch" or "hopf".
        frequencies: The frequency of each Hopf point by its position.
    """

    curve: Curve
    bifurcations: dict[float, str] = field(default_factory=dict)
    frequencies: dict[float, float] = field(default_factory=dict)


@dataclass
class Survey:
    """All that was found along one parameter.

    Attributes:
        branches: The branches of equilibria.
        lines: An equilibrium of each line that was met inside the range, followed by the parameter's value.
        has_seeds: Whether any isolated equilibrium was found, even if it could not be followed.
    """

    system: System
    branches: list[EquilibriumBranch] = field(default_factory=list)
    lines: list[Array] = field(default_factory=list)
    has_seeds: bool = False


def follow_equilibria(system: System, span: Span, near: Mapping[str, float], searches: int) -> Survey:
    """Follow the branches through some seeds, and all that cross those, once each.

    Args:
        system: The system, with one free parameter.
        span: The range of that parameter.
        near: If it is not empty, the one seed is the equilibrium near it, at the model's own value of the
            parameter or as close to that as the range allows.
        searches: Otherwise, the seeds are all equilibria at this many of the range's samples.
    """
    seeds, lines = _find_seeds(system, span, near, searches)
    survey = Survey(system, lines=lines)
    if not len(seeds):
        return survey
    equations = EquilibriumEquations.scaled_for(system, span, seeds[:, :-1])

    def is_isolated(x: Array) -> bool:
        """Tell whether an equilibrium is isolated, and note its line if it is not."""
        with np.errstate(all="ignore"):
            is_on_a_line = equations.lies_on_a_line(x)
        if is_on_a_line and not span.is_outside(x[-1]):
            survey.lines.append(x)
        return not is_on_a_line

    starts = [_make_start(equations, seed) for seed in seeds if is_isolated(seed)]
    survey.has_seeds = bool(starts)
    waiting = [start for start in starts if start is not None]
    while waiting:
        start = waiting.pop(0)
        if any(branch.curve.contains(start) for branch in survey.branches):
            continue
        _refuse_endless_work(survey.branches)
        curve = _EquilibriumTracer(equations).trace_both_ways(start, _FIRST_STEP)
        branch, simple_branch_points = _find_bifurcations(curve)
        survey.branches.append(branch)
        for position in simple_branch_points:
            waiting += [start for start in _switch_branch(curve, position) if is_isolated(start.x)]
    return survey


def report_lines(surveys: Sequence[Survey]) -> None:
    """Warn once if a line of equilibria was met. Raise an InputError if there was nothing else to follow."""
    has_seeds = any(survey.has_seeds for survey in surveys)
    for survey in surveys:
        if not survey.lines:
            continue
        x = survey.lines[0]
        text = (
            f"At {survey.system.free[0]} = {x[-1]:.6g}, {describe_line(survey.system.model, x[:-1])}. "
            "Equilibria that are not isolated are not followed, and neither are their cycles"
        )
        if not has_seeds:
            raise InputError(f"{text}. Choose an isolated one with `near`, or use a sweep.")
        warnings.warn(f"{text}. Where a run ends among them depends on its start.", stacklevel=4)
        return
    if not has_seeds:
        raise make_no_equilibrium_error(surveys[0].system.model)


def _find_seeds(
    system: System, span: Span, near: Mapping[str, float], searches: int
) -> tuple[Array, list[Array]]:
    """Return the seeds, and equilibria on lines. Each is a state followed by a value of the parameter."""
    model = system.model
    samples = span.samples()
    if near:
        own_value = np.clip([model.parameters[system.free[0]]], samples.min(), samples.max())
        return np.append(choose_equilibrium(model, system.values(own_value), near), own_value)[None], []

    is_in_rates = any(model.uses(name) for name in model.dependents(set(system.free)))
    if not (is_in_rates or system.pivots):  # A parameter that is only a delay moves no equilibrium.
        searches = 1
    seeds = []
    lines = []
    for value in samples[:searches]:
        if system.is_defined(np.array([value])):
            found = find_equilibria(model, system.values(np.array([value])))
            seeds += [[*state, value] for state in found.states]
            if found.on_a_line is not None:
                lines.append(np.append(found.on_a_line, value))
    return np.array(seeds).reshape(-1, system.size + 1), lines


def _refuse_endless_work(branches: list[EquilibriumBranch]) -> None:
    if len(branches) == _MOST_BRANCHES:
        raise RunError(f"there are over {_MOST_BRANCHES} branches of equilibria. Choose one with `near`.")
    if sum(len(branch.curve.segments) for branch in branches) > _MOST_STEPS_IN_ALL:
        raise RunError(
            f"the equilibria have taken over {_MOST_STEPS_IN_ALL:,} steps. Choose one with `near`, or narrow "
            "the range."
        )


def _make_start(equations: EquilibriumEquations, seed: Array) -> Point | None:
    """Give a seed its tangent, along which the parameter rises. Warn and return None if it has none."""
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        (direction,) = equations.null_space(seed, dimensions=1)
        normal = np.copysign(1, direction[-1]) * direction * equations.weights(seed) ** 2
        start = correct(equations, seed, normal)
        if start is not None:
            return start
    warnings.warn(
        f"The equilibrium at {describe_state(equations.system.model, seed[:-1])} is not followed: "
        "the rates are singular or have no derivative there. To follow just another one, give it as `near`.",
        AccuracyWarning,
        stacklevel=2,
    )
    return None


class _EquilibriumTracer(Tracer):
    """Follows equilibria until the branch closes, blows up, turns negative or is far out of range."""

    def __init__(self, equations: EquilibriumEquations) -> None:
        self.equations = equations
        self.bounds = {-1: (equations.span.lowest, equations.span.highest)}

    def longest_step(self, point: Point) -> float:
        return 1 / max(1 / _LONGEST_STEP, _FEWEST_STEPS_ACROSS * point.parameter_speed)

    def check_for_end(self, segments: list[Segment]) -> End | None:
        equations = self.equations
        last_point = segments[-1].end
        if (np.abs(last_point.x[:-1]) > UNBOUNDED * equations.largest).any():
            return End("it grows without bound")
        is_negative = equations.system.is_density & (equations.state(last_point) < 0)
        if is_negative.any():
            variable = int(is_negative.argmax())
            cut_at_zero(segments, variable)
            return End(f"{equations.system.model.variables[variable]} would turn negative")
        return close_loop(segments) or self._check_far_outside(segments)

    def _check_far_outside(self, segments: list[Segment]) -> End | None:
        """End a branch that is moving away from the range, once it has passed a Hopf point or the like."""
        span = self.equations.span
        last = segments[-1]
        if span.distance(last.end.value) <= span.distance(last.start.value):
            return None
        inside = (segment.start for segment in reversed(segments) if not span.is_outside(segment.start.value))
        last_inside = next(inside, last.start)
        far_outside = End("it is far outside the range")
        try:
            new_unstable_roots = count_unstable(last.end.exponents) - count_unstable(last_inside.exponents)
        except RunError:  # The roots are too many to find, so this segment cannot be used.
            segments.pop()
            return far_outside
        return far_outside if new_unstable_roots > _MOST_NEW_ROOTS_OUTSIDE else None


def _find_bifurcations(curve: Curve) -> tuple[EquilibriumBranch, list[float]]:
    """Return the branch with its bifurcations, and the branch points at which just one other crosses."""
    branch = EquilibriumBranch(curve)
    if not curve.segments:
        return branch, []
    branch_points = _find_branch_points(curve)
    branch.bifurcations |= dict.fromkeys(branch_points, "branch")
    branch.bifurcations |= dict.fromkeys(_find_folds(curve, branch_points), "fold")
    for position, frequency in _find_critical_roots(curve).items():
        if frequency:
            branch.frequencies[position] = frequency
        elif all(abs(position - known) > 1 for known in branch.bifurcations):
            # No known bifurcation lies within one segment of this real crossing.
            # So two roots cross together, as when two equal strains can invade. No determinant shows that.
            branch.bifurcations[position] = "branch"
    branch.bifurcations |= dict.fromkeys(branch.frequencies, "hopf")
    return branch, branch_points


def _find_branch_points(curve: Curve) -> list[float]:
    nodes = curve.nodes
    # Where the curve was cut at a density of zero, the determinant may vanish without a change of sign.
    # Such an end is recognised by the word "negative" in the reason that `_EquilibriumTracer` gives it.
    cuts = [
        node for node, end in zip((nodes[0], nodes[-1]), curve.ends, strict=True) if "negative" in end.reason
    ]
    regular_nodes = [node for node in nodes if node not in cuts]
    inner = curve.find_sign_changes(_bordered_determinant, regular_nodes)
    return inner + [node for node in cuts if _meets_boundary_branch(curve.point(node))]


def _bordered_determinant(point: Point) -> float:
    """Return the test function for a branch point.

    The rows are not scaled. One of them may vanish at the branch point, and scaling would make the test jump.
    """
    _, jacobian = point.equations.evaluate(point.x)
    sign, logarithm = np.linalg.slogdet(np.vstack([jacobian, point.normal]))
    return float(sign * np.exp(np.clip(logarithm, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)))


def _meets_boundary_branch(point: Point) -> bool:
    """Return whether the species that are absent at a point stay so when all else changes a little.

    If so, there is a branch without them, which this one meets. A density that has a source or a constant
    loss can reach zero without meeting any.
    """
    system = point.equations.system
    state = point.equations.state(point)
    nearby_state = np.where(state == 0, 0.0, state * (1 + _STEP_OFF_BRANCH_POINT))
    nearby_values = system.values(point.x[-1:] + _STEP_OFF_BRANCH_POINT / point.weights[-1])
    return not system.rates_at_rest(nearby_state, nearby_values).values[0, state == 0].any()


def _find_folds(curve: Curve, branch_points: list[float]) -> list[float]:
    nodes = curve.nodes
    is_rising = [curve.point(node).tangent[-1] > 0 for node in nodes]
    folds = []
    for number in np.flatnonzero(np.diff(is_rising)):
        low = nodes[number]
        high = nodes[number + 1]
        if max(curve.point(low).parameter_speed, curve.point(high).parameter_speed) < _STANDSTILL:
            continue
        # The side branch of a pitchfork turns at the branch point, but that is no fold.
        if not any(
            low <= position <= high and _is_turning_point(curve, position) for position in branch_points
        ):
            folds.append(curve.find_zero(lambda point: point.tangent[-1], low, high))
    return folds


def _is_turning_point(curve: Curve, position: float) -> bool:
    """Return whether both ends of a position's segment lie to the same side of it, in the parameter."""
    start = min(np.floor(position), len(curve.segments) - 1)
    before, after = (curve.point(node).value - curve.point(position).value for node in (start, start + 1))
    return bool(before * after >= 0)


def _find_critical_roots(curve: Curve) -> dict[float, float]:
    """Return the frequency of each root that crosses the axis, by its position. A real root has 0."""
    # The moduli of the two rightmost roots give the scale of the model's rates.
    model_rate = max(np.abs(curve.exponents(node)[:2]).max() for node in curve.nodes)
    crossings = find_crossings(
        curve.exponents, curve.nodes, precision=_HOPF_PRECISION, neutral=_NEUTRAL * model_rate
    )
    frequencies = {}
    for crossing in crossings:
        frequency = abs(crossing.exponent.imag)
        if frequency > _REAL * model_rate and abs(crossing.exponent.real) < _ON_THE_AXIS * frequency:
            frequencies[crossing.position] = frequency
        elif abs(crossing.exponent) < _ON_THE_AXIS * min(model_rate, abs(crossing.change)):
            frequencies.setdefault(crossing.position, 0.0)
    return frequencies


def _switch_branch(curve: Curve, position: float) -> list[Point]:
    """Return a point of the other branch on each side of a branch point, where it is admissible.

    The Jacobian has two null vectors there. A small step is taken along their combination that is at right
    angles to the known branch. Its hyperplane misses that branch, so the corrector finds the other one.
    """
    point = curve.point(position)
    equations = point.equations
    segment = curve.segments[min(int(position), len(curve.segments) - 1)]
    along_known = (segment.end.x - segment.start.x) * point.weights**2
    first, second = equations.null_space(point.x, dimensions=2)
    direction = first * (second @ along_known) - second * (first @ along_known)
    across = Point.with_direction(equations, point.x, direction)

    # A start must lie inside the bounds of the parameter by more than a rounding error.
    margin = _ZERO / point.weights[-1]
    starts = []
    for side in (across, across.reversed()):
        start = correct(equations, side.x + _STEP_OFF_BRANCH_POINT * side.tangent, side.normal)
        if (
            start is None
            or not equations.span.lowest + margin < start.value < equations.span.highest - margin
        ):
            continue
        start.x[:-1] = equations.state(start)
        if (start.x[:-1][equations.system.is_density] < 0).any():
            continue
        if not start.tangent[-1] > 0:
            start = start.reversed()
        starts.append(start)
    return starts
