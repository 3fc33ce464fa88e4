import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import herbivory as hb
from herbivory.problem.points import combinations
from herbivory.solve.fixed import grouping, passes
from herbivory.sweeps.chunks import count, cover

TIME = {"end": 1000, "discard": 500}


@pytest.mark.parametrize(
    "tau, expected",
    [(4, [13.4772049, 1.7853327, 7.6025674, 4.2169825]), (8, [22.3486831, 0.7979608, 9.7222801, 4.5623956])],
)
def test_limit_cycles_with_default_settings(tau, expected):
    swept = hb.sweep("sun2014", vary={"tau": [tau]}, time=TIME).squeeze()
    single = hb.measure(hb.simulate("sun2014", parameters={"tau": tau}, time=TIME))
    for found in (swept, single):
        np.testing.assert_allclose(
            [found.H_period, found.H_min, found.H_max, found.H_mean], expected, rtol=1e-5
        )


def test_a_point_does_not_depend_on_its_neighbours():
    delays = np.linspace(0, 12, 97)
    whole = hb.sweep("sun2014", vary={"tau": delays, "theta": [2.5, 3]}, time=TIME)
    for part in (delays[40:41], delays[::-7]):
        xr.testing.assert_equal(
            hb.sweep("sun2014", vary={"tau": part, "theta": [3]}, time=TIME), whole.sel(tau=part, theta=[3])
        )


@pytest.mark.parametrize("count", [5, 130])
def test_points_with_different_meshes_and_histories_can_share_a_pass(count, monkeypatch):
    keys = {"vary": {"tau": np.linspace(1, 9, count)}, "history": {"H": "2 + sin(tau*t)"}}
    keys["time"] = {"end": 60, "sample": 2}
    together = hb.simulate("sun2014", **keys)
    monkeypatch.setattr(grouping, "_MOST_VALUES_PER_PASS", 0)  # so that each batch has a pass of its own
    xr.testing.assert_identical(hb.simulate("sun2014", **keys), together)


@pytest.mark.parametrize("solver", [{}, {"step": 0.1}, {"method": "euler", "step": 0.01}])
def test_batches_and_stretches_do_not_change_a_run_with_a_jump_and_a_history(solver, monkeypatch):
    keys = {
        "history": {"H": "2 + sin(m*100*t)"},
        "jumps": [{"at": 7.77, "add": {"H": "100*m"}}],
        "time": {"end": 60, "sample": 0.5},
        "solver": solver,
    }
    rates = np.linspace(0.005, 0.015, 130)
    whole = hb.simulate("sun2014", vary={"m": rates}, **keys)
    monkeypatch.setattr(passes, "_VALUES_PER_CALL", 1)
    for part in (rates[125:126], rates[::-3]):
        xr.testing.assert_equal(hb.simulate("sun2014", vary={"m": part}, **keys), whole.sel(m=part))


def test_points_that_break_down_do_not_disturb_other_batches():
    model, pulls = {"parameters": {"a": 0}, "equations": {"y": "a*y^2 - y"}}, np.linspace(3, -3, 200)
    run = hb.simulate(model, vary={"a": pulls}, initial={"y": 1}, time={"end": 20}, solver={"step": 0.01})
    np.testing.assert_array_equal(run.reason != "", pulls > 1)
    kept = run.sel(a=pulls[pulls < 1])
    np.testing.assert_allclose(kept.y, 1 / (kept.a + (1 - kept.a) * np.exp(kept.time)), rtol=1e-6)


def test_a_failed_point_leaves_the_others(caplog):
    model = {"parameters": {"a": 0}, "equations": {"y": "a*y^2 - y"}}
    found = hb.sweep(model, vary={"a": [0, 3]}, initial={"y": 1}, time={"end": 100})
    assert found.regime.values.tolist() == ["steady", "failed"]
    assert np.isnan(found.y_max[1]) and "t = " in found.reason[1].item()
    assert "1 of 2 points failed" in caplog.text


def test_parameters_that_are_formulas_follow_the_axis():
    model = {"parameters": {"a": 1, "b": "2*a"}, "equations": {"y": "b - y"}}
    np.testing.assert_allclose(hb.sweep(model, vary={"a": [1, 3]}, time={"end": 100}).y_mean, [2, 6])


axis = st.lists(st.integers(0, 9), min_size=1, max_size=6, unique=True).map(np.array)
grids = st.builds(lambda a, b: {"a": a, "b": b}, axis, axis)


@given(grids, grids, st.integers(1, 12))
def test_chunks_hold_every_point_once_and_new_ones_only_new_points(old, new, size):
    def points(boxes):
        return [point for box in boxes for point in zip(*combinations(box).values(), strict=True)]

    earlier = cover(old, size)
    boxes = cover(new, size, earlier)
    assert max(map(count, boxes)) <= size
    assert sorted(point for point in points(boxes) if point in points([new])) == sorted(points([new]))
    fresh = [box for box in boxes if not any(box is other for other in earlier)]
    assert set(points(fresh)) == set(points([new])) - set(points([old]))
