"""Bifurcation diagrams: solid where stable, and dashed where not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from herbivory.plotting.style import RED

_MARKS = {
    "hopf": ("o", "Hopf point"),
    "fold": ("s", "fold"),
    "branch": ("P", "branch point"),
    "cycle-fold": ("D", "fold of cycles"),
    "period-doubling": ("^", "period doubling"),
    "torus": ("*", "torus point"),
}
_CURVES = {"hopf": ("-", "Hopf curve"), "fold": ("-.", "fold curve")}
_STABILITY = {True: ("stable", "-"), False: ("unstable", "--")}


def draw_branches(
    panel: Axes, table: pd.DataFrame, heights: Sequence[Any], colour: str, of: str = ""
) -> None:
    """Each of the `heights` has a value or NaN per row. Equilibria are black, unless they are `of` something."""
    for _, rows in table.groupby("branch"):
        kind, places = rows["kind"].iloc[0], rows["value"].to_numpy()
        is_stable = rows["stable"].to_numpy()
        stretches = is_stable[1:] | is_stable[:-1]  # a bifurcation itself counts as not stable
        for levels in (np.asarray(height)[rows.index] for height in heights):
            if np.isnan(levels).all():
                continue
            style: dict[str, Any] = {"color": colour if kind == "cycle" or of else "black", "linewidth": 1}
            for stable, (word, dashes) in _STABILITY.items():
                if len(drawn := _only(stretches == stable)):
                    points = np.where(drawn >= 0, np.array([places, levels])[:, drawn], np.nan)
                    panel.plot(*points, linestyle=dashes, label=f"{word} {kind}{of}", **style)
            for name, (marker, words) in _MARKS.items():
                if (there := (rows["bifurcation"] == name).to_numpy()).any():
                    panel.plot(
                        places[there],
                        levels[there],
                        marker,
                        color="black",
                        markersize=4,
                        markerfacecolor="white",
                        label=words,
                        zorder=4,
                    )


def extremes(table: pd.DataFrame, variable: str) -> list[Any]:
    """The heights of a variable. An equilibrium has only one."""
    return [table[f"{variable}_max"], table[f"{variable}_min"].where(table["kind"] == "cycle")]


def draw_curves(panel: Axes, table: pd.DataFrame) -> None:
    """Of two parameters, on a map of any colour."""
    number, kind, across, up = table.columns[:4]
    for _, rows in table.groupby(number):
        dashes, words = _CURVES[rows[kind].iloc[0]]
        outline = [withStroke(linewidth=2.2, foreground="white")]
        panel.plot(
            rows[across], rows[up], dashes, color=RED, linewidth=1.1, path_effects=outline, label=words
        )


def _only(stretches: Any) -> Any:
    """The rows at the ends of these stretches, with -1 for a gap."""
    changes = np.flatnonzero(np.diff(stretches, prepend=False, append=False)).reshape(-1, 2)
    return np.array([row for first, last in changes for row in (*range(first, last + 1), -1)], int)
