"""A few of the random models, and proof that their judge sees a fault."""

import pytest

from random_models import judge
from random_models.features import try_features
from random_models.trial import try_set

CASES = [(0, 0), (1, 1), (3, 2), (4, 0), (42, 2), (69, 2)]
CASES += [
    pytest.param(*case, marks=pytest.mark.release) for case in [(7, 3), (29, 12), (3, 9)]
]  # slow for the reference


@pytest.mark.parametrize("seed, number", CASES)
def test_right_with_no_warning(seed, number):
    verdict = try_set(seed, number)
    assert verdict.outcome == "right", verdict.detail


@pytest.mark.parametrize("measure", ["max", "mean"])
def test_the_judge_sees_an_error_of_3_in_10000(monkeypatch, measure):
    answer = judge.answer

    def wrong(*args, **keys):
        found = answer(*args, **keys)
        found["N"][measure] *= 1.0003
        return found

    monkeypatch.setattr(judge, "answer", wrong)
    assert try_set(0, 0).outcome == "silent"


@pytest.mark.parametrize("seed", range(6))
def test_a_random_choice_of_features(seed):
    for verdict in try_features(seed, 2).values():
        assert verdict.outcome == "right", verdict.detail
