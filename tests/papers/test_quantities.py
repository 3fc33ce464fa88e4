"""A user's quantities and claims, beside exact values for Hutchinson's equation."""

import numpy as np
import pytest
from own_paper import LOGISTIC, OwnPaper
from scipy.special import lambertw

from herbivory import InputError, RunError

PI = np.pi
CYCLES = "runs: {cycles: {vary: {tau: [1, 2, 2.5]}, time: {end: 400}}}\n"
PERIOD_AT_2 = 8.80549  # by the method of steps in scipy


def verdicts(paper):
    return {name: row["verdict"] for name, row in paper.rows().items()}


@pytest.mark.parametrize(
    "quantity, expected",
    [
        ("{equilibrium: N^2/r}", 4),
        ("3*N_eq", 6),
        ("{onset: tau}", PI / 2),
        ("{onset: tau, take: period, parameters: {r: 4}}", PI / 2),
        ("{onset: r, range: [0.1, 3], take: frequency}", PI / 4),
        ("{onset: tau, take: period_slope}", 4 * (1 + 2 / (3 * PI - 2))),
        ("{onset: tau, wavenumber: 1}", np.arccos(-0.5) / np.sqrt(0.75)),
        (
            "{onset: tau, range: [1, 3], space: {length: pi, boundary: fixed}}",
            np.arccos(-0.5) / np.sqrt(0.75),
        ),
        ("{root: real}", lambertw(-2).real / 2),
        ("{root: imaginary, wavenumber: 1}", lambertw(-2 * np.e).imag / 2),
        ("{root: real, about: [0]}", 1),
        ("{onset: tau, over: {r: [1, 2, 4]}}", [PI / 2, PI / 4, PI / 8]),
        ("{cycle: period, along: tau, range: [1, 2.2]}", PERIOD_AT_2),
        ("{bifurcation: hopf, along: r, range: [0.1, 1]}", PI / 4),
        ("{formula: K*z, over: {z: [1, 3]}}", [2, 6]),
    ],
)
def test_exact_quantities(quantity, expected):
    found = OwnPaper(f"{LOGISTIC}quantities: {{q: {quantity}}}").analysis()
    np.testing.assert_allclose(found.q, expected, rtol=1e-6)


def test_the_onset_in_a_stream():
    found = OwnPaper("""
title: Stream
model:
  parameters: {r: 1, v: 1}
  equations: {u: laplace(u) - v*grad(u) + r*u*(1 - u)}
quantities:
  q: {onset: r, range: [0, 2], near: {u: 0}, space: {length: 10, boundary: fixed}, over: {v: [0, 1, 2]}}
""").analysis()
    np.testing.assert_allclose(found.q, np.array([0, 1, 4]) / 4 + PI**2 / 100, rtol=1e-9)


def test_claims_on_a_run():
    rows = OwnPaper(f"""{LOGISTIC}{CYCLES}
quantities:
  period: {{run: cycles, measure: N_period, at: {{tau: 2}}}}
  none: {{run: cycles, measure: N_period, at: {{tau: 1}}}}
  mean: {{run: cycles, measure: N_mean}}
  rise: {{run: cycles, measure: N_period, regime: periodic, take: least-rise}}
  early: {{run: cycles, show: log(N), at: {{tau: 2, time: 1.234}}}}
claims:
  right: {{claim: c, where: w, printed: "8.8", computed: period}}
  wrong: {{claim: c, where: w, printed: "8.0", computed: period}}
  about: {{claim: c, where: w, printed: about 9, computed: period}}
  absent: {{claim: c, where: w, printed: "4", computed: none}}
  mean: {{claim: c, where: w, printed: "2.000", computed: mean, each: tau}}
  rise: {{claim: c, where: w, computed: rise > 0}}
  early: {{claim: c, where: w, printed: "0.6170", computed: early}}
""").rows()
    assert [name for name in rows if rows[name]["verdict"] != "reproduced"] == ["wrong", "absent"]
    assert float(rows["right"]["computed"]) == pytest.approx(PERIOD_AT_2, rel=1e-6)
    assert rows["wrong"]["findings"][0]["text"] == "8.805 years."
    assert rows["absent"]["findings"][0]["text"].startswith("There is no regular cycle: the run is steady")
    assert len(rows["mean"]["findings"]) == 3


@pytest.mark.parametrize(
    "chosen, open_ones", [("r", "exact measured"), ("cycles", "measured"), ("onset", "exact")]
)
def test_a_choice_reaches_what_rests_on_it_and_nothing_else(chosen, open_ones):
    found = verdicts(OwnPaper(f"""{LOGISTIC}{CYCLES}
chosen: {{{chosen}: a guess}}
quantities: {{onset: {{onset: tau}}, twice: 2*onset, period: {{run: cycles, measure: N_period, at: {{tau: 2}}}}}}
claims:
  exact: {{claim: c, where: w, printed: "7", computed: twice}}
  measured: {{claim: c, where: w, printed: "7", computed: period}}
  apart: {{claim: c, where: w, printed: "7", computed: 2*K}}
"""))  # fmt: skip
    assert found == {name: "not recovered" if name in open_ones else "contradicted" for name in found}


def test_an_onset_that_was_not_found_is_judged_only_where_it_was_sought():
    text = (
        LOGISTIC
        + "quantities: {q: {onset: tau, range: [0.5, 1.2]}}\nclaims: {c: {claim: c, where: w, computed: q, "
    )
    assert "no onset for tau from 0.5 to 1.2" in OwnPaper(text + 'printed: "1.0"}}').rows()["c"]["computed"]
    for reaching_beyond in ("1.0..1.6", "1"):
        with pytest.raises(InputError, match="Widen"):
            OwnPaper(text + f'printed: "{reaching_beyond}"}}}}').rows()
    with pytest.raises(InputError, match="Widen"):
        OwnPaper(text + 'printed: "1.57"}}').rows()


@pytest.mark.parametrize(
    "run, error, message",
    [
        ("{parameters: {tau: 1.57}, time: {end: 100}}", InputError, r"own.yaml:9: .*has not settled"),
        ("{parameters: {K: -1}, time: {end: 100}}", RunError, "failed"),
    ],
)
def test_a_run_that_failed_or_has_not_settled_gives_no_verdict(run, error, message):
    paper = OwnPaper(f"{LOGISTIC}runs: {{a: {run}}}\nquantities: {{q: {{run: a, measure: N_max}}}}")
    with pytest.raises(error, match=message):
        paper.rows()


@pytest.mark.parametrize(
    "quantity, message",
    [
        ("show: N(t - 1), at: {time: 7}", "under the model's `outputs`"),
        ("show: N, take: integral", "time.sample"),
    ],
)
def test_nothing_is_read_between_listed_times(quantity, message):
    text = f"""{LOGISTIC}runs: {{sparse: {{time: {{at: [0, 1, 2.5, 7]}}}}}}
quantities: {{q: {{run: sparse, {quantity}}}}}
claims: {{c: {{claim: c, where: w, printed: "1.0", computed: q}}}}
"""
    with pytest.raises(InputError, match=message):
        OwnPaper(text).rows()
