"""The panels that show the measures of a sweep: histograms, curves, maps or facets.

`sweep.py` chooses the measures and calls one of `draw_histograms`, `draw_curves`, `draw_maps` and
`draw_facets`, for none, one, two and more varied parameters. All four take the empty panels, the results and
the measures. They return the entries that the legend needs beyond those of the labelled lines.

Beside the simulated measures, the panels show the linear stability boundary: where the growth rate of small
perturbations of the equilibrium passes through zero. If the sweep has followed its branches, these are drawn
in its place.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from herbivory.measures.solver_notes import LYAPUNOV, setup_of
from herbivory.plotting.branches import draw_bifurcation_curves, draw_branches, extremes_of
from herbivory.plotting.images import add_colour_bar, cell_edges, draw_heat_map
from herbivory.plotting.labels import add_units, label, name_regime, setting, typeset_name
from herbivory.plotting.panels import MARKER_SIZE, MOST_MARKERS, choose_scale, find_stretches, measured
from herbivory.plotting.replicates import draw_band
from herbivory.plotting.style import BLUE, GREEN, ORANGE, PINK, nth_colour
from herbivory.sweeps.diagnostics import warning_name

_REGIME_COLOURS = {
    "steady": "#f4f0e0",
    "periodic": BLUE,
    "transient": ORANGE,
    "irregular": PINK,
    "failed": "#444444",
}
# These regimes get a band behind a curve, pale enough to leave the curve readable.
_BAND_OPACITIES = {"periodic": 0.1, "irregular": 0.25}

_BOUNDARY_WIDTH = 0.9
_BOUNDARY_STYLE: dict[str, Any] = {
    "color": "black",
    "linewidth": _BOUNDARY_WIDTH,
    "linestyle": "--",
    "label": "linear stability boundary",
}
_HISTOGRAM_BINS = 25

# Numerical error should not fill a panel. Both numbers are relative to the size of the measure.
_CONSTANT_SPREAD = 1e-4  # A measure that varies by less is shown as a constant.
_RANGE_AROUND_CONSTANT = 0.05  # Its axis then reaches this far to each side.


@dataclass(frozen=True)
class SweepResults:
    """What the panels of a sweep's measures are drawn from.

    Attributes:
        summary: The measures over the varied parameters, with any replicates reduced to a typical one.
        replicates: The same measures with all their replicates.
        variables: The variables that are shown. A variable's place in this list gives it its colour.
        growth: The growth rate of the equilibrium over the varied parameters, on a grid of its own. It is
            NaN where no boundary is to be drawn.
        branches: The table of the sweep's continuation, as `branches.py` describes it, or None.
    """

    summary: xr.Dataset
    replicates: xr.Dataset
    variables: list[str]
    growth: xr.DataArray
    branches: pd.DataFrame | None

    def style_index(self, measure: "ShownMeasure") -> int:
        """Return the number that chooses the colour and the marker of a measure."""
        if not measure.variable:
            return 0
        return self.variables.index(measure.variable)


@dataclass(frozen=True)
class ShownMeasure:
    """One measure of one variable, which gets a panel.

    Attributes:
        variable: The variable, such as "N". It is empty for a measure of the whole run.
        name: The measure, such as "period".
    """

    variable: str
    name: str

    def is_in(self, summary: xr.Dataset) -> bool:
        return bool(self.key_in(summary))

    def values_in(self, summary: xr.Dataset) -> xr.DataArray:
        return summary[self.key_in(summary)]

    def key_in(self, summary: xr.Dataset) -> str:
        """Return the name under which the summary holds this measure, or "" if it does not.

        That name has a trailing underscore if the user's model has taken the plain one.
        """
        plain_key = f"{self.variable}_{self.name}" if self.variable else self.name
        for key in map(str, summary):
            if key.rstrip("_") == plain_key:
                return key
        return ""

    def label_in(self, summary: xr.Dataset) -> str:
        """Return the text of its axis or its colour bar, such as "period of $N$ (years)"."""
        if self == LYAPUNOV_EXPONENT:
            return "Lyapunov exponent"
        symbol = typeset_name(self.variable)
        if self.name == "fell_below":
            return f"chance of a low {symbol}"
        words = self.name.replace("_", " ")
        return add_units(f"{words} of {symbol}", self.values_in(summary))


LYAPUNOV_EXPONENT = ShownMeasure(variable="", name=LYAPUNOV)


def is_noisy(summary: xr.Dataset) -> bool:
    """Tell whether the model behind a summary has noise."""
    return "noise" in setup_of(summary).get("model", {})


def draw_histograms(panels: list[Axes], results: SweepResults, measures: list[ShownMeasure]) -> list[Any]:
    """Draw how each measure is distributed over the replicates of a single point."""
    for panel, measure in zip(panels, measures, strict=True):
        values = measure.values_in(results.replicates).values
        values = values[np.isfinite(values)]
        colour = nth_colour(results.style_index(measure))
        if measure.name == "fell_below":
            panel.bar(["no", "yes"], np.bincount(values.astype(int), minlength=2), color=colour)
            x_label = f"{typeset_name(measure.variable)} fell below its level"
        else:
            if values.size and np.ptp(values) <= _CONSTANT_SPREAD * np.abs(values).max():
                values = np.full(values.size, values[0])
            panel.hist(values, bins=_HISTOGRAM_BINS, color=colour)
            x_label = measure.label_in(results.replicates)
        panel.set(xlabel=x_label, ylabel="replicates")
    return []


def draw_curves(panels: list[Axes], results: SweepResults, measures: list[ShownMeasure]) -> list[Any]:
    """Draw each measure against the one varied parameter."""
    for panel, measure in zip(panels, measures, strict=True):
        _draw_curve(panel, results, measure)
    if is_noisy(results.summary):
        return []
    return _regime_legend_entries(results.summary, _BAND_OPACITIES)


def _draw_curve(panel: Axes, results: SweepResults, measure: ShownMeasure) -> None:
    summary = results.summary
    index = results.style_index(measure)
    branches = results.branches if measure.variable else None
    parameter = summary[results.growth.dims[0]]

    panel.set(xscale=choose_scale(parameter.values), xlabel=label(parameter))
    # Where the branches draw the lines, the simulated points are not joined.
    dashes = "-" if branches is None else ""
    measured(panel, summary, measure.key_in(summary), index=index, linestyle=dashes)
    panel.set_ylabel(measure.label_in(summary))

    regimes = summary["regime"]
    if is_noisy(summary):
        # A noisy run is always irregular, so only a failure is worth marking.
        regimes = regimes.where(regimes == "failed", "")
    _shade_regimes(panel, parameter, regimes)
    _mark_irregular_points(panel, parameter, regimes, measure.values_in(summary))
    _mark_failures_and_warnings(panel, parameter, summary)
    _mark_stability_changes(panel, results.growth)
    _widen_axis_of_constant(panel)

    draw_band(panel, measure.values_in(results.replicates), nth_colour(index))
    if branches is not None:
        _add_branches(panel, summary, branches, measure)


def _shade_regimes(panel: Axes, parameter: xr.DataArray, regimes: xr.DataArray) -> None:
    """Draw bands of the panel's full height behind the points that oscillate."""
    edges = cell_edges(parameter.values, panel.get_xscale())
    for regime, opacity in _BAND_OPACITIES.items():
        stretches = find_stretches(regimes.values == regime)
        starts_and_widths = [(edges[first], edges[end] - edges[first]) for first, end in stretches]
        panel.broken_barh(
            starts_and_widths,
            (0, 1),
            transform=panel.get_xaxis_transform(),
            color=_REGIME_COLOURS[regime],
            alpha=opacity,
            linewidth=0,
            zorder=0,
        )
    panel.set_xlim(edges[0], edges[-1])


def _mark_irregular_points(
    panel: Axes, parameter: xr.DataArray, regimes: xr.DataArray, values: xr.DataArray
) -> None:
    irregular = values.where(regimes == "irregular").dropna(parameter.name)
    if irregular.size and parameter.size <= MOST_MARKERS:
        x = irregular[parameter.name]
        panel.plot(x, irregular, "D", color=PINK, markeredgecolor="black", markeredgewidth=0.4)


def _mark_failures_and_warnings(panel: Axes, parameter: xr.DataArray, summary: xr.Dataset) -> None:
    """Mark failed points on the panel's lower edge, and points with an accuracy warning on its upper edge."""
    # With this transform, the height 0 is the lower edge and 1 the upper one.
    on_edge: dict[str, Any] = {"transform": panel.get_xaxis_transform(), "clip_on": False}
    failed = parameter[summary["regime"] == "failed"]
    if failed.size:
        panel.plot(failed, np.zeros(failed.size), "kx", label="failed", **on_edge)

    warning_key = warning_name(summary)
    if not warning_key:
        return
    warned = parameter[summary[warning_key] != ""]
    if warned.size:
        panel.plot(warned, np.ones(warned.size), "v", color=ORANGE, markersize=3, label="doubtful", **on_edge)


def _mark_stability_changes(panel: Axes, growth: xr.DataArray) -> None:
    """Draw a dashed line wherever the growth rate changes sign, by linear interpolation on its grid."""
    grid = growth[growth.dims[0]].values
    rates = growth.values
    changes_sign = (rates[:-1] > 0) != (rates[1:] > 0)
    are_both_known = np.isfinite(np.diff(rates))
    for left in np.flatnonzero(changes_sign & are_both_known):
        right = left + 1
        crossing = grid[left] - rates[left] * (grid[right] - grid[left]) / (rates[right] - rates[left])
        panel.axvline(crossing, **_BOUNDARY_STYLE)


def _widen_axis_of_constant(panel: Axes) -> None:
    bottom, top = panel.get_ylim()
    if top - bottom < _CONSTANT_SPREAD * abs(top):
        margin = _RANGE_AROUND_CONSTANT * abs(top)
        panel.set_ylim(top - margin, top + margin)


def _add_branches(panel: Axes, summary: xr.Dataset, table: pd.DataFrame, measure: ShownMeasure) -> None:
    """Draw the same measure along the branches, into a panel that has its simulated points."""
    highest, lowest = extremes_of(table, measure.variable)
    heights_by_measure = {
        "max": [highest, lowest],
        "period": [table["period"]],
        "amplitude": [(highest - lowest) / 2],
        "mean": [highest.where(table["kind"] != "cycle")],  # The table does not hold the mean of a cycle.
    }
    if measure.name not in heights_by_measure:
        return
    if measure.name == "max":
        _add_simulated_minima(panel, summary, measure)
    # The panel of the mean keeps the range of its simulated points. The others grow to hold the branches.
    panel.autoscale(measure.name != "mean", "y")
    draw_branches(panel, table, heights_by_measure[measure.name], GREEN)


def _add_simulated_minima(panel: Axes, summary: xr.Dataset, maximum: ShownMeasure) -> None:
    """Add a variable's minima to the panel of its maxima, with the same markers."""
    maxima_line = panel.lines[0]
    panel.plot(
        summary[summary["regime"].dims[0]],
        ShownMeasure(maximum.variable, "min").values_in(summary),
        color=maxima_line.get_color(),
        marker=maxima_line.get_marker(),
        markersize=MARKER_SIZE,
        linestyle="",
    )
    text = f"extremes of {typeset_name(maximum.variable)}"
    panel.set_ylabel(add_units(text, maximum.values_in(summary)))


def draw_maps(panels: list[Axes], results: SweepResults, measures: list[ShownMeasure]) -> list[Any]:
    """Draw the regime over the two varied parameters in the first panel, and the measures in the others."""
    summary = results.summary
    regime_panel, *measure_panels = panels
    _draw_regime_map(regime_panel, summary["regime"], results.growth)
    for panel, measure in zip(measure_panels, measures, strict=True):
        image = _draw_map(panel, measure.values_in(summary), results.growth)
        add_colour_bar(panel, image, measure.label_in(summary))
    if results.branches is not None:
        for panel in panels:
            draw_bifurcation_curves(panel, results.branches)

    opaque = dict.fromkeys(_REGIME_COLOURS, 1.0)
    return _regime_legend_entries(summary, opaque) + _boundary_legend_entries(results.growth)


def _draw_regime_map(panel: Axes, regimes: xr.DataArray, growth: xr.DataArray) -> None:
    """Number the regimes from 0, and draw those numbers with a colour map that has a colour for each."""
    numbers = xr.zeros_like(regimes, dtype=int)
    for number, regime in enumerate(_REGIME_COLOURS):
        numbers.values[regimes.values == regime] = number
    colours = ListedColormap(list(_REGIME_COLOURS.values()))
    # With these limits, each number lies in the middle of its colour's interval.
    _draw_map(panel, numbers, growth, cmap=colours, vmin=-0.5, vmax=len(_REGIME_COLOURS) - 0.5)
    panel.set_title("regime")


def draw_facets(panels: list[Axes], results: SweepResults, measures: list[ShownMeasure]) -> list[Any]:
    """Draw one measure over the first two parameters, in a panel for each set of values of the others.

    That measure is the first amplitude, or without one the first measure. All panels have the same colours.
    """
    amplitudes = [measure for measure in measures if measure.name == "amplitude"]
    measure = (amplitudes or measures)[0]
    values = measure.values_in(results.summary)
    # The colours start at 0, or lower if a value is negative. They end at 1 if the highest value is 0.
    lowest = min(float(values.fillna(0).min()), 0)
    highest = float(values.fillna(0).max()) or 1

    further_parameters = values.dims[2:]
    for panel, indices in zip(panels, np.ndindex(values.shape[2:]), strict=True):
        facet = values.isel(dict(zip(further_parameters, indices, strict=True)))
        fixed = {name: float(facet[name]) for name in further_parameters}
        image = _draw_map(panel, facet, results.growth.sel(fixed), vmin=lowest, vmax=highest)
        panel.set_title(", ".join(setting(name, value) for name, value in fixed.items()))
        position: Any = panel.get_subplotspec()
        if position.is_last_col():
            add_colour_bar(panel, image, measure.label_in(results.summary))
    return _boundary_legend_entries(results.growth)


def _draw_map(panel: Axes, values: xr.DataArray, growth: xr.DataArray, **options: Any) -> Any:
    """Draw a heat map with the linear stability boundary on it, and return its image."""
    across, upwards = values.dims
    panel.set(xscale=choose_scale(values[across].values), yscale=choose_scale(values[upwards].values))
    image = draw_heat_map(panel, values, **options)
    position: Any = panel.get_subplotspec()
    if not position.is_first_col():
        panel.set_ylabel("")

    if _changes_sign(growth) and min(growth.shape) > 1:
        # Black dashes on a white line are visible on any colour.
        for colour, dashes in (("white", "-"), ("black", "--")):
            panel.contour(
                growth[across],
                growth[upwards],
                growth.T,
                levels=[0],
                colors=colour,
                linestyles=dashes,
                linewidths=_BOUNDARY_WIDTH,
            )
    return image


def _changes_sign(growth: xr.DataArray) -> bool:
    return bool((growth > 0).any() and (growth < 0).any())


def _boundary_legend_entries(growth: xr.DataArray) -> list[Any]:
    """Return the legend's entry for the boundary on a map, if there is one. A contour makes none itself."""
    if not _changes_sign(growth):
        return []
    return [Line2D([], [], **_BOUNDARY_STYLE)]


def _regime_legend_entries(summary: xr.Dataset, opacities: Mapping[str, float]) -> list[Any]:
    """Return a patch of colour for each regime that has an opacity and occurs in the summary."""
    return [
        Patch(facecolor=_REGIME_COLOURS[regime], alpha=opacity, label=name_regime(regime))
        for regime, opacity in opacities.items()
        if (summary["regime"] == regime).any()
    ]
