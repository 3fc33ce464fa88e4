"""Onsets between ends where sines are not the modes: with a drift, or with a dispersal kernel."""

import numpy as np
import pytest
from scipy.optimize import brentq

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.sweeps.growth import growth_rates

FIXED = {"length": 10, "boundary": "fixed"}
SPELLINGS = ["D*laplace(u) - v*grad(u)", "div(D*grad(u) - v*u)"]
LAPLACE_KERNEL = "exp(-abs(z)/s)/(2*s)"


def stream(movement=SPELLINGS[0], growth="r*u*(1 - u)", **parameters):
    defaults = {"r": 0.5, "v": 1, "D": 1}
    return {"parameters": defaults | parameters, "equations": {"u": f"{movement} + {growth}"}}


def jumping(kernel, rate="convolve(w, u) - u + r*u*(1 - u)", **parameters):
    return stream(rate, "0", s=1, **parameters) | {"kernels": {"w": {"of": "z", "formula": kernel}}}


def two_stages(v=1.0, w=0.2, delayed="b"):
    """Return a model of two stages that both drift, each at a speed of its own."""
    equations = {
        "a": f"laplace(a) - v*grad(a) - a + r*{delayed} - a^2",
        "b": "0.5*laplace(b) - w*grad(b) + a - b",
    }
    return {"parameters": {"r": 1, "v": v, "w": w}, "equations": equations}


def from_empty(model, parameter, span, space):
    return hb.onsets(model, parameter, span, near=dict.fromkeys(model["equations"], 0), space=space)


def simulated_growth(model, parameters, space, end):
    """Return the rate at which a tiny population grows over the second half of a run."""
    names = list(model["equations"])
    space = {"cells": 200} | space
    if "fixed" in str(space["boundary"]):
        space["values"] = dict.fromkeys(names, 0)
    initial = dict.fromkeys(names, "1e-9*x*(11 - x)")
    run = hb.simulate(model, parameters=parameters, space=space, initial=initial, time={"at": [end / 2, end]})
    earlier, later = run[names[0]].mean("x").values
    return np.log(later / earlier) / (end / 2)


def first_root(function, highest):
    return brentq(function, 1e-9, highest - 1e-9, xtol=1e-15)


@pytest.mark.parametrize("movement", SPELLINGS)
def test_the_growth_that_a_stream_population_needs(movement):
    found = from_empty(stream(movement), "r", (0, 1), FIXED | {"cells": 4})
    k = np.pi / 10 * np.array([1, 2])
    np.testing.assert_allclose(found[["value", "wavenumber"]].T, [0.25 + k**2, k], rtol=1e-10)
    assert list(found.iloc[0, [1, 3, 4]]) == ["turing", 0, "destabilising"]


def test_a_very_strong_drift():
    found = from_empty(stream(v=100), "r", (2400, 2500.5), FIXED)
    assert found.value[0] == pytest.approx(2500 + np.pi**2 / 100, rel=1e-12)


@pytest.mark.parametrize("movement, v", [(SPELLINGS[0], 1), (SPELLINGS[1], -1)])
def test_every_pair_of_ends(movement, v):
    def outflow(condition):
        return 0.25 + first_root(condition, np.pi / 4) ** 2

    def retained(condition):
        return 0.25 - first_root(condition, 2) ** 2

    # The ends are listed from upstream to downstream, on a length of 4.
    retention = 0.25 - brentq(lambda k: np.tanh(4 * k) - 2 * k, 0.1, 1, xtol=1e-15) ** 2
    washout = outflow(lambda k: np.sin(4 * k) / k + 2 * np.cos(4 * k))
    exact = {
        ("zero-flux", "zero-flux"): 0,
        ("zero-gradient", "zero-gradient"): 0,
        ("fixed", "zero-flux"): retention,
        ("zero-gradient", "fixed"): retention,
        ("zero-flux", "fixed"): washout,
        ("fixed", "zero-gradient"): washout,
        ("zero-flux", "zero-gradient"): outflow(lambda k: k * np.tan(2 * k) - 0.5),
        ("zero-gradient", "zero-flux"): retained(lambda k: k * np.tanh(2 * k) - 0.5),
    }
    for ends, value in exact.items():
        space = {"length": 4, "boundary": list(ends[::v])}
        assert from_empty(stream(movement, v=v), "r", (-0.5, 1), space).value[0] == pytest.approx(
            value, abs=1e-9
        )


def test_the_drift_or_the_diffusion_as_the_parameter():
    washout = from_empty(stream(), "v", (0, 2), FIXED).iloc[-1]
    assert (
        washout.value == pytest.approx(2 * np.sqrt(0.5 - np.pi**2 / 100))
        and washout.direction == "stabilising"
    )
    window = from_empty(stream(r=0.4), "D", (0, 5), FIXED)
    np.testing.assert_allclose(window.value, np.sort(np.roots([np.pi**2 / 100, -0.4, 0.25])))


def test_a_drifting_and_a_benthic_stage():
    equations = {"d": "laplace(d) - grad(d) + b - 2*d", "b": "r*b*(1 - b) - b + 2*d"}
    found = from_empty({"parameters": {"r": 0.5}, "equations": equations}, "r", (0, 2), FIXED)
    loss = 0.25 + (np.pi / 10 * np.arange(1, 6)) ** 2
    np.testing.assert_allclose(found.value[:5], loss / (2 + loss))


def test_a_delay_in_a_stream():
    model = stream(growth="u*(1 - u(t - tau))", tau=1)
    loss = 0.25 + np.pi**2 / 100
    frequency = np.sqrt(1 - loss**2)
    first = hb.hopf_points(model, "tau", (1, 2.5), space=FIXED).iloc[0]
    assert (first.value, first.frequency) == pytest.approx((np.arccos(-loss) / frequency, frequency))
    assert first.criticality == "not computed"
    uniform = hb.hopf_points(model, "tau", (1, 2), space={"length": 10, "boundary": "zero-gradient"}).iloc[0]
    assert uniform.value == pytest.approx(np.pi / 2) and uniform.criticality == "supercritical"


def by_differences(v, w, cells):
    """Return the first onset of `two_stages` between fixed ends, from central differences."""
    dx = 10 / cells
    up, down, same = (np.eye(cells - 1, k=offset) for offset in (1, -1, 0))
    second, first = (up - 2 * same + down) / dx**2, (up - down) / (2 * dx)
    next_generation = np.linalg.inv(same + v * first - second) @ np.linalg.inv(same + w * first - second / 2)
    mode = np.ones(cells - 1)
    for _ in range(3000):  # The power method only adds positive numbers, so that no drift can spoil it.
        mode = next_generation @ (mode / mode.max())
    return 1 / mode.max()


@pytest.mark.parametrize("v, w", [(1, 0.2), (1, -1), (6, 2)])
def test_stages_with_different_drifts(v, w):
    coarse, middle, fine = (by_differences(v, w, cells) for cells in (100, 200, 400))
    exact = (64 * fine - 20 * middle + coarse) / 45
    found = from_empty(two_stages(v, w), "r", (0.5, 1.05 * exact), FIXED)
    assert found.value[0] == pytest.approx(exact, rel=1e-6) and found.frequency[0] == 0


@pytest.mark.parametrize("ends", ["fixed", ["zero-flux", "zero-gradient"]])
def test_drifts_that_barely_differ_have_the_onsets_of_equal_ones(ends):
    space = {"length": 10, "boundary": ends}
    exact = from_empty(two_stages(20, 10), "r", (5100, 5200), space)
    found = from_empty(two_stages(20, 10 + 1e-9), "r", (5100, 5200), space)
    assert len(exact) == 2
    np.testing.assert_allclose(found[["value", "wavenumber"]], exact[["value", "wavenumber"]], rtol=1e-8)


def test_a_delay_with_different_drifts():
    model = two_stages(1, 0.5, delayed="b(t - 2)")
    exact = from_empty(model, "r", (-3.5, -2), FIXED).iloc[-1]
    model["parameters"]["w"] += 1e-9
    found = hb.hopf_points(model, "r", (exact.value - 0.1, -2), near={"a": 0, "b": 0}, space=FIXED).iloc[-1]
    assert (found.value, found.frequency) == pytest.approx((exact.value, exact.frequency), rel=1e-7)


def retained_fraction(rate, length=10):
    """Return the leading eigenvalue of the kernel rate/2 exp(-rate |z|) between hostile ends."""
    k = first_root(lambda k: k * np.tan(k * length / 2) - rate, np.pi / length)
    return rate**2 / (rate**2 + k**2)


def test_the_critical_patch_of_a_kernel():
    found = from_empty(jumping(LAPLACE_KERNEL), "r", (0, 2), FIXED)
    assert found.value[0] == pytest.approx(1 - retained_fraction(1), rel=1e-7)
    widest = from_empty(jumping(LAPLACE_KERNEL, r=0.1), "s", (0.8, 3), FIXED).iloc[-1]
    assert retained_fraction(1 / widest.value) == pytest.approx(0.9, rel=1e-7)


@pytest.mark.parametrize("up, down", [(2, 1), (1, 15)])
def test_a_lopsided_kernel(up, down):
    height, mean_rate = up * down / (up + down), (up + down) / 2
    model = jumping(f"{height}*exp(-max({up}*z, -{down}*z))")
    exact = 1 - 2 * height / mean_rate * retained_fraction(mean_rate)
    assert from_empty(model, "r", (0, exact + 0.01), FIXED).value[0] == pytest.approx(exact, rel=1e-7)


def test_a_mirror_halves_the_patch():
    model = jumping("(abs(z) < 3)/6")
    whole = from_empty(model, "r", (0, 0.2), FIXED)
    half = from_empty(model, "r", (0, 0.2), {"length": 5, "boundary": ["zero-flux", "fixed"]})
    assert half.value[0] == pytest.approx(whole.value[0], rel=2e-6)


LOPSIDED = "exp(-(z + 1)^2/8)/sqrt(8*pi)"


@pytest.mark.parametrize(
    "model, ends",
    [
        (stream(), "fixed"),
        (stream(), ["zero-flux", "zero-gradient"]),
        (two_stages(), ["zero-flux", "zero-gradient"]),
        (two_stages(1, -1), ["fixed", "zero-flux"]),
        (jumping(LOPSIDED), ["zero-flux", "fixed"]),
        (jumping(LOPSIDED, "convolve(w, u) - u + 0.2*laplace(u) + 0.3*grad(u) + r*u"), "zero-flux"),
    ],
)
def test_simulations_die_below_an_onset_and_grow_above_it(model, ends):
    space = {"length": 10, "boundary": ends}
    onset = from_empty(model, "r", (-0.9, 1.9), space).value[0]
    below, above = (simulated_growth(model, {"r": onset + change}, space, 120) for change in (-0.002, 0.002))
    assert below < 0 < above


@pytest.mark.parametrize("along, across", ["xy", "yx"])
def test_a_rectangle_separates(along, across):
    space = {"length": [10, 5][:: 1 if along == "x" else -1], "boundary": "fixed"}
    model = stream(f"laplace(u) - div(v*u*grad({along}))")
    found = from_empty(model, "r", (0, 1.1), space)
    np.testing.assert_allclose(found.value, 0.25 + np.pi**2 * (np.array([1, 4]) / 100 + 1 / 25))

    stages = two_stages()
    on_a_line = from_empty(stages, "r", (0.5, 2), FIXED).value[0]
    stages["equations"] = {
        name: rate.replace(f"grad({name})", f"grad({along})*grad({name})")
        for name, rate in stages["equations"].items()
    }
    space["boundary"] = {along: "fixed", across: "zero-flux"}
    assert from_empty(stages, "r", (0.5, 2), space).value[0] == pytest.approx(on_a_line)


@pytest.mark.parametrize(
    "model, near, space, message",
    [
        (stream(), 1, {"length": 10}, "drifts against a zero-flux end"),
        (stream(SPELLINGS[1]), 1, {"length": 10, "boundary": ["fixed", "zero-flux"]}, "drifts against"),
        (stream("laplace(u)"), 1, FIXED | {"values": {"u": 0}}, "holds u at 0"),
        (stream("laplace(u)"), 1, FIXED | {"values": {"u": ["u_eq", 2]}}, "holds u at 2"),
        (stream("-grad(u)"), 0, FIXED, "does not diffuse"),
        (stream("-grad(u) - laplace(laplace(u))"), 0, FIXED, "fourth order"),
        (jumping(LAPLACE_KERNEL), 0, FIXED | {"length": [10, 5]}, "no products"),
        (stream(), 0, FIXED | {"length": [10, 5]}, "mixes a vector"),
    ],
)
def test_what_has_no_answer_is_refused(model, near, space, message):
    for search in (hb.onsets, hb.hopf_points):
        with pytest.raises(hb.InputError, match=message):
            search(model, "r", (0.1, 1), near={"u": near}, space=space)


def test_ends_that_are_held_at_zero_ask_about_the_empty_state():
    found = hb.onsets(stream(), "r", (0.1, 0.5), space=FIXED | {"values": {"u": 0}})
    assert found.value[0] == pytest.approx(0.25 + np.pi**2 / 100)


def growth_in_sweep(model, space):
    keys = {"model": model, "vary": {"r": [0.01, 0.6]}, "space": space, "time": {"end": 1}}
    return growth_rates(resolve(keys | {"initial": {"u": 0.1}}, Source())).growth


@pytest.mark.parametrize(
    "model, onset", [(stream(), 0.25 + np.pi**2 / 100), (jumping(LAPLACE_KERNEL), 1 - retained_fraction(1))]
)
def test_the_dashed_line_of_a_sweep(model, onset):
    growth = growth_in_sweep(model, FIXED | {"values": {"u": 0}})
    np.testing.assert_allclose(growth, growth.r - onset, atol=1e-7)


def test_a_sweep_says_why_it_has_no_dashed_line():
    with pytest.warns(UserWarning, match="no line of linear stability in this sweep.*drifts against"):
        assert growth_in_sweep(stream(), {"length": 10}).isnull().all()
