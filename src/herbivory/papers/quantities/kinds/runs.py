"""The kinds `measure` and `show`, which are read from a run.

    period: {run: cycles, measure: N_period, at: {tau: 2}}
    peak: {run: cycles, show: log(N), at: {tau: 2}, take: max}

`measure` is a formula of the measures in the run's summary, and so has one value for each point of the run.
`show` is a formula of the variables in its trajectories, and so also has the axes of time and space. In both,
`at` first picks a part of the run (`selection.py`), and `take` then reduces all axes that are left, or only
the one named by `along`, to one number (`reductions.py`).

The figures' panels evaluate the same two sorts of formula, with `evaluate_measures` and `evaluate_variables`.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from herbivory.errors import InputError, suggest
from herbivory.io.document import Source
from herbivory.measures.derived import derived, model_of, parameters_of
from herbivory.measures.registry import find_measure, summary_names
from herbivory.measures.solver_notes import LYAPUNOV
from herbivory.model.names import our_name
from herbivory.model.parser import NAME, parse
from herbivory.papers.quantities.kinds.kind import Dependencies, SimulatedKind
from herbivory.papers.quantities.reductions import REDUCTIONS, reduced
from herbivory.papers.quantities.selection import TIME_AND_SPACE, At, axis_named, remaining_axes, select
from herbivory.papers.quantities.values import ABSENT, Values, value_of
from herbivory.problem.setup import Setup

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

_RUN_KEYS = {"run", "at", "take", "along"}


# What both kinds share.


def _require_run(quantity: Quantity) -> None:
    if not quantity.run:
        raise ValueError(f"`{quantity.kind.name}` needs a `run`. Add the name of one under `runs`.")


def _check_take(quantity: Quantity, axes: list[str], source: Source) -> list[str]:
    """Check `take` and `along` against the axes that `at` leaves, and return those that are left after it."""
    if not quantity.take:
        if quantity.along:
            raise source.error(("along",), "needs a `take`, such as max.")
        return axes

    take = quantity.take
    if take not in REDUCTIONS:
        raise source.error(("take",), f"'{take}' cannot be taken here. {suggest(take, REDUCTIONS)}")
    with source.at("along"):
        removed = _axes_to_reduce(quantity, axes)
    if REDUCTIONS[take].needs_one_axis and len(removed) != 1:
        advice = "Leave several values with `at`."
        if axes:
            advice = f"Name one of {', '.join(axes)} with `along`."
        raise source.error(("take",), f"{take} needs exactly one axis. {advice}")
    return [axis for axis in axes if axis not in removed]


def _axes_to_reduce(quantity: Quantity, axes: list[str]) -> list[str]:
    if quantity.along:
        return [axis_named(quantity.along, axes)]
    return axes


def _apply_take(
    quantity: Quantity, values: xr.DataArray, counted: xr.DataArray, formula: str, reason: str = ""
) -> xr.DataArray:
    """Turn the values of a quantity's formula into the value of the quantity, with its label and units.

    Args:
        quantity: The quantity.
        values: The values in the part of the run that `at` has picked.
        counted: Which of them count. `take` skips the others, and without `take` they become NaN.
        formula: The text of the formula, which serves as the label if the values have none.
        reason: Why the quantity is absent, in case it comes out as NaN.
    """
    label = values.attrs.get("long_name", formula)
    units = values.attrs.get("units")
    if quantity.take:
        axes = _axes_to_reduce(quantity, [str(dim) for dim in values.dims])
        if quantity.take.startswith("place-of"):
            units = values[axes[0]].attrs.get("units")
        elif quantity.take == "integral":
            units = None  # They would be a product of two units, which are only texts to us.
        label = f"{REDUCTIONS[quantity.take].words} {label}"
        result = reduced(values, quantity.take, axes, counted)
    else:
        result = values.where(counted)

    result = result.reset_coords(drop=True).rename(None)
    attributes = {"long_name": label, "units": units, ABSENT: reason}
    result.attrs = {key: text for key, text in attributes.items() if text}
    return result


# The kind `measure`.


def measure_names(setup: Setup) -> list[str]:
    """Return the names of the measures that the summary of a run will have."""
    names = summary_names(setup)
    if setup.file.lyapunov:
        names.append(our_name(LYAPUNOV, {*setup.axes, *setup.model.results}))
    return names


def evaluate_measures(summary: xr.Dataset, formula: str, constants: Values) -> xr.DataArray:
    """Evaluate a formula of the measures at every point of a summary.

    Args:
        summary: The summary of a run, or a part of it.
        formula: The text of the formula.
        constants: The exact quantities and the paper's parameters. The run's own parameters override these.

    Returns:
        The values over the axes of the summary. A lone measure gets a label such as "maximum of N".
    """
    known = dict(constants)
    known |= {name: xr.DataArray(value) for name, value in parameters_of(summary).items()}
    known |= {str(name): values for name, values in summary.items()}
    parsed = parse(formula, known)
    values = value_of(parsed, known).broadcast_like(summary["regime"])

    words_and_variable = split_measure_name(summary, parsed)
    if words_and_variable is None:
        return values
    words, variable = words_and_variable
    return values.assign_attrs(long_name=f"{words} of {variable}")


def split_measure_name(summary: xr.Dataset, name: object) -> tuple[str, str] | None:
    """Split a name such as N_max into ("maximum", "N"). Return None for what is no measure in the summary."""
    if name not in summary.data_vars:
        return None
    found = find_measure(str(name), model_of(summary).results)
    if found is None:
        return None
    measure, variable = found
    return measure.words, variable


def _check_measure(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    setup = catalogue.run_named(str(quantity.run), source)
    with source.at("measure"):
        used = catalogue.check_measure_formula(str(quantity.measure), setup)
    axes = remaining_axes(setup, quantity.at, source.under("at"), of_summary=True)
    return Dependencies(used, _check_take(quantity, axes, source))


def _compute_measure(quantity: Quantity, summary: xr.Dataset, constants: Values) -> xr.DataArray:
    formula = str(quantity.measure)
    summary = select(summary, quantity.at)
    values = evaluate_measures(summary, formula, constants)
    counted = _find_counted_points(quantity, summary)
    reason = _explain_missing_measure(formula, summary, values, counted)
    if not reason:
        reason = _explain_uncounted_points(quantity, summary, counted)
    return _apply_take(quantity, values, counted, formula, reason)


def _find_counted_points(quantity: Quantity, summary: xr.Dataset) -> xr.DataArray:
    """Return for each point whether it is in the `regime` that the quantity asks for.

    A point that has not settled has the regime "transient". It may yet become anything, so no verdict may
    rest on it unless the paper file says so. Without the key `regime`, such a point is therefore an error.
    """
    regime = summary["regime"]
    if quantity.regime is None:
        unsettled = regime == "transient"
        if unsettled.any():
            raise InputError(
                f"the run {quantity.run} has not settled{_name_first_point(unsettled)}. Raise its time.end "
                "and time.discard. To measure it as it is, add `regime: any`."
            )
    if quantity.regime in (None, "any"):
        return xr.ones_like(regime, bool)
    return regime == quantity.regime


def _explain_missing_measure(
    formula: str, summary: xr.Dataset, values: xr.DataArray, counted: xr.DataArray
) -> str:
    """Say why a measure in the formula has no value at a point that counts.

    The text is empty if all have values, or if one lacks it only because the run has not settled. A NaN then
    has no reason, and so counts as a failure and not as a result.
    """
    for name in re.findall(NAME, formula):
        if name not in summary.data_vars:
            continue
        missing = summary[name].isnull() & counted
        if not missing.any():
            continue
        regime = str(summary["regime"].values[missing.values].ravel()[0])
        where = _name_first_point(missing)
        found = find_measure(name, model_of(summary).results)
        if found and found[0].why_missing:
            return f"{found[0].why_missing}{where}"
        if regime == "periodic":
            return f"there is no {values.attrs.get('long_name', name)}: that variable does not cycle{where}"
        if regime != "transient":
            return f"there is no regular cycle: the run is {regime}{where}"
    return ""


def _explain_uncounted_points(quantity: Quantity, summary: xr.Dataset, counted: xr.DataArray) -> str:
    """Say that points were left out for their regime. A single point that has not settled gives no reason."""
    if counted.all():
        return ""
    if counted.ndim > 0:
        return f"too few points of the run are {quantity.regime}"
    regime = summary["regime"].item()
    if regime == "transient":
        return ""
    return f"the run is {regime}"


def _name_first_point(is_affected: xr.DataArray) -> str:
    """Return a text such as " at tau = 2" for the first affected point, or "" if nothing is varied."""
    first = np.unravel_index(int(is_affected.values.argmax()), is_affected.shape)
    settings = [f"{name} = {float(value):g}" for name, value in is_affected[first].coords.items()]
    if not settings:
        return ""
    return f" at {', '.join(settings)}"


MEASURE = SimulatedKind(
    name="measure",
    keys=_RUN_KEYS | {"regime"},
    result_folder="summaries",
    check_keys=_require_run,
    check=_check_measure,
    compute=_compute_measure,
)


# The kind `show`.


def evaluate_variables(run: xr.Dataset, formula: str, at: At, constants: Values) -> xr.DataArray:
    """Evaluate a formula of the variables in a part of a run.

    Args:
        run: The trajectories.
        formula: The text of the formula.
        at: The part of the run.
        constants: The exact quantities and the paper's parameters.

    Returns:
        The values over the axes that `at` leaves. A name that the model declares gets its label and units.
    """
    model = model_of(run)
    times_and_places: At = {}
    points: At = {}
    for name, choice in at.items():
        if name in TIME_AND_SPACE and not model.declares(name):
            times_and_places[name] = choice
        else:
            points[name] = choice

    # The time is cut only after the formula is evaluated, so that a delayed term sees the past.
    values = derived(select(run, points), formula, constants)
    values = select(values, times_and_places)
    if model.declares(formula):
        return values.rename(formula).assign_attrs(model.attributes(formula))
    return values


def _check_show(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    setup = catalogue.run_named(str(quantity.run), source)
    with source.at("show"):
        used = catalogue.check_state_formula(str(quantity.show), setup)
    axes = remaining_axes(setup, quantity.at, source.under("at"), of_summary=False)
    axes_left = _check_take(quantity, axes, source)
    is_integral_in_time = quantity.take == "integral" and "time" in axes and "time" not in axes_left
    if is_integral_in_time and setup.problem.time.at is not None:
        raise source.error(
            ("take",),
            "the run keeps only the times of time.at, which may be too far apart to integrate over. Use "
            "time.sample, or give the model a variable whose rate is this formula.",
        )
    return Dependencies(used, axes_left)


def _compute_show(quantity: Quantity, run: xr.Dataset, constants: Values) -> xr.DataArray:
    formula = str(quantity.show)
    values = evaluate_variables(run, formula, quantity.at, constants)
    return _apply_take(quantity, values, counted=xr.ones_like(values, bool), formula=formula)


SHOW = SimulatedKind(
    name="show",
    keys=_RUN_KEYS,
    result_folder="runs",
    check_keys=_require_run,
    check=_check_show,
    compute=_compute_show,
)
