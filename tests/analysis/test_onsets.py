import numpy as np
import pytest

import herbivory as hb
from herbivory.io.document import Source
from herbivory.problem.setup import resolve
from herbivory.sweeps.growth import growth_rates

BRUSSELATOR = {
    "parameters": {"a": 3, "b": 5, "D": 10},
    "equations": {"u": "a - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + D*laplace(v)"},
}
SIRS = {
    "parameters": {"beta": 0.5, "tau": 0},
    "equations": {"S": "-beta*S*I + 0.02*R", "I": "beta*S*I - 0.1*I", "R": "0.1*I - 0.02*R"},
    "nonnegative": ["S", "I", "R"],
}
START = {"initial": {"S": 0.99, "I": 0.01, "R": 0}}


@pytest.mark.parametrize("length, cells", [(10, 100), (60, 10)])
def test_every_stationary_pattern_whatever_the_cells(length, cells):
    found = hb.onsets(BRUSSELATOR, "b", (1, 12), space={"length": length, "cells": cells})
    k = np.pi / length * np.arange(1, 500)
    exact = np.sort((1 + k**2) * (1 + 9 / (10 * k**2)))
    np.testing.assert_allclose(found.value[found.kind == "turing"], exact[exact < 12], rtol=1e-9)
    assert list(found.columns) == ["value", "kind", "wavenumber", "frequency", "direction"]
    assert list(found.iloc[0, [1, 3, 4]]) == ["turing", 0, "destabilising"]
    np.testing.assert_allclose(found[found.kind == "hopf"][["value", "frequency"]], [[10, 3]])


def test_a_wave_from_a_delay():
    model = {"parameters": {"tau": 1}, "equations": {"u": "u*(1 - u(t - tau)) + laplace(u)"}}
    found = hb.onsets(model, "tau", (0.5, 3), space={"length": 5})
    damping = (np.pi / 5) ** 2
    assert list(found.kind) == ["hopf", "wave"]
    np.testing.assert_allclose(found.value, [np.pi / 2, np.arccos(-damping) / np.sqrt(1 - damping**2)])


def test_a_real_root_crosses_where_a_predator_can_invade():
    model = {"parameters": {"K": 1}, "equations": {"N": "N*(1 - N/K) - N*P", "P": "0.5*N*P - P"}}
    found = hb.onsets(model, "K", (0.5, 3), near={"N": 1, "P": 0})
    assert list(found.kind) == ["steady"] and found.value[0] == pytest.approx(2)


def test_a_harvest_ends_in_a_fold():
    model = {"parameters": {"h": 0.1}, "equations": {"N": "N*(1 - N) - h"}}
    with pytest.warns(UserWarning, match="ends near"):
        found = hb.onsets(model, "h", (0, 0.5), near={"N": 0.9})
    assert list(found.kind) == ["steady"] and found.value[0] == pytest.approx(0.25, rel=1e-6)


def test_the_boundary_in_a_sweep_is_that_of_the_first_mode_to_grow():
    model = {
        "parameters": {"D": 10},
        "equations": {"u": "0.1 - u + u^2*v + laplace(u)", "v": "0.9 - u^2*v + D*laplace(v)"},
        "initial": {"u": 1, "v": 1},
    }
    keys = {"model": model, "vary": {"D": [2, 20, 40]}, "space": {"length": 200}, "time": {"end": 1}}
    growth = growth_rates(resolve(keys, Source())).growth
    k2 = (np.pi / 200 * np.arange(1, 56)) ** 2
    first = ((1 + k2) / (k2 * (0.8 - k2))).min()
    assert np.interp(0, growth, growth.D) == pytest.approx(first, rel=1e-4)


def test_equilibria_at_the_models_own_total():
    found = hb.equilibria(SIRS | START).sort_values("S")
    np.testing.assert_allclose(found, [[0.2, 0.8 / 6, 4 / 6], [1, 0, 0]], atol=1e-12)


def test_a_total_that_is_not_given_is_asked_for():
    with pytest.raises(hb.InputError, match=r"S \+ I \+ R"):
        hb.equilibria(SIRS)


def test_the_root_of_a_conserved_total_is_no_instability():
    exact = np.linalg.eigvals([[-0.4 / 6 - 0.02, -0.12], [0.4 / 6, 0]])
    np.testing.assert_allclose(np.sort_complex(hb.roots(SIRS | START))[-1], np.sort_complex(exact)[-1])
    found = hb.onsets(SIRS | START, "beta", (0.01, 1), near={"S": 1, "I": 0, "R": 0})
    assert list(found.kind) == ["steady"] and found.value[0] == pytest.approx(0.1)


def test_following_an_empty_state_is_told():
    model = {
        "parameters": {"p": 0.5},
        "equations": {"N": "p*N(t - 5)*exp(-N(t - 5)) - N"},
        "nonnegative": ["N"],
    }
    with pytest.warns(UserWarning, match="N: 0 is followed"):
        hb.hopf_points(model, "p", (0.1, 30))


@pytest.mark.parametrize("rate", ["1 - (1 - a)*N(t - 2)", "1 - (1 - a)*N", "exp(-N) - (1 - a)"])
def test_an_equilibrium_that_runs_away_has_no_onset_at_its_end(rate):
    with pytest.warns(UserWarning, match="ends near a = (1|0.9999)"):
        found = hb.onsets({"parameters": {"a": 0.5}, "equations": {"N": rate}}, "a", (0.4, 1.5))
    assert found.empty


def test_an_onset_at_which_all_rates_vanish():
    model = {"parameters": {"r": 1}, "equations": {"N": "(r^3 - 0.1)*N*(1 - N)"}}
    assert list(hb.onsets(model, "r", (-1, 1.3), near={"N": 0}).value) == pytest.approx([0.1 ** (1 / 3)])


def test_skipping_quiet_modes_loses_no_narrow_band():
    b = 3.7977  # Just above the first onset on an endless line, only a few of the many modes grow.
    found = hb.onsets(BRUSSELATOR, "b", (1, b), space={"length": [40, 30]})
    k = np.unique(np.hypot.outer(np.arange(1, 40) / 40, np.arange(40) / 30).round(12)) * np.pi
    exact = np.sort((1 + k**2) * (1 + 9 / (10 * k**2)))
    assert len(found) > 1
    np.testing.assert_allclose(found.value, exact[exact < b], rtol=1e-9)


def test_onsets_that_are_followed_from_mode_to_mode():
    model = {"parameters": {"tau": 1}, "equations": {"u": "u*(1 - u(t - tau)) + 0.001*laplace(u)"}}
    found = hb.hopf_points(model, "tau", (1, 2), space={"length": 10, "cells": 30})
    damping = 0.001 * (np.pi / 10 * np.arange(30)) ** 2
    frequency = np.sqrt(1 - damping**2)
    np.testing.assert_allclose(found.value, np.arccos(-damping) / frequency, rtol=1e-12)
    np.testing.assert_allclose(found.frequency, frequency, rtol=1e-12)
