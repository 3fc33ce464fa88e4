"""A mistake in a paper file is found before anything is computed, and named by its line."""

import pytest
from own_paper import LOGISTIC, OwnPaper

from herbivory import InputError

HEAD = LOGISTIC + "runs: {cycles: {vary: {tau: [1, 2]}, time: {end: 100}}}\n"


def refused(text, message, line):
    with pytest.raises(InputError, match=message) as caught:
        OwnPaper(HEAD + text)
    assert str(caught.value).startswith(f"config/papers/own.yaml:{HEAD.count(chr(10)) + line}: ")


@pytest.mark.parametrize(
    "panel, message",
    [
        ("{kind: serie, run: cycles}", "series"),
        ("{kind: series, run: cycle}", "Did you mean 'cycles'"),
        ("{kind: series}", "needs a `run`"),
        ("{kind: series, run: cycles, show: M}", "unknown name 'M'"),
        ("{kind: series, run: cycles, at: {tau: 3}}", "Choose from 1, 2"),
        ("{kind: series, run: cycles, at: {time: {from: 200}}}", "keeps only 0 to 100"),
        ("{kind: field, run: cycles}", "needs a run in space"),
        ("{kind: measure, run: cycles, show: N}", "N_mean"),
        ("{kind: map, run: cycles}", "exactly two"),
        ("{kind: nullclines}", "two variables"),
        ("{kind: threshold, show: r, over: {K: [1, 2]}}", "needs a `range`"),
        ("{kind: curve, show: K}", "`over`"),
        (r"{kind: series, run: cycles, y: '$\frac{$'}", "cannot be set"),
        ("{kind: series, run: cycles, data: {file: no.csv, x: a, y: b}}", "there is no file"),
    ],
)
def test_in_a_panel(panel, message):
    refused(f"figures:\n  fig01:\n    caption: c\n    panels:\n      - {panel}\n", message, 5)


@pytest.mark.parametrize(
    "quantity, message",
    [
        ("q: {measure: N_max}", "needs a `run`"),
        ("q: {run: cycles, measure: N_peroid}", "N_period"),
        ("q: {onset: tau, root: real}", "exactly one"),
        ("q: {onset: tau, take: periode}", "Did you mean 'period'"),
        ("q: q + 1", "refers to itself"),
        ("K: 1", "is a parameter"),
    ],
)
def test_in_a_quantity(quantity, message):
    refused(f"quantities:\n  {quantity}\n", message, 2)


@pytest.mark.parametrize(
    "keys, message",
    [
        ("computed: onsett > 0", "goes under `quantities`"),
        ("computed: N_eq", "nothing is printed"),
        ("computed: 1 < 2", "tests nothing"),
        ("computed: K, formula: K", "cannot fail"),
        ("computed: N_eq == K", "not allowed"),
        ("computed: K, printed: 2.0", "in quotes"),
        ("computed: peak > 0", "a value for each tau"),
        ("computed: K > 0, figure: fig09", "no figure"),
    ],
)
def test_in_a_claim(keys, message):
    quantities = "quantities: {peak: {run: cycles, measure: N_max}}\n"
    refused(f"{quantities}claims:\n  c: {{claim: c, where: w, {keys}}}\n", message, 3)


def test_a_figure_that_nothing_draws():
    refused("figures:\n  fig01: {caption: c}\n", r"def fig01\(paper\)", 2)
