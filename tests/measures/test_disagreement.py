"""Runs that disagree with a coarser run are warned of, unless they are chaotic."""

from dataclasses import replace

import numpy as np
import pytest

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.solve.prepare import prepare
from herbivory.sweeps.run import all_points
from herbivory.sweeps.summarise import warnings_of_disagreement

MACKEY_GLASS = {
    "model": {"parameters": {"tau": 17}, "equations": {"y": "0.2*y(t - tau)/(1 + y(t - tau)^10) - 0.1*y"}},
    "initial": {"y": 1.2},
    "vary": {"tau": [23, 10]},
    "time": {"end": 6000, "discard": 2000},
}


def test_a_summary_warns_of_the_cycle_alone():
    run = hb.simulate(**MACKEY_GLASS)
    run["solver_run_error"][:] = 0.01
    with pytest.warns(hb.AccuracyWarning, match="magnifies tiny errors.* 0.01 of the result"):
        assert (hb.measure(run).warning != "").values.tolist() == [False, True]


def test_a_batch_is_warned_of_without_a_summary():
    setup, batches, warned = resolve(MACKEY_GLASS, Source()), [], {}
    prepare(setup.problem)(all_points(setup), batches.append)
    for solved in batches:
        warned |= warnings_of_disagreement(
            all_points(setup), replace(solved, run_error=np.full(solved.count, 0.01))
        )
    assert list(warned) == [1] and "magnifies tiny errors" in warned[1]
