"""A model must give the same trajectory and summary in another spelling, and in other units of time."""

import numpy as np

from random_models.agreement.grazing import MOVEMENTS, QUOTAS, RANGES, Grazing, draw_grazing, in_other_units
from random_models.agreement.trial import ENDS, conclude
from random_models.judge import WRONG, Verdict

# The run ends, and is sampled, at odd fractions of a year, since a sample on a jump may show either side.
YEARS, SAMPLES = 6.0173, 97
# These are left out in space, where they are refused, or would slide in every cell on its own.
WELL_MIXED_ONLY = ["varying delay", "triggered cull", *QUOTAS]


def check(trial):
    if trial.choose([False, False, True]):
        grazing, space = _draw_in_space(trial)
    else:
        grazing, space = draw_grazing(trial), None
    respelt = grazing.respelt(trial)
    values = trial.draw_each(RANGES)
    speed = trial.draw(1e-3, 1e3)

    first = _solve(trial, grazing, values, space)
    second = _solve(trial, respelt, in_other_units(values, speed), space)
    faults = _trajectory_faults(first.result, second.result)
    faults += _summary_faults(first.result, second.result, speed)
    if faults:
        nudged = _solve(trial, grazing, values | {"start": values["start"] * (1 + 1e-6)}, space)
        if _trajectory_faults(first.result, nudged.result):
            return Verdict("chaotic")
    return conclude(faults, first.complaint or second.complaint)


def _draw_in_space(trial):
    others = draw_grazing(trial, without=WELL_MIXED_ONLY, counts=(1, 2))
    movement = draw_grazing(trial, [MOVEMENTS], counts=(1,))
    # Both spellings share the error of the grid, so we prescribe it and ask for no warning about it.
    space = {"length": 3, "cells": 40, "boundary": trial.choose(ENDS), "prescribed": True}
    return Grazing(others.spellings | movement.spellings), space


def _solve(trial, grazing, values, space):
    """Return the summary together with the trajectories."""
    keys, end = grazing.keys(values), YEARS * values["year"]
    if space and "fixed" in space["boundary"]:
        space = space | {"values": keys["model"]["initial"]}
    time = {"end": end, "sample": end / SAMPLES}
    return trial.summarise(**keys, space=space, time=time, keep="trajectories")


def _shared_names(run):
    return [name for name in "NPY" if name in run]


def _tolerance(run, name):
    return WRONG * float(np.abs(run[name]).max())


def _trajectory_faults(first, second):
    faults = []
    for name in _shared_names(first):
        difference = np.abs(first[name].values - second[name].values).max()
        if not difference <= _tolerance(first, name):
            faults.append(f"the trajectories of {name} differ by {difference:.2g}")
    return faults


def _summary_faults(first, second, speed):
    if first.regime != second.regime:
        return [f"the regimes are {first.regime.item()} and {second.regime.item()}"]
    faults = []
    for name in _shared_names(first):
        for what in ("min", "max", "mean"):
            one, other = first[f"{name}_{what}"].item(), second[f"{name}_{what}"].item()
            if not abs(one - other) <= _tolerance(first, name):
                faults.append(f"{name}_{what} is {one:.8g} and {other:.8g}")
        one, other = first[f"{name}_period"].item(), second[f"{name}_period"].item() * speed
        if not np.isclose(one, other, rtol=WRONG, atol=0, equal_nan=True):
            faults.append(f"{name}_period is {one:.8g} and {other:.8g}")
    return faults
