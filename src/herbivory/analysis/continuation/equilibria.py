"""Branches of equilibria, in plain values: round folds, through branch points, and with their Hopf points."""

import contextlib
import functools
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import connected_components

from herbivory.analysis.continuation.crossings import crossings
from herbivory.analysis.continuation.curve import Curve, End, Segment, Tracer, closing, cut_at_zero
from herbivory.analysis.continuation.newton import Entries, Equations, Point, corrected
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.dispersion import linearise
from herbivory.analysis.stability.equilibrium import described
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.errors import AccuracyWarning, RunError

_STEPS_ACROSS = 40  # the range, at least
_LONGEST_STEP = 0.15
_FIRST_STEP = 0.01
_OFF_BRANCH_POINT = 1e-3  # the step onto the branch that crosses
_LEAST_FLOOR = 1e-3  # of a variable's largest value among the seeds
_UNBOUNDED = 1e7  # times that value
_ZERO = 1e-8  # of a variable's floor
_ROOTS_OUTSIDE = 1  # once more than this have turned unstable beyond the range, the search there ends
_REAL = 1e-7  # of the model's rates: a smaller frequency is rounding
_NEUTRAL = 1e-12  # of those rates
_MOST_BRANCHES = 200


@dataclass(frozen=True, eq=False)
class Equilibria(Equations):
    """The unknowns are the state and the parameter."""

    system: System
    span: Span
    floor: Array  # per variable, the size below which its changes count as absolute
    largest: Array

    @classmethod
    def sized_for(cls, system: System, span: Span, states: Array) -> "Equilibria":
        sizes = np.abs(states)
        largest = np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0)
        smallest = np.where(sizes > 0, sizes, largest).min(axis=0)
        return cls(system, span, np.maximum(smallest, _LEAST_FLOOR * largest), largest)

    def weights(self, x: Array) -> Array:
        return 1 / np.append(np.maximum(np.abs(x[:-1]), self.floor), self.span.scale(x[-1]))

    def jacobian(self, x: Array) -> tuple[Array, Array]:
        """And the rates. Each row has the size 1."""
        rates = self.system.at_rest(x[:-1], self.system.values(x[-1:]))
        matrix = np.hstack([rates.by_state[0].sum(axis=0), rates.by_parameter[0]])
        sizes = np.abs(matrix / self.weights(x)).max(axis=1, initial=np.finfo(float).tiny)
        return matrix / sizes[:, None], rates.values[0] / sizes

    def linearised(self, x: Array, guess: Array) -> tuple[Array, Entries]:
        matrix, rates = self.jacobian(x)
        return rates, Entries.of(matrix)

    def exponents(self, x: Array) -> Array:
        system, values = self.system, self.system.values(x[-1:])
        if system.pull:
            return linearise(system.model, x[:-1], values).roots()
        matrices, delays = system.at_rest(x[:-1], values).by_state[0], system.delays(values)
        is_absent = np.abs(x[:-1]) < _ZERO * self.floor
        roots = []
        for members in _feedback_groups(matrices.any(axis=0).tobytes(), system.size):
            block = Linearisation(matrices[:, members[:, None], members], delays)
            if len(members) == 1 and not block.matrices[1:].any():
                roots.append(block.matrices[0, 0] + 0j)
            else:
                roots.append(_invasion(block) if is_absent[members].all() else block.roots())
        found = np.concatenate(roots)
        return found[np.argsort(-found.real, kind="stable")]

    def state(self, point: Point) -> Array:
        return np.where(np.abs(point.x[:-1]) < _ZERO * self.floor, 0.0, point.x[:-1])

    def null_space(self, x: Array, dimensions: int) -> Array:
        """The directions, in rows, in which the rates change least."""
        weights = self.weights(x)
        return np.asarray(np.linalg.svd(self.jacobian(x)[0] / weights)[2][-dimensions:] / weights)


@functools.lru_cache(maxsize=64)
def _feedback_groups(links: bytes, size: int) -> list[Array]:
    """Variables that act on each other. Each group has roots of its own."""
    count, groups = connected_components(np.frombuffer(links, bool).reshape(size, size), connection="strong")
    return [np.flatnonzero(groups == group) for group in range(count)]


def _invasion(block: Linearisation) -> Array:
    """Of absent species that only help each other, a real root leads, and has the sign that it has without delay.

    The other roots belong to perturbations that would turn negative.
    """
    gains = block.matrices.copy()
    np.fill_diagonal(gains[0], 0)
    return block.without_delay().roots()[:1] if (gains >= 0).all() else block.roots()


@dataclass
class Branch:
    curve: Curve
    bifurcations: dict[float, str] = field(default_factory=dict)  # by place
    frequencies: dict[float, float] = field(default_factory=dict)  # of the Hopf points


class _Tracer(Tracer):
    def __init__(self, equations: Equilibria) -> None:
        self.equations = equations
        self.bounds = {-1: (equations.span.lowest, equations.span.highest)}

    def longest_step(self, point: Point) -> float:
        speed = abs(point.tangent[-1]) * point.weights[-1]
        return 1 / max(1 / _LONGEST_STEP, _STEPS_ACROSS * speed)

    def ending(self, segments: list[Segment]) -> End | None:
        equations, last = self.equations, segments[-1]
        if (np.abs(last.end.x[:-1]) > _UNBOUNDED * equations.largest).any():
            return End("it grows without bound")
        for row in np.flatnonzero(equations.system.densities & (equations.state(last.end) < 0))[:1]:
            cut_at_zero(segments, int(row))
            return End(f"{equations.system.model.variables[row]} would turn negative")
        return closing(segments) or self._far_outside(segments)

    def _far_outside(self, segments: list[Segment]) -> End | None:
        span, last = self.equations.span, segments[-1]
        if span.distance(last.end.value) <= span.distance(last.start.value):
            return None
        left_at = next(
            (each.start for each in reversed(segments) if not span.distance(each.start.value)), last.start
        )
        try:
            is_far = last.end.unstable > left_at.unstable + _ROOTS_OUTSIDE
        except RunError:  # too many roots
            is_far = bool(segments.pop())
        return End("it is far outside the range") if is_far else None


def follow_equilibria(system: System, span: Span, seeds: Array) -> list[Branch]:
    """The branches through the seeds, each a state and a value, and all that cross those."""
    equations = Equilibria.sized_for(system, span, seeds[:, :-1])
    waiting = [_seed(equations, x) for x in seeds]
    branches: list[Branch] = []
    while waiting:
        seed = waiting.pop(0)
        if seed is None or any(branch.curve.holds(seed) for branch in branches):
            continue
        if len(branches) == _MOST_BRANCHES:
            raise RunError(f"there are over {_MOST_BRANCHES} branches of equilibria. Choose one with `near`.")
        branches.append(branch := _with_bifurcations(_Tracer(equations).both_ways(seed, _FIRST_STEP)))
        for place in (place for place, kind in branch.bifurcations.items() if kind == "branch"):
            waiting += _crossing_seeds(branch.curve, place)
    return branches


def _seed(equations: Equilibria, x: Array) -> Point | None:
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        (direction,) = equations.null_space(x, 1)
        normal = np.copysign(1, direction[-1]) * direction * equations.weights(x) ** 2
        if found := corrected(equations, x, normal):
            return found
    system = equations.system
    warnings.warn(
        f"The equilibrium at {described(system.model, x[:-1])} is not followed: the rates are singular or have no "
        "derivative there. To follow just another one, give it as `near`.",
        AccuracyWarning,
        stacklevel=2,
    )
    return None


def _crossing_seeds(curve: Curve, place: float) -> list[Point | None]:
    """A small step to each side, at right angles to the known branch, is drawn onto the other one."""
    point = curve.point(place)
    equations, along = point.equations, curve.segments[min(int(place), len(curve.segments) - 1)]
    first, second = equations.null_space(point.x, 2)
    known = (along.end.x - along.start.x) * point.weights**2
    across = Point.heading(equations, point.x, first * (second @ known) - second * (first @ known))

    seeds: list[Point | None] = []
    for side in (across, across.reversed()):
        found = corrected(equations, side.x + _OFF_BRANCH_POINT * side.tangent, side.normal)
        margin = _ZERO / point.weights[-1]
        if found and equations.span.lowest + margin < found.value < equations.span.highest - margin:
            found.x[:-1] = equations.state(found)
            is_positive = (found.x[:-1][equations.system.densities] >= 0).all()
            seeds += [found if found.tangent[-1] > 0 else found.reversed()] * bool(is_positive)
    return seeds


def _orientation(point: Point) -> float:
    """The determinant of the Jacobian with the tangent, which changes its sign at a branch point.

    Rows are not scaled: one that vanishes there would make it jump.
    """
    system = point.equations.system
    rates = system.at_rest(point.x[:-1], system.values(point.x[-1:]))
    matrix = np.vstack([np.hstack([rates.by_state[0].sum(axis=0), rates.by_parameter[0]]), point.normal])
    sign, logarithm = np.linalg.slogdet(matrix)
    return float(sign * np.exp(np.clip(logarithm, -600, 600)))


def _with_bifurcations(curve: Curve) -> Branch:
    branch, nodes = Branch(curve), curve.nodes
    if not nodes:
        return branch
    cut = [
        place
        for place, end in zip((nodes[0], nodes[-1]), curve.ends, strict=True)
        if "negative" in end.reason
    ]
    regular = [place for place in nodes if place not in cut]
    crossed = curve.sign_changes(_orientation, regular)
    crossed += [place for place in cut if _is_branch_point(curve.point(place))]
    branch.bifurcations = dict.fromkeys(crossed, "branch")

    # A branch that leaves a pitchfork turns there, but has no fold.
    turns = [curve.point(place).tangent[-1] > 0 for place in nodes]
    for n in np.flatnonzero(np.diff(turns)):
        if not any(n <= place <= n + 1 and _is_level(curve, place) for place in crossed):
            branch.bifurcations[curve.zero(lambda point: point.tangent[-1], nodes[n], nodes[n + 1])] = "fold"

    rate = max(np.abs(curve.point(place).exponents[:2]).max() for place in nodes)
    for place, root in crossings(curve, nodes, _NEUTRAL * rate, precision=1e-11):
        if abs(root.imag) > _REAL * rate and abs(root.real) < _REAL * abs(root.imag):
            branch.bifurcations[place], branch.frequencies[place] = "hopf", abs(root.imag)
    return branch


def _is_level(curve: Curve, place: float) -> bool:
    """Whether the parameter is at its extreme there, within that step."""
    low = min(np.floor(place), len(curve.segments) - 1)
    gaps = [curve.point(end).value - curve.point(place).value for end in (low, low + 1)]
    return bool(gaps[0] * gaps[1] >= 0)


def _is_branch_point(point: Point) -> bool:
    """A density can reach zero without meeting another branch, if it has a source or a constant loss."""
    equations, state = point.equations, point.equations.state(point)
    nudged = np.where(state == 0, 0.0, state * (1 + _OFF_BRANCH_POINT))
    values = equations.system.values(point.x[-1:] + _OFF_BRANCH_POINT / point.weights[-1])
    return not equations.system.at_rest(nudged, values).values[0, state == 0].any()
