"""Quantities that are read from a run: its measures, or a formula of its variables."""

import re

import numpy as np
import xarray as xr

from herbivory.errors import InputError
from herbivory.measures.derived import derived, model_of, parameters_of
from herbivory.measures.notes import LYAPUNOV
from herbivory.measures.readings import MEASURES, STATISTICS
from herbivory.model.formula import POSITIONS
from herbivory.model.names import our_name
from herbivory.model.parser import NAME, parse
from herbivory.papers.claims.values import ABSENT, Values, value_of
from herbivory.papers.quantities.exact import described
from herbivory.papers.quantities.reductions import WORDS, reduced
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.quantities.selection import At, axis_named, select
from herbivory.problem.setup import Setup

_MEASURE_WORDS = {
    "min": "minimum",
    "max": "maximum",
    "phase_lag": "phase lag",
    "spectral_period": "spectral period",
}
_MEASURE_WORDS |= {"fell_below": "chance of a fall below the level"}


def simulated_value(quantity: Quantity, result: xr.Dataset, constants: Values) -> xr.DataArray:
    """`result` is the summary or the run that the quantity names."""
    if quantity.measure:
        summary = select(result, quantity.at)
        values = measured(summary, quantity.measure, constants)
        counted = _counted(summary, quantity)
        reason = _why_missing(summary, quantity, values, counted)
    else:
        values = shown(result, quantity.show or "", quantity.at, constants)
        counted, reason = xr.ones_like(values, bool), ""

    meaning = values.attrs.get("long_name", quantity.measure or quantity.show)
    units = values.attrs.get("units")
    if quantity.take:
        dims = list(map(str, values.dims))
        axes = [axis_named(quantity.along, dims)] if quantity.along else dims
        if quantity.take.startswith("place-of"):
            units = values[axes[0]].attrs.get("units")
        values = reduced(values, quantity.take, axes, counted)
        meaning = f"{WORDS[quantity.take]} {meaning}"
    else:
        values = values.where(counted)

    values = values.reset_coords(drop=True).rename(None)
    attributes = {
        "long_name": meaning,
        "units": None if quantity.take == "integral" else units,
        ABSENT: reason,
    }
    values.attrs = {key: text for key, text in attributes.items() if text}
    return described(values, quantity)


def measure_names(setup: Setup) -> list[str]:
    """Those that the run's summary will have."""
    variables = setup.model.results
    measures = [measure for measure in MEASURES if setup.problem.grid or measure != "wavelength"]
    measures += ["speed"] * bool(setup.problem.grid)
    measures += STATISTICS * setup.problem.is_random
    theirs = {*setup.axes, *variables}
    ours = [f"{variable}_{measure}" for variable in variables for measure in measures]
    ours += [f"{variable}_fell_below" for variable in setup.levels]
    return [our_name(name, theirs) for name in ours + [LYAPUNOV] * bool(setup.file.lyapunov)]


def measured(summary: xr.Dataset, formula: str, constants: Values) -> xr.DataArray:
    """A formula of the measures, at every point."""
    known = {**constants, **{name: xr.DataArray(value) for name, value in parameters_of(summary).items()}}
    known |= {str(name): values for name, values in summary.items()}
    tree = parse(formula, known)
    values = value_of(tree, known).broadcast_like(summary["regime"])
    if parts := measure_and_variable(summary, tree):
        return values.assign_attrs(long_name=" of ".join(parts))
    return values


def measure_and_variable(summary: xr.Dataset, name: object) -> tuple[str, str] | None:
    """If the name is that of a measure: its kind in words, and its variable."""
    for variable in model_of(summary).results if name in summary.data_vars else ():
        for measure in (*MEASURES, *STATISTICS, "speed", "fell_below"):
            if str(name).rstrip("_") == f"{variable}_{measure}":
                return _MEASURE_WORDS.get(measure, measure), variable
    return None


def shown(run: xr.Dataset, formula: str, at: At, constants: Values) -> xr.DataArray:
    """A formula of the variables. It is evaluated before time is cut, so that a delayed term sees the past."""
    model = model_of(run)
    along_run = {
        name: choice
        for name, choice in at.items()
        if name in ("time", "t", *POSITIONS) and not model.declares(name)
    }
    run = select(run, {name: choice for name, choice in at.items() if name not in along_run})
    values = select(derived(run, formula, constants), along_run)
    return (
        values.rename(formula).assign_attrs(model.attributes(formula)) if model.declares(formula) else values
    )


def _counted(summary: xr.Dataset, quantity: Quantity) -> xr.DataArray:
    """What has not settled may yet become anything, so no verdict rests on it unless the paper file says so."""
    regime = summary["regime"]
    if quantity.regime not in (None, "any"):
        return regime == quantity.regime
    if quantity.regime is None and (unsettled := regime == "transient").any():
        raise InputError(
            f"the run {quantity.run} has not settled{_first_place(unsettled)}. Raise its time.end and time.discard. "
            "To measure it as it is, add `regime: any`."
        )
    return xr.ones_like(regime, bool)


def _why_missing(summary: xr.Dataset, quantity: Quantity, values: xr.DataArray, counted: xr.DataArray) -> str:
    """The reason to give if the quantity is NaN. It is empty if only the formula can be at fault."""
    used = re.findall(NAME, quantity.measure or "")
    for name in filter(summary.data_vars.__contains__, used):
        missing = summary[name].isnull() & counted
        if not missing.any():
            continue
        regime = str(summary["regime"].values[missing.values].ravel()[0])
        place = _first_place(missing)
        if name.rstrip("_").endswith("_wavelength"):
            return f"there is no pattern: the field is uniform{place}"
        if name.rstrip("_").endswith("_spectral_period"):
            return f"the spectrum has no peak{place}"
        if regime == "periodic":
            return f"there is no {values.attrs.get('long_name', name)}: that variable does not cycle{place}"
        if regime != "transient":
            return f"there is no regular cycle: the run is {regime}{place}"
    if not counted.all():
        return f"too few points of the run are {quantity.regime}" if counted.ndim else _other_regime(summary)
    return ""


def _other_regime(point: xr.Dataset) -> str:
    regime = point["regime"].item()
    return "" if regime == "transient" else f"the run is {regime}"


def _first_place(where: xr.DataArray) -> str:
    point = where[np.unravel_index(int(where.values.argmax()), where.shape)]
    settings = [f"{name} = {float(value):g}" for name, value in point.coords.items()]
    return f" at {', '.join(settings)}" if settings else ""
