"""The kind `onset`: the first value of a parameter at which a characteristic root crosses the imaginary axis.

    critical_delay: {onset: tau}
    first_period: {onset: b, range: [1, 12], take: period}

There are two routes to it:

- With a `range`, the equilibrium and its roots are followed through that range, by `herbivory.onsets`.
- Without one, the parameter must be a *plain delay*: the model's only delay, which stands nowhere else. The
  equilibrium and the linearisation's matrices then do not depend on it, and the smallest delay at which a
  root is imaginary follows directly from those (`Linearisation.critical_delay`). Only this route can
  linearise `about` another state, or find the first mode to turn unstable in a range of wavenumbers.

`take` says which property of the onset is wanted. Those of the cycle that is born at a Hopf point need its
normal form, which `herbivory.hopf_points` gives. The keys shared with other kinds are in `pointwise.py`.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import xarray as xr

from herbivory.api.analyses import hopf_points, onsets
from herbivory.errors import suggest
from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.papers.quantities.kinds.kind import Axes, Dependencies, ExactKind
from herbivory.papers.quantities.kinds.pointwise import (
    MODE_KEYS,
    POINT_KEYS,
    Outcome,
    Point,
    check_point_keys,
    choose_wavenumber,
    compute_at_points,
    evaluate_key,
    take_from_mode,
)
from herbivory.papers.quantities.values import Values
from herbivory.problem.schema import Range

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

# What can be taken of any onset, with its meaning for the report. The braces stand for the parameter's label.
_ONSET_PROPERTIES = {
    "value": "{} at the onset",
    "frequency": "frequency at the onset",
    "period": "period at the onset",
    "wavenumber": "wavenumber that turns unstable first",
    "wavelength": "wavelength that turns unstable first",
}

# `hopf_points` needs a range. For a critical delay that is already known, it gets these multiples of that.
_FACTORS_AROUND_DELAY = (0.9, 1.1)


def _list_properties(model: Model) -> dict[str, str]:
    """Return all choices of `take` with their meanings: those of any onset, then those of a Hopf point.

    The latter are for the uniform mode. Their slopes are taken along the parameter.
    """
    meanings = dict(_ONSET_PROPERTIES)
    meanings["lyapunov"] = "first Lyapunov coefficient"
    meanings["period_slope"] = "slope of the period at the onset"
    for name in model.own_variables:
        meanings[f"{name}_squared_amplitude_slope"] = f"slope of the squared amplitude of {name} at the onset"
        meanings[f"{name}_mean_slope"] = f"slope of the mean of {name} at the onset"
    return meanings


def _wanted_property(quantity: Quantity) -> str:
    return quantity.take or "value"


def _find_parameter(quantity: Quantity, model: Model) -> str:
    """Return the parameter that is varied, in the model's own spelling."""
    return declared(str(quantity.onset), model.file.parameters, "parameter")


# Checking.


def _check_keys(quantity: Quantity) -> None:
    if quantity.space and "wavenumber" in quantity.model_fields_set:
        raise ValueError("has both `space` and `wavenumber`. Keep one.")


def _check(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    model = catalogue.model
    used = check_point_keys(quantity, catalogue, source)
    with source.at("onset"):
        parameter = _find_parameter(quantity, model)
    take = _wanted_property(quantity)
    properties = _list_properties(model)
    if take not in properties:
        raise source.error(("take",), f"'{take}' cannot be taken here. {suggest(take, properties)}")

    if not quantity.range:
        needs_search = quantity.space or quantity.direction or not _is_plain_delay(model, parameter)
        if needs_search:
            raise source.error(
                (), f"needs a `range` of {parameter} to search. Add one, as in range: [0, 10]."
            )

    needs_direct_route = quantity.about or isinstance(quantity.wavenumber, Range)
    will_search = quantity.range or take not in _ONSET_PROPERTIES
    if needs_direct_route and will_search:
        raise source.error(
            (),
            "`about` and a range of wavenumbers are for the onset of a delay, without `range`. Use `space`.",
        )
    return Dependencies(used, list(quantity.over))


def _is_plain_delay(model: Model, parameter: str) -> bool:
    """Tell whether a parameter is the model's only delay, and no equation depends on it in any other way."""
    if model.for_analysis.delays != (parameter,):
        return False
    return not any(model.uses(name) for name in model.dependents({parameter}))


# Computing.


def _compute(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    result = compute_at_points(_find_onset, quantity, model, values, axes)
    return result.assign_attrs(_describe(quantity, model))


def _describe(quantity: Quantity, model: Model) -> dict[str, str]:
    """Return the label of the property that is taken, and its units if the model gives them."""
    parameter = _find_parameter(quantity, model)
    take = _wanted_property(quantity)
    parameter_label = model.attributes(parameter)["long_name"]
    description = {"long_name": _list_properties(model)[take].format(parameter_label)}

    has_units_of = {"value": parameter, "period": "t", "wavelength": "x"}
    if take in has_units_of:
        units = model.file.units.get(has_units_of[take])
        if units:
            description["units"] = units
    return description


def _find_onset(quantity: Quantity, point: Point, values: Values) -> Outcome:
    if not quantity.range:
        return _find_critical_delay(quantity, point, values)
    wavenumber = evaluate_key(quantity.wavenumber, values)
    return _search_range(quantity, point.model, quantity.range, wavenumber)


def _find_critical_delay(quantity: Quantity, point: Point, values: Values) -> Outcome:
    """Find the onset of a plain delay directly. It is 0 if the mode is unstable even without delay."""

    def find_delay_and_frequency(wavenumber: float) -> tuple[float, float]:
        linearisation = point.dispersion.at(wavenumber)
        leading_root = linearisation.without_delay().roots()[0]
        if leading_root.real >= 0:
            return 0.0, math.nan
        return linearisation.critical_delay()

    def score_earliness(wavenumber: float) -> float:
        delay, _ = find_delay_and_frequency(wavenumber)
        return -delay

    wavenumber = choose_wavenumber(quantity, values, score=score_earliness)
    delay, frequency = find_delay_and_frequency(wavenumber)
    take = _wanted_property(quantity)

    if math.isinf(delay):
        value = math.inf if take == "value" else math.nan
        return Outcome(value, absent="no delay makes it unstable")
    if delay == 0 and take != "value":
        return Outcome(math.nan, absent="the equilibrium is unstable even without delay")
    if take in _ONSET_PROPERTIES:
        return take_from_mode(take, {"value": delay, "frequency": frequency, "wavenumber": wavenumber})
    span = [factor * delay for factor in _FACTORS_AROUND_DELAY]
    return _search_range(quantity, point.model, span, wavenumber)


def _search_range(quantity: Quantity, model: Model, span: list[float], wavenumber: float) -> Outcome:
    """Find the first onset for the parameter between the two ends of `span`."""
    parameter = _find_parameter(quantity, model)
    take = _wanted_property(quantity)
    search: Any
    if take in _ONSET_PROPERTIES:
        search, sought = onsets, "onset"
    else:
        search, sought = hopf_points, "Hopf point"
    space = None
    if quantity.space:
        space = quantity.space.plain()

    found = search(model, parameter, span, near=quantity.near, wavenumber=wavenumber, space=space)
    if quantity.direction:
        found = found[found["direction"] == quantity.direction]
    if len(found):
        return take_from_mode(take, found.iloc[0].to_dict())

    reason = f"there is no {sought} for {parameter} from {span[0]:g} to {span[1]:g}"
    if take == "value":
        return Outcome(math.inf, absent=reason, searched=span)
    return Outcome(math.nan, absent=reason)


ONSET = ExactKind(
    name="onset",
    keys=POINT_KEYS | MODE_KEYS | {"range", "space", "direction", "take"},
    check_keys=_check_keys,
    check=_check,
    compute=_compute,
)
