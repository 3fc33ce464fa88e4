"""A bifurcation diagram in one parameter: all branches that can be reached, as a table."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.continuation.births import at_hopf_point, at_period_doubling
from herbivory.analysis.continuation.curve import AT_THE_BOUND, Curve, End
from herbivory.analysis.continuation.cycles import SHRUNK, CycleBranch, first_stretch, follow_cycles
from herbivory.analysis.continuation.doubts import announced
from herbivory.analysis.continuation.equilibria import Branch, Equilibria, follow_equilibria
from herbivory.analysis.continuation.newton import Point
from herbivory.analysis.continuation.seeds import equilibria_at, require_defined, starting_system
from herbivory.analysis.continuation.span import Span
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.errors import InputError
from herbivory.model.model import Model

MOST_DOUBLINGS = 2  # in a row, whose branches are followed
_SAME_BIRTH = 0.02  # in the parameter by its scale, in log T, and in the mean state

Row = dict[str, Any]


@dataclass(frozen=True)
class _Birth:
    point: Point
    doublings: int


def diagram(
    model: Model, parameter: str, low: float, high: float, near: Mapping[str, float], at: Sequence[float]
) -> pd.DataFrame:
    middle = Span(low, high, low, high).samples()[:1]
    system = starting_system(model, (parameter,), middle, near)
    require_defined(system, np.array([[low], [high]]))
    span = Span.widened(low, high, lambda value: system.is_defined(np.array([value])))

    if near:
        own = np.clip(model.parameters[parameter], span.samples().min(), span.samples().max())
        seeds = np.append(choose_equilibrium(system.model, system.values(np.array([own])), near), own)[None]
    else:
        seeds = equilibria_at(system, span.samples())
    if not len(seeds):
        raise InputError(
            f"no isolated equilibrium of {model.name} was found. If you know one, give it as `near`."
        )

    equilibria = follow_equilibria(system, span, seeds)
    values = sorted({low, high, *at})
    pieces = [piece for branch in equilibria for piece in _pieces(branch, span, values)]
    for branch, tail in _cycle_branches(equilibria, span):
        pieces += _pieces(branch, span, values, tail)
    return _table(pieces, model)


def _cycle_branches(equilibria: list[Branch], span: Span) -> Iterator[tuple[CycleBranch, Curve | None]]:
    """Each branch that enters the range. If it ends at another birth, the last stretch is followed from there."""
    waiting = [
        _Birth(at_hopf_point(branch.curve.point(place), frequency), 0)
        for branch in equilibria
        for place, frequency in sorted(branch.frequencies.items())
    ]
    waiting.sort(key=lambda birth: span.distance(birth.point.value))
    while waiting:
        birth = waiting.pop(0)
        branch, tail = follow_cycles(birth.point, birth.doublings), None
        curve = branch.curve
        if curve.ends[1] is SHRUNK and (
            other := _birth_near(curve.segments[-1].end, birth.doublings, waiting)
        ):
            waiting.remove(other)
            last = curve.segments[-1].end
            tail = first_stretch(other.point, other.doublings, last)

        values = [birth.point.value, *(segment.end.value for segment in curve.segments)]
        if max(values) < span.low or min(values) > span.high:
            continue
        branch.find_bifurcations()
        yield branch, tail
        for place, kind in branch.bifurcations.items():
            if kind == "period-doubling" and birth.doublings < MOST_DOUBLINGS:
                waiting.append(_Birth(at_period_doubling(curve.point(place)), birth.doublings + 1))


def _birth_near(end: Point, doublings: int, births: list[_Birth]) -> _Birth | None:
    def summary(point: Point) -> Any:
        extremes = point.equations.extremes(point.x) / end.equations.coordinates.unit
        return np.append(np.arcsinh(extremes.mean(axis=0)), [point.x[-2], point.value * end.weights[-1]])

    gaps = {
        n: np.abs(summary(each.point) - summary(end)).max()
        for n, each in enumerate(births)
        if each.doublings == doublings
    }
    nearest = min(gaps, key=gaps.__getitem__, default=None)
    return births[nearest] if nearest is not None and gaps[nearest] < _SAME_BIRTH else None


def _pieces(
    branch: Branch | CycleBranch, span: Span, values: list[float], tail: Curve | None = None
) -> list[list[Row]]:
    """The rows of each stretch that lies in the range."""
    curve, is_cycle = branch.curve, isinstance(branch, CycleBranch)
    places = sorted({*curve.nodes, *branch.bifurcations})
    points = {place: curve.point(place) for place in places}
    points |= {place: point for value in values for place, point in curve.passing(value, places)}

    rows: list[Row | None] = []
    for place in sorted(points):
        if not (is_cycle and place == 0):  # that is no cycle of this branch yet
            is_inside = not span.distance(points[place].value)
            kind = branch.bifurcations.get(place, "")
            rows.append(_row(points[place], kind, curve.doubt(place)) if is_inside else None)
    if tail:
        passed = dict(each for value in values for each in tail.passing(value, tail.nodes))
        rows += [_row(passed[place], "", "") for place in sorted(passed, reverse=True) if place]
    _note_ends(rows, curve, span, is_cycle)
    return [list(filter(None, group)) for is_inside, group in itertools.groupby(rows, bool) if is_inside]


def _note_ends(rows: list[Row | None], curve: Curve, span: Span, is_cycle: bool) -> None:
    ends: list[tuple[Row | None, End]] = (
        list(zip((rows[0], rows[-1]), curve.ends, strict=True)) if rows else []
    )
    for row, end in ends[is_cycle:]:
        if row and span.low < row["value"] < span.high and end is not AT_THE_BOUND:
            row["end"] = end.reason
            row["warning"] = (
                f"the branch is cut short, since {end.reason}" if end.is_failure else row["warning"]
            )


def _row(point: Point, bifurcation: str, doubt: str) -> Row:
    equations = point.equations
    row = {"value": point.value, "bifurcation": bifurcation, "end": "", "warning": doubt}
    row["stable"] = not bifurcation and bool(point.exponents[0].real < 0)
    if isinstance(equations, Equilibria):
        return row | {"kind": "equilibrium", "extremes": [equations.state(point)] * 2}
    multiplier = equations.spectrum(point.x).leading
    extremes = equations.extremes(point.x)
    return row | {
        "kind": "cycle",
        "period": np.exp(point.x[-2]),
        "multiplier": multiplier,
        "extremes": extremes,
    }


def _table(pieces: list[list[Row]], model: Model) -> pd.DataFrame:
    extremes = [f"{name}_{side}" for name in model.own_variables for side in ("min", "max")]
    rows = [
        row | {"branch": number} | dict(zip(extremes, np.transpose(row["extremes"]).ravel(), strict=False))
        for number, piece in enumerate(pieces)
        for row in piece
    ]
    columns = [
        "branch",
        "kind",
        "value",
        "stable",
        "period",
        *extremes,
        "multiplier",
        "bifurcation",
        "end",
        "warning",
    ]
    return announced(
        pd.DataFrame(rows, columns=columns).astype({"period": float, "multiplier": float, "stable": bool})
    )
