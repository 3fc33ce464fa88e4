"""Quantities that follow from a stored run and the model inside it."""

import json

import xarray as xr

from herbivory.model.expansion import expand
from herbivory.model.formula import evaluate
from herbivory.model.load import load_model
from herbivory.model.parser import parse


def derived(run: xr.Dataset, formula: str) -> xr.DataArray:
    """A formula of the model's variables, parameters and undelayed definitions, along the run."""
    model = load_model(json.loads(run.attrs["setup"])["model"])
    file = model.file
    known = [*model.written, *file.parameters, "t", "x"]
    definitions = {name: model.written[name] for name in file.definitions}
    tree = expand(parse(formula, known), definitions, file.equations, file.parameters)
    template = run[model.variables[0]]
    given = {str(name): run[name].broadcast_like(template).values for name in (*run.coords, *model.variables)}
    values = model.values({name: given[name] for name in file.parameters if name in given})
    found = evaluate(tree, given | values | {"t": given["time"]}) + 0 * template.values
    return xr.DataArray(found, template.coords, template.dims)
