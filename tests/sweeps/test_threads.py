import threading

import numpy as np
import pytest
import xarray as xr

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.progress import meter
from herbivory.solve.prepare import PreparedProblem, prepare
from herbivory.threads import side_by_side


@pytest.mark.parametrize("keep", ["summary", "trajectories"])
def test_the_cores_change_no_result(keep):
    keys = {
        "vary": {"tau": np.linspace(1, 8, 50)},
        "time": {"end": 500, "discard": 300, "sample": 1},
        "keep": keep,
    }
    xr.testing.assert_identical(hb.sweep("sun2014", **keys), hb.sweep("sun2014", cores=3, **keys))


def test_a_large_sweep_is_shared_out_in_ever_smaller_parts():
    delays, time = np.linspace(1, 8, 9001), {"end": 20}
    prepared = prepare(resolve({"model": "sun2014", "time": time}, Source()).problem)
    parts = prepared.divide_among_threads(len(delays), threads=2)
    sizes = list(map(len, parts))
    assert len(parts) > 4 and sizes == sorted(sizes, reverse=True)
    assert np.concatenate(parts).tolist() == list(range(len(delays)))
    xr.testing.assert_identical(
        *(hb.sweep("sun2014", vary={"tau": delays}, time=time, cores=cores) for cores in (1, 2))
    )


def test_many_points_in_space_wait_for_the_threads_that_were_allowed(monkeypatch):
    keys = {
        "vary": {"tau": [1, 2, 3, 4, 5]},
        "space": {"length": 16, "cells": 32, "boundary": "periodic"},
        "initial": {"I": 60, "H": "4 + 0.1*cos(2*pi*x/16)"},
        "time": {"end": 10, "sample": 1},
    }
    alone, threads = hb.simulate("sun2014", **keys), set()
    solve_rows = PreparedProblem.solve_rows

    def note_the_thread(*given):
        threads.add(threading.get_ident())
        return solve_rows(*given)

    monkeypatch.setattr(PreparedProblem, "solve_rows", note_the_thread)
    xr.testing.assert_identical(hb.simulate("sun2014", cores=2, **keys), alone)
    assert len(threads) <= 2 and threading.get_ident() not in threads


def test_an_error_in_one_thread_stops_the_others():
    started = threading.Event()

    def work(fails):
        if fails:
            started.wait()
            raise hb.RunError("broken")
        started.set()
        while True:
            meter().reach(0.0)

    with pytest.raises(hb.RunError, match="broken"):
        side_by_side(work, [False, True])


@pytest.mark.parametrize("cores", [0, 1.5, "all"])
def test_cores_are_a_whole_number(cores):
    with pytest.raises(hb.InputError, match="cores"):
        hb.sweep("sun2014", time={"end": 1}, cores=cores)
