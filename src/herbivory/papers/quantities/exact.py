"""Quantities that follow from the equations alone: equilibria, roots, onsets and formulas."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from herbivory.analysis.continuation.doubts import on_doubts
from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.api.analyses import hopf_points, onsets
from herbivory.arrays import Array
from herbivory.errors import InputError, RunError
from herbivory.io.document import Source
from herbivory.measures.derived import formula_of_state
from herbivory.model.formula import Node, at_rest, evaluate, names
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.papers.claims.values import ABSENT, SEARCHED, Values, value_of, why_absent
from herbivory.papers.quantities.continued import branch_names, branches, cycle_at
from herbivory.papers.quantities.reductions import peak
from herbivory.papers.quantities.schema import Quantity, axis_values
from herbivory.problem.schema import Range

OF_ANY_ONSET = {
    "value": "{} at the onset",
    "frequency": "frequency at the onset",
    "period": "period at the onset",
    "wavenumber": "wavenumber that turns unstable first",
    "wavelength": "wavelength that turns unstable first",
}
_ROOT_PARTS = {
    "real": "growth rate",
    "imaginary": "frequency of the leading mode",
    "wavenumber": "wavenumber of the fastest mode",
    "wavelength": "wavelength of the fastest mode",
}
_UNIFORM = 1e-3  # of the largest wavenumber that is searched: a peak below this is the uniform mode
_AROUND_ONSET = 0.9, 1.1  # times a critical delay


@dataclass(frozen=True)
class _Point:
    """One value of a quantity, and the attributes that say if it does not exist."""

    value: float
    attributes: dict[str, Any] = field(default_factory=dict)


def exact_value(quantity: Quantity, model: Model, values: Values) -> xr.DataArray:
    """`values` has the parameters, and the quantities that this one uses."""
    axes = {name: _axis(name, axis_values(axis), model) for name, axis in quantity.over.items()}
    if quantity.formula is not None:
        result = _formula(str(quantity.formula), model, values, axes)
    else:
        result = _at_each_point(quantity, model, values, axes)
    return described(result, quantity)


def described(value: xr.DataArray, quantity: Quantity) -> xr.DataArray:
    """With the label and the units that the paper file gives it, if any."""
    given = {"long_name": quantity.label, "units": quantity.units}
    return value.assign_attrs({key: text for key, text in given.items() if text})


def parameter_values(model: Model) -> dict[str, xr.DataArray]:
    return {
        name: xr.DataArray(value, name=name, attrs=model.attributes(name))
        for name, value in model.parameters.items()
    }


def formula_over(text: str, model: Model, known: Any, axes: Any) -> Node:
    """Where an axis is one of the model's variables, the formula may use the model's definitions."""
    if not set(axes) & set(model.variables):
        return parse(text, [*known, *axes])
    tree = at_rest(formula_of_state(model, text, [*known, *axes]))
    for name in sorted(names(tree) - {*known, *axes}):
        raise InputError(f"'{text}' depends on {name}, which has no value here. Add it to `over`.")
    return tree


def is_plain_delay(model: Model, parameter: str) -> bool:
    """Whether it is the model's only delay, and stands nowhere else. Its onset then has a closed form."""
    return model.for_analysis.delays == (parameter,) and not any(
        map(model.uses, model.dependents({parameter}))
    )


def of_hopf_point(model: Model) -> dict[str, str]:
    """What else can be taken of an onset of the uniform mode, with its meaning."""
    meanings = {"lyapunov": "first Lyapunov coefficient", "period_slope": "slope of the period at the onset"}
    for name in model.own_variables:
        meanings[f"{name}_squared_amplitude_slope"] = f"slope of the squared amplitude of {name} at the onset"
        meanings[f"{name}_mean_slope"] = f"slope of the mean of {name} at the onset"
    return meanings


def _axis(name: str, values: Array, model: Model) -> xr.DataArray:
    meaning = {} if model.declares(name) else {"k": "wavenumber", "k2": "squared wavenumber"}
    attributes = (
        {"long_name": meaning[name.rstrip("_")]} if name.rstrip("_") in meaning else model.attributes(name)
    )
    return xr.DataArray(values, {name: (name, values, attributes)}, name, name, attributes)


def _formula(text: str, model: Model, values: Values, axes: dict[str, xr.DataArray]) -> xr.DataArray:
    known = {**values, **axes}
    following = model.dependents(set(axes)) - set(axes)
    for name, formula in model.formulas.items():
        if name in following:
            known[name] = value_of(formula, known)
    result = value_of(formula_over(text, model, values, axes), known)
    return xr.broadcast(result, *axes.values())[0].transpose(*axes, ...)


def _at_each_point(
    quantity: Quantity, model: Model, values: Values, axes: dict[str, xr.DataArray]
) -> xr.DataArray:
    @functools.cache
    def variant(parameters: tuple[tuple[str, Any], ...]) -> _Variant:
        changed = model.with_parameters(dict(parameters), Source(prefix=("parameters",)))
        changed.check_values(changed.values(), Source(prefix=("parameters",)))
        return _Variant(changed, quantity)

    shape = [axis.size for axis in axes.values()]
    result = xr.DataArray(
        np.full(shape, np.nan), {name: axis.variable for name, axis in axes.items()}, list(axes)
    )
    for index in np.ndindex(*shape):
        there = {
            **values,
            **{name: axis[place] for (name, axis), place in zip(axes.items(), index, strict=True)},
        }
        try:
            chosen = variant(tuple(_parameters(quantity, model, there).items()))
            point = chosen.point(there)
        except _AbsentError as reason:
            point = _Point(math.nan, {ABSENT: str(reason)})
        result.values[index] = point.value
        result.attrs |= {key: each for key, each in point.attributes.items() if key != SEARCHED or not axes}
    return result.assign_attrs(_description(quantity, model))


class _AbsentError(Exception):
    """Something that a quantity starts from does not exist."""


def _number(formula: Any, values: Values) -> float:
    if isinstance(tree := parse(formula, values), float):
        return tree
    value = value_of(tree, values)
    if reason := why_absent(value):
        raise _AbsentError(reason)
    return float(value)


def _parameters(quantity: Quantity, model: Model, values: Values) -> dict[str, Any]:
    """A formula of other parameters stays one, and so follows them. One of quantities is evaluated."""
    own = model.file.parameters
    changed: dict[str, Any] = {name: float(values[name]) for name in quantity.over if name in own}
    for name, formula in quantity.parameters.items():
        changed[name] = formula if names(parse(formula, values)) <= own.keys() else _number(formula, values)
    return changed


def _description(quantity: Quantity, model: Model) -> dict[str, str]:
    if quantity.equilibrium:
        own = model.attributes(quantity.equilibrium)
        return own | {"long_name": f"{own['long_name']} at equilibrium"}
    if quantity.root:
        return {"long_name": _ROOT_PARTS[quantity.root]}
    if quantity.cycle:
        return {"long_name": branch_names(model).get(quantity.cycle, quantity.cycle)}
    if quantity.bifurcation:
        return {"long_name": f"{quantity.along} at the first {quantity.bifurcation} point"}

    parameter = declared(quantity.onset or "", model.file.parameters)
    take = quantity.take or "value"
    meaning = (OF_ANY_ONSET | of_hopf_point(model))[take].format(model.attributes(parameter)["long_name"])
    units = model.file.units.get({"value": parameter, "period": "t", "wavelength": "x"}.get(take, ""))
    return {"long_name": meaning} | ({"units": units} if units else {})


@dataclass(frozen=True)
class _Variant:
    """The model with one set of parameters, and what a quantity asks of it."""

    model: Model
    quantity: Quantity

    @functools.cached_property
    def state(self) -> Array:
        if self.quantity.about:
            return np.array(self.quantity.about)
        return choose_equilibrium(self.model, self.model.values(), self.quantity.near)

    @functools.cached_property
    def dispersion(self) -> Dispersion:
        return dispersion_at(self.model, self.state, self.model.values())

    def point(self, values: Values) -> _Point:
        quantity = self.quantity
        if quantity.equilibrium:
            tree = at_rest(formula_of_state(self.model, quantity.equilibrium, values))
            state = dict(zip(self.model.variables, self.state, strict=True))
            return _Point(float(evaluate(tree, {**values, **self.model.values(), **state})))
        if quantity.root:
            return self._root(values)
        if quantity.along and quantity.range:
            return self._on_branches(
                declared(quantity.along, self.model.file.parameters), quantity.range, values
            )
        parameter = declared(quantity.onset or "", self.model.file.parameters)
        if quantity.range:
            return self._first_onset(parameter, quantity.range, _number(quantity.wavenumber, values))
        return self._critical_delay(parameter, values)

    def _on_branches(self, parameter: str, span: list[float], values: Values) -> _Point:
        quantity, own = self.quantity, self.model.parameters[parameter]
        where = f"for {parameter} from {span[0]:g} to {span[1]:g}"
        if quantity.cycle and not span[0] <= own <= span[1]:
            raise InputError(f"{parameter} is {own:g} here, outside its `range`. Widen that.")
        table = branches(self.model, parameter, span, quantity.near, [own] if quantity.cycle else [])
        for text in on_doubts(table.loc[:, :"warning"]):
            raise RunError(f"{text} No verdict can rest on it; narrow the `range`.")
        if not quantity.cycle:
            found = table.loc[table["bifurcation"] == quantity.bifurcation, "value"]
            missing = {ABSENT: f"there is no {quantity.bifurcation} point {where}", SEARCHED: span}
            return _Point(float(found.min())) if len(found) else _Point(math.inf, missing)
        if (cycle := cycle_at(table, own, quantity.stable)) is None:
            return _Point(math.nan, {ABSENT: f"no such cycle was found at {parameter} = {own:g}"})
        known = {**values, **self.model.values(), **{name: cycle[name] for name in branch_names(self.model)}}
        return _Point(float(evaluate(parse(quantity.cycle, known), known)))

    def _leading(self, advantage: Callable[[float], float], values: Values) -> float:
        """The quantity's wavenumber, or that in its range with the greatest advantage."""
        wanted = self.quantity.wavenumber
        if not isinstance(wanted, Range):
            return _number(wanted, values)
        wavenumber = peak(advantage, wanted.values())[0]
        return wavenumber if wavenumber > _UNIFORM * wanted.to or wanted.start > 0 else 0.0

    def _root(self, values: Values) -> _Point:
        def root(wavenumber: float) -> complex:
            return complex(self.dispersion.at(wavenumber).roots(complete=False)[0])

        wavenumber = self._leading(lambda k: root(k).real, values)
        if self.quantity.root == "real":
            return _Point(root(wavenumber).real)
        if self.quantity.root == "imaginary":
            return _Point(abs(root(wavenumber).imag))
        return _taken(str(self.quantity.root), {"wavenumber": wavenumber})

    def _critical_delay(self, parameter: str, values: Values) -> _Point:
        def crossing(wavenumber: float) -> tuple[float, float]:
            linear = self.dispersion.at(wavenumber)
            return (0.0, math.nan) if linear.without_delay().roots()[0].real >= 0 else linear.critical_delay()

        wavenumber = self._leading(lambda k: -crossing(k)[0], values)
        delay, frequency = crossing(wavenumber)
        take = self.quantity.take or "value"
        if math.isinf(delay):
            return _Point(math.inf if take == "value" else math.nan, {ABSENT: "no delay makes it unstable"})
        if not delay and take != "value":
            return _Point(math.nan, {ABSENT: "the equilibrium is unstable even without delay"})
        if take not in OF_ANY_ONSET:
            return self._first_onset(parameter, [factor * delay for factor in _AROUND_ONSET], wavenumber)
        return _taken(take, {"value": delay, "frequency": frequency, "wavenumber": wavenumber})

    def _first_onset(self, parameter: str, span: list[float], wavenumber: float) -> _Point:
        quantity, take = self.quantity, self.quantity.take or "value"
        search: Any = onsets if take in OF_ANY_ONSET else hopf_points
        space = quantity.space.plain() if quantity.space else None
        found = search(self.model, parameter, span, near=quantity.near, wavenumber=wavenumber, space=space)
        if quantity.direction:
            found = found[found["direction"] == quantity.direction]
        if len(found):
            return _taken(take, found.iloc[0].to_dict())

        kind = "onset" if search is onsets else "Hopf point"
        reason = {ABSENT: f"there is no {kind} for {parameter} from {span[0]:g} to {span[1]:g}"}
        return _Point(math.inf, reason | {SEARCHED: span}) if take == "value" else _Point(math.nan, reason)


def _taken(take: str, mode: Mapping[str, Any]) -> _Point:
    with contextlib.suppress(ZeroDivisionError):
        if take == "period":
            return _Point(2 * math.pi / float(mode["frequency"]))
        if take == "wavelength":
            return _Point(2 * math.pi / float(mode["wavenumber"]))
        return _Point(float(mode[take]))
    return _Point(
        math.nan, {ABSENT: "the mode does not oscillate" if take == "period" else "the mode is uniform"}
    )
