"""The kind `formula`: arithmetic with parameters and other quantities.

    period: 2*pi/frequency
    response: {formula: a*N/(h + N), over: {N: {from: 0, to: 10, points: 101}}}

It is the only kind that may use arrays and simulated quantities. It inherits the axes of the arrays that
it uses, and is itself simulated if it uses a simulated quantity. An axis under `over` may be a parameter, a
variable or a new name.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import xarray as xr

from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.measures.derived import formula_of_state
from herbivory.model.formula import Node, at_rest, names
from herbivory.model.model import Model
from herbivory.model.parser import parse
from herbivory.papers.quantities.kinds.kind import Axes, Dependencies, ExactKind
from herbivory.papers.quantities.values import Values, value_of

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity


def parse_over_axes(text: str, model: Model, known: Collection[str], axes: Collection[str]) -> Node:
    """Parse the formula of a quantity.

    If one of its axes is a variable of the model, it may also use the model's definitions. They are written
    out for a state at rest, in which a delayed value equals the present one.

    Args:
        text: The formula.
        model: The paper's model.
        known: The names of the parameters and the quantities.
        axes: The names under `over`.
    """
    available = [*known, *axes]
    if set(axes).isdisjoint(model.variables):
        return parse(text, available)

    formula = at_rest(formula_of_state(model, text, available))
    missing = names(formula) - set(available)
    if missing:
        raise InputError(f"'{text}' depends on {min(missing)}, which has no value here. Add it to `over`.")
    return formula


def _check(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    axes = list(quantity.over)
    with source.at():
        formula = parse_over_axes(str(quantity.formula), catalogue.model, catalogue.known, axes)
    return Dependencies(catalogue.register_uses([formula], hidden=axes), axes)


def _compute(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    known = {**values, **axes}

    # Where an axis is a parameter, the parameters that are formulas of it vary with it.
    dependents = model.dependents(set(axes)) - set(axes)
    for name, parameter_formula in model.formulas.items():
        if name in dependents:
            known[name] = value_of(parameter_formula, known)

    formula = parse_over_axes(str(quantity.formula), model, values, axes)
    result = value_of(formula, known)

    # The result has all the axes under `over`, even those that it does not depend on, and has them first.
    result = xr.broadcast(result, *axes.values())[0]
    return result.transpose(*axes, ...)


FORMULA = ExactKind(name="formula", keys={"over"}, check=_check, compute=_compute)
