"""Summaries as xarray Datasets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.measurement.notes import RUN_ERROR, doubtful_error, warned_notes
from herbivory.measurement.readings import MEASURES, Readings, summarise
from herbivory.measurement.regimes import FAILED, IRREGULAR, REGIMES
from herbivory.model.names import our_name

_LONG_NAMES = {
    "period": "period of {}",
    "amplitude": "amplitude of {} (half of max minus min)",
    "min": "minimum of {}",
    "max": "maximum of {}",
    "mean": "mean of {}",
    "phase_lag": "fraction of a period by which the peak of {} follows that of the first variable",
    "wavelength": "wavelength of {}",
}


@dataclass
class Tally:
    """The measures of many points, filled in as they arrive."""

    regime: Array
    measures: Array  # [point, variable, measure]
    reasons: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def empty(cls, points: int, variables: int) -> "Tally":
        return cls(np.full(points, FAILED), np.full((points, variables, len(MEASURES)), np.nan))

    def add(self, rows: Array, readings: Readings, is_total: Array) -> None:
        self.regime[rows], self.measures[rows] = summarise(readings, is_total)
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

    def columns(
        self,
        axes: Mapping[Any, xr.Variable],
        variables: Mapping[Any, Mapping[str, str]],
        units: Mapping[str, Any],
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
            unit_of = {"period": units["time"], "wavelength": units.get("x"), "phase_lag": None}
            for column, name in enumerate(MEASURES if "x" in units else MEASURES[:-1]):
                described = {"long_name": _LONG_NAMES[name].format(attributes.get("long_name", variable))}
                if unit := unit_of.get(name, attributes.get("units")):
                    described["units"] = unit
                values = self.measures[:, row, column].reshape(shape)
                data[our_name(f"{variable}_{name}", theirs)] = dims, values, described
        warnings = {
            row: " ".join(doubts) for row, doubts in self.doubts.items() if self.regime[row] != FAILED
        }
        data[our_name("warning", theirs)] = texts(warnings, "what is doubtful about the point")
        return data
