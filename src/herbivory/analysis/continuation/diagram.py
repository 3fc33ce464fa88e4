"""Compute a bifurcation diagram in one parameter: every branch that can be reached, as one table.

The equilibria at a few values of the parameter are the seeds. `equilibria.py` follows their branches and all
that cross those. `cycles.py` then follows a branch of cycles from each Hopf point, and from the period
doublings of those. All this may go beyond the requested range, but only what lies inside becomes rows.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.continuation.accuracy import issue_warnings
from herbivory.analysis.continuation.collocation import LOG_PERIOD
from herbivory.analysis.continuation.cycles import (
    SHRUNK,
    Birth,
    CycleBranch,
    find_cycle_bifurcations,
    follow_cycles,
    start_at_hopf_point,
    start_at_period_doubling,
    step_from_birth,
)
from herbivory.analysis.continuation.equilibria import (
    EquilibriumBranch,
    EquilibriumEquations,
    follow_equilibria,
    report_lines,
)
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.continuation.system import make_system
from herbivory.analysis.tracing.corrector import Point
from herbivory.analysis.tracing.curve import Curve, End
from herbivory.analysis.tracing.tracer import AT_THE_BOUND
from herbivory.arrays import Array
from herbivory.model.model import Model
from herbivory.progress import meter, reporting

# Equilibria are sought at this many values of the parameter.
_SEED_SEARCHES = 5
# A cascade of period doublings has no end, so only this many in a row are followed.
_MOST_DOUBLINGS = 2
# A shrunken cycle belongs to a birth if they differ by less than this: in the weighted parameter, in log T,
# and in the middle of each variable's range.
_SAME_BIRTH = 0.02

# A row of the table, by the names of its columns.
Row = dict[str, Any]


def compute_diagram(
    model: Model, parameter: str, low: float, high: float, near: Mapping[str, float], at: Sequence[float]
) -> pd.DataFrame:
    """Return the table of `herbivory.continuation`, and issue its warnings.

    Args:
        model: The model.
        parameter: The name of the free parameter.
        low: The lower end of its range.
        high: The upper end.
        near: Approximate values of some variables, to start from that one equilibrium. If it is empty, all
            equilibria that are found are used.
        at: Values of the parameter at which every branch that passes gets a row, as it does at the two ends.
    """
    system = make_system(model, {parameter: (low, high)}, near)
    span = Span.widened(low, high, is_defined=lambda value: system.is_defined(np.array([value])))
    wanted_values = sorted({low, high, *at})
    stretches = []
    with reporting(meter().show):
        meter().begin_stage("following the equilibria")
        survey = follow_equilibria(system, span, near, _SEED_SEARCHES)
        report_lines([survey])
        for equilibrium_branch in survey.branches:
            stretches += _list_stretches(equilibrium_branch, span, wanted_values)
        for cycle_branch in _follow_all_cycles(survey.branches, span):
            stretches += _list_stretches(cycle_branch, span, wanted_values)

    table = _make_table(stretches, model)
    issue_warnings(table)
    return table


def _follow_all_cycles(equilibrium_branches: list[EquilibriumBranch], span: Span) -> Iterator[CycleBranch]:
    """Yield each branch of cycles that enters the range. One that joins two births is followed only once."""
    waiting = []
    for branch in equilibrium_branches:
        for position, frequency in sorted(branch.frequencies.items()):
            waiting.append(start_at_hopf_point(branch.curve.point(position), frequency))
    waiting.sort(key=lambda birth: span.distance(birth.point.value))

    reported: list[Birth] = []
    while waiting:
        birth = waiting.pop(0)
        born_at = f"{birth.point.equations.system.free[0]} = {birth.point.value:.4g}"
        meter().begin_stage(
            f"following the cycles born at {born_at}, with {len(waiting)} more branches waiting"
        )
        curve = follow_cycles(birth)
        tail = None  # If the branch shrinks onto another birth, this joins its last cycle to that birth.
        if curve.ends[1] is SHRUNK:
            last_cycle = curve.segments[-1].end
            other_birth = _find_birth_near(last_cycle, birth.doublings, waiting)
            if other_birth is not None:
                waiting.remove(other_birth)
                tail = step_from_birth(other_birth, last_cycle)
            elif _find_birth_near(last_cycle, birth.doublings, reported) is not None:
                curve = _without_last_visit(curve, span)

        values = [birth.point.value, *(segment.end.value for segment in curve.segments)]
        if max(values) < span.low or min(values) > span.high:
            continue
        reported.append(birth)
        bifurcations = find_cycle_bifurcations(curve)
        yield CycleBranch(curve, bifurcations, tail)
        for position, kind in bifurcations.items():
            if kind == "period-doubling" and birth.doublings < _MOST_DOUBLINGS:
                waiting.append(start_at_period_doubling(curve.point(position), birth.doublings + 1))


def _without_last_visit(curve: Curve, span: Span) -> Curve:
    """Cut a branch before it last enters the range. That part was already followed from its other end."""
    backwards = itertools.dropwhile(lambda each: span.is_outside(each.end.value), reversed(curve.segments))
    kept = list(itertools.dropwhile(lambda each: not span.is_outside(each.end.value), backwards))
    return Curve(kept[::-1], (curve.ends[0], AT_THE_BOUND))


def _find_birth_near(cycle: Point, doublings: int, births: list[Birth]) -> Birth | None:
    """Return the birth with so many doublings onto which a cycle has shrunk, or None if there is none."""

    def summarise(point: Point) -> Array:
        extremes = point.equations.find_extremes(point.x) / cycle.equations.coordinates.unit
        # arcsinh compares large values by their ratio, and small ones by their difference.
        middles = np.arcsinh(extremes.mean(axis=0))
        return np.append(middles, [point.x[LOG_PERIOD], point.value * cycle.weights[-1]])

    def distance_to(birth: Birth) -> float:
        return float(np.abs(summarise(birth.point) - summarise(cycle)).max())

    candidates = [birth for birth in births if birth.doublings == doublings]
    nearest = min(candidates, key=distance_to, default=None)
    if nearest is not None and distance_to(nearest) < _SAME_BIRTH:
        return nearest
    return None


def _list_stretches(
    branch: EquilibriumBranch | CycleBranch, span: Span, wanted_values: list[float]
) -> list[list[Row]]:
    """Return the rows of each connected stretch of a branch that lies inside the range.

    There is a row at each node, at each bifurcation, and wherever the branch passes a wanted value.
    """
    curve = branch.curve
    positions = sorted({*curve.nodes, *branch.bifurcations})
    points = {position: curve.point(position) for position in positions}
    for value in wanted_values:
        points.update(curve.find_points_at(value, positions))
    if isinstance(branch, CycleBranch):
        points.pop(0, None)  # The birth is not yet a cycle of this branch.

    rows: list[Row | None] = []  # None stands for a point outside the range.
    for position, point in sorted(points.items()):
        if span.is_outside(point.value):
            rows.append(None)
        else:
            rows.append(_make_row(point, branch.bifurcations.get(position, ""), curve.warning(position)))
    if isinstance(branch, CycleBranch):
        rows += _list_tail_rows(branch, wanted_values)

    if rows:
        if isinstance(branch, EquilibriumBranch):
            _note_end(rows[0], curve.ends[0], span)
        _note_end(rows[-1], curve.ends[1], span)

    groups = itertools.groupby(rows, key=lambda row: row is not None)
    return [[row for row in group if row is not None] for is_inside, group in groups if is_inside]


def _list_tail_rows(branch: CycleBranch, wanted_values: list[float]) -> list[Row]:
    """Return the rows at wanted values between the last cycle of a branch and the birth at which it ends."""
    tail = branch.tail
    if tail is None:
        return []
    points: dict[float, Point] = {}
    for value in wanted_values:
        points.update(tail.find_points_at(value, tail.nodes))
    points.pop(0, None)  # That is the birth itself.
    # The tail was followed from that birth, against the direction of the branch.
    return [
        _make_row(points[position], bifurcation="", warning="") for position in sorted(points, reverse=True)
    ]


def _note_end(row: Row | None, end: End, span: Span) -> None:
    """Write into the first or last row of a branch why it ends there, if that is inside the range."""
    if row is None or end is AT_THE_BOUND or not span.low < row["value"] < span.high:
        return
    row["end"] = end.reason
    if end.is_failure:
        row["warning"] = f"the branch is cut short, since {end.reason}"


def _make_row(point: Point, bifurcation: str, warning: str) -> Row:
    """Return the row of a point. Its "extremes" are the minima and the maxima, which become columns later."""
    equations = point.equations
    row: Row = {
        "value": point.value,
        "stable": not bifurcation and bool(point.exponents[0].real < 0),
        "bifurcation": bifurcation,
        "end": "",
        "warning": warning,
    }
    if isinstance(equations, EquilibriumEquations):
        state = equations.state(point)
        return row | {"kind": "equilibrium", "extremes": [state, state]}
    return row | {
        "kind": "cycle",
        "period": np.exp(point.x[LOG_PERIOD]),
        "multiplier": equations.spectrum(point.x).leading,
        "extremes": equations.find_extremes(point.x),
    }


def _make_table(stretches: list[list[Row]], model: Model) -> pd.DataFrame:
    """Join the rows into one table, in which each stretch counts as a branch of its own."""
    extreme_columns = [f"{name}_{side}" for name in model.own_variables for side in ("min", "max")]
    rows = []
    for number, stretch in enumerate(stretches):
        for row in stretch:
            # Auxiliary variables follow the model's own, and get no columns.
            extremes = dict(zip(extreme_columns, np.transpose(row["extremes"]).ravel(), strict=False))
            rows.append(row | {"branch": number} | extremes)
    columns = ["branch", "kind", "value", "stable", "period", *extreme_columns]
    columns += ["multiplier", "bifurcation", "end", "warning"]
    return pd.DataFrame(rows, columns=columns).astype({"period": float, "multiplier": float, "stable": bool})
