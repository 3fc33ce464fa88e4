"""The figure of `herbivory stability`."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from herbivory.arrays import Array
from herbivory.model.model import Model
from herbivory.plotting.branches import draw_branches, draw_curves, extremes
from herbivory.plotting.labels import name_in
from herbivory.plotting.legends import shared_legend
from herbivory.plotting.panels import curve, sheet
from herbivory.plotting.style import BLUE, GUIDE, MARKERS


def stability_figure(roots: list[Array], growth: xr.DataArray | None, crossings: list[float]) -> Figure:
    """The leading roots of each equilibrium and, if a parameter varies, the growth rate with its onsets."""
    figure, panels = sheet(1, 1 if growth is None else 2, height=2.8)
    for number, found in enumerate(roots):
        panels[0].plot(
            found.real, found.imag, MARKERS[number % len(MARKERS)], label=f"equilibrium {number + 1}"
        )
    panels[0].axvline(0, **GUIDE)
    panels[0].set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", xmargin=0.08)
    if growth is not None:
        curve(panels[1], growth, color="black")
        panels[1].axhline(0, **GUIDE)
        panels[1].plot(
            crossings, [0] * len(crossings), "kx", markersize=6, label="onset" if crossings else None
        )
    shared_legend(figure, columns=2 * len(panels))
    return figure


def branches_figure(table: pd.DataFrame, model: Model, parameter: str) -> Figure:
    """The first variable's extremes and the period against the parameter, or the curves in the plane of two."""
    if table.columns[0] != "branch":
        figure, (panel,) = sheet(height=3)
        draw_curves(panel, table)
        panel.set(xlabel=name_in(model, table.columns[2]), ylabel=name_in(model, table.columns[3]))
    else:
        figure, panels = sheet(1, 2, height=2.8, sharex=True)
        draw_branches(panels[0], table, extremes(table, model.variables[0]), BLUE)
        draw_branches(panels[1], table, [table["period"]], BLUE)
        for panel, height in zip(panels, (name_in(model, model.variables[0]), "period"), strict=True):
            panel.set(xlabel=name_in(model, parameter), ylabel=height)
    shared_legend(figure)
    return figure
