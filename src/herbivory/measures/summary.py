"""Summaries as xarray Datasets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.measures import noisy
from herbivory.measures.notes import RUN_ERROR, doubtful_error, warned_notes
from herbivory.measures.readings import MEASURES, STATISTICS, Readings, summarise
from herbivory.measures.regimes import FAILED, IRREGULAR, REGIMES
from herbivory.model.names import our_name

_LONG_NAMES = {
    "period": "period of {}",
    "amplitude": "amplitude of {} (half of max minus min)",
    "min": "minimum of {}",
    "max": "maximum of {}",
    "mean": "mean of {}",
    "phase_lag": "fraction of a period by which the peak of {} follows that of the first variable",
    "wavelength": "wavelength of {}",
    "speed": "speed of {} towards larger x",
    "variance": "variance of {} in time",
    "spectral_period": "period at the peak of the spectrum of {}",
    "fell_below": "1 if {} fell below its level in the output, and otherwise 0",
}


@dataclass
class Tally:
    """The measures of many points, filled in as they arrive."""

    regime: Array
    measures: Array  # [point, variable, measure]
    deepest: Array  # [point, variable]: the least value in all the output
    speed: Array  # likewise
    statistics: dict[str, Array] = field(default_factory=dict)  # likewise
    levels: dict[str, Array] = field(default_factory=dict)  # those of `below`, per point
    reasons: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def empty(cls, points: int, variables: int) -> "Tally":
        measures = np.full((points, variables, len(MEASURES)), np.nan)
        return cls(np.full(points, FAILED), measures, *np.full((2, points, variables), np.nan))

    def add_noisy(self, rows: Array, samples: Array, extremes: Array, wavelength: Array) -> None:
        self.regime[rows], self.measures[rows] = noisy.plain_measures(samples, extremes, wavelength)
        self.deepest[rows] = extremes[..., -1]

    def add_statistics(self, rows: Array, time: Array, samples: Array) -> None:
        for name, values in noisy.statistics(time, samples).items():
            self.statistics.setdefault(name, np.full(self.deepest.shape, np.nan))[rows] = values

    def add(self, rows: Array, readings: Readings, is_total: Array) -> None:
        self.regime[rows], self.measures[rows] = summarise(readings, is_total)
        self.deepest[rows] = readings.whole[..., 0]
        for row in rows[self.regime[rows] == FAILED]:
            self.reasons.setdefault(row, "the series is infinite or undefined in places.")

    def doubt(self, row: int, text: str) -> None:
        if text not in self.doubts.setdefault(row, []):
            self.doubts[row].append(text)

    def add_solver_doubts(self, notes: Mapping[str, Array], setup: dict[str, Any]) -> None:
        """`notes` has the solver_* values of every point. Chaos never agrees with a second run, and is no fault."""
        for name in warned_notes(setup):
            for row in np.flatnonzero(notes.get(name, np.array("")) != "").tolist():
                self.doubt(row, str(notes[name][row]))
        errors = notes[RUN_ERROR]
        unsure = (errors > doubtful_error(setup)) & (self.regime < IRREGULAR)
        for row in np.flatnonzero(unsure).tolist():
            self.doubt(
                row,
                f"The model magnifies tiny errors: runs with different steps differ by {min(errors[row], 1):.1g} of "
                "the result. Compare it with a lower solver.tolerance, or with an earlier time.end.",
            )

    def _of(self, row: int, variable: str, *, in_space: bool, is_random: bool) -> dict[str, Array]:
        measures = dict(zip(MEASURES if in_space else MEASURES[:-1], self.measures[:, row].T, strict=False))
        if in_space:
            measures["speed"] = self.speed[:, row]
        for name in STATISTICS if is_random else ():
            measures[name] = self.statistics.get(name, self.deepest * np.nan)[:, row]
        if variable in self.levels:
            fell = self.deepest[:, row] < self.levels[variable]
            measures["fell_below"] = np.where(self.regime == FAILED, np.nan, fell)
        return measures

    def columns(
        self,
        axes: Mapping[Any, xr.Variable],
        variables: Mapping[Any, Mapping[str, str]],
        units: Mapping[str, Any],
        *,
        is_random: bool = False,
    ) -> dict[str, Any]:
        """`variables` gives their attributes; `units` has the key time, and in space also x."""
        dims, shape = list(axes), [len(axis) for axis in axes.values()]

        theirs = {*axes, *variables}

        def texts(by_row: Mapping[int, str], meaning: str) -> tuple[Any, ...]:
            column = np.full(len(self.regime), "", object)
            column[list(by_row)] = list(by_row.values())
            return dims, column.reshape(shape), {"long_name": meaning}

        data = {
            "regime": (dims, np.array(REGIMES, object)[self.regime].reshape(shape), {"long_name": "regime"}),
            "reason": texts(self.reasons, "why the point failed"),
        }
        for row, (variable, attributes) in enumerate(variables.items()):
            unit = attributes.get("units")
            unit_of = {
                "period": units["time"],
                "spectral_period": units["time"],
                "wavelength": units.get("x"),
                "speed": units.get("x") and units["time"] and f"{units['x']}/{units['time']}",
            }
            unit_of |= {"phase_lag": None, "fell_below": None, "variance": unit and f"({unit})^2"}
            for name, values in self._of(row, variable, in_space="x" in units, is_random=is_random).items():
                described = {"long_name": _LONG_NAMES[name].format(attributes.get("long_name", variable))}
                if own := unit_of.get(name, unit):
                    described["units"] = own
                data[our_name(f"{variable}_{name}", theirs)] = dims, values.reshape(shape), described
        warnings = {
            row: " ".join(doubts) for row, doubts in self.doubts.items() if self.regime[row] != FAILED
        }
        data[our_name("warning", theirs)] = texts(warnings, "what is doubtful about the point")
        return data
