"""The trajectories in the figure of a sweep.

A sweep that varies nothing is a single run, and its whole figure shows that run: `draw_single_run`, or
`draw_run_in_plane`. Any other sweep shows one example run of each regime below its measures: `draw_examples`.
`sweep.py` chooses between these.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from herbivory.measures.solver_notes import replicate_dim
from herbivory.plotting.images import (
    add_colour_bar,
    draw_snapshot,
    field,
    snapshot_colour_range,
    snapshot_row_height,
)
from herbivory.plotting.labels import label, list_settings, name_regime, typeset_name
from herbivory.plotting.layout import sheet
from herbivory.plotting.panels import series
from herbivory.plotting.replicates import draw_band, typical_replicate
from herbivory.plotting.style import SERIES_WIDTH, nth_colour, nth_line_style

# In inches.
_SERIES_HEIGHT = 1.9
_FIELD_HEIGHT = 2.4
_SNAPSHOT_WIDTH = 1.05

_SNAPSHOTS_IN_A_ROW = 4
_REPLICATE_WIDTH = SERIES_WIDTH / 3  # A single replicate is a thin line beside the median.
_RATIO_FOR_LOG_AXIS = 30  # Variables whose maxima differ by a larger factor share a logarithmic axis.


def draw_single_run(run: xr.Dataset, variables: list[str]) -> Figure:
    """Return a figure with a row for each variable: its time series, or on a line its space-time field."""
    is_on_line = "x" in run.dims
    height = _FIELD_HEIGHT if is_on_line else _SERIES_HEIGHT
    figure, panels = sheet(len(variables), height=height, wide=True)
    for index, (panel, name) in enumerate(zip(panels, variables, strict=True)):
        if is_on_line:
            _draw_field(panel, run[name])
        else:
            series(panel, run[name], color=nth_colour(index))
    return figure


def _draw_field(panel: Axes, values: xr.DataArray) -> None:
    # Between the kept times the values are blended, and not their colours, which would leave the colour map.
    field(panel, values, interpolation_stage="data")


def draw_run_in_plane(run: xr.Dataset, variables: list[str]) -> Figure:
    """Return a figure with a row of snapshots for each variable, from the first time to the last.

    The snapshots in a row share one colour bar.
    """
    evenly_spaced = np.linspace(0, run.sizes["time"] - 1, _SNAPSHOTS_IN_A_ROW)
    run = run.isel(time=np.unique(evenly_spaced.round().astype(int)))
    columns = run.sizes["time"]
    height = snapshot_row_height(run, _SNAPSHOT_WIDTH)
    figure, panels = sheet(len(variables), columns, height=height, wide=True, sharex=True, sharey=True)

    for row, name in enumerate(variables):
        row_panels = panels[row * columns : (row + 1) * columns]
        colour_range = snapshot_colour_range(run[name])
        for panel, snapshot in zip(row_panels, run[name], strict=True):
            image = draw_snapshot(panel, snapshot, **colour_range)
            panel.set_title(f"$t$ = {float(snapshot['time']):.4g}")
            panel.label_outer()
        add_colour_bar(row_panels, image, label(run[name]))
    return figure


def draw_examples(
    series_panels: list[Axes],
    field_panels: list[Axes],
    examples: Mapping[str, xr.Dataset],
    variables: list[str],
) -> None:
    """Draw the example runs of a sweep.

    Args:
        series_panels: A panel for each example, for the time series of the variables.
        field_panels: In space, a further panel for each example, for the field of the first variable.
            Without space, the list is empty.
        examples: For each regime that occurs, the run of one point that has it.
        variables: The variables to show.
    """
    for panel, (regime, run) in zip(series_panels, examples.items(), strict=True):
        local_run = _select_most_variable_cell(run, variables[0])
        panel.set_title(_example_title(regime, local_run))
        if len(variables) <= 2:
            _draw_on_own_axes(panel, local_run, variables)
        else:
            _draw_on_one_axis(panel, local_run, variables)

    for panel, (regime, run) in zip(field_panels, examples.items(), strict=False):
        values = run[variables[0]]
        if "y" in run.dims:
            image = draw_snapshot(panel, values.isel(time=-1))
            add_colour_bar(panel, image, f"last {label(values)}")
        else:
            _draw_field(panel, values)
        panel.set_title(_example_title(regime, run))


def _select_most_variable_cell(run: xr.Dataset, variable: str) -> xr.Dataset:
    """Return the run in the cell where the variable varies most in time. A spatial mean would hide a wave."""
    if "x" not in run.dims:
        return run
    deviation = run[variable].std("time").fillna(0)
    cell = np.unravel_index(deviation.values.argmax(), deviation.shape)
    return run.isel(dict(zip(deviation.dims, cell, strict=True)))


def _draw_on_own_axes(panel: Axes, run: xr.Dataset, variables: list[str]) -> None:
    """Draw one variable, or two with a vertical axis each, whose label has the colour of the curve."""
    for index, name in enumerate(variables):
        is_second = index == 1
        axes = panel
        if is_second:
            axes = panel.twinx()
        axes.spines.right.set_visible(is_second)
        _draw_variable(axes, run[name], index, name=None)

        label_colour = "black"
        if len(variables) > 1:
            label_colour = nth_colour(index)
        axes.set_ylabel(label(run[name]), color=label_colour)


def _draw_on_one_axis(panel: Axes, run: xr.Dataset, variables: list[str]) -> None:
    """Draw several variables against one vertical axis, and name them in the legend."""
    symbols = [typeset_name(name) for name in variables]
    for index, name in enumerate(variables):
        _draw_variable(panel, run[name], index, name=symbols[index])
    panel.set_ylabel(", ".join(symbols))

    values = np.array([run[name].values.ravel() for name in variables])
    maxima = values.max(axis=1)
    if values.min() > 0 and maxima.max() > _RATIO_FOR_LOG_AXIS * maxima.min():
        panel.set_yscale("log")


def _draw_variable(panel: Axes, values: xr.DataArray, index: int, name: str | None) -> None:
    """Draw the time series of the variable with this number, under this name in the legend."""
    style = nth_line_style(index)
    series(panel, typical_replicate(values), name, linewidth=SERIES_WIDTH, **style)
    draw_band(panel, values, style["color"])
    dim = replicate_dim(values)
    if dim is not None:
        # Replicates that drift out of phase have a flat median, so the first of them is shown too.
        first = values.isel({dim: 0})
        series(panel, first, "one replicate", linewidth=_REPLICATE_WIDTH, color=style["color"])


def _example_title(regime: str, run: xr.Dataset) -> str:
    """Name the regime and where the example lies. Several settings go on a line of their own."""
    settings = list_settings(run)
    if not settings:
        return name_regime(regime)
    separator = "\n" if len(settings) > 1 else " "
    return f"{name_regime(regime)}:{separator}{', '.join(settings)}"
