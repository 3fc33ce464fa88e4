"""What is said aloud about a result's failed and doubtful points. The terminal, figures and Python all say the same."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from herbivory.measures.notes import GRID_DOUBT, note, setup_of, warned_notes

_MOST_KINDS = 3
_NUMBER = re.compile(r"\d[\d.]*(e[-+]?\d+)?")


@dataclass
class _Kind:
    """Points whose texts differ in their numbers alone, and the first of them."""

    where: str
    text: str
    count: int = 0


@dataclass
class Remarks:
    """Collects them from a result, or from one part of it after another."""

    points: int = 0
    failures: dict[str, _Kind] = field(default_factory=dict)
    doubts: dict[str, _Kind] = field(default_factory=dict)

    @classmethod
    def of(cls, result: xr.Dataset) -> "Remarks":
        remarks = cls()
        remarks.add(result)
        return remarks

    def gather(self, parts: Iterable[xr.Dataset]) -> Iterator[xr.Dataset]:
        """Pass the parts on, and add each."""
        for part in parts:
            self.add(part)
            yield part

    def add(self, part: xr.Dataset) -> None:
        """A summary, or trajectories."""
        reasons, own = note(part, "reason", ""), warning_name(part)
        self.points += reasons.size
        _sort_into(self.failures, reasons)
        for name in [own] if own else warned_notes(setup_of(part)):
            _sort_into(self.doubts, note(part, name, ""))

    @property
    def failed(self) -> int:
        return sum(kind.count for kind in self.failures.values())

    def on_failures(self) -> list[str]:
        return [
            f"{self.failed} of {self.points} points failed; the summary gives the reason for each. "
            f"The first{first.where}: {first.text}"
            for first in list(self.failures.values())[:1]
        ]

    def on_doubts(self) -> list[str]:
        kinds = list(self.doubts.values())
        said = [
            f"{kind.count} of {self.points} points are doubtful. The first{kind.where}: {kind.text}"
            if kind.where
            else kind.text
            for kind in kinds[:_MOST_KINDS]
        ]
        if others := sum(kind.count for kind in kinds[_MOST_KINDS:]):
            said.append(f"{others} more points have other doubts; the summary gives each in `warning`.")
        return said


def on_coarse_prescribed_grid(result: xr.Dataset) -> bool:
    return GRID_DOUBT not in warned_notes(setup_of(result)) and bool(
        (note(result, GRID_DOUBT, "") != "").any()
    )


def warning_name(summary: xr.Dataset) -> str | None:
    """It has a trailing underscore if the user has taken the plain name. Trajectories and old summaries have none."""
    texts = (str(name) for name, each in summary.items() if each.dtype.kind in "OUT")
    return next((name for name in texts if name.rstrip("_") == "warning"), None)


def _sort_into(kinds: dict[str, _Kind], texts: xr.DataArray) -> None:
    flat = texts.values.ravel()
    for row in np.flatnonzero(flat != "").tolist():
        key = _NUMBER.sub("", str(flat[row]))
        if key not in kinds:
            point = texts[np.unravel_index(row, texts.shape)]
            where = "".join(
                f", {'at ' * (n == 0)}{dim} = {_label(point[dim].item())}" for n, dim in enumerate(texts.dims)
            )
            kinds[key] = _Kind(where, str(flat[row]))
        kinds[key].count += 1


def _label(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
