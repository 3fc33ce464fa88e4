"""The summary of a run with very little noise must agree with the trajectory of the run without any."""

import numpy as np

from random_models.agreement.grazing import RANGES, draw_grazing
from random_models.agreement.summary import NEGLIGIBLE, Series
from random_models.agreement.trial import conclude
from random_models.judge import Verdict

NOISES = ["1e-5*N", "1e-5*sqrt(N)", {"weather": "1e-5*N", "births": "1e-5*sqrt(N)"}]
# The step of a noisy run is chosen to keep its bias below this fraction.
BIAS = 0.01
SAMPLES = 100_000
NOT_WITH_NOISE = ["varying delay", "triggered cull"]


def check(trial):
    grazing = draw_grazing(trial, without=NOT_WITH_NOISE)
    noise = {"N": trial.choose(NOISES)}
    values = trial.draw_each(RANGES | {"year": (1, 15)})
    keys = grazing.keys(values)
    end = trial.draw(20, 100)
    time = {"end": end, "discard": end / 2}
    # No measure may depend on the samples, so they are as coarse as those of a long run.
    coarse = time | {"sample": trial.draw(0.1, 1) * values["year"]}

    quiet = trial.ask("simulate", **keys, time=time | {"sample": end / SAMPLES}).result
    keys["model"] = keys["model"] | {"noise": noise}
    answer = trial.summarise(**keys, time=coarse, replicates=2)

    faults = []
    for name in keys["model"]["equations"]:
        series = Series(quiet.time.values, quiet[name].values)
        measures = series.measures()
        squares = Series(series.times, (series.values - measures["mean"][0]) ** 2)
        measures["variance"] = squares.measures()["mean"]
        for what, (expected, missed) in measures.items():
            size = np.abs(series.values).max() if what in ("min", "max") else abs(expected)
            tolerance = BIAS * size + NEGLIGIBLE
            noisy = answer.result[f"{name}_{what}"].values
            if np.ptp(noisy) > tolerance:
                return Verdict("chaotic")  # Even this little noise matters, as the two replicates differ.
            if not np.abs(noisy - expected).min() <= tolerance + missed:
                faults.append(f"{name}_{what} is {noisy[0]:.6g}, but {expected:.6g} without noise")
    return conclude(faults, answer.complaint)
