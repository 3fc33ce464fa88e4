"""A small disturbance must die away just below the first onset, and grow just above it.

Where no onset is listed, it must die away at the end of the span too. The models are the well-mixed grazed
plant, and populations on a line with every kind of end, which either invade it or form waves and patterns.
"""

from dataclasses import dataclass

import numpy as np

from random_models.agreement.grazing import DELAYS, QUOTAS, RANGES, THRESHOLDS, Grazing, draw_grazing
from random_models.agreement.trial import ENDS, conclude
from random_models.judge import Verdict

# The runs lie this fraction below and above the onset. That is well beyond the error of their grid.
MARGIN = 0.03
DISTURBANCE = 1e-3
# A disturbance is gone below the first of these sizes, and beyond the second it has grown and may level off.
GONE, GROWN = DISTURBANCE / 100, DISTURBANCE * 5
# Between them, its size must change by this factor from the third quarter of the run to the last.
CLEAR_CHANGE = 1.05
END, SAMPLES, CELLS = 160, 800, 40

LINE_RANGES = {"D": (0.1, 0.5), "v": (0.1, 0.6), "tau": (0.5, 1.5), "reach": (0.3, 1), "m": (0.3, 1)}
DRIFTS = ["", " - v*grad(u)", " - div(v*u)"]
KERNELS = [
    "exp(-abs(z)/reach)/(2*reach)",
    "(abs(z) < reach)/(2*reach)",
    "(z > -reach and z < reach/2)/(1.5*reach)",
]
# What u responds to: the parents of an invader, or the competitors of a resident.
SOURCES = ["u(t - tau)", "average(u, t - 2*tau, t)", "convolve(w, u)", "convolve(w, u(t - tau))"]


@dataclass
class Question:
    """At which value of the parameter within the span does the equilibrium turn unstable?"""

    model: dict
    simulated_model: dict  # the same model, perhaps in another spelling
    parameter: str
    span: tuple[float, float]
    equilibrium: dict[str, float]
    space: dict | None = None


def check(trial):
    question = trial.choose([_well_mixed, _invader, _invader, _resident, _resident, _activator])(trial)
    answer = trial.ask(
        "onsets",
        model=question.model,
        parameter=question.parameter,
        span=question.span,
        near=question.equilibrium,
        space=question.space,
    )
    onsets = answer.result
    low, high = question.span
    if onsets.empty:
        expected = {high * (1 - MARGIN): "dies away"}
    else:
        first = float(onsets.value.iloc[0])
        expected = {first * (1 - MARGIN): "dies away", first * (1 + MARGIN): "grows"}
        if (onsets.value[onsets.direction == "stabilising"] < first * (1 + 2 * MARGIN)).any():
            return Verdict("undecided", "The equilibrium is unstable from the start, or only briefly.")

    fates = {value: _fate_of_a_disturbance(trial, question, value) for value in expected}
    faults = [
        f"the first onsets are {onsets.value.tolist()[:3]}, but a disturbance {fate} at {value:.6g}"
        for value, fate in fates.items()
        if fate not in (expected[value], "lingers")
    ]
    if faults and _fate_of_a_disturbance(trial, question, low) == "grows":
        return Verdict("undecided", "The equilibrium is unstable from the start.")
    if not faults and "lingers" in fates.values():
        return Verdict("undecided", "The disturbance changes too slowly to tell.")
    return conclude(faults, answer.complaint)


def _fate_of_a_disturbance(trial, question, value):
    """Disturb the first variable at this value of the parameter: it "grows", "dies away" or "lingers"."""
    name, resting = next(iter(question.equilibrium.items()))
    shape, space = "1", question.space
    if space:
        # This shape is positive and lopsided, so that it holds some of every mode.
        shape = f"exp(-(8*x/{space['length']} - 3)^2)"
        space = space | {"cells": CELLS, "prescribed": True}
    end = END
    if question.parameter == "r":
        end = END / min(value, 1)  # A population with a low rate takes longer.
    run = trial.ask(
        "simulate",
        model=question.simulated_model,
        parameters={question.parameter: value},
        initial=question.equilibrium | {name: f"{resting} + {DISTURBANCE}*{shape}"},
        space=space,
        time={"end": end, "discard": end / 2, "sample": end / SAMPLES},
    ).result
    earlier, later = (half.max() for half in np.array_split(np.abs(run[name].values - resting), 2))
    if later < GONE or later < earlier / CLEAR_CHANGE:
        return "dies away"
    if later > GROWN or later > earlier * CLEAR_CHANGE:
        return "grows"
    return "lingers"


def _well_mixed(trial):
    """The grazed plant, whose equilibrium does not depend on the delay."""
    grazing = draw_grazing(trial, [DELAYS, THRESHOLDS], without=QUOTAS)
    values = trial.draw_each(RANGES)
    # A disturbance would shift what an equation for survival conserves, and the first spelling has none.
    simulated = Grazing(dict.fromkeys(grazing.spellings, 0)).keys(values)["model"]
    model = grazing.keys(values)["model"] | {"nonnegative": ["N", "P"]}
    listed = trial.ask("equilibria", model=simulated | {"nonnegative": ["N", "P"]}).result
    equilibrium = listed.loc[listed.N.idxmax()].to_dict()
    return Question(model, simulated, "tau", (0.1, 5), equilibrium)


def _invader(trial):
    """A rare population, which persists once its births make up for deaths, drift and hostile ends."""
    births = trial.choose(["u", *SOURCES])
    equations = {"u": f"D*laplace(u){trial.choose(DRIFTS)} + r*{births} - m*u - u^2"}
    return _on_a_line(trial, equations, {"u": 0.0}, trial.choose(ENDS), span=(0.1, 4))


def _resident(trial):
    """A population at its capacity, which delayed or distant competition sets into waves."""
    ends = trial.choose(ENDS)
    equations = {"u": f"0.2*D*laplace(u){_slow_drift(trial, ends)} + r*u*(1 - {trial.choose(SOURCES)})"}
    return _on_a_line(trial, equations, {"u": 1.0}, ends, span=(0.1, 6))


def _activator(trial):
    """The activator and inhibitor of Gierer and Meinhardt, which form a pattern once it fits on the line."""
    ends = trial.choose(ENDS)
    equations = {
        "u": f"0.2*D*laplace(u){_slow_drift(trial, ends)} + r*(u^2/q - u)",
        "q": "4*D*laplace(q) + 2*r*(u^2 - q)",
    }
    return _on_a_line(trial, equations, {"u": 1.0, "q": 1.0}, ends, span=(0.01, 2))


def _slow_drift(trial, ends):
    """Choose a drift, unless it would pile the population up at a closed end, and so leave no uniform state."""
    if "zero-flux" in ends:
        return ""
    return trial.choose(DRIFTS).replace("v*", "0.2*v*")


def _on_a_line(trial, equations, equilibrium, ends, span):
    model = {"parameters": trial.draw_each(LINE_RANGES) | {"r": 1}, "equations": equations}
    if "convolve" in equations["u"]:
        model["kernels"] = {"w": {"formula": trial.choose(KERNELS)}}
    space = {"length": trial.draw(2, 5), "boundary": ends}
    if "fixed" in ends:
        space["values"] = equilibrium
    return Question(model, model, "r", span, equilibrium, space)
