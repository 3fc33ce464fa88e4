"""The kinds `equilibrium` and `root`: the state at which the model rests, and how stable it is.

    balance: {equilibrium: N/P}
    growth: {root: real, wavenumber: 1.5}
    pattern: {root: wavelength, wavenumber: {from: 0, to: 3, points: 61}}

A small perturbation of the equilibrium with wavenumber k changes like exp(lambda t), where lambda is a root
of the characteristic equation at k. The *leading* root is the one with the largest real part. Its real part
is the growth rate of that mode, and its imaginary part the frequency. Given a range of wavenumbers, the
quantity is about the mode that grows fastest.

The numerical methods are in `analysis/stability/`, and the keys shared with other kinds in `pointwise.py`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from herbivory.io.document import Source
from herbivory.measures.derived import formula_of_state
from herbivory.model.formula import at_rest, evaluate
from herbivory.model.model import Model
from herbivory.papers.quantities.kinds.kind import Axes, Dependencies, ExactKind
from herbivory.papers.quantities.kinds.pointwise import (
    MODE_KEYS,
    POINT_KEYS,
    Outcome,
    Point,
    check_point_keys,
    choose_wavenumber,
    compute_at_points,
    take_from_mode,
)
from herbivory.papers.quantities.values import Values

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

# The values of the key `root`, each with its meaning for the report.
_ROOT_PARTS = {
    "real": "growth rate",
    "imaginary": "frequency of the leading mode",
    "wavenumber": "wavenumber of the fastest mode",
    "wavelength": "wavelength of the fastest mode",
}


# The kind `equilibrium`.


def _check_equilibrium(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    used = check_point_keys(quantity, catalogue, source)
    with source.at("equilibrium"):
        used |= catalogue.check_state_formula(str(quantity.equilibrium))
    return Dependencies(used, list(quantity.over))


def _compute_equilibrium(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    result = compute_at_points(_evaluate_at_equilibrium, quantity, model, values, axes)
    description = model.attributes(str(quantity.equilibrium))
    return result.assign_attrs(description | {"long_name": f"{description['long_name']} at equilibrium"})


def _evaluate_at_equilibrium(quantity: Quantity, point: Point, values: Values) -> Outcome:
    model = point.model
    formula = at_rest(formula_of_state(model, str(quantity.equilibrium), values))
    state = dict(zip(model.variables, point.state, strict=True))
    return Outcome(float(evaluate(formula, {**values, **model.values(), **state})))


EQUILIBRIUM = ExactKind(
    name="equilibrium", keys=POINT_KEYS, check=_check_equilibrium, compute=_compute_equilibrium
)


# The kind `root`.


def _check_root(quantity: Quantity, catalogue: Catalogue, source: Source) -> Dependencies:
    return Dependencies(check_point_keys(quantity, catalogue, source), list(quantity.over))


def _compute_root(quantity: Quantity, model: Model, values: Values, axes: Axes) -> xr.DataArray:
    result = compute_at_points(_find_part_of_root, quantity, model, values, axes)
    return result.assign_attrs(long_name=_ROOT_PARTS[str(quantity.root)])


def _find_part_of_root(quantity: Quantity, point: Point, values: Values) -> Outcome:
    def find_leading_root(wavenumber: float) -> complex:
        roots = point.dispersion.at(wavenumber).roots(complete=False)
        return complex(roots[0])

    def find_growth_rate(wavenumber: float) -> float:
        return find_leading_root(wavenumber).real

    wavenumber = choose_wavenumber(quantity, values, score=find_growth_rate)
    if quantity.root == "real":
        return Outcome(find_growth_rate(wavenumber))
    if quantity.root == "imaginary":
        return Outcome(abs(find_leading_root(wavenumber).imag))
    return take_from_mode(str(quantity.root), {"wavenumber": wavenumber})


ROOT = ExactKind(name="root", keys=POINT_KEYS | MODE_KEYS, check=_check_root, compute=_compute_root)
