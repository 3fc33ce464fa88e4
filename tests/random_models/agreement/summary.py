"""A summary must agree with its own finely sampled trajectory, and foretell how that goes on.

The trajectory runs for some years beyond the summary's end. A run that is called steady must rest for those
too, and one that is called periodic must go on repeating. The years may be so long that the plant rests
between two culls, and the output may hold as little as one of them.
"""

from dataclasses import dataclass

import numpy as np

from random_models.agreement.grazing import RANGES, YEARLY, draw_grazing
from random_models.agreement.trial import conclude
from random_models.judge import WRONG, Verdict

YEARS_AHEAD = 2
SAMPLES_PER_YEAR = 20_000
# A variable this small has died out. The densities of the model are of the order of 1.
NEGLIGIBLE = 1e-6
# A run has clearly settled if so many years of output are the same to this fraction of their size.
SETTLED_YEARS, SETTLED = 4, 1e-8


@dataclass
class Series:
    """The samples of one variable, which may jump between two of them."""

    times: np.ndarray
    values: np.ndarray

    def between(self, start, stop):
        inner = self.times[(self.times > start) & (self.times < stop)]
        times = np.array([start, *inner, stop])
        return Series(times, np.interp(times, self.times, self.values))

    def measures(self):
        """Return the lowest, the highest and the mean value, each with what the samples can miss of it."""
        changes = np.abs(np.diff(self.values))
        # A jump fills a single gap, so the smaller of two neighbouring changes is a smooth one.
        steepest = np.minimum(changes[1:], changes[:-1]).max()
        duration = self.times[-1] - self.times[0]
        mean = np.trapezoid(self.values, self.times) / duration
        return {
            "min": (self.values.min(), 2 * steepest),
            "max": (self.values.max(), 2 * steepest),
            "mean": (mean, changes @ np.diff(self.times) / duration),
        }

    def repeats_after(self, period):
        """Tell whether a shift by the period changes the series no more than a slight error in it would."""
        shifted = np.interp(self.times + period, self.times, self.values, right=np.nan)
        mismatch = np.nanmean(np.abs(shifted - self.values))
        mean_slope = np.abs(np.diff(self.values)).sum() / (self.times[-1] - self.times[0])
        slight_shift = np.diff(self.times).max() + WRONG * period
        return mismatch <= mean_slope * slight_shift + WRONG * np.abs(self.values).max()


def check(trial):
    grazing = draw_grazing(trial)
    values = trial.draw_each(RANGES | {"year": (5, 365)})
    keys, year = grazing.keys(values), values["year"]
    discard = trial.draw(60, 200) + trial.draw(1, 4) * year
    end = discard + trial.draw(1, 8) * year

    answer = trial.summarise(**keys, time={"end": end, "discard": discard})
    years = int(np.ceil((end - discard) / year)) + YEARS_AHEAD
    fine = {"end": discard + years * year, "discard": discard, "sample": year / SAMPLES_PER_YEAR}
    run = trial.ask("simulate", **keys, time=fine).result

    regime, faults = answer.result.regime.item(), []
    names = [name for name in "NPY" if name in run]
    for name in names:
        faults += _faults(answer.result, name, Series(run.time.values, run[name].values), end)
    is_long = end - discard >= SETTLED_YEARS * year and YEARLY & set(grazing.spellings)
    if is_long and regime not in ("steady", "periodic") and _is_the_same_each_year(run, keys, year):
        faults.append(f"it is the same each year, but is called {regime}")

    if (faults or answer.complaint) and _is_sensitive(trial, grazing, values, fine, run):
        return Verdict("chaotic")
    return conclude(faults, answer.complaint)


def _faults(summary, name, series, end):
    """Compare the measures of one variable with its samples, over the times that they claim to describe."""
    regime, period = summary.regime.item(), summary[f"{name}_period"].item()
    last = series.times[-1]
    faults = []
    if period > 0:
        described = [series.between(end - period, end), series.between(last - period, last)]
        if not series.between(end - period, last).repeats_after(period):
            faults.append(f"{name} does not go on repeating after {period:.8g}")
    elif regime in ("steady", "periodic"):
        described = [series.between(end, last)]
    else:
        described = [series.between(series.times[0], end)]

    for part in described:
        tolerance = WRONG * np.abs(part.values).max() + NEGLIGIBLE
        for what, (sampled, missed) in part.measures().items():
            reported = summary[f"{name}_{what}"].item()
            if not abs(reported - sampled) <= tolerance + missed:
                faults.append(
                    f"{name}_{what} of the {regime} run is {reported:.8g}, but {sampled:.8g} "
                    f"from t = {part.times[0]:.6g} to {part.times[-1]:.6g}"
                )
    return faults


def _is_the_same_each_year(run, keys, year):
    for name in keys["model"]["equations"]:
        values = run[name].values
        a_year_later = np.interp(run.time.values + year, run.time.values, values, right=np.nan)
        if np.nanmax(np.abs(a_year_later - values)) > SETTLED * np.abs(values).max():
            return False
    return True


def _is_sensitive(trial, grazing, values, time, run):
    """Tell whether a change of the start by the solver's tolerance changes the run, as it does in chaos."""
    nudged = grazing.keys(values | {"start": values["start"] * (1 + 1e-6)})
    other = trial.ask("simulate", **nudged, time=time).result
    return float(np.abs(other.P - run.P).max()) > WRONG * float(run.P.max())
