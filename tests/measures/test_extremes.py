"""The extremes in a summary are those of the run's own trajectory, also at the two ends of its output."""

import numpy as np
import pytest

import herbivory as hb

MODEL = {"equations": {"N": "0.3*N*(1 - N/100)"}, "initial": {"N": 100}, "outputs": {"twice": "2*N"}}
TO_TEN = {"set": {"N": 10}}


@pytest.mark.parametrize("space", [None, {"length": 4, "cells": 4}], ids=["well mixed", "in space"])
@pytest.mark.parametrize(
    "jump, high",
    [
        ({"at": 2.1}, 100),
        ({"at": 0.7, "every": 1.4}, 100 / (1 + 9 * np.exp(-0.3 * 1.4))),
        ({"when": "t >= 2.1"}, 100),
        ({"at": 0.7}, 100 / (1 + 9 * np.exp(-0.3 * 1.4))),
    ],
    ids=["end", "both ends", "condition at the end", "start"],
)
def test_a_jump_at_an_end_of_the_output(jump, high, space):
    time = {"end": 2.1, "discard": 0.7, "sample": 1e-3}
    run = hb.simulate(MODEL, jumps=[jump | TO_TEN], time=time, space=space)
    found = hb.measure(run)
    for name, factor in ("N", 1), ("twice", 2):
        extremes = [found[f"{name}_min"], found[f"{name}_max"]]
        np.testing.assert_allclose(extremes, factor * np.array([10, high]), rtol=1e-6)
        np.testing.assert_allclose(extremes, [run[name].min(), run[name].max()], rtol=1e-3)


def test_an_output_that_switches_at_the_very_end():
    run = hb.simulate(MODEL | {"outputs": {"year": "floor(t)"}}, time={"end": 3})
    found = hb.measure(run)
    assert found.year_max == run.year.max() == 3 and found.year_mean == pytest.approx(1)
