"""The few sentences that tell the user about the failed and the doubtful points of a result.

A sweep may have thousands of points with nearly the same warning. They are grouped by their text without its
numbers, and each group is told once, with its size and its first point. The terminal, the figures and the
Python functions all take their wording from here.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from herbivory.measures.solver_notes import GRID_WARNING, read_note, setup_of, warned_notes

# Further groups of warnings are only counted.
_MOST_GROUPS_TOLD = 3
_NUMBER = re.compile(r"\d[\d.]*(e[-+]?\d+)?")


@dataclass
class _Group:
    """Points whose texts differ in their numbers alone.

    Attributes:
        where: The first of them, as in ", at tau = 4, m = 0.01". It is empty for a single run.
        text: The text of that first point.
        count: How many points there are.
    """

    where: str
    text: str
    count: int = 0


@dataclass
class Diagnostics:
    """The failures and warnings of a result, which may be collected from one part of it after another.

    Attributes:
        points: How many points have been looked at.
        failures: The groups of failed points, by their reason without its numbers.
        warnings: The groups of doubtful points, likewise.
    """

    points: int = 0
    failures: dict[str, _Group] = field(default_factory=dict)
    warnings: dict[str, _Group] = field(default_factory=dict)

    @classmethod
    def of(cls, result: xr.Dataset) -> "Diagnostics":
        """Collect the diagnostics of a whole result."""
        diagnostics = cls()
        diagnostics.add(result)
        return diagnostics

    def gather(self, parts: Iterable[xr.Dataset]) -> Iterator[xr.Dataset]:
        """Add each part as it passes, and yield it unchanged. A large result is thus read only once."""
        for part in parts:
            self.add(part)
            yield part

    def add(self, part: xr.Dataset) -> None:
        """Add the points of a summary or of trajectories."""
        reasons = read_note(part, "reason", "")
        self.points += reasons.size
        _add_to_groups(self.failures, reasons)

        # A summary joins all warnings of a point into one text. Trajectories have only the solver's notes.
        joined = warning_name(part)
        if joined:
            _add_to_groups(self.warnings, read_note(part, joined, ""))
            return
        for name in warned_notes(setup_of(part)):
            _add_to_groups(self.warnings, read_note(part, name, ""))

    @property
    def failed(self) -> int:
        """The number of points that have failed."""
        return sum(group.count for group in self.failures.values())

    def describe_failures(self) -> list[str]:
        """Return one message about all the failed points, or none if no point has failed."""
        if not self.failures:
            return []
        first = next(iter(self.failures.values()))
        return [
            f"{self.failed} of {self.points} points failed; the summary gives the reason for each. "
            f"The first{first.where}: {first.text}"
        ]

    def describe_warnings(self) -> list[str]:
        """Return a message for each of the first groups of doubtful points, and one that counts the rest."""
        groups = list(self.warnings.values())
        messages = []
        for group in groups[:_MOST_GROUPS_TOLD]:
            if group.where:
                counted = f"{group.count} of {self.points} points are doubtful."
                messages.append(f"{counted} The first{group.where}: {group.text}")
            else:
                messages.append(group.text)

        others = sum(group.count for group in groups[_MOST_GROUPS_TOLD:])
        if others:
            messages.append(f"{others} more points have other doubts; the summary gives each in `warning`.")
        return messages


def on_coarse_prescribed_grid(result: xr.Dataset) -> bool:
    """Tell whether a result's grid is too coarse, but gave no warning because a paper prescribes it."""
    is_prescribed = GRID_WARNING not in warned_notes(setup_of(result))
    return is_prescribed and bool((read_note(result, GRID_WARNING, "") != "").any())


def warning_name(summary: xr.Dataset) -> str | None:
    """Return the name of the variable that holds a summary's warnings, or None if it has none.

    The name is `warning`, with a trailing underscore if the user has taken the plain one. Trajectories and
    the summaries of the first release have no such variable.
    """
    for name, variable in summary.items():
        holds_texts = variable.dtype.kind in "OUT"  # These are numpy's objects and its two kinds of string.
        if holds_texts and str(name).rstrip("_") == "warning":
            return str(name)
    return None


def _add_to_groups(groups: dict[str, _Group], texts: xr.DataArray) -> None:
    flat = texts.values.ravel()
    for row in np.flatnonzero(flat != "").tolist():
        text = str(flat[row])
        without_numbers = _NUMBER.sub("", text)
        if without_numbers not in groups:
            groups[without_numbers] = _Group(_describe_place(texts, row), text)
        groups[without_numbers].count += 1


def _describe_place(texts: xr.DataArray, row: int) -> str:
    """Return the coordinates of one element, as in ", at tau = 4, m = 0.01"."""
    if not texts.dims:
        return ""
    point = texts[np.unravel_index(row, texts.shape)]
    coordinates = []
    for dim in texts.dims:
        value = point[dim].item()
        if isinstance(value, float):
            coordinates.append(f"{dim} = {value:g}")
        else:
            coordinates.append(f"{dim} = {value}")
    return f", at {', '.join(coordinates)}"
