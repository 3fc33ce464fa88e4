"""The error of the grid is measured, and the advice suffices. Any other warning is an error in these tests."""

import json
import re

import numpy as np
import pytest

import herbivory as hb
from herbivory.domain.grid import Grid
from herbivory.domain.remap import average_onto

THRESHOLD = {"equations": {"u": "laplace(u) - u + if(u > 0.3, 1, 0)"}}
ALLEE = {"equations": {"u": "laplace(u) + u*(1 - u)*(u - 0.3)"}}
HEAT = {"equations": {"u": "laplace(u)"}}
# The exact speeds of their fronts.
THRESHOLD_SPEED = (1 - 2 * 0.3) / np.sqrt(0.3 * 0.7)
ALLEE_SPEED = np.sqrt(2) * (0.5 - 0.3)


def summary(model, start, end, discard=0, **space):
    return hb.sweep(model, initial={"u": start}, time={"end": end, "discard": discard}, space=space)


def coarse_and_advised(*arguments, match="", **space):
    """Return the summary on cells that earn a warning, and that on the cells which the warning names."""
    with pytest.warns(hb.AccuracyWarning, match=f"grid is too coarse.*{match}"):
        coarse = summary(*arguments, **space)
    cells = json.loads(re.search(r"space.cells to about (.*)\.", coarse.warning.item())[1])
    return coarse, summary(*arguments, **space | {"cells": cells})


@pytest.mark.parametrize("cells", [25, pytest.param(50, marks=pytest.mark.slow)])
def test_a_front_whose_growth_jumps_at_a_threshold(cells):
    coarse, advised = coarse_and_advised(THRESHOLD, "x < 4", 10, length=25, cells=cells)
    assert not abs(coarse.u_speed / THRESHOLD_SPEED - 1) < 0.05
    assert advised.u_speed == pytest.approx(THRESHOLD_SPEED, rel=0.01)


@pytest.mark.parametrize("cells", [30, 60, 75])
def test_a_smooth_front(cells):
    coarse, advised = coarse_and_advised(ALLEE, "x < 18", 150, length=90, cells=cells)
    assert coarse.solver_grid_error > abs(coarse.u_speed / ALLEE_SPEED - 1) > 0.01
    assert advised.u_speed == pytest.approx(ALLEE_SPEED, rel=0.01)


@pytest.mark.parametrize("cells", [180, 225])
def test_the_estimate_is_close_to_the_true_error(cells):
    found = summary(ALLEE, "x < 18", 150, length=90, cells=cells)
    assert found.solver_grid_error == pytest.approx(abs(found.u_speed.item() / ALLEE_SPEED - 1), rel=0.3)


def test_a_front_in_the_plane_is_advised_cells_only_where_it_needs_them():
    _, advised = coarse_and_advised(ALLEE, "x < 18", 100, length=[60, 4], cells=[40, 4], match=r", 4\]")
    assert advised.u_speed == pytest.approx(ALLEE_SPEED, rel=0.01)


def test_a_step_in_the_start_counts_only_if_it_is_misplaced():
    assert summary(HEAT, "x < 5", 50, length=100).solver_grid_error < 1e-3
    coarse, advised = coarse_and_advised(HEAT, "x < 10.3", 50, length=100, match="mean of u")
    assert coarse.solver_grid_error == pytest.approx(0.03, rel=0.05)
    assert advised.u_mean == pytest.approx(0.103, rel=0.01)


def test_a_start_with_noise_is_the_same_field_on_both_grids():
    """The mean is conserved, and another draw of the noise would change it by some 10%."""
    assert summary(HEAT, "1 + noise", 20, length=10, cells=101).solver_grid_error < 1e-3


def test_the_period_of_a_wave_on_a_ring():
    """Central differences slow a sine of k radians per cell by the factor sin(k)/k."""
    model = {"equations": {"u": "-grad(u)"}}
    found = summary(model, "sin(x)", 200, length=2 * np.pi, cells=40, boundary="periodic")
    k = 2 * np.pi / 40
    assert found.u_period == pytest.approx(2 * np.pi * k / np.sin(k), rel=1e-4)
    assert found.solver_grid_error == pytest.approx(k**2 / 6, rel=0.5)


def test_chaos_is_no_error_of_the_grid():
    model = {"equations": {"u": "-laplace(u) - laplace(laplace(u)) - grad(u^2/2)"}}
    found = summary(model, "cos(2*pi*x/50) + 0.1*noise", 400, 100, length=50, cells=200, boundary="periodic")
    assert found.u_amplitude > 2 and found.solver_grid_error < 0.01


def test_a_pattern_that_grows_out_of_noise():
    equations = {"u": "3 - 6*u + u^2*v + laplace(u)", "v": "5*u - u^2*v + 10*laplace(v)"}
    model = {"equations": equations, "initial": {"u": 3, "v": "5/3"}}
    coarse, advised = coarse_and_advised(model, "3 + 0.01*noise", 150, 100, length=100, cells=200)
    assert advised.solver_grid_error < 0.01 < coarse.solver_grid_error


@pytest.mark.parametrize("keys", [{}, {"solver": {"step": 0.002}}, {"noise": {"u": "0.2*u"}}])
def test_a_population_between_hostile_ends(keys):
    model = {
        "equations": {"u": "laplace(u) + u*(1 - u)"},
        "noise": keys.get("noise", {}),
        "initial": {"u": "0.1*sin(pi*x/3.5)"},
    }

    def run(cells):
        space = {"length": 3.5, "cells": cells, "boundary": "fixed", "values": {"u": 0}}
        return hb.sweep(model, space=space, time={"end": 60}, solver=keys.get("solver"))

    with pytest.warns(hb.AccuracyWarning, match="of u is off"):
        run(7)
    assert 0 < run(40).solver_grid_error < 0.01


@pytest.mark.parametrize(
    "jump",
    [
        {"at": 5, "add": {"u": "x < 3.1"}},
        {"at": 2, "every": 2, "add": {"u": "-0.5*u*(x < 5)"}},
        {"at": 2, "every": 5, "set": {"u": "u*exp(0.1*noise)"}},
    ],
)
def test_jumps_memories_outputs_and_histories_go_along(jump):
    model = {"equations": {"u": "laplace(u) + u*(1 - average(u, t - 1, t))"}, "outputs": {"square": "u^2"}}
    keys = {
        "initial": {"u": "1 + 0.5*cos(pi*x/10)"},
        "history": {"u": "1 + (x < 5)*t/2"},
        "time": {"end": 21},
    }
    found = hb.sweep(model, space={"length": 10}, jumps=[jump], **keys)
    assert 0 < found.solver_grid_error < 0.01


def test_a_uniform_run_has_no_error():
    assert summary(ALLEE, 0.5, 10, length=100, cells=4).solver_grid_error == 0


def test_trajectories_sweeps_and_prepared_runs_agree():
    model = {"parameters": {"D": 1}, "equations": {"u": "D*laplace(u) + u*(1 - u)*(u - 0.3)"}}
    keys = {"initial": {"u": "x < 18"}, "time": {"end": 60}, "space": {"length": 90, "cells": 60}}
    with pytest.warns(hb.AccuracyWarning, match="is off"):
        runs = hb.simulate(model, vary={"D": [0.8, 1]}, **keys)
    with pytest.warns(hb.AccuracyWarning, match="is off"):
        found = hb.measure(runs)
    with pytest.warns(hb.AccuracyWarning, match=re.escape(found.warning[1].item())):
        hb.prepare(model, **keys)(D=1)

    prescribed = hb.sweep(model, **keys | {"space": keys["space"] | {"prescribed": True}})
    assert prescribed.warning == "" and prescribed.solver_grid_doubt == found.warning[1]
    assert prescribed.solver_grid_error == runs.solver_grid_error[1] == found.solver_grid_error[1]


def test_averaging_onto_other_cells():
    old, new = (Grid.of({"length": [1, 1], "cells": n, "boundary": "periodic"}) for n in ([3, 4], 2))
    field = np.outer([3, 6, 0], [1, 1, 0, 2]).ravel()
    np.testing.assert_allclose(average_onto(field, old, new), [4, 4, 2, 2])
