"""The list of the kinds of quantity agrees with the schema, and a new kind needs nothing but its record."""

import pytest
import xarray as xr

import herbivory as hb
from herbivory.io.document import Source
from herbivory.papers.quantities.catalogue import Catalogue
from herbivory.papers.quantities.compute import exact_value
from herbivory.papers.quantities.kinds.kind import Dependencies, ExactKind
from herbivory.papers.quantities.kinds.registry import KINDS
from herbivory.papers.quantities.schema import Quantity


def test_every_key_of_the_schema_belongs_to_a_kind():
    keys_of_kinds = {key for kind in KINDS.values() for key in (kind.name, *kind.keys)}
    assert keys_of_kinds | {"label", "units"} == set(Quantity.model_fields)


@pytest.mark.parametrize(
    "keys, result",
    [
        ({"run": "a", "measure": "N_max"}, "summaries/a"),
        ({"run": "a", "show": "N"}, "runs/a"),
        ({"onset": "tau"}, None),
    ],
)
def test_the_kind_says_which_result_is_read(keys, result):
    assert Quantity.check(keys, Source()).result == result


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"root": "real", "run": "a"}, "`run` does not go with `root`"),
        ({"show": "N"}, "`show` needs a `run`"),
        ({"cycle": "period", "along": "tau"}, "needs the parameter to follow and its range"),
        ({"bifurcation": "hopf", "range": [0, 1]}, "needs the parameter to follow and its range"),
        ({"onset": "tau", "wavenumber": 1, "space": {"length": 1}}, "has both `space` and `wavenumber`"),
    ],
)
def test_the_kind_says_which_keys_go_together(keys, message):
    with pytest.raises(hb.InputError, match=message):
        Quantity.check(keys, Source())


def test_a_new_kind_is_checked_and_computed_through_its_record(monkeypatch):
    class QuantityWithNewKey(Quantity):
        twice: str | None = None

    def check(quantity, catalogue, source):
        return Dependencies(uses={quantity.twice}, axes=[])

    def compute(quantity, model, values, axes):
        return 2 * values[quantity.twice]

    monkeypatch.setitem(KINDS, "twice", ExactKind(name="twice", keys=set(), check=check, compute=compute))
    quantities = {
        "double": QuantityWithNewKey(twice="single", label="double value"),
        "single": QuantityWithNewKey(formula=3),
    }
    model = hb.load_model("sun2014")
    catalogue = Catalogue(model, runs={}, quantities=quantities, analysed=[], observed=[])
    catalogue.check(dict.fromkeys(quantities, Source()))
    assert list(catalogue.quantities) == ["single", "double"]

    value = exact_value(quantities["double"], model, {"single": xr.DataArray(3.0)})
    assert value == 6 and value.attrs["long_name"] == "double value"
