"""A handful of the checks of agreement, and proof that each sees the kind of fault that it is made for."""

import warnings

import pytest

import herbivory as hb
from random_models.agreement.checks import run_trial

SEEDS = {
    "summary": [4, 12, 13],
    "onset": [4, 5],
    "equilibrium": [12, 13],
    "spelling": [1, 2, 3],
    "noise": [3, 4],
    "grid": [2, 3],
}


@pytest.mark.parametrize("name, seed", [(name, seed) for name, seeds in SEEDS.items() for seed in seeds])
def test_two_parts_agree_with_no_warning(name, seed):
    verdict = run_trial(name, seed, 0)
    assert verdict.outcome == "right", verdict.detail


def spoil(monkeypatch, function, change):
    """Make a function of the product return `change(result, keys)` in place of its result."""
    original = getattr(hb, function)
    monkeypatch.setattr(hb, function, lambda **keys: change(original(**keys), keys))


def scaled(measure, factor):
    return lambda summary, keys: summary.assign({measure: summary[measure] * factor})


def called_steady(summary, keys):
    return summary.assign(regime=summary.regime.copy(data=["steady"]), N_period=summary.N_period * 0)


def off_in_other_units(summary, keys):
    return summary.assign(N=summary.N * keys["model"]["parameters"]["r"] ** 1e-3)


def off_on_the_coarse_grid(summary, keys):
    if "prescribed" in keys["space"]:
        return summary
    return summary.assign(u_mean=summary.u_mean * 1.02)


FAULTS = {
    "a wrong mean": ("summary", "sweep", scaled("N_mean", 1.002)),
    "a wrong period": ("summary", "sweep", scaled("N_period", 1.002)),
    "a cycle that is called steady": ("summary", "sweep", called_steady),
    "an onset that is too late": (
        "onset",
        "onsets",
        lambda table, keys: table.assign(value=table.value * 1.1),
    ),
    "an onset that is too early": (
        "onset",
        "onsets",
        lambda table, keys: table.assign(value=table.value * 0.9),
    ),
    "a missing onset": ("onset", "onsets", lambda table, keys: table.iloc[:0]),
    "a false equilibrium": ("equilibrium", "equilibria", lambda table, keys: table.assign(P=table.P + 0.002)),
    "a missing equilibrium": ("equilibrium", "equilibria", lambda table, keys: table[table.N < 1e-9]),
    "a dependence on the unit of time": ("spelling", "sweep", off_in_other_units),
    "a bias of noisy runs": ("noise", "sweep", scaled("N_mean", 1.02)),
    "an error of the grid": ("grid", "sweep", off_on_the_coarse_grid),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_a_silent_error(monkeypatch, fault):
    name, function, change = FAULTS[fault]
    spoil(monkeypatch, function, change)
    verdict = run_trial(name, SEEDS[name][0], 0)
    assert verdict.outcome == "silent", verdict.detail
    assert f"hb.{function}(**{{'model': " in verdict.detail


@pytest.mark.parametrize("factor, outcome", [(1, "needless"), (1.002, "loud")])
def test_a_warning_is_needless_unless_something_is_wrong(monkeypatch, factor, outcome):
    def with_a_warning(summary, keys):
        warnings.warn("Take care.", hb.AccuracyWarning, stacklevel=1)
        return summary.assign(N_mean=summary.N_mean * factor)

    spoil(monkeypatch, "sweep", with_a_warning)
    assert run_trial("summary", SEEDS["summary"][0], 0).outcome == outcome
