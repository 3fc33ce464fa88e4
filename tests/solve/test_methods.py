"""The table of methods: what it chooses, what it refuses, and that the manual says the same."""

import pytest
from studies import ROOT

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.solve import features
from herbivory.solve.methods import METHODS, choose_method

# For each feature, the keys of a model and of a sweep that bring it in.
EXAMPLES = {
    features.CONDITIONAL_JUMP: ({}, {"jumps": [{"when": "N < 0.5", "set": {"N": 1}}]}),
    features.NOISE: ({"noise": {"N": "0.01*N"}}, {}),
    features.VARYING_DELAY: ({"equations": {"N": "-0.2*N(t - 1 - 0.1*N)"}}, {}),
    features.STATE_DELAY_IN_SPACE: ({"equations": {"N": "-N(t - N)"}}, {"space": {"length": 1}}),
    features.OUTPUTS: ({"outputs": {"twice": "2*N"}}, {}),
    features.SINGLE_JUMPS: ({}, {"jumps": [{"at": 1, "set": {"N": 2}}]}),
    features.REPEATING_JUMPS: ({}, {"jumps": [{"at": 1, "every": 0.5, "add": {"N": "N/9"}}]}),
    features.OTHER_JUMPS: ({}, {"jumps": [{"at": 1, "add": {"N": "N/9"}}]}),
    features.SWITCHES: ({"equations": {"N": "-0.2*max(N, 0.9)"}}, {}),
    features.PULSES_AND_TRENDS: ({"equations": {"N": "-0.2*N + t/100"}}, {}),
    features.GIVEN_STEP: ({}, {"solver": {"step": 0.01}}),
    features.LARGE_RECTANGLE: (
        {"equations": {name: f"laplace(laplace({name}))" for name in "NPQ"}},
        {"space": {"length": [1, 1], "cells": 1000}},
    ),
}


def keys_with(*wanted, method="auto"):
    model, keys = {"equations": {"N": "-0.2*N"}, "initial": {"N": 1}}, {"time": {"end": 2}}
    for feature in wanted:
        model, keys = model | EXAMPLES[feature][0], keys | EXAMPLES[feature][1]
    return keys | {"model": model, "solver": keys.get("solver", {}) | {"method": method}}


def problem_with(*wanted, method="auto"):
    return resolve(keys_with(*wanted, method=method), Source()).problem


@pytest.mark.parametrize("feature", features.FEATURES, ids=lambda feature: feature.description)
def test_each_feature_is_found_where_it_is_and_not_in_a_plain_problem(feature):
    assert feature.is_in(problem_with(feature))
    assert not feature.is_in(problem_with())


@pytest.mark.filterwarnings("ignore:The formulas have switches", "ignore:The step is coarse")
@pytest.mark.parametrize("setting", ["auto", "rk4", "euler", "stiff"])
@pytest.mark.parametrize("feature", features.FEATURES[:-1], ids=lambda feature: feature.description)
def test_a_feature_is_solved_by_the_method_of_the_table_or_refused_by_name(setting, feature):
    wanted = [feature, features.GIVEN_STEP] if setting == "euler" else [feature]
    method = choose_method(problem_with(*wanted, method=setting))
    if method in METHODS:
        assert hb.simulate(**keys_with(*wanted, method=setting)).attrs["solver_method"] in method.name
    else:
        with pytest.raises(hb.InputError, match=feature.description):
            hb.simulate(**keys_with(*wanted, method=setting))


def test_features_that_no_method_serves_are_blamed_before_the_setting():
    refusal = choose_method(problem_with(features.NOISE, features.CONDITIONAL_JUMP, method="stiff"))
    assert str(refusal).startswith("jumps.0.when: a jump on a condition does not go with noise.")
    refusal = choose_method(problem_with(features.LARGE_RECTANGLE, method="stiff"))
    assert refusal.key == ("solver", "method") and "lower space.cells" in refusal.reason


def table_of_methods():
    """A row for each feature and a column for each method."""
    lines = [
        ["`solver.method`", *(f"`{method.setting}`" for method in METHODS)],
        ["Steps by", *(method.name for method in METHODS)],
    ]
    for feature in features.FEATURES:
        marks = ["needs" if feature is m.needs else "yes" if feature in m.supports else "no" for m in METHODS]
        lines.append([feature.description[0].upper() + feature.description[1:], *marks])
    return ["| " + " | ".join(line) + " |" for line in lines]


def test_the_manual_has_this_table():
    head, *rows = table_of_methods()
    expected = "\n".join([head, "|---" * (len(METHODS) + 1) + "|", *rows]) + "\n\n"
    assert expected in (ROOT / "docs/methods.md").read_text(encoding="utf-8"), f"It should be:\n{expected}"
