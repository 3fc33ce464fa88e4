"""What the kinds share that analyse the model at one point, that is one set of parameter values, at a time.

These are `equilibrium`, `root`, `onset`, `cycle` and `bifurcation`. All of them take the `POINT_KEYS`:

- `parameters` replaces some of the paper's values, by formulas of parameters, exact quantities and axes.
- `over` makes the quantity an array. An axis either is a parameter, or stands in one of its formulas.
- `near` picks the equilibrium, where several are positive.

Those that linearise the model also take the `MODE_KEYS`. A *mode* is a small perturbation of a uniform state
that varies in space with one wavenumber. Wavenumber 0 is the uniform mode, the only one of a well-mixed
model.

A kind supplies a function that gives its `Outcome` at one `Point`, and `compute_at_points` makes the array.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.arrays import Array
from herbivory.errors import suggest
from herbivory.io.document import Source
from herbivory.model.formula import Node, names
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.papers.quantities.kinds.kind import Axes
from herbivory.papers.quantities.reductions import peak
from herbivory.papers.quantities.values import ABSENT, SEARCHED, Values, value_of, why_absent
from herbivory.problem.schema import Range
from herbivory.progress import counter

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

POINT_KEYS = {"parameters", "near", "over"}
MODE_KEYS = {"wavenumber", "about"}

# A search for a peak ends near wavenumber 0, and not exactly on it. So a peak below this fraction of the
# largest wavenumber that is searched counts as the uniform mode.
_UNIFORM_FRACTION = 1e-3


@dataclass(frozen=True)
class Point:
    """The model with one set of parameter values. Its equilibrium is found only once, and only if needed.

    Attributes:
        model: The model, with those values.
        near: Values of some variables that pick the equilibrium.
        about: A state to use in place of the equilibrium, or None.
    """

    model: Model
    near: Mapping[str, float]
    about: list[float] | None

    @functools.cached_property
    def state(self) -> Array:
        """The value of each variable in the state that is analysed."""
        if self.about:
            return np.array(self.about)
        return choose_equilibrium(self.model, self.model.values(), self.near)

    @functools.cached_property
    def dispersion(self) -> Dispersion:
        """The model's linearisation about that state, for any wavenumber."""
        return dispersion_at(self.model, self.state, self.model.values())


@dataclass(frozen=True)
class Outcome:
    """The value of a quantity at one point. `values.py` explains `absent` and `searched`.

    Attributes:
        value: The number. If it does not exist, it is NaN, or infinite for a threshold that is not reached.
        absent: Why it does not exist, or an empty text.
        searched: The range in which it was sought in vain, or None.
    """

    value: float
    absent: str = ""
    searched: list[float] | None = None


class _AbsentInputError(Exception):
    """A quantity that another one starts from does not exist. The message is the reason."""


# Checking.


def check_point_keys(quantity: Quantity, catalogue: Catalogue, source: Source) -> set[str]:
    """Check the `POINT_KEYS` and `MODE_KEYS` of a quantity, and return the quantities that they use."""
    model = catalogue.model
    axes = list(quantity.over)
    known = [*catalogue.known, *axes]

    formulas: list[Node] = []
    for name, text in quantity.parameters.items():
        with source.at("parameters", name):
            declared(name, model.file.parameters, "parameter")
            formulas.append(parse(text, known))
    for name in quantity.near:
        with source.at("near", name):
            declared(name, model.variables, "variable")
    if quantity.about and len(quantity.about) != len(model.variables):
        raise source.error(
            ("about",), f"needs a value for each of {', '.join(model.variables)}, in that order."
        )
    if not isinstance(quantity.wavenumber, Range):
        with source.at("wavenumber"):
            formulas.append(parse(quantity.wavenumber, known))

    # An axis on which nothing depends is most likely a misspelt parameter.
    mentioned = {name for formula in formulas for name in names(formula)}
    for axis in axes:
        if axis not in model.file.parameters and axis not in mentioned:
            raise source.error(
                ("over", axis),
                f"is no parameter, and stands in no formula here. {suggest(axis, model.file.parameters)}",
            )
    return catalogue.register_uses(formulas, hidden=axes)


# Computing.


def compute_at_points(
    outcome_at: Callable[[Quantity, Point, Values], Outcome],
    quantity: Quantity,
    model: Model,
    values: Values,
    axes: Axes,
) -> xr.DataArray:
    """Compute a quantity for each combination of the values on its axes.

    Args:
        outcome_at: Computes one element. It takes the quantity, the point, and `values` together with the
            element's value on each axis.
        quantity: The quantity.
        model: The paper's model.
        values: The parameters, and the quantities that this one uses.
        axes: The axes under `over`.

    Returns:
        The array over `axes`, without a description. If some elements are absent, it has the reason of the
        last of them.
    """

    # Along an axis of wavenumbers the parameters stay the same, and so one equilibrium serves them all.
    @functools.cache
    def make_point(changes: tuple[tuple[str, Any], ...]) -> Point:
        source = Source(prefix=("parameters",))
        changed = model.with_parameters(dict(changes), source)
        changed.check_values(changed.values(), source)
        return Point(changed, near=quantity.near, about=quantity.about)

    shape = [axis.size for axis in axes.values()]
    coordinates = {name: axis.variable for name, axis in axes.items()}
    result = xr.DataArray(np.full(shape, np.nan), coords=coordinates, dims=list(axes))
    count_one = counter(result.size)
    for index in np.ndindex(*shape):
        values_here = dict(values)
        for name, position in zip(axes, index, strict=True):
            values_here[name] = axes[name][position]
        try:
            changes = _parameter_changes(quantity, model, values_here)
            outcome = outcome_at(quantity, make_point(tuple(changes.items())), values_here)
        except _AbsentInputError as reason:
            outcome = Outcome(math.nan, absent=str(reason))

        result.values[index] = outcome.value
        if outcome.absent:
            result.attrs[ABSENT] = outcome.absent
        # On an array this attribute would mark all elements as not found, even those that were.
        if outcome.searched is not None and not axes:
            result.attrs[SEARCHED] = outcome.searched
        count_one()
    return result


def evaluate_key(text: Any, values: Values) -> float:
    """Return the value of a key such as `wavenumber`, which is a number or a formula.

    If it uses a quantity that is absent, the element that `compute_at_points` is working on becomes absent
    for the same reason.
    """
    formula = parse(text, values)
    if isinstance(formula, float):
        return formula
    value = value_of(formula, values)
    reason = why_absent(value)
    if reason:
        raise _AbsentInputError(reason)
    return float(value)


def _parameter_changes(quantity: Quantity, model: Model, values: Values) -> dict[str, Any]:
    """Return the parameters in which one element of a quantity differs from the paper's model."""
    parameters = model.file.parameters
    changes: dict[str, Any] = {name: float(values[name]) for name in quantity.over if name in parameters}
    for name, text in quantity.parameters.items():
        if names(parse(text, values)) <= parameters.keys():
            # A formula of parameters alone stays a formula, so that it follows them when a search varies one.
            changes[name] = text
        else:
            changes[name] = evaluate_key(text, values)
    return changes


# Modes.


def choose_wavenumber(quantity: Quantity, values: Values, score: Callable[[float], float]) -> float:
    """Return the quantity's wavenumber or, if it gives a range, the one in it with the highest `score`."""
    wanted = quantity.wavenumber
    if not isinstance(wanted, Range):
        return evaluate_key(wanted, values)
    best, _ = peak(score, wanted.values())
    if wanted.start > 0 or best > _UNIFORM_FRACTION * wanted.to:
        return best
    return 0.0


def take_from_mode(take: str, mode: Mapping[str, Any]) -> Outcome:
    """Return one property of a mode.

    Args:
        take: A key of `mode`, or "period" or "wavelength", which follow from its frequency and wavenumber.
        mode: What is known about the mode. Its frequency and its wavenumber are angular ones.
    """
    if take == "period":
        frequency = float(mode["frequency"])
        if frequency == 0:
            return Outcome(math.nan, absent="the mode does not oscillate")
        return Outcome(2 * math.pi / frequency)
    if take == "wavelength":
        wavenumber = float(mode["wavenumber"])
        if wavenumber == 0:
            return Outcome(math.nan, absent="the mode is uniform")
        return Outcome(2 * math.pi / wavenumber)
    return Outcome(float(mode[take]))
