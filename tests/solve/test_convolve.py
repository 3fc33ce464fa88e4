"""Kernels and convolutions, against their Fourier transforms and other exact results."""

import numpy as np
import pytest
from scipy import optimize, special

import herbivory as hb
from herbivory.domain import convolution

release = pytest.mark.release
GAUSSIAN = "exp(-z^2/2)/sqrt(2*pi)"


def model(rate, kernel=GAUSSIAN, **keys):
    return {"equations": {"u": rate}, "kernels": {"w": {"of": "z", "formula": kernel}}, **keys}


def run(rate, kernel, end, start, space, keys=None, **more):
    return hb.simulate(
        model(rate, kernel, **(keys or {})), initial={"u": start}, time={"end": end}, space=space, **more
    )


def convolved(kernel, start, space):
    """At the rate 1, v sums up the convolution of a field that stays as it is."""
    keys = model("0", kernel)
    keys["equations"]["v"] = "convolve(w, u)"
    if "values" in space:
        space = space | {"values": space["values"] | {"v": 0}}
    return hb.simulate(keys, initial={"u": start, "v": 0}, time={"end": 1}, space=space).v[-1]


@pytest.mark.parametrize(
    "kernel, transform",
    [
        ("3*exp(-z^2)", lambda k: 3 * np.sqrt(np.pi) * np.exp(-(k**2) / 4)),
        ("abs(z) < 0.7", lambda k: 1.4 * np.sinc(0.7 * k / np.pi)),
        ("1/(1 + z^2)", lambda k: np.pi * np.exp(-k)),
        ("if(z > 0, exp(-z), 0)", lambda k: 1 / (1 - 1j * k)),
        ("exp(-abs(z)/1e4)/1e4", lambda k: 2 / (1 + 1e8 * k**2)),
        ("exp(-100*(z - 50)^2)", lambda k: np.sqrt(np.pi) / 10 * np.exp(50j * k - k**2 / 400)),
        ("exp(-abs(z))/sqrt(abs(z))", lambda k: 2 * np.sqrt(np.pi) * ((1 - 1j * k) ** -0.5).real),
        ("exp(z)/(1 + exp(z))^2", lambda k: np.pi * k / np.sinh(np.pi * k) if k else 1),
    ],
)
def test_the_root_is_the_transform(kernel, transform):
    for k in (0, 0.3, 2.0, 40.0):
        root = hb.roots(model("convolve(w, u) - 9*u", kernel), near={"u": 0}, wavenumber=k)[0]
        assert root + 9 == pytest.approx(transform(k), abs=1e-9)


@pytest.mark.parametrize(
    "kernel, transform",
    [
        ("exp(-z^2)", lambda k: np.pi * np.exp(-(k**2) / 4)),
        ("z < 1.3", lambda k: 2 * np.pi * 1.3 * special.j1(1.3 * k) / k),
        ("exp(-z)/z", lambda k: 2 * np.pi / np.sqrt(1 + k**2)),
        ("(1 + z^2)^-1.5", lambda k: 2 * np.pi * np.exp(-k)),
    ],
)
def test_in_the_plane_the_argument_is_the_distance(kernel, transform):
    in_plane = hb.load_model(model("convolve(w, u)", kernel)).on_axes(2)
    for k in (1e-9, 0.3, 40.0):
        assert in_plane.kernels["w"].panels({}).transform(k) == pytest.approx(transform(k), abs=1e-8)

    space = {"length": [2 * np.pi, np.pi], "cells": [96, 64], "boundary": {"x": "periodic"}}
    found = convolved(kernel, "2 + sin(x)*cos(y)", space)
    exact = 2 * transform(1e-9) + transform(np.sqrt(2)) * np.sin(found.x) * np.cos(found.y)
    assert np.abs(found - exact).max() < 3e-3


@pytest.mark.parametrize(
    "kernel, transform",
    [
        ("if(z > 0, exp(-z), 0)", 1 / (1 - 1j)),
        ("1/(1 + z^2)", np.pi / np.e),
        ("abs(z) < 0.7", 2 * np.sin(0.7)),
    ],
)
def test_a_ring_wraps_around_with_an_error_of_second_order(kernel, transform):
    for cells in (64, 256):
        found = convolved(kernel, "sin(x)", {"length": 2 * np.pi, "cells": cells, "boundary": "periodic"})
        assert np.abs(found - (transform * np.exp(1j * found.x)).imag).max() < 5 / cells**2


@pytest.mark.parametrize("left", ["fixed", "zero-flux"])
@pytest.mark.parametrize("right", ["fixed", "zero-flux"])
def test_a_sealed_end_is_a_mirror_and_a_fixed_value_goes_on_beyond_its_end(left, right):
    def beyond(x):
        while not 0 <= x <= 1:
            if (left, right)[x > 1] == "fixed":
                return (5, 7)[x > 1]
            x = -x if x < 0 else 2 - x
        return x**2

    held = {"values": {"u": [5, 7]}} if "fixed" in (left, right) else {}
    found = convolved(
        "exp(-(z - 1)^2/4)", "x^2", {"length": 1, "cells": 20, "boundary": [left, right], **held}
    )
    z = np.arange(-400, 401) / 20
    exact = [
        np.exp(-((z - 1) ** 2) / 4) @ [beyond(x) for x in (place + z).tolist()] / 20
        for place in found.x.values
    ]
    np.testing.assert_allclose(found, exact, rtol=1e-9)


@pytest.mark.parametrize("cost", [0, 10**9], ids=["FFT", "sum"])
def test_the_speed_of_an_invasion_by_leaps(cost, monkeypatch):
    """Rounding ahead of the front would grow by exp(60), and fill the domain."""
    monkeypatch.setattr(convolution, "_FFT_COST", cost)
    monkeypatch.setattr(convolution, "_FFT_OVERHEAD", cost)
    result = run("convolve(w, u) - u + u*(1 - u)", GAUSSIAN, 60, "x < 5", {"length": 130, "cells": 500})
    best = optimize.minimize_scalar(lambda s: np.exp(s**2 / 2) / s, bounds=(0.5, 2))
    assert hb.measure(result).u_speed == pytest.approx(best.fun - 1.5 / (best.x * 52.5), rel=0.003)


@pytest.mark.parametrize("method", ["auto", "stiff", "euler"])
def test_a_delayed_convolution_grows_at_its_root(method):
    rate, k = "0.1*laplace(u) - 2*convolve(w, u(t - 0.5))", 1.0
    root = special.lambertw(-np.exp(-0.5 + 0.05)) / 0.5 - 0.1
    assert hb.roots(model(rate), near={"u": 0}, wavenumber=k)[0] == pytest.approx(root)

    wave = f"exp({root.real}*t)*cos({root.imag}*t)*cos(x)"
    solver = {"method": method} | ({"step": 1e-4} if method == "euler" else {})
    result = run(
        rate, GAUSSIAN, 2, "cos(x)", {"length": np.pi, "cells": 100}, history={"u": wave}, solver=solver
    )
    assert np.abs(result.u - np.exp(root * result.time).real * np.cos(result.x)).max() < 1e-4


def test_aggregation_conserves_the_total_and_grows_at_its_root():
    rate = "div(0.25*grad(u) - u*convolve(w, grad(u)))"
    result = run(rate, GAUSSIAN, 3, "1 + 1e-6*cos(x)", {"length": np.pi, "cells": 200})
    np.testing.assert_allclose(result.u.mean("x"), 1, rtol=1e-13)
    assert np.log(np.ptp(result.u[-1].values) / np.ptp(result.u[0].values)) / 3 == pytest.approx(
        np.exp(-0.5) - 0.25, rel=1e-3
    )


def test_the_onset_of_patterns_under_nonlocal_competition():
    competition = model("D*laplace(u) + u*(1 - convolve(w, u))", "abs(z) < 1", parameters={"D": 0.01})
    k = np.arange(1, 100) * np.pi / 20
    assert hb.equilibria(competition).u.max() == pytest.approx(0.5)  # the kernel is not normalised
    last = hb.onsets(competition, "D", (0.005, 0.02), space={"length": 20}).iloc[-1]
    assert (last.kind, last.value) == ("turing", pytest.approx((-np.sin(k) / k**3).max()))


def test_a_kernel_follows_its_parameters_well_mixed_and_in_space():
    logistic = model("u*(1 - convolve(w, u))", "exp(-b*z^2)", parameters={"b": 1})
    b = np.array([1.0, 4.0])
    for space, mass in [(None, np.sqrt(np.pi / b)), ({"length": [2, 2], "cells": 16}, np.pi / b)]:
        found = hb.sweep(
            logistic, vary={"b": b}, initial={"u": "1.1*u_eq"}, time={"end": 60, "discard": 50}, space=space
        )
        np.testing.assert_allclose(found.u_mean, 1 / mass, rtol=1e-7)


@release
def test_continuation_in_the_parameter_of_a_kernel():
    allee = model("u*(1 - u) - convolve(w, 0.1)", "exp(-abs(z)/a)", parameters={"a": 1})
    table = hb.continuation(allee, "a", (0.5, 2))
    assert table.value[table.bifurcation == "fold"].item() == pytest.approx(1.25)


@release
def test_with_noise_and_outputs():
    keys = {"noise": {"u": "0.3*u"}, "outputs": {"near": "convolve(w, u)"}}
    result = run("convolve(w, u) - u", GAUSSIAN, 1, "2 + cos(x)", {"length": np.pi, "cells": 32}, keys)
    level = result.u.mean("x")  # all cells share the noise
    wave = np.exp((np.exp(-0.5) - 1) * result.time) * np.cos(result.x) / 2
    assert np.abs(result.u / level - 1 - wave).max() < 2e-3
    assert np.abs(result.near / level - 1 - np.exp(-0.5) * wave).max() < 2e-3


def test_a_kernel_within_a_cell_keeps_its_mass_and_is_doubted():
    with pytest.warns(UserWarning, match="the kernel w reaches only"):
        result = run("u*(1 - convolve(w, u))", "exp(-1e6*z^2)*1e3", 40, "1 + x", {"length": 1, "cells": 20})
    np.testing.assert_allclose(result.u[-1], 1 / np.sqrt(np.pi))


@pytest.mark.parametrize(
    "rate, kernel, named",
    [
        ("convolve(v, u)", "1", "unknown kernel 'v'"),
        ("convolve(u)", "1", "name of a kernel and a formula"),
        ("convolve(w, u*grad(u))", GAUSSIAN, "Move factors outside"),
        ("convolve(w, convolve(w, u))", GAUSSIAN, "Move factors outside"),
        ("gamma_delay(convolve(w, u), 1, 2)", GAUSSIAN, "a convolution"),
        ("convolve(w, u)", "u*z", "kernels.w.formula"),
        *(
            ("convolve(w, u)", each, "no finite integral")
            for each in ("1", "exp(-z)", "exp(z^2)", "1/(1 + abs(z))")
        ),
        ("convolve(w, u)", "exp(-log(z)^2)", "no finite integral"),
    ],
)
def test_mistakes(rate, kernel, named):
    with pytest.raises(hb.InputError, match=named):
        run(rate, kernel, 1, 1, {"length": 1})


def test_a_declared_convolve_wins():
    own = model("convolve*u*(1 - convolve_(w, u))", parameters={"convolve": 2})
    assert hb.roots(own)[0] == pytest.approx(-2)


def test_an_interrupt_inside_a_convolution_gets_through(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(convolution.Convolution, "apply", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run("convolve(w, u) - u", GAUSSIAN, 1, "x", {"length": 1})
