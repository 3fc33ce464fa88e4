"""The figure of a user's sweep, chosen by its number of axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from herbivory.measures.notes import LYAPUNOV, setup_of
from herbivory.plotting.branches import draw_branches, draw_curves, extremes
from herbivory.plotting.examples import REGIME_WORDS, draw_examples
from herbivory.plotting.labels import label, math, setting, with_units
from herbivory.plotting.legends import shared_legend
from herbivory.plotting.panels import (
    cell_edges,
    colour_bar,
    field,
    footnote,
    full_rows,
    heat_map,
    line_style,
    measured,
    series,
    sheet,
)
from herbivory.plotting.replicates import band, typical
from herbivory.plotting.snapshots import snapshots
from herbivory.plotting.style import BLUE, GREEN, ORANGE, PINK
from herbivory.sweeps.axes import is_logarithmic
from herbivory.sweeps.remarks import warning_name

_REGIMES = {
    "steady": "#f4f0e0",
    "periodic": BLUE,
    "transient": ORANGE,
    "irregular": PINK,
    "failed": "#444444",
}
_SHADES = {"periodic": 0.1, "irregular": 0.25}  # the opacity of the band behind a curve
_BOUNDARY: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": "--"}
_MOST_VARIABLES = 4
_FEW_FRAMES = 50
_BINS = 25
_MOST_MARKERS = 200
_SAME_PERIOD = 1e-2  # relative
_CONSTANT, _AROUND_CONSTANT = 1e-4, 0.05  # relative: numerical error should not fill a panel
_ROW, _ROW_OF_MAPS = 1.9, 2.2  # inches

Shown = tuple[str, str]  # a variable and a measure


def sweep_figure(
    summary: xr.Dataset,
    other: xr.Dataset,
    remarks: list[str],
    examples: Mapping[str, xr.Dataset] | None = None,
    branches: pd.DataFrame | None = None,
) -> Figure:
    """Of an `overview`. `other` is the stability of a sweep, or the trajectories of a single run."""
    names = [str(name).rstrip("_") for name in summary]
    variables = [name.removesuffix("_amplitude") for name in names if name.endswith("_amplitude")]
    shown, own_remarks = variables[:_MOST_VARIABLES], []
    if len(shown) < len(variables):
        own_remarks.append(f"The first {len(shown)} of {len(variables)} variables are drawn.")

    if summary["regime"].ndim:
        figure = _over_axes(summary, other[next(iter(other))], shown, examples or {}, branches)
    elif "y" in other.dims:
        figure = snapshots(other, shown)
    else:
        figure = _single_run(other, shown)
        if "x" in other.dims and (frames := other.sizes["time"]) < _FEW_FRAMES:
            own_remarks.append(
                f"Only {frames} times are kept, and blended in between. Lower time.sample for more."
            )
    footnote(figure, own_remarks + remarks)
    return figure


def _single_run(run: xr.Dataset, variables: list[str]) -> Figure:
    figure, panels = sheet(len(variables), height=2.4 if "x" in run.dims else _ROW, wide=True)
    for index, (panel, name) in enumerate(zip(panels, variables, strict=True)):
        if "x" in run.dims:
            field(panel, run[name], interpolation_stage="data")
        else:
            series(panel, run[name], color=line_style(index)["color"])
    return figure


def _over_axes(
    summary: xr.Dataset,
    growth: xr.DataArray,
    variables: list[str],
    examples: Mapping[str, xr.Dataset],
    branches: pd.DataFrame | None,
) -> Figure:
    """The measures, and under them the examples."""
    replicates, summary = summary, typical(summary)
    axes, shown = summary["regime"].ndim, _worth_showing(summary, variables)
    if branches is not None:  # they show the boundary exactly
        growth = growth * np.nan
        shown = [(variable, "max") for variable in variables] * (axes == 1) + shown
    count = {0: len(shown), 1: len(shown), 2: len(shown) + 1}.get(
        axes, int(np.prod(summary["regime"].shape[2:]))
    )
    fields = sum("x" in run.dims for run in examples.values())
    figure, (upper, series_panels, field_panels) = full_rows(
        (count, _ROW if axes <= 1 else _ROW_OF_MAPS), (len(examples), _ROW), (fields, _ROW_OF_MAPS)
    )

    if axes == 0:
        for panel, each in zip(upper, shown, strict=True):
            _histogram(panel, replicates, each, variables.index(each[0]) if each[0] else 0)
        keys = []
    elif axes == 1:
        for panel, (variable, measure) in zip(upper, shown, strict=True):
            index = variables.index(variable) if variable in variables else 0
            _curve(
                panel, summary, growth, (variable, measure), index, is_joined=branches is None or not variable
            )
            band(panel, replicates[_name(summary, variable, measure)], line_style(index)["color"])
            if branches is not None and variable:
                _add_branches(panel, summary, branches, (variable, measure))
        keys = [] if _is_noisy(summary) else _regime_keys(summary, _SHADES)
    elif axes == 2:
        _maps(upper, summary, growth, shown)
        for panel in upper if branches is not None else ():
            draw_curves(panel, branches)
        keys = [*_regime_keys(summary, dict.fromkeys(_REGIMES, 1.0)), *_boundary_key(growth)]
    else:
        _facets(upper, summary, growth, next((each for each in shown if each[1] == "amplitude"), shown[0]))
        keys = _boundary_key(growth)
    draw_examples(series_panels + field_panels, examples, variables)
    shared_legend(figure, keys)
    return figure


def _worth_showing(summary: xr.Dataset, variables: list[str]) -> list[Shown]:
    """The measures that exist somewhere. A period that another variable has too is shown once."""
    has_swings = summary["regime"].isin(["periodic", "irregular", "transient"]).any()
    shown: list[Shown] = []
    measures = ["period", *["amplitude"] * bool(has_swings), "mean", "wavelength", "speed", "fell_below"]
    for measure in ["spectral_period", "variance", *measures[-4:]] if _is_noisy(summary) else measures:
        for variable in variables:
            name = _name(summary, variable, measure)
            if not name or summary[name].isnull().all():
                continue
            periods = [summary[_name(summary, *each)] for each in shown if each[1] == measure == "period"]
            if not any(
                np.allclose(summary[name].fillna(each), each, _SAME_PERIOD, equal_nan=True)
                for each in periods
            ):
                shown.append((variable, measure))
    shown = shown or [(variables[0], "mean")]  # if every point failed
    return shown + [("", LYAPUNOV)] * bool(_name(summary, "", LYAPUNOV))


def _is_noisy(summary: xr.Dataset) -> bool:
    return "noise" in setup_of(summary).get("model", {})


def _histogram(panel: Axes, summary: xr.Dataset, shown: Shown, index: int) -> None:
    values = summary[_name(summary, *shown)].values
    values, colour = values[np.isfinite(values)], line_style(index)["color"]
    if shown[1] == "fell_below":
        panel.bar(["no", "yes"], np.bincount(values.astype(int), minlength=2), color=colour)
        panel.set(xlabel=f"{math(shown[0])} fell below its level", ylabel="replicates")
        return
    is_spread = values.size and np.ptp(values) > _CONSTANT * np.abs(values).max()
    panel.hist(values if is_spread else np.full(values.size, values[:1]), bins=_BINS, color=colour)
    panel.set(xlabel=_short(summary, shown), ylabel="replicates")


def _name(summary: xr.Dataset, variable: str, measure: str) -> str:
    """It has a trailing underscore if the user has taken the plain name. It is empty if there is no such measure."""
    wanted = f"{variable}_{measure}" if variable else measure
    return next((str(name) for name in summary if str(name).rstrip("_") == wanted), "")


def _curve(
    panel: Axes, summary: xr.Dataset, growth: xr.DataArray, shown: Shown, index: int, *, is_joined: bool
) -> None:
    """Dashed lines mark where the equilibrium changes its stability."""
    name, axis = _name(summary, *shown), summary[growth.dims[0]]
    _scale(panel, axis)
    measured(panel, summary, name, index=index, linestyle="-" * is_joined)
    panel.set_ylabel(_short(summary, shown))
    _mark_regimes(panel, summary, name)

    grid, rates = growth[axis.name].values, growth.values
    for i in np.flatnonzero(((rates[:-1] > 0) != (rates[1:] > 0)) & np.isfinite(np.diff(rates))):
        crossing = grid[i] - rates[i] * (grid[i + 1] - grid[i]) / (rates[i + 1] - rates[i])
        panel.axvline(crossing, label="linear stability boundary", **_BOUNDARY)
    low, high = panel.get_ylim()
    if high - low < _CONSTANT * abs(high):
        panel.set_ylim(high - _AROUND_CONSTANT * abs(high), high + _AROUND_CONSTANT * abs(high))


def _add_branches(panel: Axes, summary: xr.Dataset, table: pd.DataFrame, shown: Shown) -> None:
    variable, measure = shown
    (highest, lowest), is_cycle = extremes(table, variable), table["kind"] == "cycle"
    heights = {
        "max": [highest, lowest],
        "period": [table["period"]],
        "amplitude": [(highest - lowest) / 2],
        "mean": [highest.where(~is_cycle)],
    }
    if measure == "max":
        style: dict[str, Any] = {
            "color": panel.lines[0].get_color(),
            "marker": panel.lines[0].get_marker(),
            "linestyle": "",
        }
        panel.plot(
            summary[summary["regime"].dims[0]],
            summary[_name(summary, variable, "min")],
            markersize=2.8,
            **style,
        )
        panel.set_ylabel(with_units(f"extremes of {math(variable)}", summary[_name(summary, *shown)]))
    panel.autoscale(measure != "mean", "y")
    draw_branches(panel, table, heights[measure], GREEN)


def _mark_regimes(panel: Axes, summary: xr.Dataset, name: str) -> None:
    """Bands behind the points that oscillate, and marks for those that are irregular, failed or doubtful."""
    regimes = summary["regime"]
    if _is_noisy(summary):  # it is always irregular
        regimes = regimes.where(regimes == "failed", "")
    axis = summary[regimes.dims[0]]
    edges = cell_edges(axis.values, panel.get_xscale())
    for regime, opacity in _SHADES.items():
        changes = np.flatnonzero(np.diff(regimes.values == regime, prepend=False, append=False))
        bands = [(edges[first], edges[last] - edges[first]) for first, last in changes.reshape(-1, 2)]
        style: dict[str, Any] = {"color": _REGIMES[regime], "alpha": opacity, "linewidth": 0, "zorder": 0}
        panel.broken_barh(bands, (0, 1), transform=panel.get_xaxis_transform(), **style)
    panel.set_xlim(edges[0], edges[-1])

    irregular = summary[name].where(regimes == "irregular").dropna(axis.name)
    if irregular.size and axis.size <= _MOST_MARKERS:
        panel.plot(
            irregular[axis.name], irregular, "D", color=PINK, markeredgecolor="black", markeredgewidth=0.4
        )
    on_frame: dict[str, Any] = {"transform": panel.get_xaxis_transform(), "clip_on": False}
    if (failed := axis[regimes == "failed"]).size:
        panel.plot(failed, 0 * failed, "kx", label="failed", **on_frame)
    warning = warning_name(summary)
    if warning and (doubtful := axis[summary[warning] != ""]).size:
        panel.plot(doubtful, 1 + 0 * doubtful, "v", color=ORANGE, markersize=3, label="doubtful", **on_frame)


def _maps(panels: list[Axes], summary: xr.Dataset, growth: xr.DataArray, shown: list[Shown]) -> None:
    """The regime, and then the measures."""
    codes = sum(index * (summary["regime"] == name) for index, name in enumerate(_REGIMES))
    colours = ListedColormap(list(_REGIMES.values()))
    _map(panels[0], codes, growth, cmap=colours, vmin=-0.5, vmax=len(_REGIMES) - 0.5)
    panels[0].set_title("regime")
    for panel, each in zip(panels[1:], shown, strict=True):
        colour_bar(panel, _map(panel, summary[_name(summary, *each)], growth), _short(summary, each))


def _facets(panels: list[Axes], summary: xr.Dataset, growth: xr.DataArray, shown: Shown) -> None:
    """One measure over the first two axes, in a panel for each value of the others."""
    values = summary[_name(summary, *shown)]
    others = values.dims[2:]
    low, high = min(float(values.fillna(0).min()), 0), float(values.fillna(0).max()) or 1
    for panel, facet in zip(panels, np.ndindex(values.shape[2:]), strict=True):
        part = values.isel(dict(zip(others, facet, strict=True)))
        place = {name: float(part[name]) for name in others}
        image = _map(panel, part, growth.sel(place), vmin=low, vmax=high)
        panel.set_title(", ".join(setting(name, value) for name, value in place.items()))
        position: Any = panel.get_subplotspec()
        if position.is_last_col():
            colour_bar(panel, image, _short(summary, shown))


def _map(panel: Axes, values: Any, growth: xr.DataArray, **options: Any) -> Any:
    across, up = values.dims
    _scale(panel, values[across], values[up])
    image = heat_map(panel, values, **options)
    position: Any = panel.get_subplotspec()
    if not position.is_first_col():
        panel.set_ylabel("")
    if _boundary_key(growth) and min(growth.shape) > 1:
        for colour, dashes in (("white", "-"), ("black", "--")):  # visible on any colour
            panel.contour(
                growth[across], growth[up], growth.T, [0], colors=colour, linestyles=dashes, linewidths=0.9
            )
    return image


def _regime_keys(summary: xr.Dataset, opacities: Mapping[str, float]) -> list[Any]:
    return [
        Patch(facecolor=_REGIMES[name], alpha=opacity, label=REGIME_WORDS.get(name, name))
        for name, opacity in opacities.items()
        if (summary["regime"] == name).any()
    ]


def _boundary_key(growth: xr.DataArray) -> list[Any]:
    crosses = (growth > 0).any() and (growth < 0).any()
    return [Line2D([], [], label="linear stability boundary", **_BOUNDARY)] if crosses else []


def _scale(panel: Axes, *axes: xr.DataArray) -> None:
    for letter, axis in zip("xy", axes, strict=False):
        scale = "log" if is_logarithmic(axis.values) else "linear"
        panel.set(**{f"{letter}scale": scale, f"{letter}label": label(axis)})


def _short(summary: xr.Dataset, shown: Shown) -> str:
    variable, measure = shown
    if measure == LYAPUNOV:
        return "Lyapunov exponent"
    if measure == "fell_below":
        return f"share with {math(variable)} below its level"
    return with_units(
        f"{measure.replace('_', ' ')} of {math(variable)}", summary[_name(summary, variable, measure)]
    )
