"""The table of the checks, and how a trial of one follows from its name and two numbers."""

import traceback
import zlib

import numpy as np

from random_models.agreement import equilibrium, grid, noise, onset, spelling, summary
from random_models.agreement.trial import NoResult, Trial
from random_models.judge import Verdict

CHECKS = {
    "summary": summary.check,
    "onset": onset.check,
    "equilibrium": equilibrium.check,
    "spelling": spelling.check,
    "noise": noise.check,
    "grid": grid.check,
}


def try_agreement(name, seed, sets):
    """Run the check of this name on the structure of the seed, with so many sets of parameters."""
    return {(name, seed, number): run_trial(name, seed, number) for number in range(sets)}


def run_trial(name, seed, number):
    """Return the verdict of one trial. If that is a fault, its detail ends with every call that was made."""
    check_seed = zlib.crc32(name.encode())
    structure_random = np.random.default_rng([check_seed, seed])
    value_random = np.random.default_rng([number + 1, check_seed, seed])
    trial = Trial(structure_random, value_random)
    try:
        verdict = CHECKS[name](trial)
    except NoResult as error:
        verdict = Verdict("needless", f"There is no result: {error}")
    except Exception:
        verdict = Verdict("crashed", traceback.format_exc())
    if verdict.outcome in ("silent", "needless", "crashed"):
        verdict.detail = "\n    ".join([verdict.detail, *trial.calls])
    return verdict
