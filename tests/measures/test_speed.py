"""Speeds of fronts and waves, against exact values."""

import numpy as np
import pytest
import xarray as xr

import herbivory as hb
from herbivory.domain.grid import Grid
from herbivory.measures.speed import find_speed

BISTABLE = {"parameters": {"a": 0.2}, "equations": {"u": "laplace(u) + u*(1 - u)*(u - a)"}}
FRONT = {"initial": {"u": "1/(1 + exp((x - 40)/sqrt(2)))"}, "space": {"length": 80, "cells": 400}}


def test_a_bistable_front_runs_either_way_whatever_is_kept():
    keys = {"vary": {"a": [0.2, 0.5, 0.7]}, "time": {"end": 50}, **FRONT}
    summary = hb.sweep(BISTABLE, **keys)
    np.testing.assert_allclose(summary.u_speed, np.sqrt(2) * np.array([0.3, np.nan, -0.2]), rtol=2e-3)
    xr.testing.assert_identical(
        summary, hb.measure(hb.simulate(BISTABLE, **keys)).assign_attrs(summary.attrs)
    )


def test_a_front_at_the_edge_gives_a_warning():
    with pytest.warns(hb.AccuracyWarning, match="reached the edge"):
        summary = hb.sweep(BISTABLE, time={"end": 85}, **FRONT)
    assert summary.u_speed == pytest.approx(0.3 * np.sqrt(2), rel=2e-3)


@pytest.mark.release
def test_fishers_front_nears_its_speed_as_bramson_found():
    model = {"equations": {"u": "laplace(u) + u*(1 - u)"}}
    summary = hb.sweep(model, initial={"u": "x < 5"}, space={"length": 260, "cells": 2600}, time={"end": 100})
    assert summary.u_speed == pytest.approx(2 - 1.5 / 87.5, abs=5e-3)


@pytest.mark.release
def test_a_wave_that_goes_round_many_times_between_two_snapshots():
    space = {"length": 10, "cells": 100, "boundary": "periodic"}
    summary = hb.sweep(
        {"equations": {"u": "3*grad(u)"}}, initial={"u": "sin(pi*x/5)"}, space=space, time={"end": 600}
    )
    per_cell = np.pi / 50
    assert summary.u_speed == pytest.approx(-3 * np.sin(per_cell) / per_cell, rel=1e-5)


@pytest.mark.filterwarnings("ignore::herbivory.AccuracyWarning")
@pytest.mark.parametrize(
    "field, speed",
    [
        (lambda x, t: np.exp(-((x - 80 + 1.5 * t) ** 2) / 20), -1.5),
        (lambda x, t: np.exp(-((x - 50) ** 2) / (4 * t)) / np.sqrt(t), np.nan),
        (lambda x, t: np.tanh((x - 50) / np.sqrt(t)), np.nan),
        (lambda x, t: np.cos(x / 3) * np.cos(t), np.nan),
    ],
)
def test_only_what_travels_has_a_speed(field, speed):
    data = xr.Dataset(coords={"time": np.linspace(1, 30, 200), "x": np.linspace(0, 100, 400)})
    data["u"] = field(data.x, data.time)
    np.testing.assert_allclose(hb.measure(data).u_speed, speed, rtol=1e-3)


def in_the_plane(field, boundary="zero-flux", length=(60, 50)):
    """Return the speed and the warning for a field that is a formula of x, y and t, in uneven frames."""
    grid = Grid.of({"length": length, "cells": (150, 100), "boundary": boundary})
    times = 10 * np.sort(np.sqrt(np.pi * np.arange(24)) % 1)
    return find_speed(times, field(grid.places["x"], grid.places["y"], times[:, None]), grid)


def step(distance):
    return (1 - np.tanh(distance / 2)) / 2


@pytest.mark.parametrize("degrees", [0, 10, 45, 70, 90, 120, 200, 270])
@pytest.mark.parametrize("shape", [step, lambda distance: np.exp(-(distance**2) / 8)], ids=["front", "pulse"])
def test_a_straight_front_in_any_direction(shape, degrees):
    along_x, along_y = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    speed, warning = in_the_plane(lambda x, y, t: shape((x - 30) * along_x + (y - 25) * along_y - 0.7 * t))
    sign = -1 if 90 < degrees <= 270 else 1
    assert speed == pytest.approx(sign * 0.7, rel=2e-3) and not warning


@pytest.mark.parametrize("radius, pace", [(5, 0.7), (28, 0.3), (15, -0.7)])
def test_a_round_front(radius, pace):
    speed, warning = in_the_plane(lambda x, y, t: step(np.hypot(x - 30, y - 25) - radius - pace * t))
    assert speed == pytest.approx(abs(pace), rel=5e-3) and not warning


@pytest.mark.parametrize("waves, sign", [((0, 2), 1), ((1, 2), 1), ((-3, 1), -1)])
def test_a_wave_on_a_torus(waves, sign):
    along_x, along_y = 2 * np.pi * np.array(waves) / (60, 50)
    speed, _ = in_the_plane(lambda x, y, t: 2 + np.sin(along_x * x + along_y * y - 3 * t), "periodic")
    assert speed == pytest.approx(sign * 3 / np.hypot(along_x, along_y), rel=1e-6)


def test_a_front_without_a_single_speed_says_so():
    speed, warning = in_the_plane(lambda x, y, t: step(x + y - 55 - t * (0.2 + (x / 30) ** 2)))
    assert np.isnan(speed) and "no single speed" in warning


@pytest.mark.parametrize(
    "field",
    [
        lambda x, y, t: step((x + y - 55) / np.sqrt(1 + t)),
        lambda x, y, t: np.exp(-((x - 30) ** 2 + (y - 25) ** 2) / (4 * t + 40)) / (t + 10),
        lambda x, y, t: np.cos(x / 3) * np.cos(y / 3) * np.cos(t),
        lambda x, y, t: np.cos(x / 3) * np.cos(y / 3) * (1 + t),
        lambda x, y, t: np.cos((x**2 + y**2) / 600 - t / 10),
    ],
)
def test_what_does_not_travel_in_the_plane_has_no_speed(field):
    speed, warning = in_the_plane(field)
    assert np.isnan(speed) and not warning


@pytest.mark.parametrize("distance, length", [("y - 10", [2, 40]), ("0.6*x + 0.8*y - 22", [40, 40])])
def test_a_bistable_front_in_the_plane(distance, length):
    space = {"length": length, "cells": [int(2.5 * side) for side in length]}
    initial = {"u": f"1/(1 + exp(({distance})/sqrt(2)))"}
    summary = hb.sweep(BISTABLE, initial=initial, space=space, time={"end": 20})
    assert summary.u_speed == pytest.approx(0.3 * np.sqrt(2), rel=1e-2)
