"""A run that starts on a listed equilibrium must stay there, and one that comes to rest must do so on one."""

import numpy as np

from random_models.agreement.grazing import (
    DELAYS,
    FEEDBACKS,
    RANGES,
    THRESHOLDS,
    draw_grazing,
    in_other_units,
)
from random_models.agreement.trial import NoResult, conclude
from random_models.judge import WRONG

# Both in units of 1/r. The stay is brief, so that rounding cannot grow at an unstable equilibrium.
STAY, SETTLING = 0.5, 400
# A constant history on a threshold does not say how much was caught, so a run cannot start from it.
READ_A_PAST_CATCH = ["delayed record", "averaged record"]


def check(trial):
    grazing = draw_grazing(trial, [DELAYS, THRESHOLDS, FEEDBACKS], without=READ_A_PAST_CATCH)
    values = in_other_units(trial.draw_each(RANGES), speed=trial.draw(1e-3, 1e3))
    model = grazing.keys(values)["model"] | {"nonnegative": ["N", "P"]}
    answer = trial.ask("equilibria", model=model)
    listed = answer.result

    faults = []
    for state in listed.to_dict("records"):
        if not _stays(trial, model, state, STAY / values["r"]):
            faults.append(f"a run leaves the listed equilibrium {state}")

    end = SETTLING / values["r"]
    run = trial.ask("simulate", model=model, time={"end": end, "discard": end / 2}).result
    late = run[list(listed.columns)].to_dataframe()
    is_at_rest = np.ptp(late.values, axis=0).max() < WRONG / 100
    if is_at_rest and not _are_close(listed.values, late.values[-1]).all(axis=1).any():
        faults.append(f"a run rests at {late.iloc[-1].to_dict()}, which is not listed")
    return conclude(faults, answer.complaint)


def _stays(trial, model, state, duration):
    try:
        run = trial.ask("simulate", model=model, initial=state, time={"end": duration}).result
    except NoResult:
        return False
    return all(_are_close(run[name].values, value).all() for name, value in state.items())


def _are_close(values, expected):
    """Compare absolutely where a value is below 1, which is the scale of the model's densities."""
    return np.abs(values - expected) <= WRONG * np.maximum(np.abs(expected), 1)
