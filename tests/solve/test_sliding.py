"""Sliding belongs to a surface, however its conditions are spelt and whenever they are read.

The right values are exact unless a test says otherwise. Most models are a logistic population that a harvest
of 50 holds at 40, where it grows by 24. So the harvest has the weight 0.48.
"""

import numpy as np
import pytest
from scipy.integrate import quad

import herbivory as hb

GROWTH = "N*(1 - N/100)"
CATCH = {"catch": "if(N > 40, 50, 0)"}
ARRIVAL = np.log(6)  # From N = 10, the population reaches 40 at this time.

SPELLINGS = [
    "N/K > 0.4",
    "2*N > 2*L",
    "L - N < 0",
    "N >= 40",
    "heaviside(N - L)",
    "log(N) > log(L)",
    "N^2 > 1600",
    "1/N < 0.025",
    "(1 + sign(N - L))/2",
    "floor(N/L)",
    "above",
    "if(N > 40, N, 0) > 0",
]
SPELT = {"parameters": {"K": 100, "L": 40}, "definitions": {"above": "N/3 > L/3"}}


def run(equations, initial, end, model=None, **keys):
    time = {"end": end, "sample": end / 100} | keys.pop("time", {})
    initial = dict.fromkeys(equations, 0) | initial
    return hb.simulate({"equations": equations, **(model or {})}, initial=initial, time=time, **keys)


def assert_close(found, exact):
    np.testing.assert_allclose(found, exact, rtol=2e-6, atol=1e-7)


def since(start, time):
    return np.maximum(time - start, 0)


# One surface in several spellings.


@pytest.mark.parametrize("harvested", ["N > 40", "log(N/K) >= log(0.4)", "above"])
def test_every_spelling_of_a_threshold_slides_with_it(harvested):
    yields = {f"Y{index}": f"if({spelling}, 50, 0)" for index, spelling in enumerate(SPELLINGS)}
    found = run(yields | {"N": f"{GROWTH} - if({harvested}, 50, 0)"}, {"N": 10}, 50, SPELT)
    for name in yields:
        assert_close(found[name], 24 * since(ARRIVAL, found.time))


def test_thresholds_share_a_surface_only_where_their_parameters_are_equal():
    equations = {"N": f"{GROWTH} - if(N > 40, 50, 0)", "Y": "if(N > L, 50, 0)"}
    found = run(equations, {"N": 10}, 50, SPELT, vary={"L": [39.9999999, 40, 40.0000001]})
    assert_close(found.Y.isel(time=-1), np.array([50, 24, 0]) * (50 - ARRIVAL))


def test_two_harvests_on_one_surface_slide_or_cross_together():
    equations = {"N": f"{GROWTH} - if(N > 40, 15, 0) - if(N/100 > 0.4, h, 0)", "Y": "if(N > 40, 15, 0)"}
    found = run(equations, {"N": 10}, 50, {"parameters": {"h": 1}}, vary={"h": [-40, 15, 45]})
    assert_close(found.Y.isel(time=-1), np.array([15, 12, 6]) * (50 - ARRIVAL))


@pytest.mark.parametrize("method", ["auto", "stiff"])
@pytest.mark.parametrize("unit", [1e-3, 365])
def test_sliding_that_starts_and_ends_each_season_keeps_the_balance(unit, method):
    """What has grown is either in the population or in the yield, which is counted by another spelling."""
    growth = f"(1 + 0.9*sin(t/u))*{GROWTH}/u"
    equations = {
        "N": f"{growth} - if(N > 40, 30, 0)/u - 5/u",
        "Y": "if(sqrt(N/40) > 1, 30, 0)/u + 5/u",
        "late": "if(N(t - 2*u)/8 > 5, 30, 0)/u + if(t > 2*u, 5/u, 0)",
        "grown": growth,
    }
    found = run(equations, {"N": 40}, 50 * unit, {"parameters": {"u": unit}}, solver={"method": method})
    assert found.N.min() < 39 and found.N.max() > 41
    assert_close(found.Y + found.N, 40 + found.grown)
    assert_close(found.late[4:], found.Y[:-4])


def test_a_curved_surface_that_moves():
    equations = {
        "N": f"{GROWTH} - if(N/P > 2, 50, 0)",
        "P": "cos(t)",
        "Y": "if(N > 2*P, 50, 0)",
        "grown": GROWTH,
    }
    found = run(equations, {"N": 40, "P": 20}, 200)
    assert_close(found.N, 40 + 2 * np.sin(found.time))
    assert_close(found.Y + found.N, 40 + found.grown)


def test_surfaces_that_meet_and_part_again():
    level = "if(t < 10, 60, 40) + max(t - 20, 0)"
    found = run(
        {"Y": f"if(N > {level}, 50, 0)", "N": f"{GROWTH} - catch"}, {"N": 10}, 40, {"definitions": CATCH}
    )
    assert_close(found.Y, 24 * np.clip(found.time - 10, 0, 10))


def test_other_variables_at_their_own_thresholds_keep_their_own_weights():
    equations = {
        "N": f"{GROWTH} - if(N > 40, 50, 0)",
        "M": "M*(1 - M/100) - if(M > 40, 30, 0)",
        "absent": "-absent",
        "Y": "if(M/4 > 10, 1, 0) + if(absent > 0, 10, 0) + if(absent < 0, 100, 0)",
    }
    found = run(equations, {"N": 10, "M": 10}, 50)
    assert_close(found.Y, 0.8 * since(ARRIVAL, found.time))


def test_a_store_that_comes_to_rest_on_its_threshold_stops_every_spelling():
    found = run(
        {"N": "-if(N > L, 7, 0)", "Y": "if(N/3 > L/3, 7, 0)"},
        {"N": 100},
        50,
        SPELT,
        vary={"L": np.arange(20) / 0.7},
    )
    assert_close(found.Y.isel(time=-1), 100 - found.L)


def test_each_cell_has_its_own_surface_and_its_own_past():
    equations = {
        "N": f"{GROWTH} - if(N > 20 + x, 50, 0)",
        "Y": "if(N/(20 + x) > 1, 50, 0)",
        "late": "if(N(t - 2) - x > 20, 50, 0)",
    }
    found = run(equations, {"N": 10}, 20, space={"length": 40, "cells": 8})
    level = 20 + found.x
    arrival = np.log(9 * level / (100 - level))
    assert_close(found.Y, since(arrival, found.time) * level * (1 - level / 100))
    assert_close(found.late, since(arrival + 2, found.time) * level * (1 - level / 100))


# The sliding of the past.


def test_a_delayed_catch_keeps_its_weight():
    equations = {"N": f"{GROWTH} - catch", "M": "catch(t - 2) - M"}
    found = run(equations, {"N": 10}, 50, {"definitions": CATCH})
    assert_close(found.M, 24 * (1 - np.exp(-since(ARRIVAL + 2, found.time))))


def test_every_spelling_keeps_its_weight_through_a_delay_of_any_length():
    definitions = {f"c{index}": f"if({spelling}, 50, 0)" for index, spelling in enumerate(SPELLINGS)}
    yields = {f"Y{name}": f"{name}(t - lag)" for name in definitions}
    model = {
        "parameters": SPELT["parameters"] | {"lag": 1},
        "definitions": SPELT["definitions"] | definitions,
    }
    equations = yields | {"N": f"{GROWTH} - if(N > 40, 50, 0)"}
    found = run(equations, {"N": 10}, 50, model, vary={"lag": [0, 1e-4, 2, 30]})
    for name in yields:
        assert_close(found[name], 24 * since(ARRIVAL + found.lag, found.time).transpose(*found[name].dims))


def test_memories_and_outputs_keep_the_weight():
    outputs = {
        "spelt": "if(N/100 > 0.4, 50, 0)",
        "late": "catch(t - 2)",
        "mean": "average(catch, t - 3, t - 1)",
        "smoothed": "gamma_delay(catch(t - 1), 2, 1)",
    }
    found = run({"N": f"{GROWTH} - catch"}, {"N": 10}, 20, {"definitions": CATCH, "outputs": outputs})
    elapsed = found.time - ARRIVAL
    assert_close(found.spelt, 24 * (elapsed > 0))
    assert_close(found.late, 24 * (elapsed > 2))
    assert_close(found["mean"], 12 * np.clip(elapsed - 1, 0, 2))
    assert_close(found.smoothed, 24 * (1 - np.exp(-since(1, elapsed) / 2)))


@pytest.mark.parametrize("lag", ["2", "0.003", "2 + sin(t)/2"])
def test_a_weight_that_changes_while_the_state_stands_still(lag):
    model = {"definitions": CATCH, "outputs": {"late": f"catch(t - ({lag}))"}}
    found = run({"N": "20 + 10*sin(3*t) + abs(t - 7) - catch"}, {"N": 40}, 20, model, time={"discard": 3})
    then = found.time - (2 + np.sin(found.time) / 2 if "sin" in lag else float(lag))
    assert_close(found.late, 20 + 10 * np.sin(3 * then) + abs(then - 7))


def test_a_catch_that_returns_after_a_delay_raises_the_next_catch():
    equations = {"N": f"{GROWTH} - catch + 0.5*catch(t - 1)"}
    found = run(equations, {"N": 10}, 60, {"definitions": CATCH, "outputs": {"taken": "catch"}})
    returns = np.ceil(since(ARRIVAL, found.time))
    assert_close(found.taken, 48 * (1 - 0.5**returns))


def test_a_delayed_catch_follows_a_table_and_a_cull():
    tables = {"quota": {"rows": [[-5, 40], [10, 40], [30, 60]]}}
    model = {"definitions": {"catch": "if(N > quota(t), 50, 0)"}, "tables": tables}
    jumps = [{"at": 5, "set": {"N": 10}}]
    found = run({"N": f"{GROWTH} - catch", "Y": "catch(t - 2)"}, {"N": 10}, 30, model, jumps=jumps)
    under_rising_quota, _ = quad(lambda level: level * (1 - level / 100) - 1, 40, 58)
    assert_close(found.Y[-1], 24 * (10 - 2 * ARRIVAL) + under_rising_quota)


# What the weights do not settle.


@pytest.mark.parametrize(
    "condition, message",
    [
        ("S < 60", "Rounding decides a condition"),
        ("N(t - 1) + N(t - 2) > 80", "Rounding decides a condition"),
        ("N(t - 1) > 40 and N(t - 2) > 40", "Two conditions act together"),
        ("N > 40 and N(t - 2) > 40", "Two conditions act together"),
    ],
)
def test_a_condition_that_the_weights_do_not_settle_is_warned_of(condition, message):
    equations = {"N": "N*S/100 - catch", "S": "catch - N*S/100"}
    model = {"definitions": CATCH, "outputs": {"Y": f"if({condition}, 50, 0)"}}
    with pytest.warns(hb.AccuracyWarning, match=message):
        run(equations, {"N": 10, "S": 90}, 50, model)


def test_conditions_that_have_nothing_to_do_with_the_sliding_give_no_warning():
    others = "if(P >= 1, 1, 0) + if(D > 0, 2, 0) + if(absent(t - 1) > 0, 4, 0) + if(D(t - 1) < exp(-9), 8, 0)"
    equations = {"N": f"{GROWTH} - catch", "P": "P*(1 - P)", "D": "-D", "absent": "-absent", "Y": others}
    found = run(equations, {"N": 10, "P": 1, "D": 1}, 50, {"definitions": CATCH})
    assert_close(found.Y[-1], 3 * 50 + 8 * 40)
