"""Compute the value of a quantity, once `catalogue.py` has checked it.

The work is done by the quantity's kind, in `kinds/`. This module adds what all kinds share: the axes under
`over`, and the label and units from the paper file.
"""

import xarray as xr

from herbivory.arrays import Array
from herbivory.model.model import Model
from herbivory.papers.quantities.kinds.kind import ExactKind, SimulatedKind
from herbivory.papers.quantities.schema import Quantity, axis_values
from herbivory.papers.quantities.values import Values

# Axes with these names are labelled as wavenumbers, unless the model has declared the name for itself.
_WAVENUMBER_AXES = {"k": "wavenumber", "k2": "squared wavenumber"}


def exact_value(quantity: Quantity, model: Model, values: Values) -> xr.DataArray:
    """Compute a quantity that names no run.

    Args:
        quantity: The quantity.
        model: The paper's model, with the paper's parameters.
        values: The parameters, and all the quantities that this one uses.

    Returns:
        Its value over the axes under `over`. A formula also has the axes of the quantities in it.
    """
    kind = quantity.kind
    assert isinstance(kind, ExactKind)
    axes = {name: _make_axis(name, axis_values(axis), model) for name, axis in quantity.over.items()}
    return _apply_description(kind.compute(quantity, model, values, axes), quantity)


def simulated_value(quantity: Quantity, result: xr.Dataset, constants: Values) -> xr.DataArray:
    """Read a quantity from a run.

    Args:
        quantity: The quantity.
        result: The summary or the trajectories that `quantity.result` names.
        constants: The parameters and the exact quantities.

    Returns:
        Its value over the axes of the run that `at` and `take` leave.
    """
    kind = quantity.kind
    assert isinstance(kind, SimulatedKind)
    return _apply_description(kind.compute(quantity, result, constants), quantity)


def parameter_values(model: Model) -> dict[str, xr.DataArray]:
    """Return the model's parameters in the form of quantities, with their labels and units."""
    return {
        name: xr.DataArray(value, name=name, attrs=model.attributes(name))
        for name, value in model.parameters.items()
    }


def _make_axis(name: str, values: Array, model: Model) -> xr.DataArray:
    """Return an axis as a labelled array that is its own coordinate, so that formulas can compute with it."""
    bare_name = name.rstrip("_")  # Our names take a trailing underscore where the model has the same one.
    if bare_name in _WAVENUMBER_AXES and not model.declares(name):
        attributes = {"long_name": _WAVENUMBER_AXES[bare_name]}
    else:
        attributes = model.attributes(name)
    coordinate = (name, values, attributes)
    return xr.DataArray(values, coords={name: coordinate}, dims=name, name=name, attrs=attributes)


def _apply_description(value: xr.DataArray, quantity: Quantity) -> xr.DataArray:
    """Let the label and the units in the paper file, if it gives any, replace those that the kind has set."""
    given = {"long_name": quantity.label, "units": quantity.units}
    return value.assign_attrs({key: text for key, text in given.items() if text})
