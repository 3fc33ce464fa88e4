"""Follow the folds and the Hopf points of equilibria in the plane of two parameters.

At such a point the characteristic matrix Delta(i w) is singular, with w = 0 for a fold. Bordered by
approximate null vectors b and c it is regular, so

    [ Delta(i w)  b ] [ v ]   [ 0 ]
    [ c           0 ] [ g ] = [ 1 ]

can be solved, and g vanishes exactly where det Delta does, but is better scaled. The curve is f(u; p) = 0 and
g = 0, in the unknowns x = (u, w, p1, p2). This is the minimally augmented system of Govaerts (2000),
Numerical Methods for Bifurcations of Dynamical Equilibria. The borders are renewed before each step.

The seeds are the bifurcations that `equilibria.py` finds along five lines in each direction of the plane. On
such a *line* one parameter is held fixed. Only `report_lines` means a continuum of equilibria by that word.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from herbivory.analysis.continuation.accuracy import issue_warnings
from herbivory.analysis.continuation.equilibria import (
    UNBOUNDED,
    EquilibriumEquations,
    Survey,
    follow_equilibria,
    report_lines,
)
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import System, make_system
from herbivory.analysis.stability.linear import Linearisation
from herbivory.analysis.tracing.corrector import Equations, Point, SparseMatrix, correct
from herbivory.analysis.tracing.curve import Curve, End, Segment
from herbivory.analysis.tracing.tracer import Tracer, close_loop, cut_at_zero
from herbivory.arrays import Array
from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.model.names import our_name
from herbivory.progress import meter, reporting

# The indices among the unknowns of the frequency, which follows the state, and of the two parameters.
_FREQUENCY = -3
_PARAMETERS = (-2, -1)

# On each line, equilibria are sought at this many values of the parameter that is free there.
_SEED_SEARCHES = 3
# The Jacobian consists of forward differences with this weighted step.
_DIFFERENCE_STEP = 1e-6
# The weighted lengths of the first step and of the longest.
_FIRST_STEP = 0.01
_LONGEST_STEP = 0.05
# One step takes at most this fraction off the frequency, so that it cannot pass through zero.
_MOST_SLOWING = 0.5
# A Hopf curve ends when its frequency has fallen to this fraction of that at its seed.
_VANISHING_FREQUENCY = 1e-3
# A density is negative below minus this fraction of its floor.
_NEGATIVE = 1e-6

# Rows are so close that a straight line between two has at most this relative error in a parameter.
_CHORD_TOLERANCE = 4e-4
# That error is relative to the parameter's size, but to no less than this fraction of its range.
_LEAST_SIZE = 0.01
# Along a chord, a parameter is taken to change by at least this fraction of its range.
_LEAST_CHANGE = 1e-6
# Rows are never closer than this fraction of a segment.
_CLOSEST_ROWS = 1e-4


@dataclass(frozen=True, eq=False)
class _BifurcationEquations(Equations):
    """The equations of a curve of folds or of Hopf points.

    Both have the same unknowns. For a fold, the equation w = 0 takes the place of Im g = 0.

    Attributes:
        system: The function f, with two free parameters.
        spans: Their ranges.
        floor: For each variable, and then for the frequency, the size below which changes count as absolute.
            The frequency's floor is its value at the seed, or 1 for a fold.
        is_hopf: Whether the curve is one of Hopf points.
        borders: The column b and the row c, or None until `border_at` has chosen them.
    """

    system: System
    spans: tuple[Span, Span]
    floor: Array
    is_hopf: bool
    borders: tuple[Array, Array] | None = None

    def weights(self, x: Array) -> Array:
        parameter_scales = [
            span.scale(np.clip(value, span.low, span.high))
            for span, value in zip(self.spans, x[-2:], strict=True)
        ]
        return 1 / np.append(np.maximum(np.abs(x[:-2]), self.floor), parameter_scales)

    def border_at(self, x: Array) -> "_BifurcationEquations":
        """Return the same equations, bordered by the null vectors at x."""
        _, characteristic = self._evaluate_rates_and_matrix(x)
        left_vectors, _, right_vectors = np.linalg.svd(characteristic)
        return replace(self, borders=(left_vectors[:, -1], right_vectors[-1]))

    def linearise(self, x: Array, guess: Array) -> tuple[Array, SparseMatrix]:
        residual = self._compute_residual(x)
        steps = _DIFFERENCE_STEP / self.weights(x)
        differences = [self._compute_residual(x + step) - residual for step in np.diag(steps)]
        jacobian = np.transpose(differences) / steps
        # Each equation is scaled so that its largest weighted derivative is 1.
        sizes = np.abs(jacobian * steps).max(axis=1, initial=np.finfo(float).tiny) / _DIFFERENCE_STEP
        return residual / sizes, SparseMatrix.from_dense(jacobian / sizes[:, None])

    def _evaluate_rates_and_matrix(self, x: Array) -> tuple[Array, Array]:
        """Return f and Delta(i w). In the matrix, each variable is measured in units of its floor."""
        values = self.system.values(x[-2:])
        rates = self.system.rates_at_rest(x[:_FREQUENCY], values)
        linear = Linearisation(rates.by_state[0], self.system.delays(values))
        if self.is_hopf and self.system.pivots:  # The restoring terms do not hold for an oscillation.
            linear = self.system.linearise(x[:_FREQUENCY], values)
        root = 1j * x[_FREQUENCY] if self.is_hopf else 0.0
        units = self.floor[:-1]
        return rates.values[0], linear.characteristic(root) * units / units[:, None]

    def _compute_residual(self, x: Array) -> Array:
        assert self.borders is not None
        column, row = self.borders
        rates, characteristic = self._evaluate_rates_and_matrix(x)
        bordered = np.block([[characteristic, column[:, None]], [row, np.zeros(1)]])
        try:
            g = np.linalg.solve(bordered, np.eye(len(bordered))[-1])[-1]
        except np.linalg.LinAlgError:
            g = np.nan
        last_condition = g.imag if self.is_hopf else x[_FREQUENCY]
        return np.append(rates, [g.real, last_condition])


class _BifurcationTracer(Tracer):
    """Follows a curve of folds or of Hopf points within the ranges of the two parameters.

    Attributes:
        largest: For each variable, its largest size among the equilibria from which the seed was found.
    """

    def __init__(self, spans: tuple[Span, Span], largest: Array) -> None:
        self.bounds = {index: (span.low, span.high) for index, span in zip(_PARAMETERS, spans, strict=True)}
        self.largest = largest

    def longest_step(self, point: Point) -> float:
        relative_slowing = 0.0
        if point.equations.is_hopf:
            relative_slowing = -point.tangent[_FREQUENCY] / point.x[_FREQUENCY]
        return float(1 / max(1 / _LONGEST_STEP, relative_slowing / _MOST_SLOWING))

    def take_step(self, point: Point, length: float) -> Segment | End | None:
        with_new_borders = Point(point.equations.border_at(point.x), point.x, point.tangent)
        return super().take_step(with_new_borders, length)

    def check_for_end(self, segments: list[Segment]) -> End | None:
        last_point = segments[-1].end
        equations = last_point.equations
        state = last_point.x[:_FREQUENCY]
        if equations.is_hopf and last_point.x[_FREQUENCY] < _VANISHING_FREQUENCY * equations.floor[-1]:
            return End("its frequency vanishes")
        if (np.abs(state) > UNBOUNDED * self.largest).any():
            return End("it grows without bound")
        is_negative = equations.system.is_density & (state < -_NEGATIVE * equations.floor[:-1])
        if is_negative.any():
            cut_at_zero(segments, int(is_negative.argmax()))
            return End("a density would turn negative")
        return close_loop(segments)


@dataclass(frozen=True)
class _Seed:
    """A fold or a Hopf point on a line along which one of the two parameters is held fixed.

    Attributes:
        x: Its unknowns. The frequency of a fold is 0.
        held: The index among them of the parameter that is held.
        line_equations: The equations of the equilibria on that line, which have the scales of the variables.
    """

    x: Array
    held: int
    line_equations: EquilibriumEquations


def follow_bifurcation_curves(
    model: Model, ranges: Mapping[str, tuple[float, float]], near: Mapping[str, float]
) -> pd.DataFrame:
    """Return the table of `herbivory.bifurcation_curves`, and issue its warnings.

    Args:
        model: The model.
        ranges: The lowest and the highest value of two parameters, by name.
        near: Approximate values of some variables, to start from that one equilibrium on each line. If it is
            empty, all equilibria that are found are used.
    """
    first_span, second_span = (Span.exact(low, high) for low, high in ranges.values())
    spans = (first_span, second_span)
    system = make_system(model, ranges, near)
    with reporting(meter().show):
        surveys = _survey_lines(system, spans, near)
        report_lines([survey for _, _, survey in surveys])
        seeds = [seed for line in surveys for seed in _list_seeds(*line)]
        table = _make_table(_follow_from_seeds(system, spans, seeds), list(ranges))
    issue_warnings(table)
    return table


def _follow_from_seeds(system: System, spans: tuple[Span, Span], seeds: list[_Seed]) -> list[Curve]:
    """Return the curves through the seeds, once each."""
    curves: list[Curve] = []
    for number, seed in enumerate(seeds, start=1):
        meter().begin_stage(f"following the curve through bifurcation {number} of {len(seeds)}")
        frequency = seed.x[_FREQUENCY]
        is_hopf = bool(frequency != 0)
        floor = np.append(seed.line_equations.floor, frequency if is_hopf else 1)
        equations = _BifurcationEquations(system, spans, floor, is_hopf).border_at(seed.x)
        start = correct(equations, seed.x, normal=np.eye(len(seed.x))[seed.held])
        of_same_kind = [curve for curve in curves if curve.point(0).equations.is_hopf == is_hopf]
        if start is None or any(curve.contains(start, seed.held) for curve in of_same_kind):
            continue
        curve = _BifurcationTracer(spans, seed.line_equations.largest).trace_both_ways(start, _FIRST_STEP)
        if curve.segments:
            curves.append(curve)
    return curves


def _survey_lines(
    system: System, spans: tuple[Span, Span], near: Mapping[str, float]
) -> list[tuple[int, float, Survey]]:
    """Follow the equilibria along the lines on which either parameter is held at one of its samples.

    Returns:
        For each line, the index of the held parameter among the free ones, its value, and what was found.
    """
    surveys = []
    for held, free in ((0, 1), (1, 0)):
        for held_value in spans[held].samples().tolist():
            meter().begin_stage(f"seeking bifurcations at {system.free[held]} = {held_value:.4g}")
            model = system.model.with_parameters({system.free[held]: held_value}, Source())
            line = replace(system, model=model, free=(system.free[free],))
            surveys.append((held, held_value, follow_equilibria(line, spans[free], near, _SEED_SEARCHES)))
    return surveys


def _list_seeds(held: int, held_value: float, survey: Survey) -> Iterator[_Seed]:
    """Yield the folds and the Hopf points on one line from `_survey_lines`."""
    for branch in survey.branches:
        for position, kind in branch.bifurcations.items():
            if kind == "branch":
                continue
            point = branch.curve.point(position)
            parameters = np.full(2, point.value)
            parameters[held] = held_value
            x = np.concatenate([point.x[:-1], [branch.frequencies.get(position, 0.0)], parameters])
            yield _Seed(x, _PARAMETERS[held], point.equations)


def _make_table(curves: list[Curve], parameters: list[str]) -> pd.DataFrame:
    rows = []
    for number, curve in enumerate(curves):
        points = [curve.point(0)]
        for segment in curve.segments:
            points += _subdivide(segment, 0, 1)
        warnings = [""] * len(points)
        for index, end in zip((0, -1), curve.ends, strict=True):
            if end.is_failure:
                warnings[index] = f"the curve is cut short, since {end.reason}"
        kind = "hopf" if points[0].equations.is_hopf else "fold"
        for point, warning in zip(points, warnings, strict=True):
            rows.append([number, kind, *point.x[-2:], point.x[_FREQUENCY], warning])

    # A parameter may have the name of one of our columns, which then gives way.
    leading = [our_name("curve", parameters), our_name("kind", parameters)]
    numeric = [*parameters, our_name("frequency", parameters)]
    table = pd.DataFrame(rows, columns=[*leading, *numeric, our_name("warning", parameters)])
    return table.astype(dict.fromkeys(numeric, float))


def _subdivide(segment: Segment, low: float, high: float) -> Iterator[Point]:
    """Yield points after the fraction `low` and up to `high`, between which the curve is nearly straight."""
    middle = (low + high) / 2
    if _is_bent(segment, low, high) and high - low > _CLOSEST_ROWS:
        yield from _subdivide(segment, low, middle)
        yield from _subdivide(segment, middle, high)
    else:
        yield segment.point(high)


def _is_bent(segment: Segment, low: float, high: float) -> bool:
    """Return whether the chord between two fractions gives either parameter too poorly from the other."""
    start = segment.point(low).x[-2:]
    chord = segment.point(high).x[-2:] - start
    to_middle = segment.interpolate((low + high) / 2)[-2:] - start

    widths = np.array([span.high - span.low for span in segment.start.equations.spans])
    sizes = np.clip(np.abs(start), _LEAST_SIZE * widths, widths)
    # The tolerance is relative for sizes up to 1, absolute up to 10, and relative to a tenth of larger ones.
    allowed = _CHORD_TOLERANCE * np.minimum(sizes, np.maximum(sizes / 10, 1))

    # The error in one parameter is the area of this parallelogram, over the chord's extent in the other.
    area = abs(chord[0] * to_middle[1] - chord[1] * to_middle[0])
    extent_in_other = (np.abs(chord) + _LEAST_CHANGE * widths)[::-1]
    # A parameter that changes by less than its allowed error along the chord is not judged.
    return bool(((area > allowed * extent_in_other) & (np.abs(chord) > allowed)).any())
