"""Curves of folds and of Hopf points in the plane of two parameters.

At such a point the characteristic matrix is singular at 0, or at i omega. Bordered by its null vectors from the
last point it is regular, and one unknown of that larger system vanishes with its determinant (Govaerts 2000).
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from herbivory.analysis.continuation.curve import Curve, End, Segment, Tracer, closing, cut_at_zero
from herbivory.analysis.continuation.doubts import announced
from herbivory.analysis.continuation.equilibria import Equilibria, follow_equilibria
from herbivory.analysis.continuation.newton import Entries, Equations, Point, corrected
from herbivory.analysis.continuation.seeds import equilibria_at, require_defined, starting_system
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.model.names import our_name

FREQUENCY = -3  # its place among the unknowns, after the state and before the two parameters

_NUDGE = 1e-6  # weighted, for the derivatives that Newton's method needs
_FIRST_STEP, _LONGEST_STEP = 0.01, 0.05
_LEAST_FREQUENCY = 1e-3  # of the first
_UNBOUNDED = 1e7  # times a variable's largest value among the seeds
_STRAIGHT = 4e-4  # relative: the error of a straight line between two rows
_FINEST = 1e-4  # of a step


@dataclass(frozen=True, eq=False)
class Critical(Equations):
    """A fold is kept at the frequency 0."""

    system: System
    spans: tuple[Span, Span]
    floor: Array  # per variable, and then of the frequency
    is_hopf: bool
    borders: tuple[Array, Array] | None = None

    def weights(self, x: Array) -> Array:
        scales = [
            span.scale(np.clip(value, span.low, span.high))
            for span, value in zip(self.spans, x[-2:], strict=True)
        ]
        return 1 / np.append(np.maximum(np.abs(x[:-2]), self.floor), scales)

    def bordered_at(self, x: Array) -> "Critical":
        left, _, right = np.linalg.svd(self._characteristic(x, self.floor[:-1])[1])
        return replace(self, borders=(left[:, -1], right[-1]))

    def linearised(self, x: Array, guess: Array) -> tuple[Array, Entries]:
        residual, nudges = self._residual(x), _NUDGE / self.weights(x)
        slopes = [self._residual(x + nudge) - residual for nudge in np.diag(nudges)]
        jacobian = np.transpose(slopes) / nudges
        sizes = np.abs(jacobian * nudges).max(axis=1, initial=np.finfo(float).tiny) / _NUDGE
        return residual / sizes, Entries.of(jacobian / sizes[:, None])

    def _characteristic(self, x: Array, units: Array) -> tuple[Array, Array]:
        """The rates, and the matrix in these units of the variables."""
        values = self.system.values(x[-2:])
        rates = self.system.at_rest(x[:FREQUENCY], values)
        linear = Linearisation(rates.by_state[0], self.system.delays(values))
        matrix = linear.characteristic(1j * x[FREQUENCY] if self.is_hopf else 0.0)
        return rates.values[0], matrix * units / units[:, None]

    def _residual(self, x: Array) -> Array:
        assert self.borders
        rates, matrix = self._characteristic(x, self.floor[:-1])
        bordered = np.block([[matrix, self.borders[0][:, None]], [self.borders[1], np.zeros(1)]])
        try:
            test = np.linalg.solve(bordered, np.eye(len(bordered))[-1])[-1]
        except np.linalg.LinAlgError:
            test = np.nan
        return np.append(rates, [test.real, test.imag if self.is_hopf else x[FREQUENCY]])


class _Tracer(Tracer):
    def __init__(self, equations: Critical, largest: Array) -> None:
        self.bounds = {
            index: (span.low, span.high) for index, span in zip((-2, -1), equations.spans, strict=True)
        }
        self.largest = largest

    def longest_step(self, point: Point) -> float:
        slowing = -point.tangent[FREQUENCY] / point.x[FREQUENCY] if point.equations.is_hopf else 0
        return float(1 / max(1 / _LONGEST_STEP, 2 * slowing))

    def advance(self, point: Point, length: float) -> Segment | End | None:
        return super().advance(Point(point.equations.bordered_at(point.x), point.x, point.tangent), length)

    def ending(self, segments: list[Segment]) -> End | None:
        end = segments[-1].end
        equations, state = end.equations, end.x[:FREQUENCY]
        if equations.is_hopf and end.x[FREQUENCY] < _LEAST_FREQUENCY * equations.floor[-1]:
            return End("its frequency vanishes")
        if (np.abs(state) > _UNBOUNDED * self.largest).any():
            return End("it grows without bound")
        for row in np.flatnonzero(equations.system.densities & (state < -_NUDGE * equations.floor[:-1])):
            cut_at_zero(segments, int(row))
            return End("a density would turn negative")
        return closing(segments)


def curves(
    model: Model, ranges: Mapping[str, tuple[float, float]], near: Mapping[str, float]
) -> pd.DataFrame:
    first, second = (Span(low, high, low, high) for low, high in ranges.values())
    spans = first, second
    system = starting_system(model, tuple(ranges), np.array([span.samples()[0] for span in spans]), near)
    require_defined(system, np.array(list(itertools.product(*ranges.values()))))

    found: list[Curve] = []
    for x, index, sized in _seeds(system, spans, near):
        is_hopf = bool(x[FREQUENCY])
        equations = Critical(system, spans, np.append(sized.floor, x[FREQUENCY] or 1), is_hopf).bordered_at(x)
        seed = corrected(equations, x, np.eye(len(x))[index])
        others = [curve for curve in found if curve.point(0).equations.is_hopf == is_hopf]
        if seed and not any(curve.holds(seed, index) for curve in others):
            curve = _Tracer(equations, sized.largest).both_ways(seed, _FIRST_STEP)
            found += [curve] * bool(curve.segments)
    return _table(found, list(ranges))


def _seeds(
    system: System, spans: tuple[Span, Span], near: Mapping[str, float]
) -> Iterator[tuple[Array, int, Equilibria]]:
    """Folds and Hopf points on five lines in each direction, each with the place of the parameter that is held."""
    has_equilibria = False
    for held, free in ((0, 1), (1, 0)):
        for level in spans[held].samples():
            model = system.model.with_parameters({system.free[held]: float(level)}, Source())
            line = System(model, (system.free[free],), system.pull)
            starts = _starts(line, spans[free], near)
            has_equilibria |= bool(len(starts))
            for branch in follow_equilibria(line, spans[free], starts) if len(starts) else ():
                for place, kind in branch.bifurcations.items():
                    point, values = branch.curve.point(place), np.full(2, level)
                    values[free] = point.value
                    x = np.concatenate([point.x[:-1], [branch.frequencies.get(place, 0.0)], values])
                    yield from [(x, held - 2, point.equations)] * (kind != "branch")
    if not has_equilibria:
        raise InputError(
            f"no isolated equilibrium of {system.model.name} was found. If you know one, give it as `near`."
        )


def _starts(line: System, span: Span, near: Mapping[str, float]) -> Array:
    if not near:
        return equilibria_at(line, span.samples()[:3])
    own = np.clip([line.model.parameters[line.free[0]]], span.samples().min(), span.samples().max())
    return np.append(choose_equilibrium(line.model, line.values(own), near), own)[None]


def _table(found: list[Curve], parameters: list[str]) -> pd.DataFrame:
    rows = []
    for number, curve in enumerate(found):
        points = [
            curve.point(0),
            *(point for segment in curve.segments for point in _straight(segment, 0, 1)),
        ]
        kind = "hopf" if points[0].equations.is_hopf else "fold"
        own = [[number, kind, *point.x[-2:], point.x[FREQUENCY], ""] for point in points]
        for row, end in zip((own[0], own[-1]), curve.ends, strict=True):
            row[-1] = f"the curve is cut short, since {end.reason}" * end.is_failure
        rows += own
    ours = [our_name(name, parameters) for name in ("curve", "kind", "frequency", "warning")]
    table = pd.DataFrame(rows, columns=[*ours[:2], *parameters, *ours[2:]])
    return announced(table.astype(dict.fromkeys([*parameters, ours[2]], float)))


def _straight(segment: Segment, low: float, high: float) -> Iterator[Point]:
    """The points after `low`, so close that a straight line gives either parameter as a function of the other."""
    start, end = segment.point(low), segment.point(high)
    chord, bulge = end.x[-2:] - start.x[-2:], segment.guess((low + high) / 2)[-2:] - start.x[-2:]
    area = abs(chord[0] * bulge[1] - chord[1] * bulge[0])
    widths = np.array([span.high - span.low for span in start.equations.spans])
    sizes = np.clip(np.abs(start.x[-2:]), 0.01 * widths, widths)
    allowed = _STRAIGHT * np.minimum(sizes, np.maximum(sizes / 10, 1))
    is_bent = (area > allowed * (np.abs(chord) + _NUDGE * widths)[::-1]) & (np.abs(chord) > allowed)
    if is_bent.any() and high - low > _FINEST:
        yield from _straight(segment, low, (low + high) / 2)
        yield from _straight(segment, (low + high) / 2, high)
    else:
        yield end
