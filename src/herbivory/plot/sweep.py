"""The figure of a user's sweep, chosen by its number of axes."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from herbivory.experiment.axes import is_logarithmic
from herbivory.plot.labels import label, plain, setting
from herbivory.plot.labels import math as symbol
from herbivory.plot.panels import (
    colour_bar,
    field,
    footnote,
    heat_map,
    line_style,
    measured,
    series,
    shared_legend,
    sheet,
)
from herbivory.plot.style import BLUE, ORANGE, PINK
from herbivory.sweeps.remarks import warning_name

_REGIMES = {
    "steady": "#f4f0e0",
    "periodic": BLUE,
    "transient": ORANGE,
    "irregular": PINK,
    "failed": "#444444",
}
_BOUNDARY: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--"}
_MOST_VARIABLES = 4
_FEW_FRAMES = 50


def sweep_figure(summary: xr.Dataset, other: xr.Dataset, remarks: list[str]) -> Figure:
    """Of an `overview`. `other` is the stability of a sweep, or the trajectories of a single run."""
    names = [str(name).rstrip("_") for name in summary]
    variables = [name.removesuffix("_amplitude") for name in names if name.endswith("_amplitude")]
    axes, shown = summary["regime"].ndim, variables[:_MOST_VARIABLES]
    if not axes:
        figure = _single_run(other, shown)
    else:
        figure = (_curves, _maps, _facets)[min(axes, 3) - 1](summary, other[next(iter(other))], shown)
    if not axes and "x" in other.dims and (frames := other.sizes["time"]) < _FEW_FRAMES:
        remarks = [
            f"Only {frames} times are kept, and blended in between. Lower time.sample for more.",
            *remarks,
        ]
    if len(shown) < len(variables):
        remarks = [f"The first {len(shown)} of {len(variables)} variables are drawn.", *remarks]
    footnote(figure, remarks)
    return figure


def _single_run(run: xr.Dataset, variables: list[str]) -> Figure:
    figure, panels = sheet(len(variables), height=2.4 if "x" in run.dims else 1.9, wide=True)
    for index, (panel, name) in enumerate(zip(panels, variables, strict=True)):
        if "x" in run.dims:
            field(panel, run[name], interpolation_stage="data")
        else:
            series(panel, run[name], color=line_style(index)["color"])
    return figure


def _doubtful(summary: xr.Dataset) -> xr.DataArray:
    name = warning_name(summary)
    return summary[name] != "" if name else xr.zeros_like(summary["regime"], bool)


def _name(summary: xr.Dataset, variable: str, measure: str) -> str:
    """It has a trailing underscore if the user has taken the plain name. It is empty if there is no such measure."""
    return next((str(name) for name in summary if str(name).rstrip("_") == f"{variable}_{measure}"), "")


def _measures(summary: xr.Dataset, variable: str) -> list[str]:
    return ["period", "amplitude", "mean", *["wavelength"] * bool(_name(summary, variable, "wavelength"))]


def _curves(summary: xr.Dataset, growth: xr.DataArray, variables: list[str]) -> Figure:
    """A row for each variable. Dashed lines mark where the equilibrium changes its stability."""
    measures, axis = _measures(summary, variables[0]), summary[growth.dims[0]]
    figure, panels = sheet(len(variables), len(measures), height=2.1 if variables[1:] else 2.4, sharex=True)
    grid, rates = growth[axis.name].values, growth.values
    changes = np.flatnonzero(((rates[:-1] > 0) != (rates[1:] > 0)) & np.isfinite(np.diff(rates)))
    for panel, (variable, measure) in zip(panels, itertools.product(variables, measures), strict=True):
        _scale(panel, axis)
        measured(panel, summary, _name(summary, variable, measure), index=variables.index(variable))
        panel.set_ylabel(_short(summary, variable, measure))
        for i in changes:
            crossing = grid[i] - rates[i] * (grid[i + 1] - grid[i]) / (rates[i + 1] - rates[i])
            panel.axvline(crossing, label="linear stability boundary", **_BOUNDARY)
        if (failed := axis[summary["regime"] == "failed"]).size:
            panel.plot(
                failed, 0 * failed, "kx", transform=panel.get_xaxis_transform(), clip_on=False, label="failed"
            )
        if (doubtful := axis[_doubtful(summary)]).size:
            top = {"transform": panel.get_xaxis_transform(), "clip_on": False}
            panel.plot(doubtful, 1 + 0 * doubtful, "v", color=ORANGE, markersize=3, label="doubtful", **top)
        _say_if_empty(panel, summary[_name(summary, variable, measure)])
        low, high = panel.get_ylim()
        if high - low < 1e-4 * abs(high):  # a constant, whose numerical error should not fill the panel
            panel.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))
        if variable != variables[-1]:
            panel.set_xlabel("")
    shared_legend(figure)
    return figure


def _maps(summary: xr.Dataset, growth: xr.DataArray, variables: list[str]) -> Figure:
    """The regime and the period, and then the other measures of each variable."""
    shown = [(variables[0], "period"), *itertools.product(variables, _measures(summary, variables[0])[1:])]
    figure, panels = sheet(math.ceil((len(shown) + 1) / 2), 2, height=2.4)
    for panel in panels[len(shown) + 1 :]:
        panel.remove()
    codes = sum(index * (summary["regime"] == name) for index, name in enumerate(_REGIMES))
    colours = ListedColormap(list(_REGIMES.values()))
    _map(panels[0], codes, growth, cmap=colours, vmin=-0.5, vmax=len(_REGIMES) - 0.5)
    for panel, (variable, measure) in zip(panels[1:], shown, strict=False):
        values = summary[_name(summary, variable, measure)]
        colour_bar(panel, _map(panel, values, growth), _short(summary, variable, measure))
    seen = [
        Patch(color=colour, label=name)
        for name, colour in _REGIMES.items()
        if (summary["regime"] == name).any()
    ]
    shared_legend(figure, [*seen, *_boundary_key(growth)], columns=6)
    return figure


def _facets(summary: xr.Dataset, growth: xr.DataArray, variables: list[str]) -> Figure:
    """The first variable's amplitude over the first two axes, in a panel for each value of the others."""
    values = summary[_name(summary, variables[0], "amplitude")]
    others = values.dims[2:]
    facets = list(np.ndindex(values.shape[2:]))
    columns = 2 if len(facets) in (2, 4) else min(len(facets), 3)
    figure, panels = sheet(math.ceil(len(facets) / columns), columns, height=2.6, wide=True)
    top = float(values.fillna(0).max()) or 1
    for panel, facet in zip(panels, facets, strict=False):
        part = values.isel(dict(zip(others, facet, strict=True)))
        place = {name: float(part[name]) for name in others}
        image = _map(panel, part, growth.sel(place), vmin=0, vmax=top)
        panel.set_title(", ".join(setting(name, value) for name, value in place.items()))
        if not panel.get_subplotspec().is_first_col():
            panel.set_ylabel("")
    for panel in panels[len(facets) :]:
        panel.remove()
    colour_bar(panels[: len(facets)], image, _short(summary, variables[0], "amplitude"))
    shared_legend(figure, _boundary_key(growth))
    return figure


def _map(panel: Axes, values: Any, growth: xr.DataArray, **options: Any) -> Any:
    across, up = values.dims
    _scale(panel, values[across], values[up])
    image = heat_map(panel, values, **options)
    if _boundary_key(growth) and min(growth.shape) > 1:
        for colour, dashes in (("white", "-"), ("black", "--")):  # visible on any colour
            panel.contour(
                growth[across], growth[up], growth.T, [0], colors=colour, linestyles=dashes, linewidths=0.9
            )
    _say_if_empty(panel, values)
    return image


def _boundary_key(growth: xr.DataArray) -> list[Line2D]:
    crosses = (growth > 0).any() and (growth < 0).any()
    return [Line2D([], [], label="linear stability boundary", **_BOUNDARY)] if crosses else []


def _scale(panel: Axes, *axes: xr.DataArray) -> None:
    for letter, axis in zip("xy", axes, strict=False):
        panel.set(
            **{
                f"{letter}scale": "log" if is_logarithmic(axis.values) else "linear",
                f"{letter}label": label(axis),
            }
        )


def _short(summary: xr.Dataset, variable: str, measure: str) -> str:
    units = summary[_name(summary, variable, measure)].attrs.get("units")
    return f"{measure} of {symbol(variable)}" + (f" ({plain(units)})" if units else "")


def _say_if_empty(panel: Axes, values: xr.DataArray) -> None:
    if values.isnull().all():
        style: dict[str, Any] = {"ha": "center", "fontsize": 8, "backgroundcolor": "white"}
        panel.text(0.5, 0.5, "undefined at\nevery point", transform=panel.transAxes, **style)
