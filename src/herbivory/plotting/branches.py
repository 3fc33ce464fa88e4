"""Bifurcation diagrams, drawn from the tables that `herbivory.analysis.continuation` computes.

A table over one parameter has a row for each computed point of each branch. Its columns are `branch` (a
number), `kind` ("equilibrium" or "cycle"), `value` (of the parameter), `stable`, `bifurcation` (a name, or
empty), `period`, and `<variable>_min` and `<variable>_max`. A branch is drawn solid where it is stable and
dashed where it is not, with a marker at each bifurcation.

A table over two parameters holds the curves along which a Hopf point or a fold moves. Its first four columns
are the number of the curve, its kind, and the two parameters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from herbivory.plotting.panels import find_stretches
from herbivory.plotting.style import RED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each kind of bifurcation, its marker and its entry in the legend.
_BIFURCATION_MARKERS = {
    "hopf": ("o", "Hopf point"),
    "fold": ("s", "fold"),
    "branch": ("P", "branch point"),
    "cycle-fold": ("D", "fold of cycles"),
    "period-doubling": ("^", "period doubling"),
    "torus": ("*", "torus point"),
}
# For each kind of curve in the plane of two parameters, its dashes and its entry in the legend.
_CURVE_STYLES = {"hopf": ("-", "Hopf curve"), "fold": ("-.", "fold curve")}


def draw_branches(
    panel: Axes, table: pd.DataFrame, heights: Sequence[Any], colour: str, legend_suffix: str = ""
) -> None:
    """Draw the branches of equilibria and of cycles against their parameter.

    Args:
        panel: The panel to draw on.
        table: The table of the branches over one parameter, with its rows indexed from 0.
        heights: What is drawn upwards, as one or more arrays with a value or NaN for each row of the table.
        colour: The colour of the cycles. Equilibria are black, unless there is a suffix.
        legend_suffix: Words such as " of N", for a panel with the branches of several quantities. They
            follow each entry in the legend, and the equilibria then take the colour too.
    """
    for _, rows in table.groupby("branch"):
        kind = rows["kind"].iloc[0]
        branch_colour = colour if kind == "cycle" or legend_suffix else "black"
        for height in heights:
            y = np.asarray(height)[rows.index]
            if np.isnan(y).all():
                continue
            _draw_branch(panel, rows, y, branch_colour, name=f"{kind}{legend_suffix}")
            _mark_bifurcations(panel, rows, y)


def _draw_branch(panel: Axes, rows: pd.DataFrame, y: np.ndarray, colour: str, name: str) -> None:
    """Draw one branch as two lines with gaps: a solid one where it is stable, and a dashed one elsewhere."""
    x = rows["value"].to_numpy()
    is_stable = rows["stable"].to_numpy()
    # A segment joins two successive rows. A bifurcation itself counts as not stable, so one stable end
    # makes a segment stable, and the solid line reaches right up to the bifurcation.
    is_stable_segment = is_stable[1:] | is_stable[:-1]

    for stable, word, dashes in ((True, "stable", "-"), (False, "unstable", "--")):
        line_x: list[float] = []
        line_y: list[float] = []
        for first, last in find_stretches(is_stable_segment == stable):
            # Segment i joins the rows i and i + 1. So the index just after a stretch of segments is that of
            # its last row. matplotlib leaves a gap at a NaN.
            line_x += [*x[first : last + 1], np.nan]
            line_y += [*y[first : last + 1], np.nan]
        if line_x:
            panel.plot(line_x, line_y, linestyle=dashes, color=colour, linewidth=1, label=f"{word} {name}")


def _mark_bifurcations(panel: Axes, rows: pd.DataFrame, y: np.ndarray) -> None:
    x = rows["value"].to_numpy()
    for bifurcation, (marker, name) in _BIFURCATION_MARKERS.items():
        is_there = (rows["bifurcation"] == bifurcation).to_numpy()
        if is_there.any():
            panel.plot(
                x[is_there],
                y[is_there],
                marker,
                color="black",
                markersize=4,
                markerfacecolor="white",
                label=name,
                zorder=4,
            )


def extremes_of(table: pd.DataFrame, variable: str) -> list[Any]:
    """Return a variable's maximum and minimum along the branches, as the `heights` of `draw_branches`.

    At an equilibrium the two are the same, so the minimum is NaN there, and the line is drawn only once.
    """
    is_cycle = table["kind"] == "cycle"
    return [table[f"{variable}_max"], table[f"{variable}_min"].where(is_cycle)]


def draw_bifurcation_curves(panel: Axes, table: pd.DataFrame) -> None:
    """Draw the curves of a table over two parameters. A white outline keeps them visible on any map."""
    from matplotlib.patheffects import withStroke

    number_column, kind_column, x_column, y_column = table.columns[:4]
    for _, rows in table.groupby(number_column):
        dashes, name = _CURVE_STYLES[rows[kind_column].iloc[0]]
        outline = withStroke(linewidth=2.2, foreground="white")
        panel.plot(
            rows[x_column],
            rows[y_column],
            dashes,
            color=RED,
            linewidth=1.1,
            path_effects=[outline],
            label=name,
        )
