"""The rules by which a printed value and our answers give a verdict."""

import pytest
import xarray as xr

from herbivory import InputError, RunError
from herbivory.io.document import Source
from herbivory.papers.claims.printed import read_printed
from herbivory.papers.claims.schema import Claim
from herbivory.papers.claims.verdict import Evidence, judge
from herbivory.papers.quantities.values import absent

EXACT = {"a": xr.DataArray(2.54), "b": xr.DataArray(2.56), "none": absent("there is no cycle")}
SHORTCUT = {"computed": "a", "by": "rounding", "status": "inferred"}
FIT = SHORTCUT | {"status": "fitted"}


def row(refined=2.5, **keys):
    claim = Claim.check({"claim": "c", "where": "w", **keys}, Source())
    evidence = Evidence(EXACT, {"s": xr.DataArray(2.5)}, {"s": xr.DataArray(refined)})
    return judge(claim, evidence, Source("paper.yaml"))


@pytest.mark.parametrize(
    "text, tolerance",
    [
        ("2.5", 0.05),
        ("2.50", 0.005),
        ("9.83e5", 500),
        ("4..5", 0.5),
        ("about 2.5", 0.25),
        ("about 30", 2.5),
        ("about 7.4", 0.05),
        ("≈ 300", 25),
        ("about 50635", 50),
    ],
)
def test_tolerance_follows_the_printed_digits(text, tolerance):
    assert read_printed(text).tolerance == tolerance


@pytest.mark.parametrize(
    "keys, verdict",
    [
        ({"printed": "2.5", "computed": "a"}, "reproduced"),
        ({"printed": "2.5", "computed": "b"}, "contradicted"),
        ({"printed": "2.5", "computed": "b", "shortcut": SHORTCUT}, "explained"),
        ({"printed": "2.50", "computed": "b", "shortcut": SHORTCUT}, "contradicted"),
        ({"printed": "2.5", "readings": {"one": "a", "other": "b"}}, "underdetermined"),
        ({"computed": "a < b and b > 0"}, "reproduced"),
        ({"computed": "a < b and b < 0"}, "contradicted"),
        ({"formula": "a + 0.02", "computed": "b"}, "reproduced"),
        ({"formula": "a", "computed": "b", "damaged": True}, "unreadable"),
        ({"formula": "a + 0.02", "computed": "b", "damaged": True}, "reproduced"),
        ({"printed": "2.5", "computed": "b", "shortcut": FIT}, "not recovered"),
        ({"printed": "2.5", "computed": "b", "chosen": "the start"}, "not recovered"),
        ({"printed": "2.5", "computed": "a", "chosen": "the start"}, "underdetermined"),
        ({"printed": "2.5", "readings": {"one": "a", "other": "s"}, "chosen": "the start"}, "reproduced"),
        ({"printed": "2.5", "computed": "2*none"}, "contradicted"),
    ],
)
def test_the_verdict_is_derived(keys, verdict):
    assert row(**keys)["verdict"] == verdict


def test_notes_say_what_was_fitted_and_what_may_be_damaged():
    note = row(printed="2.5", computed="b", shortcut=FIT, damaged=True)["note"]
    assert "we fitted" in note and "damaged in our copy" in note


def test_a_simulated_value_has_an_error_and_must_survive_refinement():
    assert row(2.52, printed="2.5", computed="s")["error"] == "0.02"
    with pytest.raises(RunError, match=r"reproduced .* but contradicted with finer runs"):
        row(2.6, printed="2.5", computed="s")


@pytest.mark.parametrize("keys", [{"verdict": "reproduced"}, {"printed": 2.50}])
def test_a_verdict_cannot_be_typed_nor_digits_dropped(keys):
    with pytest.raises(InputError):
        row(computed="a", **keys)


@pytest.mark.parametrize("computed, holds", [("a < a", False), ("a > a", False), ("a < b", True)])
def test_a_strict_comparison_fails_on_equality(computed, holds):
    assert row(computed=computed)["verdict"] == ("reproduced" if holds else "contradicted")


@pytest.mark.parametrize("factor, verdict", [("1 + 1e-12", "reproduced"), ("1 + 1e-4", "contradicted")])
def test_a_formula_must_agree_up_to_rounding(factor, verdict):
    assert row(formula=f"a*({factor})", computed="a")["verdict"] == verdict


def test_a_nan_is_no_verdict_but_an_absence_is_told():
    with pytest.raises(InputError, match="undefined"):
        row(printed="1", computed="log(a - b)")
    assert row(computed="none > 0")["findings"][0]["text"] == "There is no cycle."
