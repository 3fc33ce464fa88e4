"""Random models. Each is written once without units, and can then be given any names, order, units and time scale."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

RESPONSES = ["{0}", "{0}/(1 + {0})", "{0}^2/(1 + {0}^2)", "(1 - exp(-{0}))"]
SEASON = "(1 + strength*sin(2*pi*t/year))"
CELLS = 24


@dataclass
class Structure:
    rates: dict = field(default_factory=dict)  # a delayed variable is written N(t - tau)
    ranges: dict = field(default_factory=dict)  # of each parameter, which is drawn evenly in its logarithm
    start: dict = field(default_factory=dict)
    pulse: str = ""  # the variable that is culled during a short part of each year
    harvested: str = ""  # the variable that is set back once a year
    spatial: bool = False
    end: float = 300.0

    def draw(self, random):
        values = {name: math.exp(random.uniform(*np.log(ends))) for name, ends in self.ranges.items()}
        return {name: float(f"{value:.4g}") for name, value in values.items()}

    def jump_times(self, values):
        return np.arange(0.7, self.end / values["year"]) * values["year"] if self.harvested else []

    def keys(self, values, speed=1.0, unit=1.0, disguised=False):
        """The arguments of `simulate`, with time running `speed` times as fast and densities in another unit."""
        names = self.names(disguised)

        def dressed(formula):
            formula = re.sub(r"\bt\b(?! - tau)", "(speed*t)", formula).replace("tau)", "tau/speed)")
            pattern = rf"\b({'|'.join(names)})\b(\(t - tau/speed\))?"
            return re.sub(pattern, lambda found: f"({names[found[1]]}{found[2] or ''}/unit)", formula)

        order = list(self.rates)[:: -1 if disguised else 1]
        rates = {name: self.rates[name] + f" + D*laplace({name})" * self.spatial for name in order}
        model = {
            "parameters": values | {"speed": speed, "unit": unit},
            "equations": {names[name]: f"speed*unit*({dressed(rate)})" for name, rate in rates.items()},
        }
        bump = "*(1 + 0.5*cos(pi*x))" * self.spatial
        return {
            "model": model,
            "initial": {names[name]: f"{value}*unit{bump}" for name, value in self.start.items()},
            "jumps": [
                {"at": time / speed, "set": {names[self.harvested]: "left*unit"}}
                for time in self.jump_times(values)
            ],
            "space": {"length": 1, "cells": CELLS} if self.spatial else None,
        }

    def names(self, disguised):
        return {name: f"z{n}" if disguised else name for n, name in enumerate(self.rates)}


def random_structure(seed):
    random = np.random.default_rng(seed)
    structure = Structure(spatial=random.random() < 0.15)
    delayed = "(t - tau)" if random.random() < 0.45 else ""
    season = f"*{SEASON}" if random.random() < 0.35 else ""
    family = [_single_species, _food_chain, _food_chain, _competition, _epidemic][seed % 5]
    family(structure, random, delayed, season)
    structure.ranges |= {"year": (3, 15), "strength": (0.02, 0.9), "D": (0.01, 0.3)}
    structure.ranges.setdefault("tau", (0.3, 3))

    first, roll = next(iter(structure.rates)), random.random()
    if roll < 0.15:
        structure.pulse = first
        structure.rates[first] += f" - cull/width*{first}*heaviside(width - mod(t + 1, year))"
        structure.ranges |= {"cull": (0.1, 2), "width": (1e-5, 0.5)}
    elif roll < 0.27:
        structure.harvested = first
        structure.ranges["left"] = (0.01, 0.5)
    elif roll < 0.39:
        structure.rates[first] += f" - quota*max(0, {first} - limit)"
        structure.ranges |= {"quota": (0.1, 30), "limit": (0.3, 2)}
    if structure.spatial:
        structure.end = 100.0
    return structure


def _single_species(structure, random, delayed, season):
    births = [
        f"r{season}*N*(1 - N(t - tau))",
        f"p{season}*N(t - tau)*exp(-N(t - tau)) - r*N",
        f"p{season}*N(t - tau)/(1 + N(t - tau)^10) - r*N",
        f"r{season}*N*(exp(1 - N(t - tau)) - 1) - 0.05*N^2/(1 + N^2)",
    ]
    structure.rates = {"N": births[random.integers(len(births))]}
    structure.ranges = {"r": (0.3, 1.8), "p": (0.5, 30), "tau": (0.5, 3.2)}
    structure.start = {"N": 0.5}


def _food_chain(structure, random, delayed, season):
    eaten, hunted = (RESPONSES[n] for n in random.integers(len(RESPONSES), size=2))
    growth = ["(1 - N/K)", "(exp(1 - N/K) - 1)/1.7", "(1 - (N/K)^2)"][random.integers(3)]
    structure.rates = {
        "N": f"fast*(N*{growth}{season} - {eaten.format('N')}*P)",
        "P": f"b*{eaten.format('N' + delayed)}*P{delayed * (random.random() < 0.5)} - m*P",
    }
    structure.ranges = {"K": (1, 15), "b": (0.4, 2), "m": (0.1, 0.5), "fast": (1, 1.01)}
    structure.start = {"N": 1.0, "P": 0.5}
    if random.random() < 0.3:
        structure.ranges |= {"fast": (1, 1000), "K": (1, 4)}
    if random.random() < 0.35:
        structure.rates["P"] += f" - {hunted.format('P')}*Z"
        structure.rates["Z"] = f"c*{hunted.format('P')}*Z - d*Z"
        structure.ranges |= {"c": (0.1, 1), "d": (0.01, 0.2)}
        structure.start["Z"] = 0.2


def _competition(structure, random, delayed, season):
    structure.rates = {
        "A": f"A*(1{season} - A{delayed} - u*B - v*C)",
        "B": "r*B*(1 - B - u*C - v*A)",
        "C": "s*C*(1 - C - u*A - v*B)",
    }
    structure.ranges = {"u": (0.2, 1.2), "v": (0.6, 1.8), "r": (0.01, 100), "s": (0.1, 10)}
    structure.start = {"A": 0.5, "B": 0.3, "C": 0.2}


def _epidemic(structure, random, delayed, season):
    infection = f"R0*g{season}*S*I"
    structure.rates = {"S": f"mu*(1 - S) - {infection}", "I": f"{infection} - (g + mu)*I"}
    structure.ranges = {"R0": (0.8, 20), "g": (0.5, 10), "mu": (0.003, 0.1), "tau": (0.05, 1)}
    structure.start = {"S": 0.3, "I": 0.001}
    if delayed:
        structure.rates["I"] = f"R0*g{season}*S(t - tau)*I(t - tau) - (g + mu)*I"
    elif random.random() < 0.6:
        structure.rates |= {"E": f"{infection} - (e + mu)*E", "I": "e*E - (g + mu)*I"}
        structure.ranges["e"] = (1, 1000)
        structure.start["E"] = 0.0001
