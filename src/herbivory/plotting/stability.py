"""The two figures that the command `herbivory stability` can draw: roots and growth rate, or branches."""

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herbivory.arrays import Array
from herbivory.model.model import Model
from herbivory.plotting.branches import draw_bifurcation_curves, draw_branches, extremes_of
from herbivory.plotting.labels import label_from_model
from herbivory.plotting.layout import shared_legend, sheet
from herbivory.plotting.panels import curve
from herbivory.plotting.style import BLUE, GUIDE, nth_marker

# In inches.
_ROW_HEIGHT = 2.8
_PARAMETER_PLANE_HEIGHT = 3


def stability_figure(roots: list[Array], growth: xr.DataArray | None, crossings: list[float]) -> Figure:
    """Draw the leading roots in the complex plane and, if a parameter varies, the growth rate beside them.

    Args:
        roots: For each equilibrium, the leading roots of its characteristic equation.
        growth: The largest real part of a root over the varied parameter, or None if none varies.
        crossings: The values of that parameter to mark as onsets, where a root crosses the imaginary axis.
    """
    columns = 1 if growth is None else 2
    figure, panels = sheet(1, columns, height=_ROW_HEIGHT)
    _draw_roots(panels[0], roots)
    if growth is not None:
        _draw_growth(panels[1], growth, crossings)
    shared_legend(figure, columns=2 * columns)
    return figure


def _draw_roots(panel: Axes, roots: list[Array]) -> None:
    for index, own_roots in enumerate(roots):
        panel.plot(own_roots.real, own_roots.imag, nth_marker(index), label=f"equilibrium {index + 1}")
    panel.axvline(0, **GUIDE)
    panel.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", xmargin=0.08)


def _draw_growth(panel: Axes, growth: xr.DataArray, crossings: list[float]) -> None:
    curve(panel, growth, color="black")
    panel.axhline(0, **GUIDE)
    name = "onset" if crossings else None
    panel.plot(crossings, [0] * len(crossings), "kx", markersize=6, label=name)


def branches_figure(table: pd.DataFrame, model: Model, parameter: str) -> Figure:
    """Draw a bifurcation diagram.

    Args:
        table: The result of a continuation, as `branches.py` describes it. Over one parameter, the figure
            shows the extremes of the first variable and the period. Over two, it shows the curves of
            bifurcations in their plane.
        model: The model, which gives the labels.
        parameter: The parameter of a table over one. A table over two names its own.
    """
    is_over_one_parameter = table.columns[0] == "branch"
    if is_over_one_parameter:
        figure, (extremes_panel, period_panel) = sheet(1, 2, height=_ROW_HEIGHT, sharex=True)
        variable = model.variables[0]
        draw_branches(extremes_panel, table, extremes_of(table, variable), BLUE)
        draw_branches(period_panel, table, [table["period"]], BLUE)
        x_label = label_from_model(model, parameter)
        extremes_panel.set(xlabel=x_label, ylabel=label_from_model(model, variable))
        period_panel.set(xlabel=x_label, ylabel="period")
    else:
        figure, (panel,) = sheet(height=_PARAMETER_PLANE_HEIGHT)
        draw_bifurcation_curves(panel, table)
        across, upwards = table.columns[2:4]
        panel.set(xlabel=label_from_model(model, across), ylabel=label_from_model(model, upwards))
    shared_legend(figure)
    return figure
