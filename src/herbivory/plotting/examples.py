"""The example trajectories under a sweep's figure."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from herbivory.measures.notes import replicate_dim
from herbivory.plotting.labels import label, math, setting
from herbivory.plotting.panels import colour_bar, field, line_style, series
from herbivory.plotting.replicates import band, typical
from herbivory.plotting.snapshots import snapshot

REGIME_WORDS = {"transient": "not yet settled"}
_SPREAD_FOR_LOG = 30  # between the sizes of variables that share an axis
_SERIES_WIDTH = 0.9  # points


def draw_examples(panels: list[Axes], examples: Mapping[str, xr.Dataset], variables: list[str]) -> None:
    """A panel of time series for each. In space, the further panels show the first variable's field."""
    for panel, (regime, run) in zip(panels, examples.items(), strict=False):
        _draw_series(panel, _liveliest_place(run, variables[0]), variables, regime)
    for panel, (regime, run) in zip(panels[len(examples) :], examples.items(), strict=False):
        values = run[variables[0]]
        if "y" in run.dims:
            colour_bar(panel, snapshot(panel, values.isel(time=-1)), f"last {label(values)}")
        else:
            field(panel, values, interpolation_stage="data")
        panel.set_title(_title(regime, run))


def _liveliest_place(run: xr.Dataset, variable: str) -> xr.Dataset:
    """A mean over space would hide a wave."""
    if "x" not in run.dims:
        return run
    spread = run[variable].std("time").fillna(0)
    return run.isel(
        dict(zip(spread.dims, np.unravel_index(spread.values.argmax(), spread.shape), strict=True))
    )


def _draw_series(panel: Axes, run: xr.Dataset, variables: list[str], regime: str) -> None:
    """Two variables each have an axis in their colour. More share one, and are named in the legend."""
    panel.set_title(_title(regime, run))
    if len(variables) <= 2:
        for index, name in enumerate(variables):
            axes = panel.twinx() if index else panel
            axes.spines.right.set_visible(bool(index))
            _draw(axes, run[name], None, index)
            axes.set_ylabel(label(run[name]), color=line_style(index)["color"] if variables[1:] else "black")
        return

    for index, name in enumerate(variables):
        _draw(panel, run[name], math(name), index)
    panel.set_ylabel(", ".join(map(math, variables)))
    values = np.array([run[name].values.ravel() for name in variables])
    sizes = values.max(axis=1)
    if values.min() > 0 and sizes.max() > _SPREAD_FOR_LOG * sizes.min():
        panel.set_yscale("log")


def _draw(panel: Axes, values: xr.DataArray, name: str | None, index: int) -> None:
    """Replicates that drift apart have a flat median, so the first of them is shown too."""
    style = line_style(index)
    series(panel, typical(values), name, linewidth=_SERIES_WIDTH, **style)
    band(panel, values, style["color"])
    if dim := replicate_dim(values):
        series(
            panel, values.isel({dim: 0}), "one replicate", linewidth=_SERIES_WIDTH / 3, color=style["color"]
        )


def _title(regime: str, run: xr.Dataset) -> str:
    settings = [setting(name, float(value)) for name, value in run.coords.items() if not value.ndim]
    separator = "\n" if settings[1:] else " "
    word = REGIME_WORDS.get(regime, regime)
    return f"{word}:{separator}{', '.join(settings)}" if settings else word
