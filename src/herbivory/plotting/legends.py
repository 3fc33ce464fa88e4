"""Legends, which stand above the panels and so cover no data."""

import math
import re
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from herbivory.plotting.style import GREY

UNSETTLED = "unsettled"  # the id of hollow points

_CHARACTERS_PER_INCH = 19
_HANDLE = 9  # characters: the sample of the line, and the gap after the entry
_ROW = 11  # points
_AXIS_LABELS = 0.5  # inches of a column that are not its panel


def legend(panel: Axes, columns: int = 3, **options: Any) -> None:
    """Put a legend above a panel.

    Args:
        panel: One of those that `sheet` gives.
        columns: Entries in a row.
        **options: For matplotlib's `legend`.
    """
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **options)


def shared_legend(figure: Figure, extra: Iterable[Any] = (), columns: int | None = None) -> None:
    """Put one legend above all panels. It explains hollow points if there are any.

    Args:
        figure: As `sheet` gives it.
        extra: Further labelled handles.
        columns: Entries in a row; by default as many as fit.
    """
    entries = _entries(figure.axes) | {handle.get_label(): handle for handle in extra}
    if entries:
        columns = columns or _columns(entries, figure.get_figwidth())
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def place_legends(figure: Figure, panels: list[list[Axes]]) -> None:
    """One for the figure if one panel has all entries, and otherwise one each. A panel may have two axes."""
    entries = [_entries(panel) for panel in panels]
    fullest = max(entries, key=len)
    if all(
        label in fullest and _look(fullest[label]) == _look(each[label]) for each in entries for label in each
    ):
        shared_legend(figure)
        return
    for (panel, *_), own in zip(panels, entries, strict=True):
        if not own:
            continue
        width = figure.get_figwidth() / panel.get_gridspec().ncols - _AXIS_LABELS  # type: ignore[union-attr]
        columns = _columns(own, width)
        legend(panel, columns, handles=list(own.values()), labels=list(own))
        panel.set_title(panel.get_title(), pad=_ROW * math.ceil(len(own) / columns) + _ROW / 2)


def printed_length(text: str) -> int:
    """In characters, once its mathematics is set."""
    return len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"[${}^_]|\\mathrm", "", text)))


def _entries(panels: Iterable[Axes]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    is_unsettled = False
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        is_unsettled |= any(line.get_gid() == UNSETTLED for line in panel.lines)
    if is_unsettled:
        entries["not yet settled"] = Line2D(
            [], [], color=GREY, marker="o", linestyle="", markerfacecolor="white"
        )
    return entries


def _look(handle: Any) -> tuple[Any, ...]:
    return (
        (handle.get_color(), handle.get_linestyle(), handle.get_marker())
        if isinstance(handle, Line2D)
        else ()
    )


def _columns(labels: Iterable[str], inches: float) -> int:
    """The most that fit, with rows of about equal length. A legend fills its columns first."""
    widths = [printed_length(label) + _HANDLE for label in labels]
    for rows in range(1, len(widths)):
        columns = [max(widths[first : first + rows]) for first in range(0, len(widths), rows)]
        if sum(columns) <= _CHARACTERS_PER_INCH * inches:
            return len(columns)
    return 1
