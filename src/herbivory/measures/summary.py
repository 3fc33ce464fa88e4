"""Build a summary: the regime, the measures and the warnings of many points.

This is the one route from what was found about a solution to the variables of a summary. Both
`sweeps/summarise.py`, for points as they are solved, and `datasets.py`, for stored runs and field data, do
the same:

1. Make a `SummaryBuilder` for all points.
2. Hand it the points in batches, with `add_classified`, or for a model with noise `add_noisy`. Each batch is
   reduced to its `Facts`, and then to the measures of `registry.py`. Its samples are not kept.
3. Call `add_solver_warnings`, and take the labelled arrays from `data_variables`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.measures.forcing import Forcing
from herbivory.measures.regimes import (
    AVERAGE,
    FAILED,
    FLAT,
    HIGH,
    IRREGULAR,
    LOW,
    PERIODIC,
    REGIMES,
    SAME_DURATION,
    STEADY,
    TRANSIENT,
    Behaviour,
    LateRange,
)
from herbivory.measures.registry import Facts, Features, Measure, measures_for, name_in_summary
from herbivory.measures.sample_statistics import Samples, evenly_spaced, follows_series, has_stopped
from herbivory.measures.solver_notes import RUN_ERROR, SPEED, largest_accepted_error, warned_notes
from herbivory.model.names import our_name


class SummaryBuilder:
    """The summary of many points, filled in as they arrive. A point that never arrives counts as failed.

    A point is identified by its row, which is its place among all points. Several threads may add points at
    once, each with rows of its own.

    Attributes:
        reasons: Why a point failed, by its row. Callers add the reasons that they know.
        needs_samples: Whether any measure that applies is computed from samples.
    """

    def __init__(self, points: int, features: Mapping[str, Features], levels: Mapping[str, Array]) -> None:
        """Start the summary of this many points.

        Args:
            points: The number of points.
            features: The features of each variable, in the order in which the batches hold the variables.
            levels: For the variables in the key `below`, the level at each point.
        """
        self._measures_of = {variable: measures_for(own) for variable, own in features.items()}
        self._measures = {measure.name: measure for own in self._measures_of.values() for measure in own}
        self.needs_samples = any(measure.needs_samples for measure in self._measures.values())
        self.reasons: dict[int, str] = {}

        shape = (points, len(features))
        self._regime = np.full(points, FAILED)
        self._values = {name: np.full(shape, np.nan) for name in self._measures}
        self._warnings: dict[int, list[str]] = {}
        self._levels = np.full(shape, np.nan)
        for column, variable in enumerate(features):
            self._levels[:, column] = levels.get(variable, np.nan)

    def add_classified(
        self, rows: Array, behaviour: Behaviour, *, is_total: Array, speed: Array, samples: Samples
    ) -> None:
        """Add points without noise, whose variables have each been classified.

        Args:
            rows: The rows of the points.
            behaviour: How each of their variables behaves.
            is_total: Which variables are running totals, such as a harvest [variable] or [point, variable].
            speed: The speed of a front or a wave, or NaN [point, variable].
            samples: Their samples. They may be empty unless `needs_samples` is true.
        """
        regime, accumulates = regime_of_points(behaviour, is_total)
        has_failed = regime == FAILED
        for row in rows[has_failed].tolist():
            self.reasons.setdefault(row, "the series is infinite or undefined in places.")

        # Steady and periodic points are measured at their end, except for a total that keeps growing.
        has_settled = (regime <= PERIODIC)[:, None] & ~accumulates
        extent = np.where(has_settled[..., None], behaviour.settled, behaviour.whole)
        extent[has_failed] = np.nan
        facts = Facts(
            regime=regime,
            period=np.where(has_settled, behaviour.period, np.nan),
            peak_time=behaviour.peak_time,
            low=extent[..., LOW],
            high=extent[..., HIGH],
            mean=extent[..., AVERAGE],
            deepest=behaviour.whole[..., LOW],
            wavelength=np.where(has_failed[:, None], np.nan, behaviour.wavelength),
            speed=speed,
            level=self._levels[rows],
            samples=samples,
        )
        is_followed = np.ones(speed.shape, bool)
        if self.needs_samples:
            facts = replace(facts, samples=evenly_spaced(samples))
            is_followed = self._check_times(rows, samples, facts.deepest, behaviour.whole[..., HIGH])
        self._compute_measures(rows, facts, is_followed)

    def add_noisy(
        self,
        rows: Array,
        extremes: Array,
        *,
        wavelength: Array,
        speed: Array,
        samples: Samples,
        forcing: Forcing | None,
    ) -> None:
        """Add points of a model with noise. They are irregular unless they have stopped, as by dying out.

        Args:
            rows: The rows of the points.
            extremes: The lowest value, the highest, and the lowest with allowance for dips between the
                solver's steps [point, variable, 3].
            wavelength: The wavelength of the pattern, or NaN [point, variable].
            speed: The speed of a front or a wave, or NaN [point, variable].
            samples: Their samples.
            forcing: The forcing of all points, if it is known.
        """
        low, high, deepest = np.moveaxis(extremes, -1, 0)
        even_samples = evenly_spaced(samples)
        mean = even_samples.mean
        regime = np.where(has_stopped(samples, low, high).all(axis=1), STEADY, IRREGULAR)
        regime[~np.isfinite(mean).all(axis=1)] = FAILED
        if forcing is not None and (regime == STEADY).any():
            regime[(regime == STEADY) & ~_rests_through_forcing(forcing, rows, samples, low, high)] = (
                IRREGULAR
            )

        is_followed = self._check_times(rows, samples, low, high, has_noise=True)
        undefined = np.full(mean.shape, np.nan)
        facts = Facts(
            regime=regime,
            period=undefined,
            peak_time=undefined,
            low=low,
            high=high,
            mean=np.where(is_followed | samples.is_known("mean"), mean, np.nan),
            deepest=deepest,
            wavelength=wavelength,
            speed=speed,
            level=self._levels[rows],
            samples=even_samples,
        )
        self._compute_measures(rows, facts, is_followed)

    def _check_times(
        self, rows: Array, samples: Samples, low: Array, high: Array, *, has_noise: bool = False
    ) -> Array:
        """Return where the samples can stand for the series [point, variable], and warn of the other points.

        Only times that the user chose with `time.at` are checked.
        """
        if samples.stand_for is None:
            return np.ones(low.shape, bool)
        is_followed = follows_series(samples, low, high)
        at_risk = {name: measure.words for name, measure in self._measures.items() if measure.needs_samples}
        if has_noise:
            at_risk = {"mean": "mean", **at_risk}
        is_lost = {name: ~is_followed & ~samples.is_known(name) for name in at_risk}
        for point in np.flatnonzero(~is_followed.all(axis=1)):
            lost = [words for name, words in at_risk.items() if is_lost[name][point].any()]
            self.warn(int(rows[point]), sparse_times_warning(lost, regime_is_uncertain="mean" in lost))
        return is_followed

    def _compute_measures(self, rows: Array, facts: Facts, is_followed: Array) -> None:
        """Store the regime and the measures of these points. `is_followed` comes from `_check_times`."""
        self._regime[rows] = facts.regime
        for name, measure in self._measures.items():
            values = measure.compute(facts)
            if measure.needs_samples:
                is_usable = (is_followed | facts.samples.is_known(name)) & (facts.regime != FAILED)[:, None]
                values = np.where(is_usable, values, np.nan)
            self._values[name][rows] = values

    def warn(self, row: int, text: str) -> None:
        """Add an accuracy warning to a point, unless it has that one already."""
        texts = self._warnings.setdefault(row, [])
        if text not in texts:
            texts.append(text)

    def add_solver_warnings(self, notes: Mapping[str, Array], setup: dict[str, Any]) -> None:
        """Turn the solver's notes into warnings, once all points have been added.

        Args:
            notes: The solver's notes by their names, each with a value for every point.
            setup: The keys of the sweep, as a result stores them.
        """
        for name in warned_notes(setup):
            if name in notes:
                for row in np.flatnonzero(notes[name] != "").tolist():
                    self.warn(row, str(notes[name][row]))

        for row, text in run_error_warnings(notes[RUN_ERROR], self._regime, setup).items():
            self.warn(row, text)

    def data_variables(
        self,
        axes: Mapping[Any, xr.Variable],
        attributes: Mapping[str, Mapping[str, Any]],
        *,
        time_units: str | None,
        space_units: str | None,
    ) -> dict[str, Any]:
        """Return the variables of the summary by their names, each as (dimensions, values, attributes).

        Args:
            axes: The axes over which the points lie. The last one changes fastest from row to row.
            attributes: The attributes of each measured variable, of which `long_name` and `units` are used.
            time_units: The units of time, if they are known.
            space_units: The units of x, if they are known.
        """
        dims = list(axes)
        shape = [len(axis) for axis in axes.values()]
        taken = {*axes, *self._measures_of}

        def text_variable(texts: Mapping[int, str], long_name: str) -> tuple[Any, ...]:
            column = np.full(len(self._regime), "", object)
            column[list(texts)] = list(texts.values())
            return dims, column.reshape(shape), {"long_name": long_name}

        regime_names = np.array(REGIMES, object)[self._regime]
        data = {
            "regime": (dims, regime_names.reshape(shape), {"long_name": "regime"}),
            "reason": text_variable(self.reasons, "why the point failed"),
        }
        for column, (variable, measures) in enumerate(self._measures_of.items()):
            for measure in measures:
                values = self._values[measure.name][:, column].reshape(shape)
                labels = _label(measure, variable, attributes[variable], time_units, space_units)
                data[name_in_summary(variable, measure, taken)] = dims, values, labels

        warnings = {
            row: " ".join(texts) for row, texts in self._warnings.items() if self._regime[row] != FAILED
        }
        data[our_name("warning", taken)] = text_variable(warnings, "what is doubtful about the point")
        return data


def regime_of_points(behaviour: Behaviour, is_total: Array) -> tuple[Array, Array]:
    """Return the regime of each point [point], and which variables were left out of it [point, variable].

    A point takes the highest regime among its variables. But the growth of a running total does not make it
    transient, unless it has no other variable.
    """
    has_others = ~np.all(is_total, axis=-1, keepdims=True)
    accumulates = is_total & (behaviour.regime == TRANSIENT) & has_others
    regime = np.where(accumulates, STEADY, behaviour.regime).max(axis=1)
    return regime, accumulates


def _rests_through_forcing(forcing: Forcing, rows: Array, samples: Samples, low: Array, high: Array) -> Array:
    """Return whether noisy points that have stopped have done so for a whole period of their forcing [point].

    `low` and `high` are the extremes in the whole output [point, variable].
    """
    last_values = samples.values[:, :, -1]
    late = LateRange(last_values.min(axis=-1), last_values.max(axis=-1), size=np.maximum(-low, high))
    periods = forcing.time_scales(rows, lambda: late).period
    start, end = samples.stand_for or samples.time[[0, -1]]
    has_rested = periods <= (1 + SAME_DURATION) * (end - start)
    for point, variable in np.argwhere(has_rested & (periods > 0)):
        first = np.searchsorted(samples.time[:-1], end - periods[point, variable])
        change = np.ptp(samples.values[point, variable, first:], axis=0).max()
        has_rested[point, variable] = change <= FLAT * late.size[point, variable]
    return np.asarray(has_rested.all(axis=1))


def run_error_warnings(errors: Array, regime: Array, setup: dict[str, Any]) -> dict[int, str]:
    """Return a warning for each point whose runs with different steps disagree, by its index.

    Chaos never agrees with a second run, and that is no fault, so an irregular point gets none.

    Args:
        errors: The estimated relative error of each point's whole run.
        regime: The regime of each point.
        setup: The keys of the sweep, of which only the solver's tolerance is used.
    """
    is_inaccurate = (errors > largest_accepted_error(setup)) & (regime < IRREGULAR)
    warnings = {}
    for point in np.flatnonzero(is_inaccurate).tolist():
        error = min(errors[point], 1)
        warnings[point] = (
            f"The model magnifies tiny errors: runs with different steps differ by {error:.1g} of the "
            "result. Compare it with a lower solver.tolerance, or with an earlier time.end."
        )
    return warnings


def _label(
    measure: Measure,
    variable: str,
    of_variable: Mapping[str, Any],
    time_units: str | None,
    space_units: str | None,
) -> dict[str, str]:
    """Return the attributes of one variable's measure, given those of the variable."""
    labels = {"long_name": measure.long_name.format(of_variable.get("long_name", variable))}
    units = measure.units_from(variable=of_variable.get("units"), time=time_units, x=space_units)
    if units:
        labels["units"] = units
    return labels


def sparse_times_warning(lost: list[str], *, regime_is_uncertain: bool = False) -> str:
    """Return the warning that some measures, given in words, cannot be had from the times of `time.at`."""
    text = (
        "The times of time.at are too few or too far apart to follow a series, so these measures of it are "
        f"NaN: {', '.join(lost)}. "
    )
    if regime_is_uncertain:
        text += "The regime is uncertain too. "
    return text + "Add times to time.at, or use time.sample in its place."


def redundant_notes(names: Iterable[Any], setup: dict[str, Any]) -> list[str]:
    """Return those of the solver's notes that a summary leaves out, since it has the speeds and warnings."""
    warned = warned_notes(setup)
    return [name for name in map(str, names) if name in warned or name.startswith(SPEED)]
