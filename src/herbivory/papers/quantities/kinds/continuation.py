"""The kinds `cycle` and `bifurcation`, which are read from a bifurcation diagram.

    period: {cycle: period, along: tau, range: [0, 12]}
    doubling: {bifurcation: period-doubling, along: tau, range: [0, 20]}

Both follow the branches of equilibria and cycles as the parameter `along` goes through its `range`, by the
methods of `analysis/continuation/`. `cycle` is a formula of the properties of the cycle at the paper's own
value of that parameter. Unlike a run, it can reach an unstable cycle. `bifurcation` is the lowest value of
the parameter at which a bifurcation of some type lies. The keys shared with other kinds are in
`pointwise.py`.

The figures' panels of branches draw the same diagrams, which they get from `branches`.
"""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from herbivory.analysis.continuation.accuracy import describe_warnings
from herbivory.errors import InputError, RunError
from herbivory.io.document import Source
from herbivory.model.formula import evaluate
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.structure import require_smooth
from herbivory.papers.quantities.kinds.kind import Axes, Dependencies, ExactKind
from herbivory.papers.quantities.kinds.pointwise import (
    POINT_KEYS,
    Outcome,
    Point,
    check_point_keys,
    compute_at_points,
)
from herbivory.papers.quantities.values import Values

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

_CONTINUATION_KEYS = POINT_KEYS | {"along", "range"}

# Several quantities and panels often need the same diagram, so the latest few are kept in memory.
_KEPT_DIAGRAMS = 8


# The diagram.


def branch_names(model: Model) -> dict[str, str]:
    """Return the properties of a cycle that a formula may use, each with its meaning for the report.

    An amplitude is half the distance from the minimum to the maximum, as in the summary of a run.
    """
    meanings = {"period": "period of the cycle", "multiplier": "leading Floquet multiplier"}
    for name in model.own_variables:
        meanings[f"{name}_min"] = f"minimum of {name}"
        meanings[f"{name}_max"] = f"maximum of {name}"
        meanings[f"{name}_amplitude"] = f"amplitude of {name}"
    return meanings


def branches(
    model: Model, parameter: str, span: Sequence[float], near: Mapping[str, float], at: Sequence[float] = ()
) -> pd.DataFrame:
    """Return a bifurcation diagram as a table, with a row for each computed equilibrium or cycle.

    Args:
        model: The model, with the values of its other parameters.
        parameter: The parameter that is varied.
        span: Its lowest and its highest value.
        near: Values of some variables that pick the equilibrium to start from.
        at: Values of the parameter at which each branch that passes them is to have a row.

    Returns:
        The table of `herbivory.continuation`, which here has a column for each of the `branch_names`.
    """
    request = json.dumps([model.file.plain(), parameter, list(span), dict(near), list(at)])
    table = _compute_diagram(request).copy()
    for name in model.own_variables:
        table[f"{name}_amplitude"] = (table[f"{name}_max"] - table[f"{name}_min"]) / 2
    return table


@functools.lru_cache(maxsize=_KEPT_DIAGRAMS)
def _compute_diagram(request: str) -> pd.DataFrame:
    """Compute a diagram. The arguments come as one JSON text, because the cache must hash them."""
    from herbivory.analysis.continuation.diagram import compute_diagram

    model_keys, parameter, span, near, at = json.loads(request)
    return compute_diagram(load_model(model_keys), parameter, span[0], span[1], near, at)


# What both kinds share.


def _require_parameter_and_range(quantity: Quantity) -> None:
    if not (quantity.along and quantity.range):
        raise ValueError("needs the parameter to follow and its range, as in along: tau, range: [0, 10].")


def _check_along(quantity: Quantity, model: Model, source: Source) -> None:
    with source.at("along"):
        declared(str(quantity.along), model.file.parameters, "parameter")
        require_smooth(model, "continuation")


def _read_parameter_and_range(quantity: Quantity, model: Model) -> tuple[str, list[float]]:
    """Return the parameter that is varied, in the model's own spelling, and the two ends of its range."""
    assert quantity.along and quantity.range
    return declared(quantity.along, model.file.parameters), quantity.range


def _refuse_warnings(table: pd.DataFrame) -> None:
    """Raise an error if any part of a diagram has an accuracy warning."""
    # `describe_warnings` reads the last column, so the amplitudes that `branches` has appended are cut off.
    warnings = list(describe_warnings(table.loc[:, :"warning"]))
    if warnings:
        raise RunError(f"{warnings[0]} No verdict can rest on it; narrow the `range`.")


# The kind `cycle`.


def _check_cycle(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    used = check_point_keys(quantity, catalogue, source)
    with source.at("cycle"):
        used |= catalogue.check_cycle_formula(str(quantity.cycle))
    _check_along(quantity, catalogue.model, source)
    return Dependencies(used, list(quantity.over))


def _compute_cycle(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    result = compute_at_points(_evaluate_on_cycle, quantity, model, values, axes)
    text = str(quantity.cycle)
    return result.assign_attrs(long_name=branch_names(model).get(text, text))


def _evaluate_on_cycle(quantity: Quantity, point: Point, values: Values) -> Outcome:
    model = point.model
    parameter, span = _read_parameter_and_range(quantity, model)
    value = model.parameters[parameter]
    if not span[0] <= value <= span[1]:
        raise InputError(f"{parameter} is {value:g} here, outside its `range`. Widen that.")

    table = branches(model, parameter, span, quantity.near, at=[value])
    _refuse_warnings(table)
    cycle = _pick_cycle(table, value, quantity.stable)
    if cycle is None:
        return Outcome(math.nan, absent=f"no such cycle was found at {parameter} = {value:g}")

    properties = {name: cycle[name] for name in branch_names(model)}
    known = {**values, **model.values(), **properties}
    formula = parse(str(quantity.cycle), known)
    return Outcome(float(evaluate(formula, known)))


def _pick_cycle(table: pd.DataFrame, value: float, stable: bool | None) -> dict[str, Any] | None:
    """Return the row of the only cycle at a value of the parameter, or None if there is none.

    Unless `stable` is None, only the stable or only the unstable cycles count.
    """
    cycles = table[(table["kind"] == "cycle") & (table["value"] == value)]
    if stable is not None:
        cycles = cycles[cycles["stable"] == stable]
    if len(cycles) == 0:
        return None
    if len(cycles) == 1:
        return dict(cycles.iloc[0])

    periods = []
    for cycle in cycles.itertuples():
        stability = "stable" if cycle.stable else "unstable"
        periods.append(f"{cycle.period:.4g} ({stability})")
    raise InputError(
        f"there are several cycles, with the periods {', '.join(periods)}. Pick one with `stable` or `near`."
    )


CYCLE = ExactKind(
    name="cycle",
    keys=_CONTINUATION_KEYS | {"stable"},
    check_keys=_require_parameter_and_range,
    check=_check_cycle,
    compute=_compute_cycle,
)


# The kind `bifurcation`.


def _check_bifurcation(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    used = check_point_keys(quantity, catalogue, source)
    _check_along(quantity, catalogue.model, source)
    return Dependencies(used, list(quantity.over))


def _compute_bifurcation(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    result = compute_at_points(_find_first_bifurcation, quantity, model, values, axes)
    return result.assign_attrs(long_name=f"{quantity.along} at the first {quantity.bifurcation} point")


def _find_first_bifurcation(quantity: Quantity, point: Point, values: Values) -> Outcome:
    parameter, span = _read_parameter_and_range(quantity, point.model)
    table = branches(point.model, parameter, span, quantity.near)
    _refuse_warnings(table)

    places = table.loc[table["bifurcation"] == quantity.bifurcation, "value"]
    if len(places):
        return Outcome(float(places.min()))
    reason = f"there is no {quantity.bifurcation} point for {parameter} from {span[0]:g} to {span[1]:g}"
    return Outcome(math.inf, absent=reason, searched=span)


BIFURCATION = ExactKind(
    name="bifurcation",
    keys=_CONTINUATION_KEYS,
    check_keys=_require_parameter_and_range,
    check=_check_bifurcation,
    compute=_compute_bifurcation,
)
