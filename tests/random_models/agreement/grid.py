"""A measure in space must agree with that on four times the cells, unless there is a warning.

The models are invasions, and populations that fill a short reach. Each combines a kind of growth with a kind
of movement, and perhaps with a season or a cull. The grids range from far too coarse to ample.
"""

import numpy as np

from random_models.agreement.trial import ENDS, conclude
from random_models.judge import Verdict

# A measure that is off by more than the first fraction needs a warning. The error of a grid can only be
# estimated, so a warning counts as needless only if every measure is within the second.
TOO_COARSE, AMPLE = 0.01, 0.0025
REFINEMENT = 4
# A population this small has died out, on any grid.
NEGLIGIBLE = 1e-4

RANGES = {
    "r": (0.6, 1.4),
    "a": (0.15, 0.35),
    "v": (0.1, 0.6),
    "tau": (0.2, 1),
    "reach": (0.3, 1),
    "year": (1, 3),
}
GROWTHS = ["u*(1 - u)", "3*u*(1 - u)*(u - a)", "if(u > a, 1, 0) - u", "u*(1 - u(t - tau))", "min(u, 1 - u)"]
MOVEMENTS = [
    "laplace(u)",
    "laplace(u) - v*grad(u)",
    "div((0.2 + u)*grad(u))",
    "0.3*laplace(u) + convolve(w, u) - u",
]
SEASONS = ["1", "1", "(1 + 0.5*sin(2*pi*t/year))"]
JUMPS = [[], [], [{"at": "0.37*year", "every": "year", "set": {"u": "0.9*u"}}]]


def check(trial):
    movement = trial.choose(MOVEMENTS)
    model = {
        "parameters": trial.draw_each(RANGES),
        "equations": {"u": f"{movement} + r*{trial.choose(SEASONS)}*({trial.choose(GROWTHS)})"},
    }
    if "convolve" in movement:
        model["kernels"] = {"w": {"formula": "exp(-abs(z)/reach)/(2*reach)"}}
    keys = {"model": model, "jumps": trial.choose(JUMPS)} | trial.choose([_invasion, _reach])(trial)

    answer = trial.summarise(**keys)
    cells = keys["space"]["cells"]
    keys["space"] = keys["space"] | {"cells": REFINEMENT * cells, "prescribed": True}
    finer = trial.summarise(**keys)
    if finer.complaint:
        return Verdict("undecided", finer.complaint)

    errors = _relative_errors(answer.result, finer.result)
    incomparable = _extremes_on_a_slope(keys["space"]["boundary"], movement)
    for name in incomparable:
        del errors[name]
    limit = AMPLE if answer.complaint else TOO_COARSE
    faults = [
        f"{name} is {answer.result[name].item():.6g} on {cells} cells, "
        f"but {finer.result[name].item():.6g} on {REFINEMENT * cells}"
        for name, error in errors.items()
        if error > limit
    ]
    if incomparable and answer.complaint and not faults:
        return Verdict("undecided", f"The warning may be about {incomparable}. {answer.complaint}")
    return conclude(faults, answer.complaint)


def _invasion(trial):
    space = {"length": 50, "cells": round(trial.draw(50, 250)), "boundary": trial.choose(ENDS[1:3])}
    start = trial.choose(["x < 6", "1/(1 + exp(3*(x - 6)))"])
    return {"space": space, "initial": {"u": start}, "time": {"end": 10, "discard": 4}}


def _reach(trial):
    space = {"length": trial.draw(6, 20), "cells": round(trial.draw(12, 100)), "boundary": trial.choose(ENDS)}
    if "fixed" in space["boundary"]:
        space["values"] = {"u": 0}
    return {"space": space, "initial": {"u": "0.7 + 0.2*cos(x)"}, "time": {"end": 30, "discard": 20}}


def _extremes_on_a_slope(ends, movement):
    """Name the extremes that lie at an end where the field has a slope.

    The extremes are by definition those of the cells' centres, and two grids have their last centres in
    different places.
    """
    if "zero-flux" in ends and "v*grad(u)" in movement:
        return ["u_min", "u_max"]
    if "fixed" in ends:
        return ["u_min"]
    return []


def _relative_errors(summary, finer):
    """Return the error of each measure that both grids give. That of an extreme is relative to the highest."""
    highest = max(finer.u_max.item(), NEGLIGIBLE)
    sizes = {
        "u_min": highest,
        "u_max": highest,
        "u_mean": max(finer.u_mean.item(), NEGLIGIBLE),
        "u_period": finer.u_period.item(),
        "u_speed": abs(finer.u_speed.item()),
    }
    errors = {name: abs(summary[name].item() - finer[name].item()) / size for name, size in sizes.items()}
    return {name: error for name, error in errors.items() if np.isfinite(error)}
