"""One trial of a check: its random numbers, its calls of the product, and the rule for its verdict."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import herbivory as hb
from random_models.judge import Verdict

ENDS = ["periodic", "zero-flux", "zero-gradient", "fixed", ["fixed", "zero-flux"], ["fixed", "zero-gradient"]]


class NoResult(Exception):
    """The product refused a call or failed at it. Every model that we draw is valid, and stays bounded."""


@dataclass
class Answer:
    result: Any
    complaint: str  # the texts of its warnings, which are empty if it had none


@dataclass
class Trial:
    """The trials of one seed share a structure, which is compiled once, and differ in their values."""

    structure_random: np.random.Generator
    value_random: np.random.Generator
    calls: list[str] = field(default_factory=list)  # as Python, to be printed if the trial goes wrong

    def choose(self, options):
        """Choose a part of the structure. All trials of this seed make the same choice."""
        options = list(options)
        return options[self.structure_random.integers(len(options))]

    def draw(self, low, high):
        """Draw a value of this trial alone, evenly in its logarithm, and round it to four digits."""
        value = math.exp(self.value_random.uniform(math.log(low), math.log(high)))
        return float(f"{value:.4g}")

    def draw_each(self, ranges):
        return {name: self.draw(low, high) for name, (low, high) in ranges.items()}

    def ask(self, function, **keys):
        """Call one of the product's functions, and return its result together with its warnings."""
        self.calls.append(f"hb.{function}(**{keys})")
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            warnings.simplefilter("always", hb.AccuracyWarning)
            try:
                result = getattr(hb, function)(**keys)
            except hb.HerbivoryError as error:
                raise NoResult(str(error)) from error
        return Answer(result, " ".join(str(warning.message) for warning in caught))

    def summarise(self, **keys):
        """Return the summary of a sweep with one point. The model must have a parameter `r`."""
        answer = self.ask("sweep", **keys, vary={"r": [keys["model"]["parameters"]["r"]]})
        summary = answer.result.squeeze("r")
        if (summary.regime == "failed").any():
            raise NoResult(str(summary.reason.values))
        return Answer(summary, answer.complaint)


def conclude(faults, complaint):
    """Return the verdict on an answer, given what is wrong with it and what it warned of."""
    if faults and complaint:
        return Verdict("loud", f"{'; '.join(faults)}. {complaint}")
    if faults:
        return Verdict("silent", "; ".join(faults))
    if complaint:
        return Verdict("needless", complaint)
    return Verdict("right")
