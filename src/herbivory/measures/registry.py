"""The measures that a summary holds for each variable. This is the only place that lists them.

A `Measure` says what it is called, to which runs it applies, and how it follows from the `Facts` that are
known about some points. `summary.py` computes each one that applies, for sweeps, stored runs and field data
alike, and stores it as `<var>_<name>`. Papers and figures ask the functions at the end of this file.

To add a measure, write its function and append its record to `MEASURES`. For example:

    def _midrange(facts: Facts) -> Array:
        return (facts.low + facts.high) / 2

    Measure(name="midrange", long_name="middle of the range of {}", compute=_midrange)
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from herbivory.arrays import Array
from herbivory.measures.regimes import FAILED
from herbivory.measures.sample_statistics import Samples, spectral_period
from herbivory.model.names import our_name

if TYPE_CHECKING:
    from herbivory.problem.setup import Setup

# A peak that leads by less than this fraction of a period is in phase, and not a whole period late.
_IN_PHASE = 1e-4


@dataclass(frozen=True)
class Features:
    """What decides which measures a variable has. It is known before anything is solved.

    Attributes:
        in_space: Whether the variable is a field, and not well mixed.
        is_random: Whether the run has noise or replicates.
        has_level: Whether the key `below` gives the variable a level.
    """

    in_space: bool = False
    is_random: bool = False
    has_level: bool = False


@dataclass(frozen=True)
class Facts:
    """What is known about some points, whether they come from a solver or from data.

    All arrays but `regime` are indexed [point, variable], and are NaN where a value is not defined. The
    range and the mean are over the last cycle of a periodic point, at the end of a steady one, and otherwise
    over the whole output. In space they are over all cells.

    Attributes:
        regime: The regime of each point, as one of the numbers in `regimes.py` [point].
        period: The period, if the point is periodic.
        peak_time: The time of the highest value in the last cycle.
        low: The minimum.
        high: The maximum.
        mean: The mean in time.
        deepest: The least value in the whole output, whatever the regime.
        wavelength: The wavelength of the pattern in space.
        speed: The speed of a front or a wave.
        level: The level that the key `below` gives.
        samples: Evenly spaced samples of the whole output, also where the times of the data are uneven.
            They are empty unless a measure that applies has `needs_samples`.
    """

    regime: Array
    period: Array
    peak_time: Array
    low: Array
    high: Array
    mean: Array
    deepest: Array
    wavelength: Array
    speed: Array
    level: Array
    samples: Samples


def _always(features: Features) -> bool:
    return True


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One number that a summary holds for each variable and point.

    Attributes:
        name: The end of its name in the summary: "period" gives `N_period`.
        long_name: Its attribute `long_name`, with {} for the long name of the variable.
        compute: The function that returns its values [point, variable], with NaN where there is none.
            Several threads may call it at once, each with other points.
        units: Its attribute `units`, in which {variable}, {time} and {x} stand for the units of those. The
            attribute is left out if this is empty, or if one of the units that it uses is unknown.
        applies: The function that tells whether a variable with some features has this measure.
        needs_samples: Whether `compute` reads `Facts.samples`. A sweep that keeps only its summary records
            samples only for such a measure. The measure is set to NaN at failed points, and with a warning
            wherever the times of `time.at` are too sparse to stand for the whole output, unless the solver
            has found it itself.
        in_words: What a paper calls it, as in "<words> of N", if that is not simply its name.
        why_missing: What a paper says where it is NaN, if the reason is not the lack of a cycle.
        drawn: For which models the figure of a sweep gives it a panel.
        panel_order: The place of that panel. Lower numbers come first.
    """

    name: str
    long_name: str
    compute: Callable[[Facts], Array]
    units: str = "{variable}"
    applies: Callable[[Features], bool] = _always
    needs_samples: bool = False
    in_words: str = ""
    why_missing: str = ""
    drawn: Literal["always", "with noise", "without noise", "never"] = "always"
    panel_order: int = 100

    @property
    def words(self) -> str:
        """What a paper calls this measure."""
        return self.in_words or self.name.replace("_", " ")

    def units_from(self, *, variable: str | None, time: str | None, x: str | None) -> str:
        """Return the measure's units, given those of its variable, time and space. They may be empty."""
        given = {"variable": variable, "time": time, "x": x}
        known = {name: units for name, units in given.items() if units}
        try:
            return self.units.format_map(known)
        except KeyError:
            return ""


def _amplitude(facts: Facts) -> Array:
    return np.asarray((facts.high - facts.low) / 2)


def _phase_lag(facts: Facts) -> Array:
    after_first_variable = facts.peak_time - facts.peak_time[:, :1]
    lag = (after_first_variable / facts.period) % 1
    return np.where(lag > 1 - _IN_PHASE, 0, lag)


def _fell_below(facts: Facts) -> Array:
    has_failed = facts.regime[:, None] == FAILED
    return np.where(has_failed, np.nan, facts.deepest < facts.level)


# A summary holds the measures of each variable in this order.
MEASURES = [
    Measure(
        name="period",
        long_name="period of {}",
        compute=lambda facts: facts.period,
        units="{time}",
        drawn="without noise",
        panel_order=10,
    ),
    Measure(
        name="amplitude",
        long_name="amplitude of {} (half of max minus min)",
        compute=_amplitude,
        drawn="without noise",
        panel_order=20,
    ),
    Measure(
        name="min",
        long_name="minimum of {}",
        compute=lambda facts: facts.low,
        in_words="minimum",
        drawn="never",
    ),
    Measure(
        name="max",
        long_name="maximum of {}",
        compute=lambda facts: facts.high,
        in_words="maximum",
        drawn="never",
    ),
    Measure(
        name="mean",
        long_name="mean of {}",
        compute=lambda facts: facts.mean,
        panel_order=30,
    ),
    Measure(
        name="phase_lag",
        long_name="fraction of a period by which the peak of {} follows that of the first variable",
        compute=_phase_lag,
        units="",
        drawn="never",
    ),
    Measure(
        name="wavelength",
        long_name="wavelength of {}",
        compute=lambda facts: facts.wavelength,
        units="{x}",
        applies=lambda features: features.in_space,
        why_missing="there is no pattern: the field is uniform",
        panel_order=40,
    ),
    Measure(
        name="speed",
        long_name="speed of {} towards larger x",
        compute=lambda facts: facts.speed,
        units="{x}/{time}",
        applies=lambda features: features.in_space,
        panel_order=50,
    ),
    Measure(
        name="variance",
        long_name="variance of {} in time",
        compute=lambda facts: facts.samples.variance,
        units="({variable})^2",
        applies=lambda features: features.is_random,
        needs_samples=True,
        drawn="with noise",
        panel_order=20,
    ),
    Measure(
        name="spectral_period",
        long_name="period at the peak of the spectrum of {}",
        compute=lambda facts: spectral_period(facts.samples),
        units="{time}",
        applies=lambda features: features.is_random,
        needs_samples=True,
        why_missing="the spectrum has no peak",
        drawn="with noise",
        panel_order=10,
    ),
    Measure(
        name="fell_below",
        long_name="1 if {} fell below its level in the output, and otherwise 0",
        compute=_fell_below,
        units="",
        applies=lambda features: features.has_level,
        in_words="chance of a fall below the level",
        panel_order=60,
    ),
]


def measures_for(features: Features) -> list[Measure]:
    """Return the measures that a variable with these features has, in the order of the summary."""
    return [measure for measure in MEASURES if measure.applies(features)]


def features_of(setup: "Setup") -> dict[str, Features]:
    """Return the features of each variable of a sweep's model, and of each formula in its `outputs`."""
    in_space = setup.problem.grid is not None
    return {
        name: Features(in_space=in_space, is_random=setup.problem.is_random, has_level=name in setup.levels)
        for name in setup.model.results
    }


def name_in_summary(variable: str, measure: Measure, taken: Collection[object]) -> str:
    """Return `<variable>_<measure>`, with a trailing underscore if the user has taken that name."""
    return our_name(f"{variable}_{measure.name}", taken)


def summary_names(setup: "Setup") -> list[str]:
    """Return the names of all measures that the summary of a sweep is going to hold."""
    taken = {*setup.axes, *setup.model.results}
    names = []
    for variable, features in features_of(setup).items():
        for measure in measures_for(features):
            names.append(name_in_summary(variable, measure, taken))
    return names


def find_measure(name: str, variables: Iterable[str]) -> tuple[Measure, str] | None:
    """Return the measure and the variable that a name in a summary stands for, or else None."""
    for variable in variables:
        for measure in MEASURES:
            if name.rstrip("_") == f"{variable}_{measure.name}":
                return measure, variable
    return None


def drawn_measures(*, has_noise: bool) -> list[Measure]:
    """Return the measures that get a panel in the figure of a sweep, in the order of those panels."""
    occasion = "with noise" if has_noise else "without noise"
    drawn = [measure for measure in MEASURES if measure.drawn in ("always", occasion)]
    return sorted(drawn, key=lambda measure: measure.panel_order)
