"""The model's functions, the equilibria of its scaled form, and the delay at which oscillation ends."""

import itertools

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.optimize import brentq

from herbivory.api.analyses import equilibria
from herbivory.files.schema import Section
from herbivory.model.model import Model
from herbivory.model.schema import Number, Positive
from herbivory.papers.derive import changed, leading_root, peak
from herbivory.papers.findings import Findings


class Choices(Section):
    branches: Positive = Field(description="Per hectare.")
    q2: Positive = Field(description="The size of the second birth function.")
    alpha2: Positive = Field(description="Where the second birth function peaks.")
    A: Positive = Field(description="Scaled adult mortality in Fig. 2.")
    B: list[Positive] = Field(description="Scaled birth rates in Fig. 2.")
    C: Positive = Field(description="Scaled crowding in Fig. 2.")
    tau1: Positive = Field(description="The scaled delay of Fig. 3.")
    fixed_d: dict[str, Positive] = Field(description="Immature death rates that do not follow the delay.")
    delays: list[Number] = Field(min_length=2, max_length=2, description="The range of Fig. 6.")


def analyse(model: Model, choices: Choices) -> xr.Dataset:
    found = Findings()
    found.add("branches", "branches per hectare", choices.branches)
    found.add("time_scale", "scaled time per year", model.parameters["beta"] / model.parameters["gamma"])
    _functions(found, model, choices)
    _folds(found, model, choices)

    theta = found.axis("theta", "angle", np.linspace(0, 3 * np.pi, 1201))
    found.add("line", "-theta/tau1", -theta / choices.tau1, "theta")
    turns = np.pi * np.arange(1, 4)
    crossings = [
        brentq(lambda a: np.tan(a) + a / choices.tau1, turn - np.pi / 2 + 1e-9, turn) for turn in turns
    ]
    found.add("crossings", "roots of tan(theta) = -theta/tau1", crossings, "crossing")
    found.add("first_crossing", "the first of them", crossings[0])

    low, high = choices.delays
    found.add(
        "end_following",
        "delay at which oscillation ends if d follows it",
        _first_stable(model, "tau", low, high),
    )
    for name, d in choices.fixed_d.items():
        found.add(
            f"end_{name}", f"the same for d = {d:g}", _first_stable(changed(model, d=d), "tau", low, 2 * high)
        )
    found.add(
        "end_by_d", "d at which oscillation ends at delay 2", _first_stable(changed(model, tau=2), "d", 1, 10)
    )
    return found.dataset


def _functions(found: Findings, model: Model, choices: Choices) -> None:
    p = model.parameters
    m = found.axis("m", "mature budworms", np.linspace(0, 1, 401) ** 2 * 5 * p["gamma"])
    found.dataset["m"].attrs["units"] = "per hectare"
    found.add("ricker_births", "births", p["q1"] * m * np.exp(-p["alpha"] * m), "m")
    found.add("rational_births", "births", choices.q2 * m / (m**2 + choices.alpha2**2), "m")
    found.add("predation", "predation", p["beta"] * m**2 / (p["gamma"] ** 2 + m**2), "m")


def _folds(found: Findings, model: Model, choices: Choices) -> None:
    """With u = m/gamma, a positive equilibrium has A + u/(1 + u^2) = B exp(-C u). At a fold the curves touch."""
    c = choices.C
    u = found.axis("u", "scaled density", np.linspace(0, 14, 561))
    births = found.axis("B", "scaled birth rate", np.array(choices.B))
    found.add("A", "scaled adult mortality", choices.A)
    found.add("losses", "rate per head", choices.A + u / (1 + u**2), "u")
    found.add("gains", "rate per head", births[:, None] * np.exp(-c * u), "B", "u")

    def decline(u: float) -> float:
        return (u**2 - 1) / (1 + u**2) ** 2

    found.add("fold_A", "scaled adult mortality at the folds", decline(u) / c - u / (1 + u**2), "u")
    found.add("fold_B", "scaled birth rate at the folds", decline(u) / c * np.exp(c * u), "u")
    found.add("cusp_A", "A at the cusp", peak(lambda u: decline(u) / c - u / (1 + u**2), u)[1])
    found.add(
        "largest_C", "C above which there are no folds", peak(lambda u: decline(u) * (1 + u**2) / u, u[1:])[1]
    )
    scaled = {"beta": 1, "gamma": 1, "d": 0, "D": choices.A, "alpha": c}
    counts = [(equilibria(model, scaled | {"q1": b})["m"] > 0).sum() for b in births]
    found.add("most_equilibria", "most positive equilibria in Fig. 2", max(counts))
    found.add("fewest_equilibria", "fewest positive equilibria in Fig. 2", min(counts))


def _first_stable(model: Model, parameter: str, low: float, high: float) -> float:
    """The least value at which the equilibrium is stable; inf if there is none in the range."""

    def growth(value: float) -> float:
        return leading_root(changed(model, **{parameter: value})).real

    for before, after in itertools.pairwise(np.linspace(low, high, 25)):
        if growth(after) < 0:
            return float(brentq(growth, before, after, xtol=1e-11)) if growth(before) > 0 else float(before)
    return np.inf
